//! Samples as a table of numbers, with the values of each entry side by side.

use crate::error::{Error, Result, require_memory};
use rayon::prelude::*;

pub(super) struct Table {
    paths: usize,
    /// Entry `i` of path `n` is at `i · paths + n`.
    numbers: Vec<f64>,
}

impl Table {
    /// From the entries of each path, which must be equally many.
    pub(super) fn new(paths: usize, entries_of: &dyn Fn(usize) -> Vec<f64>) -> Result<Self> {
        let size = entries_of(0).len();
        require_memory(
            paths as f64 * size as f64 * size_of::<f64>() as f64,
            &|| format!("a table of {paths} samples of {size} numbers"),
            "`map` them to fewer numbers first",
        )?;
        let mut numbers = vec![0.0; paths * size];
        for path in 0..paths {
            for (i, entry) in entries_of(path).into_iter().enumerate() {
                numbers[i * paths + path] = entry;
            }
        }
        Ok(Self { paths, numbers })
    }

    /// Sorts the values of each entry.
    pub(super) fn sorted(mut self) -> Self {
        let entries = self.numbers.par_chunks_mut(self.paths);
        entries.for_each(|values| values.sort_unstable_by(f64::total_cmp));
        self
    }

    /// One figure from the values of each entry.
    pub(super) fn each_entry(&self, figure: &dyn Fn(&[f64]) -> f64) -> Vec<f64> {
        self.numbers.chunks(self.paths).map(figure).collect()
    }

    /// The covariance of each entry with each other.
    pub(super) fn covariances(mut self) -> Result<Vec<Vec<f64>>> {
        let size = self.numbers.len() / self.paths;
        require_memory(
            size as f64 * size as f64 * size_of::<f64>() as f64,
            &|| format!("a covariance matrix of {size} by {size} entries"),
            "`map` the samples to fewer numbers first, or take one row with `covariance_with`",
        )?;
        self.numbers.chunks_mut(self.paths).for_each(centre);
        let entries = self.numbers.par_chunks(self.paths);
        entries.map(|entry| self.centred_row(entry)).collect()
    }

    /// The covariance of each entry with one more number of each path.
    pub(super) fn covariances_with(mut self, mut other: Vec<f64>) -> Result<Vec<f64>> {
        self.numbers.chunks_mut(self.paths).for_each(centre);
        centre(&mut other);
        self.centred_row(&other)
    }

    /// The covariances with `other`, once it and the table have been centred.
    fn centred_row(&self, other: &[f64]) -> Result<Vec<f64>> {
        let row = self.each_entry(&|values| {
            let products = values.iter().zip(other).map(|(x, y)| x * y);
            products.sum::<f64>() / (self.paths - 1) as f64
        });
        if !row.iter().all(|covariance| covariance.is_finite()) {
            return Err(Error::non_finite("a covariance of the samples"));
        }
        Ok(row)
    }
}

/// Subtracts the mean. Taking off the first value before keeps a large offset out of the sum.
fn centre(values: &mut [f64]) {
    let first = values[0];
    values.iter_mut().for_each(|value| *value -= first);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
}
