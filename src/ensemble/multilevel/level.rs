//! One level of a multilevel run: its solver's figures, its samples, and how far it has come.

use crate::ensemble::constant::Layout;
use crate::ensemble::evidence::tolerances;
use crate::ensemble::replay::Replay;
use crate::ensemble::resume::SavedTally;
use crate::ensemble::sample::{Sample, require_same_shape};
use crate::ensemble::sampler::{Job, MAX_PATHS, Sampler};
use crate::ensemble::tally::Tally;
use crate::error::{Result, require_size};
use crate::io::Fingerprint;
use crate::noise::BrownianPath;
use std::ops::Range;

/// The solvers of the levels and what is observed on them, with their types hidden.
pub(super) trait Hierarchy: Sync {
    /// Readies the solver of a level, once those of the coarser ones are ready.
    fn prepare(&mut self, level: usize) -> Result<Resolution>;

    /// `P_l` for some columns of a block of paths, whose steps are `base` long.
    fn values(
        &self,
        level: usize,
        paths: &[BrownianPath],
        base: f64,
        columns: Range<usize>,
    ) -> Result<Vec<Sample>>;

    /// What the level's first path shows after its first steps.
    fn probe(&self, level: usize) -> Result<Vec<f64>>;

    /// That of a correction followed by a value, once this rank has seen a value.
    fn layout(&self) -> Option<Layout>;
}

/// What a level's solver says of itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Resolution {
    pub(super) step: f64,
    /// The work of one path on this solver alone.
    pub(super) work: f64,
    /// Of the solver, its step and the times observed.
    pub(super) fingerprint: Fingerprint,
}

pub(super) struct Level {
    pub(super) number: usize,
    pub(super) resolution: Resolution,
    /// The work of one correction.
    pub(super) cost: f64,
    /// Of samples that hold the correction, and then the value.
    pub(super) tally: Tally,
    /// The paths that it is to have at the end of the present stage.
    pub(super) wanted: u64,
    pub(super) seconds: f64,
    pub(super) saved: SavedTally,
}

/// The index of a level's first path.
pub(super) fn first_index(level: usize) -> u64 {
    level as u64 * MAX_PATHS
}

impl Level {
    /// Lends `work` the job of the present stage, within the means to replay its paths.
    pub(super) fn with_job<T>(
        &self,
        hierarchy: &dyn Hierarchy,
        sampler: &Sampler,
        work: impl FnOnce(&Replay) -> T,
    ) -> T {
        let number = self.number;
        let base = self.resolution.step;
        let samples = |paths: &[BrownianPath], columns: Range<usize>| {
            corrections(hierarchy, number, paths, base, columns)
        };
        let solve = |paths: &[BrownianPath]| samples(paths, 0..paths.len());
        let job = Job {
            layout: &|| hierarchy.layout(),
            first_index: first_index(number),
            ..Job::new(&solve, self.wanted)
        };
        work(&Replay {
            sampler,
            job: &job,
            probe: &|| hierarchy.probe(number),
            columns: &samples,
            tolerances: tolerances_of_values,
        })
    }
}

/// For some columns of a block, the entries of `P_l - P_(l-1)` and then those of `P_l`.
fn corrections(
    hierarchy: &dyn Hierarchy,
    level: usize,
    paths: &[BrownianPath],
    base: f64,
    columns: Range<usize>,
) -> Result<Vec<Sample>> {
    let mut samples = hierarchy.values(level, paths, base, columns.clone())?;
    for sample in &mut samples {
        sample.entries.extend_from_within(..);
    }
    if level == 0 {
        return Ok(samples);
    }
    let coarser = hierarchy.values(level - 1, paths, base, columns)?;
    for (sample, coarse) in samples.iter_mut().zip(&coarser) {
        require_same_shape(sample.shape, coarse.shape)?;
        require_size(
            "the size of the quantity on the coarser level",
            sample.entries.len() / 2,
            coarse.entries.len(),
        )?;
        for (correction, coarse) in sample.entries.iter_mut().zip(&coarse.entries) {
            *correction -= coarse;
        }
    }
    Ok(samples)
}

/// A correction is small, but it carries the rounding of two whole values.
fn tolerances_of_values(tally: &Tally) -> Vec<f64> {
    let mut tolerances = tolerances(tally);
    let (corrections, values) = tolerances.split_at_mut(tally.entries.len() / 2);
    for (correction, value) in corrections.iter_mut().zip(values) {
        *correction = correction.max(2.0 * *value);
    }
    tolerances
}
