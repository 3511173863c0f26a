//! Whether a step has met its tolerance.
//!
//! A smooth solution stays close to the polynomial through its last states, and the gap between the
//! two measures the error of a step. That fails in two places, however short the step. Where the
//! solution leaves rest, the gap is as large as the solution, so the step is measured against what
//! the solution is about to become. Where it jumps, the gap is the jump, so the step must be short
//! enough that the time of the jump within it makes no difference. Where it comes to rest, errors
//! that are rounding beside its former size no longer count.

use super::norms::FieldNorm;
use super::{History, Stage, System, TimeIntegrator};
use crate::error::Result;
use crate::linalg::Block;
use crate::scalar::Real;
use std::cell::Cell;

/// A state is negligible below this share of the tolerance. A long Euler step overestimates the future.
const NEGLIGIBLE: f64 = 0.1;
/// Each look ahead is this many times nearer than the last.
const LOOK_AHEAD_RATIO: f64 = 8.0;
/// The most by which a first step is cut at once.
const DEEPEST_CUT: f64 = 1.0 / 64.0;
/// The share of the time by which rounding may shift a step, with room to cut the step in four.
const TIME_ROUNDING: f64 = 128.0 * f64::EPSILON;
/// Steps aim below the tolerance, so that few are redone.
pub(super) const SAFETY: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Accept,
    /// Accept, and forget the states before it: no polynomial goes through a jump.
    AcceptJump,
    /// Try again, with at most this share of the step.
    Shorten(f64),
}

impl Verdict {
    /// The stricter of two.
    pub(super) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Shorten(a), Self::Shorten(b)) => Self::Shorten(a.min(b)),
            (Self::Shorten(_), _) | (_, Self::Accept) => self,
            _ => other,
        }
    }
}

/// A system that notes the latest stage that it solves.
pub(super) struct Watched<'a, T: Real> {
    system: &'a dyn System<T>,
    /// Its time and its weight `γ`.
    latest: Cell<Option<(f64, f64)>>,
}

impl<'a, T: Real> Watched<'a, T> {
    pub(super) fn new(system: &'a dyn System<T>) -> Self {
        Self {
            system,
            latest: Cell::new(None),
        }
    }
}

impl<T: Real> System<T> for Watched<'_, T> {
    fn solve_stage(&self, stage: &Stage<T>) -> Result<Block<T>> {
        if self.latest.get().is_none_or(|(time, _)| stage.time >= time) {
            self.latest.set(Some((stage.time, stage.gamma)));
        }
        self.system.solve_stage(stage)
    }

    fn algebraic_rows(&self) -> usize {
        self.system.algebraic_rows()
    }

    fn field_starts(&self) -> Vec<usize> {
        self.system.field_starts()
    }

    fn transport_rate(&self, state: &Block<T>) -> Option<f64> {
        self.system.transport_rate(state)
    }

    fn rounding(&self, state: &Block<T>, step: f64) -> f64 {
        self.system.rounding(state, step)
    }
}

/// Judges the attempts at one step, by one field.
pub(super) struct ErrorTest<'a, T: Real> {
    pub(super) system: &'a dyn System<T>,
    pub(super) field: FieldNorm,
    pub(super) integrator: &'a dyn TimeIntegrator<T>,
    pub(super) history: &'a History<T>,
    pub(super) tolerance: f64,
    /// How far the run is sure to go.
    pub(super) horizon: f64,
    /// The largest norm of the solution up to the horizon, once that is needed.
    pub(super) size_ahead: Option<f64>,
}

