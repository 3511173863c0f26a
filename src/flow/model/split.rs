//! The pressure before and after a stage of pressure correction.

use super::repeats::{Repeats, Sizes};
use super::{Model, StepData};
use crate::error::{Error, Result};
use crate::flow::equations::{GivenPressure, PressureCorrection, Splitting, Start};
use crate::flow::layout::{MOMENTUM, Solution};
use crate::linalg::Block;
use crate::time::{Stage, StepControl, Stepper, System, TimeIntegrator};
use std::sync::Arc;

/// A step leaves a gradient part in the velocity, of the size of its square. A much shorter step would
/// take that for a large pressure, and a much longer one would extrapolate it. This ratio of lengths is harmless.
const EVEN: f64 = 3.0;

/// A short share of a step.
const SOON: f64 = 1e-6;

impl<const D: usize> Model<D> {
    /// The pressure correction, if there is one and the stage needs velocities without a gradient part.
    pub(super) fn after_uneven_steps(&self, stage: &Stage) -> Option<&PressureCorrection<D>> {
        let correction = self.equations.correction.as_deref();
        correction.filter(|_| stage.unevenness() > EVEN)
    }

    /// A stage by pressure correction. Its base comes with the squared norm of each column, and `solve` gives
    /// the fields for a pressure.
    pub(super) fn solve_split(
        &self,
        correction: &PressureCorrection<D>,
        stage: &Stage,
        data: &StepData<D>,
        (base, base_squares): (&Block, &[f64]),
        solve: &mut dyn FnMut(GivenPressure) -> Result<Solution>,
    ) -> Result<(Solution, Splitting)> {
        let equations = &data.models.common().equations;
        let viscosity = |path| data.models.of_path(path).0.equations.viscosity;
        let viscosities: Vec<f64> = (0..base.width()).map(viscosity).collect();
        let (of_base, mut potentials) = self.pressure_of_base(correction, stage, data, base)?;
        let mut old_pressure = self.old_pressure(correction, stage, data)?;
        let mut velocity = self.expected_velocity(stage, base);
        let mut repeats = Repeats::new(base.width());
        loop {
            let mut applied = old_pressure.clone();
            applied.add_scaled(1.0, &of_base)?;
            let mut solution = solve(GivenPressure {
                pressure: &applied,
                velocity: &velocity,
            })?;
            solution.pressure.clone_from(&old_pressure);
            let (potential, parts) = correction.correct(
                equations,
                (stage.gamma, &viscosities),
                &solution.fields[MOMENTUM],
                &mut solution.pressure,
            )?;

            let norms = rough_norms((base, base_squares), &solution.fields[MOMENTUM]);
            let open = repeats.open_paths(parts, &norms, || {
                Ok(Sizes {
                    energies: equations.energies(MOMENTUM, &solution)?,
                    driven: self.speeds_from_pressure(stage.gamma, data, &solution.pressure),
                })
            })?;
            if open.is_empty() {
                potentials.insert(0, Arc::new(potential));
                let splitting = Splitting {
                    applied,
                    unsettled_share: repeats.unsettled_share,
                    potentials,
                };
                return Ok((solution, splitting));
            }
            old_pressure.set_columns(open, &solution.pressure.select(open));
            velocity = solution.fields.swap_remove(MOMENTUM);
        }
    }

    /// `L⁻¹B base / γ`, which takes the gradient part out of the base, and `ψ` of the states that it combines.
    ///
    /// Each potential follows from its state alone, so a resumed run finds the same bits that others have kept.
    fn pressure_of_base(
        &self,
        correction: &PressureCorrection<D>,
        stage: &Stage,
        data: &StepData<D>,
        base: &Block,
    ) -> Result<(Block, Vec<Arc<Block>>)> {
        let equations = &data.models.common().equations;
        let weights = stage.base_weights(data.past);
        let Some(weights) = weights.filter(|_| self.after_uneven_steps(stage).is_none()) else {
            let mut pressure = correction.potential_of(equations, base)?;
            pressure.scale(1.0 / stage.gamma);
            return Ok((pressure, Vec::new()));
        };
        let mut pressure = equations.layout.zero_pressure(base.width());
        let mut potentials = Vec::new();
        for (age, (weight, state)) in weights.iter().zip(data.past).enumerate() {
            let potential = match data.potentials.get(age) {
                Some(known) => known.clone(),
                None => {
                    let velocity = equations.layout.unpack_field(MOMENTUM, state)?;
                    Arc::new(correction.potential_of(equations, &velocity)?)
                }
            };
            pressure.add_scaled(weight / stage.gamma, &potential)?;
            potentials.push(potential);
        }
        Ok((pressure, potentials))
    }

    /// In each column, about the norm of the velocity that the pressure would give if nothing balanced it.
    fn speeds_from_pressure(&self, gamma: f64, data: &StepData<D>, pressure: &Block) -> Vec<f64> {
        let mesh = self.equations.spaces().mesh();
        let highest = |block: &Block, path: usize| {
            let entries = block.iter().skip(path).step_by(block.width());
            mesh.team()
                .greatest(entries.fold(0.0_f64, |high, p| high.max(p.abs())))
        };
        let of_noise = data.noise.and_then(|noise| noise.load.removed.as_ref());
        let of_path = |path| {
            let impulse =
                gamma * highest(pressure, path) + of_noise.map_or(0.0, |xi| highest(xi, path));
            impulse * mesh.measure().sqrt() / mesh.max_diameter()
        };
        (0..pressure.width()).map(of_path).collect()
    }

    /// The pressure of the newest state, with the given pressures of the stage's time.
    fn old_pressure(
        &self,
        correction: &PressureCorrection<D>,
        stage: &Stage,
        data: &StepData<D>,
    ) -> Result<Block> {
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
            let mut columns = vec![f64::from(paths.len() == 1); last.width()];
            columns[path] = 1.0;
            Solution::add_outer(&change, &columns, &mut old_pressure);
        }
        Ok(old_pressure)
    }

    /// The velocity to one order more than the stage's guess, from which iterations start.
    fn expected_velocity(&self, stage: &Stage, base: &Block) -> Block {
        let first_rate = self.equations.layout.differential_rows() * base.width();
        let terms = base.iter().zip(&stage.guess[first_rate..]);
        Block::appended(base.rows(), base.width(), |entries| {
            entries.extend(terms.map(|(base, rate)| base + stage.gamma * rate))
        })
        .shared_as(base.sharing())
    }

    /// The pressure that the equations give a state that no step has led to.
    fn first_pressure(&self, data: &StepData<D>, time: f64, state: &Block) -> Result<Block> {
        let mut solution = self.equations.layout.unpack_solution(state)?;
        for path in 0..solution.width() {
            let equations = &data.models.of_path(path).0.equations;
            let fields = solution.column(path)?;
            let complete = |time| {
                // The step corrects this pressure anyway, so half the digits do.
                let share = equations.settings.tolerance.sqrt();
                let mut start = Start::at(equations, time).within_share(share);
                start.completed(&fields, &[], self.time_scale())
            };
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

/// The L2 norm of each base, less by as much as the velocity's coefficients are smaller.
fn rough_norms((base, base_squares): (&Block, &[f64]), velocity: &Block) -> Vec<f64> {
    let (before, after) = (base.norms(), velocity.norms());
    let norm =
        |path: usize| base_squares[path].abs().sqrt() * (after[path] / before[path]).min(1.0);
    (0..base.width()).map(norm).collect()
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
