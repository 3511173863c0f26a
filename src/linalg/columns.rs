//! Arithmetic on a block with a factor or a result for each column, as Krylov methods need it.

use super::Block;
use crate::scalar::Real;
use crate::scalar::simd::dispatch;
use pulp::{Simd, WithSimd};

/// The entries that a loop covers at least, so that narrow blocks vectorise too.
const RUN: usize = 128;

/// The length of a run of whole rows.
fn run_length(width: usize) -> usize {
    RUN.next_multiple_of(width.max(1))
}

fn repeated<T: Real>(factors: &[f64]) -> Vec<T> {
    factors.iter().cycle().take(run_length(factors.len())).map(|&factor| T::of(factor)).collect()
}

impl<T: Real> Block<T> {
    /// The dot products of the columns with those of a block of this shape, summed in `f64`.
    pub(super) fn wide_dots(&self, other: &Self) -> Vec<f64> {
        let width = self.width();
        let sums = dispatch(Dots { a: self, b: other, run: run_length(width) });
        (0..width).map(|j| sums[j..].iter().step_by(width).sum()).collect()
    }

    /// The norms of the columns, summed in `f64`.
    pub(super) fn wide_norms(&self) -> Vec<f64> {
        self.wide_dots(self).into_iter().map(f64::sqrt).collect()
    }

    /// Multiplies column `j` by `factors[j]`. A factor of zero clears it, even of NaN.
    pub(super) fn scale_columns(&mut self, factors: &[f64]) {
        dispatch(Scale { x: self, factors: &repeated(factors) });
    }

    /// Adds `factors[j]` times column `j` of a block of this shape to column `j`.
    pub(super) fn add_scaled_columns(&mut self, factors: &[f64], other: &Self) {
        dispatch(AddScaled { x: self, factors: &repeated(factors), other });
    }
}

struct Dots<'a, T> {
    a: &'a [T],
    b: &'a [T],
    run: usize,
}

impl<T: Real> WithSimd for Dots<'_, T> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<f64> {
        let mut sums = vec![0.0; self.run];
        for (a, b) in self.a.chunks(self.run).zip(self.b.chunks(self.run)) {
            for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
                *sum += a.as_f64() * b.as_f64();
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
                *x = if factor.is_zero() { factor } else { factor * *x };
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
