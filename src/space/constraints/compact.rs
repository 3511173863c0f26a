//! Matrices whose rows are mostly empty or a single 1, as those of constraints are.

use crate::linalg::SparseMatrix;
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
            y[to..][..length * width]
                .iter_mut()
                .zip(&x[from..])
                .for_each(|(y, &x)| *y += x);
        }
        for &(row, column, value) in &self.entries {
            let (to, from) = ends(row, column);
            y[to..][..width]
                .iter_mut()
                .zip(&x[from..])
                .for_each(|(y, &x)| *y += value * x);
        }
    }
}
