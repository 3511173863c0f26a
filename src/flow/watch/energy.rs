//! Energy that the data cannot have supplied.
//!
//! Without data a flow only loses energy. So in a step its gain is at most the work of forces, noise and
//! boundaries, and what flows in; dissipation is left out, which makes the bound safe. The energy is
//! followed closely, but that work is only summed once it has risen, to see whether it explains the rise.

use crate::error::{Error, Result};
use crate::flow::boundary::Condition;
use crate::flow::layout::{MOMENTUM, Snapshot, Solution};
use crate::flow::model::Model;
use crate::flow::results::{Balance, Origin, StepRecord};
use crate::flow::term::FlowKind;
use crate::form::trilinear_flux;
use crate::linalg::Block;
use crate::scalar::Vector;
use crate::space::Jet;

/// The rise after which a step is examined, unless the last one examined was explained.
const SMALL_RISE: f64 = 0.005;
/// The rise after which it is then.
const LARGE_RISE: f64 = 0.1;
/// The work at the stages is only a quadrature of that in the step, so it counts this many times.
const MARGIN: f64 = 2.0;
/// Multistep methods go on gaining after a force has ended. So its work is forgotten at this rate a step.
const MEMORY: f64 = 0.7;
/// The share of its greatest possible work that a load may do by rounding, as gravity does at rest.
const ROUNDING: f64 = 1e-8;

/// A field was at rest if it had below this share of the energy that it has.
const REST: f64 = 1e-12;
/// What fluid brings in by an open boundary counts as supplied up to this many times the work of the
/// data. More than that feeds on itself.
const DRAWN_IN: f64 = 10.0;

/// The energy of one field of one path.
#[derive(Clone, Copy)]
pub(super) struct EnergyWatch {
    /// The most that it has had, less its excess. Near rest, any error would be large beside the energy itself.
    peak: f64,
    /// The level from which a rise is measured. Under a filter, moving walls can make it negative.
    level: f64,
    /// The part of the energy that is not explained.
    excess: f64,
    /// The most that the data has lately supplied in a step.
    supply: f64,
    /// The rise after which a step is next examined.
    rise: f64,
}

/// What one step did to the energy.
pub(super) struct Examined {
    gain: f64,
    supply: f64,
}

impl EnergyWatch {
    /// An excess counts against `least` at least.
    pub(super) fn new(energy: f64, least: f64) -> Self {
        Self::from_numbers([energy.abs().max(least), energy, 0.0, 0.0, SMALL_RISE])
    }

    pub(super) fn from_numbers([peak, level, excess, supply, rise]: [f64; 5]) -> Self {
        Self {
            peak,
            level,
            excess,
            supply,
            rise,
        }
    }

    pub(super) fn to_numbers(self) -> [f64; 5] {
        [self.peak, self.level, self.excess, self.supply, self.rise]
    }

    /// The excess over the most that has been explained.
    pub(super) fn excess_ratio(&self) -> f64 {
        self.excess / self.peak.max(f64::MIN_POSITIVE)
    }

    /// Whether the last rise was not explained, so that every step counts.
    pub(super) fn is_suspect(&self) -> bool {
        self.excess > 0.0
    }

    /// Notes a step, in which noise has done this work.
    pub(super) fn pass_step(&mut self, noise_work: f64) {
        self.supply = (MEMORY * self.supply).max(MARGIN * noise_work);
        self.level += MARGIN * noise_work.max(0.0);
    }

    /// Takes the energy after the step that was last noted.
    pub(super) fn follow(
        &mut self,
        energy: f64,
        examine: impl FnOnce(bool) -> Result<Examined>,
    ) -> Result<()> {
        self.excess = (self.excess - (self.level - energy).max(0.0)).max(0.0);
        self.level = self.level.min(energy);
        if energy - self.level > self.rise * self.level.abs() {
            self.account_for_rise(energy, &examine(self.level.abs() <= REST * energy)?);
        }
        self.peak = self.peak.max(self.level.abs() - self.excess);
        Ok(())
    }

    fn account_for_rise(&mut self, energy: f64, step: &Examined) {
        self.supply = self.supply.max(step.supply);
        let share = if step.gain > self.supply {
            1.0 - self.supply / step.gain
        } else {
            0.0
        };
        // The step speaks for those before it only if they were few.
        let covered = step.gain + SMALL_RISE * self.level.abs();
        self.excess += share * (energy - self.level).min(covered);
        self.level = energy;
        self.rise = if share > 0.0 { SMALL_RISE } else { LARGE_RISE };
    }
}

/// The field whose product with an equation's own is the energy that its convection keeps.
pub(super) fn partner<const D: usize>(model: &Model<D>, equation: usize) -> usize {
    let equations = &model.equations;
    if equation == MOMENTUM && equations.terms.kinetic_share(FlowKind::Unsteady) != 0.0 {
        equations.layout.carrier()
    } else {
        equations.layout.own_field(equation)
    }
}

