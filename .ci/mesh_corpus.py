"""Checks the `mesh_info` example against a folder of mesh files and its expected.csv."""

import argparse
import csv
import json
import math
import subprocess
import sys
from pathlib import Path

COUNTS = ("dim", "cells", "vertices", "order", "boundary_facets")

# The words that a refusal must contain, by the reason that expected.csv gives.
CAUSES = {
    "cell_types=quad": "quadrilateral cells",
    "cell_types=hex": "hexahedral cells",
    "cell_types=prism+tet": "prism cells",
    "order_3": "order 3",
    "surface_not_planar": "xy plane",
    "plane_other_than_xy": "xy plane",
}


def check_figures(row: dict[str, str], output: str) -> list[str]:
    """Lists the figures that differ from the row's."""
    found = json.loads(output.splitlines()[-1])
    groups = [group.split(":") for group in row["groups"].split("|") if group]
    expected: dict[str, object] = {key: int(row[key]) for key in COUNTS}
    expected["groups"] = {tag: int(count) for tag, _, count in groups}
    expected["group_names"] = {tag: name for tag, name, _ in groups if name}
    wrong = [key for key, value in expected.items() if found[key] != value]
    expected["measure"] = row["measure"]
    if not math.isclose(found["measure"], float(row["measure"]), rel_tol=1e-10):
        wrong.append("measure")
    return [f"{key} is {found[key]}, not {expected[key]}" for key in wrong]


def check_refusal(row: dict[str, str], status: int, message: str) -> list[str]:
    """A refusal is one line with the file, the cause and, after a semicolon, the remedy."""
    if status != 1 or len(message.splitlines()) != 1:
        return [f"expected status 1 and one line, got {status} and {message!r}"]
    reason = row["quirks"].split(";")[0].removeprefix("REFUSE:")
    parts = (row["file"], CAUSES.get(reason, "not supported"), "; ")
    return [f"{part!r} is not in {message!r}" for part in parts if part not in message]


def check(binary: Path, folder: Path, row: dict[str, str]) -> list[str]:
    """Runs the example on one file, and lists what is wrong."""
    command = [str(binary), "--json", str(folder / row["file"])]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60, check=False)
    if row["expect"] == "refuse":
        return check_refusal(row, run.returncode, run.stderr)
    if run.returncode != 0:
        return [f"status {run.returncode}: {run.stderr.strip()}"]
    return check_figures(row, run.stdout)


def main() -> int:
    """Returns the exit status: 0 if there are files, and all are as expected."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the built mesh_info example")
    parser.add_argument("folder", type=Path, help="the mesh files and expected.csv")
    arguments = parser.parse_args()
    with (arguments.folder / "expected.csv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table))
    failures = 0
    for row in rows:
        problems = check(arguments.binary.resolve(), arguments.folder, row)
        failures += bool(problems)
        for problem in problems:
            print(f"{row['file']}: {problem}")
    print(f"{len(rows) - failures} of {len(rows)} mesh files are as expected")
    return 0 if rows and failures == 0 else 1


if __name__ == "__main__":
    sys.exit(main())
