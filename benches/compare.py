"""Runs eddyfem and its peers in turn on one thread, checks that they agree, and prints time ratios.

It needs FreeFem++ (`apt-get install freefem++ libopenblas0-serial`) and, in the Python that runs
it, NGSolve (`pip install ngsolve scipy`). Nothing else should be running.
"""

import argparse
import math
import random
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from programs import ROOT, Run, build, example, run

PEERS = ROOT / "benches" / "peers"
LANS_STEPS = 100
STEPS_IN_3D = 20
DFG_2D3 = {"drag": (2.950921575, 0.002), "lift": (0.47795, 0.01), "pressure_drop": (-0.1116, 0.01)}


@dataclass
class Row:
    """One piece of work, and the ratio that it must reach."""

    name: str
    target: float | None
    ours: list[str]
    peer: list[str]
    # None if the peer does other work, as a yardstick.
    agree: Callable[[Run, Run], bool] | None
    # The steps times paths of our run and of the peer's; None to time the whole process.
    steps: tuple[int, int] | None = None

    def seconds(self, result: Run, side: int) -> float:
        if "seconds_per_later_step" in result.figures:
            return result.figures["seconds_per_later_step"]
        return result.figures["step_seconds"] / self.steps[side] if self.steps else result.seconds


def as_accurate(ours: Run, peer: Run) -> bool:
    return all(0.9 <= ours.figures[key] / peer.figures[key] <= 1.1 for key in ("u_error", "p_error"))


def same_norms(ours: Run, peer: Run) -> bool:
    keys = ("u_l2", "u_h1", "v_l2", "energy")
    return all(math.isclose(ours.figures[key], peer.figures[key], rel_tol=1e-7) for key in keys)


def same_decay(ours: Run, peer: Run) -> bool:
    shares = {"energy": 3e-5, "enstrophy": 5e-3}
    return all(math.isclose(ours.figures[key], peer.figures[key], rel_tol=share) for key, share in shares.items())


def both_on_reference(*runs: Run) -> bool:
    return all(abs(r.figures[key] / value - 1) <= share for r in runs for key, (value, share) in DFG_2D3.items())


def rows_in_3d() -> Iterator[Row]:
    flags = ["--n", "24", "--order", "2", "--dt", "0.005", "--steps", str(STEPS_IN_3D)]
    peer = [sys.executable, str(PEERS / "taylor_green_ngsolve.py"), *flags]
    ours = example("taylor_green", *flags, "--grad-div", "0")
    yield Row("Taylor-Green", 8, ours, peer, same_decay, (STEPS_IN_3D, STEPS_IN_3D))
    for paths, target in ((1, 0.5), (8, 1.2)):
        ours = example("lans_alpha", *f"--dim 3 --n 24 --modes 3 --steps 5 --paths {paths}".split())
        yield Row(f"3D LANS, {paths} paths", target, ours, peer, None, (5 * paths, STEPS_IN_3D))


def rows(normals: Path) -> Iterator[Row]:
    yield from rows_in_3d()
    size = ["64", "256"]
    freefem = ["FreeFem++-nw", "-v", "0", str(PEERS / "kim_moin.edp"), "-n", size[0], "-steps", size[1]]
    yield Row("Kim-Moin", 22, example("kim_moin", "--n", size[0], "--steps", size[1]), freefem, as_accurate)
    ngsolve = [sys.executable, str(PEERS / "lans_ngsolve.py")]
    for paths, target in ((1, 15), (32, 50)):
        for alpha in ("2.9e-5", "1"):
            flags = ["--alpha", alpha, "--steps", str(LANS_STEPS), "--normals", str(normals)]
            ours, steps = example("lans_alpha", *flags, "--paths", str(paths)), (paths * LANS_STEPS, LANS_STEPS)
            yield Row(f"LANS, alpha {alpha}, {paths} paths", target, ours, ngsolve + flags, same_norms, steps)
    flags = ["--alpha", "1", "--steps", "5", "--normals", str(normals)]
    coupled = [*ngsolve, *flags, "--method", "coupled"]
    yield Row("LANS, peer refactoring", None, example("lans_alpha", *flags), coupled, same_norms, (5, 5))
    peer = [sys.executable, str(PEERS / "cylinder_ngsolve.py")]
    yield Row("DFG 2D-3", 6, example("cylinder", "--case", "2d-3"), peer, both_on_reference)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each program")
    parser.add_argument("--only", default="", help="only the rows whose names contain this")
    options = parser.parse_args()
    build("kim_moin", "lans_alpha", "cylinder", "taylor_green")
    failed = False
    # Rows that share a peer's run are measured against the same runs of it.
    peer_runs: dict[tuple[tuple[str, ...], int], Run] = {}
    with tempfile.TemporaryDirectory() as folder:
        normals, rng = Path(folder) / "normals.csv", random.Random(0)
        normals.write_text("\n".join(",".join(str(rng.gauss()) for _ in range(200)) for _ in range(LANS_STEPS)))
        print(f"{'work':30}{'peer, s':>10}{'eddyfem, s':>12}{'ratio':>8}{'target':>8}  answers")
        for row in (row for row in rows(normals) if options.only in row.name):
            pairs = []
            for repeat in range(options.repeats):
                key = (tuple(row.peer), repeat)
                peer_runs[key] = peer_runs.get(key) or run(row.peer)
                pairs.append((run([*row.ours, "--threads", "1"]), peer_runs[key]))
            ours, peer = (statistics.median(row.seconds(pair[side], side) for pair in pairs) for side in (0, 1))
            agree = row.agree is None or all(row.agree(*pair) for pair in pairs)
            failed |= not agree
            verdict = "agree" if agree else f"DIFFER: {pairs[0][0].figures} and {pairs[0][1].figures}"
            verdict = verdict if row.agree else "not compared"
            print(
                f"{row.name:30}{peer:10.4g}{ours:12.4g}{peer / ours:8.3g}{row.target or '':>8}  {verdict}", flush=True
            )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
