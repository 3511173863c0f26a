use super::error_test::{SAFETY, last_error};
use super::{History, System};
use crate::error::{Error, Result, require_positive};
use crate::linalg::Block;
use crate::scalar::Real;

/// The most by which one step is shorter than the last, before it has been tried.
const STEEPEST_FALL: f64 = 1e-2;

/// How a run chooses its steps.
///
/// Adaptive steps come from the ladder `largest · 2^(-j/2)` so that the same few matrices recur.
/// A step at most doubles, and only after a few equal ones.
/// They depend on the history alone, so a resumed run takes the same ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StepControl {
    largest: f64,
    rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rule {
    Fixed,
    Cfl(f64),
    Error(f64),
}

impl StepControl {
    /// Equal steps.
    pub fn fixed(step: f64) -> Self {
        Self {
            largest: step,
            rule: Rule::Fixed,
        }
    }

    /// Steps up to `largest` that keep `step ·` [`System::transport_rate`] below `number`.
    ///
    /// A step is redone if the state that it reaches has twice that number.
    pub fn cfl(number: f64, largest: f64) -> Self {
        Self {
            largest,
            rule: Rule::Cfl(number),
        }
    }

    /// Steps up to `largest` whose estimated relative error stays below `tolerance`; others are redone.
    ///
    /// At order `q` the estimate is `‖y - P‖ / ((q + 1) ‖y‖)`, for the extrapolation `P` of degree `q`.
    /// The first steps have a lower degree, so they are short. The tolerance also holds from rest, and
    /// across a jump or a kink in the data. A pulse that falls between two steps is not seen, so keep
    /// `largest` below the length of any.
    pub fn error(tolerance: f64, largest: f64) -> Self {
        Self {
            largest,
            rule: Rule::Error(tolerance),
        }
    }

    /// Fails unless its numbers are positive and finite.
    pub fn check(&self) -> Result<()> {
        require_positive("time step", self.largest)?;
        match self.rule {
            Rule::Fixed => Ok(()),
            Rule::Cfl(number) => require_positive("CFL number", number).map(drop),
            Rule::Error(tolerance) => require_positive("step tolerance", tolerance).map(drop),
        }
    }

    /// The first step that is tried in a long run.
    pub(crate) fn first_step(&self) -> f64 {
        match self.rule {
            Rule::Error(tolerance) => self.largest * tolerance.sqrt().min(1.0),
            _ => self.largest,
        }
    }

    pub(crate) fn fixed_step(&self) -> Option<f64> {
        (self.rule == Rule::Fixed).then_some(self.largest)
    }

    pub(super) fn tolerance(&self) -> Option<f64> {
        match self.rule {
            Rule::Error(tolerance) => Some(tolerance),
            _ => None,
        }
    }

    /// The step to try, in a run that has the time `rest` to go.
    pub(super) fn propose<T: Real>(
        &self,
        system: &dyn System<T>,
        history: &History<T>,
        order: usize,
        rest: f64,
    ) -> Result<f64> {
        let (states, last) = (history.states(), history.clock().last_step());
        let wanted = match self.rule {
            Rule::Fixed => return Ok(self.largest),
            Rule::Cfl(number) => {
                let unknown = || {
                    Error::parameter(
                        "step control",
                        "the system gives no transport rate; control by error instead",
                    )
                };
                let limit = number / system.transport_rate(&states[0]).ok_or_else(unknown)?;
                // The margin keeps the step from flickering between two rungs.
                if limit > last {
                    last.max(0.95 * limit)
                } else {
                    limit
                }
            }
            Rule::Error(_) if last == 0.0 => self.first_step() * (rest / self.largest).min(1.0),
            Rule::Error(_) if states.len() < order + 2 => last,
            Rule::Error(tolerance) => {
                let error = last_error(system, history, order);
                let factor = SAFETY * (tolerance / error).powf(1.0 / (order + 1) as f64);
                last * factor.max(STEEPEST_FALL)
            }
        };
        // Multistep methods lose their stability if the step keeps changing.
        let growth = if history.steps().iter().all(|&step| step == last) {
            2.0
        } else {
            1.0
        };
        Ok(self.rung(if last > 0.0 {
            wanted.min(growth * last)
        } else {
            wanted
        }))
    }

    /// Whether the step to a new state has kept to its CFL number, if it has one.
    pub(super) fn meets_cfl<T: Real>(
        &self,
        system: &dyn System<T>,
        step: f64,
        state: &Block<T>,
    ) -> bool {
        let Rule::Cfl(number) = self.rule else {
            return true;
        };
        system
            .transport_rate(state)
            .is_none_or(|rate| step * rate <= 2.0 * number)
    }

    /// The step to try after a longer one has failed; `None` if there is none.
    pub(super) fn retry(&self, at_most: f64) -> Option<f64> {
        Some(self.rung(at_most)).filter(|&step| self.rule != Rule::Fixed && step > 0.0)
    }

    /// The longest step of the ladder that is no longer than this.
    pub(super) fn rung(&self, at_most: f64) -> f64 {
        let number = (2.0 * (self.largest.log2() - at_most.log2()) - 1e-9)
            .ceil()
            .max(0.0);
        self.largest * (-0.5 * number).exp2()
    }
}
