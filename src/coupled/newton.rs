//! Newton's method for `F(y) = 0`, with a backtracking line search.
//!
//! Fields and equations have their own units, and a penalty makes some rows huge, so each row's residual is measured against
//! the terms `|J| max|y|` in it. The error that is left is estimated by a second solve with the same factor
//! (Deuflhard, *Newton Methods for Nonlinear Problems*, 2004), so a linear problem takes one step.

use super::equations::{Equations, Instant};
use super::jacobian::Jacobian;
use crate::error::{Error, Result};
use crate::linalg::{Block, PreparedSolver};
use std::sync::Arc;

/// A residual below this share of its terms is rounding,
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// and one below this share may be, if it no longer falls.
const STALLED: f64 = 1e-11;
/// Such a residual is accepted only if its correction is below this share of each field: a matrix that is nearly
/// singular hides a large error in rounding.
const LARGEST_DOUBT: f64 = 1e-4;
/// The tolerance applies to a field's range, as its zero may be arbitrary, but to this share of its size at least.
const LEAST_RANGE: f64 = 1e-4;
/// A step of length `λ` must leave at most `1 - λ` times this of the residual (Armijo's rule).
const LEAST_DESCENT: f64 = 1e-4;
const SHORTEST_STEP: f64 = 1e-12;
/// A step has woken an equation whose terms were below this share of its new residual.
const WOKEN: f64 = 1e-6;
/// After a step that leaves more of the residual than this, the old factor says little of the error.
const GOOD_STEP: f64 = 0.5;
/// A time step keeps its factor while each step leaves less than this.
const FAST_STEP: f64 = 0.02;
/// The most steps from a prediction of continuation.
const MOST_CORRECTIONS: usize = 8;

/// An entry in the history of Newton's method.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NewtonIterate {
    /// The Euclidean norm of its residual, over the free unknowns of all fields.
    pub residual: f64,
    /// The share of Newton's step that led to it: 1 for a full one, and 0 for the guess.
    pub damping: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Task<'a> {
    Steady,
    /// The same from a good guess, without a line search, which might lead to another branch.
    Correction,
    /// With `ẏ = (y - base) / γ`.
    Stage {
        base: &'a [Block],
        gamma: f64,
    },
}

pub(super) struct Newton<'a, const D: usize> {
    pub(super) equations: &'a Equations<D>,
    pub(super) instant: Instant,
    pub(super) task: Task<'a>,
}

/// Fields, with their residuals on all coefficients and on the free unknowns.
struct Iterate {
    fields: Vec<Block>,
    rates: Vec<Block>,
    residuals: Vec<Block>,
    free: Vec<Block>,
}

impl Iterate {
    fn is_finite(&self) -> bool {
        self.residuals.iter().all(Block::is_finite)
    }
}

