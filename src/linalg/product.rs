//! A sparse matrix times a block.

use super::{Block, SparseMatrix};
use crate::error::Result;
use crate::scalar::Real;
use crate::scalar::simd::{LANES, dispatch};
use pulp::{Simd, WithSimd};

impl<T: Real> SparseMatrix<T> {
    /// `A x`.
    pub fn apply(&self, x: &Block<T>) -> Result<Block<T>> {
        let mut y = Block::zeros(self.rows(), x.width());
        self.apply_add(T::one(), x, &mut y)?;
        Ok(y)
    }

    /// `y ← y + factor · A x`.
    pub fn apply_add(&self, factor: T, x: &Block<T>, y: &mut Block<T>) -> Result<()> {
        x.require_shape(self.columns(), y.width())?;
        y.require_shape(self.rows(), x.width())?;
        dispatch(Product { matrix: self, factor, width: x.width(), x, y });
        Ok(())
    }
}

struct Product<'a, T> {
    matrix: &'a SparseMatrix<T>,
    factor: T,
    width: usize,
    x: &'a [T],
    y: &'a mut [T],
}

impl<T: Real> Product<'_, T> {
    #[inline(always)]
    fn columns<S: Simd, const N: usize>(&mut self, simd: S, first: usize) {
        for i in 0..self.matrix.rows() {
            let (indices, values) = self.matrix.row_slices(i);
            let mut sum = [T::zero(); N];
            for (&j, &value) in indices.iter().zip(values) {
                let mut x = [T::zero(); N];
                x.copy_from_slice(&self.x[j as usize * self.width + first..][..N]);
                sum = T::multiply_add(simd, [value; N], x, sum);
            }
            let y = &mut self.y[i * self.width + first..][..N];
            for lane in 0..N {
                y[lane] += self.factor * sum[lane];
            }
        }
    }
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let whole = self.width / LANES * LANES;
        for first in (0..whole).step_by(LANES) {
            self.columns::<S, LANES>(simd, first);
        }
        for first in whole..self.width {
            self.columns::<S, 1>(simd, first);
        }
    }
}
