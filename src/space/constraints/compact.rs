//! Matrices whose rows are mostly empty or a single 1, as those of constraints are.

use crate::linalg::{Block, SparseMatrix};
use crate::scalar::Real;

/// Stretches of an identity matrix, and a list of all other entries.
pub(in crate::space) struct CompactMatrix<T> {
    /// The first row, first column and length of each.
    stretches: Vec<[usize; 3]>,
    entries: Vec<(usize, usize, T)>,
}

impl<T: Real> CompactMatrix<T> {
    pub(in crate::space) fn new(matrix: &SparseMatrix<T>) -> Self {
        Self::from_rows(matrix.rows(), |i| matrix.row(i))
    }

    pub(super) fn from_rows<Row: Iterator<Item = (usize, T)>>(
        rows: usize,
        row: impl Fn(usize) -> Row,
    ) -> Self {
        let mut stretches = Vec::<[usize; 3]>::new();
        let mut entries = Vec::new();
        for i in 0..rows {
            for (j, value) in row(i) {
                match stretches.last_mut() {
                    _ if value != T::one() => entries.push((i, j, value)),
                    Some([row, column, length])
                        if (*row + *length, *column + *length) == (i, j) =>
                    {
                        *length += 1
                    }
                    _ => stretches.push([i, j, 1]),
                }
            }
        }
        Self { stretches, entries }
    }

    /// `A x` with this many rows, from the entries of a block of this width.
    pub(super) fn product(&self, rows: usize, width: usize, x: &[T]) -> Block<T> {
        let mut y = Block::appended(rows, width, |y| {
            let origin = y.len();
            for &[row, column, length] in &self.stretches {
                // A row with several ones starts several stretches.
                let written = (y.len() - origin).saturating_sub(row * width);
                y.resize(origin + row * width + written, T::zero());
                let (overlap, fresh) = x[column * width..][..length * width].split_at(written);
                add_multiple(T::one(), overlap, &mut y[origin + row * width..]);
                y.extend_from_slice(fresh);
            }
            y.resize(origin + rows * width, T::zero());
        });
        for &(row, column, value) in &self.entries {
            add_multiple(value, &x[column * width..][..width], &mut y[row * width..]);
        }
        y
    }

    /// `y ← y + A x`, or with `Aᵀ`, on the entries of blocks of this width.
    pub(in crate::space) fn add_product(
        &self,
        transposed: bool,
        width: usize,
        x: &[T],
        y: &mut [T],
    ) {
        let ends = |row: usize, column: usize| {
            if transposed {
                (column * width, row * width)
            } else {
                (row * width, column * width)
            }
        };
        for &[row, column, length] in &self.stretches {
            let (to, from) = ends(row, column);
            add_multiple(T::one(), &x[from..][..length * width], &mut y[to..]);
        }
        for &(row, column, value) in &self.entries {
            let (to, from) = ends(row, column);
            add_multiple(value, &x[from..][..width], &mut y[to..]);
        }
    }
}

/// Adds `factor · x` to the start of `y`.
#[inline(always)]
fn add_multiple<T: Real>(factor: T, x: &[T], y: &mut [T]) {
    for (y, &x) in y[..x.len()].iter_mut().zip(x) {
        *y += factor * x;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_is_that_of_the_sparse_matrix() -> crate::error::Result<()> {
        // Stretches with gaps, a row of three ones that goes on as a stretch, other values, and empty last rows.
        let ones = [(1, 0), (2, 1), (2, 2), (2, 3), (3, 4), (5, 0)];
        let others = [(0, 2, -1.0), (3, 1, 0.5)];
        let entries = ones.map(|(i, j)| (i, j, 1.0)).into_iter().chain(others);
        let matrix = SparseMatrix::from_triplets(8, 5, entries)?;
        for width in [1, 3] {
            let x = Block::from_fn(5, width, |i, j| (1 + i * i + 7 * j) as f64);
            let product = CompactMatrix::new(&matrix).product(8, width, &x);
            assert_eq!(product[..], matrix.apply(&x)?[..]);
        }
        Ok(())
    }
}
