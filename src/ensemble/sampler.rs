//! Deals blocks of paths to threads and ranks, and tallies their samples in the order of the paths.

use super::Ranks;
use super::constant::Layout;
use super::kept::{Kept, require_room_for_samples};
use super::link::Link;
use super::sample::Sample;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::noise::BrownianPath;
use crate::ranks::Team;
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
    pub(super) replays_on_resume: bool,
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

        /// With `false`, a checkpoint is judged by its settings and the first steps of one path, and not
        /// by whole paths. That of a convergence study is then judged by its settings alone.
        ///
        /// That is for a chaotic flow on another kind of processor or in another release, where whole
        /// paths do not repeat. You then vouch that the model and the observed quantity are the same.
        pub fn replay_on_resume(mut self, replay: bool) -> Self {
            self.sampler.replays_on_resume = replay;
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

/// Gives the sample of each path of a block.
pub(super) type Solve<'a> = dyn Fn(&[BrownianPath]) -> Result<Vec<Sample>> + Sync + 'a;

/// A run of paths, and when it ends.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub(super) solve: &'a Solve<'a>,
    /// Known once this rank has solved a path.
    pub(super) layout: &'a (dyn Fn() -> Option<Layout> + Sync),
    pub(super) first_index: u64,
    pub(super) paths: u64,
    pub(super) target_error: Option<f64>,
    pub(super) allowed_failures: usize,
    /// Whether a path of another shape may be one of those.
    pub(super) forgives_shapes: bool,
    pub(super) keeps_samples: bool,
    /// Whether the study has a way for a solver whose mesh is in parts.
    pub(super) takes_parts: bool,
}

impl<'a> Job<'a> {
    pub(super) fn new(solve: &'a Solve<'a>, paths: u64) -> Self {
        Self {
            solve,
            layout: &|| None,
            first_index: 0,
            paths,
            target_error: None,
            allowed_failures: 0,
            forgives_shapes: true,
            keeps_samples: false,
            takes_parts: false,
        }
    }

    pub(super) fn empty_tally(&self) -> Tally {
        Tally {
            kept: self.keeps_samples.then(Kept::default),
            ..Tally::default()
        }
    }

    /// Fails as soon as it is clear that the samples to be kept will not fit in memory.
    fn require_room(&self, tally: &Tally) -> Result<()> {
        if tally.kept.is_none() || tally.count == 0 {
            return Ok(());
        }
        // A target error may end the job at any time.
        let paths = match self.target_error {
            Some(_) => tally.count,
            None => self.paths,
        };
        require_room_for_samples(paths, tally.entries.len())
    }

    fn is_over(&self, tally: &Tally) -> bool {
        // An overflow ends the job too, as no number of paths would mend it.
        let is_met =
            |target: f64| tally.count >= PILOT_PATHS && (tally.meets(target) || !tally.is_finite());
        tally.tried() >= self.paths
            || tally.fatal.is_some()
            || tally.failed.len() > self.allowed_failures
            || self.target_error.is_some_and(is_met)
    }

    pub(super) fn finite_samples(&self, paths: &[BrownianPath]) -> Result<Vec<Sample>> {
        let samples = (self.solve)(paths)?;
        let entries = samples.iter().flat_map(|sample| &sample.entries);
        if !Team::in_use()?.is_unanimous(entries.map(|entry| entry.to_bits())) {
            return Err(Error::unsupported(
                "the observed quantity differs between the ranks that share a mesh, as a field does; observe norms, forces or probes",
            ));
        }
        if samples.iter().all(Sample::is_finite) {
            Ok(samples)
        } else {
            Err(Error::non_finite("the observed quantity"))
        }
    }

    /// The outcome of each path. A failure may have spread, so each then runs alone.
    fn outcomes(&self, paths: &[BrownianPath], team: &Team) -> Vec<Outcome> {
        match self.finite_samples(paths) {
            Ok(samples) => (paths.iter().zip(samples))
                .map(|(path, sample)| (path.index(), Ok(sample)))
                .collect(),
            Err(error) if paths.len() == 1 => vec![(paths[0].index(), Err(error))],
            Err(_) if team.has_several() => paths
                .chunks(1)
                .flat_map(|alone| self.outcomes(alone, team))
                .collect(),
            Err(_) => paths
                .par_chunks(1)
                .flat_map_iter(|alone| self.outcomes(alone, team))
                .collect(),
        }
    }

    /// Whether a sample's shape ends the job, however many failures are allowed.
    pub(super) fn is_ended_by(&self, sample: Option<&Sample>, tally: &Tally) -> bool {
        !self.forgives_shapes && sample.is_some_and(|sample| tally.require_fit(sample).is_err())
    }

    /// Adds the paths of a block that the tally lacks, as far as the job goes.
    fn add_block(&self, block: &[Outcome], tally: &mut Tally) {
        let has_failure = block.iter().any(|(_, sample)| sample.is_err());
        let before = has_failure.then(|| tally.clone());
        for (index, sample) in block {
            if *index < self.first_index + tally.tried() || self.is_over(tally) {
                continue;
            }
            let sample = sample.as_ref().ok();
            if self.is_ended_by(sample, tally) {
                tally.fatal = Some(*index);
                return;
            }
            tally.add(*index, sample);
            if tally.failed.len() > self.allowed_failures {
                // Once the fault is mended, a resumed study runs the whole block as if unbroken.
                tally.failed.pop();
                if let Some(before) = before {
                    *tally = before;
                }
                tally.fatal = Some(*index);
                return;
            }
        }
    }
}

