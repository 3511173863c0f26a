//! A run apart from its system: the choice of each step, and the history that it then joins.

use super::error_test::{ErrorTest, Verdict, Watched};
use super::norms::{self, FieldNorm};
use super::{Clock, History, StepControl, System, TimeIntegrator};
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::scalar::Real;
use std::sync::Arc;

/// A run keeps about as many states as this.
const MAX_ORDER: usize = 32;

/// A step that fails is retried down to this share of its size.
const LEAST_RETRY: f64 = 1e-9;
/// One that is too long for its control is cut to this share, or until the clock cannot tell it.
const LEAST_CUT: f64 = 1e-30;
/// The shortest step, as a share of the time, whose halves the clock still tells apart.
const CLOCK_RESOLUTION: f64 = 16.0 * f64::EPSILON;

#[derive(Clone)]
pub(crate) struct Stepping<T: Real = f64> {
    pub(crate) integrator: Arc<dyn TimeIntegrator<T>>,
    pub(crate) control: StepControl,
    pub(crate) history: History<T>,
    /// How many states the history keeps.
    pub(crate) depth: usize,
}

/// How long the next step is to be.
#[derive(Clone, Copy)]
pub(crate) enum Length {
    /// This long, whatever the control.
    Exactly(f64),
    /// This long or, if the control asks, shorter, in a run that has the time `rest` to go.
    Controlled { first: f64, rest: f64 },
}

/// A moment in one try at a step. What is solved outside the two serves the control alone.
pub(crate) enum Attempt {
    Starts,
    Ends,
}

/// A step that has met its control, but has not yet joined the history.
pub(crate) struct Candidate<T = f64> {
    pub(crate) clock: Clock,
    pub(crate) state: Block<T>,
    is_jump: bool,
}

impl<T: Real> Stepping<T> {
    pub(crate) fn new(
        integrator: Arc<dyn TimeIntegrator<T>>,
        control: StepControl,
        history: History<T>,
    ) -> Result<Self> {
        control.check()?;
        let order = integrator.order();
        if !(1..=MAX_ORDER).contains(&order) {
            let problem = format!("its order is {order}; give it one from 1 to {MAX_ORDER}");
            return Err(Error::parameter("time integrator", problem));
        }
        Ok(Self {
            integrator,
            control,
            history,
            depth: order + 2,
        })
    }

    pub(crate) fn state(&self) -> &Block<T> {
        &self.history.states()[0]
    }

    pub(crate) fn clock(&self) -> Clock {
        self.history.clock()
    }

    /// The step that the control chooses, in a run without an end.
    pub(crate) fn next_length(&self, system: &dyn System<T>) -> Result<Length> {
        let rest = f64::INFINITY;
        let first = self.proposal(system, rest)?;
        Ok(Length::Controlled { first, rest })
    }

    /// The next step that does not pass `end`; `None` once there.
    pub(crate) fn length_toward(&self, system: &dyn System<T>, end: f64) -> Result<Option<Length>> {
        let rest = (end - self.clock().time()).abs();
        let proposal = self.proposal(system, rest)?;
        let Some(step) = self.clock().step_toward(end, proposal)? else {
            return Ok(None);
        };
        // Equal steps may end a little off, and keep their matrix. Others have no reason to.
        let miss = (rest - step).abs();
        let lands_near = miss <= 1e-6 * step && miss > CLOCK_RESOLUTION * end.abs();
        let first = if lands_near && self.control.fixed_step().is_none() {
            rest
        } else {
            step
        };
        Ok(Some(Length::Controlled { first, rest }))
    }

    #[inline(never)]
    fn proposal(&self, system: &dyn System<T>, rest: f64) -> Result<f64> {
        self.control
            .propose(system, &self.history, self.integrator.order(), rest)
    }

