"""Checks that one flow on several ranks gives the figures of the plain build, and that a fault ends the job.

Usage, from the top of the repository: petsc_check.py FOLDER_WITH_THE_EXAMPLES_OF_THE_PLAIN_BUILD
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

from mpi_check import build, figures, run
from pvtu_readback import check_folder

CASES = [
    (2, "taylor_green --n 4 --steps 5"),
    (3, "taylor_green --n 4 --steps 3 --order 2 --scheme coupled --model ns-alpha"),
    (2, "lans_alpha --dim 3 --n 4 --steps 3 --paths 3"),
    (3, "lans_alpha --dim 3 --n 4 --steps 3 --scheme midpoint --salt 0.1 --solver cg"),
    (2, "cylinder --case 3d-1z --resolution 0.6 --order 2"),
]
FAULTS = {"error": "the planted fault", "panic": "the planted fault", "skip": "rank"}


def agree(plain: object, spread: object) -> bool:
    if isinstance(plain, list) and isinstance(spread, list):
        return len(plain) == len(spread) and all(map(agree, plain, spread))
    if isinstance(plain, float) and isinstance(spread, float):
        return math.isclose(plain, spread, rel_tol=1e-7, abs_tol=1e-12)
    return plain == spread


def compare(plain_examples: Path, ranks: int, case: str) -> None:
    name, *flags = case.split()
    output = subprocess.run([plain_examples / name, *flags, "--json"], check=True, capture_output=True, text=True)
    plain = json.loads(output.stdout.splitlines()[-1])
    spread = figures(ranks, case, "--threads", "1")
    for key, value in plain.items():
        if "seconds" not in key and not agree(value, spread[key]):
            sys.exit(f"{case}: {key} is {value} in the plain build, but {spread[key]} on {ranks} ranks")
    print(f"same figures on {ranks} ranks: {case}")


def require_success(ranks: int, program: str, *arguments: str) -> None:
    result = run(ranks, program, *arguments, ending=())
    if result.returncode != 0:
        sys.exit(f"{program} failed on {ranks} ranks:\n{result.stdout}{result.stderr}")
    print(result.stdout, end="")


def main() -> None:
    built = (message for message in build() if message.get("target", {}).get("name") == "ranks")
    program = next(built)["executable"]
    with tempfile.TemporaryDirectory() as folder:
        # Each job also resumes the checkpoints of those before it.
        require_success(1, program, folder, "checkpoints")
        for ranks in (3, 2):
            require_success(ranks, program, folder)
            check_folder(Path(folder), ranks)
        for fault, words in FAULTS.items():
            result = run(2, program, folder, f"fault-{fault}", ending=())
            if result.returncode == 0 or words not in result.stderr or "time limit" in result.stderr:
                sys.exit(f"the fault {fault!r} gave exit code {result.returncode}:\n{result.stderr}")
            require_success(3, program, folder, "fault-none")
        print("a fault on one rank ends the job, and the last checkpoint is whole")
    for ranks, case in CASES:
        compare(Path(sys.argv[1]), ranks, case)


if __name__ == "__main__":
    main()
