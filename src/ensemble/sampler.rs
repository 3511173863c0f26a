//! Deals blocks of paths to threads and ranks, and tallies their samples in the order of the paths.

use super::Ranks;
use super::ranks::Link;
use super::tally::Tally;
use crate::error::{Error, Result, require_size};
use crate::noise::BrownianPath;
use rayon::prelude::*;
use std::time::{Duration, Instant};

/// The most paths of a study, or of one level of it.
pub(super) const MAX_PATHS: u64 = 1 << 40;
/// Fewer paths give too rough a variance to decide anything by.
pub(super) const PILOT_PATHS: u64 = 32;
const MAX_BLOCK_WIDTH: usize = 1024;
/// Rounds shorter than this grow, up to so many paths a thread, so that waiting costs little.
const SHORT_ROUND: (Duration, u64) = (Duration::from_millis(50), 2048);

/// The settings that all studies share.
#[derive(Clone, Copy)]
pub(super) struct Sampler<'a> {
    pub(super) seed: u64,
    pub(super) block_width: usize,
    pub(super) ranks: Option<&'a Ranks>,
    pub(super) progress: Option<&'a (dyn Fn(usize) + Sync)>,
}

/// The builder methods for a study's `sampler`.
macro_rules! sampler_settings {
    () => {
        /// Sets the seed of the Brownian paths. The default is 0.
        pub fn seed(mut self, seed: u64) -> Self {
            self.sampler.seed = seed;
            self
        }

        /// Sets how many paths a thread steps together. The default is 8; multiples of 8 are fastest.
        ///
        /// Results depend on it within the solver's tolerance, so it never follows the thread count.
        pub fn block_width(mut self, width: usize) -> Self {
            self.sampler.block_width = width;
            self
        }

        /// Spreads the paths over the ranks. Each must run the same study, and gets its result.
        pub fn ranks(mut self, ranks: &'a $crate::ensemble::Ranks) -> Self {
            self.sampler.ranks = Some(ranks);
            self
        }

        /// Calls `report` with the number of paths done since its last call.
        pub fn on_progress(mut self, report: &'a (dyn Fn(usize) + Sync)) -> Self {
            self.sampler.progress = Some(report);
            self
        }
    };
}
pub(super) use sampler_settings;

/// Gives the entries of the observed quantity for each path of a block.
pub(super) type Solve<'a> = dyn Fn(&[BrownianPath]) -> Result<Vec<Vec<f64>>> + Sync + 'a;

/// A run of paths, and when it ends.
pub(super) struct Job<'a> {
    pub(super) solve: &'a Solve<'a>,
    pub(super) first_index: u64,
    pub(super) paths: u64,
    pub(super) target_error: Option<f64>,
    pub(super) allowed_failures: usize,
}

impl<'a> Job<'a> {
    pub(super) fn new(solve: &'a Solve<'a>, paths: u64) -> Self {
        Self {
            solve,
            first_index: 0,
            paths,
            target_error: None,
            allowed_failures: 0,
        }
    }

    fn is_over(&self, tally: &Tally) -> bool {
        let is_met = |target: f64| {
            let most = target * target * tally.count as f64;
            // An overflow ends the job too, as no number of paths would mend it.
            tally.count >= PILOT_PATHS
                && (tally.variances().all(|variance| variance <= most) || !tally.is_finite())
        };
        tally.tried() >= self.paths
            || tally.failed.len() > self.allowed_failures
            || self.target_error.is_some_and(is_met)
    }

    fn finite_samples(&self, paths: &[BrownianPath]) -> Result<Vec<Vec<f64>>> {
        let samples = (self.solve)(paths)?;
        let finite = samples.iter().flatten().all(|entry| entry.is_finite());
        if finite {
            Ok(samples)
        } else {
            Err(Error::non_finite("the observed quantity"))
        }
    }

