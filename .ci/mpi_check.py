"""Checks that several MPI ranks on this host give the one-rank bits, and that a fault ends them all.

Run it from the top of the repository. It needs Open MPI, libclang and PETSc, and builds what it runs.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

EXAMPLES = Path(os.environ.get("CARGO_TARGET_DIR", "target")) / "debug" / "examples"
# Shared memory alone: the check needs no network.
MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none", "--mca", "btl", "self,vader"]
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
ENSEMBLE = "lans_ensemble --n 4 --steps 10"
STUDIES = [
    f"{ENSEMBLE} --paths 43",
    f"{ENSEMBLE} --paths 3",  # One block, so a rank stays idle.
    f"{ENSEMBLE} --paths 1000 --target-error 0.004",
    "lans_multilevel --levels 2 --target-error 0.005",
]
FAULTS = [f"{kind}-{place}" for kind in ("error", "panic") for place in ("before", "inside", "between", "after")]
# The exit codes of a Rust program. That of mpirun's time limit is another.
EXIT_CODES = (1, 101)


def run(ranks: int, study: str, *flags: str, ending: tuple[str, ...] = ("--json",)) -> subprocess.CompletedProcess[str]:
    """Runs an example. The time limit turns ranks that wait for each other into a failure."""
    name, *own_flags = study.split()
    command = [*MPIRUN, "--timeout", "300", "-n", str(ranks), str(EXAMPLES / name)]
    command += [*own_flags, *flags, *ending]
    return subprocess.run(command, env=os.environ | AS_ROOT, capture_output=True, text=True, check=False)


def figures(ranks: int, study: str, *flags: str) -> dict[str, object]:
    """The results of a run, without its timings."""
    result = run(ranks, study, *flags)
    reports = [line for line in result.stdout.splitlines() if line.startswith("{")]
    if result.returncode != 0 or len(reports) != 1:
        sys.exit(f"{study} on {ranks} ranks gave {len(reports)} reports:\n{result.stderr}")
    report: dict[str, object] = json.loads(reports[0])
    if report.pop("ranks", ranks) != ranks:
        sys.exit(f"{study} did not join {ranks} ranks")
    return {key: value for key, value in report.items() if "seconds" not in key}


def require_equal(name: str, alone: dict[str, object], spread: dict[str, object]) -> None:
    if alone != spread:
        sys.exit(f"{name}: one rank gave\n{alone}\nand several gave\n{spread}")
    print(f"same bits: {name}")


def build() -> list[dict[str, Any]]:
    """Builds all that runs on several ranks at once, and gives cargo's messages."""
    command = ["cargo", "build", "--features", "petsc", "--lib", "--message-format=json-render-diagnostics"]
    for example in ("lans_ensemble", "lans_multilevel", "taylor_green", "lans_alpha", "cylinder"):
        command += ["--example", example]
    # The cases are small, so most of the time goes into compiling.
    command += ["--test", "ranks", "--config", "profile.dev.package.eddyfem.opt-level=1"]
    messages = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return [json.loads(line) for line in messages]


def check_faults(folders: list[str]) -> None:
    """An error or a panic on any rank ends the job with its message, and a slow rank does not."""
    rustc = ["rustc", "--edition=2024", "-Dwarnings", ".ci/mpi_faults.rs", "-o", str(EXAMPLES / "mpi_faults")]
    rustc += ["--extern", f"eddyfem={EXAMPLES.parent / 'libeddyfem.rlib'}"]
    rustc += [f"-L{folder}" for folder in [*folders, f"dependency={EXAMPLES.parent / 'deps'}"]]
    subprocess.run(rustc, check=True)
    for rank in (0, 2):
        for fault in FAULTS:
            result = run(3, f"mpi_faults {fault} {rank}")
            if result.returncode not in EXIT_CODES or "the planted fault" not in result.stderr:
                sys.exit(f"{fault} on rank {rank} gave exit code {result.returncode}:\n{result.stderr}")
        result = run(3, f"mpi_faults slow {rank}")
        if result.returncode != 0 or result.stdout.count("finished") != 3:
            sys.exit(f"a sound job gave exit code {result.returncode}:\n{result.stderr}")
    print("a fault on one rank ends the job with its message")


def main() -> None:
    folders = [folder for message in build() for folder in message.get("linked_paths", [])]
    for study in STUDIES:
        require_equal(study, figures(1, study, "--threads", "2"), figures(2, study, "--threads", "1"))
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "ensemble.ckpt")
        figures(2, f"{ENSEMBLE} --paths 16", "--checkpoint", file)
        resumed = figures(3, STUDIES[0], "--checkpoint", file)
        require_equal("saved on two ranks, resumed on three", figures(1, STUDIES[0]), resumed)
        refused = run(2, STUDIES[0], "--checkpoint", file, "--seed", "1")
        if refused.returncode != 1 or "another seed" not in refused.stderr:
            sys.exit(f"a checkpoint of another seed did not stop both ranks:\n{refused.stderr}")
        print("an error on rank 0 stops both ranks")
    check_faults(folders)
    with tempfile.TemporaryDirectory() as folder:
        alone = figures(1, "mpi_faults samples 99", f"{folder}/alone")
        figures(2, "mpi_faults samples 40", f"{folder}/spread")
        require_equal("samples, resumed on other ranks", alone, figures(3, "mpi_faults samples 99", f"{folder}/spread"))


if __name__ == "__main__":
    main()
