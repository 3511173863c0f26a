"""Builds the examples, and runs programs whose last line of output is a JSON object."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "examples"


@dataclass
class Run:
    """What a program reported, its wall time, and its peak memory."""

    figures: dict[str, float]
    seconds: float
    megabytes: float


def build(*names: str) -> None:
    flags = [flag for name in names for flag in ("--example", name)]
    subprocess.run(["cargo", "build", "--release", "--quiet", *flags], cwd=ROOT, check=True)


def example(name: str, *flags: str) -> list[str]:
    return [str(EXAMPLES / name), "--json", *flags]


def run(command: list[str]) -> Run:
    start = time.perf_counter()
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed")
    return Run(json.loads(output.strip().splitlines()[-1]), seconds, usage.ru_maxrss * 1024 / 1e6)
