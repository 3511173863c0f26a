use super::{FlowState, NavierStokes};
use crate::error::{Error, Result};
use crate::flow::saved::{NAVIER_STOKES, PHYSICAL_PRESSURE};
use crate::opaque::opaque_debug;
use crate::time::{Clock, History, Progress, Stepper};
use std::path::Path;

/// A run of a [`NavierStokes`] model. A step that fails leaves it at its last good state.
pub struct FlowRun<const D: usize>(Stepper<NavierStokes<D>>);

impl<const D: usize> NavierStokes<D> {
    /// A run from the initial velocity at `t = 0`.
    #[inline(never)]
    pub fn start(&self) -> Result<FlowRun<D>> {
        self.run(|| {
            History::new(
                Clock::starting_at(0.0)?,
                vec![self.initial_block()?],
                Vec::new(),
            )
        })
    }

    /// The run that [`FlowRun::save`] stored. It goes on as the unbroken one would, bit for bit.
    ///
    /// A file from another mesh or model is refused. Closures cannot be compared: give the same ones.
    /// The step control, integrator and treatment may change.
    pub fn resume(&self, path: impl AsRef<Path>) -> Result<FlowRun<D>> {
        self.run(|| {
            let equations = &self.0.equations;
            let checkpoint = equations.load_checkpoint(path.as_ref(), NAVIER_STOKES)?;
            let steps = checkpoint.numbers("steps")?.to_vec();
            let velocities = self.state_rows() - self.spaces().pressure().dof_count();
            let states = (0..=steps.len())
                .map(|age| {
                    equations.stored_pressures(&checkpoint, &format!("state {age}"), velocities)
                })
                .collect::<Result<_>>()?;
            let clock = Clock::from_numbers(checkpoint.numbers("clock")?)?;
            let mut history = History::new(clock, states, steps)?;
            if checkpoint.contains("largest norm") {
                history.largest_norm = checkpoint.number("largest norm")?;
            }
            Ok(history)
        })
    }

    fn run(&self, history: impl FnOnce() -> Result<History>) -> Result<FlowRun<D>> {
        let control = self.0.control.ok_or_else(|| {
            Error::parameter(
                "time step",
                "none was given; call `time_step` or `step_control`",
            )
        })?;
        Stepper::resume(self.clone(), self.0.integrator.clone(), control, history()?).map(FlowRun)
    }
}

impl<const D: usize> FlowRun<D> {
    /// The present time.
    pub fn time(&self) -> f64 {
        self.0.time()
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.0.history().clock().steps()
    }

    /// The present flow.
    pub fn state(&self) -> Result<FlowState<D>> {
        self.0.system().state_from(self.time(), self.0.state())
    }

    /// Takes one step of the model's size, or of the size that its control chooses.
    pub fn step(&mut self) -> Result<()> {
        self.0.step()
    }

    /// Takes one step of this size.
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        self.0.step_by(step)
    }

    /// Steps to the time `end`, and calls an observer after each step, which may stop the run.
    pub fn run_until(
        &mut self,
        end: f64,
        mut observer: impl FnMut(&Self) -> Result<Progress>,
    ) -> Result<()> {
        while self.0.step_toward(end)? && observer(self)? == Progress::Continue {}
        Ok(())
    }

    /// Stores the run for [`NavierStokes::resume`] and [`SavedRun`](crate::flow::SavedRun). If that fails, an older file stays whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (history, mut checkpoint) = (
            self.0.history(),
            self.0.system().0.equations.new_checkpoint(NAVIER_STOKES),
        );
        checkpoint
            .put_numbers("clock", &history.clock().to_numbers())
            .put_numbers("steps", history.steps())
            .put_numbers("largest norm", &[history.largest_norm]);
        for (age, state) in history.states().iter().enumerate() {
            checkpoint.put_block(&format!("state {age}"), state);
        }
        let state = self.state()?;
        checkpoint.put_block("V", state.unfiltered_velocity().coefficients());
        if self.0.system().0.equations.is_filtered() {
            checkpoint.put_block("U", state.velocity().coefficients());
        }
        // Data that gives no pressure at the start must not keep the run from being saved.
        if let Ok(pressure) = state.pressure() {
            checkpoint.put_block(PHYSICAL_PRESSURE, pressure.coefficients());
        }
        checkpoint.save(path)
    }
}

opaque_debug!([const D: usize] FlowRun<D>);
