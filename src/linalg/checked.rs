//! What all solvers share: input checks, refinement against the true residual, and `f32` blocks.

use super::{Block, PreparedSolver, SolveReport};
use crate::error::{Error, Result, require_non_negative};
use crate::scalar::Real;
use std::any::Any;

const MAX_REFINEMENTS: usize = 12;
/// A residual above this is a failure, even where rounding explains it.
const LARGEST_RESIDUAL: f64 = 1e-2;

/// A way to apply a matrix and, roughly, its inverse. All blocks have the right shape.
pub(super) trait Method: Send + Sync {
    /// `y ← y - A x`.
    fn subtract_product(&self, x: &Block, y: &mut Block) -> Result<()>;

    /// Overwrites `x` with `A⁻¹ rhs`, aiming at the relative `accuracy`. Returns the Krylov
    /// iterations that it took.
    fn attempt(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> Result<usize>;

    /// The same, but only if the accuracy is assured without a residual. Returns whether it was.
    fn shortcut(&self, _accuracy: f64, _rhs: &Block, _x: &mut Block) -> bool {
        false
    }
}

/// A method whose results are measured, and refined to a tolerance or to the limit of rounding.
pub(super) struct Checked {
    method: Box<dyn Method>,
    scales: Vec<f64>,
    inverse_scales: Vec<f64>,
    tolerance: f64,
}

impl Checked {
    pub(super) fn new(method: Box<dyn Method>, scales: Vec<f64>, tolerance: f64) -> Self {
        Self {
            method,
            inverse_scales: scales.iter().map(|scale| scale.recip()).collect(),
            scales,
            tolerance,
        }
    }

    /// `rhs - A x`, and its size in each column relative to `sizes`.
    fn residual(&self, rhs: &Block, sizes: &[f64], x: &Block) -> Result<(Block, Vec<f64>)> {
        let mut residual = rhs.clone();
        self.method.subtract_product(x, &mut residual)?;
        let norms = residual.weighted_norms(&self.scales);
        let ratios = norms
            .iter()
            .zip(sizes)
            .map(|(norm, size)| norm / size.max(f64::MIN_POSITIVE))
            .collect();
        Ok((residual, ratios))
    }

    /// Solves to `tolerance` in every column whose right-hand side is finite.
    fn refine(&self, tolerance: f64, rhs: &Block, x: &mut Block) -> Result<SolveReport> {
        let sizes = rhs.weighted_norms(&self.scales);
        // Near the subnormal numbers a residual has no digits left to measure.
        let columns: Vec<_> = (0..sizes.len())
            .filter(|&j| sizes[j].is_finite() && sizes[j] > 1e-280)
            .collect();
        let mut iterations = self.method.attempt(tolerance, rhs, x)?;
        let (mut previous, mut round) = (f64::INFINITY, 0);
        loop {
            let (residual, ratios) = self.residual(rhs, &sizes, x)?;
            let lengths = x.weighted_norms(&self.inverse_scales);
            let reachable =
                |j: usize| tolerance.max(4.0 * f64::EPSILON * (1.0 + lengths[j] / sizes[j]));
            let excess = largest(columns.iter().map(|&j| ratios[j] / reachable(j)));
            let worst = largest(columns.iter().map(|&j| ratios[j]));
            if excess > 1.0 && excess < 0.5 * previous && round < MAX_REFINEMENTS {
                let mut correction = Block::zeros(x.rows(), x.width());
                iterations += self
                    .method
                    .attempt(0.5 / excess, &residual, &mut correction)?
                    .max(1);
                x.add_scaled(1.0, &correction)?;
                (previous, round) = (excess, round + 1);
            } else if excess <= 1.0 && worst > LARGEST_RESIDUAL.max(tolerance) {
                return Err(Error::Singular {
                    cause: format!("rounding leaves a residual of {worst:.1e}"),
                });
            } else if excess <= 1.0 || (excess <= 16.0 && worst <= LARGEST_RESIDUAL) {
                return Ok(SolveReport::new(worst, iterations));
            } else {
                let remedy = "check that the system is not singular, or try Lu";
                return Err(Error::NotConverged {
                    method: "the linear solver",
                    iterations,
                    residual: worst,
                    remedy,
                });
            }
        }
    }

    /// Runs `solve` on blocks in double precision, with `x` in the shape of `rhs`.
    fn widened<T: Real, R>(
        &self,
        rhs: &Block<T>,
        x: &mut Block<T>,
        solve: impl FnOnce(&Block, &mut Block) -> Result<R>,
    ) -> Result<R> {
        rhs.require_shape(self.scales.len(), rhs.width())?;
        x.require_shape(rhs.rows(), rhs.width())?;
        if let (Some(rhs), Some(x)) = (
            (rhs as &dyn Any).downcast_ref(),
            (x as &mut dyn Any).downcast_mut(),
        ) {
            return solve(rhs, x);
        }
        let mut wide = Block::zeros(rhs.rows(), rhs.width());
        let outcome = solve(&rhs.converted(), &mut wide)?;
        *x = wide.converted();
        Ok(outcome)
    }
}

/// The maximum, or NaN if there is one.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| {
        if value > most || value.is_nan() {
            value
        } else {
            most
        }
    })
}

impl<T: Real> PreparedSolver<T> for Checked {
    fn solve(&self, rhs: &Block<T>, x: &mut Block<T>) -> Result<SolveReport> {
        if !rhs.is_finite() {
            return Err(Error::non_finite("the right-hand side"));
        }
        let tolerance = self.tolerance.max(T::epsilon().as_f64() / 1024.0);
        let mut report = self.widened(rhs, x, |rhs, x| self.refine(tolerance, rhs, x))?;
        if !x.is_finite() {
            return Err(Error::non_finite("the solution"));
        }
        if size_of::<T>() < size_of::<f64>() {
            // Rounding the solution has changed its residual.
            let rhs = rhs.converted();
            let (_, ratios) =
                self.residual(&rhs, &rhs.weighted_norms(&self.scales), &x.converted())?;
            report.residual = largest(ratios.into_iter());
        }
        Ok(report)
    }

    fn solve_within(&self, accuracy: f64, rhs: &Block<T>, x: &mut Block<T>) -> Result<()> {
        let accuracy = require_non_negative("accuracy", accuracy)?
            .min(0.1)
            .max(self.tolerance);
        self.widened(rhs, x, |rhs, x| {
            if self.method.shortcut(accuracy, rhs, x) {
                Ok(())
            } else {
                self.refine(accuracy, rhs, x).map(drop)
            }
        })
    }
}