/// The index of a path, and its sample.
type Outcome = (u64, Result<Sample>);

impl Sampler<'_> {
    pub(super) fn new() -> Self {
        Self {
            seed: 0,
            block_width: 8,
            ranks: None,
            progress: None,
            replays_on_resume: true,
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

    /// So many paths, and those that fill their last block.
    pub(super) fn whole_blocks(&self, paths: u64) -> u64 {
        paths.next_multiple_of(self.block_width as u64)
    }

    pub(super) fn check(&self, paths: u64) -> Result<()> {
        if !(1..=MAX_BLOCK_WIDTH).contains(&self.block_width) {
            let problem = format!("got {}; give 1 to {MAX_BLOCK_WIDTH}", self.block_width);
            return Err(Error::parameter("block width", problem));
        }
        if !(2..=MAX_PATHS).contains(&paths) {
            let problem = format!("got {paths}; give 2 to 2^40, as one path has no variance");
            return Err(Error::parameter("number of paths", problem));
        }
        Ok(())
    }

    /// Runs a whole job, with no checkpoint.
    pub(super) fn sample_all(&self, job: &Job) -> Result<Tally> {
        self.sample(job, job.empty_tally(), &mut |_| Ok(()))
    }

    /// Carries `tally` on to the end of the job, and shows it to `after_round` on the way.
    pub(super) fn sample(
        &self,
        job: &Job,
        mut tally: Tally,
        after_round: &mut dyn FnMut(&Tally) -> Result<()>,
    ) -> Result<Tally> {
        self.check(job.paths)?;
        let mut cause = None;
        let mut blocks_per_thread = 1;
        while !job.is_over(&tally) {
            job.require_room(&tally)?;
            let start = Instant::now();
            let before = tally.tried();
            (tally, cause) = self.round(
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
        let has_too_many = tally.failed.len() > job.allowed_failures || tally.count < 2;
        let last_failed = tally.failed.last().copied().filter(|_| has_too_many);
        if let Some(index) = tally.fatal.or(last_failed) {
            let cause = cause.unwrap_or_else(|| self.replayed_cause(job, index, &tally));
            return Err(self.failure(index, cause));
        }
        tally.require_finite()?;
        Ok(tally)
    }

    /// Solves the next blocks, at most `capacity` of them on this rank, and tallies those of all ranks.
    /// Also returns the error of a fatal path, if this rank met it.
    fn round(&self, job: &Job, mut tally: Tally, capacity: u64) -> Result<(Tally, Option<Error>)> {
        let width = self.block_width as u64;
        // Blocks start at multiples of the width, so a path has the same company in every run.
        let waiting = tally.tried() / width..job.paths.div_ceil(width);
        let team = Team::in_use()?;
        if !job.takes_parts {
            team.require_alone("a multilevel or convergence study")?;
        }
        let solve = |block: u64| {
            let numbers = block * width..job.paths.min((block + 1) * width);
            let path = |number| BrownianPath::new(self.seed, job.first_index + number);
            job.outcomes(&numbers.map(path).collect::<Vec<_>>(), &team)
        };
        let blocks: Vec<_> = if team.has_several() {
            self.link()
                .share_of_team(waiting, &team)
                .map(solve)
                .collect()
        } else {
            let own: Vec<u64> = self.link().share(waiting, capacity)?.collect();
            own.into_par_iter().with_max_len(1).map(solve).collect()
        };
        // The ranks of a team all have its samples.
        let adds_samples = team.is_first() || self.ranks.is_none();
        // Only the samples of this round go from rank to rank.
        let earlier = tally.kept.as_mut().map(std::mem::take);
        let mut tally = self.link().relay(tally, &|tally| {
            if let Some(layout) = (job.layout)() {
                tally.layout = layout;
            }
            for block in blocks.iter().filter(|_| adds_samples) {
                job.add_block(block, tally);
            }
        })?;
        if let (Some(mut all), Some(new)) = (earlier, &tally.kept) {
            all.append(new);
            tally.kept = Some(all);
        }
        let mut outcomes = blocks.into_iter().flatten();
        let fatal = outcomes.find(|(index, _)| Some(*index) == tally.fatal);
        Ok((tally, fatal.and_then(|(_, sample)| sample.err())))
    }

    /// Runs a failed path again, for a rank that did not see its error.
    fn replayed_cause(&self, job: &Job, index: u64, tally: &Tally) -> Error {
        let replay = job
            .finite_samples(&[BrownianPath::new(self.seed, index)])
            .and_then(|samples| tally.require_fit(&samples[0]));
        replay.err().unwrap_or_else(|| {
            Error::unsupported(
                "its replay did not fail; see the message of the rank that ran it, or make the solver depend on its Brownian path alone",
            )
        })
    }

    pub(super) fn failure(&self, index: u64, cause: Error) -> Error {
        Error::PathFailed {
            seed: self.seed,
            path: index,
            source: Box::new(cause),
        }
    }
}