/// The watched energy of each path. That of a scalar is measured from a zero for each.
pub(super) fn energies<const D: usize>(
    model: &Model<D>,
    equation: usize,
    zeros: &[f64],
    block: &Solution,
) -> Result<Vec<f64>> {
    let equations = &model.equations;
    if equation == MOMENTUM {
        return equations.energies(partner(model, equation), block);
    }
    let values = &block.fields[equations.layout.own_field(equation)];
    let width = values.width();
    let deviations = Block::from_fn(values.rows(), width, |i, j| {
        values[i * width + j] - zeros[j]
    })
    .shared_as(values.sharing());
    let squares = equations
        .mass_times(equation, &deviations)?
        .dots(&deviations)?;
    Ok(squares.into_iter().map(|square| 0.5 * square).collect())
}

/// The work of the noise on each path in a step.
pub(super) fn noise_work<const D: usize>(
    model: &Model<D>,
    equation: usize,
    zeros: &[f64],
    record: &StepRecord,
) -> Result<Vec<f64>> {
    let mut work = vec![0.0; zeros.len()];
    let (Some(noise), Some(stage)) = (&record.noise, record.stages.last()) else {
        return Ok(work);
    };
    let values = &stage.result.solution.fields[partner(model, equation)];
    for part in noise.parts_of(equation) {
        for (path, product) in part.impulse.dots(values)?.into_iter().enumerate() {
            work[path] += product;
        }
        if equation != MOMENTUM {
            for (path, total) in part.impulse.column_sums().into_iter().enumerate() {
                work[path] -= zeros[path] * total;
            }
        }
    }
    Ok(work)
}

/// The gain of one path in a step that led to `now`, and the most that the data can have given it.
/// A field that starts from rest has no ripples yet that an explicit term could amplify.
pub(super) fn examine<const D: usize>(
    model: &Model<D>,
    equation: usize,
    (zero, is_from_rest): (f64, bool),
    record: &StepRecord,
    now: &Snapshot,
) -> Result<Examined> {
    let mut examined = Examined {
        gain: 0.0,
        supply: 0.0,
    };
    for stage in &record.stages {
        // Every term reads the solution, so that what an explicit one adds by its lag is not excused.
        let balance = Balance {
            model,
            equation,
            partner: partner(model, equation),
            zero,
            state: &stage.result,
            stage: is_from_rest.then_some(stage),
            step_start: record.before.time,
            noise: record.noise.as_deref(),
            kind: FlowKind::Unsteady,
        };
        examined.gain = balance.gain(&record.before.solution, &now.solution)?;
        let powers = match balance.powers() {
            Ok((_, powers)) => powers,
            // An explicit term may end where the step has not read it. That is for the next step to say.
            Err(Error::NonFinite { .. }) => {
                return Ok(Examined {
                    gain: 0.0,
                    supply: 0.0,
                });
            }
            Err(error) => return Err(error),
        };
        let mut of_data = 0.0;
        let mut supply = 0.0;
        for power in powers {
            supply += ROUNDING * power.bound;
            match power.origin {
                Origin::Convection => {}
                Origin::Data => of_data += power.value,
                Origin::Other => supply += power.value.max(0.0),
            }
        }
        let influx = |test: fn(&Condition<D>) -> bool| influx(&balance, test);
        let drawn_in = influx(Condition::is_open)?;
        supply +=
            of_data.max(0.0) + influx(|condition| matches!(condition, Condition::Velocity(_)))?;
        supply += if equation == MOMENTUM {
            drawn_in.min(DRAWN_IN * of_data.max(0.0))
        } else {
            drawn_in
        };
        examined.supply = examined.supply.max(MARGIN * record.step * supply);
    }
    Ok(examined)
}

/// The energy that the flow carries in, by the boundaries whose condition passes `test`.
fn influx<const D: usize>(balance: &Balance<D>, test: fn(&Condition<D>) -> bool) -> Result<f64> {
    let equations = &balance.model.equations;
    let inlets = equations.boundaries.facets(test);
    if !equations.boundaries.has(test) {
        return Ok(0.0);
    }
    let velocity = equations.spaces().velocity();
    let inward = |w: Jet<D, Vector<D>>, normal| 0.5 * (-w.value.dot(normal)).max(0.0);
    let solution = &balance.state.solution;
    let carrier = &solution.fields[equations.layout.carrier()];
    let partner = balance.test_function(solution);
    let own = if balance.equation == MOMENTUM {
        &solution.fields[0]
    } else {
        &partner
    };
    let load = match equations.scalar(balance.equation) {
        Some(scalar) => trilinear_flux(velocity, scalar.space(), scalar.space(), |w, u, at| {
            Jet::from_value(u.value * inward(w, at.normal))
        }),
        None => trilinear_flux(velocity, velocity, velocity, |w, u, at| {
            Jet::from_value(u.value * inward(w, at.normal))
        }),
    };
    let load = load.over_facets(&inlets).apply(carrier, own)?;
    Ok(load.dots(&partner)?[0].max(0.0))
}
