"""Read eddyfem's sample files with VTK, and compare values inside every cell with formulas.

EDDYFEM_VTK_SAMPLES=target/vtk cargo test --test results
python .ci/vtk_readback.py target/vtk
"""

import importlib
import math
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

# VTK's type stubs leave out the output arguments that are used here.
core: Any = importlib.import_module("vtkmodules.vtkCommonCore")
xml: Any = importlib.import_module("vtkmodules.vtkIOXML")

SLOPES = (0.9, -0.53, 0.31)
POINTS_PER_CELL = 5
# The arrays of each sample of tests/results/samples.rs.
SAMPLES = {"mini": {"bubble 1", "single 1", "broken 0"}}
for k in range(1, 5):
    SAMPLES[f"continuous{k}"] = {f"polynomial {k}", 'polynomial 1 <α> & "p"'}
    SAMPLES[f"broken{k}"] = {f"polynomial {k}", f"broken {k - 1}"}
    SAMPLES[f"curved{k}"] = {f"unbent {k}"}


class Probe(NamedTuple):
    """A point inside a cell, with the weight that VTK gives each point of the file there."""

    cell: int
    barycentric: list[float]
    position: list[float]
    weights: dict[int, float]


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"error: {problem}")


def exact(name: str, component: int, probe: Probe) -> float:
    """The formula that an array's name stands for."""
    formula, degree = name.split()[:2]
    x, y, z = probe.position
    if component >= len(probe.barycentric) - 1:
        return 0.0
    if formula == "unbent":
        y -= 0.3 * x * x
    linear = 0.4 + sum(SLOPES[(i + component) % 3] * c for i, c in enumerate((x, y, z)))
    extra = {"broken": probe.cell, "bubble": 100 * math.prod(probe.barycentric)}
    return linear ** int(degree) + extra.get(formula, 0.0)


def probes(grid: Any, dimension: int) -> Iterator[Probe]:
    generator = random.Random(1)
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        points = [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]
        for _ in range(POINTS_PER_CELL):
            shares = [generator.uniform(0.05, 1) for _ in range(dimension + 1)]
            barycentric = [share / sum(shares) for share in shares]
            position, weights = [0.0] * 3, [0.0] * len(points)
            reference = [*barycentric[1:], 0.0][:3]
            cell.EvaluateLocation(core.reference(0), reference, position, weights)
            yield Probe(index, barycentric, position, dict(zip(points, weights)))


def check(path: Path, dimension: int, names: set[str]) -> int:
    """Check one file, and return how many values were compared."""
    ElementTree.parse(path)
    reader = xml.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    require(grid.GetNumberOfCells() == {2: 8, 3: 48}[dimension], f"{path} lacks cells")
    compared = 0
    for name in names:
        at_points = grid.GetPointData().GetArray(name)
        array = at_points or grid.GetCellData().GetArray(name)
        require(array is not None, f"{path} has no array {name!r}")
        tolerance = 1e-7 if name.startswith("single") else 1e-12
        for probe in probes(grid, dimension):
            weights = probe.weights if at_points else {probe.cell: 1.0}
            for c in range(array.GetNumberOfComponents()):
                found = sum(w * array.GetComponent(i, c) for i, w in weights.items())
                error = abs(found - exact(name, c, probe))
                require(error < tolerance, f"{path}: {name!r} is off by {error:.1e}")
                compared += 1
    return compared


def check_series(path: Path, dimension: int) -> int:
    """The series was written up to 0.4, resumed at 0.2, and continued to 0.3."""
    steps = [step.attrib for step in ElementTree.parse(path).iter("DataSet")]
    times = [float(step["timestep"]) for step in steps]
    require(times == [0.1 * k for k in (1, 2, 3)], f"{path} has the times {times}")
    return sum(
        check(path.with_name(step["file"]), dimension, {f"polynomial {k}"}) for k, step in enumerate(steps, start=1)
    )


def main() -> None:
    require(len(sys.argv) == 2, "give the folder of the samples")
    folder, compared = Path(sys.argv[1]), 0
    for dimension in (2, 3):
        for sample, names in SAMPLES.items():
            compared += check(folder / f"{sample}_{dimension}d.vtu", dimension, names)
        compared += check_series(folder / f"R&D <{dimension}>.pvd", dimension)
    version = core.vtkVersion.GetVTKVersion()
    print(f"VTK {version} agrees on {compared} values inside cells")


if __name__ == "__main__":
    main()
