//! Arithmetic on a block with a factor or a result for each column, as Krylov methods need it.

use super::Block;
use super::threads::run_tasks;
use crate::ranks::Sharing;
use crate::scalar::Real;
use crate::scalar::simd::dispatch;
use pulp::{Simd, WithSimd};

/// The entries that a loop covers at least, so that narrow blocks vectorise too.
const RUN: usize = 128;

/// The runs in one task.
const TASK_RUNS: usize = 256;

/// The length of a run of whole rows.
fn run_length(width: usize) -> usize {
    RUN.next_multiple_of(width.max(1))
}

/// Adds up the sums of each column over runs.
fn totals(sums: Vec<f64>, width: usize) -> Vec<f64> {
    (0..width)
        .map(|j| sums[j..].iter().step_by(width).sum())
        .collect()
}

/// Turns each column's sum of `term(entry)` on this rank into that over the different rows of all.
#[track_caller]
fn over_ranks(sharing: &Sharing, mut sums: Vec<f64>, term: &dyn Fn(usize) -> f64) -> Vec<f64> {
    let width = sums.len();
    for row in sharing.copies() {
        for (column, sum) in sums
            .iter_mut()
            .enumerate()
            .filter(|(_, sum)| sum.is_finite())
        {
            *sum -= term(row * width + column);
        }
    }
    sharing.team().sum_each(&mut sums);
    sums
}

fn repeated<T: Real>(factors: &[f64]) -> Vec<T> {
    factors
        .iter()
        .cycle()
        .take(run_length(factors.len()))
        .map(|&factor| T::of(factor))
        .collect()
}

impl<T: Real> Block<T> {
    /// The dot products of the columns with those of a block of this shape, summed in `f64`.
    #[track_caller]
    pub(super) fn wide_dots(&self, other: &Self) -> Vec<f64> {
        let run = run_length(self.width());
        let task = TASK_RUNS * run;
        let mut sums = vec![0.0; self.len().div_ceil(task).max(1) * run];
        let tasks = self
            .chunks(task)
            .zip(other.chunks(task))
            .zip(sums.chunks_mut(run));
        run_tasks(2 * self.len(), tasks, &|((a, b), sums)| {
            dispatch(Dots { a, b, sums })
        });
        let product = |i: usize| self[i].as_f64() * other[i].as_f64();
        let sharing = if self.sharing().is_of_part() {
            self.sharing()
        } else {
            other.sharing()
        };
        over_ranks(sharing, totals(sums, self.width()), &product)
    }

    /// The norms of the columns, summed in `f64`.
    #[track_caller]
    pub(super) fn wide_norms(&self) -> Vec<f64> {
        self.safe_norms(self.wide_dots(self), &|_| 1.0)
    }

    /// The norms of the columns after row `i` is multiplied by `weights[i]`.
    pub(super) fn weighted_norms(&self, weights: &[f64]) -> Vec<f64> {
        let squares = dispatch(WeightedSquares {
            x: self,
            weights,
            width: self.width(),
        });
        let square = |i: usize| (self[i].as_f64() * weights[i / self.width()]).powi(2);
        let squares = over_ranks(self.sharing(), totals(squares, self.width()), &square);
        self.safe_norms(squares, &|i| weights[i])
    }

    /// The roots of `squares`, summed anew where they may have overflowed or underflowed.
    fn safe_norms(&self, squares: Vec<f64>, weight: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let width = self.width();
        let norm = |(j, square): (usize, f64)| {
            if square.is_nan() || (1e-280..f64::INFINITY).contains(&square) {
                return square.sqrt();
            }
            let shift = if square < 1.0 { 1e170 } else { 1e-170 };
            let term = |i: usize| match self[i * width + j].as_f64() {
                0.0 => 0.0,
                entry => (entry * shift * weight(i)).powi(2),
            };
            self.sharing().sum_over(0..self.rows(), term).sqrt() / shift
        };
        squares.into_iter().enumerate().map(norm).collect()
    }

    /// Multiplies row `i` by `factors[i]`.
    pub(super) fn scale_rows(&mut self, factors: &[T]) {
        match self.width() {
            0 | 1 => self
                .iter_mut()
                .zip(factors)
                .for_each(|(entry, &factor)| *entry *= factor),
            width => {
                for (row, &factor) in self.chunks_exact_mut(width).zip(factors) {
                    row.iter_mut().for_each(|entry| *entry *= factor);
                }
            }
        }
    }

    /// Multiplies column `j` by `factors[j]`. A factor of zero clears it, even of NaN.
    pub(crate) fn scale_columns(&mut self, factors: &[f64]) {
        dispatch(Scale {
            x: self,
            factors: &repeated(factors),
        });
    }

    /// Adds `factors[j]` times column `j` of a block of this shape to column `j`.
    pub(crate) fn add_scaled_columns(&mut self, factors: &[f64], other: &Self) {
        if !self.sharing().is_of_part() && other.sharing().is_of_part() {
            *self = self.clone().shared_as(other.sharing());
        }
        let (factors, task) = (&repeated(factors), TASK_RUNS * run_length(self.width()));
        let tasks = self.chunks_mut(task).zip(other.chunks(task));
        run_tasks(2 * other.len(), tasks, &|(x, other)| {
            dispatch(AddScaled { x, factors, other })
        });
    }
}

struct Dots<'a, T> {
    a: &'a [T],
    b: &'a [T],
    sums: &'a mut [f64],
}

impl<T: Real> WithSimd for Dots<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let run = self.sums.len();
        for (a, b) in self.a.chunks(run).zip(self.b.chunks(run)) {
            for ((sum, a), b) in self.sums.iter_mut().zip(a).zip(b) {
                *sum += a.as_f64() * b.as_f64();
            }
        }
    }
}

struct WeightedSquares<'a, T> {
    x: &'a [T],
    weights: &'a [f64],
    width: usize,
}

impl<T: Real> WithSimd for WeightedSquares<'_, T> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<f64> {
        if self.width <= 1 {
            let mut sums = vec![0.0; RUN];
            for (x, weights) in self.x.chunks(RUN).zip(self.weights.chunks(RUN)) {
                for ((sum, x), weight) in sums.iter_mut().zip(x).zip(weights) {
                    *sum += (x.as_f64() * weight).powi(2);
                }
            }
            return sums;
        }
        let mut sums = vec![0.0; self.width];
        for (row, weight) in self.x.chunks_exact(self.width).zip(self.weights) {
            for (sum, x) in sums.iter_mut().zip(row) {
                *sum += (x.as_f64() * weight).powi(2);
            }
        }
        sums
    }
}

struct Scale<'a, T> {
    x: &'a mut [T],
    factors: &'a [T],
}

impl<T: Real> WithSimd for Scale<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for run in self.x.chunks_mut(self.factors.len().max(1)) {
            for (x, &factor) in run.iter_mut().zip(self.factors) {
                *x = if factor.is_zero() {
                    factor
                } else {
                    factor * *x
                };
            }
        }
    }
}

struct AddScaled<'a, T> {
    x: &'a mut [T],
    factors: &'a [T],
    other: &'a [T],
}

impl<T: Real> WithSimd for AddScaled<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let run = self.factors.len().max(1);
        for (x, other) in self.x.chunks_mut(run).zip(self.other.chunks(run)) {
            for ((x, &factor), &term) in x.iter_mut().zip(self.factors).zip(other) {
                *x += factor * term;
            }
        }
    }
}
