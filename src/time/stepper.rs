use super::stepping::{Length, Stepping};
use super::{Clock, History, StepControl, System, TimeIntegrator};
use crate::error::Result;
use crate::linalg::Block;
use crate::opaque::opaque_debug;
use crate::scalar::Real;
use std::sync::Arc;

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
    stepping: Stepping<T>,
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
        let stepping = Stepping::new(Arc::new(integrator), control, history)?;
        Ok(Self { system, stepping })
    }

    /// The system.
    pub fn system(&self) -> &S {
        &self.system
    }

    /// The last few states.
    pub fn history(&self) -> &History<T> {
        &self.stepping.history
    }

    /// The present state.
    pub fn state(&self) -> &Block<T> {
        self.stepping.state()
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.stepping.clock().time()
    }

    /// Takes one step of the size that the control chooses.
    pub fn step(&mut self) -> Result<()> {
        self.advance(self.stepping.next_length(&self.system)?)
    }

    /// Takes one step of this size, whatever the control.
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        self.advance(Length::Exactly(step))
    }

    /// Takes one step that does not pass `end`. Gives `false`, with no step, once there.
    pub fn step_toward(&mut self, end: f64) -> Result<bool> {
        let Some(length) = self.stepping.length_toward(&self.system, end)? else {
            return Ok(false);
        };
        self.advance(length)?;
        Ok(true)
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

    fn advance(&mut self, length: Length) -> Result<()> {
        let candidate = self.stepping.candidate(&self.system, length, &mut |_| {})?;
        self.stepping.accept(&self.system, candidate);
        Ok(())
    }
}

opaque_debug!([S, T: Real] Stepper<S, T>);
