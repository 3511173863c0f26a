//! The checkpoint of an ensemble.

use super::PathSolver;
use super::evidence::Evidence;
use super::replay::Replay;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::io::{Checkpoint, Fingerprint};
use std::cell::OnceCell;
use std::path::Path;
use std::time::{Duration, Instant};

const KIND: &str = "ensemble";
const PAUSE_BETWEEN_SAVES: Duration = Duration::from_secs(1);
/// The entries that a file of release 0.1 lacks.
const SOLVER: &str = "solver or mesh";
const DETAILS: &str = "details";

const OTHER_PROBE: &str = "was saved with another solver or observed quantity";
const OTHER_PATHS: &str = "was saved with another solver or observed quantity, as its paths do not repeat (if only a chaotic flow's rounding has changed, set `replay_on_resume(false)`)";

pub(super) struct SavedTally<'a> {
    file: &'a Path,
    settings: [(&'static str, Fingerprint); 4],
    solver: Fingerprint,
    replay: Replay<'a>,
    /// The file's own, or else found when it is first saved.
    probe: OnceCell<Vec<f64>>,
}

impl<'a> SavedTally<'a> {
    pub(super) fn new(
        file: &'a Path,
        solver: &impl PathSolver,
        stops: &[u64],
        replay: Replay<'a>,
    ) -> Self {
        let new = Fingerprint::new;
        let sampler = replay.sampler;
        let settings = [
            ("seed", new().integers(&[sampler.seed])),
            ("block width", new().integers(&[sampler.block_width as u64])),
            ("time step", new().numbers(&[solver.time_step()])),
            ("list of times", new().integers(stops)),
        ];
        Self {
            file,
            settings,
            solver: solver.fingerprint(),
            replay,
            probe: OnceCell::new(),
        }
    }

    /// Runs what the file lacks of the job.
    pub(super) fn sample(&self) -> Result<Tally> {
        let Replay { sampler, job, .. } = self.replay;
        sampler.check(job)?;
        let link = sampler.link();
        let mut tally = link.on_first(|| self.open())?;
        if let Some(evidence) = self.replay.evidence(&tally)
            && !self.replay.repeats_first_paths(&tally, evidence)?
        {
            return Err(self.mismatch(OTHER_PATHS));
        }
        let next = tally.tried();
        let evidence = tally.evidence.get_or_insert(Evidence::starting_at(next));
        evidence.study_paths = job.paths;
        let tally = link.on_first(|| Ok(self.replay.retry_failures(tally)))?;
        sampler.report(tally.tried());

        let mut saved = Instant::now();
        let mut save = |tally: &Tally, is_last: bool| {
            let outcome = link.on_first(|| {
                if is_last || saved.elapsed() >= PAUSE_BETWEEN_SAVES {
                    self.save(tally)?;
                    saved = Instant::now();
                }
                Ok(Tally::default())
            });
            outcome.map(drop)
        };
        let tally = sampler.sample(job, tally, &mut |tally| {
            let outcome = save(tally, tally.fatal.is_some());
            // The path's own error says more than that of a last attempt to save.
            if tally.fatal.is_some() {
                Ok(())
            } else {
                outcome
            }
        })?;
        save(&tally, true)?;
        Ok(tally)
    }

    fn open(&self) -> Result<Tally> {
        let exists = self.file.try_exists();
        if !exists.map_err(|source| Error::io(self.file, source))? {
            // An unwritable folder should show now, not after the first paths.
            self.save(&Tally::default())?;
            return Ok(Tally::default());
        }
        let saved = Checkpoint::load(self.file, KIND)?;
        let mut tally = Tally::from_summary(saved.integers("tally")?);
        if saved.contains(DETAILS) {
            let details = saved.integers(DETAILS)?;
            tally = tally.and_then(|tally| tally.with_details(details));
        }
        let tally = tally.ok_or_else(|| self.mismatch("holds no statistics"))?;
        if tally.count == 0 {
            return Ok(Tally::default());
        }
        self.require_same_study(&saved, &tally)?;
        Ok(tally)
    }

    fn require_same_study(&self, saved: &Checkpoint, tally: &Tally) -> Result<()> {
        for (name, fingerprint) in self.settings {
            saved.require(name, fingerprint)?;
        }
        if saved.contains(SOLVER) {
            saved.require(SOLVER, self.solver)?;
        }
        let asked = self.replay.job.paths;
        if tally.tried() > asked {
            let held = tally.tried();
            let problem = format!("holds {held} paths, more than the {asked} asked for");
            return Err(self.mismatch(&problem));
        }
        let probe = saved.numbers("probe")?;
        let (repeats, problem) = match self.replay.evidence(tally) {
            Some(evidence) => (self.replay.repeats_witnesses(tally, evidence)?, OTHER_PATHS),
            None => (self.replay.repeats_probe(probe)?, OTHER_PROBE),
        };
        if !repeats {
            return Err(self.mismatch(problem));
        }
        self.probe.get_or_init(|| probe.to_vec());
        Ok(())
    }

    fn mismatch(&self, problem: &str) -> Error {
        Error::CheckpointMismatch {
            path: Some(self.file.to_owned()),
            problem: problem.to_owned(),
        }
    }

    fn save(&self, tally: &Tally) -> Result<()> {
        let mut checkpoint = Checkpoint::new(KIND);
        for (name, fingerprint) in self.settings {
            checkpoint.identify(name, fingerprint);
        }
        let probe = self
            .probe
            .get_or_init(|| (self.replay.probe)().unwrap_or_default());
        checkpoint
            .identify(SOLVER, self.solver)
            .put_numbers("probe", probe)
            .put_integers("tally", &tally.summary())
            .put_integers(DETAILS, &tally.details())
            .save(self.file)
    }
}
