//! Multilevel Monte Carlo.

mod bias;
mod level;
mod plan;
mod report;
mod scatter;
mod solvers;
mod stages;

pub use report::{LevelReport, MultilevelReport};

use super::observer::{Along, AtTimes, Observer};
use super::sampler::{Sampler, sampler_settings};
use super::study_file::StudyFile;
use super::{Observation, PathSolver, Quantity, Trajectory};
use crate::error::{Error, Given, Result, require_positive};
use crate::io::Fingerprint;
use crate::opaque::opaque_debug;
use crate::ranks::Team;
use level::{Hierarchy, Level};
use plan::Goal;
use report::report;
use solvers::{Build, Solvers};
use stages::Stages;
use std::path::PathBuf;
use std::sync::OnceLock;

/// Ten levels refine at least 512 times. A bias that outlasts them is more likely a fault of the model.
const DEFAULT_MAX_LEVELS: usize = 10;
/// So many halvings of the step already pass the most steps that a study takes.
const MOST_BUILT_LEVELS: usize = 64;

/// Multilevel Monte Carlo: `E P_L = E P_0 + Σ E[P_l - P_(l-1)]`, each term from paths of its own.
///
/// The two solvers of a term share their Brownian motions, so the differences vary little and few
/// paths are needed where they cost most. Level `l` takes the paths from index `l · 2⁴⁰` on.
#[must_use]
pub struct Multilevel<'a, S> {
    levels: &'a [S],
    build: Option<&'a Build<'a, S>>,
    sampler: Sampler<'a>,
    target_error: Option<f64>,
    target_rmse: Option<f64>,
    max_levels: Option<usize>,
    checkpoint: Option<PathBuf>,
}

impl<'a, S: PathSolver> Multilevel<'a, S> {
    /// A run over these solvers, coarsest first. They may differ in step, mesh or both, and must
    /// read their Brownian motions in the same order.
    pub fn new(levels: &'a [S]) -> Self {
        Self {
            levels,
            build: None,
            sampler: Sampler::new(),
            target_error: None,
            target_rmse: None,
            max_levels: None,
            checkpoint: None,
        }
    }

    /// A run that builds the solver of level 0, 1, 2, .. only when [`target_rmse`](Self::target_rmse) needs it.
    pub fn growing(build: &'a (dyn Fn(usize) -> Result<S> + Sync)) -> Self {
        Self {
            build: Some(build),
            ..Self::new(&[])
        }
    }

    /// Sets the standard error that no entry of the mean may exceed. If it is the only target, all levels are used.
    pub fn target_error(self, standard_error: f64) -> Self {
        Self {
            target_error: Some(standard_error),
            ..self
        }
    }

    /// Sets the root-mean-square error `e` against the limit that no entry of the mean may exceed.
    ///
    /// The run starts with three levels and samples them to a standard error of `e / √2`. It adds levels
    /// until the [`bias`](MultilevelReport::bias) is within `e / √2` too, and fails if they run out.
    /// Each level should refine all that has an error, mesh and step, by a steady factor.
    pub fn target_rmse(self, error: f64) -> Self {
        Self {
            target_rmse: Some(error),
            ..self
        }
    }

    /// Uses no more than so many levels. By default those are all that were given, or 10 if they are built.
    pub fn max_levels(self, count: usize) -> Self {
        Self {
            max_levels: Some(count),
            ..self
        }
    }

    /// Saves the statistics of all levels to this file as they grow, and resumes from it if it exists.
    ///
    /// A resumed run ends with the bits of the unbroken one. It may instead ask for a smaller error or more
    /// levels. The file is refused if the seed, the block width, the time or a level's step or fingerprint
    /// have changed, or if some paths of a level, run again, no longer show what they did.
    pub fn checkpoint(self, file: impl Into<PathBuf>) -> Self {
        Self {
            checkpoint: Some(file.into()),
            ..self
        }
    }

    sampler_settings!();

    /// The mean of `observe` at a time, which must be a multiple of every step.
    ///
    /// After 32 paths each, the levels get `N_l ∝ √(V_l / C_l)` paths, for variances `V_l` and
    /// costs `C_l`. A variance that rests on few events or none is raised by its own uncertainty.
    /// To average a field over several meshes, interpolate it into one space.
    pub fn mean_at<O: Observation>(
        &self,
        time: f64,
        observe: impl Fn(&S::State) -> O + Sync,
    ) -> Result<MultilevelReport<O::Quantity>> {
        let observer = AtTimes {
            times: &[time],
            observe: &observe,
        };
        let (series, levels) = self.run(time, &observer)?;
        report(&series[0], &levels)
    }

    /// The mean of a quantity of whole paths, as in [`Ensemble::mean_along`](super::Ensemble::mean_along).
    ///
    /// Each level is observed after its own steps, so the corrections include what coarser steps miss.
    pub fn mean_along<O: Observation, R: Observation>(
        &self,
        end: f64,
        observe: impl Fn(&S::State) -> O + Sync,
        reduce: impl Fn(&Trajectory<O::Quantity>) -> R + Sync,
    ) -> Result<MultilevelReport<R::Quantity>> {
        let observer = Along::new(end, &observe, &reduce, &self.sampler);
        let (shape, levels) = self.run(end, &observer)?;
        report(&shape, &levels)
    }

    /// The quantity of one path, to give the result a shape, and the finished levels.
    fn run<Q: Quantity>(
        &self,
        time: f64,
        observer: &dyn Observer<S, Q>,
    ) -> Result<(Q, Vec<Level>)> {
        let goal = Goal::new(self.target_error, self.target_rmse, self.most_levels()?)?;
        require_positive("time", time)?;
        let mut solvers = Solvers {
            given: self.levels,
            build: self.build,
            built: Vec::new(),
            observer,
            time,
            seed: self.sampler.seed,
            shape: OnceLock::new(),
            warnings: Given::default(),
        };
        // A bad level should show now, not when the run gets to it.
        for level in 0..self.levels.len().min(goal.most_levels) {
            solvers.prepare(level)?;
        }
        Team::in_use()?.require_alone("a multilevel study")?;
        let settings = [("time", Fingerprint::new().numbers(&[time]))];
        let file = self.checkpoint.as_ref();
        let file = file.map(|file| StudyFile::new(file, "multilevel", &self.sampler, &settings));
        let stages = Stages {
            hierarchy: &mut solvers,
            sampler: &self.sampler,
            goal,
            file: file.as_ref(),
            levels: Vec::new(),
        };
        let levels = stages.run()?;
        Ok((solvers.into_shape()?, levels))
    }

    fn most_levels(&self) -> Result<usize> {
        if self.build.is_none() {
            return Ok(self.levels.len().min(self.max_levels.unwrap_or(usize::MAX)));
        }
        match (self.max_levels, self.target_rmse) {
            (Some(count), Some(_)) => Ok(count.min(MOST_BUILT_LEVELS)),
            (None, Some(_)) => Ok(DEFAULT_MAX_LEVELS),
            (Some(count @ ..=MOST_BUILT_LEVELS), None) => Ok(count),
            (_, None) => Err(Error::parameter(
                "levels",
                format!(
                    "a growing run has no last one; call `target_rmse`, or `max_levels` with at most {MOST_BUILT_LEVELS}"
                ),
            )),
        }
    }
}

opaque_debug!([S] Multilevel<'_, S>);
