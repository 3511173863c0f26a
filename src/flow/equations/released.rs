//! The correction of low rank that takes the springs out of a solve: see [`super::null_space`].

use crate::error::Result;
use crate::linalg::{Block, LinearSolver, LinearSystem, PreparedSolver, SolveReport};
use faer::linalg::solvers::{PartialPivLu, Solve};
use std::sync::Arc;

/// Solves a system with springs as if it had the conditions on momentum in their place.
pub(super) struct Released {
    pub(super) inner: Arc<dyn LinearSolver>,
    /// In the first half of the columns the velocity at each spring, and then each momentum.
    pub(super) functionals: Block,
    pub(super) stiffness: f64,
}

struct PreparedReleased {
    inner: Box<dyn PreparedSolver>,
    functionals: Block,
    /// The solutions with springs, for each functional times the stiffness as a load.
    responses: Block,
    /// Gives the weights of the responses that cancel the springs' forces and the momenta.
    capacitance: PartialPivLu<f64>,
}

impl LinearSolver for Released {
    fn prepare(&self, system: LinearSystem) -> Result<Box<dyn PreparedSolver>> {
        let width = self.functionals.width();
        let rest = Block::zeros(system.matrix().rows() - self.functionals.rows(), width);
        let mut loads = Block::stack(&[&self.functionals, &rest])?;
        loads.scale(self.stiffness);
        let inner = self.inner.prepare(system)?;
        let mut responses = Block::zeros(loads.rows(), width);
        inner.solve(&loads, &mut responses)?;
        let mut capacitance = inner_products(&self.functionals, &responses);
        for spring in 0..width / 2 {
            capacitance[(spring, spring)] -= 1.0;
        }
        Ok(Box::new(PreparedReleased {
            inner,
            functionals: self.functionals.clone(),
            responses,
            capacitance: capacitance.partial_piv_lu(),
        }))
    }
}

impl PreparedReleased {
    fn release(&self, x: &mut Block) {
        let weights = self.capacitance.solve(inner_products(&self.functionals, x));
        let width = x.width();
        let responses = self.responses.chunks_exact(self.responses.width());
        for (row, responses) in x.chunks_exact_mut(width).zip(responses) {
            for (column, entry) in row.iter_mut().enumerate() {
                for (j, response) in responses.iter().enumerate() {
                    *entry -= response * weights[(j, column)];
                }
            }
        }
    }
}

impl PreparedSolver for PreparedReleased {
    fn solve(&self, rhs: &Block, x: &mut Block) -> Result<SolveReport> {
        let report = self.inner.solve(rhs, x)?;
        self.release(x);
        Ok(report)
    }

    fn solve_within(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> Result<()> {
        self.inner.solve_within(accuracy, rhs, x)?;
        self.release(x);
        Ok(())
    }
}

/// `aᵀ b`, over the rows that `a` has.
fn inner_products(a: &Block, b: &Block) -> faer::Mat<f64> {
    faer::Mat::from_fn(a.width(), b.width(), |i, j| {
        (0..a.rows())
            .map(|row| a[row * a.width() + i] * b[row * b.width() + j])
            .sum()
    })
}
