//! An iterative solve that runs on through the rounds of an outer iteration.
//!
//! Each round adds to the right-hand side. Solving for each addition in full would gain the same digits again
//! and again. Here a round gains a few, and what it leaves of the residual joins the next addition.

use super::Block;
use super::balance::SLACK;
use super::checked::{Checked, LEAST_NORM};
use crate::error::Result;
use crate::opaque::opaque_debug;

/// A round aims at this share of what is allowed, so that rounding does not call for another.
const MARGIN: f64 = 0.9;
/// No solve is rougher than this.
const ROUGHEST: f64 = 0.1;

/// A solver whose work grows with the digits that it is asked for. Users cannot name it.
#[derive(Clone, Copy)]
pub struct Iterative<'a>(pub(super) &'a Checked);

/// What the rounds so far have left unsolved.
#[derive(Clone, Default)]
pub(crate) struct RunningSolve {
    /// The share of the residual that the next round may leave. At zero it leaves only what is allowed.
    pub(crate) reduction: f64,
    residual: Option<Block>,
    /// For each measure of the residual and each column, the norm that may be left in the end.
    allowed: Vec<Vec<f64>>,
    excess: f64,
}

impl RunningSolve {
    /// The largest ratio of what is left to what is allowed.
    pub(crate) fn excess(&self) -> f64 {
        self.excess
    }

    /// Adds to the right-hand side, of which the share `accuracy` may be left in the end, and overwrites `x`
    /// with the change of the solution. If `has_guess`, `x` holds an estimate of that.
    pub(crate) fn advance(
        &mut self,
        Iterative(solver): Iterative,
        (accuracy, addition): (f64, &Block),
        has_guess: bool,
        x: &mut Block,
    ) -> Result<()> {
        let sizes = norms(solver, addition);
        self.allow(accuracy.min(ROUGHEST).max(solver.tolerance), &sizes);
        let mut residual = addition.clone();
        if has_guess {
            solver.method.subtract_product(x, &mut residual)?;
            let left = residual.weighted_norms(&solver.scales);
            let helps = |(left, size): (&f64, &f64)| f64::from(left < size);
            let kept: Vec<f64> = left.iter().zip(&sizes[0]).map(helps).collect();
            if kept.contains(&0.0) {
                x.scale_columns(&kept);
                residual.copy_from_slice(addition);
                solver.method.subtract_product(x, &mut residual)?;
            }
        }
        if let Some(earlier) = self.residual.take() {
            residual.add_scaled(1.0, &earlier)?;
        }

        let mut left = norms(solver, &residual);
        // A NaN must reach the solution of its column.
        if self.excess_of(&left, SLACK) > 1.0 || !left[0].iter().all(|norm| norm.is_finite()) {
            let enough = MARGIN / self.excess_of(&left, 1.0);
            let aim = enough.max(self.reduction).min(ROUGHEST);
            let mut change = Block::zeros(x.rows(), x.width());
            (_, residual) = solver.refine(aim, &residual, &mut change)?;
            x.add_scaled(1.0, &change)?;
            left = norms(solver, &residual);
            if aim <= enough && self.excess_of(&left, SLACK) > 1.0 {
                // The solver has done all that rounding lets it.
                self.allow(1.0, &left);
            }
        }
        self.excess = self.excess_of(&left, SLACK);
        self.residual = Some(residual);
        Ok(())
    }

    fn allow(&mut self, share: f64, norms: &[Vec<f64>]) {
        self.allowed.resize(norms.len(), Vec::new());
        for (allowed, norms) in self.allowed.iter_mut().zip(norms) {
            allowed.resize(norms.len(), LEAST_NORM);
            for (allowed, norm) in allowed.iter_mut().zip(norms) {
                *allowed += share * norm;
            }
        }
    }

    /// All measures but the first are allowed `slack` times as much. A column that is not finite does not count.
    fn excess_of(&self, norms: &[Vec<f64>], slack: f64) -> f64 {
        let mut excess = 0.0_f64;
        for (measure, (norms, allowed)) in norms.iter().zip(&self.allowed).enumerate() {
            let slack = if measure == 0 { 1.0 } else { slack };
            for (norm, allowed) in norms.iter().zip(allowed) {
                excess = excess.max(norm / (slack * allowed));
            }
        }
        excess
    }
}

/// The norms of the columns, equilibrated and then in the solver's other measures.
fn norms(solver: &Checked, block: &Block) -> Vec<Vec<f64>> {
    let measures = [&solver.scales].into_iter().chain(&solver.other_weights);
    measures
        .map(|weights| block.weighted_norms(weights))
        .collect()
}

opaque_debug!([] Iterative<'_>);