impl<T: Real> ErrorTest<'_, T> {
    /// The verdict on the `state` that a step reached through the stages of `watched`.
    pub(super) fn judge(
        &mut self,
        step: f64,
        state: &Block<T>,
        watched: &Watched<T>,
    ) -> Result<Verdict> {
        let (system, history) = (self.system, self.history);
        let old = &history.states()[0];
        // Early in a run the polynomial has a lower degree, which only makes the test stricter.
        let points = history.states().len().min(self.integrator.order() + 1);
        let predicted = history.extrapolate(step, points);
        let drift = self.field.distance(&predicted, old);
        let time_shift = TIME_ROUNDING * history.clock().time().abs();
        let rounding =
            self.field.rounding(system, history, state, step) + drift * time_shift / step;
        let gap = self.field.distance(state, &predicted) / points as f64;
        let mut error = gap - rounding;
        let mut size = self.field.norm(state);
        if error <= self.tolerance * size
            && let Some(at_end) = self.state_at_end(step, state, watched)?
        {
            error = self.field.distance(state, &at_end) / points as f64 - rounding;
            size = size.max(self.field.norm(&at_end));
        }
        if error <= self.tolerance * size {
            return Ok(Verdict::Accept);
        }

        let old_size = self.field.norm(old);
        if size > 2.0 * old_size && size <= NEGLIGIBLE * self.tolerance * self.size_ahead(step) {
            return Ok(Verdict::Accept);
        }
        let allowed = self.tolerance * size.max(old_size) + rounding;
        let is_still_before = drift <= allowed;
        if is_still_before && gap > allowed && self.is_jump(step, state, allowed)? {
            // With one state before it, a smooth change of twice the tolerance passes for a jump too.
            let is_large = points > 1 || gap > 2.0 * allowed;
            return Ok(if is_large {
                Verdict::AcceptJump
            } else {
                Verdict::Accept
            });
        }
        // Halving finds a jump or a kink soonest. The change in a first step goes as its length.
        let share = if points == 1 {
            SAFETY * self.tolerance * size / error
        } else {
            0.5
        };
        Ok(Verdict::Shorten(share.clamp(DEEPEST_CUT, 0.5)))
    }

    /// The state as the equation at the end of the step gives it, if the integrator did not look there.
    ///
    /// The midpoint rule does not, and so would miss a force that sets in during the second half.
    fn state_at_end(
        &self,
        step: f64,
        state: &Block<T>,
        watched: &Watched<T>,
    ) -> Result<Option<Block<T>>> {
        let clock = self.history.clock().after(step)?;
        let is_early = |&(time, _): &(f64, f64)| time < clock.time() - 0.01 * step;
        let Some((_, gamma)) = watched.latest.get().filter(is_early) else {
            return Ok(None);
        };
        let points = self.integrator.order() + 1;
        let mut history = self.history.clone();
        history.push(clock, state.clone(), points);
        let base = history.combine(0, 0.0, points, gamma);
        let stage = Stage::new(clock.time(), gamma, &base, state);
        self.system.solve_stage(&stage).map(Some)
    }

    /// Looks ahead by single Euler steps, ever nearer until they have passed the largest state.
    fn size_ahead(&mut self, step: f64) -> f64 {
        *self.size_ahead.get_or_insert_with(|| {
            let (now, old) = (self.history.clock().time(), &self.history.states()[0]);
            let (mut ahead, mut largest) = (self.horizon, 0.0);
            while ahead > step {
                // A step this long may well fail, and then it tells nothing.
                let future = self
                    .system
                    .solve_stage(&Stage::new(now + ahead, ahead, old, old).following_base());
                match future.map(|future| self.field.norm(&future)) {
                    Ok(size) if size < largest => break,
                    Ok(size) if size.is_finite() => largest = size,
                    _ => {}
                }
                ahead /= LOOK_AHEAD_RATIO;
            }
            largest
        })
    }

    /// Whether the half of the step that holds the change gives the same state by itself.
    fn is_jump(&self, step: f64, state: &Block<T>, allowed: f64) -> Result<bool> {
        let half = 0.5 * step;
        let mut reached = self.integrator.step(self.system, self.history, half)?;
        if self.field.distance(&reached, &self.history.states()[0]) <= allowed {
            let midway =
                History::new(self.history.clock().after(half)?, vec![reached], Vec::new())?;
            reached = self.integrator.step(self.system, &midway, half)?;
        }
        Ok(self.field.distance(&reached, state) <= allowed)
    }
}

/// The relative error of the step that gave the newest state, which must have `order + 1` before it.
pub(super) fn last_error<T: Real>(
    system: &dyn System<T>,
    history: &History<T>,
    order: usize,
) -> f64 {
    let state = &history.states()[0];
    let step = history.clock().last_step();
    let predicted = history.combine(1, step, order + 1, 0.0);
    let mut largest = 0.0_f64;
    for field in FieldNorm::all(system, state.rows()) {
        let gap = field.distance(state, &predicted) / (order + 1) as f64;
        let error = gap - field.rounding(system, history, state, step);
        largest = largest.max(error / field.norm(state).max(f64::MIN_POSITIVE));
    }
    largest
}
