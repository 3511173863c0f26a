//! What the tests of meshes and of mesh files share.

use eddyfem::mesh::{CellPoint, SimplexMesh};
use eddyfem::quadrature::{Quadrature, SimplexRule};
use proptest::test_runner::{Config, RngSeed};

/// The area or volume of the curved cells.
pub(crate) fn curved_measure<const D: usize>(mesh: &SimplexMesh<D>) -> f64 {
    let rule = SimplexRule::<D>::new(D).unwrap();
    let of_cell = |cell| {
        let points = rule.points().iter().zip(rule.weights());
        points
            .map(|(&reference, weight)| {
                weight * mesh.jacobian(CellPoint { cell, reference }).determinant()
            })
            .sum::<f64>()
    };
    (0..mesh.cell_count()).map(of_cell).sum::<f64>() / (1..=D).product::<usize>() as f64
}

#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(result: eddyfem::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{words:?} is not in {message:?}");
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}
