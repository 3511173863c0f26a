//! One tally in a checkpoint: how it is stored, and how it is shown to be this study's.

use super::evidence::Evidence;
use super::kept::Kept;
use super::replay::Replay;
use super::study_file::StudyFile;
use super::tally::Tally;
use crate::error::Result;
use crate::io::{Checkpoint, Fingerprint};
use std::cell::OnceCell;

const TALLY: &str = "tally";
const PROBE: &str = "probe";
/// The entries that a file of release 0.1 lacks.
const SOLVER: &str = "solver or mesh";
const DETAILS: &str = "details";
const SHAPE: &str = "shape";
/// The entries of a study that keeps its samples.
const SAMPLES: &str = "samples";
const SAMPLE_PATHS: &str = "paths of the samples";

const OTHER_PROBE: &str = "was saved with another solver or observed quantity";
const OTHER_PATHS: &str = "was saved with another solver or observed quantity, as its paths do not repeat (if only a chaotic flow's rounding has changed, set `replay_on_resume(false)`)";
const NO_SAMPLES: &str =
    "holds only the statistics of its paths and not their samples, as a study of a mean saved it";

pub(super) struct SavedTally {
    /// Ends the names of its entries, in a file with several tallies.
    suffix: String,
    solver: Fingerprint,
    /// The file's own, or else found when it is first saved.
    probe: OnceCell<Vec<f64>>,
}

/// Runs what the file of a study with one tally lacks of its job.
pub(super) fn sample_with_file(
    file: &StudyFile,
    solver: Fingerprint,
    replay: &Replay,
) -> Result<Tally> {
    let Replay { sampler, job, .. } = replay;
    sampler.check(job.paths)?;
    let saved = SavedTally::new(String::new(), solver);
    let put = |checkpoint: &mut Checkpoint, tally: &Tally| {
        saved.put(checkpoint, tally, replay.probe);
    };
    let tally = saved.resume(file, replay, &|| {
        let checkpoint = file.load_or_create(&|new| put(new, &Tally::default()))?;
        saved.open(file, &checkpoint, replay)
    })?;
    let tally = sampler.sample(job, tally, &mut |tally| {
        file.after_round(tally, &|checkpoint| put(checkpoint, tally))
    })?;
    file.save(&|checkpoint| put(checkpoint, &tally))?;
    Ok(tally)
}

impl SavedTally {
    pub(super) fn new(suffix: String, solver: Fingerprint) -> Self {
        Self {
            suffix,
            solver,
            probe: OnceCell::new(),
        }
    }

    fn name(&self, entry: &str) -> String {
        format!("{entry}{}", self.suffix)
    }

    /// The tally that `open` gives on rank 0, checked by all ranks and ready to go on.
    pub(super) fn resume(
        &self,
        file: &StudyFile,
        replay: &Replay,
        open: &dyn Fn() -> Result<Tally>,
    ) -> Result<Tally> {
        let link = replay.sampler.link();
        let mut tally = link.on_first(open)?;
        if let Some(evidence) = replay.evidence(&tally)
            && !replay.repeats_first_paths(&tally, evidence)?
        {
            return Err(file.mismatch(OTHER_PATHS));
        }
        let next = replay.job.first_index + tally.tried();
        let evidence = tally.evidence.get_or_insert(Evidence::starting_at(next));
        evidence.study_paths = replay.job.paths;
        if !tally.failed.is_empty() {
            tally = link.on_first(|| Ok(replay.retry_failures(tally)))?;
        }
        replay.sampler.report(tally.tried());
        Ok(tally)
    }

    /// The tally in `saved`, if it is this study's as far as one rank can tell.
    pub(super) fn open(
        &self,
        file: &StudyFile,
        saved: &Checkpoint,
        replay: &Replay,
    ) -> Result<Tally> {
        let tally = self.read(saved)?;
        let tally = tally.ok_or_else(|| file.mismatch("holds no statistics"))?;
        if tally.count == 0 {
            return Ok(replay.job.empty_tally());
        }
        file.require_settings(saved)?;
        if saved.contains(&self.name(SOLVER)) {
            saved.require(&self.name(SOLVER), self.solver)?;
        }
        if replay.job.keeps_samples && tally.kept.is_none() {
            return Err(file.mismatch(NO_SAMPLES));
        }
        let asked = replay.job.paths;
        if tally.tried() > asked {
            let held = tally.tried();
            let problem = format!("holds {held} paths, more than the {asked} asked for");
            return Err(file.mismatch(&problem));
        }
        let probe = saved.numbers(&self.name(PROBE))?;
        let (repeats, problem) = match replay.evidence(&tally) {
            Some(evidence) => (replay.repeats_witnesses(&tally, evidence)?, OTHER_PATHS),
            None => (replay.repeats_probe(probe)?, OTHER_PROBE),
        };
        if !repeats {
            return Err(file.mismatch(problem));
        }
        self.probe.get_or_init(|| probe.to_vec());
        Ok(tally)
    }

    /// `None` if the entries do not fit together.
    fn read(&self, saved: &Checkpoint) -> Result<Option<Tally>> {
        let mut tally = Tally::from_summary(saved.integers(&self.name(TALLY))?);
        if saved.contains(&self.name(DETAILS)) {
            let details = saved.integers(&self.name(DETAILS))?;
            tally = tally.and_then(|tally| tally.with_details(details));
        }
        let Some(mut tally) = tally else {
            return Ok(None);
        };
        if saved.contains(&self.name(SHAPE)) {
            tally.shape = Some(saved.integer(&self.name(SHAPE))?);
        }
        if saved.contains(&self.name(SAMPLES)) {
            let paths = saved.integers(&self.name(SAMPLE_PATHS))?.to_vec();
            let entries = saved.numbers(&self.name(SAMPLES))?.to_vec();
            let expected = paths.len().checked_mul(tally.entries.len());
            if paths.len() as u64 != tally.count || Some(entries.len()) != expected {
                return Ok(None);
            }
            tally.kept = Some(Kept { paths, entries });
        }
        Ok(Some(tally))
    }

    pub(super) fn put(
        &self,
        checkpoint: &mut Checkpoint,
        tally: &Tally,
        probe: &dyn Fn() -> Result<Vec<f64>>,
    ) {
        let probe = self.probe.get_or_init(|| probe().unwrap_or_default());
        checkpoint
            .identify(&self.name(SOLVER), self.solver)
            .put_numbers(&self.name(PROBE), probe)
            .put_integers(&self.name(TALLY), &tally.summary())
            .put_integers(&self.name(DETAILS), &tally.details());
        if let Some(shape) = tally.shape {
            checkpoint.put_integers(&self.name(SHAPE), &[shape]);
        }
        if let Some(kept) = &tally.kept {
            checkpoint
                .put_integers(&self.name(SAMPLE_PATHS), &kept.paths)
                .put_numbers(&self.name(SAMPLES), &kept.entries);
        }
    }
}
