use crate::error::{Error, Result, require_size};
use crate::ranks::Sharing;
use crate::scalar::Real;
use std::collections::BTreeMap;

/// A sparse matrix in compressed rows, with ascending 32-bit column indices.
///
/// One that comes from a mesh in parts stores the terms of this rank's cells, and stands for their sum over the ranks.
/// It can be applied, added, transposed, constrained and solved with. Its stored entries are this rank's share alone.
#[derive(Clone, PartialEq)]
pub struct SparseMatrix<T = f64> {
    columns: usize,
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<T>,
    /// Of its rows, and of its columns.
    sharings: [Sharing; 2],
}

impl<T: Real> SparseMatrix<T> {
    /// The matrix as this rank's term in a sum over the ranks, whose rows and columns are shared so.
    pub(crate) fn shared_as(mut self, rows: &Sharing, columns: &Sharing) -> Self {
        self.sharings = [rows.clone(), columns.clone()];
        self
    }

    pub(crate) fn row_sharing(&self) -> &Sharing {
        &self.sharings[0]
    }

    pub(crate) fn column_sharing(&self) -> &Sharing {
        &self.sharings[1]
    }

    /// Fails if it was filled by hand, and is to act among several ranks.
    pub(crate) fn require_known_on(&self, sharing: &Sharing) -> Result<()> {
        match self.row_sharing().is_of_part() {
            true => Ok(()),
            false => sharing
                .team()
                .require_alone("a matrix that was filled by hand, and not from a form,"),
        }
    }

    /// The matrix whose row `i` holds the `(column, value)` pairs that `fill(i, row)` pushes.
    ///
    /// Pairs may come in any order; those of one column are added.
    pub fn from_rows(
        rows: usize,
        columns: usize,
        mut fill: impl FnMut(usize, &mut Vec<(usize, T)>),
    ) -> Result<Self> {
        require_indexable(rows.max(columns))?;
        let mut matrix = Self {
            columns,
            starts: vec![0],
            indices: Vec::new(),
            values: Vec::new(),
            sharings: Default::default(),
        };
        let mut row = Vec::new();
        for i in 0..rows {
            row.clear();
            fill(i, &mut row);
            if !row.is_sorted_by(|a, b| a.0 < b.0) {
                row.sort_by_key(|entry| entry.0);
                row.dedup_by(|later, first| {
                    let is_same = later.0 == first.0;
                    if is_same {
                        first.1 += later.1;
                    }
                    is_same
                });
            }
            if let Some(last) = row.last() {
                require_inside("column", last.0, columns)?;
            }
            matrix
                .indices
                .extend(row.iter().map(|entry| entry.0 as u32));
            matrix.values.extend(row.iter().map(|entry| entry.1));
            matrix.starts.push(matrix.indices.len());
        }
        matrix.indices.shrink_to_fit();
        matrix.values.shrink_to_fit();
        Ok(matrix)
    }

    /// The sum of `(row, column, value)` entries.
    pub fn from_triplets(
        rows: usize,
        columns: usize,
        triplets: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        let mut triplets: Vec<_> = triplets.into_iter().collect();
        triplets.sort_by_key(|triplet| triplet.0);
        if let Some(last) = triplets.last() {
            require_inside("row", last.0, rows)?;
        }
        let mut rest = triplets.into_iter().peekable();
        Self::from_rows(rows, columns, |i, row| {
            while let Some((_, j, value)) = rest.next_if(|triplet| triplet.0 == i) {
                row.push((j, value));
            }
        })
    }

    /// The matrix with no entries.
    pub fn zeros(rows: usize, columns: usize) -> Result<Self> {
        Self::from_rows(rows, columns, |_, _| {})
    }

    /// The square matrix with this diagonal.
    pub fn from_diagonal(diagonal: &[T]) -> Result<Self> {
        Self::from_rows(diagonal.len(), diagonal.len(), |i, row| {
            row.push((i, diagonal[i]))
        })
    }

