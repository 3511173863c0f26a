use super::memory::keep_freed_memory;
use crate::error::{Error, Result, require_size};
use crate::ranks::{Sharing, Team};
use crate::scalar::Real;
use std::ops::{Deref, DerefMut};

/// Entries in a cache line, at most.
const LINE: usize = 16;
/// Entries from which an allocator may ask the system for a block's memory.
const LARGE: usize = 1 << 14;

/// One vector, or several of one length that are worked on together.
///
/// The columns are interleaved: entry `i` of column `j` is `block[i * width + j]`. Kernels then
/// load a matrix entry once for all columns. They are fastest at widths 1 and multiples of 8.
///
/// One that comes from a mesh in parts holds this rank's rows, and its norms and products are those of the whole.
/// Those of one that was made by hand, as by `from_slice`, are this rank's alone; fill one from `Space::zeros` instead.
pub struct Block<T = f64> {
    storage: Vec<T>,
    /// Where the entries start in `storage`: on a cache line, so that no row of 8 straddles two.
    offset: usize,
    rows: usize,
    width: usize,
    /// A row that several ranks have holds the same entries on each, whether it is a value or a load.
    sharing: Sharing,
}

impl<T: Real> Block<T> {
    /// `width` zero vectors of length `rows`. Like a `Vec`, it panics if that size overflows.
    pub fn zeros(rows: usize, width: usize) -> Self {
        let entries = rows.saturating_mul(width);
        if entries >= LARGE {
            keep_freed_memory();
        }
        let storage = vec![T::zero(); entries.saturating_add(LINE)];
        let offset = storage.as_ptr().align_offset(64).min(LINE);
        Self {
            storage,
            offset,
            rows,
            width,
            sharing: Sharing::default(),
        }
    }

    /// Zeros in its shape, and on its ranks.
    pub(crate) fn zeros_like(&self) -> Self {
        Self::zeros(self.rows, self.width).shared_as(&self.sharing)
    }

    pub(crate) fn sharing(&self) -> &Sharing {
        &self.sharing
    }

    /// The ranks that have its rows.
    pub(crate) fn team(&self) -> Team {
        self.sharing.team()
    }

    /// The block with this sharing. Its shared rows must agree.
    pub(crate) fn shared_as(mut self, sharing: &Sharing) -> Self {
        self.sharing = sharing.clone();
        self
    }

    /// The sum over the ranks of blocks that each has added up from its own cells.
    pub(crate) fn summed_over(mut self, sharing: &Sharing) -> Self {
        sharing.sum(self.width, &mut self);
        self.shared_as(sharing)
    }

    /// Fails if it was filled by hand on rows that are shared, where a value cannot be told from this rank's share of a sum.
    pub(crate) fn require_known_on(&self, sharing: &Sharing) -> Result<()> {
        let is_zero = |&row: &usize| {
            self.iter()
                .skip(row * self.width)
                .take(self.width)
                .all(T::is_zero)
        };
        if self.sharing.is_of_part() || sharing.shared().iter().all(is_zero) {
            return Ok(());
        }
        Err(Error::parameter(
            "block",
            "it was filled by hand, on nodes that other ranks have too; give values to `Field::new`, and a load from this rank's cells to `Space::summed_over_ranks`",
        ))
    }

    /// Fails if the copies of a row differ, as where each rank has added its own terms to a block from a form.
    pub(crate) fn require_same_copies(&self, sharing: &Sharing) -> Result<()> {
        const ROUNDING: f64 = 1e-6;
        if !sharing.spans_ranks() {
            return Ok(());
        }
        let mut gaps = self.clone();
        sharing.take_owners(self.width, &mut gaps);
        gaps.iter_mut()
            .zip(self.iter())
            .for_each(|(gap, &own)| *gap -= own);
        let largest = |block: &Self| {
            block
                .iter()
                .fold(0.0, |size, entry| entry.as_f64().abs().max(size))
        };
        let [gap, size] = sharing
            .team()
            .greatest_of_each([largest(&gaps), largest(self)]);
        if gap <= ROUNDING * size {
            return Ok(());
        }
        Err(Error::parameter(
            "block",
            "the ranks have different entries for a node that they share; pass what you add up over this rank's cells through `Space::summed_over_ranks` first",
        ))
    }

