use super::{Clock, History, StepControl, System, TimeIntegrator};
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::opaque::opaque_debug;
use crate::scalar::Real;

/// A run keeps about as many states as this.
const MAX_ORDER: usize = 32;

/// A step that fails is retried down to this share of its size.
const LEAST_RETRY: f64 = 1e-9;

/// What an observer wants after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// Take the next step.
    Continue,
    /// End the run here.
    Stop,
}

/// A run of a [`System`]. A step that fails leaves it at its last good state.
pub struct Stepper<S, T: Real = f64> {
    system: S,
    integrator: Box<dyn TimeIntegrator<T>>,
    control: StepControl,
    history: History<T>,
}

impl<S: System<T>, T: Real> Stepper<S, T> {
    /// The run from this state at time zero.
    pub fn new(
        system: S,
        integrator: impl TimeIntegrator<T> + 'static,
        control: StepControl,
        initial: Block<T>,
    ) -> Result<Self> {
        Self::resume(
            system,
            integrator,
            control,
            History::new(Clock::starting_at(0.0)?, vec![initial], Vec::new())?,
        )
    }

    /// The run that continues a history.
    pub fn resume(
        system: S,
        integrator: impl TimeIntegrator<T> + 'static,
        control: StepControl,
        history: History<T>,
    ) -> Result<Self> {
        control.check()?;
        if !(1..=MAX_ORDER).contains(&integrator.order()) {
            let problem = format!(
                "its order is {}; give it one from 1 to {MAX_ORDER}",
                integrator.order()
            );
            return Err(Error::parameter("time integrator", problem));
        }
        Ok(Self {
            system,
            integrator: Box::new(integrator),
            control,
            history,
        })
    }

    /// The system.
    pub fn system(&self) -> &S {
        &self.system
    }

    /// The last few states.
    pub fn history(&self) -> &History<T> {
        &self.history
    }

    /// The present state.
    pub fn state(&self) -> &Block<T> {
        &self.history.states()[0]
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.history.clock().time()
    }

    /// Takes one step of the size that the control chooses.
    pub fn step(&mut self) -> Result<()> {
        self.controlled_step(self.proposal()?)
    }

    /// Takes one step of this size, whatever the control.
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        let state = self.attempt(step)?;
        self.accept(step, state)
    }

    /// Takes one step that does not pass `end`. Gives `false`, with no step, once there.
    pub fn step_toward(&mut self, end: f64) -> Result<bool> {
        let step = self.history.clock().step_toward(end, self.proposal()?)?;
        step.map_or(Ok(false), |step| self.controlled_step(step).map(|()| true))
    }

    /// Steps to `end`, and shows each new state to an observer, which may stop the run.
    pub fn run_until(
        &mut self,
        end: f64,
        mut observer: impl FnMut(&Self) -> Result<Progress>,
    ) -> Result<()> {
        while self.step_toward(end)? && observer(self)? == Progress::Continue {}
        Ok(())
    }

    #[inline(never)]
    fn proposal(&self) -> Result<f64> {
        self.control
            .propose(&self.system, &self.history, self.integrator.order())
    }

    #[inline(never)]
    fn controlled_step(&mut self, mut step: f64) -> Result<()> {
        let least = step * LEAST_RETRY;
        loop {
            let failure = match self.attempt(step) {
                Ok(state)
                    if self.control.accepts(
                        &self.system,
                        &self.history,
                        self.integrator.order(),
                        step,
                        &state,
                    ) =>
                {
                    return self.accept(step, state);
                }
                Ok(_) => Error::parameter(
                    "step control",
                    format!(
                        "even a step of {step:e} is too long at t = {}; loosen the control, or smooth the data",
                        self.time()
                    ),
                ),
                Err(error @ (Error::Diverged { .. } | Error::NotConverged { .. })) => error,
                Err(error) => return Err(error),
            };
            step = self
                .control
                .retry(step)
                .filter(|&step| step > least)
                .ok_or(failure)?;
        }
    }

    fn attempt(&self, step: f64) -> Result<Block<T>> {
        let time = self.history.clock().after(step)?.time();
        let state = self.integrator.step(&self.system, &self.history, step)?;
        state.require_shape(self.state().rows(), self.state().width())?;
        if state.is_finite() {
            Ok(state)
        } else {
            Err(Error::Diverged { time })
        }
    }

    fn accept(&mut self, step: f64, state: Block<T>) -> Result<()> {
        self.history.push(
            self.history.clock().after(step)?,
            state,
            self.integrator.order() + 2,
        );
        Ok(())
    }
}

opaque_debug!([S, T: Real] Stepper<S, T>);
