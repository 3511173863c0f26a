//! Approximate inverses of the linearised equations, from a load on the free velocities to a correction.

use super::split::Split;
use super::transport::Linearisation;
use super::{Coefficients, Equations, Solution};
use crate::error::Result;
use crate::flow::boundary::Boundaries;
use crate::linalg::{Block, LinearSystem, PreparedSolver, SparseMatrix};

pub(super) enum Preconditioner<'a, const D: usize> {
    /// The constant factors.
    Split(Split<'a, D>),
    /// The whole linearised system, with the unknowns `V`, `U`, `p` and `p̃`.
    Coupled(Box<dyn PreparedSolver>),
}

impl<'a, const D: usize> Preconditioner<'a, D> {
    pub(super) fn split(equations: &'a Equations<D>, coefficients: Coefficients) -> Result<Self> {
        Ok(Self::Split(equations.split(coefficients)?))
    }

    pub(super) fn coupled(
        equations: &Equations<D>,
        coefficients: Coefficients,
        weight: f64,
        about: &Linearisation,
    ) -> Result<Self> {
        let (
            stokes,
            Boundaries {
                velocity, pressure, ..
            },
        ) = (&equations.stokes, &*equations.boundaries);
        let (n, m) = (velocity.free_count(), pressure.free_count());
        let fields = if equations.is_filtered() { 2 } else { 1 };
        let filtered = (fields - 1) * n;

        let [on_filtered, on_unfiltered] = equations.transport.matrices(about)?;
        let mut terms = vec![(0, 0, 1.0, stokes.matrix(coefficients)?)];
        terms.extend(
            on_filtered
                .into_iter()
                .map(|matrix| (0, filtered, weight, matrix)),
        );
        terms.extend(
            on_unfiltered
                .into_iter()
                .map(|matrix| (0, 0, weight, matrix)),
        );
        if let Some(filter) = &equations.filter {
            terms.extend([
                (n, 0, -1.0, stokes.matrix(Coefficients::filter(0.0))?),
                (n, n, 1.0, stokes.matrix(filter.coefficients)?),
            ]);
        }
        for (_, _, _, matrix) in &mut terms {
            *matrix = velocity.reduce(matrix, velocity)?;
        }
        let blocks: Vec<_> = terms
            .iter()
            .map(|(row, column, factor, matrix)| (*row, *column, *factor, matrix))
            .collect();
        let a = SparseMatrix::from_blocks(fields * n, fields * n, &blocks)?;
        let divergence = pressure.reduce(&stokes.divergence()?, velocity)?;
        let b = SparseMatrix::from_blocks(
            fields * m,
            fields * n,
            &[(0, 0, 1.0, &divergence), (m, n, 1.0, &divergence)][..fields],
        )?;
        drop(terms);
        Ok(Self::Coupled(
            stokes
                .solver_for(coefficients)?
                .prepare(LinearSystem::saddle_point(&a, &b)?)?,
        ))
    }

    /// A correction that is divergence-free, zero on walls, and filtered, to about `accuracy`.
    pub(super) fn correct(
        &self,
        equations: &Equations<D>,
        accuracy: f64,
        load: &Block,
    ) -> Result<Solution> {
        let Boundaries {
            velocity, pressure, ..
        } = &*equations.boundaries;
        let (n, m) = (velocity.free_count(), pressure.free_count());
        match self {
            Self::Split(split) => split.solve(accuracy, &equations.boundaries.spread(load)?, None),
            Self::Coupled(solver) => {
                let fields = if equations.is_filtered() { 2 } else { 1 };
                let mut free = Block::zeros(fields * (n + m), 1);
                solver.solve_within(
                    accuracy,
                    &Block::stack(&[load, &Block::zeros(free.rows() - n, 1)])?,
                    &mut free,
                )?;
                Ok(Solution {
                    unfiltered: velocity.expand(&free.sub_rows(0, n)?)?,
                    filtered: equations
                        .is_filtered()
                        .then(|| velocity.expand(&free.sub_rows(n, n)?))
                        .transpose()?,
                    pressure: pressure.expand(&free.sub_rows(fields * n, m)?)?,
                })
            }
        }
    }
}
