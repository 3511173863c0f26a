//! Quadrature, elements, spaces, constraints, forms and time integrators.

mod bad_input;
mod bases;
mod constraints;
mod convergence;
mod error_control;
mod forms;
mod integrators;
mod transfer;

use eddyfem::prelude::*;

/// The unit box with its inner vertices moved, so that no symmetry hides an error.
fn skewed_box<const D: usize>(n: usize) -> SimplexMesh<D> {
    let bump = |x: Vector<D>| x.0.iter().map(|s| 4.0 * s * (1.0 - s)).product::<f64>();
    SimplexMesh::grid([0.0; D], [1.0; D], [n; D])
        .unwrap()
        .mapped(|x| x + Vector::from_fn(|i| 0.05 - 0.04 * i as f64) * bump(x))
        .unwrap()
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Default::default()
    }
}
