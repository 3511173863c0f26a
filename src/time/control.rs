use super::{History, System};
use crate::error::{Error, Result, require_positive};
use crate::linalg::Block;
use crate::scalar::Real;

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
    /// There is none for the first `q` steps, which are at most `largest · √tolerance`, nor for one
    /// that leaves a zero state.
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

    pub(super) fn propose<T: Real>(
        &self,
        system: &dyn System<T>,
        history: &History<T>,
        order: usize,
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
            Rule::Error(tolerance) if states.len() == 1 => self.largest * tolerance.sqrt(),
            Rule::Error(_) if states.len() < order + 2 => last,
            Rule::Error(tolerance) => {
                let error = estimate(
                    system,
                    &states[0],
                    &history.combine(1, last, order + 1, 0.0),
                    order,
                );
                last * 0.8 * (tolerance / error).powf(1.0 / (order + 1) as f64)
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

    /// Whether the step to a new state was small enough.
    pub(super) fn accepts<T: Real>(
        &self,
        system: &dyn System<T>,
        history: &History<T>,
        order: usize,
        step: f64,
        state: &Block<T>,
    ) -> bool {
        match self.rule {
            Rule::Cfl(number) => system
                .transport_rate(state)
                .is_none_or(|rate| step * rate <= 2.0 * number),
            Rule::Error(tolerance) if history.states().len() > order => {
                let predicted = history.extrapolate(step, order + 1);
                // On leaving rest, no step is small enough to have a small relative error.
                predicted.iter().all(|entry| entry.is_zero())
                    || estimate(system, state, &predicted, order) <= tolerance
            }
            _ => true,
        }
    }

    /// The step to try after one has failed; `None` if there is none.
    pub(super) fn retry(&self, failed: f64) -> Option<f64> {
        Some(self.rung(0.5 * failed)).filter(|&step| self.rule != Rule::Fixed && step > 0.0)
    }

    fn rung(&self, at_most: f64) -> f64 {
        let number = (2.0 * (self.largest.log2() - at_most.log2()) - 1e-9)
            .ceil()
            .max(0.0);
        self.largest * (-0.5 * number).exp2()
    }
}

fn estimate<T: Real>(
    system: &dyn System<T>,
    state: &Block<T>,
    predicted: &Block<T>,
    order: usize,
) -> f64 {
    let entries = state.rows().saturating_sub(system.algebraic_rows()) * state.width();
    let pairs = state[..entries]
        .iter()
        .zip(predicted.iter())
        .map(|(y, p)| (y.as_f64(), p.as_f64()));
    let (gap, size) = pairs.fold((0.0, f64::MIN_POSITIVE), |(gap, size), (y, p)| {
        (gap + (y - p).powi(2), size + y * y)
    });
    (gap / size).sqrt() / (order + 1) as f64
}
