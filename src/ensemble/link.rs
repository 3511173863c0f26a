//! What a study asks of its ranks.

use super::tally::Tally;
use crate::error::{Error, Result};
use crate::ranks::{Ranks, Team};
use std::ops::Range;

/// The ranks of a study, if it has any. Every rank must make the same calls.
#[derive(Clone, Copy)]
pub(super) struct Link<'a>(pub(super) Option<&'a Ranks>);

impl Link<'_> {
    /// This rank's part of the first `blocks`, which the ranks divide in order, by their capacities.
    pub(super) fn share(self, blocks: Range<u64>, capacity: u64) -> Result<Range<u64>> {
        let (rank, capacities) = match self.0 {
            Some(ranks) => (ranks.rank(), ranks.0.roll_call(capacity)?),
            None => (0, vec![capacity]),
        };
        let total: u64 = capacities.iter().sum();
        let taken = u128::from(total.min(blocks.end - blocks.start));
        let start_of = |rank: usize| {
            blocks.start
                + (u128::from(capacities[..rank].iter().sum::<u64>()) * taken / u128::from(total))
                    as u64
        };
        Ok(start_of(rank)..start_of(rank + 1))
    }

    /// The block, if any is left, for this rank's `team`. The teams take the first of the `blocks` in order.
    pub(super) fn share_of_team(self, blocks: Range<u64>, team: &Team) -> Range<u64> {
        let place = self.0.map_or(0, |ranks| ranks.rank() / team.count());
        let own = blocks.start + place as u64;
        own..blocks.end.min(own + 1)
    }

    /// The tally after each rank in turn has added to it. Samples travel only if the tally keeps them.
    pub(super) fn relay(self, mut tally: Tally, add: &dyn Fn(&mut Tally)) -> Result<Tally> {
        let Some(ranks) = self.0 else {
            add(&mut tally);
            return Ok(tally);
        };
        ranks.0.roll_call(0)?;
        let change = |words: Vec<u64>| {
            Tally::from_words(&words).map_or(Vec::new(), |mut tally| {
                add(&mut tally);
                tally.to_words()
            })
        };
        received(
            &ranks
                .0
                .broadcast(ranks.count() - 1, ranks.0.hand_on(tally.to_words(), change)),
        )
    }

    /// Does file work on rank 0, and gives every rank its outcome, so that none waits for one that gave up.
    pub(super) fn words_of_first(
        self,
        work: impl FnOnce() -> Result<Vec<u64>>,
    ) -> Result<Vec<u64>> {
        let Some(ranks) = self.0 else { return work() };
        let outcome = (ranks.rank() == 0).then(work);
        ranks.0.roll_call(0)?;
        // A last word marks success, so that a failure is the only empty message.
        let message = match &outcome {
            Some(Ok(words)) => [words, &[0][..]].concat(),
            _ => Vec::new(),
        };
        let mut words = ranks.0.broadcast(0, message);
        let has_succeeded = words.pop().is_some();
        outcome.unwrap_or_else(|| has_succeeded.then_some(words).ok_or_else(failed_elsewhere))
    }

    /// The same for work that gives a tally.
    pub(super) fn on_first(self, work: impl FnOnce() -> Result<Tally>) -> Result<Tally> {
        if self.0.is_none() {
            return work();
        }
        received(&self.words_of_first(|| Ok(work()?.to_words()))?)
    }
}

fn received(words: &[u64]) -> Result<Tally> {
    Tally::from_words(words).ok_or_else(failed_elsewhere)
}

fn failed_elsewhere() -> Error {
    Error::Ranks {
        problem: "another rank failed; see its message".into(),
    }
}
