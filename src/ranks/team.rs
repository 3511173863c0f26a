//! The ranks that share one mesh.

use super::Channel;
use crate::error::{Error, Result};
use std::collections::BTreeSet;
use std::panic::Location;
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// The ranks that share a mesh; by default this process alone, without MPI.
///
/// Every rank must make each call, and gets the same answer to the bit. So whatever is decided by
/// those answers is decided alike.
#[derive(Clone, Default)]
pub(crate) struct Team(Option<Arc<Channel>>);

#[derive(Clone, Copy)]
pub(super) enum Reduction {
    Sum,
    Greatest,
}

/// The teams of several ranks that meshes have been made for.
static IN_USE: Mutex<Vec<Weak<Team>>> = Mutex::new(Vec::new());

/// Tells the place in the source that has called from others.
#[track_caller]
fn mark() -> u32 {
    let caller = Location::caller();
    caller.line() * 131 + caller.column() + 7919 * caller.file().len() as u32
}

impl Team {
    #[cfg(feature = "mpi")]
    pub(super) fn on(channel: Channel) -> Self {
        Self(Some(Arc::new(channel)))
    }

    /// Whether it is one of MPI, even if of one rank.
    pub(crate) fn is_of_mpi(&self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn has_several(&self) -> bool {
        self.count() > 1
    }

    pub(crate) fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |channel| channel.count())
    }

    pub(crate) fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |channel| channel.rank())
    }

    pub(crate) fn is_first(&self) -> bool {
        self.rank() == 0
    }

    fn channel(&self) -> Option<&Channel> {
        self.0.as_deref().filter(|channel| channel.count() > 1)
    }

    /// Fails on several ranks, naming `what`.
    pub(crate) fn require_alone(&self, what: &str) -> Result<()> {
        if !self.has_several() {
            return Ok(());
        }
        Err(Error::unsupported(format!(
            "{what} does not work on a mesh that is in parts on several ranks; use the whole mesh, on one"
        )))
    }

    /// A copy that [`in_use`](Self::in_use) finds for as long as it lives.
    pub(crate) fn for_a_mesh(&self) -> Arc<Self> {
        let team = Arc::new(self.clone());
        if self.has_several() {
            let mut teams = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
            teams.retain(|team| team.strong_count() > 0);
            teams.push(Arc::downgrade(&team));
        }
        team
    }

    /// The team that this process shares a mesh with now, if any. A study cannot see into its solver, so it asks this.
    pub(crate) fn in_use() -> Result<Self> {
        let teams = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        let teams: Vec<_> = teams.iter().filter_map(Weak::upgrade).collect();
        if teams.iter().any(|team| team.count() != teams[0].count()) {
            return Err(Error::Ranks {
                problem: "there are meshes on groups of different sizes; keep those of one size during a study".into(),
            });
        }
        Ok(teams
            .first()
            .map_or_else(Self::default, |team| Self::clone(team)))
    }

    /// Replaces each value by its sum over the ranks.
    #[track_caller]
    pub(crate) fn sum_each(&self, values: &mut [f64]) {
        if let Some(channel) = self.channel() {
            channel.reduce(mark(), Reduction::Sum, values);
        }
    }

    #[track_caller]
    pub(crate) fn sums<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum_each(&mut values);
        values
    }

    #[track_caller]
    pub(crate) fn sum(&self, value: f64) -> f64 {
        self.sums([value])[0]
    }

    #[track_caller]
    pub(crate) fn total(&self, count: usize) -> usize {
        self.sum(count as f64) as usize
    }

    /// Replaces each value by the greatest over the ranks. None may be NaN.
    #[track_caller]
    pub(crate) fn take_greatest(&self, values: &mut [f64]) {
        if let Some(channel) = self.channel() {
            channel.reduce(mark(), Reduction::Greatest, values);
        }
    }

    #[track_caller]
    pub(crate) fn greatest_of_each<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.take_greatest(&mut values);
        values
    }

    #[track_caller]
    pub(crate) fn greatest(&self, value: f64) -> f64 {
        self.greatest_of_each([value])[0]
    }

    #[track_caller]
    pub(crate) fn least(&self, value: f64) -> f64 {
        -self.greatest(-value)
    }

    /// The least and the greatest of all ranks' values.
    #[track_caller]
    pub(crate) fn range(&self, values: impl Iterator<Item = f64>) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let [low, high] = values.fold([f64::MAX, f64::MIN], widen);
        let [low, high] = self.greatest_of_each([-low, high]);
        [-low, high]
    }

    #[track_caller]
    pub(crate) fn any(&self, holds: bool) -> bool {
        self.sum(f64::from(holds)) > 0.0
    }

    #[track_caller]
    pub(crate) fn all(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    /// Whether all ranks have the same words.
    #[track_caller]
    pub(crate) fn is_unanimous(&self, words: impl Iterator<Item = u64>) -> bool {
        if !self.has_several() {
            return true;
        }
        let hash = words.fold(0, scrambled_with);
        // A double holds 53 bits.
        let [low, high] = self.range([(hash >> 11) as f64].into_iter());
        low == high
    }

    /// Sends each rank its message, and gives that from each.
    #[track_caller]
    pub(crate) fn exchange(&self, messages: Vec<Vec<u64>>) -> Vec<Vec<u64>> {
        match self.channel() {
            Some(channel) => channel.exchange(mark(), &messages),
            None => messages,
        }
    }

    /// The words of each rank.
    #[track_caller]
    pub(crate) fn gather(&self, words: &[u64]) -> Vec<Vec<u64>> {
        self.exchange(vec![words.to_vec(); self.count()])
    }

    #[track_caller]
    pub(crate) fn union(&self, own: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        let own: BTreeSet<u64> = own.into_iter().map(|item| item as u64).collect();
        let all = self.gather(&Vec::from_iter(own));
        all.into_iter()
            .flatten()
            .map(|item| item as usize)
            .collect()
    }

    /// The text of the first rank that has one.
    #[track_caller]
    pub(crate) fn first_text(&self, text: Option<String>) -> Option<String> {
        if !self.has_several() || !self.any(text.is_some()) {
            return text;
        }
        let bytes: Vec<u64> = text
            .iter()
            .flat_map(|text| text.bytes())
            .map(u64::from)
            .collect();
        let first = self
            .gather(&bytes)
            .into_iter()
            .find(|bytes| !bytes.is_empty())?;
        let bytes: Vec<u8> = first.into_iter().map(|byte| byte as u8).collect();
        Some(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// The outcome of work that each rank did alone: an error on all, if it is one on any.
    ///
    /// Callers recover from data that is not finite, so all ranks get that error or none does.
    #[track_caller]
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        if !self.has_several() || !self.any(outcome.is_err()) {
            return outcome;
        }
        let (not_finite, other) = match &outcome {
            Ok(_) => (None, None),
            Err(Error::NonFinite { what }) => (Some(what.clone()), None),
            Err(error) => (None, Some(format!("on rank {}: {error}", self.rank()))),
        };
        match (self.first_text(other), outcome) {
            (Some(_), Err(error)) if not_finite.is_none() => Err(error),
            (Some(problem), _) => Err(Error::Ranks { problem }),
            (None, _) => Err(Error::non_finite(
                self.first_text(not_finite).unwrap_or_default(),
            )),
        }
    }

    /// The same for work within PETSc, where the other ranks may still wait for the one that failed.
    #[cfg(feature = "petsc")]
    pub(crate) fn agree_or_abort<T>(&self, outcome: Result<T>) -> Result<T> {
        const PATIENCE: std::time::Duration = std::time::Duration::from_secs(30);
        if let Some(channel) = self.channel() {
            channel.meet(outcome.as_ref().err().map(Error::to_string), PATIENCE);
        }
        self.agree(outcome)
    }

    #[cfg(feature = "petsc")]
    pub(crate) fn communicator(&self) -> Option<mpi::ffi::MPI_Comm> {
        self.0.as_deref().map(Channel::communicator)
    }

    pub(super) fn swap(&self, messages: &[(usize, Vec<f64>)]) -> Vec<Vec<f64>> {
        self.channel()
            .map_or(Vec::new(), |channel| channel.swap(messages))
    }
}

/// One round of SplitMix64.
pub(super) fn scrambled_with(hash: u64, word: u64) -> u64 {
    let z = (hash ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
