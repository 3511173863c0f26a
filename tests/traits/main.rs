//! Implements every open trait from outside the crate, and solves with it against a known answer.

mod bad_input;
mod element;
mod forms;
mod geometry;
mod solvers;
mod stochastic;
mod time;

use eddyfem::linalg::LinearSolver;
use eddyfem::prelude::*;

fn unit_box<const D: usize>(n: usize) -> SimplexMesh<D> {
    SimplexMesh::grid([0.0; D], [1.0; D], [n; D]).unwrap()
}

/// The solution of `-Δu = f`.
fn poisson<const D: usize>(
    constraints: &Constraints<D>,
    f: &(dyn Fn(Vector<D>) -> f64 + Sync),
    solver: &dyn LinearSolver,
) -> Result<ScalarField<D>> {
    let space = constraints.space();
    LinearProblem::new(&Stiffness.on(space).matrix()?, constraints, solver)?
        .solve(&source(space, |at| f(at.x)).vector()?)
}

/// `Π sin πxᵢ`, the first eigenfunction of the unit box.
fn bump<const D: usize>(x: Vector<D>) -> f64 {
    x.0.iter()
        .map(|x| (std::f64::consts::PI * x).sin())
        .product()
}

/// Checks the order of the errors before and after halving.
#[track_caller]
fn assert_order(expected: f64, coarse: f64, fine: f64) {
    let order = (coarse / fine).log2();
    assert!(
        (order - expected).abs() < 0.15,
        "order {order}, from {coarse:e} and {fine:e}"
    );
}

#[track_caller]
fn assert_below(bound: f64, error: f64) {
    assert!(error.abs() < bound, "{error:e}");
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let message = outcome.err().map(|error| error.to_string());
    assert!(
        message
            .as_ref()
            .is_some_and(|message| message.contains(words)),
        "{words}: {message:?}"
    );
}
