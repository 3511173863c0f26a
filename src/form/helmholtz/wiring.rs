//! The map `R` from unknowns to the copies of the nodes in all chunks, and its transpose.

use super::chunks::Chunks;
use crate::linalg::SparseMatrix;
use crate::linalg::threads::run_tasks;
use crate::scalar::Real;

/// The entries of a vector that one task takes.
pub(super) const TASK_ROWS: usize = 8192;
/// A row without an entry that is 1.
const NONE: u32 = u32::MAX;

pub(super) struct Wiring {
    pub(super) spread: Selection,
    pub(super) collect: Selection,
}

/// A matrix whose rows are mostly a single 1.
pub(super) struct Selection {
    /// The column of the first 1 in each row.
    ones: Vec<u32>,
    /// The row, column and value of all other entries, by rows.
    others: Vec<(u32, u32, f64)>,
}

impl Wiring {
    /// For vectors of this many coefficients.
    pub(super) fn unconstrained<const D: usize>(chunks: &Chunks<D>, rows: usize) -> Self {
        Self::new(chunks, rows, |dof| [(dof, 1.0)].into_iter())
    }

    /// For the free unknowns `x` of the coefficients `basis · x`.
    pub(super) fn constrained<const D: usize>(chunks: &Chunks<D>, basis: &SparseMatrix) -> Self {
        Self::new(chunks, basis.columns(), |dof| basis.row(dof))
    }

    fn new<const D: usize, Row: Iterator<Item = (usize, f64)>>(
        chunks: &Chunks<D>,
        unknowns: usize,
        row_of: impl Fn(usize) -> Row,
    ) -> Self {
        let mut spread = Selection::empty(chunks.local_rows());
        let mut collect = Selection::empty(unknowns);
        for local in 0..chunks.local_rows() {
            let dof = chunks.copies[local / D] as usize * D + local % D;
            for (unknown, weight) in row_of(dof) {
                spread.insert(local, unknown, weight);
                collect.insert(unknown, local, weight);
            }
        }
        collect.others.sort_by_key(|entry| entry.0);
        Self { spread, collect }
    }

    /// `Rᵀ local`.
    pub(super) fn collect_all<T: Real>(&self, local: &[T], sums: &mut [T]) {
        let tasks = sums.chunks_mut(TASK_ROWS).enumerate();
        run_tasks(4 * local.len(), tasks, &|(task, sums)| {
            self.collect.apply(task * TASK_ROWS, local, sums)
        });
    }
}

impl Selection {
    fn empty(rows: usize) -> Self {
        Self {
            ones: vec![NONE; rows],
            others: Vec::new(),
        }
    }

    fn insert(&mut self, row: usize, column: usize, value: f64) {
        if value == 1.0 && self.ones[row] == NONE {
            self.ones[row] = column as u32;
        } else if value != 0.0 {
            self.others.push((row as u32, column as u32, value));
        }
    }

    /// Overwrites `part` with the rows of the product from `first` on.
    #[inline]
    pub(super) fn apply<T: Real>(&self, first: usize, x: &[T], part: &mut [T]) {
        for (entry, &column) in part.iter_mut().zip(&self.ones[first..]) {
            *entry = x.get(column as usize).copied().unwrap_or_default();
        }
        let before = |end: usize| {
            self.others
                .partition_point(|entry| (entry.0 as usize) < end)
        };
        for &(row, column, value) in &self.others[before(first)..before(first + part.len())] {
            part[row as usize - first] += T::of(value) * x[column as usize];
        }
    }

    /// For each row, the sum of its squared entries, each times the `weight` of its column.
    pub(super) fn weighted_squares(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let of_one = |&column: &u32| match column {
            NONE => 0.0,
            _ => weight(column as usize),
        };
        let mut sums: Vec<f64> = self.ones.iter().map(of_one).collect();
        for &(row, column, value) in &self.others {
            sums[row as usize] += value * value * weight(column as usize);
        }
        sums
    }
}
