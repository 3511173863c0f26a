"""Measures how a LANS-alpha step grows with the mesh, and what a second thread gains.

A step's time is the least of three, since the first also makes the single-precision factors.
"""

import argparse

from programs import build, example, run

# Cells a side for just over 100,000 and just over a million velocity unknowns.
SIZES = {2: (112, 354), 3: (16, 35)}


def growth(dim: int, solver: str, threads: int) -> None:
    rows = []
    for n in SIZES[dim]:
        flags = f"--dim {dim} --n {n} --steps 3 --solver {solver} --threads {threads}"
        result = run(example("lans_alpha", *flags.split()))
        rows.append((result.figures["velocity_unknowns"], result.figures["fastest_step_seconds"], result.megabytes))
        print(f"{dim}D, {solver}: {rows[-1][0]} unknowns, {rows[-1][1]:.3g} s a step, {rows[-1][2]:.0f} MB", flush=True)
    unknowns, time, memory = (large / small for small, large in zip(*rows, strict=True))
    print(f"    {unknowns:.1f} times the unknowns: {time:.1f} times the time, {memory:.1f} times the memory")


def gain(label: str, flags: str) -> None:
    runs = [run(example("lans_alpha", *flags.split(), "--threads", threads)) for threads in "12"]
    one, two = (result.figures["step_seconds"] for result in runs)
    print(f"{label}: {one:.3g} s on one thread, {two:.3g} s on two, a gain of {one / two:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--threads", type=int, default=1, help="for the runs of growing size")
    options = parser.parse_args()
    build("lans_alpha")
    gain("32 paths", "--paths 32 --steps 100")
    gain("one large 2D path", "--n 160 --steps 20")
    for dim in SIZES:
        growth(dim, options.solver, options.threads)


if __name__ == "__main__":
    main()