    /// Takes the sharing of what is about to be added to it, if it has none.
    pub(crate) fn adopt(&mut self, sharing: &Sharing) -> Result<()> {
        if sharing.is_of_part() && !self.sharing.is_of_part() {
            self.require_known_on(sharing)?;
            self.sharing = sharing.clone();
        }
        Ok(())
    }

    /// Lets each rank `add` the terms of its own cells, and sums those over the ranks.
    pub(crate) fn add_over_ranks(
        &mut self,
        sharing: &Sharing,
        add: impl FnOnce(&mut Self),
    ) -> Result<()> {
        self.adopt(sharing)?;
        let width = self.width;
        let earlier = sharing.open_sum(width, self);
        add(self);
        sharing.close_sum(width, self, earlier);
        Ok(())
    }

    /// The single vector with these entries.
    pub fn from_slice(entries: &[T]) -> Self {
        Self::joined(entries.len(), 1, [entries])
    }

    /// The block whose entries are those of `parts`, one after another.
    fn joined<'a>(rows: usize, width: usize, parts: impl IntoIterator<Item = &'a [T]>) -> Self {
        Self::appended(rows, width, |entries| {
            for part in parts {
                entries.extend_from_slice(part);
            }
        })
    }

    /// The block of the entries that `append` adds to a list. Unlike zeros, they are written once.
    pub(crate) fn appended(rows: usize, width: usize, append: impl FnOnce(&mut Vec<T>)) -> Self {
        let entries = rows * width;
        if entries >= LARGE {
            keep_freed_memory();
        }
        let mut storage: Vec<T> = Vec::with_capacity(entries + LINE);
        let offset = storage.as_ptr().align_offset(64).min(LINE);
        storage.resize(offset, T::zero());
        append(&mut storage);
        debug_assert_eq!(storage.len(), offset + entries);
        Self {
            storage,
            offset,
            rows,
            width,
            sharing: Sharing::default(),
        }
    }

    /// The block with `entry(i, j)` in row `i` and column `j`.
    pub fn from_fn(rows: usize, width: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut block = Self::zeros(rows, width);
        for (i, row) in block.chunks_exact_mut(width.max(1)).enumerate() {
            for (j, value) in row.iter_mut().enumerate() {
                *value = entry(i, j);
            }
        }
        block
    }

    /// The rows of `parts`, one part under another.
    pub fn stack(parts: &[&Self]) -> Result<Self> {
        let width = parts.first().map_or(1, |part| part.width);
        for part in parts {
            require_size("the width of a stacked block", width, part.width)?;
        }
        let rows = parts.iter().map(|part| part.rows).sum();
        let mut first = 0;
        let placed = parts.iter().map(|part| {
            first += part.rows;
            (first - part.rows, &part.sharing)
        });
        let sharing = Sharing::stacked(placed);
        Ok(Self::joined(rows, width, parts.iter().map(|part| &part[..])).shared_as(&sharing))
    }

    /// The length of each column.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// A copy of `count` rows, from row `first` on.
    pub fn sub_rows(&self, first: usize, count: usize) -> Result<Self> {
        let end = first.saturating_add(count);
        require_size("the end of the rows taken", end.min(self.rows), end)?;
        let entries = &self[first * self.width..end * self.width];
        Ok(Self::joined(count, self.width, [entries]).shared_as(&self.sharing.within(first..end)))
    }

    /// A copy of column `j`.
    pub fn column(&self, j: usize) -> Result<Self> {
        self.require_column(j)?;
        if self.width == 1 {
            return Ok(self.clone());
        }
        Ok(Self::from_fn(self.rows, 1, |i, _| self[i * self.width + j]).shared_as(&self.sharing))
    }

    /// A copy of these columns, which it must have.
    pub(crate) fn select(&self, columns: &[usize]) -> Self {
        let entry = |i: usize, j: usize| self[i * self.width + columns[j]];
        Self::from_fn(self.rows, columns.len(), entry).shared_as(&self.sharing)
    }

    /// Overwrites these columns with those of `part`, which has one for each.
    pub(crate) fn set_columns(&mut self, columns: &[usize], part: &Self) {
        let width = self.width;
        for (row, entries) in self
            .chunks_exact_mut(width)
            .zip(part.chunks_exact(columns.len()))
        {
            for (&column, &entry) in columns.iter().zip(entries) {
                row[column] = entry;
            }
        }
    }

    /// Overwrites column `j`.
    pub fn set_column(&mut self, j: usize, entries: &[T]) -> Result<()> {
        self.require_column(j)?;
        require_size("the length of a column", self.rows, entries.len())?;
        let width = self.width;
        for (row, &entry) in self.chunks_exact_mut(width).zip(entries) {
            row[j] = entry;
        }
        Ok(())
    }

    /// `self ← factor · self`.
    pub fn scale(&mut self, factor: T) {
        self.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// `self ← self + factor · other`. A single vector `other` is added to every column.
    pub fn add_scaled(&mut self, factor: T, other: &Self) -> Result<()> {
        require_size("the number of rows", self.rows, other.rows)?;
        other.require_known_on(&self.sharing)?;
        self.adopt(&other.sharing)?;
        if other.width == 1 && self.width > 1 {
            let width = self.width;
            for (row, &term) in self.chunks_exact_mut(width).zip(other.iter()) {
                row.iter_mut().for_each(|entry| *entry += factor * term);
            }
            return Ok(());
        }
        other.require_shape(self.rows, self.width)?;
        self.iter_mut()
            .zip(other.iter())
            .for_each(|(entry, &term)| *entry += factor * term);
        Ok(())
    }

    /// The dot product of each column with the same column of `other`.
    #[track_caller]
    pub fn dots(&self, other: &Self) -> Result<Vec<T>> {
        other.require_shape(self.rows, self.width)?;
        self.require_known_on(&other.sharing)?;
        other.require_known_on(&self.sharing)?;
        Ok(self.wide_dots(other).into_iter().map(T::of).collect())
    }

    /// The Euclidean norm of each column.
    #[track_caller]
    pub fn norms(&self) -> Vec<T> {
        self.wide_norms().into_iter().map(T::of).collect()
    }

    /// Whether no entry is NaN or infinite.
    #[track_caller]
    pub fn is_finite(&self) -> bool {
        let here = self
            .iter()
            .fold(true, |finite, entry| finite & entry.is_finite());
        self.team().all(here)
    }

    /// Whether all entries are zero.
    #[track_caller]
    pub(crate) fn is_zero(&self) -> bool {
        self.team().all(self.iter().all(T::is_zero))
    }

    /// The sum of the entries in each column.
    #[track_caller]
    pub(crate) fn column_sums(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.width];
        for row in self.sharing.owned(0..self.rows) {
            for (sum, entry) in sums.iter_mut().zip(&self[row * self.width..]) {
                *sum += entry.as_f64();
            }
        }
        self.team().sum_each(&mut sums);
        sums
    }

    /// The number of its rows on all ranks.
    #[track_caller]
    pub(crate) fn total_rows(&self) -> usize {
        self.sharing.total_rows(self.rows)
    }

    /// The same entries in another precision.
    pub(super) fn converted<U: Real>(&self) -> Block<U> {
        Block::appended(self.rows, self.width, |entries| {
            entries.extend(self.iter().map(|value| U::of(value.as_f64())))
        })
        .shared_as(&self.sharing)
    }

    /// Drops the last rows, or adds zero ones.
    pub(super) fn set_rows(&mut self, rows: usize) {
        if rows > self.rows {
            let mut longer = Self::zeros(rows, self.width);
            longer[..self.len()].copy_from_slice(self);
            *self = longer;
        }
        self.rows = rows;
    }

    /// The same entries in the same order, cut into `rows` of another `width`.
    pub(super) fn reshaped(self, rows: usize, width: usize) -> Self {
        debug_assert_eq!(rows * width, self.len());
        Self {
            rows,
            width,
            ..self
        }
    }

    pub(crate) fn require_shape(&self, rows: usize, width: usize) -> Result<()> {
        require_size("the number of rows", rows, self.rows)?;
        require_size("the number of columns", width, self.width)
    }

    fn require_column(&self, j: usize) -> Result<()> {
        require_size(
            "the number of columns",
            self.width.max(j.saturating_add(1)),
            self.width,
        )
    }
}

impl<T> Deref for Block<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.offset..][..self.rows * self.width]
    }
}

impl<T> DerefMut for Block<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.offset..][..self.rows * self.width]
    }
}

impl<T: Real> Clone for Block<T> {
    fn clone(&self) -> Self {
        Self::joined(self.rows, self.width, [&self[..]]).shared_as(&self.sharing)
    }
}

impl<T: PartialEq> PartialEq for Block<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.rows, self.width) == (other.rows, other.width) && **self == **other
    }
}

impl<T> std::fmt::Debug for Block<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Block({} × {})", self.rows, self.width)
    }
}
