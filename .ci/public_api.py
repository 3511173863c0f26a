"""Compares the public API in rustdoc's pages with the listing in public-api.txt.

A line that has gone is a broken promise. New lines are added to the listing with --update.
"""

import argparse
import html
import re
import sys
from collections.abc import Iterator
from pathlib import Path

LISTING = Path(__file__).with_name("public-api.txt")
HEADER = re.compile(r'<(h[34]) class="code-header">(.*?)</\1>', re.DOTALL)
DECLARATION = re.compile(r'<pre class="rust item-decl">(.*?)</pre>', re.DOTALL)
OPAQUE = re.compile(r"(?: \{ /\* private fields \*/ \}|\(/\* private fields \*/\);)$")
# What other crates implement for our types, and the methods that we only inherit.
FOREIGN = re.compile(r'<h2 id="(?:blanket-implementations|deref-methods[^"]*)".*?(?=<h2 id=|\Z)', re.DOTALL)


def text(markup: str) -> str:
    markup = re.sub(r'<summary.*?</summary>|<a href="#" class="tooltip".*?</a>', "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup.replace("<div", " <div"))).split())


def lines_of(page: Path, root: Path) -> Iterator[str]:
    kind, name, _ = page.name.split(".")
    path = "::".join([*page.relative_to(root).parent.parts, name])
    markup = FOREIGN.sub("", page.read_text())
    declaration = DECLARATION.search(markup)
    if declaration is None:  # A page that only redirects.
        return
    whole = text(declaration[1])
    if kind == "trait":
        # A new required method breaks implementors; a new provided one does not.
        yield f"{path}: {whole.split('// Provided')[0].rstrip(' }')}"
    else:
        yield f"{path}: {whole.split(' {')[0] if 'non_exhaustive' in whole else whole}"
    yield from (f"{path}: {text(field)}" for field in re.findall(r'<span id="structfield.*?<code>(.*?)</code>', markup))
    variant_fields = re.findall(r'<span id="variant\.(\w+)\.field.*?<code>(.*?)</code>', markup)
    yield from (f"{path}::{variant}: {text(field)}" for variant, field in variant_fields)
    in_trait_impl = False
    for level, header in HEADER.findall(markup):
        line = text(header)
        if level == "h3":
            in_trait_impl = line.startswith("impl") and " for " in line
            if re.search(r"\b!?(Freeze|Unpin|UnsafeUnpin|\w*UnwindSafe|StructuralPartialEq|!Send|!Sync) for ", line):
                continue
        if level == "h3" or not in_trait_impl:
            yield f"{path}: {line}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("docs", type=Path, help="rustdoc's folder for the crate")
    parser.add_argument("--update", action="store_true", help="rewrite the listing")
    options = parser.parse_args()
    found = {line for page in options.docs.rglob("*.*.html") for line in lines_of(page, options.docs)}
    exports = re.findall(r'id="reexport\.(\w+)"', (options.docs / "prelude" / "index.html").read_text())
    found |= {f"prelude::{name}" for name in exports}
    # A struct whose fields are all private may change between the two spellings.
    spellings = {OPAQUE.sub("", line): line for line in LISTING.read_text().splitlines() if OPAQUE.search(line)}
    found = {spellings.get(OPAQUE.sub("", line), line) if OPAQUE.search(line) else line for line in found}
    if options.update:
        LISTING.write_text("".join(f"{line}\n" for line in sorted(found)))
    listed = set(LISTING.read_text().splitlines())
    for label, lines in (("removed or changed", listed - found), ("not listed yet", found - listed)):
        for line in sorted(lines):
            print(f"{label}: {line}")
    print(f"{len(found)} lines of public API")
    return int(found != listed)


if __name__ == "__main__":
    sys.exit(main())