    /// Computes a step. `notify` is told of each try.
    #[inline(never)]
    pub(crate) fn candidate(
        &self,
        system: &dyn System<T>,
        length: Length,
        notify: &mut dyn FnMut(Attempt),
    ) -> Result<Candidate<T>> {
        match length {
            Length::Exactly(step) => self.attempt(system, step, notify),
            Length::Controlled { first, rest } => self.first_good_step(system, first, rest, notify),
        }
    }

    pub(crate) fn accept(&mut self, system: &dyn System<T>, candidate: Candidate<T>) {
        if self.control.tolerance().is_some() {
            norms::note_largest(system, &mut self.history);
        }
        self.history
            .push(candidate.clock, candidate.state, self.depth);
        if candidate.is_jump {
            self.history.forget_past();
        }
    }

    fn first_good_step(
        &self,
        system: &dyn System<T>,
        first: f64,
        rest: f64,
        notify: &mut dyn FnMut(Attempt),
    ) -> Result<Candidate<T>> {
        let mut error_tests = self.error_tests(system, rest);
        let mut judged_attempt = |step: f64| {
            let watched = Watched::new(system);
            let candidate = self.attempt(&watched, step, notify)?;
            let mut verdict = if self.control.meets_cfl(system, step, &candidate.state) {
                Verdict::Accept
            } else {
                Verdict::Shorten(0.5)
            };
            for test in &mut error_tests {
                verdict = verdict.and(test.judge(step, &candidate.state, &watched)?);
            }
            Ok((candidate, verdict))
        };

        let mut step = first;
        loop {
            let (failure, share, least) = match judged_attempt(step) {
                Ok((_, Verdict::Shorten(share))) => (self.too_long(step), share, LEAST_CUT),
                Ok((candidate, verdict)) => {
                    return Ok(Candidate {
                        is_jump: verdict == Verdict::AcceptJump,
                        ..candidate
                    });
                }
                Err(error @ (Error::Diverged { .. } | Error::NotConverged { .. })) => {
                    (error, 0.5, LEAST_RETRY)
                }
                Err(error) => return Err(error),
            };
            let least = (least * first).max(CLOCK_RESOLUTION * self.clock().time().abs());
            step = self
                .control
                .retry(share * step)
                .filter(|&step| step > least)
                .ok_or(failure)?;
        }
    }

    /// Under control by error, a test for each field of the system.
    fn error_tests<'a>(&'a self, system: &'a dyn System<T>, rest: f64) -> Vec<ErrorTest<'a, T>> {
        let Some(tolerance) = self.control.tolerance() else {
            return Vec::new();
        };
        let test = |field| ErrorTest {
            system,
            field,
            integrator: &*self.integrator,
            history: &self.history,
            tolerance,
            horizon: self.control.rung(rest),
            size_ahead: None,
        };
        let fields = FieldNorm::all(system, self.state().rows());
        fields.into_iter().map(test).collect()
    }

    fn too_long(&self, step: f64) -> Error {
        let problem = format!(
            "even a step of {step:e} is too long at t = {}; loosen the control, or smooth the data",
            self.clock().time()
        );
        Error::parameter("step control", problem)
    }

    fn attempt(
        &self,
        system: &dyn System<T>,
        step: f64,
        notify: &mut dyn FnMut(Attempt),
    ) -> Result<Candidate<T>> {
        let clock = self.clock().after(step)?;
        notify(Attempt::Starts);
        let state = self.integrator.step(system, &self.history, step)?;
        if state.sharing().spans_ranks() && !self.state().sharing().is_of_part() {
            // Its norms, and so the steps, would differ from rank to rank.
            return Err(Error::parameter(
                "initial state",
                "it was made by hand, for a mesh in parts; take the coefficients of a field, or `Space::zeros`",
            ));
        }
        let state = state.shared_as(self.state().sharing());
        notify(Attempt::Ends);
        state.require_shape(self.state().rows(), self.state().width())?;
        if !state.is_finite() {
            return Err(Error::Diverged { time: clock.time() });
        }
        Ok(Candidate {
            clock,
            state,
            is_jump: false,
        })
    }
}
