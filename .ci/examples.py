"""Runs every example at a small size, and checks what scripts rely on: flags, JSON keys, files, failures.

The custom solvers also check themselves against known answers.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

LANS_KEYS = "u_l2 u_h1 v_l2 energy p_l2 u_probe step_seconds"
TAYLOR_GREEN_KEYS = "energy enstrophy energies peak_dissipation velocity_unknowns"
MESH = "tests/data/holed_square.msh"
RUNS = {
    "lans_alpha --n 8 --steps 5": LANS_KEYS,
    "lans_alpha --dim 3 --n 3 --steps 2 --modes 2 --paths 17 --solver cg": f"{LANS_KEYS} energy_mean energy_stderr",
    f"lans_alpha --mesh {MESH} --steps 3 --modes 4 --normals tests/data/normals_2d.csv": LANS_KEYS,
    "lans_alpha --n 8 --steps 5 --scheme midpoint": LANS_KEYS,
    "lans_alpha --n 8 --steps 5 --scheme midpoint --transport 0.1 --salt 0.1 --paths 2": LANS_KEYS,
    "lans_alpha --n 8 --steps 5 --scheme split --paths 2": LANS_KEYS,
    "taylor_green --n 3 --re 100 --steps 10": TAYLOR_GREEN_KEYS,
    "taylor_green --n 4 --order 2 --steps 3 --model ns-alpha --scheme coupled": TAYLOR_GREEN_KEYS,
    "kelvin_helmholtz --re 100 --n 16 --end 0.5": "energy enstrophy",
    "lans_cylinder --paths 2 --end 0.1": "drag_mean drag_stderr drag_quantiles",
    "assimilation --n 8 --members 16 --cycles 4": "error spread free_error free_spread misfit",
    "kim_moin --n 8 --steps 8 --scheme bdf2 --solver lu": "u_error p_error",
    "kim_moin_study --n 4,8 --steps 4,8": "",
    "cylinder --case 2d-1 --resolution 1 --order 2": "drag lift pressure_drop",
    "cylinder --case 2d-2 --resolution 0.7 --order 3": "drag lift pressure_drop strouhal",
    "cavity --re 100 --n 6": "u_min v_max v_min",
    "backward_step --re 100 --n 2 --order 2": "lower_reattachment upper_separation upper_reattachment",
    f"mesh_info {MESH}": "dim cells vertices measure order boundary_facets groups",
    "poisson": "",
    "stokes": "",
    "boussinesq": "nusselt nusselt_published",
    "boussinesq --ra 3e4 --n 8": "nusselt",
    "own_boussinesq --ra 1e4 --n 8": "nusselt residuals",
    "stability --case stokes-square": "eigenvalues",
    "stability --case stokes-l": "eigenvalues",
    "stability --case benard": "eigenvalues critical_rayleigh",
    "stability --case poiseuille": "eigenvalues",
    "stability --case cylinder": "eigenvalues",
    "adaptive --unknowns 5000": "unknowns errors",
    "faer_solver --n 8": "difference",
    "custom_integrator": "",
    "stochastic_heat": "",
    "lans_regimes --n 8 --end 0.1": "",
    "lans_ensemble --n 4 --steps 10 --paths 9": "",
    "lans_convergence --paths 8": "",
    "lans_multilevel --levels 2 --target-error 0.01": "",
    "lans_3d --n 3 --steps 4 --paths 2": "",
}
FAILURES = {
    "lans_alpha --n 4 --nu -1": "viscosity",
    "lans_alpha --n 4 --transport 0.1": "midpoint",
    "lans_alpha --n 4 --transport 0.1 --scheme split": "midpoint",
    "lans_alpha --mesh missing.msh": "missing.msh",
    "lans_alpha --n 4 --out README.md/folder": "README.md",
    "stability --case benard --re 10": "Reynolds",
    "kim_moin --solver gauss": "ldlt",
    f"cylinder --mesh {MESH}": "channel",
}


def run(folder: Path, command: str, *flags: str) -> subprocess.CompletedProcess[str]:
    name, *own_flags = command.split()
    return subprocess.run([folder / name, *own_flags, *flags], capture_output=True, text=True, check=False)


def fault_of_run(folder: Path, command: str, keys: str) -> str | None:
    with tempfile.TemporaryDirectory() as out:
        result = run(folder, command, "--json", "--threads", "2", "--out", out)
        if result.returncode != 0 or "warning" in result.stderr:
            return result.stderr
        missing = set(keys.split()) - json.loads(result.stdout.splitlines()[-1]).keys()
        files = [Path(line.removeprefix("wrote ")) for line in result.stdout.splitlines() if line.startswith("wrote ")]
        if missing or not any(file.suffix == ".png" for file in files) or not all(file.exists() for file in files):
            return f"missing keys {missing}, files {files}"
    return None


def fault_of_failure(folder: Path, command: str, cause: str) -> str | None:
    result = run(folder, command, "--json")
    clear = result.returncode == 1 and result.stderr.count("\n") == 1 and cause in result.stderr
    return None if clear else f"exit {result.returncode}, {result.stderr!r}"


def main() -> int:
    folder = Path(sys.argv[1])
    faults = {command: fault_of_run(folder, command, keys) for command, keys in RUNS.items()}
    faults |= {command: fault_of_failure(folder, command, cause) for command, cause in FAILURES.items()}
    unrun = {file.stem for file in Path("examples").glob("*.rs")} - {command.split()[0] for command in RUNS}
    faults |= dict.fromkeys(unrun, "it has no line in RUNS")
    for command, fault in faults.items():
        print(f"{command}: {fault or 'ok'}")
    return int(any(faults.values()))


if __name__ == "__main__":
    sys.exit(main())
