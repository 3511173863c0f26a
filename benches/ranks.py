"""Time, memory and iterations of the Taylor-Green vortex on several ranks of this machine, one thread each.

cargo build --release --features petsc --example taylor_green
python3 benches/ranks.py
"""

import json
import os
import re
import statistics
import subprocess

EXAMPLE = "target/release/examples/taylor_green"
MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none"]
LARGE = 35


def run(ranks: int, n: int, steps: int, options: str = "") -> subprocess.CompletedProcess[str]:
    """Runs under GNU time, which gives each rank's peak memory."""
    command = [*MPIRUN, "-n", str(ranks), "/usr/bin/time", "-f", "peak %M", EXAMPLE]
    command += ["--n", str(n), "--order", "2", "--steps", str(steps), "--threads", "1", "--json"]
    environment = os.environ | {"PETSC_OPTIONS": options}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def time_and_memory(ranks: int) -> None:
    result = run(ranks, LARGE, 13)
    seconds = json.loads(result.stdout.splitlines()[-1])["seconds_per_later_step"]
    peak = max(int(kilobytes) for kilobytes in re.findall(r"peak (\d+)", result.stderr))
    print(f"{ranks} ranks: {seconds:.3f} s a step, at most {peak / 1024:.0f} MiB a rank", flush=True)


def iterations(ranks: int, n: int) -> None:
    """Those of the pressure, with multigrid in the place of MUMPS at every size."""
    options = "-ksp_converged_reason -ksp_type cg -pc_type hypre -ksp_norm_type unpreconditioned"
    counts = [int(count) for count in re.findall(r"iterations (\d+)", run(ranks, n, 6, options).stdout)]
    print(f"{ranks} ranks, n = {n}: {statistics.mean(counts[-3:]):.1f} iterations", flush=True)


if __name__ == "__main__":
    for count in (1, 2, 1, 2, 1, 2, 4):
        time_and_memory(count)
    for count, cubes in [(1, 16), (2, 16), (4, 16), (8, 16), (2, 8), (2, 32)]:
        iterations(count, cubes)
