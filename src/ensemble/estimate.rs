use super::Quantity;
use super::interval::{Margin, interval};
use super::moments::Moments;
use super::quantity::shaped;
use super::tally::Tally;
use crate::error::Result;
use std::ops::Range;

/// The statistics of a [`Quantity`] over the paths of a study, entry by entry.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate<Q = f64> {
    /// The sample mean.
    pub mean: Q,
    /// The unbiased sample variance of one path's value.
    pub variance: Q,
    /// The standard error of the mean, `√(variance / paths)`.
    pub standard_error: Q,
    /// How many paths are in the mean.
    pub paths: usize,
    /// The indices of the paths that failed, as far as that was allowed. The statistics are
    /// conditional on not failing.
    pub failed_paths: Vec<u64>,
    margins: Vec<Margin>,
}

impl<Q: Quantity> Estimate<Q> {
    /// The estimate from a whole tally.
    pub(super) fn new(shape: &Q, tally: &Tally) -> Result<Self> {
        let jumps = tally.unseen_jumps().into_iter();
        let jumps: Vec<f64> = jumps.map(Option::unwrap_or_default).collect();
        Self::of_part(shape, tally, 0..jumps.len(), &jumps)
    }

    /// The estimate from some entries of a tally, given the jumps that unseen events would bring them.
    pub(super) fn of_part(
        shape: &Q,
        tally: &Tally,
        part: Range<usize>,
        jumps: &[f64],
    ) -> Result<Self> {
        let entries = &tally.entries[part];
        let each = |figure: fn(&Moments) -> f64| {
            shaped(shape, &entries.iter().map(figure).collect::<Vec<_>>())
        };
        let margin = |(entry, &jump)| Margin::new(entry, jump);
        Ok(Self {
            mean: each(|entry| entry.mean)?,
            variance: each(Moments::variance)?,
            standard_error: each(|entry| (entry.variance() / entry.count).sqrt())?,
            paths: tally.count as usize,
            failed_paths: tally.failed.clone(),
            margins: entries.iter().zip(jumps).map(margin).collect(),
        })
    }

    /// The lower and upper ends of an interval for the mean, at a level such as 0.95.
    ///
    /// It is Student's, `mean ± t · standard_error`, unless the samples are plainly skewed, as those of
    /// a rare event are: then it reaches further toward their tail. An entry that was always 0, or always
    /// 1, may be an event that no path showed, and gets `± ln(2 / (1 - level)) / paths`.
    ///
    /// The level holds for each entry by itself, not for a whole series or field at once.
    pub fn confidence_interval(&self, level: f64) -> Result<[Q; 2]> {
        interval(
            &self.mean,
            &self.standard_error,
            &self.margins,
            self.paths,
            level,
        )
    }
}

/// Compares the public fields.
impl<Q: PartialEq> PartialEq for Estimate<Q> {
    fn eq(&self, other: &Self) -> bool {
        self.mean == other.mean
            && self.variance == other.variance
            && self.standard_error == other.standard_error
            && self.paths == other.paths
            && self.failed_paths == other.failed_paths
    }
}
