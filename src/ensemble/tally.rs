//! The running statistics of a study.

use super::constant::{Layout, MOST_PATHS_TO_SETTLE, paths_to_settle};
use super::evidence::Evidence;
use super::kept::Kept;
use super::moments::{Extreme, Moments};
use super::sample::Sample;
use super::words::{Reader, Writer};
use crate::error::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    /// How many paths are in the moments.
    pub(super) count: u64,
    pub(super) entries: Vec<Moments>,
    /// The indices of the paths that are left out.
    pub(super) failed: Vec<u64>,
    /// The path whose failure ends the study. It is never saved, and a failed solve leaves its whole block out.
    pub(super) fatal: Option<u64>,
    pub(super) layout: Layout,
    /// Kept only for a checkpoint.
    pub(super) evidence: Option<Evidence>,
    /// The [`Sample::shape`] of its paths. An older file does not say.
    pub(super) shape: Option<u64>,
    /// The samples themselves, if they are wanted.
    pub(super) kept: Option<Kept>,
}

impl Tally {
    pub(super) fn tried(&self) -> u64 {
        self.count + self.failed.len() as u64
    }

    /// The least index that did not fail, in a study that starts at 0.
    pub(super) fn first_good_path(&self) -> u64 {
        let failures = (0..).zip(&self.failed);
        failures
            .take_while(|(index, failed)| index == *failed)
            .count() as u64
    }

    /// Fails unless the sample has the shape and size of those before.
    pub(super) fn require_fit(&self, sample: &Sample) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        sample.require_like(self.shape.unwrap_or(sample.shape), self.entries.len())
    }

    /// Takes in the next path. It has failed if it gave no sample, or one that does not fit.
    pub(super) fn add(&mut self, index: u64, sample: Option<&Sample>) {
        let fits = |sample: &&Sample| self.require_fit(sample).is_ok();
        let Some(Sample { entries, shape }) = sample.filter(fits) else {
            return self.failed.push(index);
        };
        self.shape = Some(*shape);
        self.entries.resize(entries.len(), Moments::default());
        self.count += 1;
        for (entry, &value) in self.entries.iter_mut().zip(entries) {
            entry.add(value);
        }
        if let Some(evidence) = &mut self.evidence {
            evidence.add(index, entries);
        }
        if let Some(kept) = &mut self.kept {
            kept.add(index, entries);
        }
    }

    pub(super) fn means(&self) -> Vec<f64> {
        self.column(|entry| entry.mean)
    }

    fn column(&self, pick: fn(&Moments) -> f64) -> Vec<f64> {
        self.entries.iter().map(pick).collect()
    }

    pub(super) fn is_finite(&self) -> bool {
        let is_finite = |entry: &Moments| entry.mean.is_finite() && entry.squares.is_finite();
        self.entries.iter().all(is_finite)
    }

    pub(super) fn require_finite(&self) -> Result<()> {
        if self.is_finite() {
            return Ok(());
        }
        Err(Error::non_finite("the variance of the observed quantity"))
    }

    /// See [`Layout::unseen_jumps`].
    pub(super) fn unseen_jumps(&self) -> Vec<Option<f64>> {
        self.layout.unseen_jumps(&self.entries)
    }

    /// Whether every standard error is within `target`, on enough paths to believe it.
    pub(super) fn meets(&self, target: f64) -> bool {
        let count = self.count as f64;
        let is_precise = |entry: &Moments| {
            entry.cautious_variance() <= target * target * count
                && !entry.rests_on_outliers()
                && (!entry.lacks_events() || count >= MOST_PATHS_TO_SETTLE)
        };
        let is_settled = |jump: &f64| count >= paths_to_settle(*jump, target);
        self.entries.iter().all(is_precise) && self.unseen_jumps().iter().flatten().all(is_settled)
    }

    /// The part of it that every release stores: the counts, two moments, and the failures.
    pub(super) fn summary(&self) -> Vec<u64> {
        let mut words = vec![self.count, self.entries.len() as u64];
        words.extend(self.entries.iter().map(|entry| entry.mean.to_bits()));
        words.extend(self.entries.iter().map(|entry| entry.squares.to_bits()));
        words.extend(&self.failed);
        words
    }

    pub(super) fn from_summary(words: &[u64]) -> Option<Self> {
        let (&[count, size], rest) = words.split_first_chunk()?;
        let (means, rest) = rest.split_at_checked(size.try_into().ok()?)?;
        let (squares, failed) = rest.split_at_checked(means.len())?;
        let entry = |(&mean, &squares)| {
            Moments::guessed(count as f64, f64::from_bits(mean), f64::from_bits(squares))
        };
        (count < 1 << 63).then(|| Self {
            count,
            entries: means.iter().zip(squares).map(entry).collect(),
            failed: failed.to_vec(),
            ..Self::default()
        })
    }

    /// The rest of what a checkpoint stores.
    pub(super) fn details(&self) -> Vec<u64> {
        let mut writer = Writer::default();
        writer.numbers(&self.column(|entry| entry.cubes));
        writer.numbers(&self.column(|entry| entry.fourths));
        writer.numbers(&self.column(|entry| entry.lowest.value));
        writer.numbers(&self.column(|entry| entry.lowest.ties));
        writer.numbers(&self.column(|entry| entry.highest.value));
        writer.numbers(&self.column(|entry| entry.highest.ties));
        self.layout.write(&mut writer);
        if let Some(evidence) = &self.evidence {
            evidence.write(&mut writer);
        }
        writer.0
    }

    pub(super) fn with_details(mut self, words: &[u64]) -> Option<Self> {
        let mut reader = Reader(words);
        let size = self.entries.len();
        let cubes = reader.numbers(size)?;
        let fourths = reader.numbers(size)?;
        let mut extremes = || {
            let values = reader.numbers(size)?;
            let ties = reader.numbers(size)?;
            let extreme = |(value, ties)| Extreme { value, ties };
            Some(
                values
                    .into_iter()
                    .zip(ties)
                    .map(extreme)
                    .collect::<Vec<_>>(),
            )
        };
        let lowest = extremes()?;
        let highest = extremes()?;
        for (i, entry) in self.entries.iter_mut().enumerate() {
            entry.cubes = cubes[i];
            entry.fourths = fourths[i];
            entry.lowest = lowest[i];
            entry.highest = highest[i];
        }
        self.layout = Layout::read(&mut reader)?;
        if !reader.0.is_empty() {
            self.evidence = Some(Evidence::read(&mut reader, size)?);
        }
        Some(self)
    }

    /// Its exact content, for another rank.
    pub(super) fn to_words(&self) -> Vec<u64> {
        let mut writer = Writer::default();
        writer.list(self.summary().into_iter());
        writer.list(self.details().into_iter());
        writer.list(self.fatal.into_iter());
        writer.list(self.shape.into_iter());
        if let Some(kept) = &self.kept {
            kept.write(&mut writer);
        }
        writer.0
    }

    pub(super) fn from_words(words: &[u64]) -> Option<Self> {
        let mut reader = Reader(words);
        let mut tally = Self::from_summary(reader.list()?)?.with_details(reader.list()?)?;
        tally.fatal = reader.list()?.first().copied();
        tally.shape = reader.list()?.first().copied();
        if !reader.0.is_empty() {
            tally.kept = Some(Kept::read(&mut reader, tally.entries.len())?);
        }
        Some(tally)
    }
}
