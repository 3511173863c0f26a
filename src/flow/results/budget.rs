//! The energy budget: each term of an equation, as it was solved, tested with the solution.

use super::{FlowState, StepRecord};
use crate::error::{Error, Result};
use crate::flow::equations::{Coefficients, Start};
use crate::flow::layout::{MOMENTUM, Snapshot, Solution};
use crate::flow::model::{Model, SolvedStage};
use crate::flow::stochastic::NoiseLoad;
use crate::flow::term::{Entry, FlowKind, Operands};
use crate::linalg::Block;

const BOUNDARY: &str = "boundary velocity";

/// Where the [energy](FlowState::energy) of a flow comes from, and where it goes.
///
/// Each power is computed by itself, and they sum to `rate` to the tolerance of the solver.
///
/// | Name | Power |
/// |---|---|
/// | `viscosity`, `grad-div` | Their dissipation |
/// | `convection`, `backflow` | What is carried in, less what is carried out, and any error of the form |
/// | `forcing`, `traction`, `boundary pressure`, `buoyancy`, an added term's name | Their work |
/// | `noise`, or a noise term's name | `(g ΔW, U) / k`, which holds the Itô correction |
/// | `boundary velocity` | The work of inflows and moving walls |
/// | `pressure correction` | Under that scheme, the work of the pressure on what is left of the divergence |
/// | `time scheme` | What the integrator adds: `-‖uⁿ⁺¹ - uⁿ‖² / 2k` for backward Euler, and nothing for the midpoint rule |
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EnergyBudget {
    /// The change of the energy in the last step, over its length. For a flow that no step has
    /// just led to, it is `(∂V/∂t, U)`.
    pub rate: f64,
    /// The names of the terms that the model has, and the energy that each gives in a unit of time.
    pub terms: Vec<(String, f64)>,
}

impl EnergyBudget {
    /// The power of the terms of this name, if the model has any.
    pub fn power(&self, name: &str) -> Option<f64> {
        self.terms
            .iter()
            .find(|term| term.0 == name)
            .map(|term| term.1)
    }

    /// `rate` less the sum of the powers.
    pub fn imbalance(&self) -> f64 {
        self.rate - self.terms.iter().map(|term| term.1).sum::<f64>()
    }

    fn add(&mut self, name: &str, power: f64) {
        match self.terms.iter_mut().find(|term| term.0 == name) {
            Some(term) => term.1 += power,
            None => self.terms.push((name.to_owned(), power)),
        }
    }
}

/// One equation at a state of one path, tested with one of its fields.
pub(in crate::flow) struct Balance<'a, const D: usize> {
    pub(in crate::flow) model: &'a Model<D>,
    pub(in crate::flow) equation: usize,
    /// The field that it is tested with.
    pub(in crate::flow) partner: usize,
    /// The constant that is taken from it, so that the zero of a scalar does not matter.
    pub(in crate::flow) zero: f64,
    pub(in crate::flow) state: &'a Snapshot,
    /// The stage that gave the state. Without it every term reads the state.
    pub(in crate::flow) stage: Option<&'a SolvedStage>,
    pub(in crate::flow) step_start: f64,
    pub(in crate::flow) noise: Option<&'a NoiseLoad>,
    pub(in crate::flow) kind: FlowKind,
}

/// The power of one part of an equation.
pub(in crate::flow) struct Power<'a> {
    pub(in crate::flow) name: &'a str,
    pub(in crate::flow) value: f64,
    /// The most that a load of its size could give.
    pub(in crate::flow) bound: f64,
    pub(in crate::flow) origin: Origin,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::flow) enum Origin {
    Convection,
    /// Given loads and boundary values. A pressure level moves work from one of these to another.
    Data,
    Other,
}

