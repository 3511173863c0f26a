use super::constant::Layout;
use super::evidence::tolerances;
use super::observer::{Along, AtTimes, Observer, PROBE_STEPS};
use super::quantity::fields;
use super::replay::Replay;
use super::resume::sample_with_file;
use super::sample::Sample;
use super::sampler::{Job, MAX_PATHS, Sampler, sampler_settings};
use super::study_file::StudyFile;
use super::tally::Tally;
use super::{Estimate, Observation, PathSolver, Quantity, Samples, Trajectory};
use crate::error::{Error, Given, Result, require_positive};
use crate::io::Fingerprint;
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use crate::ranks::Team;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;

/// What a study holds on to.
#[derive(Clone, Copy, PartialEq)]
enum Keep {
    Moments,
    Samples,
}

/// Plain Monte Carlo: the mean or the samples of what is observed on paths 0, 1, 2, .. of a seed.
///
/// For a mean, memory does not grow with the number of paths. A path that fails ends the run with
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
    ///
    /// It goes on while a variance is itself too uncertain to stop by, as that of a few rare events is.
    /// An entry that has not varied at all takes 1,024 paths, and if it is 0 or 1 up to 32,768.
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
    /// A resumed run may ask for more paths or a smaller error, and tries the failed paths again. The
    /// file is refused if the seed, the block width, the step, the times or the solver's fingerprint
    /// have changed, or if some of its paths, run again, no longer show what they did.
    ///
    /// A study of samples saves them too, and refuses a file without them. A study of a mean goes on
    /// keeping those that its file holds.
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
        let (series, tally) = self.run_to(&[time], &observe, Keep::Moments)?;
        Estimate::new(&series[0], &tally)
    }

    /// The statistics of `observe` at each of some increasing times, all multiples of the step.
    ///
    /// For a quantity that is wanted at only some of the times, return an `Option`.
    pub fn mean_series<O: Observation>(
        &self,
        times: &[f64],
        observe: impl Fn(&S::State) -> O + Sync,
    ) -> Result<Estimate<Vec<O::Quantity>>> {
        let (series, tally) = self.run_to(times, &observe, Keep::Moments)?;
        Estimate::new(&series, &tally)
    }

    /// The statistics of a quantity of whole paths, such as a time average or a maximum.
    ///
    /// `observe` is called at `t = 0` and after every step up to `end`, and `reduce` turns that
    /// [`Trajectory`] into the path's quantity. It must have the same shape on every path, even if
    /// failures are allowed. Only the trajectories of the blocks under way are held.
    pub fn mean_along<O: Observation, R: Observation>(
        &self,
        end: f64,
        observe: impl Fn(&S::State) -> O + Sync,
        reduce: impl Fn(&Trajectory<O::Quantity>) -> R + Sync,
    ) -> Result<Estimate<R::Quantity>> {
        let observer = Along::new(end, &observe, &reduce, &self.sampler);
        let (shape, tally) = self.run(&observer, Keep::Moments)?;
        Estimate::new(&shape, &tally)
    }

    /// As [`mean_at`](Self::mean_at), but it keeps the value of each path.
    pub fn samples_at<O: Observation>(
        &self,
        time: f64,
        observe: impl Fn(&S::State) -> O + Sync,
    ) -> Result<Samples<O::Quantity>> {
        let (series, tally) = self.run_to(&[time], &observe, Keep::Samples)?;
        Samples::from_tally(&series[0], tally)
    }

    /// As [`mean_series`](Self::mean_series), but it keeps the series of each path.
    pub fn sample_series<O: Observation>(
        &self,
        times: &[f64],
        observe: impl Fn(&S::State) -> O + Sync,
    ) -> Result<Samples<Vec<O::Quantity>>> {
        let (series, tally) = self.run_to(times, &observe, Keep::Samples)?;
        Samples::from_tally(&series, tally)
    }

    /// As [`mean_along`](Self::mean_along), but it keeps what `reduce` gives for each path.
    pub fn samples_along<O: Observation, R: Observation>(
        &self,
        end: f64,
        observe: impl Fn(&S::State) -> O + Sync,
        reduce: impl Fn(&Trajectory<O::Quantity>) -> R + Sync,
    ) -> Result<Samples<R::Quantity>> {
        let observer = Along::new(end, &observe, &reduce, &self.sampler);
        let (shape, tally) = self.run(&observer, Keep::Samples)?;
        Samples::from_tally(&shape, tally)
    }

    fn run_to<O: Observation>(
        &self,
        times: &[f64],
        observe: &(dyn Fn(&S::State) -> O + Sync),
        keep: Keep,
    ) -> Result<(Vec<O::Quantity>, Tally)> {
        self.run(&AtTimes { times, observe }, keep)
    }

    /// The quantity of one path, to give the result a shape, and the tally of all.
    fn run<Q: Quantity>(&self, observer: &dyn Observer<S, Q>, keep: Keep) -> Result<(Q, Tally)> {
        let schedule = observer.schedule(self.solver)?;
        if self.paths.is_none() && self.target_error.is_none() {
            return Err(Error::parameter(
                "ensemble",
                "it has no end; give a number of paths or a target error",
            ));
        }
        let shape = OnceLock::new();
        let warnings = Given::default();
        let path = |index| BrownianPath::new(self.sampler.seed, index);
        let observe = |paths: &[BrownianPath], columns: Range<usize>| {
            warnings.share_with(|| observer.observe(self.solver, paths, columns))
        };
        let samples = |paths: &[BrownianPath], columns: Range<usize>| {
            let values = observe(paths, columns)?;
            let samples: Vec<_> = values.iter().map(Sample::of).collect();
            if samples[0].is_finite() {
                shape.get_or_init(|| values[0].clone());
            }
            Ok(samples)
        };
        let layout = |value: &Q| Layout {
            initial: observer.initial_entries(value),
            fields: fields(value, 0),
        };
        let solve = |paths: &[BrownianPath]| samples(paths, 0..paths.len());
        let job = Job {
            layout: &|| shape.get().map(layout),
            target_error: self
                .target_error
                .map(|error| require_positive("target error", error))
                .transpose()?,
            allowed_failures: self.allowed_failures,
            forgives_shapes: observer.forgives_shapes(),
            keeps_samples: keep == Keep::Samples,
            takes_parts: true,
            ..Job::new(&solve, self.paths.map_or(MAX_PATHS, |paths| paths as u64))
        };
        let replay = Replay {
            sampler: &self.sampler,
            job: &job,
            probe: &|| warnings.share_with(|| observer.probe(self.solver, path(0), PROBE_STEPS)),
            columns: &samples,
            tolerances,
        };
        let mut tally = self.sample(&replay, &schedule)?;
        // A finished checkpoint, or a rank that had no work, has seen no path yet.
        let fits = |shape: &&Q| tally.require_fit(&Sample::of(*shape)).is_ok();
        let shape = match shape.get().filter(fits) {
            Some(shape) => shape.clone(),
            None => observe(&[path(tally.first_good_path())], 0..1)?.remove(0),
        };
        tally.require_fit(&Sample::of(&shape))?;
        tally.layout = layout(&shape);
        Ok((shape, tally))
    }

    /// Runs the job, or what the checkpoint lacks of it.
    fn sample(&self, replay: &Replay, schedule: &[u64]) -> Result<Tally> {
        let Some(file) = &self.checkpoint else {
            return self.sampler.sample_all(replay.job);
        };
        Team::in_use()?.require_alone("the checkpoint of a study")?;
        let settings = [
            (
                "time step",
                Fingerprint::new().numbers(&[self.solver.time_step()]),
            ),
            ("list of times", Fingerprint::new().integers(schedule)),
        ];
        let file = StudyFile::new(file, "ensemble", &self.sampler, &settings);
        sample_with_file(&file, self.solver.fingerprint(), replay)
    }
}

opaque_debug!([S] Ensemble<'_, S>);
