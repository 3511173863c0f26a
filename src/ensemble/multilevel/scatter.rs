//! What the levels of a multilevel run together show of how far each entry can move.
//!
//! The corrections of an indicator are zero on most paths, and may be so on all that a level has
//! run. The values on the other levels tell how large one would be.

use super::level::Level;
use crate::ensemble::constant::{MOST_PATHS_TO_SETTLE, UNSEEN_EVENTS, paths_to_settle};
use crate::ensemble::moments::Moments;
use crate::ensemble::sample::require_same_shape;
use crate::ensemble::tally::Tally;
use crate::error::{Result, require_size};

pub(super) struct Scatter {
    /// The size of each entry's jumps, as its values show it; zero if they have varied on no level.
    seen: Vec<f64>,
    /// For such an entry the jump that is assumed, unless it has reason to be constant.
    assumed: Vec<Option<f64>>,
    /// Twice the paths of the coarsest level, while some entry has shown too few events there.
    paths_for_events: f64,
}

impl Scatter {
    pub(super) fn new(levels: &[Level]) -> Result<Self> {
        let coarsest = &levels[0].tally;
        let size = coarsest.entries.len() / 2;
        let mut seen = vec![0.0f64; size];
        let mut assumed = vec![None; size];
        for Level { tally, .. } in levels {
            if let (Some(expected), Some(found)) = (coarsest.shape, tally.shape) {
                require_same_shape(expected, found)?;
            }
            let found = tally.entries.len() / 2;
            require_size("the size of the observed quantity", size, found)?;
            let unseen = tally.unseen_jumps();
            for i in 0..size {
                seen[i] = seen[i].max(tally.entries[size + i].jump());
                assumed[i] = assumed[i].or(unseen[size + i]);
            }
        }
        for i in (0..size).filter(|&i| seen[i] > 0.0) {
            assumed[i] = None;
        }
        let mut paths_for_events = 0.0;
        let is_in_doubt = |entry: &Moments| entry.lacks_events() || entry.rests_on_outliers();
        if coarsest.entries.iter().any(is_in_doubt) {
            paths_for_events = MOST_PATHS_TO_SETTLE.min(2.0 * coarsest.count as f64);
        }
        Ok(Self {
            seen,
            assumed,
            paths_for_events,
        })
    }

    /// How many entries the quantity has.
    pub(super) fn size(&self) -> usize {
        self.seen.len()
    }

    /// The jump that an unseen event would bring to each entry.
    pub(super) fn jumps(&self) -> Vec<f64> {
        let both = self.assumed.iter().zip(&self.seen);
        both.map(|(assumed, &seen)| assumed.unwrap_or(seen))
            .collect()
    }

    /// The paths that the coarsest level needs, whatever the variances, for entries with few events or none.
    pub(super) fn paths_to_settle(&self, target: f64) -> f64 {
        let in_doubt = self.assumed.iter().flatten();
        let needs = in_doubt.map(|&jump| paths_to_settle(jump, target));
        needs.fold(self.paths_for_events, f64::max)
    }

    /// The variance that the correction of entry `i` on this level may well have.
    pub(super) fn variance(&self, tally: &Tally, i: usize) -> f64 {
        let correction = &tally.entries[i];
        let unseen = self.seen[i] * self.seen[i] * UNSEEN_EVENTS / correction.count;
        if !correction.has_varied() {
            unseen
        } else if correction.lacks_events() {
            unseen.max(correction.cautious_variance())
        } else {
            correction.cautious_variance()
        }
    }

    /// The largest of those.
    pub(super) fn largest_variance(&self, tally: &Tally) -> f64 {
        let variances = (0..self.size()).map(|i| self.variance(tally, i));
        variances.fold(0.0, f64::max)
    }
}
