//! Chebyshev polynomials in `diag(A)⁻¹ A`: smoothers that need only products, and so run in parallel.

use super::{ApproximateInverse, not_definite};
use crate::error::Result;
use crate::linalg::product::TASK_ROWS;
use crate::linalg::threads::run_tasks;
use crate::linalg::{Block, SparseMatrix, noise};
use crate::scalar::Real;

const LANCZOS_STEPS: usize = 12;
/// Lanczos approaches the largest eigenvalue from below.
const MARGIN: f64 = 1.08;

/// The inverse of the diagonal, and estimates of the extreme eigenvalues of `diag(A)⁻¹ A`.
pub(super) struct Spectrum {
    pub(super) inverse_diagonal: Vec<f64>,
    pub(super) least: f64,
    pub(super) greatest: f64,
}

impl Spectrum {
    pub(super) fn new(matrix: &SparseMatrix) -> Result<Self> {
        Self::from_start(
            matrix,
            Block::from_fn(matrix.rows(), 1, |i, _| 0.5 + noise(i)),
        )
    }

    /// By Lanczos' method from this rough vector.
    fn from_start(matrix: &SparseMatrix, mut vector: Block) -> Result<Self> {
        let inverse_diagonal: Vec<_> = matrix
            .diagonal()
            .iter()
            .map(|entry| entry.recip())
            .collect();
        if !inverse_diagonal
            .iter()
            .all(|&entry| entry > 0.0 && entry.is_finite())
        {
            return Err(not_definite());
        }
        let roots: Vec<_> = inverse_diagonal.iter().map(|entry| entry.sqrt()).collect();
        let (mut previous, mut length) = (Block::zeros(roots.len(), 1), vector.wide_norms()[0]);
        let mut tridiagonal = Vec::new();
        while tridiagonal.len() < LANCZOS_STEPS && length > 1e-8 {
            vector.scale(length.recip());
            let mut next = vector.clone();
            next.scale_rows(&roots);
            next = matrix.apply(&next)?;
            next.scale_rows(&roots);
            let diagonal = next.wide_dots(&vector)[0];
            next.add_scaled(-diagonal, &vector)?;
            next.add_scaled(-length, &previous)?;
            tridiagonal.push((if tridiagonal.is_empty() { 0.0 } else { length }, diagonal));
            length = next.wide_norms()[0];
            previous = std::mem::replace(&mut vector, next);
        }
        let [least, greatest] = [1, tridiagonal.len()].map(|rank| eigenvalue(&tridiagonal, rank));
        Ok(Self {
            inverse_diagonal,
            least: least / MARGIN,
            greatest: greatest * MARGIN,
        })
    }
}

/// The `rank`-th least eigenvalue, cut off at zero, of the rows `(off-diagonal, diagonal)`, by bisection.
fn eigenvalue(tridiagonal: &[(f64, f64)], rank: usize) -> f64 {
    let (mut low, mut high) = (
        0.0,
        tridiagonal
            .iter()
            .map(|(off, diagonal)| 2.0 * off + diagonal.abs())
            .sum(),
    );
    for _ in 0..40 {
        let (middle, mut pivot, mut below): (f64, f64, _) = (f64::midpoint(low, high), 1.0, 0);
        for (off, diagonal) in tridiagonal {
            pivot = diagonal - middle - off * off / pivot;
            below += usize::from(pivot < 0.0);
        }
        *(if below >= rank { &mut high } else { &mut low }) = middle;
    }
    high
}

/// The polynomial that best damps the error over an interval of eigenvalues.
pub(super) struct Chebyshev<T = f64> {
    /// `None` for a unit diagonal.
    inverse_diagonal: Option<Vec<T>>,
    /// Each step takes these multiples of the last step and of the scaled residual.
    weights: Vec<(f64, f64)>,
}

impl Chebyshev {
    /// For the eigenvalues from the greatest down to that over `ratio`.
    pub(super) fn new(spectrum: Spectrum, ratio: f64, degree: usize) -> Self {
        let (high, low) = (spectrum.greatest, spectrum.greatest / ratio);
        let (centre, radius) = ((high + low) / 2.0, (high - low) / 2.0);
        let (mut weights, mut rho) = (vec![(0.0, centre.recip())], radius / centre);
        for _ in 1..degree {
            let next = (2.0 * centre / radius - rho).recip();
            weights.push((next * rho, 2.0 * next / radius));
            rho = next;
        }
        Self {
            inverse_diagonal: Some(spectrum.inverse_diagonal),
            weights,
        }
    }

