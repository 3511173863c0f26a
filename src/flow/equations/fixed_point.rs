//! The iteration of a stage with its constant factors, for all columns at once.
//!
//! `N` is moved to the right-hand side. Each round solves only for the change, so later rounds need few
//! digits. It starts plain, and is accelerated once that is slow.

use super::acceleration::Acceleration;
use super::accuracy::LEAST_SCALE;
use super::rounds::Rounds;
use super::stopping::{AcceleratedRule, StoppingRule, Verdict};
use super::{SolveMethod, StepReport};
use crate::error::{Error, Result};
use crate::flow::layout::{MOMENTUM, Solution};
use crate::linalg::Block;

/// Adds `-γN` at a solution to the loads.
pub(super) type Terms<'a> = dyn Fn(&Solution, &mut [Block]) -> Result<()> + 'a;

pub(super) type Relaxation<'a> = dyn Fn(&Solution) -> Result<Vec<f64>> + 'a;

pub(super) struct FixedPoint<'a, const D: usize> {
    pub(super) rounds: Rounds<'a, D>,
    pub(super) add_terms: &'a Terms<'a>,
    /// From the first iterate, the factor on each column's change of momentum, unless all are 1.
    pub(super) relaxation: Option<&'a Relaxation<'a>>,
    /// `-γN` at the last iterate.
    pub(super) terms: Vec<Block>,
    /// What the residual of each equation and column is measured against.
    pub(super) scales: &'a [Vec<f64>],
    pub(super) tolerance: f64,
}

impl<const D: usize> FixedPoint<'_, D> {
    /// Improves the solution for the loads that hold `terms`, until it has converged, is too slow or diverges.
    pub(super) fn iterate(
        mut self,
        solution: &mut Solution,
        report: &mut StepReport,
    ) -> Result<Verdict> {
        let has_steady_rate = self.terms.len() == 1 && self.relaxation.is_none();
        let mut rule = StoppingRule::new(self.tolerance, has_steady_rate);
        let mut factors = Vec::new();
        // What a relaxed round has left of the residual.
        let mut rest: Option<Block> = None;
        loop {
            let Some(mut changes) = self.change_of_terms(solution)? else {
                return Ok(Verdict::Diverging);
            };
            if let Some(rest) = &rest {
                changes[MOMENTUM].add_scaled(1.0, rest)?;
            }
            let of_terms = self.largest_share(&changes);
            let residual = of_terms.max(self.rounds.unsolved());
            let verdict = rule.judge(residual);
            match verdict {
                Verdict::Converged => {
                    report.note_solve(SolveMethod::FixedPoint, residual);
                    return Ok(verdict);
                }
                Verdict::TooSlow => return self.accelerate(&changes, solution, report),
                Verdict::Diverging => return Ok(verdict),
                Verdict::Continue => self.rounds.keep_pace(of_terms),
                Verdict::LastRound { .. } => self.rounds.finish(),
            }
            if let Some(relaxation) = self.relaxation {
                if factors.is_empty() {
                    factors = relaxation(solution)?;
                }
                let mut left = changes[MOMENTUM].clone();
                changes[MOMENTUM].scale_columns(&factors);
                left.add_scaled(-1.0, &changes[MOMENTUM])?;
                rest = Some(left);
            }
            self.step(&changes, residual, solution, report)?;
            if let Verdict::LastRound { expected } = verdict {
                report.note_solve(SolveMethod::FixedPoint, expected);
                return Ok(Verdict::Converged);
            }
        }
    }

    fn accelerate(
        mut self,
        residual: &[Block],
        solution: &mut Solution,
        report: &mut StepReport,
    ) -> Result<Verdict> {
        let first = self.largest_share(residual).max(self.rounds.unsolved());
        self.rounds.keep_steady();
        let mut rule = AcceleratedRule::new(self.tolerance, first, solution.width());
        let mut acceleration = Acceleration::new(residual, self.scales);
        loop {
            // The errors of many rounds add up.
            let size = 3.0 * self.largest_share(acceleration.step());
            self.step(acceleration.step(), size, solution, report)?;
            let Some(changes) = self.change_of_terms(solution)? else {
                return Ok(Verdict::Diverging);
            };
            acceleration.advance(changes)?;
            let of_terms = self.largest_share(acceleration.residual());
            let residual = of_terms.max(self.rounds.unsolved());
            match rule.judge(residual) {
                Verdict::Continue => {}
                Verdict::Converged => {
                    report.note_solve(SolveMethod::Accelerated, residual);
                    return Ok(Verdict::Converged);
                }
                Verdict::TooSlow if self.rounds.unsolved() > 0.0 => {
                    // The next method starts from a solution that meets the constraints.
                    self.rounds.finish();
                    let nothing: Vec<Block> = self.terms.iter().map(Block::zeros_like).collect();
                    self.step(&nothing, residual, solution, report)?;
                    return Ok(Verdict::TooSlow);
                }
                verdict => return Ok(verdict),
            }
        }
    }

    /// Adds the response to a change of the loads, whose relative size is given.
    fn step(
        &mut self,
        change: &[Block],
        size: f64,
        solution: &mut Solution,
        report: &mut StepReport,
    ) -> Result<()> {
        report.iterations += 1;
        solution.add_scaled(1.0, &self.rounds.next(change, size)?)
    }

    /// Replaces `terms` by `-γN` at the solution, and gives their change.
    ///
    /// `None` if that is not finite: an iterate may leave the range of a term that the solution keeps to.
    fn change_of_terms(&mut self, solution: &Solution) -> Result<Option<Vec<Block>>> {
        let mut changes: Vec<Block> = self.terms.iter().map(Block::zeros_like).collect();
        match (self.add_terms)(solution, &mut changes) {
            Err(Error::NonFinite { .. }) => return Ok(None),
            outcome => outcome?,
        }
        for (change, terms) in changes.iter_mut().zip(&mut self.terms) {
            for (new, old) in change.iter_mut().zip(terms.iter_mut()) {
                (*new, *old) = (*new - *old, *new);
            }
        }
        Ok(Some(changes))
    }

    /// The largest norm of any column over its scale. It is infinite if any is NaN.
    fn largest_share(&self, blocks: &[Block]) -> f64 {
        let norms = blocks.iter().flat_map(Block::norms);
        let mut largest = 0.0_f64;
        for (norm, scale) in norms.zip(self.scales.iter().flatten()) {
            let share = norm / scale.clamp(LEAST_SCALE, f64::MAX);
            largest = largest.max(if share.is_nan() { f64::INFINITY } else { share });
        }
        largest
    }
}
