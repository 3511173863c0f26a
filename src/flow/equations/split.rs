//! The pair of constant solves behind every step: momentum, then the filter.

use super::{Coefficients, Equations, Solution};
use crate::error::Result;
use crate::form::{BilinearForm, Stiffness};
use crate::linalg::{Block, SparseMatrix};
use crate::space::{SaddlePointProblem, VectorSpace};
use std::sync::Arc;

pub(super) struct Filter {
    pub(super) coefficients: Coefficients,
    /// About `α² λ_max(M⁻¹K)`: the most by which the filter changes a velocity, relatively.
    strength: f64,
    /// `-α²K` for one component, if the filter is weak.
    stiffness: Option<SparseMatrix>,
}

impl Filter {
    pub(super) fn new<const D: usize>(space: &VectorSpace<D>, alpha: f64) -> Result<Self> {
        let mesh = space.mesh();
        let height = |cell| {
            mesh.cell_measure(cell) * (1..=D).product::<usize>() as f64
                / mesh.cell_diameter(cell).powi(D as i32 - 1)
        };
        let least_height = (0..mesh.cell_count())
            .map(height)
            .fold(f64::INFINITY, f64::min);
        let strength = (4 * D * space.degree().pow(3)) as f64 * (alpha / least_height).powi(2);
        let weak = || {
            SparseMatrix::sum(&[(
                -alpha * alpha,
                &Stiffness.on(&space.with_value::<f64>()).matrix()?,
            )])
        };
        Ok(Self {
            coefficients: Coefficients::filter(alpha),
            strength,
            stiffness: (strength < 1.0).then(weak).transpose()?,
        })
    }
}

/// The equations without convection, ready to solve.
pub(super) struct Split<'a, const D: usize> {
    equations: &'a Equations<D>,
    momentum: Arc<SaddlePointProblem<D>>,
    filter: Option<(&'a Filter, Arc<SaddlePointProblem<D>>)>,
}

impl<const D: usize> Equations<D> {
    pub(super) fn split(&self, momentum: Coefficients) -> Result<Split<'_, D>> {
        let filter = self
            .filter
            .as_ref()
            .map(|filter| {
                self.stokes
                    .get(filter.coefficients)
                    .map(|problem| (filter, problem))
            })
            .transpose()?;
        Ok(Split {
            equations: self,
            momentum: self.stokes.get(momentum)?,
            filter,
        })
    }
}

impl<const D: usize> Split<'_, D> {
    /// The solutions for these loads, with zero boundary values if none are given.
    pub(super) fn solve(
        &self,
        accuracy: f64,
        loads: &Block,
        boundary: Option<&Block>,
    ) -> Result<Solution> {
        let [unfiltered, pressure] = self.momentum.solve_within(accuracy, loads, boundary)?;
        let Some((filter, problem)) = &self.filter else {
            return Ok(Solution {
                unfiltered,
                filtered: None,
                pressure,
            });
        };
        let filtered = match &filter.stiffness {
            Some(stiffness) => {
                // `U - V` is small, so fewer of its digits are needed, or none.
                let (load, mut filtered) = (
                    stiffness.apply_to_components(D, &unfiltered)?,
                    unfiltered.clone(),
                );
                let shares = load
                    .norms()
                    .into_iter()
                    .zip(self.equations.mass_times(&unfiltered)?.norms())
                    .map(|(part, whole)| (part / whole).min(filter.strength));
                let share = shares.fold(0.0, f64::max);
                if share > accuracy {
                    filtered.add_scaled(
                        1.0,
                        &problem.solve_within((accuracy / share).min(0.1), &load, None)?[0],
                    )?;
                }
                filtered
            }
            None => {
                let [filtered, _] = problem.solve_within(
                    accuracy,
                    &self.equations.mass_times(&unfiltered)?,
                    boundary,
                )?;
                filtered
            }
        };
        Ok(Solution {
            unfiltered,
            filtered: Some(filtered),
            pressure,
        })
    }
}
