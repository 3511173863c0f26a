//! The checkpoint file of a study: its settings, and when it is written. Only rank 0 touches it.

use super::sampler::Sampler;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::io::{Checkpoint, Fingerprint};
use std::cell::Cell;
use std::path::Path;
use std::time::{Duration, Instant};

const PAUSE_BETWEEN_SAVES: Duration = Duration::from_secs(1);
/// Each save writes all samples anew. A further pause for so many numbers, 16 MB, keeps that cheap.
const NUMBERS_FOR_A_PAUSE: usize = 1 << 21;

/// Puts a study's own entries into a checkpoint.
pub(super) type Fill<'a> = dyn Fn(&mut Checkpoint) + 'a;

pub(super) struct StudyFile<'a> {
    path: &'a Path,
    kind: &'static str,
    sampler: &'a Sampler<'a>,
    settings: Vec<(&'static str, Fingerprint)>,
    written_at: Cell<Instant>,
}

impl<'a> StudyFile<'a> {
    /// For a study with these `settings`, besides those of its sampler.
    pub(super) fn new(
        path: &'a Path,
        kind: &'static str,
        sampler: &'a Sampler<'a>,
        settings: &[(&'static str, Fingerprint)],
    ) -> Self {
        let integer = |value: u64| Fingerprint::new().integers(&[value]);
        let shared = [
            ("seed", integer(sampler.seed)),
            ("block width", integer(sampler.block_width as u64)),
        ];
        Self {
            path,
            kind,
            sampler,
            settings: [&shared, settings].concat(),
            written_at: Cell::new(Instant::now()),
        }
    }

    /// The content of the file, on rank 0. If there is none, it is first written with `fill`, so
    /// that an unwritable folder shows now and not after the first paths.
    pub(super) fn load_or_create(&self, fill: &Fill) -> Result<Checkpoint> {
        let exists = self.path.try_exists();
        if !exists.map_err(|source| Error::io(self.path, source))? {
            self.write(fill)?;
        }
        Checkpoint::load(self.path, self.kind)
    }

    pub(super) fn require_settings(&self, saved: &Checkpoint) -> Result<()> {
        let mut settings = self.settings.iter();
        settings.try_for_each(|&(name, fingerprint)| saved.require(name, fingerprint))
    }

    /// Saves now. Every rank must call it.
    pub(super) fn save(&self, fill: &Fill) -> Result<()> {
        self.save_after(Duration::ZERO, fill)
    }

    /// Saves if it is time to, or if a path has ended the study. Every rank must call it.
    pub(super) fn after_round(&self, tally: &Tally, fill: &Fill) -> Result<()> {
        if tally.fatal.is_some() {
            // The path's own error says more than that of a last attempt to save.
            return self.save(fill).or(Ok(()));
        }
        let numbers = tally.kept.as_ref().map_or(0, |kept| kept.entries.len());
        let pauses = 1 + numbers / NUMBERS_FOR_A_PAUSE;
        self.save_after(PAUSE_BETWEEN_SAVES * pauses as u32, fill)
    }

    fn save_after(&self, pause: Duration, fill: &Fill) -> Result<()> {
        let outcome = self.sampler.link().words_of_first(|| {
            if self.written_at.get().elapsed() >= pause {
                self.write(fill)?;
            }
            Ok(Vec::new())
        });
        outcome.map(drop)
    }

    fn write(&self, fill: &Fill) -> Result<()> {
        let mut checkpoint = Checkpoint::new(self.kind);
        for &(name, fingerprint) in &self.settings {
            checkpoint.identify(name, fingerprint);
        }
        fill(&mut checkpoint);
        checkpoint.save(self.path)?;
        self.written_at.set(Instant::now());
        Ok(())
    }

    pub(super) fn mismatch(&self, problem: &str) -> Error {
        Error::CheckpointMismatch {
            path: Some(self.path.to_owned()),
            problem: problem.to_owned(),
        }
    }
}
