//! The checkpoint of an ensemble.

use super::sampler::{Job, Sampler};
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::io::{Checkpoint, Fingerprint};
use std::path::Path;
use std::time::{Duration, Instant};

const KIND: &str = "ensemble";
const PAUSE_BETWEEN_SAVES: Duration = Duration::from_secs(1);

pub(super) struct SavedTally<'a> {
    file: &'a Path,
    sampler: &'a Sampler<'a>,
    settings: [(&'static str, Fingerprint); 4],
    /// What path 0 shows early on. Closures have no fingerprint, and this stands in for one.
    probe: Vec<f64>,
}

impl<'a> SavedTally<'a> {
    pub(super) fn new(
        file: &'a Path,
        sampler: &'a Sampler,
        step: f64,
        stops: &[u64],
        probe: Vec<f64>,
    ) -> Self {
        let settings = [
            ("seed", Fingerprint::new().integers(&[sampler.seed])),
            (
                "block width",
                Fingerprint::new().integers(&[sampler.block_width as u64]),
            ),
            ("time step", Fingerprint::new().numbers(&[step])),
            ("list of times", Fingerprint::new().integers(stops)),
        ];
        Self {
            file,
            sampler,
            settings,
            probe,
        }
    }

    /// Runs what the file lacks of the job.
    pub(super) fn sample(&self, job: &Job) -> Result<Tally> {
        let link = self.sampler.link();
        let tally = link.on_first(|| self.open(job))?;
        self.sampler.report(tally.tried());
        let mut saved = Instant::now();
        let mut save_after = |pause: Duration, tally: &Tally| {
            let outcome = link.on_first(|| {
                if saved.elapsed() >= pause {
                    self.save(tally)?;
                    saved = Instant::now();
                }
                Ok(Tally::default())
            });
            outcome.map(drop)
        };
        let tally = self.sampler.sample(job, tally, &mut |tally| {
            save_after(PAUSE_BETWEEN_SAVES, tally)
        })?;
        save_after(Duration::ZERO, &tally).map(|()| tally)
    }

    fn open(&self, job: &Job) -> Result<Tally> {
        if !self
            .file
            .try_exists()
            .map_err(|source| Error::io(self.file, source))?
        {
            // An unwritable folder should show now, not after the first paths.
            return self.save(&Tally::default()).map(|()| Tally::default());
        }
        let saved = Checkpoint::load(self.file, KIND)?;
        let mismatch = |problem: String| Error::CheckpointMismatch {
            path: Some(self.file.to_owned()),
            problem,
        };
        let tally = Tally::from_words(saved.integers("tally")?)
            .ok_or_else(|| mismatch("holds no statistics".into()))?;
        if tally.tried() == 0 {
            return Ok(tally);
        }
        self.settings
            .iter()
            .try_for_each(|&(name, fingerprint)| saved.require(name, fingerprint))?;
        if !agree(saved.numbers("probe")?, &self.probe) {
            return Err(mismatch(
                "was saved with another solver or observed quantity".into(),
            ));
        }
        if tally.tried() > job.paths {
            return Err(mismatch(format!(
                "holds {} paths, more than the {} asked for",
                tally.tried(),
                job.paths
            )));
        }
        Ok(tally)
    }

    fn save(&self, tally: &Tally) -> Result<()> {
        let mut checkpoint = Checkpoint::new(KIND);
        for (name, fingerprint) in self.settings {
            checkpoint.identify(name, fingerprint);
        }
        checkpoint
            .put_numbers("probe", &self.probe)
            .put_integers("tally", &tally.to_words())
            .save(self.file)
    }
}

/// Equal but for the rounding that another processor brings.
fn agree(saved: &[f64], probe: &[f64]) -> bool {
    let scale = saved
        .iter()
        .filter(|entry| entry.is_finite())
        .fold(0.0, |scale, entry| entry.abs().max(scale));
    let close =
        |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-8 * scale || !(a.is_finite() || b.is_finite());
    saved.len() == probe.len() && saved.iter().zip(probe).all(close)
}
