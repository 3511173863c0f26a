//! The pressure before and after a stage of pressure correction.

use super::{Model, StepData};
use crate::error::{Error, Result};
use crate::flow::equations::{PressureCorrection, Splitting, Start};
use crate::flow::layout::{MOMENTUM, Solution};
use crate::linalg::Block;
use crate::time::{Stage, StepControl, Stepper, System, TimeIntegrator};
use std::sync::Arc;

/// A step leaves a gradient part in the velocity, of the size of its square. A much shorter step would
/// take that for a large pressure, and a much longer one would extrapolate it. This ratio of lengths is harmless.
const EVEN: f64 = 3.0;

/// A short share of a step.
const SOON: f64 = 1e-6;

/// What a stage's velocity is solved with.
pub(super) struct Prediction {
    old_pressure: Block,
    pub(super) applied: Block,
    /// The velocity to one order more than the stage's guess, from which iterations start.
    pub(super) velocity: Block,
}

impl<const D: usize> Model<D> {
    /// The pressure correction, if there is one and the stage needs velocities without a gradient part.
    pub(super) fn after_uneven_steps(&self, stage: &Stage) -> Option<&PressureCorrection<D>> {
        let correction = self.equations.correction.as_deref();
        correction.filter(|_| stage.unevenness() > EVEN)
    }

    pub(super) fn predict(
        &self,
        correction: &PressureCorrection<D>,
        stage: &Stage,
        data: &StepData<D>,
        base: &Block,
    ) -> Result<Prediction> {
        let equations = &self.equations;
        let (last_time, last) = last_state(stage)?;
        let mut old_pressure = match equations.layout.known_pressure(last)? {
            Some(pressure) => pressure,
            None => match data.first_pressure.get() {
                Some(pressure) => pressure.clone(),
                None => {
                    let pressure = self.first_pressure(data, last_time, last)?;
                    data.first_pressure.get_or_init(|| pressure).clone()
                }
            },
        };
        let paths = data.models.distinct();
        for (path, model) in paths.iter().enumerate() {
            let times = [last_time, stage.time];
            let Some(change) = correction.change_with_data(&model.0.equations, times)? else {
                continue;
            };
            let mut columns = vec![f64::from(paths.len() == 1); base.width()];
            columns[path] = 1.0;
            Solution::add_outer(&change, &columns, &mut old_pressure);
        }

        let first_rate = equations.layout.differential_rows() * base.width();
        let mut velocity = base.clone();
        for (entry, rate) in velocity.iter_mut().zip(&stage.guess[first_rate..]) {
            *entry += stage.gamma * rate;
        }
        Ok(Prediction {
            applied: correction.applied_pressure(equations, stage.gamma, base, &old_pressure)?,
            old_pressure,
            velocity,
        })
    }

    /// The pressure that the equations give a state that no step has led to.
    fn first_pressure(&self, data: &StepData<D>, time: f64, state: &Block) -> Result<Block> {
        let mut solution = self.equations.layout.unpack_solution(state)?;
        for path in 0..solution.width() {
            let equations = &data.models.of_path(path).0.equations;
            let fields = solution.column(path)?;
            let complete =
                |time| Start::at(equations, time).completed(&fields, &[], self.time_scale());
            // A step does not read the data at its start, where it may have a gap, as `sin t / t` has.
            let completed = match complete(time) {
                Err(Error::NonFinite { .. }) => complete(time + SOON * self.time_scale()),
                outcome => outcome,
            };
            solution
                .pressure
                .set_column(path, &completed?.solution.pressure)?;
        }
        Ok(solution.pressure)
    }
}

impl Prediction {
    /// Gives the solution of a stage its corrected pressure.
    pub(super) fn correct<const D: usize>(
        self,
        correction: &PressureCorrection<D>,
        gamma: f64,
        data: &StepData<D>,
        solution: &mut Solution,
    ) -> Result<Splitting> {
        let viscosity = |path| data.models.of_path(path).0.equations.viscosity;
        let viscosities: Vec<f64> = (0..solution.width()).map(viscosity).collect();
        solution.pressure = self.old_pressure;
        let gradient_parts = correction.correct(
            &data.models.common().equations,
            (gamma, &viscosities),
            &solution.fields[MOMENTUM],
            &mut solution.pressure,
        )?;
        Ok(Splitting {
            applied: self.applied,
            gradient_parts,
        })
    }
}

/// Under the midpoint rule the velocity's gradient part would ring for ever, and another integrator does not
/// say which state holds the old pressure.
fn last_state<'a>(stage: &Stage<'a>) -> Result<(f64, &'a Block)> {
    let problem = "pressure correction takes `BackwardEuler`, `Bdf2` and `Bdf3`; use a coupled scheme for the midpoint rule or an integrator of your own";
    let refusal = || Error::parameter("time integrator", problem);
    stage.last_state().ok_or_else(refusal)
}

/// Fails unless pressure correction can take the stages of this integrator.
pub(super) fn require_backward(integrator: &Arc<dyn TimeIntegrator>) -> Result<()> {
    struct Trial;
    impl System for Trial {
        fn solve_stage(&self, stage: &Stage) -> Result<Block> {
            last_state(stage).map(|_| stage.base.clone())
        }
    }
    let start = Block::zeros(1, 1);
    Stepper::new(Trial, integrator.clone(), StepControl::fixed(1.0), start)?.step()
}
