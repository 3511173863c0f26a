//! Round meshes with no symmetry that could hide an error, and every element pair on a mesh.

use eddyfem::mesh::{Curve, MeshBuilder, Mesher};
use eddyfem::prelude::*;

pub(crate) fn pairs<const D: usize>(mesh: &SimplexMesh<D>) -> [FlowSpaces<D>; 4] {
    [
        FlowSpaces::taylor_hood(mesh, 2),
        FlowSpaces::taylor_hood(mesh, 3),
        FlowSpaces::mini(mesh),
        FlowSpaces::scott_vogelius(&mesh.refined_barycentric().unwrap(), D),
    ]
    .map(Result::unwrap)
}

/// The same vertices and groups, with straight cells.
pub(crate) fn straightened<const D: usize>(mesh: &SimplexMesh<D>) -> SimplexMesh<D> {
    use eddyfem::mesh::Mesh;
    let mut builder = MeshBuilder::new();
    for &vertex in mesh.vertices() {
        builder.add_vertex(vertex);
    }
    for cell in 0..mesh.cell_count() {
        builder.add_cell(mesh.cell(cell));
    }
    for (facet, tag) in mesh.tagged_facets() {
        builder.tag_facet(facet, tag);
    }
    builder.build().unwrap()
}

/// Between the circles of radius 1 (group 1) and ½ (group 2), graded from one side to the other.
pub(crate) fn annulus(size: f64) -> SimplexMesh<2> {
    Mesher::new()
        .boundary(Curve::circle([0.0, 0.0], 1.0).group(1, ""))
        .boundary(Curve::circle([0.0, 0.0], 0.5).group(2, ""))
        .size(move |x| size * (1.0 + 0.3 * x[0] - 0.2 * x[1]))
        .build()
        .unwrap()
}

/// Of radius ½ and length 1, with the wall 1, and the ends 2 at `z = 0` and 3 at `z = 1`.
pub(crate) fn pipe(segments: usize) -> SimplexMesh<3> {
    let circle = Curve::circle([0.0, 0.0], 0.5)
        .group(1, "")
        .segments(segments);
    let disc = Mesher::new().boundary(circle).build().unwrap();
    let twist = |x: Vector<3>| {
        let (sin, cos) = (0.3 * x[2] + 0.1 * x[0]).sin_cos();
        [cos * x[0] - sin * x[1], sin * x[0] + cos * x[1], x[2]]
    };
    disc.extruded(&[0.0, 0.3, 0.7, 1.0])
        .unwrap()
        .mapped(twist)
        .unwrap()
}

/// The unit ball, from an octahedron that is refined this often.
pub(crate) fn ball(refinements: usize) -> SimplexMesh<3> {
    let mut builder = MeshBuilder::new();
    let centre = builder.add_vertex([0.0; 3]);
    let tips =
        [0, 1, 2].map(|axis| [1.0, -1.0].map(|sign| builder.add_vertex(Vector::unit(axis) * sign)));
    for octant in 0..8 {
        builder.add_cell(&[
            centre,
            tips[0][octant & 1],
            tips[1][octant >> 1 & 1],
            tips[2][octant >> 2],
        ]);
    }
    let mut mesh = builder.build().unwrap();
    for _ in 0..refinements {
        mesh = mesh.refined().unwrap();
    }
    let round = |x: Vector<3>| {
        let radius = x.0.iter().map(|s| s.abs()).sum::<f64>();
        let leaning = x + Vector([0.2, -0.1, 0.15]) * radius;
        leaning * (radius / leaning.norm().max(f64::MIN_POSITIVE))
    };
    let mesh = mesh.mapped(round).unwrap();
    let mut builder = mesh.to_builder();
    for facet in mesh.facets(Boundary::All).unwrap() {
        let [a, b, c] = mesh.facet(facet);
        for ends in [[a, b], [b, c], [c, a]] {
            let sum = mesh.vertices()[ends[0]] + mesh.vertices()[ends[1]];
            builder.curve_edge(ends, sum / sum.norm());
        }
    }
    builder.build().unwrap()
}
