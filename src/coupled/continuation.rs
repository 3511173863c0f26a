//! Following a branch of solutions in a parameter.
//!
//! The secant through the last two solutions predicts the next, and Newton's method corrects it. A step whose
//! correction needs damping, or is large, is cut, so that the method stays on its branch (Allgower and Georg, 1990).

use super::newton::{Task, plus};
use super::{CoupledState, FieldList};
use crate::error::{Error, Result};
use crate::linalg::Block;

/// The share of the way that the first step takes. It has no secant to be checked against.
const FIRST: f64 = 1.0 / 32.0;
/// A correction above this share of the change in a step may have led to another branch,
const LARGE_CORRECTION: f64 = 0.5;
/// unless that change was below this share of the solution, and so says nothing.
const NO_CHANGE: f64 = 1e-8;
/// A step that took no more corrections than this is followed by one twice as long.
const EASY: usize = 4;
/// The share of a failed step that is tried next.
const CUT: f64 = 0.25;
/// No step is shorter than this share of the way so far, or in the first step than its square of the whole way.
const SHORTEST: f64 = 1e-6;

impl<const D: usize, F: FieldList<D>> CoupledState<D, F> {
    /// The solution at another value of the parameter, on the branch that this state lies on or leads to.
    ///
    /// It fails at a fold, and names the place. To pass one, make the parameter a global unknown, and prescribe
    /// some measure of the solution. A pair of folds that is small beside the steps can be missed: go in shorter stages.
    pub fn continued_to(&self, parameter: f64) -> Result<Self> {
        self.continued_with(parameter, |_| Ok(()))
    }

    /// The same, and it shows each solution on the way, the first and the last included.
    pub fn continued_with(
        &self,
        parameter: f64,
        mut observer: impl FnMut(&Self) -> Result<()>,
    ) -> Result<Self> {
        let whole = parameter - self.parameter();
        if !whole.is_finite() {
            return Err(Error::non_finite("the parameter"));
        }
        let mut last = match self.history() {
            [] => self.solved()?,
            _ => self.clone(),
        };
        observer(&last)?;
        let mut before: Option<Self> = None;
        let mut step = FIRST * whole;
        while last.parameter() != parameter {
            let rest = parameter - last.parameter();
            // A sliver of the way would make a poor secant.
            let next = if rest.abs() <= 1.1 * step.abs() {
                parameter
            } else {
                last.parameter() + step
            };
            step = next - last.parameter();
            let (guess, reach) = last.prediction(before.as_ref(), step)?;
            match last.solved_as(
                Task::Correction,
                &last.problem.with_parameter(next),
                guess.clone(),
            ) {
                Ok(solved) if norm(&plus(&solved.blocks, -1.0, &guess)?) > reach => step *= CUT,
                Ok(solved) => {
                    observer(&solved)?;
                    if solved.history().len() <= EASY + 1 {
                        step *= 2.0;
                    }
                    before = Some(std::mem::replace(&mut last, solved));
                }
                Err(
                    Error::NotConverged { .. } | Error::Singular { .. } | Error::NonFinite { .. },
                ) => step *= CUT,
                Err(error) => return Err(error),
            }
            let covered = (last.parameter() - self.parameter()).abs();
            let shortest = (SHORTEST * covered.max(SHORTEST * whole.abs()))
                .max(1e-14 * last.parameter().abs());
            if step.abs() < shortest && last.parameter() != parameter {
                let problem = format!(
                    "no solution was found beyond {}, where the branch may fold back; make the parameter an unknown, and prescribe a measure of the solution",
                    last.parameter()
                );
                return Err(Error::parameter("parameter", problem));
            }
        }
        Ok(last)
    }

    /// The fields a step further on the secant, and how far from those the branch may lie.
    fn prediction(&self, before: Option<&Self>, step: f64) -> Result<(Vec<Block>, f64)> {
        let Some(before) = before else {
            return Ok((self.blocks.clone(), f64::INFINITY));
        };
        let share = step / (self.parameter() - before.parameter());
        let change = plus(&self.blocks, -1.0, &before.blocks)?;
        let reach = match norm(&change) > NO_CHANGE * norm(&self.blocks) {
            true => LARGE_CORRECTION * share.max(1.0) * norm(&change),
            false => f64::INFINITY,
        };
        Ok((plus(&self.blocks, share, &change)?, reach))
    }
}

fn norm(fields: &[Block]) -> f64 {
    fields
        .iter()
        .map(|field| field.norms()[0])
        .fold(0.0, f64::hypot)
}