    /// The sum of `factor · block`, each with its first entry placed at `(row, column)`.
    pub fn from_blocks(
        rows: usize,
        columns: usize,
        blocks: &[(usize, usize, T, &Self)],
    ) -> Result<Self> {
        for &(first_row, _, _, block) in blocks {
            let end = first_row.saturating_add(block.rows());
            require_size("the last row of a block", end.min(rows), end)?;
        }
        // The blocks in one run of rows or columns share it alike, so the first speaks for all.
        let mut runs: [BTreeMap<_, &Sharing>; 2] = Default::default();
        for &(first_row, first_column, _, block) in blocks {
            runs[0]
                .entry((first_row, block.rows()))
                .or_insert(block.row_sharing());
            runs[1]
                .entry((first_column, block.columns))
                .or_insert(block.column_sharing());
        }
        let sharings = runs
            .map(|runs| Sharing::stacked(runs.into_iter().map(|(run, sharing)| (run.0, sharing))))
            .map(Sharing::without_repeats);
        if let Some(known) = blocks
            .iter()
            .find(|entry| entry.3.row_sharing().is_of_part())
        {
            for (_, _, _, block) in blocks {
                block.require_known_on(known.3.row_sharing())?;
            }
        }
        let sum = Self::from_rows(rows, columns, |i, row| {
            for &(first_row, first_column, factor, block) in blocks {
                if let Some(i) = i.checked_sub(first_row) {
                    row.extend(
                        block
                            .row(i)
                            .map(|(j, value)| (j.saturating_add(first_column), factor * value)),
                    );
                }
            }
        });
        Ok(Self { sharings, ..sum? })
    }

    /// `Σ factor · matrix` over terms of one shape.
    pub fn sum(terms: &[(T, &Self)]) -> Result<Self> {
        let (rows, columns) = terms
            .first()
            .map_or((0, 0), |(_, first)| (first.rows(), first.columns));
        for (_, term) in terms {
            require_size("the number of rows of a term", rows, term.rows())?;
            require_size("the number of columns of a term", columns, term.columns)?;
        }
        let blocks: Vec<_> = terms
            .iter()
            .map(|&(factor, term)| (0, 0, factor, term))
            .collect();
        Self::from_blocks(rows, columns, &blocks)
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of stored entries.
    pub fn entry_count(&self) -> usize {
        self.values.len()
    }

    /// The stored `(column, value)` pairs of row `i`, ascending; none beyond the last row.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, T)> + '_ {
        let (indices, values) = if i < self.rows() {
            self.row_slices(i)
        } else {
            (&[][..], &[][..])
        };
        indices
            .iter()
            .zip(values)
            .map(|(&j, &value)| (j as usize, value))
    }

    /// The entry in row `i` and column `j`; zero where none is stored.
    pub fn get(&self, i: usize, j: usize) -> T {
        self.row(i)
            .find(|entry| entry.0 >= j)
            .filter(|entry| entry.0 == j)
            .map_or(T::zero(), |entry| entry.1)
    }

    /// The entries `Aᵢᵢ`.
    pub fn diagonal(&self) -> Vec<T> {
        let mut diagonal: Vec<T> = (0..self.rows().min(self.columns))
            .map(|i| self.get(i, i))
            .collect();
        self.row_sharing()
            .within(0..diagonal.len())
            .sum(1, &mut diagonal);
        diagonal
    }

