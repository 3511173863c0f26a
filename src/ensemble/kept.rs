//! The samples that a study keeps, beside their statistics.

use super::words::{Reader, Writer};
use crate::error::{Result, require_memory};

/// Samples exist at once as these rows and as two more copies: the result and a table of it, or a
/// checkpoint and its bytes.
const COPIES: f64 = 3.0;

/// Rows of one length, in the order in which they were tallied.
#[derive(Clone, Debug, Default)]
pub(super) struct Kept {
    pub(super) paths: Vec<u64>,
    pub(super) entries: Vec<f64>,
}

impl Kept {
    pub(super) fn add(&mut self, index: u64, entries: &[f64]) {
        self.paths.push(index);
        self.entries.extend(entries);
    }

    pub(super) fn append(&mut self, later: &Self) {
        self.paths.extend(&later.paths);
        self.entries.extend(&later.entries);
    }

    /// Each path's index and entries, by index: a path that was retried came in late.
    pub(super) fn in_path_order(&self) -> Vec<(u64, &[f64])> {
        let size = self.entries.len() / self.paths.len().max(1);
        let row = |(i, &index): (usize, &u64)| (index, &self.entries[i * size..][..size]);
        let mut rows: Vec<_> = self.paths.iter().enumerate().map(row).collect();
        rows.sort_by_key(|row| row.0);
        rows
    }

    pub(super) fn write(&self, writer: &mut Writer) {
        writer.list(self.paths.iter().copied());
        writer.numbers(&self.entries);
    }

    /// Rows of this `size`.
    pub(super) fn read(reader: &mut Reader, size: usize) -> Option<Self> {
        let paths = reader.list()?.to_vec();
        let entries = reader.numbers(paths.len().checked_mul(size)?)?;
        Some(Self { paths, entries })
    }
}

/// Fails if so many samples, of `size` entries and an index each, would not fit in memory.
pub(super) fn require_room_for_samples(paths: u64, size: usize) -> Result<()> {
    let numbers = paths as f64 * (size + 1) as f64;
    require_memory(
        COPIES * numbers * size_of::<f64>() as f64,
        &|| format!("a study that keeps {paths} samples of {size} numbers"),
        "observe less, take fewer paths, or stream a mean, with no checkpoint that holds samples",
    )
}
