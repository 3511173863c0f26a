//! The world of an MPI job.

use super::Team;
use super::session::{Session, with_world};
use crate::error::Result;
use mpi::traits::{Communicator, Destination, Root, Source};
use std::sync::Arc;

/// Keeps our messages apart from those of a program that uses MPI itself.
const TAG: i32 = 0x6564;

pub(crate) struct World {
    session: Arc<Session>,
    rank: i32,
    count: i32,
}

impl World {
    pub(super) fn join() -> Result<Self> {
        let session = Session::join()?;
        Ok(with_world(|world| Self {
            session,
            rank: world.rank(),
            count: world.size(),
        }))
    }

    /// The team of `size` ranks in a row that this one is in.
    pub(super) fn team(&self, size: usize) -> Result<Team> {
        if cfg!(feature = "petsc") {
            return self.session.channel(size).map(Team::on);
        }
        match size {
            1 => Ok(Team::default()),
            _ => Err(crate::error::Error::Ranks {
                problem: format!("a mesh on {size} ranks needs PETSc; turn on the `petsc` feature"),
            }),
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.rank as usize
    }

    pub(super) fn count(&self) -> usize {
        self.count as usize
    }

    /// The word of each rank, unless one has left. It must come before every other exchange.
    pub(crate) fn roll_call(&self, word: u64) -> Result<Vec<u64>> {
        self.session.roll_call(word)
    }

    /// The words of rank `root`.
    pub(crate) fn broadcast(&self, root: usize, mut words: Vec<u64>) -> Vec<u64> {
        with_world(|world| {
            let (root, mut length) = (world.process_at_rank(root as i32), words.len() as u64);
            root.broadcast_into(&mut length);
            words.resize(length as usize, 0);
            root.broadcast_into(&mut words[..]);
            words
        })
    }

    /// Changes the words that the rank before sends (rank 0: its own), and sends them to the next.
    pub(crate) fn hand_on(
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
        if std::thread::panicking() {
            self.session.abandon();
        }
    }
}
