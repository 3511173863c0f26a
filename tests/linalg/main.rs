//! Sparse matrices and linear solvers, against dense linear algebra and known solutions.

mod backends;
mod dense_rows;
mod direct;
mod gmres;
mod iterative;
mod matrices;
#[cfg(target_os = "linux")]
mod memory;
mod reproducible;
mod scaled;
mod systems;

use eddyfem::faer::Mat;
use eddyfem::faer::linalg::solvers::Solve;
use eddyfem::linalg::{LinearSolver, LinearSystem, SolveReport};
use eddyfem::prelude::*;

/// Asserts that `result` is an error whose message holds `words`.
#[track_caller]
fn refused<T>(result: Result<T>, words: &str) {
    let message = result.map(drop).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

/// Columns that are neither smooth nor alike.
fn rough(rows: usize, width: usize) -> Block {
    Block::from_fn(rows, width, |i, j| {
        ((i * i + 7 * i * j + j + 1) as f64).sin()
    })
}

/// The largest `‖x - reference‖ / ‖reference‖` over the columns, which must be finite.
#[track_caller]
fn distance(x: &Block, reference: &Block) -> f64 {
    assert!(x.is_finite() && reference.is_finite());
    let mut difference = x.clone();
    difference.add_scaled(-1.0, reference).unwrap();
    difference
        .norms()
        .iter()
        .zip(reference.norms())
        .map(|(error, size)| error / size)
        .fold(0.0, f64::max)
}

fn solve(
    solver: &dyn LinearSolver,
    system: &LinearSystem,
    rhs: &Block,
) -> Result<(Block, SolveReport)> {
    let mut x = Block::zeros(rhs.rows(), rhs.width());
    let report = solver.prepare(system.clone())?.solve(rhs, &mut x)?;
    Ok((x, report))
}

fn dense(matrix: &SparseMatrix) -> Mat<f64> {
    Mat::from_fn(matrix.rows(), matrix.columns(), |i, j| matrix.get(i, j))
}

fn dense_solve(matrix: &SparseMatrix, rhs: &Block) -> Block {
    let columns = Mat::from_fn(rhs.rows(), rhs.width(), |i, j| rhs[i * rhs.width() + j]);
    let x = dense(matrix).partial_piv_lu().solve(columns);
    Block::from_fn(rhs.rows(), rhs.width(), |i, j| x[(i, j)])
}
