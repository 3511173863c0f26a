//! The world of a build without MPI: one rank.

use crate::error::{Error, Result};

pub(super) struct World;

impl World {
    pub(super) fn join() -> Result<Self> {
        // Each process would otherwise do all the work, and write the same files.
        match ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
            .iter()
            .find_map(|name| std::env::var(name).ok())
        {
            Some(count) if count != "1" => Err(Error::Ranks {
                problem: format!(
                    "{count} ranks were started but this build has no MPI; turn on the `mpi` feature"
                ),
            }),
            _ => Ok(Self),
        }
    }

    pub(super) fn rank(&self) -> usize {
        0
    }

    pub(super) fn count(&self) -> usize {
        1
    }

    pub(super) fn roll_call(&self, word: u64) -> Result<Vec<u64>> {
        Ok(vec![word])
    }

    pub(super) fn broadcast(&self, _root: usize, words: Vec<u64>) -> Vec<u64> {
        words
    }

    pub(super) fn hand_on(
        &self,
        words: Vec<u64>,
        change: impl FnOnce(Vec<u64>) -> Vec<u64>,
    ) -> Vec<u64> {
        change(words)
    }
}
