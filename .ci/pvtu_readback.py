"""Reads with VTK the files that tests/ranks/files.rs writes on several ranks, each as one data set."""

import importlib
import math
from pathlib import Path
from xml.etree import ElementTree

from vtk_readback import probes, require, xml

CELLS = 6 * 3**3


def check(path: Path, time: float, ranks: int) -> None:
    reader = xml.vtkXMLPUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    require(reader.GetNumberOfPieces() == ranks, f"{path} lacks pieces")
    require(grid.GetNumberOfCells() == CELLS, f"{path} has {grid.GetNumberOfCells()} cells")
    integral = importlib.import_module("vtkmodules.vtkFiltersParallel").vtkIntegrateAttributes()
    integral.SetInputData(grid)
    integral.Update()
    volume = integral.GetOutput().GetCellData().GetArray("Volume").GetValue(0)
    require(math.isclose(volume, 1.0, rel_tol=1e-9), f"{path} has the volume {volume}")
    array = grid.GetPointData().GetArray("u <&>")
    for probe in probes(grid, 3):
        x, y, z = probe.position
        for component, exact in enumerate([time * x * y, z * z, x - y]):
            found = sum(weight * array.GetComponent(point, component) for point, weight in probe.weights.items())
            require(abs(found - exact) < 1e-12, f"{path} is off by {found - exact:.1e}")


def check_folder(folder: Path, ranks: int) -> None:
    check(folder / "field.pvtu", 2.0, ranks)
    steps = [step.attrib for step in ElementTree.parse(folder / "series.pvd").iter("DataSet")]
    require(len(steps) == 2, f"the series has {len(steps)} steps")
    for step in steps:
        check(folder / step["file"], float(step["timestep"]), ranks)
    print(f"VTK reads the pieces of {ranks} ranks as one data set")
