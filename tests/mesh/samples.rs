//! Meshes and points for several tests.

use eddyfem::mesh::{CellPoint, Curve, Mesher, SimplexMesh};
use eddyfem::scalar::Vector;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::f64::consts::FRAC_PI_2;

/// Scales and shifts: plain, micrometres, kilometres, and far from the origin.
pub(crate) const PLACEMENTS: [(f64, f64); 4] = [(1.0, 0.0), (1e-6, 0.0), (1e4, 0.0), (1.0, 5e6)];

pub(crate) fn placed<const D: usize>(
    mesh: &SimplexMesh<D>,
    (scale, shift): (f64, f64),
) -> SimplexMesh<D> {
    mesh.mapped(|x| x.map(|x| x * scale + shift)).unwrap()
}

/// The channel of the DFG benchmark, with `segments` edges on its cylinder.
pub(crate) fn channel(segments: usize, size: f64) -> Mesher<'static> {
    Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [2.2, 0.41]))
        .boundary(
            Curve::circle([0.2, 0.2], 0.05)
                .group(5, "cylinder")
                .segments(segments),
        )
        .max_size(size)
}

/// An L with a round hole and a square one.
pub(crate) fn holed_ell() -> SimplexMesh<2> {
    Mesher::new()
        .boundary(
            Curve::polygon([
                [0.0, 0.0],
                [2.0, 0.0],
                [2.0, 1.0],
                [1.0, 1.0],
                [1.0, 2.0],
                [0.0, 2.0],
            ])
            .group(1, "wall"),
        )
        .boundary(Curve::circle([0.5, 0.5], 0.3).group(2, "round"))
        .boundary(
            Curve::polygon([[1.3, 0.3], [1.7, 0.3], [1.7, 0.7], [1.3, 0.7]]).group(3, "square"),
        )
        .max_size(0.3)
        .build()
        .unwrap()
}

/// A quarter of the ring between the radii 1 and 2, with inner edges curved too.
pub(crate) fn bend(count: usize) -> SimplexMesh<2> {
    let polar = SimplexMesh::rectangle([1.0, 0.0], [2.0, FRAC_PI_2], [count; 2]).unwrap();
    polar
        .mapped_curved(|p| [p[0] * p[1].cos(), p[0] * p[1].sin()])
        .unwrap()
}

pub(crate) fn random() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(7)
}

pub(crate) fn random_point<const D: usize>(
    mesh: &SimplexMesh<D>,
    random: &mut ChaCha8Rng,
) -> CellPoint<D> {
    loop {
        let reference = Vector::from_fn(|_| random.random::<f64>());
        if reference.0.iter().sum::<f64>() < 1.0 {
            return CellPoint {
                cell: random.random_range(0..mesh.cell_count()),
                reference,
            };
        }
    }
}

/// The mean of a facet's corners.
pub(crate) fn centre<const D: usize>(mesh: &SimplexMesh<D>, facet: usize) -> Vector<D> {
    mesh.facet(facet)
        .iter()
        .map(|&vertex| mesh.vertices()[vertex])
        .sum::<Vector<D>>()
        / D as f64
}
