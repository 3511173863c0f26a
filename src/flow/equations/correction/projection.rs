//! The exact projection `M u + Bᵀ p = load`, `B u = 0`, from the parts that pressure correction has anyway.
//!
//! Conjugate gradients solve `B M⁻¹ Bᵀ p = B M⁻¹ load`, preconditioned by the Laplacian. Their solves with
//! `M` are rough, so they start afresh from a true residual every few digits.

use super::{PressureCorrection, VelocitySolver};
use crate::error::{Error, Result};
use crate::flow::equations::{Coefficients, Equations};
use crate::flow::layout::MOMENTUM;
use crate::linalg::Block;
use std::borrow::Cow;

/// The gradient part that is left, as a share of the velocity that the load alone would give, over the tolerance.
const ACCURACY: f64 = 1e-2;
/// No less than this is asked for, or of a solve with `M`.
const ROUNDING: f64 = 1e-14;
/// Below this share, a residual that no longer falls is rounding.
const SETTLED: f64 = 1e-10;
/// The accuracy of the solves with `M` in a round, and the reduction that it aims at.
const ROUGH: f64 = 1e-4;
const MAX_ITERATIONS: usize = 2000;

struct Projection<'a, const D: usize> {
    correction: &'a PressureCorrection<D>,
    equations: &'a Equations<D>,
    mass: &'a VelocitySolver<D>,
    /// A velocity that the solution is a change of, if any.
    origin: Option<Block>,
    iterations: usize,
}

impl<const D: usize> PressureCorrection<D> {
    /// `u` and `p` for each load. `boundary` has one column for all, or one for each.
    ///
    /// They meet the tolerance, or else err by less than this `share` of `u`.
    pub(in crate::flow::equations) fn project(
        &self,
        equations: &Equations<D>,
        share: f64,
        loads: &Block,
        boundary: &Block,
    ) -> Result<[Block; 2]> {
        if !loads.is_finite() {
            return Err(Error::non_finite("the load vector"));
        }
        let mass = self.velocity_solver(equations, Coefficients::filter(0.0), &mut 0)?;
        let layout = &equations.layout;
        let mut parts = [
            layout.zero_load(MOMENTUM, loads.width()),
            layout.zero_pressure(loads.width()),
        ];
        for column in 0..loads.width() {
            let mut projection = Projection {
                correction: self,
                equations,
                mass: &mass,
                origin: None,
                iterations: 0,
            };
            let boundary = boundary.column(column.min(boundary.width() - 1))?;
            let solved = projection.solve(share, &loads.column(column)?, Some(&boundary))?;
            for (part, solved) in parts.iter_mut().zip(solved) {
                part.set_column(column, &solved)?;
            }
        }
        Ok(parts)
    }

    /// Takes the gradient part out of each velocity. Its boundary values stay.
    pub(in crate::flow) fn remove_gradient_part(
        &self,
        equations: &Equations<D>,
        velocities: &mut Block,
    ) -> Result<()> {
        let mass = self.velocity_solver(equations, Coefficients::filter(0.0), &mut 0)?;
        for column in 0..velocities.width() {
            let mut projection = Projection {
                correction: self,
                equations,
                mass: &mass,
                origin: Some(velocities.column(column)?),
                iterations: 0,
            };
            let [change, _] = projection.solve(0.0, &Block::zeros(velocities.rows(), 1), None)?;
            velocities.set_column(column, &projection.whole(&change)?)?;
        }
        Ok(())
    }
}

impl<const D: usize> Projection<'_, D> {
    fn whole<'v>(&self, velocity: &'v Block) -> Result<Cow<'v, Block>> {
        let mut whole = Cow::Borrowed(velocity);
        if let Some(origin) = &self.origin {
            whole.to_mut().add_scaled(1.0, origin)?;
        }
        Ok(whole)
    }

    fn norm(&self, velocity: &Block) -> Result<f64> {
        let whole = self.whole(velocity)?;
        Ok(self.correction.mass.apply(&whole)?.dots(&whole)?[0].sqrt())
    }

    fn solve(&mut self, share: f64, load: &Block, boundary: Option<&Block>) -> Result<[Block; 2]> {
        let wanted = (ACCURACY * self.equations.settings.tolerance).max(ROUNDING);
        let accuracy = (0.1 * wanted).max(ROUNDING);
        let mut velocity = self.mass.solve(accuracy, load, boundary, None)?;
        let size = self.norm(&velocity)?;
        let mut pressure = self.equations.layout.zero_pressure(1);
        let mut last = f64::INFINITY;
        loop {
            let target = match share {
                0.0 => wanted * size,
                _ => (wanted * size).max(share * self.norm(&velocity)?),
            };
            let first = self.round(target, &mut velocity, &mut pressure)?;
            if first <= target || first <= SETTLED * size && first > 0.5 * last {
                return Ok([velocity, pressure]);
            }
            if !first.is_finite() {
                return Err(Error::non_finite("the projected velocity"));
            }
            if self.iterations >= MAX_ITERATIONS {
                return Err(Error::NotConverged {
                    method: "the projection of a velocity",
                    iterations: self.iterations,
                    residual: first / size,
                    remedy: "check the mesh for flat cells and the element pair for stability, or take a coupled scheme",
                });
            }
            last = first;
            let mut rest = load.clone();
            self.correction
                .add_gradient(self.equations, -1.0, &pressure, &mut rest)?;
            velocity = self
                .mass
                .solve(accuracy, &rest, boundary, Some(&velocity))?;
        }
    }

    /// Gains some digits, unless the gradient part is within `target`. Gives the norm of that part at its start.
    fn round(&mut self, target: f64, velocity: &mut Block, pressure: &mut Block) -> Result<f64> {
        let correction = self.correction;
        let mut residual = correction.divergence.apply(&*self.whole(velocity)?)?;
        let mut direction = Block::zeros(residual.rows(), 1);
        let mut last_square = f64::INFINITY;
        let mut first = None;
        loop {
            let potential = correction.potential(self.equations, &residual)?;
            let square = potential.dots(&residual)?[0].abs();
            let norm = square.sqrt();
            let first = *first.get_or_insert(norm);
            let is_done = first <= target || norm <= (0.5 * target).max(ROUGH * first);
            if is_done || !norm.is_finite() || self.iterations == MAX_ITERATIONS {
                return Ok(first);
            }
            self.iterations += 1;
            direction.scale(square / last_square);
            direction.add_scaled(1.0, &potential)?;
            last_square = square;

            let mut gradient = Block::zeros(velocity.rows(), 1);
            self.correction
                .add_gradient(self.equations, 1.0, &direction, &mut gradient)?;
            // Later steps are smaller, and need fewer digits.
            let accuracy = (ROUGH * first / norm).min(0.01);
            let response = self.mass.solve(accuracy, &gradient, None, None)?;
            let divergence = correction.divergence.apply(&response)?;
            let step = square / divergence.dots(&direction)?[0];
            if !step.is_finite() {
                return Ok(first);
            }
            pressure.add_scaled(step, &direction)?;
            velocity.add_scaled(-step, &response)?;
            residual.add_scaled(-step, &divergence)?;
        }
    }
}
