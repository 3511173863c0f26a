"""Checks that each module uses only those of earlier layers."""

import re
import sys
from pathlib import Path

LAYERS = [
    ["memory"],
    ["error", "opaque", "scalar"],
    ["ranks"],
    ["mesh", "quadrature", "element", "linalg", "statistics"],
    ["space", "time"],
    ["form", "noise", "io", "plot"],
    ["coupled", "flow"],
    ["ensemble"],
    ["prelude"],
    ["instances"],
]
DEPTH = {module: depth for depth, layer in enumerate(LAYERS) for module in layer}


def main() -> int:
    faults = []
    for file in Path("src").rglob("*.rs"):
        module = Path(file.parts[1]).stem
        code = re.sub(r"//.*", "", file.read_text())
        for used in set(re.findall(r"\bcrate::(\w+)", code)) & DEPTH.keys() - {module}:
            if DEPTH[used] >= DEPTH[module]:
                faults.append(f"{file} uses {used}, which is not in an earlier layer")
    print("\n".join(faults) or "the layers hold")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
