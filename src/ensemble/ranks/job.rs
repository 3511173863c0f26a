//! The world of an MPI job.

use crate::error::{Error, Result};
use mpi::environment::{Threading, Universe, is_finalized};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use std::sync::{Mutex, PoisonError};

/// Keeps our messages apart from those of a program that uses MPI itself.
const TAG: i32 = 0x6564;

pub(super) struct World {
    /// Ends MPI when dropped, if we started it.
    universe: Option<Universe>,
    rank: i32,
    count: i32,
}

/// Runs MPI calls, from one thread at a time.
fn with_world<T>(calls: impl FnOnce(SimpleCommunicator) -> T) -> T {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    calls(SimpleCommunicator::world())
}

impl World {
    pub(super) fn join() -> Result<Self> {
        if is_finalized() {
            return Err(Error::Ranks {
                problem: "MPI has ended and cannot restart; keep the first `Ranks` alive".into(),
            });
        }
        let universe =
            mpi::initialize_with_threading(Threading::Serialized).map(|(universe, _)| universe);
        Ok(with_world(|world| Self {
            universe,
            rank: world.rank(),
            count: world.size(),
        }))
    }

    pub(super) fn rank(&self) -> usize {
        self.rank as usize
    }

    pub(super) fn count(&self) -> usize {
        self.count as usize
    }

    /// The word of each rank.
    pub(super) fn gather(&self, word: u64) -> Vec<u64> {
        let mut words = vec![0; self.count()];
        with_world(|world| world.all_gather_into(&word, &mut words[..]));
        words
    }

    /// The words of rank `root`.
    pub(super) fn broadcast(&self, root: usize, mut words: Vec<u64>) -> Vec<u64> {
        with_world(|world| {
            let (root, mut length) = (world.process_at_rank(root as i32), words.len() as u64);
            root.broadcast_into(&mut length);
            words.resize(length as usize, 0);
            root.broadcast_into(&mut words[..]);
            words
        })
    }

    /// Changes the words that the rank before sends (rank 0: its own), and sends them to the next.
    pub(super) fn hand_on(
        &self,
        mut words: Vec<u64>,
        change: impl FnOnce(Vec<u64>) -> Vec<u64>,
    ) -> Vec<u64> {
        with_world(|world| {
            if self.rank > 0 {
                words = world
                    .process_at_rank(self.rank - 1)
                    .receive_vec_with_tag(TAG)
                    .0;
            }
            let words = change(words);
            if self.rank + 1 < self.count {
                world
                    .process_at_rank(self.rank + 1)
                    .send_with_tag(&words[..], TAG);
            }
            words
        })
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // Ending MPI waits for all ranks. Leaving without it makes `mpirun` stop them instead.
        if std::thread::panicking() {
            std::mem::forget(self.universe.take());
        }
    }
}