impl<'a, const D: usize> Balance<'a, D> {
    /// `(rate, partner)`, and the powers that sum to it.
    pub(in crate::flow) fn powers(&self) -> Result<(f64, Vec<Power<'a>>)> {
        let equations = &self.model.equations;
        let solution = &self.state.solution;
        let test = &self.test_function(solution);
        let mut residual = equations.mass_times(self.equation, &self.state.rates[self.equation])?;
        let rate = residual.dots(test)?[0];
        let mut powers = Vec::new();
        self.for_each_part(&mut |name, origin, part| {
            powers.push(Power {
                name,
                value: -part.dots(test)?[0],
                bound: part.norms()[0] * test.norms()[0],
                origin,
            });
            residual.add_scaled(1.0, &part)
        })?;

        if self.equation == MOMENTUM {
            let splitting = self.stage.and_then(|stage| stage.splitting.as_ref());
            let pressure = splitting.map_or(&solution.pressure, |splitting| &splitting.applied);
            let mut gradient = equations.layout.zero_load(MOMENTUM, 1);
            equations
                .stokes
                .add_gradient(1.0, pressure, &mut gradient)?;
            residual.add_scaled(1.0, &gradient)?;
            // On a divergence-free velocity the pressure does no work but at the boundary.
            if equations.correction.is_some() && self.kind == FlowKind::Unsteady {
                powers.push(Power {
                    name: "pressure correction",
                    value: -gradient.dots(test)?[0],
                    bound: gradient.norms()[0] * test.norms()[0],
                    origin: Origin::Data,
                });
            }
        }
        if let Some(given) = self.given_values(test) {
            powers.push(Power {
                name: BOUNDARY,
                value: residual.dots(&given)?[0],
                bound: residual.norms()[0] * given.norms()[0],
                origin: Origin::Data,
            });
        }
        Ok((rate, powers))
    }

    /// The partner, less its zero.
    pub(in crate::flow) fn test_function(&self, solution: &Solution) -> Block {
        let partner = &solution.fields[self.partner];
        Block::from_fn(partner.rows(), 1, |i, _| partner[i] - self.zero)
            .shared_as(partner.sharing())
    }