    /// `Aᵀ`.
    pub fn transpose(&self) -> Self {
        let mut starts = vec![0; self.columns + 1];
        self.indices
            .iter()
            .for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.columns).for_each(|j| starts[j + 1] += starts[j]);
        let mut next = starts.clone();
        let (mut indices, mut values) = (
            vec![0; self.indices.len()],
            vec![T::zero(); self.values.len()],
        );
        for i in 0..self.rows() {
            for (j, value) in self.row(i) {
                (indices[next[j]], values[next[j]]) = (i as u32, value);
                next[j] += 1;
            }
        }
        Self {
            columns: self.rows(),
            sharings: [self.column_sharing().clone(), self.row_sharing().clone()],
            starts,
            indices,
            values,
        }
    }

    /// The product `A B`.
    pub fn times(&self, other: &Self) -> Result<Self> {
        for factor in [self, other] {
            factor
                .row_sharing()
                .team()
                .require_alone("a product of two matrices")?;
        }
        self.times_here(other)
    }

    /// The product of what this rank stores.
    pub(crate) fn times_here(&self, other: &Self) -> Result<Self> {
        require_size(
            "the number of rows of the right factor",
            self.columns,
            other.rows(),
        )?;
        // Constraints mostly select rows or columns, and then few entries meet.
        if self.has_single_entries() || other.has_single_entries() {
            return Self::from_rows(self.rows(), other.columns, |i, row| {
                for (k, left) in self.row(i) {
                    row.extend(other.row(k).map(|(j, right)| (j, left * right)));
                }
            });
        }
        let mut slots = vec![usize::MAX; other.columns];
        Self::from_rows(self.rows(), other.columns, |i, row| {
            for (k, left) in self.row(i) {
                for (j, right) in other.row(k) {
                    if slots[j] == usize::MAX {
                        slots[j] = row.len();
                        row.push((j, T::zero()));
                    }
                    row[slots[j]].1 += left * right;
                }
            }
            row.iter().for_each(|entry| slots[entry.0] = usize::MAX);
        })
    }

    /// Whether no row has more than one entry.
    fn has_single_entries(&self) -> bool {
        self.starts.windows(2).all(|ends| ends[1] - ends[0] <= 1)
    }

    /// Whether no entry is NaN or infinite.
    pub fn is_finite(&self) -> bool {
        let here = self.values.iter().all(|value| value.is_finite());
        self.row_sharing().team().all(here)
    }

    /// The matrix in single precision, with a factor on each row and on each column.
    pub(super) fn rounded(
        &self,
        of_row: &dyn Fn(usize) -> f64,
        of_column: &dyn Fn(usize) -> f64,
    ) -> Result<SparseMatrix<f32>> {
        SparseMatrix::from_rows(self.rows(), self.columns, |i, row| {
            let scaled =
                |(j, value): (usize, T)| (j, (of_row(i) * value.as_f64() * of_column(j)) as f32);
            row.extend(self.row(i).map(scaled));
        })
    }

    /// The same matrix in double precision.
    pub(super) fn widened(self) -> SparseMatrix<f64> {
        let Self {
            columns,
            starts,
            indices,
            values,
            sharings,
        } = self;
        SparseMatrix {
            sharings,
            columns,
            starts,
            indices,
            values: values.into_iter().map(T::as_f64).collect(),
        }
    }

    /// `y ← y + |A| |x|`, on the entries of blocks of this `width`.
    pub(crate) fn add_magnitudes(&self, width: usize, x: &[T], y: &mut [T]) {
        for i in 0..self.rows() {
            let sums = &mut y[i * width..][..width];
            for (j, value) in self.row(i) {
                for (sum, &entry) in sums.iter_mut().zip(&x[j * width..]) {
                    *sum += (value * entry).abs();
                }
            }
        }
    }

    /// Stops storing entries that are zero.
    pub(crate) fn drop_zeros(&mut self) {
        let (mut kept, mut start) = (0, 0);
        for end in &mut self.starts[1..] {
            for k in start..*end {
                (self.indices[kept], self.values[kept]) = (self.indices[k], self.values[k]);
                kept += usize::from(!self.values[k].is_zero());
            }
            start = std::mem::replace(end, kept);
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
        self.indices.shrink_to_fit();
        self.values.shrink_to_fit();
    }

    #[inline(always)]
    pub(crate) fn row_slices(&self, i: usize) -> (&[u32], &[T]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.indices[range.clone()], &self.values[range])
    }
}

#[inline]
fn require_inside(axis: &str, index: usize, count: usize) -> Result<()> {
    if index < count {
        return Ok(());
    }
    Err(Error::parameter(
        "matrix entry",
        format!("{axis} {index} is out of range; keep it below {count}"),
    ))
}

fn require_indexable(size: usize) -> Result<()> {
    if size < u32::MAX as usize {
        return Ok(());
    }
    Err(Error::TooLarge {
        what: format!("a matrix of dimension {size}"),
        remedy: "keep dimensions below 2³² - 1".into(),
    })
}

impl<T> std::fmt::Debug for SparseMatrix<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "SparseMatrix({} × {}, {} entries)",
            self.starts.len() - 1,
            self.columns,
            self.values.len()
        )
    }
}
