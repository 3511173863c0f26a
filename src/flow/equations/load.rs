//! Loads that are mostly a gradient, such as gravity or the level of an outlet's pressure.
//!
//! A pressure balances them and moves nothing, so a residual that is small beside them says nothing
//! of the velocity. Their pressure is found first and taken out, and the rest is solved for.

use super::Equations;
use super::constant::FULL_ACCURACY;
use crate::error::Result;
use crate::flow::layout::MOMENTUM;
use crate::linalg::Block;
use crate::space::SaddlePointProblem;

/// A load up to this many times the momentum costs the velocity less than a digit.
const HARMLESS: f64 = 4.0;

/// The right-hand sides of a stage: what the past gives, and the forces.
#[derive(Clone)]
pub(in crate::flow) struct StageLoad {
    /// One for each equation.
    pub(in crate::flow) total: Vec<Block>,
    /// The norm of the momentum in each column, before any force was added.
    momentum: Vec<f64>,
}

impl StageLoad {
    pub(in crate::flow) fn from_past(past: Vec<Block>) -> Self {
        Self {
            momentum: past[MOMENTUM].norms(),
            total: past,
        }
    }

    pub(super) fn select(&self, columns: &[usize]) -> Self {
        Self {
            total: self.total.iter().map(|load| load.select(columns)).collect(),
            momentum: columns
                .iter()
                .map(|&column| self.momentum[column])
                .collect(),
        }
    }

    fn is_harmless(&self, norms: &[f64]) -> bool {
        let mut columns = norms.iter().zip(&self.momentum);
        columns.all(|(&norm, momentum)| norm <= HARMLESS * momentum)
    }
}

/// A load as `Bᵀ pressure + rest`, on the free velocities.
pub(super) struct BalancedLoad {
    pub(super) pressure: Block,
    pub(super) rest: Block,
}

impl<const D: usize> Equations<D> {
    /// The load less the gradient of the pressure that it causes in a constant problem.
    pub(super) fn balance(
        &self,
        problem: &SaddlePointProblem<D>,
        load: &Block,
        boundary: &Block,
    ) -> Result<BalancedLoad> {
        // What this solve leaves of a gradient stays in the load.
        let [_, pressure] = problem.solve_within(FULL_ACCURACY, load, Some(boundary))?;
        self.balance_by(pressure, load)
    }

    /// The same for a stage, whose momentum load has these `norms`; `None` if its forces are too weak to matter.
    pub(super) fn balance_stage(
        &self,
        problem: &SaddlePointProblem<D>,
        (load, norms): (&StageLoad, &[f64]),
        boundary: &Block,
        guessed_pressure: impl FnOnce() -> Block,
    ) -> Result<Option<BalancedLoad>> {
        if load.is_harmless(norms) {
            return Ok(None);
        }
        // The pressure of the last steps mostly does, and saves a solve.
        let guessed = self.balance_by(guessed_pressure(), &load.total[MOMENTUM])?;
        if load.is_harmless(&guessed.rest.norms()) {
            return Ok(Some(guessed));
        }
        self.balance(problem, &load.total[MOMENTUM], boundary)
            .map(Some)
    }

    /// The load of a stage whose pressure is given, less that.
    pub(super) fn balance_given(
        &self,
        pressure: Block,
        load: &mut StageLoad,
    ) -> Result<BalancedLoad> {
        let mut rest = std::mem::replace(&mut load.total[MOMENTUM], Block::zeros(0, 1));
        match &self.correction {
            Some(correction) => correction.add_gradient(self, -1.0, &pressure, &mut rest)?,
            None => self.stokes.add_gradient(-1.0, &pressure, &mut rest)?,
        }
        if !load.is_harmless(&rest.norms()) {
            rest = self.boundaries.free_part(&rest)?;
        }
        Ok(BalancedLoad { pressure, rest })
    }

    pub(super) fn balance_by(&self, pressure: Block, load: &Block) -> Result<BalancedLoad> {
        let mut rest = load.clone();
        self.stokes.add_gradient(-1.0, &pressure, &mut rest)?;
        Ok(BalancedLoad {
            rest: self.boundaries.free_part(&rest)?,
            pressure,
        })
    }
}
