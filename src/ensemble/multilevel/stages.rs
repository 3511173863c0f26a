//! Runs the levels in stages until the goal is met, and keeps their checkpoint.

use super::level::{Hierarchy, Level, first_index};
use super::plan::{Goal, Next};
use crate::ensemble::evidence::Evidence;
use crate::ensemble::resume::SavedTally;
use crate::ensemble::sampler::{PILOT_PATHS, Sampler};
use crate::ensemble::study_file::StudyFile;
use crate::ensemble::tally::Tally;
use crate::error::Result;
use crate::io::Checkpoint;
use std::time::Instant;

/// The entries of a checkpoint that have one value for each level.
const WANTED: &str = "wanted paths";
const SECONDS: &str = "seconds";

pub(super) struct Stages<'a> {
    pub(super) hierarchy: &'a mut dyn Hierarchy,
    pub(super) sampler: &'a Sampler<'a>,
    pub(super) goal: Goal,
    pub(super) file: Option<&'a StudyFile<'a>>,
    pub(super) levels: Vec<Level>,
}

/// The level that is being sampled, whose own tally and time are out of date.
#[derive(Clone, Copy)]
struct UnderWay<'a> {
    number: usize,
    tally: &'a Tally,
    start: Instant,
}

impl Stages<'_> {
    pub(super) fn run(mut self) -> Result<Vec<Level>> {
        self.sampler.check(PILOT_PATHS)?;
        if let Some(file) = self.file {
            self.resume(file)?;
        }
        while self.levels.len() < self.goal.first_levels() {
            self.add_level()?;
        }
        loop {
            for number in 0..self.levels.len() {
                self.sample(number)?;
            }
            let next = self.goal.next(&self.levels);
            // The run may end here, or in building a larger model.
            if let Some(file) = self.file
                && !matches!(next, Ok(Next::Sample(_)))
            {
                file.save(&|checkpoint| self.put(checkpoint, None))?;
            }
            match next? {
                Next::Sample(counts) => {
                    for (level, count) in self.levels.iter_mut().zip(counts) {
                        level.wanted = self.sampler.whole_blocks(count);
                    }
                }
                Next::AddLevel => self.add_level()?,
                Next::Finish => return Ok(self.levels),
            }
        }
    }

    fn add_level(&mut self) -> Result<()> {
        let number = self.levels.len();
        let resolution = self.hierarchy.prepare(number)?;
        let coarser_work = self
            .levels
            .last()
            .map_or(0.0, |level| level.resolution.work);
        let evidence = self
            .file
            .map(|_| Evidence::starting_at(first_index(number)));
        self.levels.push(Level {
            number,
            resolution,
            cost: resolution.work + coarser_work,
            tally: Tally {
                evidence,
                ..Tally::default()
            },
            wanted: self.sampler.whole_blocks(PILOT_PATHS),
            seconds: 0.0,
            saved: SavedTally::new(format!(" on level {number}"), resolution.fingerprint),
        });
        Ok(())
    }

    /// Brings a level to the paths that are wanted of it.
    fn sample(&mut self, number: usize) -> Result<()> {
        let mut tally = std::mem::take(&mut self.levels[number].tally);
        let level = &self.levels[number];
        if let Some(evidence) = &mut tally.evidence {
            evidence.study_paths = level.wanted;
        }
        let start = Instant::now();
        let mut after_round = |tally: &Tally| {
            let Some(file) = self.file else { return Ok(()) };
            let under_way = UnderWay {
                number,
                tally,
                start,
            };
            file.after_round(tally, &|checkpoint| self.put(checkpoint, Some(under_way)))
        };
        let tally = level.with_job(self.hierarchy, self.sampler, |replay| {
            self.sampler.sample(replay.job, tally, &mut after_round)
        })?;
        self.levels[number].tally = tally;
        self.levels[number].seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    /// Stores the levels that have paths. A resumed run adds the others as this one did.
    fn put(&self, checkpoint: &mut Checkpoint, under_way: Option<UnderWay>) {
        let mut wanted = Vec::new();
        let mut seconds = Vec::new();
        for level in &self.levels {
            let under_way = under_way.filter(|under_way| under_way.number == level.number);
            let tally = under_way.map_or(&level.tally, |under_way| under_way.tally);
            if tally.count == 0 {
                break;
            }
            let probe = || self.hierarchy.probe(level.number);
            level.saved.put(checkpoint, tally, &probe);
            wanted.push(level.wanted);
            let running = under_way.map(|under_way| under_way.start.elapsed());
            seconds.push(level.seconds + running.unwrap_or_default().as_secs_f64());
        }
        checkpoint
            .put_integers(WANTED, &wanted)
            .put_numbers(SECONDS, &seconds);
    }

    /// Takes over the levels of the file, in the middle of their stage.
    fn resume(&mut self, file: &StudyFile) -> Result<()> {
        // It stays empty on the other ranks, which never read it.
        let mut saved = Checkpoint::new("");
        let progress = self.sampler.link().words_of_first(|| {
            saved = file.load_or_create(&|new| self.put(new, None))?;
            let pairs = saved.integers(WANTED)?.iter().zip(saved.numbers(SECONDS)?);
            let words = pairs.flat_map(|(&wanted, seconds)| [wanted, seconds.to_bits()]);
            Ok(words.collect())
        })?;
        let (progress, _) = progress.as_chunks();
        if progress.len() > self.goal.most_levels {
            return Err(file.mismatch(&format!(
                "holds {} levels, more than the {} asked for",
                progress.len(),
                self.goal.most_levels
            )));
        }
        for (number, &[wanted, seconds]) in progress.iter().enumerate() {
            self.add_level()?;
            let level = &mut self.levels[number];
            level.wanted = wanted;
            level.seconds = f64::from_bits(seconds);
            level.tally = level.with_job(self.hierarchy, self.sampler, |replay| {
                let open = || level.saved.open(file, &saved, replay);
                level.saved.resume(file, replay, &open)
            })?;
        }
        Ok(())
    }
}
