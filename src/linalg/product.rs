//! A sparse matrix times a block.

use super::threads::run_tasks;
use super::{Block, SparseMatrix};
use crate::error::Result;
use crate::scalar::Real;
use crate::scalar::simd::{LANES, dispatch, dispatch_narrow, prefetch};
use pulp::{Simd, WithSimd};

/// Rows taken at once: few enough to stay in cache while all columns of the block pass.
const TASK_ROWS: usize = 1024;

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
        self.add_product(factor, x.width(), x, y);
        Ok(())
    }

    /// `A` times each component of `x`, whose row `i * components + c` holds component `c` of entry `i`.
    ///
    /// So the matrix of a scalar space serves a vector space on its nodes, with less to read.
    pub fn apply_to_components(&self, components: usize, x: &Block<T>) -> Result<Block<T>> {
        x.require_shape(self.columns().saturating_mul(components), x.width())?;
        let mut y = Block::zeros(self.rows() * components, x.width());
        self.add_product(T::one(), components * x.width(), x, &mut y);
        Ok(y)
    }

    /// The same on the entries of blocks of this `width`.
    pub(super) fn add_product(&self, factor: T, width: usize, x: &[T], y: &mut [T]) {
        let task = |(task, y): (usize, &mut [T])| {
            let product = Product {
                matrix: self,
                first_row: task * TASK_ROWS,
                factor,
                width,
                x,
                y,
            };
            match size_of::<T>() < size_of::<f64>() {
                true => dispatch_narrow(product),
                false => dispatch(product),
            }
        };
        let tasks = y.chunks_mut((TASK_ROWS * width).max(1)).enumerate();
        run_tasks(self.entry_count() * width.div_ceil(4), tasks, &task);
    }
}

struct Product<'a, T> {
    matrix: &'a SparseMatrix<T>,
    first_row: usize,
    factor: T,
    width: usize,
    x: &'a [T],
    y: &'a mut [T],
}

impl<T: Real> Product<'_, T> {
    /// Does `N` columns from the `first` on, and returns `N`.
    #[inline(always)]
    fn columns<S: Simd, const N: usize>(&mut self, simd: S, first: usize) -> usize {
        // With the stride known, a row is found in far fewer instructions.
        if N == self.width {
            self.strided::<S, N, N>(simd, 0, N);
        } else {
            self.strided::<S, N, N>(simd, first, self.width);
        }
        N
    }

    /// Computes `N` lanes and stores `KEPT`. Three components are faster with a spare fourth.
    #[inline(always)]
    fn strided<S: Simd, const N: usize, const KEPT: usize>(
        &mut self,
        simd: S,
        first: usize,
        width: usize,
    ) {
        let (x, factor) = (self.x, self.factor);
        let row = |j: u32| {
            if N == KEPT && width == N {
                return x.as_chunks().0[j as usize];
            }
            let (mut row, start) = ([T::zero(); N], j as usize * width + first);
            match x.get(start..start + N) {
                Some(entries) => row.copy_from_slice(entries),
                None => {
                    std::hint::cold_path();
                    row[..KEPT].copy_from_slice(&x[start..start + KEPT]);
                }
            }
            row
        };
        for (i, y) in self.y.chunks_exact_mut(width).enumerate() {
            let (indices, values) = self.matrix.row_slices(self.first_row + i);
            // Two sums halve the wait for each addition.
            let (mut even, mut odd) = ([T::zero(); N], [T::zero(); N]);
            for (j, value) in indices
                .as_chunks::<2>()
                .0
                .iter()
                .zip(values.as_chunks::<2>().0)
            {
                prefetch(j, 1024);
                prefetch(value, 2048);
                even = T::multiply_add(simd, [value[0]; N], row(j[0]), even);
                odd = T::multiply_add(simd, [value[1]; N], row(j[1]), odd);
            }
            if let ([j], [.., value]) = (indices.as_chunks::<2>().1, values) {
                even = T::multiply_add(simd, [*value; N], row(*j), even);
            }
            let y = &mut y[first..first + KEPT];
            for lane in 0..KEPT {
                y[lane] += factor * (even[lane] + odd[lane]);
            }
        }
    }
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        if self.width == 3 {
            return self.strided::<S, 4, 3>(simd, 0, 3);
        }
        let mut first = 0;
        while first < self.width {
            first += match self.width - first {
                1 => self.columns::<S, 1>(simd, first),
                2 => self.columns::<S, 2>(simd, first),
                3 => self.columns::<S, 3>(simd, first),
                left if left < LANES => self.columns::<S, 4>(simd, first),
                left if left < 2 * LANES => self.columns::<S, LANES>(simd, first),
                24 => self.columns::<S, 24>(simd, first),
                _ => self.columns::<S, { 2 * LANES }>(simd, first),
            };
        }
    }
}
