use super::quantity::entries;
use super::resume::SavedTally;
use super::sampler::{Job, MAX_PATHS, Sampler, sampler_settings};
use super::solver::steps_to;
use super::tally::Tally;
use super::{Estimate, Observation, PathSolver};
use crate::error::{Error, Result, require_positive};
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use std::path::PathBuf;
use std::sync::OnceLock;

/// Plain Monte Carlo: the mean and variance of what is observed on paths 0, 1, 2, .. of a seed.
///
/// Memory does not grow with the number of paths. A path that fails ends the run with
/// [`Error::PathFailed`], unless [`allow_failures`](Self::allow_failures) says otherwise.
#[must_use]
pub struct Ensemble<'a, S> {
    solver: &'a S,
    sampler: Sampler<'a>,
    paths: Option<usize>,
    target_error: Option<f64>,
    allowed_failures: usize,
    checkpoint: Option<PathBuf>,
}

impl<'a, S: PathSolver> Ensemble<'a, S> {
    /// An ensemble that still needs a number of [`paths`](Self::paths), a
    /// [`target_error`](Self::target_error), or both. It stops at the first that it reaches.
    pub fn new(solver: &'a S) -> Self {
        let sampler = Sampler::new();
        Self {
            solver,
            sampler,
            paths: None,
            target_error: None,
            allowed_failures: 0,
            checkpoint: None,
        }
    }

    /// Stops after this many paths, at least 2.
    pub fn paths(self, count: usize) -> Self {
        Self {
            paths: Some(count),
            ..self
        }
    }

    /// Stops once no entry's standard error is above this, but not before 32 paths.
    pub fn target_error(self, standard_error: f64) -> Self {
        Self {
            target_error: Some(standard_error),
            ..self
        }
    }

    /// Leaves up to this many failed paths out, and lists them in [`Estimate::failed_paths`].
    pub fn allow_failures(self, count: usize) -> Self {
        Self {
            allowed_failures: count,
            ..self
        }
    }

    /// Saves the statistics to this file as they grow, and resumes from it if it exists.
    ///
    /// A resumed run may ask for more paths or a smaller error. The file is refused if the seed,
    /// the block width, the step or the times have changed, or what path 0 shows after two steps.
    pub fn checkpoint(self, file: impl Into<PathBuf>) -> Self {
        Self {
            checkpoint: Some(file.into()),
            ..self
        }
    }

    sampler_settings!();

    /// The statistics of `observe` at a time, which must be a multiple of the step.
    pub fn mean_at<O: Observation>(
        &self,
        time: f64,
        observe: impl Fn(&S::State) -> O + Sync,
    ) -> Result<Estimate<O::Quantity>> {
        let (mut shape, tally) = self.run(&[time], &observe)?;
        Estimate::new(&shape.remove(0), &tally, 0..tally.means.len())
    }

    /// The statistics of `observe` at each of some increasing times, all multiples of the step.
    ///
    /// For a quantity that is wanted at only some of the times, return an `Option`.
    pub fn mean_series<O: Observation>(
        &self,
        times: &[f64],
        observe: impl Fn(&S::State) -> O + Sync,
    ) -> Result<Estimate<Vec<O::Quantity>>> {
        let (shape, tally) = self.run(times, &observe)?;
        Estimate::new(&shape, &tally, 0..tally.means.len())
    }

    /// The tally of all paths, and the series of one of them to give it a shape.
    fn run<O: Observation>(
        &self,
        times: &[f64],
        observe: &(dyn Fn(&S::State) -> O + Sync),
    ) -> Result<(Vec<O::Quantity>, Tally)> {
        let stops = times
            .iter()
            .map(|&time| steps_to(self.solver, time))
            .collect::<Result<Vec<_>>>()?;
        if stops.is_empty() || !stops.is_sorted_by(|earlier, later| earlier < later) {
            return Err(Error::parameter(
                "times",
                "give at least one, and each later than the last",
            ));
        }
        if self.paths.is_none() && self.target_error.is_none() {
            return Err(Error::parameter(
                "ensemble",
                "it has no end; give a number of paths or a target error",
            ));
        }
        let shape = OnceLock::new();
        let solve = |paths: &[BrownianPath]| {
            let series = self.series(paths, &stops, observe)?;
            let samples: Vec<_> = series.iter().map(entries).collect();
            if samples[0].iter().all(|entry| entry.is_finite()) {
                shape.get_or_init(|| series[0].clone());
            }
            Ok(samples)
        };
        let job = Job {
            target_error: self
                .target_error
                .map(|error| require_positive("target error", error))
                .transpose()?,
            allowed_failures: self.allowed_failures,
            ..Job::new(&solve, self.paths.map_or(MAX_PATHS, |paths| paths as u64))
        };
        let alone = |index, stops| {
            self.series(
                &[BrownianPath::new(self.sampler.seed, index)],
                stops,
                observe,
            )
        };
        let tally = match &self.checkpoint {
            None => self
                .sampler
                .sample(&job, Tally::default(), &mut |_| Ok(()))?,
            Some(file) => {
                let probe = alone(0, &[2]).map_or(Vec::new(), |series| entries(&series));
                SavedTally::new(file, &self.sampler, self.solver.time_step(), &stops, probe)
                    .sample(&job)?
            }
        };
        // A finished checkpoint, or a rank that had no work, has seen no path yet.
        match shape
            .into_inner()
            .filter(|shape| entries(shape).len() == tally.means.len())
        {
            Some(shape) => Ok((shape, tally)),
            None => {
                let good = (0..)
                    .zip(&tally.failed)
                    .take_while(|(index, failed)| index == *failed)
                    .count();
                Ok((alone(good as u64, &stops)?.remove(0), tally))
            }
        }
    }

    /// For each path of a block, what is observed after each of these numbers of steps.
    fn series<O: Observation>(
        &self,
        paths: &[BrownianPath],
        stops: &[u64],
        observe: &dyn Fn(&S::State) -> O,
    ) -> Result<Vec<Vec<O::Quantity>>> {
        let (mut run, mut series, mut steps) =
            (self.solver.start(paths)?, vec![Vec::new(); paths.len()], 0);
        for &stop in stops {
            (steps..stop).try_for_each(|step| self.solver.step(&mut run, paths, step))?;
            steps = stop;
            for (column, series) in series.iter_mut().enumerate() {
                series.push(observe(&self.solver.state(&run, column)?).into_result()?);
            }
        }
        Ok(series)
    }
}

opaque_debug!([S] Ensemble<'_, S>);
