//! Paths with viscosities of their own, which share factors.
//!
//! A group of them is solved with the factor of one viscosity `ν̄`, and has `(νⱼ - ν̄) K` among its iterated
//! terms. A wave of eigenvalue `λ` then converges at the rate `|νⱼ - ν̄| / (ν̄ + 1/γλ)`, so what counts is the
//! shifted viscosity `ν + 1/γλ` of the shortest wave. `ν̄` is taken from a ladder through the model's
//! viscosity, so that all the blocks of a study need only a few factors.

use super::{Coefficients, Equations};
use crate::error::Result;
use crate::flow::layout::MOMENTUM;
use crate::linalg::{Block, SparseMatrix};

/// The shifted viscosities of a group differ by at most this factor, which is the condition of its iteration.
const WIDEST_GROUP: f64 = 6.0;
/// The ratio of the shifted viscosities of two neighbouring factors.
const LADDER_RATIO: f64 = 2.0;
/// The largest eigenvalue of the Laplacian along one axis, times the squared spacing of the nodes, for P2.
const SHORTEST_WAVE: f64 = 15.0;

/// The viscosities of a block's columns.
pub(in crate::flow) struct OwnViscosities {
    pub(in crate::flow) each: Vec<f64>,
    /// The least spacing of the velocity's nodes.
    pub(in crate::flow) spacing: f64,
    /// The velocities from which the iteration starts.
    pub(in crate::flow) expected: Block,
}

/// Columns that share a factor.
pub(super) struct Group {
    pub(super) columns: Vec<usize>,
    pub(super) viscosities: GroupViscosities,
}

pub(super) struct GroupViscosities {
    /// `ν̄`.
    pub(super) shared: f64,
    /// Empty if all are `ν̄`, and then so is `expected`.
    pub(super) own: Vec<f64>,
    pub(super) expected: Block,
}

impl OwnViscosities {
    pub(super) fn groups<const D: usize>(
        &self,
        equations: &Equations<D>,
        gamma: f64,
    ) -> Vec<Group> {
        let shift = self.spacing.powi(2) / (gamma * SHORTEST_WAVE * D as f64);
        let shifted = |column: usize| self.each[column] + shift;
        let mut rest: Vec<usize> = (0..self.each.len()).collect();
        rest.sort_by(|&a, &b| self.each[a].total_cmp(&self.each[b]));

        let mut groups = Vec::new();
        while let Some(&first) = rest.first() {
            let least = shifted(first);
            let count = rest.partition_point(|&column| shifted(column) <= WIDEST_GROUP * least);
            let mut columns: Vec<usize> = rest.drain(..count).collect();
            let middle = 0.5 * (least + shifted(columns[count - 1]));
            let anchor = equations.viscosity + shift;
            let factor = LADDER_RATIO.powf((middle / anchor).log(LADDER_RATIO).round());
            let shared = (factor * equations.viscosity + (factor - 1.0) * shift).max(0.0);
            columns.sort_unstable();
            let own = columns.iter().map(|&column| self.each[column]).collect();
            let expected = self.expected.select(&columns);
            groups.push(Group {
                columns,
                viscosities: GroupViscosities {
                    shared,
                    own,
                    expected,
                },
            });
        }
        groups
    }
}

impl GroupViscosities {
    pub(super) fn all(shared: f64) -> Self {
        Self {
            shared,
            own: Vec::new(),
            expected: Block::zeros(0, 1),
        }
    }

    pub(super) fn of_column(&self, column: usize) -> f64 {
        self.own.get(column).copied().unwrap_or(self.shared)
    }

    /// Adds `factor · (νⱼ - ν̄) K velocities` to the loads.
    pub(super) fn add_excess<const D: usize>(
        &self,
        equations: &Equations<D>,
        factor: f64,
        velocities: &Block,
        loads: &mut Block,
    ) -> Result<()> {
        if self.own.is_empty() {
            return Ok(());
        }
        let excess = |own: &f64| factor * (own - self.shared);
        let factors: Vec<f64> = self.own.iter().map(excess).collect();
        loads.add_scaled_columns(&factors, &equations.unit_viscosity()?.apply(velocities)?);
        Ok(())
    }

    /// For each column, what the shared factor's answer must be multiplied by to be that of its own
    /// viscosity, if that answer has the wavelength of the error in `expected`, as the `first` iterate shows it.
    pub(super) fn relaxation<const D: usize>(
        &self,
        equations: &Equations<D>,
        gamma: f64,
        first: &Block,
    ) -> Result<Vec<f64>> {
        let mut change = first.clone();
        change.add_scaled(-1.0, &self.expected)?;
        let masses = equations.mass_times(MOMENTUM, &change)?.dots(&change)?;
        let stiffnesses = equations.unit_viscosity()?.apply(&change)?.dots(&change)?;
        let ratio = |column: usize| {
            let damping = (gamma * stiffnesses[column] / masses[column]).max(0.0);
            let ratio = (1.0 + self.shared * damping) / (1.0 + self.own[column] * damping);
            if ratio.is_normal() { ratio } else { 1.0 }
        };
        Ok((0..self.own.len()).map(ratio).collect())
    }
}

impl<const D: usize> Equations<D> {
    /// `K`: the viscous term at `ν = 1`.
    fn unit_viscosity(&self) -> Result<&SparseMatrix> {
        let stokes = &self.stokes;
        if let Some(matrix) = stokes.unit_viscosity.get() {
            return Ok(matrix);
        }
        let matrix = stokes.matrix_without_springs(Coefficients {
            mass: 0.0,
            form: Some(self.settings.viscous_form),
            ..Coefficients::filter(1.0)
        })?;
        Ok(stokes.unit_viscosity.get_or_init(|| matrix))
    }
}
