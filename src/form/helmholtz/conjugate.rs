//! Conjugate gradients in single precision, preconditioned by the inverses of the cells' mass matrices.
//!
//! With `w` the measure of the cells around each unknown, the preconditioner is
//! `w⁻¹ (Σ |K| M̂⁻¹) w⁻¹`, for the mass matrix `M̂` of the reference cell: each cell answers its share of
//! a load by itself, and the answers are averaged. Times the mass matrix its eigenvalues lie from 1 to
//! about 3, on any mesh and at orders 2 to 4, where the diagonal gives a condition of 17 to 45.

use super::chunks::Chunks;
use super::kernel::CellMatrix;
use super::wiring::{TASK_ROWS, Wiring};
use crate::error::Result;
use crate::linalg::threads::sum_tasks;
use crate::linalg::{Block, SparseMatrix};
use crate::scalar::Real;

/// Sums are taken side by side in so many lanes, so that they vectorise.
const PARTIAL_SUMS: usize = 16;

pub(super) struct Conjugate<'a, const D: usize> {
    pub(super) chunks: &'a Chunks<D>,
    pub(super) wiring: &'a Wiring,
    pub(super) operator: &'a CellMatrix<f32>,
    /// What the operator has besides.
    pub(super) rest: Option<&'a SparseMatrix<f32>>,
    pub(super) preconditioner: &'a CellMatrix<f32>,
    /// `w⁻¹`.
    pub(super) inverse_weights: &'a [f32],
}

pub(super) struct Outcome {
    pub(super) solution: Block<f32>,
    pub(super) iterations: usize,
    /// `‖r / √w‖` for the residual `r`; infinite if the operator is not positive definite.
    pub(super) residual: f64,
}

impl<const D: usize> Conjugate<'_, D> {
    /// Iterates from zero, for the load `w · density`, until the residual is at most `target`.
    pub(super) fn solve(
        &self,
        mut density: Block<f32>,
        target: f64,
        limit: usize,
    ) -> Result<Outcome> {
        let zeros = || Block::zeros(self.inverse_weights.len(), 1);
        let mut outcome = Outcome {
            solution: zeros(),
            iterations: 0,
            residual: f64::INFINITY,
        };
        let mut direction = zeros();
        let mut work = zeros();
        let mut local = vec![0.0; self.chunks.local_rows()];
        let mut last_alignment = f64::INFINITY;
        while outcome.iterations < limit && outcome.residual > target {
            outcome.iterations += 1;
            let alignment = self.product(self.preconditioner, &density, &mut local, &mut work);
            self.turn((alignment / last_alignment) as f32, &work, &mut direction);
            last_alignment = alignment;

            let mut curvature = self.product(self.operator, &direction, &mut local, &mut work);
            if let Some(rest) = self.rest {
                rest.apply_add(1.0, &direction, &mut work)?;
                curvature = f64::from(direction.dots(&work)?[0]);
            }
            if curvature.is_nan() || curvature <= 0.0 {
                outcome.residual = f64::INFINITY;
                break;
            }
            let step = (alignment / curvature) as f32;
            outcome.residual = self.advance(
                step,
                [&direction, &work],
                &mut outcome.solution,
                &mut density,
            );
        }
        Ok(outcome)
    }

    /// Overwrites `y` with `matrix · x`, and gives `x · y`.
    fn product(
        &self,
        matrix: &CellMatrix<f32>,
        x: &[f32],
        local: &mut [f32],
        y: &mut [f32],
    ) -> f64 {
        matrix.apply_in_chunks(self.chunks, self.wiring, x, local);
        let tasks = y.chunks_mut(TASK_ROWS).enumerate();
        sum_tasks(4 * x.len(), tasks, &|(task, y)| {
            self.wiring.collect.apply(task * TASK_ROWS, local, y);
            sum_over(&x[task * TASK_ROWS..][..y.len()], y, |x, y| x * y)
        })
    }

    /// `direction ← w⁻¹ response + inertia · direction`.
    fn turn(&self, inertia: f32, response: &[f32], direction: &mut [f32]) {
        let tasks = direction.chunks_mut(TASK_ROWS).enumerate();
        sum_tasks(3 * response.len(), tasks, &|(task, direction)| {
            let first = task * TASK_ROWS;
            let terms = response[first..].iter().zip(&self.inverse_weights[first..]);
            for (entry, (response, inverse)) in direction.iter_mut().zip(terms) {
                *entry = inertia * *entry + inverse * response;
            }
            0.0
        });
    }

    /// Takes a step along a direction whose `image` is known, and gives the new residual's norm.
    fn advance(
        &self,
        step: f32,
        [direction, image]: [&[f32]; 2],
        solution: &mut [f32],
        density: &mut [f32],
    ) -> f64 {
        let parts = solution
            .chunks_mut(TASK_ROWS)
            .zip(density.chunks_mut(TASK_ROWS));
        let square = sum_tasks(5 * image.len(), parts.enumerate(), &|(
            task,
            (solution, density),
        )| {
            let first = task * TASK_ROWS;
            let inverses = &self.inverse_weights[first..][..density.len()];
            for (entry, direction) in solution.iter_mut().zip(&direction[first..]) {
                *entry += step * direction;
            }
            for ((entry, image), inverse) in density.iter_mut().zip(&image[first..]).zip(inverses) {
                *entry -= step * inverse * image;
            }
            sum_over(density, inverses, |density, inverse| {
                density * density / inverse
            })
        });
        square.sqrt()
    }
}

/// The sum of `term(aᵢ, bᵢ)`.
pub(super) fn sum_over<T: Real>(a: &[T], b: &[f32], term: impl Fn(T, f32) -> T) -> f64 {
    let mut sums = [T::zero(); PARTIAL_SUMS];
    let (a_runs, a_rest) = a.as_chunks::<PARTIAL_SUMS>();
    let (b_runs, b_rest) = b.as_chunks::<PARTIAL_SUMS>();
    for (a, b) in a_runs.iter().zip(b_runs) {
        for lane in 0..PARTIAL_SUMS {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
    sums.into_iter().chain(rest).map(T::as_f64).sum()
}
