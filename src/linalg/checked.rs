//! What all solvers share: input checks, refinement against the true residual, and `f32` blocks.

use super::balance::{Allowance, SLACK};
use super::running::Iterative;
use super::{Block, PreparedSolver, SolveReport};
use crate::error::{Error, Result, require_non_negative};
use crate::ranks::Sharing;
use crate::scalar::Real;
use std::any::Any;

/// Near the subnormal numbers a residual has no digits left to measure.
pub(super) const LEAST_NORM: f64 = 1e-280;
const MAX_REFINEMENTS: usize = 12;
/// A residual above this is a failure, even where rounding explains it.
const LARGEST_RESIDUAL: f64 = 1e-2;
/// A round of balancing gains up to ten digits, and rows may differ by three hundred.
const MAX_BALANCINGS: usize = 32;
const BALANCING_ACCURACY: (f64, f64) = (1e-10, 1e-2);
/// Balancing may stall at this relative residual, as rounding is only estimated.
const STALLED_RESIDUAL: f64 = 1e-10;

/// A way to apply a matrix and, roughly, its inverse. All blocks have the right shape.
pub(super) trait Method: Send + Sync {
    /// `y ← y - A x`.
    fn subtract_product(&self, x: &Block, y: &mut Block) -> Result<()>;

    /// `y ← y + |A| |x|`.
    fn add_magnitudes(&self, x: &Block, y: &mut Block);

