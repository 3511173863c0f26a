//! Loads that are mostly a gradient, such as gravity or the level of an outlet's pressure.
//!
//! A pressure balances them and moves nothing, so a residual that is small beside them says nothing
//! of the velocity. Their pressure is found first and taken out, and the rest is solved for.

use super::{Coefficients, Equations};
use crate::error::Result;
use crate::linalg::Block;

/// A load up to this many times the momentum costs the velocity less than a digit.
const HARMLESS: f64 = 4.0;
/// What the first solve leaves of a gradient stays in the load, so it is as exact as can be.
const FULL_ACCURACY: f64 = 1e-13;

/// The right-hand sides of a stage: the momentum of the past, and the forces.
pub(in crate::flow) struct StageLoad {
    pub(in crate::flow) total: Block,
    /// The norm of each column before any force was added.
    momentum: Vec<f64>,
}

impl StageLoad {
    pub(in crate::flow) fn from_momentum(momentum: Block) -> Self {
        Self {
            momentum: momentum.norms(),
            total: momentum,
        }
    }

    fn is_harmless(&self, load: &Block) -> bool {
        let mut columns = load.norms().into_iter().zip(&self.momentum);
        columns.all(|(norm, momentum)| norm <= HARMLESS * momentum)
    }
}

/// A load as `Bᵀ pressure + rest`, on the free velocities.
pub(in crate::flow) struct BalancedLoad {
    pub(in crate::flow) pressure: Block,
    pub(in crate::flow) rest: Block,
}

impl<const D: usize> Equations<D> {
    /// The load less the gradient of the pressure that it causes without convection.
    pub(in crate::flow) fn balance(
        &self,
        coefficients: Coefficients,
        load: &Block,
        boundary: &Block,
    ) -> Result<BalancedLoad> {
        let problem = self.stokes.get(coefficients)?;
        let [_, pressure] = problem.solve_within(FULL_ACCURACY, load, Some(boundary))?;
        self.balance_by(pressure, load)
    }

    /// The same for a stage; `None` if its forces are too weak to matter.
    pub(super) fn balance_stage(
        &self,
        gamma: f64,
        load: &StageLoad,
        boundary: &Block,
        guessed_pressure: &Block,
    ) -> Result<Option<BalancedLoad>> {
        if load.is_harmless(&load.total) {
            return Ok(None);
        }
        // The pressure of the last steps mostly does, and saves a solve.
        let mut pressure = guessed_pressure.clone();
        pressure.scale(gamma);
        let guessed = self.balance_by(pressure, &load.total)?;
        if load.is_harmless(&guessed.rest) {
            return Ok(Some(guessed));
        }
        let coefficients = self.momentum(1.0, gamma, self.viscosity);
        self.balance(coefficients, &load.total, boundary).map(Some)
    }

    fn balance_by(&self, pressure: Block, load: &Block) -> Result<BalancedLoad> {
        let mut rest = load.clone();
        self.stokes.add_gradient(-1.0, &pressure, &mut rest)?;
        Ok(BalancedLoad {
            rest: self.boundaries.free_part(&rest)?,
            pressure,
        })
    }
}
