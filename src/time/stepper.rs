use super::error_test::{ErrorTest, Verdict, Watched, norm};
use super::{Clock, History, StepControl, System, TimeIntegrator};
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::opaque::opaque_debug;
use crate::scalar::Real;

/// A run keeps about as many states as this.
const MAX_ORDER: usize = 32;

/// A step that fails is retried down to this share of its size.
const LEAST_RETRY: f64 = 1e-9;
/// One that is too long for its control is cut to this share, or until the clock cannot tell it.
const LEAST_CUT: f64 = 1e-30;
/// The shortest step, as a share of the time, whose halves the clock still tells apart.
const CLOCK_RESOLUTION: f64 = 16.0 * f64::EPSILON;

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
        self.controlled_step(self.proposal(f64::INFINITY)?, f64::INFINITY)
    }

    /// Takes one step of this size, whatever the control.
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        let state = self.attempt(&self.system, step)?;
        self.accept(step, state)
    }

    /// Takes one step that does not pass `end`. Gives `false`, with no step, once there.
    pub fn step_toward(&mut self, end: f64) -> Result<bool> {
        let rest = (end - self.time()).abs();
        let Some(step) = self
            .history
            .clock()
            .step_toward(end, self.proposal(rest)?)?
        else {
            return Ok(false);
        };
        // Equal steps may end a little off, and keep their matrix. Others have no reason to.
        let miss = (rest - step).abs();
        let lands_near = miss <= 1e-6 * step && miss > CLOCK_RESOLUTION * end.abs();
        let step = if lands_near && !self.control.is_fixed() {
            rest
        } else {
            step
        };
        self.controlled_step(step, rest)?;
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

    #[inline(never)]
    fn proposal(&self, rest: f64) -> Result<f64> {
        self.control
            .propose(&self.system, &self.history, self.integrator.order(), rest)
    }

    /// Takes this step, or a shorter one if need be, in a run that has the time `rest` to go.
    #[inline(never)]
    fn controlled_step(&mut self, step: f64, rest: f64) -> Result<()> {
        let (step, state, verdict) = self.first_good_step(step, rest)?;
        if self.control.tolerance().is_some() {
            self.history.largest_norm = self
                .history
                .largest_norm
                .max(norm(&self.system, self.state()));
        }
        self.accept(step, state)?;
        if verdict == Verdict::AcceptJump {
            self.history.forget_past();
        }
        Ok(())
    }

    fn first_good_step(&self, first: f64, rest: f64) -> Result<(f64, Block<T>, Verdict)> {
        let mut error_test = self.control.tolerance().map(|tolerance| ErrorTest {
            system: &self.system,
            integrator: &*self.integrator,
            history: &self.history,
            tolerance,
            horizon: self.control.rung(rest),
            size_ahead: None,
        });
        let mut judged_attempt = |step: f64| {
            let watched = Watched::new(&self.system);
            let state = self.attempt(&watched, step)?;
            let verdict = match &mut error_test {
                Some(test) => test.judge(step, &state, &watched)?,
                None if self.control.meets_cfl(&self.system, step, &state) => Verdict::Accept,
                None => Verdict::Shorten(0.5),
            };
            Ok((state, verdict))
        };

        let mut step = first;
        loop {
            let (failure, share, least) = match judged_attempt(step) {
                Ok((_, Verdict::Shorten(share))) => (self.too_long(step), share, LEAST_CUT),
                Ok((state, verdict)) => return Ok((step, state, verdict)),
                Err(error @ (Error::Diverged { .. } | Error::NotConverged { .. })) => {
                    (error, 0.5, LEAST_RETRY)
                }
                Err(error) => return Err(error),
            };
            let least = (least * first).max(CLOCK_RESOLUTION * self.time().abs());
            step = self
                .control
                .retry(share * step)
                .filter(|&step| step > least)
                .ok_or(failure)?;
        }
    }

    fn too_long(&self, step: f64) -> Error {
        let problem = format!(
            "even a step of {step:e} is too long at t = {}; loosen the control, or smooth the data",
            self.time()
        );
        Error::parameter("step control", problem)
    }

    fn attempt(&self, system: &dyn System<T>, step: f64) -> Result<Block<T>> {
        let time = self.history.clock().after(step)?.time();
        let state = self.integrator.step(system, &self.history, step)?;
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
