//! Blocks and sparse matrices as faer's, and back.

use super::{Block, SparseMatrix};
use crate::error::Result;
use crate::scalar::Real;
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMatRef, SymbolicSparseColMat};
use faer::{Index, MatMut, MatRef};

impl<T: Real> Block<T> {
    /// A view as faer's matrix, stored by rows. Nothing is copied.
    pub fn as_faer(&self) -> MatRef<'_, T> {
        MatRef::from_row_major_slice(self, self.rows(), self.width())
    }

    /// The same, to write to.
    pub fn as_faer_mut(&mut self) -> MatMut<'_, T> {
        let (rows, width) = (self.rows(), self.width());
        MatMut::from_row_major_slice_mut(self, rows, width)
    }
}

impl<T: Real> From<MatRef<'_, T>> for Block<T> {
    fn from(matrix: MatRef<T>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
    }
}

impl<T: Real> SparseMatrix<T> {
    /// A copy as faer's matrix in compressed columns, which its factorisations take.
    ///
    /// No view is possible, as faer has one type for offsets and indices, and ours are 64 and 32 bits wide.
    ///
    /// ```
    /// use eddyfem::prelude::*;
    /// let matrix = SparseMatrix::from_triplets(2, 3, [(0, 2, 5.0), (1, 0, 7.0)])?;
    /// let copy = matrix.to_faer();
    /// assert_eq!(copy.to_dense()[(0, 2)], 5.0);
    /// assert!(SparseMatrix::from_faer(copy.as_ref())? == matrix);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// Of a matrix on a mesh in parts, that is this rank's share.
    pub fn to_faer(&self) -> SparseColMat<usize, T> {
        let columns = self.transpose();
        let mut starts = vec![0];
        let mut indices = Vec::with_capacity(self.entry_count());
        let mut values = Vec::with_capacity(self.entry_count());
        for j in 0..self.columns() {
            for (i, value) in columns.row(j) {
                indices.push(i);
                values.push(value);
            }
            starts.push(indices.len());
        }
        let pattern =
            SymbolicSparseColMat::new_checked(self.rows(), self.columns(), starts, None, indices);
        SparseColMat::new(pattern, values)
    }

    /// A copy of faer's matrix in compressed columns.
    pub fn from_faer<I: Index>(matrix: SparseColMatRef<I, T>) -> Result<Self> {
        Ok(Self::from_faer_rows(matrix.transpose())?.transpose())
    }

    /// A copy of one in compressed rows.
    pub fn from_faer_rows<I: Index>(matrix: SparseRowMatRef<I, T>) -> Result<Self> {
        Self::from_rows(matrix.nrows(), matrix.ncols(), |i, row| {
            row.extend(
                matrix
                    .col_idx_of_row(i)
                    .zip(matrix.val_of_row(i).iter().copied()),
            );
        })
    }
}
