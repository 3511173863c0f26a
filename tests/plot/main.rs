//! Pictures, read back pixel by pixel. Set `EDDYFEM_PLOT_SAMPLES` to a folder to keep and look at them.

mod distributions;
mod fields;
mod figures;
mod lines;
mod picture;

use eddyfem::mesh::SimplexMesh;
use eddyfem::scalar::Vector;
use eddyfem::space::{ScalarField, Space, VectorField};

fn unit_box<const D: usize>(cells: usize) -> SimplexMesh<D> {
    SimplexMesh::grid([0.0; D], [1.0; D], [cells; D]).unwrap()
}

fn scalar<const D: usize>(
    mesh: &SimplexMesh<D>,
    value: impl Fn([f64; D]) -> f64,
) -> ScalarField<D> {
    Space::scalar(mesh, 4)
        .unwrap()
        .interpolate(|x| value(x.0))
        .unwrap()
}

fn vector<const D: usize>(
    mesh: &SimplexMesh<D>,
    value: impl Fn([f64; D]) -> [f64; D],
) -> VectorField<D> {
    Space::vector(mesh, 2)
        .unwrap()
        .interpolate(|x| Vector(value(x.0)))
        .unwrap()
}