    /// Overwrites `x` with `A⁻¹ rhs`, aiming at the relative `accuracy`. Returns the Krylov
    /// iterations that it took.
    fn attempt(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> Result<usize>;

    /// Whether a rough solution costs less than an accurate one, in proportion to its digits.
    fn pays_by_digit(&self) -> bool {
        false
    }

    /// Like `attempt`, but only if the accuracy is assured without a residual. Returns whether it was.
    fn shortcut(&self, _accuracy: f64, _rhs: &Block, _x: &mut Block) -> bool {
        false
    }
}

/// A method whose results are measured, and refined to a tolerance or to the limit of rounding.
pub(super) struct Checked {
    pub(super) method: Box<dyn Method>,
    pub(super) scales: Vec<f64>,
    inverse_scales: Vec<f64>,
    /// See [`other_weights`](super::balance::other_weights).
    pub(super) other_weights: Vec<Vec<f64>>,
    pub(super) tolerance: f64,
    pub(super) sharing: Sharing,
}

impl Checked {
    pub(super) fn new(
        method: Box<dyn Method>,
        scales: Vec<f64>,
        other_weights: Vec<Vec<f64>>,
        tolerance: f64,
    ) -> Self {
        Self {
            method,
            inverse_scales: scales.iter().map(|scale| scale.recip()).collect(),
            scales,
            other_weights,
            tolerance,
            sharing: Sharing::default(),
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

    /// Solves to `tolerance` in every column whose right-hand side is finite. Gives the residual too.
    pub(super) fn refine(
        &self,
        tolerance: f64,
        rhs: &Block,
        x: &mut Block,
    ) -> Result<(SolveReport, Block)> {
        let sizes = rhs.weighted_norms(&self.scales);
        if rhs.sharing().is_of_part() {
            *x = rhs.zeros_like();
        }
        let columns: Vec<_> = (0..sizes.len())
            .filter(|&j| sizes[j].is_finite() && sizes[j] > LEAST_NORM)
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
                let mut reached = vec![None; sizes.len()];
                for &j in &columns {
                    reached[j] = Some(ratios[j].max(reachable(j)));
                }
                let allowance = Allowance::new(&self.other_weights, rhs, &reached);
                if allowance.excess(&residual) <= SLACK {
                    return Ok((SolveReport::new(worst, iterations), residual));
                }
                iterations += self.balance(&allowance, tolerance, rhs, residual, x)?;
                if reached.iter().flatten().any(|&reached| reached > tolerance) {
                    iterations += self.polish(&reached, tolerance, rhs, x)?;
                }
                let (residual, ratios) = self.residual(rhs, &sizes, x)?;
                let worst = largest(columns.iter().map(|&j| ratios[j]));
                return Ok((SolveReport::new(worst, iterations), residual));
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

    /// Corrects `x` in the rows that larger ones have hidden so far. Returns the iterations.
    fn balance(
        &self,
        allowance: &Allowance,
        tolerance: f64,
        rhs: &Block,
        mut residual: Block,
        x: &mut Block,
    ) -> Result<usize> {
        let mut iterations = 0;
        let mut previous = f64::INFINITY;
        for _ in 0..MAX_BALANCINGS {
            let mut magnitudes = rhs.clone();
            magnitudes.iter_mut().for_each(|entry| *entry = entry.abs());
            self.method.add_magnitudes(x, &mut magnitudes);
            allowance.clear_harmless(&mut residual, &magnitudes);
            let excess = allowance.excess(&residual);
            let has_stalled = excess > 0.5 * previous && excess * tolerance <= STALLED_RESIDUAL;
            if excess <= 1.0 || has_stalled {
                return Ok(iterations);
            }
            previous = excess;
            let accuracy = (0.5 / excess).clamp(BALANCING_ACCURACY.0, BALANCING_ACCURACY.1);
            let mut correction = Block::zeros(x.rows(), x.width());
            iterations += self
                .method
                .attempt(accuracy, &residual, &mut correction)?
                .max(1);
            x.add_scaled(1.0, &correction)?;
            residual.copy_from_slice(rhs);
            self.method.subtract_product(x, &mut residual)?;
        }
        Err(Error::NotConverged {
            method: "the linear solver",
            iterations,
            residual: previous * tolerance,
            remedy: "its rows or unknowns differ too widely in size; scale them alike, or try Lu",
        })
    }

    /// Balances on to the tolerance itself, if that can be had. The rounding that limits the equilibrated
    /// residual of a badly scaled system need not limit the other measures.
    fn polish(
        &self,
        reached: &[Option<f64>],
        tolerance: f64,
        rhs: &Block,
        x: &mut Block,
    ) -> Result<usize> {
        let wanted: Vec<_> = reached
            .iter()
            .map(|column| column.and(Some(tolerance)))
            .collect();
        let allowance = Allowance::new(&self.other_weights, rhs, &wanted);
        let mut residual = rhs.clone();
        self.method.subtract_product(x, &mut residual)?;
        let mut polished = x.clone();
        let Ok(iterations) = self.balance(&allowance, tolerance, rhs, residual, &mut polished)
        else {
            return Ok(0);
        };
        *x = polished;
        Ok(iterations)
    }

    /// Runs `solve` on blocks in double precision, with `x` in the shape of `rhs`.
    fn widened<T: Real, R>(
        &self,
        rhs: &Block<T>,
        x: &mut Block<T>,
        solve: &dyn Fn(&Block, &mut Block) -> Result<R>,
    ) -> Result<R> {
        rhs.require_shape(self.scales.len(), rhs.width())?;
        x.require_shape(rhs.rows(), rhs.width())?;
        if self.sharing.is_of_part() && !rhs.sharing().is_of_part() {
            rhs.require_known_on(&self.sharing)?;
            return self.widened(&rhs.clone().shared_as(&self.sharing), x, solve);
        }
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
        let (mut report, _) = self.widened(rhs, x, &|rhs, x| self.refine(tolerance, rhs, x))?;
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

    fn spans_ranks(&self) -> bool {
        self.sharing.spans_ranks()
    }

    fn iterative(&self) -> Option<Iterative<'_>> {
        self.method.pays_by_digit().then_some(Iterative(self))
    }

    fn solve_within(&self, accuracy: f64, rhs: &Block<T>, x: &mut Block<T>) -> Result<()> {
        let accuracy = require_non_negative("accuracy", accuracy)?
            .min(0.1)
            .max(self.tolerance);
        self.widened(rhs, x, &|rhs, x| {
            if self.method.shortcut(accuracy, rhs, x) {
                Ok(())
            } else {
                self.refine(accuracy, rhs, x).map(drop)
            }
        })
    }
}