    /// The same polynomial in single precision, for the matrix scaled to a unit diagonal.
    pub(super) fn rounded(&self) -> Chebyshev<f32> {
        Chebyshev {
            inverse_diagonal: None,
            weights: self.weights.clone(),
        }
    }
}

impl<T: Real> Chebyshev<T> {
    /// About `A⁻¹ rhs`, from a `start` or from zero.
    ///
    /// Each iterate is `x + inertia (x - x_before) + gain D⁻¹ (rhs - A x)`, and overwrites `x_before`. A task
    /// uses its rows of the product while they are in the cache.
    pub(super) fn smooth(
        &self,
        matrix: &SparseMatrix<T>,
        rhs: &Block<T>,
        start: Option<Block<T>>,
    ) -> Block<T> {
        let width = rhs.width().max(1);
        let length = TASK_ROWS * width;
        let (mut x, weights) = match start {
            Some(start) => (start, &self.weights[..]),
            None => (self.first_iterate(rhs), &self.weights[1..]),
        };
        let mut before = Block::zeros(rhs.rows(), rhs.width());
        for &(inertia, gain) in weights {
            let (inertia, gain) = (T::of(inertia), T::of(gain));
            let tasks = before.chunks_mut(length).enumerate();
            run_tasks(matrix.product_work(width), tasks, &|(task, next)| {
                let first_row = task * TASK_ROWS;
                let mut residual = rhs[task * length..][..next.len()].to_vec();
                matrix.add_product_rows(first_row, -T::one(), width, &x, &mut residual);
                self.divide_by_diagonal(first_row, width, &mut residual);
                let terms = x[task * length..].iter().zip(&residual);
                for (next, (&x, &residual)) in next.iter_mut().zip(terms) {
                    *next = x + inertia * (x - *next) + gain * residual;
                }
            });
            std::mem::swap(&mut x, &mut before);
        }
        x
    }

    /// The same from zero, with each product summed over the ranks before it is used.
    fn smooth_on_parts(&self, matrix: &SparseMatrix<T>, rhs: &Block<T>) -> Result<Block<T>> {
        let mut x = self.first_iterate(rhs).shared_as(rhs.sharing());
        let mut step = x.clone();
        for &(inertia, gain) in &self.weights[1..] {
            let mut residual = rhs.clone();
            matrix.apply_add(-T::one(), &x, &mut residual)?;
            self.divide_by_diagonal(0, rhs.width().max(1), &mut residual);
            step.scale(T::of(inertia));
            step.add_scaled(T::of(gain), &residual)?;
            x.add_scaled(T::one(), &step)?;
        }
        Ok(x)
    }

    fn first_iterate(&self, rhs: &Block<T>) -> Block<T> {
        let gain = T::of(self.weights[0].1);
        let mut x = Block::appended(rhs.rows(), rhs.width(), |entries| {
            entries.extend(rhs.iter().map(|&entry| gain * entry))
        });
        self.divide_by_diagonal(0, rhs.width().max(1), &mut x);
        x
    }

    fn divide_by_diagonal(&self, first_row: usize, width: usize, rows: &mut [T]) {
        let Some(inverses) = &self.inverse_diagonal else {
            return;
        };
        for (row, &inverse) in rows.chunks_exact_mut(width).zip(&inverses[first_row..]) {
            for entry in row {
                *entry *= inverse;
            }
        }
    }
}

/// The inverse of a well-conditioned matrix, such as a mass matrix, to about this relative `error`.
///
/// The polynomial depends a little on the `rough` vector from which its spectrum is estimated.
pub(crate) fn polynomial_inverse(
    matrix: SparseMatrix,
    rough: Block,
    error: f64,
) -> Result<ApproximateInverse> {
    let spectrum = Spectrum::from_start(&matrix, rough)?;
    let condition = spectrum.greatest / spectrum.least;
    let root = condition.sqrt();
    let degree = (0.5 * error).ln() / ((root - 1.0) / (root + 1.0)).ln();
    let polynomial = Chebyshev::new(spectrum, condition, degree.ceil() as usize);
    Ok(Box::new(move |rhs, x| {
        x.require_shape(rhs.rows(), rhs.width())?;
        *x = match matrix.row_sharing().is_of_part() {
            true => polynomial.smooth_on_parts(&matrix, rhs)?,
            false => polynomial.smooth(&matrix, rhs, None),
        };
        Ok(())
    }))
}
