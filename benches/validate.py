"""Runs the published benchmarks at the examples' default settings, and checks each figure.

docs/validation.md names the sources of the references.
"""

import sys

from programs import build, example, run


def around(value: float, percent: float) -> tuple[float, float]:
    return value - abs(value) * percent / 100, value + abs(value) * percent / 100


CASES = {
    "cylinder --case 2d-1": {
        "drag": around(5.57953523384, 0.01),
        "lift": around(0.010618948146, 0.1),
        "pressure_drop": around(0.11752016697, 0.1),
    },
    "cylinder --case 2d-2": {
        "drag": around(3.22739, 0.3),
        "lift": around(0.98657, 1),
        "strouhal": around(0.30184, 0.3),
        "pressure_drop": (2.46, 2.50),
    },
    "cylinder --case 2d-3": {
        "drag": around(2.950921575, 0.2),
        "lift": around(0.47795, 1),
        "pressure_drop": around(-0.1116, 1),
    },
    "cylinder --case 3d-1z": {"drag": around(6.18533, 0.5), "lift": (0.008, 0.010), "pressure_drop": (0.165, 0.175)},
    "cavity": {"u_min": around(-0.3885698, 0.1), "v_max": around(0.3769447, 0.1), "v_min": around(-0.5270771, 0.1)},
    "backward_step": {
        "lower_reattachment": around(6.10, 1),
        "upper_separation": around(4.85, 1),
        "upper_reattachment": around(10.48, 1),
    },
    "taylor_green --re 100": {"peak_dissipation": around(0.0130, 3)},
    "taylor_green": {"energy": around(0.0544417, 4), "peak_dissipation": around(0.0128575, 8)},
    "kelvin_helmholtz --re 100": {"enstrophy": around(10.939, 1)},
    "kelvin_helmholtz": {"enstrophy": around(26.754, 5)},
    "boussinesq --ra 1e3": {"nusselt": around(1.118, 0.3)},
    "boussinesq --ra 1e4": {"nusselt": around(2.243, 0.3)},
    "boussinesq --ra 1e5": {"nusselt": around(4.519, 0.3)},
    "boussinesq --ra 1e6": {"nusselt": around(8.825, 0.3)},
    "own_boussinesq --ra 1e6": {"nusselt": around(8.825, 0.3)},
}


def main() -> int:
    build(*{command.split()[0] for command in CASES})
    missed = False
    for command, ranges in CASES.items():
        result = run(example(*command.split()))
        print(f"{command}: {result.seconds:.1f} s, {result.megabytes:.0f} MB")
        for key, (low, high) in ranges.items():
            inside = low <= result.figures[key] <= high
            missed |= not inside
            verdict = "in" if inside else "NOT IN"
            print(f"    {key:20}{result.figures[key]:14.8g} {verdict} [{low:.7g}, {high:.7g}]", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
