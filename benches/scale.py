"""Measures how a step grows with the mesh, and what a second thread gains.

The first steps also set up their solves. So LANS-alpha gives the least of three, and Taylor-Green the mean after three.
"""

import argparse

from programs import build, example, run

# Cells a side for just over 100,000 and just over a million velocity unknowns.
SIZES = {2: (112, 354), 3: (16, 35)}
TAYLOR_GREEN = "--order 2 --dt 0.005 --steps 20 --grad-div 0"


def growth(dim: int, name: str, flags: str, key: str) -> None:
    rows = []
    for n in SIZES[dim]:
        result = run(example(name, "--n", str(n), *flags.split()))
        rows.append((result.figures["velocity_unknowns"], result.figures[key], result.megabytes))
        print(f"{name} {flags}: {rows[-1][0]} unknowns, {rows[-1][1]:.3g} s a step, {rows[-1][2]:.0f} MB", flush=True)
    unknowns, time, memory = (large / small for small, large in zip(*rows, strict=True))
    print(f"    {unknowns:.1f} times the unknowns: {time:.1f} times the time, {memory:.1f} times the memory")


def gain(label: str, name: str, flags: str, key: str = "step_seconds") -> None:
    runs = [run(example(name, *flags.split(), "--threads", threads)) for threads in "12"]
    one, two = (result.figures[key] for result in runs)
    print(f"{label}: {one:.3g} s on one thread, {two:.3g} s on two, a gain of {one / two:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--threads", type=int, default=1, help="for the runs of growing size")
    options = parser.parse_args()
    build("lans_alpha", "taylor_green")
    gain("32 paths", "lans_alpha", "--paths 32 --steps 100")
    gain("one large 2D path", "lans_alpha", "--n 160 --steps 20")
    gain("one large 3D run", "taylor_green", f"--n {SIZES[3][1]} {TAYLOR_GREEN}", "seconds_per_later_step")
    growth(3, "taylor_green", f"{TAYLOR_GREEN} --threads {options.threads}", "seconds_per_later_step")
    for dim in SIZES:
        flags = f"--dim {dim} --steps 3 --solver {options.solver} --threads {options.threads}"
        growth(dim, "lans_alpha", flags, "fastest_step_seconds")


if __name__ == "__main__":
    main()