    /// The sample of each path that has one. A failure may have spread, so each then runs alone.
    fn samples(&self, paths: &[BrownianPath]) -> Vec<Option<Vec<f64>>> {
        match self.finite_samples(paths) {
            Ok(samples) => samples.into_iter().map(Some).collect(),
            Err(_) if paths.len() == 1 => vec![None],
            Err(_) => paths
                .par_chunks(1)
                .flat_map_iter(|alone| self.samples(alone))
                .collect(),
        }
    }
}

impl Sampler<'_> {
    pub(super) fn new() -> Self {
        Self {
            seed: 0,
            block_width: 8,
            ranks: None,
            progress: None,
        }
    }

    pub(super) fn link(&self) -> Link<'_> {
        Link(self.ranks)
    }

    pub(super) fn report(&self, paths: u64) {
        if let Some(report) = self.progress {
            report(paths as usize);
        }
    }

    /// Carries `tally` on to the end of the job, and shows it to `after_round` on the way.
    pub(super) fn sample(
        &self,
        job: &Job,
        mut tally: Tally,
        after_round: &mut dyn FnMut(&Tally) -> Result<()>,
    ) -> Result<Tally> {
        if !(1..=MAX_BLOCK_WIDTH).contains(&self.block_width) {
            let problem = format!("got {}; give 1 to {MAX_BLOCK_WIDTH}", self.block_width);
            return Err(Error::parameter("block width", problem));
        }
        if !(2..=MAX_PATHS).contains(&job.paths) {
            let problem = format!(
                "got {}; give 2 to 2^40, as one path has no variance",
                job.paths
            );
            return Err(Error::parameter("number of paths", problem));
        }
        let mut blocks_per_thread = 1;
        while !job.is_over(&tally) {
            let (start, before) = (Instant::now(), tally.tried());
            tally = self.round(
                job,
                tally,
                blocks_per_thread * rayon::current_num_threads() as u64,
            )?;
            if start.elapsed() < SHORT_ROUND.0
                && blocks_per_thread * (self.block_width as u64) < SHORT_ROUND.1
            {
                blocks_per_thread *= 2;
            }
            self.report(tally.tried() - before);
            after_round(&tally)?;
        }
        match tally.failed.last() {
            Some(&index) if tally.failed.len() > job.allowed_failures || tally.count < 2 => {
                Err(self.failure(job, index, tally.means.len()))
            }
            _ if !tally.is_finite() => {
                Err(Error::non_finite("the variance of the observed quantity"))
            }
            _ => Ok(tally),
        }
    }

    /// Solves the next blocks, at most `capacity` of them on this rank, and tallies those of all ranks.
    fn round(&self, job: &Job, tally: Tally, capacity: u64) -> Result<Tally> {
        let (width, done) = (self.block_width as u64, tally.tried());
        // Blocks start at multiples of the width, so a path has the same company in every run.
        let blocks = self
            .link()
            .share(done / width..job.paths.div_ceil(width), capacity);
        let block = |block: u64| {
            let numbers = block * width..job.paths.min((block + 1) * width);
            let paths: Vec<_> = numbers
                .clone()
                .map(|n| BrownianPath::new(self.seed, job.first_index + n))
                .collect();
            numbers.zip(job.samples(&paths))
        };
        let samples: Vec<_> = blocks
            .collect::<Vec<_>>()
            .into_par_iter()
            .with_max_len(1)
            .flat_map_iter(block)
            .collect();
        self.link().relay(tally, &|tally| {
            for (number, sample) in &samples {
                if *number >= done && !job.is_over(tally) {
                    tally.add(job.first_index + number, sample.as_deref());
                }
            }
        })
    }

    /// Replays a failed path, which gives every rank its typed error.
    fn failure(&self, job: &Job, index: u64, size: usize) -> Error {
        let replay = job
            .finite_samples(&[BrownianPath::new(self.seed, index)])
            .and_then(|samples| {
                require_size(
                    "the size of the observed quantity",
                    size,
                    samples.concat().len(),
                )
            });
        let source = replay.err().unwrap_or_else(|| {
            Error::unsupported(
                "its replay did not fail; make the solver depend on its Brownian path alone",
            )
        });
        Error::PathFailed {
            seed: self.seed,
            path: index,
            source: Box::new(source),
        }
    }
}
