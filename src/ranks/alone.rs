//! The world of a build without MPI: one rank.

use super::Team;
use crate::error::{Error, Result};

pub(crate) struct World;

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

    pub(super) fn team(&self, _size: usize) -> Result<Team> {
        Ok(Team::default())
    }

    pub(super) fn rank(&self) -> usize {
        0
    }

    pub(super) fn count(&self) -> usize {
        1
    }

    pub(crate) fn roll_call(&self, word: u64) -> Result<Vec<u64>> {
        Ok(vec![word])
    }

    pub(crate) fn broadcast(&self, _root: usize, words: Vec<u64>) -> Vec<u64> {
        words
    }

    pub(crate) fn hand_on(
        &self,
        words: Vec<u64>,
        change: impl FnOnce(Vec<u64>) -> Vec<u64>,
    ) -> Vec<u64> {
        change(words)
    }
}

/// Without MPI no team has a channel.
pub(super) enum Channel {}

impl Channel {
    pub(super) fn rank(&self) -> usize {
        match *self {}
    }

    pub(super) fn count(&self) -> usize {
        match *self {}
    }

    pub(super) fn reduce(&self, _: u32, _: super::team::Reduction, _: &mut [f64]) {
        match *self {}
    }

    pub(super) fn swap(&self, _: &[(usize, Vec<f64>)]) -> Vec<Vec<f64>> {
        match *self {}
    }

    pub(super) fn exchange(&self, _: u32, _: &[Vec<u64>]) -> Vec<Vec<u64>> {
        match *self {}
    }
}
