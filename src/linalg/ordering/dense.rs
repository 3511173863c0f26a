//! Finds the unknowns that couple far more of the others than a mesh does, such as the multiplier of a mean.
//!
//! No small separator splits a graph that holds them. Eliminated last, each adds at most one row to the factor.

use crate::linalg::SparseMatrix;

/// Up to this many times `√n` of `n` unknowns can go last: their own block then has `8 n` entries.
const FEW_PER_ROOT: usize = 4;
/// In a small system, "few" is also at most one in so many.
const FEW_IN: usize = 16;
/// The rows of one mesh differ in length by less than this, but for the very shortest.
const OUTLIER_RATIO: usize = 5;

/// Whether so many neighbours, among `size` vertices, are a global coupling whatever the others have.
pub(super) fn is_global(degree: usize, size: usize) -> bool {
    degree > 200 + 10 * size.isqrt()
}

/// Marks the unknowns whose row or column is much longer than all but a few.
pub(in crate::linalg) fn dense_unknowns(matrix: &SparseMatrix) -> Vec<bool> {
    let size = matrix.rows();
    if size == 0 {
        return Vec::new();
    }
    let mut degrees = vec![0; size];
    for i in 0..size {
        for &j in matrix.row_slices(i).0 {
            degrees[j as usize] += 1;
        }
    }
    for (i, degree) in degrees.iter_mut().enumerate() {
        *degree = matrix.row_slices(i).0.len().max(*degree);
    }
    let few = (FEW_PER_ROOT * size.isqrt()).min(size / FEW_IN);
    let ordinary = *degrees.clone().select_nth_unstable(size - 1 - few).1;
    let is_dense = |&degree: &usize| degree > OUTLIER_RATIO * ordinary || is_global(degree, size);
    degrees.iter().map(is_dense).collect()
}
