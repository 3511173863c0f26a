"""Read the Gmsh files that eddyfem wrote with meshio, and compare cells and groups with exact measures.

EDDYFEM_VTK_SAMPLES=target/vtk cargo test --test mesh_files
python .ci/meshio_readback.py target/vtk
"""

import importlib
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

# meshio has no type annotations.
meshio: Any = importlib.import_module("meshio")

SIDES = ("left", "right", "bottom", "top", "back", "front")
# The ends of the edge under each middle node, in meshio's order.
EDGES = ((0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3))


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"error: {problem}")


def measure(corners: Any) -> float:
    """The length, area or volume of a straight simplex."""
    sides = corners[1:] - corners[0]
    return math.sqrt(np.linalg.det(sides @ sides.T)) / math.factorial(len(sides))


def expected_groups(sample: str, dimension: int) -> dict[str, float]:
    """The measure of each named group of a sample of tests/mesh_files/for_others.rs."""
    groups = {} if sample == "bare" else dict.fromkeys(SIDES[: 2 * dimension], 1.0)
    if sample == "overlapping":
        groups |= {"the box's walls": 2.0 * dimension, "west": 0.5, "south": 0.5}
    return groups


def check(path: Path, sample: str, dimension: int) -> None:
    mesh = meshio.read(path, file_format="gmsh")
    points = mesh.points.copy()
    if sample == "curved":
        points[:, 1] -= 0.3 * points[:, 0] ** 2
    measures = []
    for block in mesh.cells:
        corners = block.dim + 1
        middles = block.data.shape[1] - corners
        require((middles > 0) == (sample == "curved"), f"{path} has cells of the type {block.type}")
        for node, ends in enumerate(EDGES[:middles], start=corners):
            mean = points[block.data[:, ends]].mean(axis=1)
            require(np.allclose(points[block.data[:, node]], mean), f"{path}: node {node} is off its edge")
        measures.append(np.array([measure(points[cell[:corners]]) for cell in block.data]))
    total = sum(part.sum() for block, part in zip(mesh.cells, measures) if block.dim == dimension)
    require(math.isclose(total, 1.0), f"{path}: the cells measure {total}")
    groups = expected_groups(sample, dimension)
    require(set(mesh.field_data) == set(groups), f"{path} has the groups {list(mesh.field_data)}")
    for name, expected in groups.items():
        found = sum(part[members].sum() for part, members in zip(measures, mesh.cell_sets[name]))
        require(math.isclose(found, expected), f"{path}: {name!r} measures {found}")


def main() -> None:
    require(len(sys.argv) == 2, "give the folder of the samples")
    for dimension in (2, 3):
        for sample in ("bare", "sides", "overlapping", "curved"):
            check(Path(sys.argv[1]) / f"{sample}_{dimension}d.msh", sample, dimension)
    print(f"meshio {meshio.__version__} agrees on the cells and groups of every sample")


if __name__ == "__main__":
    main()
