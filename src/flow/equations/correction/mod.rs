//! Pressure correction: a stage finds the velocity with the old pressure, and then corrects the pressure.
//!
//! This is the rotational form of Guermond, Minev and Shen (Comput. Methods Appl. Mech. Eng. 195, 2006).
//! The stored velocity `ũ` meets the boundary conditions. Its projection `ũ - ∇ψ`, with `L ψ = B ũ` for the
//! pressure's Laplacian `L`, is the one that is stepped:
//!
//! ```text
//! (M + γA) ũ + γN + Bᵀ(γ p_old + L⁻¹B base) = M base + γf
//! p = p_old + L⁻¹B ũ / γ + c M_p⁻¹ B ũ
//! ```
//!
//! As `ψ` follows from `ũ`, a state holds just what it holds under the coupled schemes.

mod divergence;
mod laplacian;
mod projection;
mod velocity;

pub(super) use velocity::VelocitySolver;

use super::{Coefficients, Equations, StokesOperators, Viscous};
use crate::error::Result;
use crate::flow::boundary::Condition;
use crate::flow::recent::Recent;
use crate::flow::settings::Settings;
use crate::form::{BilinearForm, Helmholtz, HelmholtzOperator, Mass};
use crate::linalg::{ApproximateInverse, Block, noise, polynomial_inverse};
use crate::space::{LinearProblem, ScalarSpace};
use divergence::DivergenceOperator;
use laplacian::{Laplacian, OpenPoints};
use std::sync::Arc;

/// The error of the inverse mass matrix in the rotational term, which is itself of the size of the scheme's error.
const ROTATIONAL_ERROR: f64 = 0.05;
/// The share of the rotational term that is stable with an open boundary, in 2D and 3D (Guermond, Minev and
/// Shen, SIAM J. Numer. Anal. 43, 2005).
const OPEN_SHARE: f64 = 0.5;

pub(in crate::flow) struct PressureCorrection<const D: usize> {
    laplacian: LinearProblem<D>,
    open_points: OpenPoints<D>,
    /// On the pressure's free unknowns, before its mean is fixed.
    inverse_mass: ApproximateInverse,
    divergence: DivergenceOperator<D>,
    pub(super) mass: HelmholtzOperator<D>,
    velocity_solvers: Recent<Coefficients, VelocitySolver<D>>,
}

/// What the pressure has done in a stage.
#[derive(Clone)]
pub(in crate::flow) struct Splitting {
    /// The pressure that the velocity was solved with.
    pub(in crate::flow) applied: Block,
    /// The share of the velocity that is a gradient, if repeating the stage has not made that small.
    pub(in crate::flow) unsettled_share: Option<f64>,
    /// `ψ` of the stage's velocity, and then of the states that it has followed, as far as they are known.
    pub(in crate::flow) potentials: Vec<Arc<Block>>,
}

impl<const D: usize> PressureCorrection<D> {
    pub(super) fn new(settings: &Settings<D>, stokes: &StokesOperators<D>) -> Result<Self> {
        let boundaries = &*stokes.boundaries;
        let velocity = boundaries.spaces.velocity();
        let pressure = boundaries.spaces.pressure();
        let Laplacian {
            matrix,
            open_points,
        } = Laplacian::new(boundaries)?;
        let floating = &boundaries.floating_pressure;
        let pressure_mass = floating.reduce(&Mass.on(pressure).matrix()?, floating)?;
        Ok(Self {
            laplacian: LinearProblem::new(&matrix, &boundaries.pressure, &*settings.solver)?,
            open_points,
            inverse_mass: polynomial_inverse(
                pressure_mass,
                floating.restrict(&rough_load(pressure))?,
                ROTATIONAL_ERROR,
            )?,
            divergence: DivergenceOperator::new(stokes)?,
            mass: HelmholtzOperator::new(velocity, Helmholtz::new(1.0, 0.0))?,
            velocity_solvers: Recent::new(velocity),
        })
    }

    /// Adds `factor · Bᵀ pressure` to the loads.
    pub(super) fn add_gradient(
        &self,
        equations: &Equations<D>,
        factor: f64,
        pressure: &Block,
        loads: &mut Block,
    ) -> Result<()> {
        self.divergence
            .add_transposed(&equations.stokes, factor, pressure, loads)
    }

    /// `L⁻¹ load`. A potential is small beside its velocity, and its errors do not add up, so half the digits do.
    fn potential(&self, equations: &Equations<D>, load: &Block) -> Result<Block> {
        let accuracy = 0.1 * equations.settings.tolerance.sqrt();
        self.laplacian.solve_within(accuracy, load, None)
    }

    /// `ψ = L⁻¹B velocity`.
    pub(in crate::flow) fn potential_of(
        &self,
        equations: &Equations<D>,
        velocity: &Block,
    ) -> Result<Block> {
        self.potential(equations, &self.divergence.apply(velocity)?)
    }

    /// Turns the old pressure into the new one, and gives `ψ` and `‖∇ψ‖`. Each column has a viscosity.
    pub(in crate::flow) fn correct(
        &self,
        equations: &Equations<D>,
        (gamma, viscosities): (f64, &[f64]),
        velocity: &Block,
        pressure: &mut Block,
    ) -> Result<(Block, Vec<f64>)> {
        let boundaries = &equations.boundaries;
        let settings = &equations.settings;
        let divergence = self.divergence.apply(velocity)?;
        let potential = self.potential(equations, &divergence)?;
        pressure.add_scaled(1.0 / gamma, &potential)?;

        let load = boundaries.floating_pressure.restrict(&divergence)?;
        let mut free = Block::zeros(load.rows(), load.width());
        (self.inverse_mass)(&load, &mut free)?;
        let has_open_boundary = boundaries.has(Condition::is_open);
        let mut share = if has_open_boundary { OPEN_SHARE } else { 1.0 };
        if settings.viscous_form == Viscous::Symmetric {
            share *= 2.0;
        }
        let weight = |viscosity: &f64| share * viscosity + settings.grad_div;
        let weights: Vec<f64> = viscosities.iter().map(weight).collect();
        pressure.add_scaled_columns(&weights, &boundaries.floating_pressure.expand(&free)?);
        boundaries.pressure.remove_mean(pressure)?;

        let squares = potential.dots(&divergence)?;
        let norms = squares.into_iter().map(|square| square.abs().sqrt());
        Ok((potential, norms.collect()))
    }

    /// The harmonic pressure that follows the data of the open boundaries from one time to another, if that changes.
    ///
    /// With it in the old pressure, a level that changes in time moves nothing.
    pub(in crate::flow) fn change_with_data(
        &self,
        equations: &Equations<D>,
        times: [f64; 2],
    ) -> Result<Option<Block>> {
        let Some(load) = self.open_points.load_of_change(equations, times)? else {
            return Ok(None);
        };
        let at_rest = Block::zeros(load.rows(), 1);
        Ok(Some(self.laplacian.solve_own_block(&load, &at_rest)?.0))
    }
}

/// A vector with a part in every mode. Each cell adds to it by its own number, so it is the same in any parts.
fn rough_load<const D: usize>(space: &ScalarSpace<D>) -> Block {
    let mesh = space.mesh();
    let mut load = Block::zeros(space.dof_count(), 1);
    for cell in 0..mesh.cell_count() {
        let nodes = space.cell_nodes(cell);
        for (place, &node) in (mesh.cell_number(cell) * nodes.len()..).zip(nodes) {
            load[node] += 0.1 + noise(place);
        }
    }
    load.summed_over(space.sharing())
}
