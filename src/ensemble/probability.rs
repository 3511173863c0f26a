use super::binomial::clopper_pearson;
use crate::error::Result;

/// How often an event happened: see [`Samples::probability`](super::Samples::probability).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probability {
    /// `p = events / paths`.
    pub value: f64,
    /// `√(p (1 - p) / paths)`. It says little of a rare event, and is zero if no path or every path
    /// showed it: take the [interval](Self::confidence_interval).
    pub standard_error: f64,
    /// On how many paths it happened.
    pub events: usize,
    /// How many paths there were.
    pub paths: usize,
}

impl Probability {
    pub(super) fn new(events: usize, paths: usize) -> Self {
        let value = events as f64 / paths as f64;
        Self {
            value,
            standard_error: (value * (1.0 - value) / paths as f64).sqrt(),
            events,
            paths,
        }
    }

    /// The ends of Clopper and Pearson's interval, at a level such as 0.95.
    ///
    /// For a binomial `B`, they solve `P(B ≥ events) = (1 - level) / 2` and `P(B ≤ events) = (1 - level) / 2`.
    /// It covers at least as often as the level says, however rare the event.
    pub fn confidence_interval(&self, level: f64) -> Result<[f64; 2]> {
        clopper_pearson(self.events, self.paths, level)
    }
}