impl<const D: usize> Newton<'_, D> {
    /// The solution with these boundary values, and the history.
    #[inline(never)]
    pub(super) fn solve(
        &self,
        guess: Vec<Block>,
        boundary: &[Block],
    ) -> Result<(Vec<Block>, Vec<NewtonIterate>)> {
        let equations = self.equations;
        let mut iterate = self.first_iterate(guess, boundary)?;
        let mut history = vec![note(&iterate, 0.0)];
        let mut jacobian = self.jacobian(&iterate)?;
        // The factor, and the next correction by it, if that is to be taken.
        let mut kept: Option<(Arc<dyn PreparedSolver>, Vec<Block>)> = None;
        let mut gap = self.gap(&iterate, boundary)?;
        let mut last_gain = 0.0;
        let mut last_solver = None;
        loop {
            let share = self.worst_share(&jacobian, &iterate);
            let floor = if last_gain > GOOD_STEP {
                STALLED
            } else {
                ROUNDING
            };
            if gap.is_none() && share == 0.0 {
                return self.finish(&jacobian, iterate, history);
            }
            if gap.is_none() && share <= floor {
                let solver = match last_solver.take() {
                    Some(solver) => solver,
                    None => jacobian.prepare(self.is_stage())?,
                };
                let correction = equations.correction(&*solver, &iterate.free)?;
                if is_beyond_doubt(&jacobian, &correction, &iterate.fields) {
                    iterate.fields = plus(&iterate.fields, 1.0, &correction)?;
                    return self.finish(&jacobian, iterate, history);
                }
            }
            // The old factor goes first, so that two are never held.
            last_solver = None;
            if history.len() > self.most_steps() {
                return Err(self.failure(history.len() - 1, share));
            }

            let is_fresh = kept.is_none();
            let (solver, step) = match kept.take() {
                Some(kept) => kept,
                None => self.full_step(&jacobian, &iterate, gap.as_deref())?,
            };
            let searched = self.search(&jacobian, &iterate, &step, gap.is_some())?;
            let Some((next, damping, gain)) = searched else {
                let is_rounding = gap.is_none() && share <= STALLED;
                if is_fresh && is_rounding && is_beyond_doubt(&jacobian, &step, &iterate.fields) {
                    return self.finish(&jacobian, iterate, history);
                } else if is_fresh {
                    return Err(self.failure(history.len() - 1, share));
                }
                jacobian = self.jacobian(&iterate)?;
                continue;
            };
            iterate = next;
            last_gain = gain;
            history.push(note(&iterate, damping));
            if damping == 1.0 {
                gap = None;
            } else if let Some(gap) = &mut gap {
                gap.iter_mut().for_each(|gap| gap.scale(1.0 - damping));
            }

            if damping == 1.0 && gain <= GOOD_STEP {
                let correction = equations.correction(&*solver, &iterate.free)?;
                if self.is_negligible(&jacobian, &correction, &iterate.fields) {
                    iterate.fields = plus(&iterate.fields, 1.0, &correction)?;
                    return self.finish(&jacobian, iterate, history);
                }
                if self.is_stage() && gain <= FAST_STEP {
                    kept = Some((solver.clone(), correction));
                }
            }
            last_solver = Some(solver);
            if kept.is_none() {
                jacobian = self.jacobian(&iterate)?;
            }
        }
    }

    fn is_stage(&self) -> bool {
        matches!(self.task, Task::Stage { .. })
    }

    fn most_steps(&self) -> usize {
        let most = self.equations.settings.max_iterations;
        match self.task {
            Task::Correction => most.min(MOST_CORRECTIONS),
            _ => most,
        }
    }

    fn evaluate(&self, fields: Vec<Block>) -> Result<Iterate> {
        let mut rates = Vec::new();
        if let Task::Stage { base, gamma } = self.task {
            rates = plus(&fields, -1.0, base)?;
            rates.iter_mut().for_each(|rate| rate.scale(1.0 / gamma));
        }
        let residuals = self
            .equations
            .residuals(&self.instant.arguments(&fields, &rates))?;
        Ok(Iterate {
            free: self.equations.restrict(&residuals)?,
            fields,
            rates,
            residuals,
        })
    }

    fn jacobian(&self, iterate: &Iterate) -> Result<Jacobian<'_, D>> {
        let of_rates = match self.task {
            Task::Stage { gamma, .. } => 1.0 / gamma,
            _ => 0.0,
        };
        let arguments = self.instant.arguments(&iterate.fields, &iterate.rates);
        self.equations.jacobian(&arguments, 1.0, of_rates)
    }

    fn admissible(&self, fields: &[Block], boundary: &[Block]) -> Result<Vec<Block>> {
        let unknowns = self.equations.unknowns.iter().enumerate();
        unknowns
            .map(|(i, unknown)| unknown.constraints.admissible(&fields[i], &boundary[i]))
            .collect()
    }

    /// The guess itself, as boundary values put into it would make a steep layer; unless only those give a residual.
    fn first_iterate(&self, guess: Vec<Block>, boundary: &[Block]) -> Result<Iterate> {
        let mut iterate = self.evaluate(guess)?;
        if !iterate.is_finite() {
            iterate = self.evaluate(self.admissible(&iterate.fields, boundary)?)?;
        }
        match iterate
            .residuals
            .iter()
            .position(|residual| !residual.is_finite())
        {
            Some(equation) => Err(Error::non_finite(format!(
                "the residual of equation {} at the first guess",
                equation + 1
            ))),
            None => Ok(iterate),
        }
    }

    /// The change that makes the fields meet their constraints, if they need any.
    fn gap(&self, iterate: &Iterate, boundary: &[Block]) -> Result<Option<Vec<Block>>> {
        let gap = plus(
            &self.admissible(&iterate.fields, boundary)?,
            -1.0,
            &iterate.fields,
        )?;
        let mut pairs = gap.iter().zip(&iterate.fields);
        let is_met = pairs.all(|(gap, field)| norm(gap) <= ROUNDING * norm(field));
        Ok((!is_met).then_some(gap))
    }

    /// A new factor, and the step that closes the gap and cancels the linearised residual.
    fn full_step(
        &self,
        jacobian: &Jacobian<D>,
        iterate: &Iterate,
        gap: Option<&[Block]>,
    ) -> Result<(Arc<dyn PreparedSolver>, Vec<Block>)> {
        let solver = jacobian.prepare(self.is_stage())?;
        let Some(gap) = gap else {
            let step = self.equations.correction(&*solver, &iterate.free)?;
            return Ok((solver, step));
        };
        let mut residuals = iterate.residuals.clone();
        jacobian.add_product(gap, &mut residuals)?;
        let inside = self
            .equations
            .correction(&*solver, &self.equations.restrict(&residuals)?)?;
        Ok((solver, plus(&inside, 1.0, gap)?))
    }

    /// The next iterate, the share of the step that it takes, and the share of the residual that it leaves.
    ///
    /// Fields that do not meet their constraints have no residual to compare with, so any finite one is taken.
    fn search(
        &self,
        jacobian: &Jacobian<D>,
        iterate: &Iterate,
        step: &[Block],
        closes_gap: bool,
    ) -> Result<Option<(Iterate, f64, f64)>> {
        let mut scales = self.row_scales(jacobian, iterate, step);
        let found = self.backtrack(iterate, step, &scales, closes_gap)?;
        if found.is_some() {
            return Ok(found);
        }
        // An equation that the step wakes has only rounding to be measured against.
        let full = self.evaluate(plus(&iterate.fields, 1.0, step)?)?;
        let mut has_woken = false;
        for (scales, residuals) in scales.iter_mut().zip(&full.free) {
            if norm(scales) <= WOKEN * norm(residuals) {
                scales.fill(0.0);
                has_woken = true;
            }
        }
        match has_woken {
            true => self.backtrack(iterate, step, &scales, closes_gap),
            false => Ok(None),
        }
    }

    fn backtrack(
        &self,
        iterate: &Iterate,
        step: &[Block],
        scales: &[Block],
        closes_gap: bool,
    ) -> Result<Option<(Iterate, f64, f64)>> {
        let merit = |iterate: &Iterate| {
            shares(iterate, scales)
                .map(|share| share * share)
                .sum::<f64>()
                .sqrt()
        };
        let before = if closes_gap { 1.0 } else { merit(iterate) };
        let mut damping = 1.0;
        while damping >= SHORTEST_STEP {
            let next = self.evaluate(plus(&iterate.fields, damping, step)?)?;
            let gain = merit(&next) / before;
            if next.is_finite() && (closes_gap || gain <= 1.0 - LEAST_DESCENT * damping) {
                return Ok(Some((next, damping, gain)));
            }
            if matches!(self.task, Task::Correction) {
                break;
            }
            damping *= 0.5;
        }
        Ok(None)
    }

    /// The size of the terms in each free row, if each field had its level everywhere, with that of its `step`.
    fn row_scales(&self, jacobian: &Jacobian<D>, iterate: &Iterate, step: &[Block]) -> Vec<Block> {
        let mut sizes: Vec<f64> = iterate.fields.iter().map(greatest).collect();
        for (size, step) in sizes.iter_mut().zip(step) {
            *size += greatest(step);
        }
        let mut levels = iterate.fields.clone();
        for (values, level) in levels.iter_mut().zip(jacobian.levels(&sizes)) {
            values.fill(level);
        }
        let mut scales = iterate.free.clone();
        for (equation, terms) in jacobian.magnitudes(&levels).iter().enumerate() {
            scales[equation]
                .iter_mut()
                .for_each(|residual| *residual = residual.abs());
            let transposed = &self.equations.unknowns[equation]
                .constraints
                .basis_transposed;
            transposed.add_magnitudes(1, terms, &mut scales[equation]);
        }
        scales
    }

    /// The largest share that a row's residual has of its terms.
    fn worst_share(&self, jacobian: &Jacobian<D>, iterate: &Iterate) -> f64 {
        shares(iterate, &self.row_scales(jacobian, iterate, &[])).fold(0.0, f64::max)
    }

    fn is_negligible(
        &self,
        jacobian: &Jacobian<D>,
        correction: &[Block],
        fields: &[Block],
    ) -> bool {
        let levels = jacobian.levels(&fields.iter().map(greatest).collect::<Vec<_>>());
        let is_small = |field: usize| {
            let values = || fields[field].iter().copied();
            let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
            let size = range.max(LEAST_RANGE * levels[field]);
            greatest(&correction[field]) <= self.equations.settings.tolerance * size
        };
        (0..fields.len()).all(is_small)
    }

    fn finish(
        &self,
        jacobian: &Jacobian<D>,
        iterate: Iterate,
        history: Vec<NewtonIterate>,
    ) -> Result<(Vec<Block>, Vec<NewtonIterate>)> {
        let arguments = self.instant.arguments(&iterate.fields, &iterate.rates);
        let terms = jacobian.magnitudes(&iterate.fields);
        self.equations
            .check_net_sources(&arguments, &iterate.residuals, &terms)?;
        Ok((iterate.fields, history))
    }

    fn failure(&self, iterations: usize, residual: f64) -> Error {
        Error::NotConverged {
            method: "Newton's method",
            iterations,
            residual,
            remedy: match self.task {
                _ if residual <= STALLED => {
                    "rounding hides the solution, if there is one: check for terms that outweigh the others by 1e10 or more"
                }
                Task::Stage { .. } => "take smaller time steps",
                _ => "start from a better guess, or continue from an easier value of a parameter",
            },
        }
    }
}

