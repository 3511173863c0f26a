//! A state that no step has led to: fields that meet the constraints, and the pressure that goes with them.

use super::constant::FULL_ACCURACY;
use super::multipliers::Responses;
use super::{Coefficients, Equations};
use crate::error::Result;
use crate::flow::layout::{MOMENTUM, Snapshot, Solution};
use crate::flow::term::{FlowKind, Operands, Role};
use crate::linalg::Block;
use crate::space::{LinearProblem, SaddlePointProblem};
use std::sync::Arc;

/// Boundary data is differentiated over this share of a time step. The errors of truncation and of
/// rounding are then both near 1e-9, for data that the steps resolve.
const DIFFERENCE_STEP: f64 = 1.0 / 8192.0;

/// The difference step shrinks until the data's slope changes by less than this share over it.
const LARGEST_BEND: f64 = 1e-4;
/// The share of boundary values that is rounding.
const ROUNDING: f64 = 1e-13;
/// The least difference step, as a share of the time.
const LEAST_SHARE_OF_TIME: f64 = 1e-10;

/// Solves with the mass matrix. Most runs need that only at the start, so it is not kept.
pub(in crate::flow) struct Start<'a, const D: usize> {
    equations: &'a Equations<D>,
    time: f64,
    projection: Option<Arc<SaddlePointProblem<D>>>,
    /// The share of its result by which an iterated projection may err, beyond the tolerance.
    allowed_share: f64,
}

impl<'a, const D: usize> Start<'a, D> {
    pub(in crate::flow) fn at(equations: &'a Equations<D>, time: f64) -> Self {
        Self {
            equations,
            time,
            projection: equations.stokes.find(Coefficients::filter(0.0)),
            allowed_share: 0.0,
        }
    }

    /// Lets an iterated projection err by this share of its result.
    pub(in crate::flow) fn within_share(self, allowed_share: f64) -> Self {
        Self {
            allowed_share,
            ..self
        }
    }

    /// The same, but it keeps its factor for the next one.
    pub(in crate::flow) fn recurring(equations: &'a Equations<D>, time: f64) -> Result<Self> {
        if equations.correction.is_none() {
            equations.stokes.get(Coefficients::filter(0.0))?;
        }
        Ok(Self::at(equations, time))
    }

    /// `V = U - α² Δ_h U`, `U = Π_h velocity` and the carrier, as far as the model has them, with these boundary values.
    pub(in crate::flow) fn velocities(
        &mut self,
        velocity: &Block,
        boundary: &Block,
    ) -> Result<Vec<Block>> {
        let equations = self.equations;
        let momentum = equations.mass_times(MOMENTUM, velocity)?;
        let targets = equations.targets(self.time)?;
        let velocity = self
            .constrained(&momentum, boundary, &targets, false)?
            .fields
            .remove(0);
        let Some(filter) = &equations.filter else {
            return Ok(vec![velocity]);
        };
        let load = filter
            .coefficients
            .on(equations.spaces().velocity())
            .apply(&velocity)?;
        let [unfiltered, _] = self.project(&load, boundary)?;
        let mut fields = vec![unfiltered, velocity];
        if filter.depth() > 1
            && let Some(filter) = equations.ready_filter(&mut 0)?
        {
            fields.extend(filter.deconvolve(&mut [], FULL_ACCURACY, &fields[1], Some(boundary))?);
        }
        Ok(fields)
    }

    /// The fields with their rates and pressure, from `M ∂V/∂t + Bᵀ p = force - A V - N` and
    /// `B ∂V/∂t = 0`. There are `forces` for all equations or none. The boundary data should
    /// change little in the time `step`.
    pub(in crate::flow) fn completed(
        &mut self,
        state: &Solution,
        forces: &[Block],
        step: f64,
    ) -> Result<Snapshot> {
        let equations = self.equations;
        let mut loads = equations
            .products(&equations.operator(0.0, 1.0))
            .apply(state)?;
        loads.iter_mut().for_each(|load| load.scale(-1.0));
        let terms = equations.terms.at(self.time, self.time, |entry| {
            entry.piece.counts_in(FlowKind::Unsteady)
                && !entry.is_factored
                && entry.multiplier.is_none()
                // It tests a residual, which these very rates make small.
                && entry.piece.role != Role::Upwinding
        });
        terms.add(-1.0, Operands::all(state), &mut loads)?;
        for (load, force) in loads.iter_mut().zip(forces) {
            load.add_scaled(1.0, force)?;
        }

        // So near the start, a net flux may be rounding alone. The first step looks for a real one.
        let boundaries = &equations.boundaries;
        let own = &equations.own_boundary_data.velocity;
        let velocities = |time: f64| {
            Ok(boundaries.balanced(boundaries.velocity.boundary_values_with(time, own)?))
        };
        let boundary = self.rate_of(&velocities, step)?;
        let targets = self.rate_of(&|time| equations.targets(time), step)?;
        let mut momentum = self.constrained(&loads[MOMENTUM], &boundary, &targets, true)?;
        let mut rates = vec![momentum.fields.swap_remove(0)];
        for (equation, scalar) in (1..).zip(equations.scalars.iter()) {
            let boundary = self.rate_of(&|time| equations.boundary_values(equation, time), step)?;
            let problem = LinearProblem::new(
                &scalar.mass,
                &scalar.constraints,
                &*equations.settings.solver,
            )?;
            rates.push(problem.solve_own_block(&loads[equation], &boundary)?.0);
        }
        Ok(Snapshot {
            time: self.time,
            solution: Solution {
                fields: state.fields.clone(),
                ..momentum
            },
            rates,
        })
    }

