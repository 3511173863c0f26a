//! A sparse matrix times a block.

use super::threads::run_tasks;
use super::{Block, SparseMatrix};
use crate::error::Result;
use crate::scalar::Real;
use crate::scalar::simd::{LANES, dispatch, dispatch_narrow, dispatch_short, prefetch};
use pulp::{Simd, WithSimd};

/// Rows taken at once: few enough to stay in cache while all columns of the block pass.
pub(super) const TASK_ROWS: usize = 1024;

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
        self.require_known_on(x.sharing())?;
        y.add_over_ranks(self.row_sharing(), |y| {
            self.add_product(factor, x.width(), x, y)
        })
    }

    /// `A` times each of so many `components`, for a map whose rows every rank has whole, as an interpolation has.
    pub(crate) fn apply_here(&self, components: usize, x: &Block<T>) -> Result<Block<T>> {
        x.require_shape(self.columns().saturating_mul(components), x.width())?;
        let mut y = Block::zeros(self.rows() * components, x.width());
        self.add_product(T::one(), components * x.width(), x, &mut y);
        Ok(y)
    }

    /// `A` times each component of `x`, whose row `i * components + c` holds component `c` of entry `i`.
    ///
    /// So the matrix of a scalar space serves a vector space on its nodes, with less to read.
    pub fn apply_to_components(&self, components: usize, x: &Block<T>) -> Result<Block<T>> {
        self.require_known_on(x.sharing())?;
        let sharing = self.row_sharing().with_components(components);
        Ok(self.apply_here(components, x)?.summed_over(&sharing))
    }

    /// The same on the entries of blocks of this `width`.
    pub(crate) fn add_product(&self, factor: T, width: usize, x: &[T], y: &mut [T]) {
        let tasks = y.chunks_mut((TASK_ROWS * width).max(1)).enumerate();
        run_tasks(self.product_work(width), tasks, &|(task, y)| {
            self.add_product_rows(task * TASK_ROWS, factor, width, x, y)
        });
    }

    /// What a product reads, for the choice of threads.
    pub(super) fn product_work(&self, width: usize) -> usize {
        self.entry_count() * width.div_ceil(4)
    }

    /// Adds the rows of `factor · A x` from `first_row` on, as many as `y` has.
    pub(super) fn add_product_rows(
        &self,
        first_row: usize,
        factor: T,
        width: usize,
        x: &[T],
        y: &mut [T],
    ) {
        let product = Product {
            matrix: self,
            first_row,
            factor,
            width,
            x,
            y,
        };
        match (size_of::<T>(), width) {
            (4, 3 | 4) | (8, 2) => dispatch_short(ShortRows(product)),
            (8, 5..) => dispatch(product),
            _ => dispatch_narrow(product),
        }
    }
}

/// A product with a block whose rows fill 128 bits.
struct ShortRows<'a, T>(Product<'a, T>);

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
        let x = self.x;
        for (i, y) in self.y.chunks_exact_mut(width).enumerate() {
            let (indices, values) = self.matrix.row_slices(self.first_row + i);
            let start = |j: u32| j as usize * width + first;
            let lacks_spare_lane = |&j: &u32| start(j) + N > x.len();
            let sum = if N == KEPT && width == N {
                let rows = x.as_chunks().0;
                combination(simd, indices, values, |j| rows[j as usize])
            } else if N > KEPT && indices.last().is_some_and(lacks_spare_lane) {
                padded_combination(indices, values, x)
            } else {
                combination(simd, indices, values, |j| {
                    x[start(j)..start(j) + N].as_chunks::<N>().0[0]
                })
            };
            let y = &mut y[first..first + KEPT];
            for lane in 0..KEPT {
                y[lane] += self.factor * sum[lane];
            }
        }
    }
}

/// `Σ value · row(index)`.
#[inline(always)]
fn combination<S: Simd, T: Real, const N: usize>(
    simd: S,
    indices: &[u32],
    values: &[T],
    row: impl Fn(u32) -> [T; N],
) -> [T; N] {
    let (index_runs, last_indices) = indices.as_chunks::<4>();
    let (value_runs, last_values) = values.as_chunks::<4>();
    // Several sums cut the wait for each addition.
    let count = if size_of::<[T; N]>() <= 32 { 4 } else { 2 };
    let mut sums = [[T::zero(); N]; 4];
    for (j, value) in index_runs.iter().zip(value_runs) {
        prefetch(j, 1024);
        prefetch(value, 2048);
        for k in 0..4 {
            let sum = &mut sums[k % count];
            *sum = T::multiply_add(simd, [value[k]; N], row(j[k]), *sum);
        }
    }
    for (&j, &value) in last_indices.iter().zip(last_values) {
        sums[0] = T::multiply_add(simd, [value; N], row(j), sums[0]);
    }
    let mut sum = sums[0];
    for other in &sums[1..count] {
        sum = T::multiply_add(simd, [T::one(); N], *other, sum);
    }
    sum
}

/// The same for rows of three entries, where it reads the last row of `x`, which no spare entry follows.
#[cold]
fn padded_combination<T: Real, const N: usize>(indices: &[u32], values: &[T], x: &[T]) -> [T; N] {
    let mut sum = [T::zero(); N];
    for (&j, &value) in indices.iter().zip(values) {
        for (sum, &entry) in sum.iter_mut().zip(&x[3 * j as usize..][..3]) {
            *sum += value * entry;
        }
    }
    sum
}

impl<T: Real> WithSimd for ShortRows<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        match (size_of::<T>(), self.0.width) {
            (8, _) => self.0.strided::<S, 2, 2>(simd, 0, 2),
            (_, 3) => self.0.strided::<S, 4, 3>(simd, 0, 3),
            _ => self.0.strided::<S, 4, 4>(simd, 0, 4),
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Small whole numbers, so that every sum is exact. Row `i` has `i` entries, and every other one reads the last column.
    fn check_every_width<T: Real>() -> Result<()> {
        let entries = |i: usize| (0..i).map(move |k| (k + (12 - i) * (i % 2), (1 + i + k) as f64));
        let matrix = SparseMatrix::from_rows(12, 12, |i, row| {
            row.extend(entries(i).map(|(j, value)| (j, T::of(value))))
        })?;
        let x = |i: usize, column: usize| ((i * i + 3 * column) % 17) as f64;
        for width in 1..=33 {
            let mut y = Block::from_fn(12, width, |_, _| T::one());
            let block = Block::from_fn(12, width, |i, column| T::of(x(i, column)));
            matrix.apply_add(T::of(2.0), &block, &mut y)?;
            let expected = Block::from_fn(12, width, |i, column| {
                let sum: f64 = entries(i).map(|(j, value)| value * x(j, column)).sum();
                T::of(1.0 + 2.0 * sum)
            });
            assert!(y == expected, "width {width}");
        }
        Ok(())
    }

    #[test]
    fn each_kernel_gives_the_plain_sums() -> Result<()> {
        check_every_width::<f32>()?;
        check_every_width::<f64>()
    }
}