    /// Shows each part of the left-hand side but the rate and the pressure.
    fn for_each_part(
        &self,
        visit: &mut dyn FnMut(&'a str, Origin, Block) -> Result<()>,
    ) -> Result<()> {
        let equations = &self.model.equations;
        let solution = &self.state.solution;
        let mut diffusion = equations.operator(0.0, 1.0);
        let grad_div = std::mem::take(&mut diffusion.momentum.grad_div);
        diffusion.momentum.constant = 0.0;
        diffusion
            .scalars
            .iter_mut()
            .for_each(|weights| weights.constant = 0.0);
        visit(
            "viscosity",
            Origin::Other,
            equations
                .products(&diffusion)
                .apply_to(self.equation, solution)?,
        )?;
        if self.equation == MOMENTUM && grad_div > 0.0 {
            let coefficients = Coefficients {
                mass: 0.0,
                grad_div,
                ..Coefficients::filter(0.0)
            };
            visit(
                "grad-div",
                Origin::Other,
                coefficients
                    .on(equations.spaces().velocity())
                    .apply(&solution.fields[0])?,
            )?;
        }

        let is_present =
            |entry: &Entry<D>| entry.equation == self.equation && entry.piece.counts_in(self.kind);

        let operands = Operands {
            unknown: solution,
            guess: self.stage.map(|stage| &stage.guess.solution),
        };
        let terms = equations
            .terms
            .at(self.state.time, self.step_start, is_present)
            .with_rates(&self.state.rates);
        for term in terms.iter() {
            let entry: &'a Entry<D> = term.entry;
            let mut part = equations.layout.zero_load(self.equation, 1);
            match self.stage {
                Some(stage) if self.model.is_traced(entry) => part = self.traced(stage)?,
                _ => term.add(1.0, operands, &mut part)?,
            }
            let origin = match entry.piece.role.is_convective() {
                true => Origin::Convection,
                false if entry.is_given_load() => Origin::Data,
                false => Origin::Other,
            };
            visit(&entry.name, origin, part)?;
        }
        if let Some(noise) = self.noise {
            for part in noise.parts_of(self.equation) {
                let mut force = part.impulse.clone();
                force.scale(-1.0 / noise.step);
                visit(&part.label.name, Origin::Other, force)?;
            }
        }
        Ok(())
    }

    /// The convection along characteristics, `(u - u∘X, v) / γ` for the stage's base `u`.
    fn traced(&self, stage: &SolvedStage) -> Result<Block> {
        let equations = &self.model.equations;
        let mut base =
            self.state.solution.fields[equations.layout.own_field(self.equation)].clone();
        base.add_scaled(-stage.gamma, &self.state.rates[self.equation])?;
        let mut part = equations.mass_times(self.equation, &base)?;
        part.add_scaled(
            -1.0,
            &self
                .model
                .carried(self.equation, &base, &stage.guess.solution, stage.gamma)?,
        )?;
        part.scale(1.0 / stage.gamma);
        Ok(part)
    }

    /// The values at the nodes where they are given, unless all of those are zero by their condition.
    fn given_values(&self, values: &Block) -> Option<Block> {
        let equations = &self.model.equations;
        let velocity = &equations.boundaries.velocity;
        let (is_homogeneous, is_given): (bool, &dyn Fn(usize) -> bool) =
            match equations.scalar(self.equation) {
                Some(scalar) => (scalar.constraints.is_homogeneous(), &|row| {
                    scalar.constraints.is_fixed(row)
                }),
                None => (velocity.is_homogeneous(), &|row| velocity.is_fixed(row / D)),
            };
        let given = |row, _| if is_given(row) { values[row] } else { 0.0 };
        (!is_homogeneous)
            .then(|| Block::from_fn(values.rows(), 1, given).shared_as(values.sharing()))
    }

    /// `(after - before, the mean of the partner)`: the change of the energy, but for what the filter's boundary values add.
    pub(in crate::flow) fn gain(&self, before: &Solution, after: &Solution) -> Result<f64> {
        let equations = &self.model.equations;
        let own = equations.layout.own_field(self.equation);
        let mut change = after.fields[own].clone();
        change.add_scaled(-1.0, &before.fields[own])?;
        let change = equations.mass_times(self.equation, &change)?;
        Ok(0.5
            * (change.dots(&self.test_function(before))?[0]
                + change.dots(&self.test_function(after))?[0]))
    }
}

impl<const D: usize> FlowState<D> {
    /// The energy budget of the last step. For a steady flow, or a run that has just been started,
    /// resumed or set, it is that of this instant. That does not close at the unprojected start of characteristics.
    #[inline(never)]
    pub fn energy_budget(&self) -> Result<EnergyBudget> {
        let model = &*self.model.0;
        let last = self
            .last_step
            .as_ref()
            .and_then(|record| Some((record, record.stages.last()?)));
        let completed;
        let state = match last {
            Some((_, stage)) => &stage.result,
            // Rates that a file holds come from a step, whose lagged terms are gone.
            None if self.kind == FlowKind::Unsteady => {
                let mut start = Start::at(&model.equations, self.time());
                completed = start.completed(&self.now.solution, &[], model.time_scale())?;
                &completed
            }
            None => &*self.now,
        };
        let balance = Balance {
            model,
            equation: MOMENTUM,
            partner: model.equations.layout.velocity(),
            zero: 0.0,
            state,
            stage: last.map(|(_, stage)| stage),
            step_start: last.map_or(state.time, |(record, _)| record.before.time),
            noise: last.and_then(|(record, _)| record.noise.as_deref()),
            kind: self.kind,
        };
        let (rate, powers) = balance.powers()?;
        let mut budget = EnergyBudget {
            rate,
            terms: Vec::new(),
        };
        for power in powers {
            budget.add(power.name, power.value);
        }
        if let Some((record, _)) = last {
            self.extend_to_step(&balance, record, &mut budget)?;
        }
        Ok(budget)
    }

    /// From the budget of a stage to that of its step.
    fn extend_to_step(
        &self,
        balance: &Balance<D>,
        record: &StepRecord,
        budget: &mut EnergyBudget,
    ) -> Result<()> {
        let equations = self.equations();
        let [before, after] = [&record.before.solution, &self.now.solution];
        let mut rate = balance.gain(before, after)? / record.step;
        let of_scheme = rate - budget.rate;
        if balance.partner != 0 && budget.power(BOUNDARY).is_some() {
            // With boundary values the filter is not symmetric: they work on it too.
            let product = |v: &Solution, u: &Solution| {
                Ok::<_, Error>(
                    equations
                        .mass_times(MOMENTUM, &v.fields[0])?
                        .dots(&u.fields[balance.partner])?[0],
                )
            };
            let on_filter = 0.5 * (product(before, after)? - product(after, before)?) / record.step;
            budget.add(BOUNDARY, on_filter);
            rate += on_filter;
        }
        budget.add("time scheme", of_scheme);
        budget.rate = rate;
        Ok(())
    }
}