    /// The slope of data just after this time, by differences of second order.
    fn rate_of(&self, values: &dyn Fn(f64) -> Result<Block>, step: f64) -> Result<Block> {
        // The data may jump at this very time.
        let instant = (DIFFERENCE_STEP * step * 1e-20).max(f64::EPSILON * self.time.abs());
        let least = (1e6 * instant).max(LEAST_SHARE_OF_TIME * self.time.abs());
        let start = self.time + instant;
        let initial = values(start)?;
        let mut delta = (DIFFERENCE_STEP * step).max(least);
        loop {
            // A step that the time can take without rounding.
            delta = (start + delta) - start;
            let first = values(start + delta)?;
            let second = values(start + 2.0 * delta)?;
            let rows = first.rows();
            let mut rate = Block::from_fn(rows, 1, |i, _| {
                2.0 * (first[i] - initial[i]) - 0.5 * (second[i] - initial[i])
            })
            .shared_as(first.sharing());
            let bend = Block::from_fn(rows, 1, |i, _| second[i] - 2.0 * first[i] + initial[i])
                .shared_as(first.sharing());
            let is_straight =
                bend.norms()[0] <= LARGEST_BEND * rate.norms()[0] + ROUNDING * first.norms()[0];
            if is_straight || delta < 8.0 * least {
                rate.scale(1.0 / delta);
                return Ok(rate);
            }
            delta /= 8.0;
        }
    }

    /// [`project`](Self::project), with the forces that meet the targets. These hold for the result,
    /// or if it `is_unfiltered` for its filter.
    fn constrained(
        &mut self,
        load: &Block,
        boundary: &Block,
        targets: &Block,
        is_unfiltered: bool,
    ) -> Result<Solution> {
        let equations = self.equations;
        let multipliers = &equations.terms.multipliers;
        let filter = match is_unfiltered && !multipliers.is_empty() {
            true => equations.ready_filter(&mut 0)?,
            false => None,
        };
        let mut solve = |load: &Block, boundary: &Block| -> Result<Solution> {
            let [velocity, pressure] = self.project(load, boundary)?;
            let mut solution = equations.layout.solution_of(vec![velocity]);
            solution.pressure = pressure;
            if let Some(filter) = &filter {
                let filtered = filter.apply(FULL_ACCURACY, &solution.fields[0], Some(boundary))?;
                solution.fields.push(filtered);
            }
            Ok(solution)
        };
        let mut solution = solve(load, boundary)?;
        if !multipliers.is_empty() {
            let at_rest = Block::zeros(load.rows(), 1);
            let responses = Responses::new(multipliers, solution.fields.len() - 1, |multiplier| {
                let response = solve(&multiplier.force, &at_rest)?;
                equations.require_motion(multiplier, &response.pressure)?;
                Ok(response)
            })?;
            responses.enforce(multipliers, Some(targets), &mut solution)?;
        }
        Ok(solution)
    }

    /// The `u` and `p` with `M u + Bᵀ p = load` and `B u = 0`.
    fn project(&mut self, load: &Block, boundary: &Block) -> Result<[Block; 2]> {
        let equations = self.equations;
        if load.is_zero() && boundary.is_zero() {
            return Ok([load.clone(), equations.layout.zero_pressure(load.width())]);
        }
        if let Some(correction) = &equations.correction {
            // The test for a force that moves nothing needs all digits.
            let has_multipliers = !equations.terms.multipliers.is_empty();
            let share = if has_multipliers {
                0.0
            } else {
                self.allowed_share
            };
            return correction.project(equations, share, load, boundary);
        }
        let projection = match &mut self.projection {
            Some(projection) => projection,
            empty => empty.insert(Arc::new(
                equations.stokes.prepare(Coefficients::filter(0.0))?,
            )),
        };
        Ok(projection.solve_own_block(load, boundary)?.0)
    }
}
