//! The state at `t = 0`: a velocity that meets the constraints, and the pressure that goes with it.

use super::{Coefficients, Equations, Lag, Solution};
use crate::error::Result;
use crate::linalg::Block;
use crate::space::SaddlePointProblem;

/// Boundary data is differentiated over this share of a time step. The errors of truncation and of
/// rounding are then both near 1e-9, for data that the steps resolve.
const DIFFERENCE_STEP: f64 = 1.0 / 8192.0;

/// The difference step shrinks until the data's slope changes by less than this share over it.
const LARGEST_BEND: f64 = 1e-4;
/// The share of boundary values that is rounding.
const ROUNDING: f64 = 1e-13;

/// Solves with the mass matrix. Most runs need that only at the start, so it is not kept.
pub(in crate::flow) struct Start<'a, const D: usize> {
    equations: &'a Equations<D>,
    projection: Option<SaddlePointProblem<D>>,
}

impl<'a, const D: usize> Start<'a, D> {
    pub(in crate::flow) fn new(equations: &'a Equations<D>) -> Self {
        Self {
            equations,
            projection: None,
        }
    }

    /// `U = Π_h velocity` and `V = U - α² Δ_h U`, with the boundary values of `t = 0` and no pressure.
    pub(in crate::flow) fn state(&mut self, velocity: &Block) -> Result<Solution> {
        let equations = self.equations;
        let boundary = equations.boundaries.values(0.0)?;
        let [velocity, _] = self.project(&equations.mass_times(velocity)?, &boundary)?;
        let pressure = Block::zeros(equations.spaces().pressure().dof_count(), 1);
        if !equations.is_filtered() {
            return Ok(Solution {
                unfiltered: velocity,
                filtered: None,
                pressure,
            });
        }
        let filter = Coefficients::filter(equations.settings.alpha);
        let load = filter.on(equations.spaces().velocity()).apply(&velocity)?;
        let [unfiltered, _] = self.project(&load, &boundary)?;
        Ok(Solution {
            unfiltered,
            filtered: Some(velocity),
            pressure,
        })
    }

    /// `∂V/∂t` and the pressure of a state, from `M ∂V/∂t + Bᵀ p = forces - A V - N(U, V)` and
    /// `B ∂V/∂t = 0`. The boundary data should change little in the time `step`.
    pub(in crate::flow) fn rate_and_pressure(
        &mut self,
        state: &Solution,
        mut forces: Block,
        step: f64,
    ) -> Result<[Block; 2]> {
        let equations = self.equations;
        let viscous = equations.momentum(0.0, 1.0, equations.viscosity);
        for term in equations.stokes.terms(viscous) {
            term.apply_add(-1.0, &state.unfiltered, &mut forces)?;
        }
        equations
            .transport
            .add(-1.0, Lag::Neither, state, &mut forces)?;
        self.project(&forces, &self.boundary_rate(DIFFERENCE_STEP * step)?)
    }

    /// `∂g/∂t` just after the start, by differences of second order over `delta` or less.
    fn boundary_rate(&self, mut delta: f64) -> Result<Block> {
        let boundaries = &self.equations.boundaries;
        // So near the start, a net flux may be rounding alone. The first step looks for a real one.
        let values = |time: f64| {
            boundaries
                .velocity
                .boundary_values(time)
                .map(|values| boundaries.balanced(values))
        };
        // The data may jump at the start.
        let instant = delta * 1e-20;
        let initial = values(instant)?;
        loop {
            let first = values(delta)?;
            let second = values(2.0 * delta)?;
            let rows = first.rows();
            let mut rate = Block::from_fn(rows, 1, |i, _| {
                2.0 * (first[i] - initial[i]) - 0.5 * (second[i] - initial[i])
            });
            let bend = Block::from_fn(rows, 1, |i, _| second[i] - 2.0 * first[i] + initial[i]);
            let is_straight =
                bend.norms()[0] <= LARGEST_BEND * rate.norms()[0] + ROUNDING * first.norms()[0];
            if is_straight || delta < 1e6 * instant {
                rate.scale(1.0 / delta);
                return Ok(rate);
            }
            delta /= 8.0;
        }
    }

    /// The `u` and `p` with `M u + Bᵀ p = load` and `B u = 0`.
    fn project(&mut self, load: &Block, boundary: &Block) -> Result<[Block; 2]> {
        let equations = self.equations;
        if load
            .iter()
            .chain(boundary.iter())
            .all(|&entry| entry == 0.0)
        {
            let pressure = Block::zeros(equations.spaces().pressure().dof_count(), 1);
            return Ok([boundary.clone(), pressure]);
        }
        let projection = match &mut self.projection {
            Some(projection) => projection,
            empty => empty.insert(equations.stokes.prepare(Coefficients::filter(0.0))?),
        };
        Ok(projection.solve_block(load, boundary)?.0)
    }
}