fn is_beyond_doubt<const D: usize>(
    jacobian: &Jacobian<D>,
    correction: &[Block],
    fields: &[Block],
) -> bool {
    let levels = jacobian.levels(&fields.iter().map(greatest).collect::<Vec<_>>());
    let mut pairs = correction.iter().zip(levels);
    pairs.all(|(correction, level)| greatest(correction) <= LARGEST_DOUBT * level)
}

fn greatest(values: &Block) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// Each row's residual over its scale, but for the rows that have none.
fn shares(iterate: &Iterate, scales: &[Block]) -> impl Iterator<Item = f64> {
    let rows = iterate
        .free
        .iter()
        .zip(scales)
        .flat_map(|(free, scales)| free.iter().zip(scales.iter()));
    rows.filter(|row| *row.1 > 0.0)
        .map(|(residual, scale)| residual.abs() / scale)
}

fn note(iterate: &Iterate, damping: f64) -> NewtonIterate {
    NewtonIterate {
        residual: iterate.free.iter().map(norm).fold(0.0, f64::hypot),
        damping,
    }
}

fn norm(vector: &Block) -> f64 {
    vector.norms()[0]
}

/// `first + factor · second`, field by field.
pub(super) fn plus(first: &[Block], factor: f64, second: &[Block]) -> Result<Vec<Block>> {
    let mut sums = first.to_vec();
    for (sum, term) in sums.iter_mut().zip(second) {
        sum.add_scaled(factor, term)?;
    }
    Ok(sums)
}
