use super::constant::Layout;
use super::quantity::{entries, fields};
use super::replay::Replay;
use super::resume::SavedTally;
use super::sampler::{Job, MAX_PATHS, Sampler, sampler_settings};
use super::solver::steps_to;
use super::tally::Tally;
use super::{Estimate, Observation, PathSolver, Quantity};
use crate::error::{Error, Given, Result, require_positive};
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;

/// The steps of path 0 that every checkpoint holds. Stored files depend on it.
const PROBE_STEPS: u64 = 2;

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
    replays_on_resume: bool,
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
            replays_on_resume: true,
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
    pub fn checkpoint(self, file: impl Into<PathBuf>) -> Self {
        Self {
            checkpoint: Some(file.into()),
            ..self
        }
    }

    /// With `false`, a checkpoint is judged by its settings and two steps of path 0, and not by whole paths.
    ///
    /// That is for a chaotic flow on another kind of processor or in another release, where whole
    /// paths do not repeat. You then vouch that the model and the observed quantity are the same.
    pub fn replay_on_resume(self, replay: bool) -> Self {
        Self {
            replays_on_resume: replay,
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
        Estimate::new(&shape.remove(0), &tally)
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
        Estimate::new(&shape, &tally)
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
        let warnings = Given::default();
        let samples = |paths: &[BrownianPath], columns: Range<usize>| {
            let series = warnings.share_with(|| self.series(paths, columns, &stops, observe))?;
            let samples: Vec<_> = series.iter().map(entries).collect();
            if samples[0].iter().all(|entry| entry.is_finite()) {
                shape.get_or_init(|| series[0].clone());
            }
            Ok(samples)
        };
        let solve = |paths: &[BrownianPath]| samples(paths, 0..paths.len());
        let job = Job {
            layout: &|| shape.get().map(|series| layout(series, &stops)),
            target_error: self
                .target_error
                .map(|error| require_positive("target error", error))
                .transpose()?,
            allowed_failures: self.allowed_failures,
            ..Job::new(&solve, self.paths.map_or(MAX_PATHS, |paths| paths as u64))
        };
        let alone = |index, stops| {
            let path = BrownianPath::new(self.sampler.seed, index);
            let mut series = warnings.share_with(|| self.series(&[path], 0..1, stops, observe))?;
            Ok(series.remove(0))
        };
        let mut tally = match &self.checkpoint {
            None => self
                .sampler
                .sample(&job, Tally::default(), &mut |_| Ok(()))?,
            Some(file) => {
                let replay = Replay {
                    sampler: &self.sampler,
                    job: &job,
                    probe: &|| alone(0, &[PROBE_STEPS]).map(|series| entries(&series)),
                    column: &|paths, column| Ok(samples(paths, column..column + 1)?.remove(0)),
                    runs_whole_paths: self.replays_on_resume,
                };
                SavedTally::new(file, self.solver, &stops, replay).sample()?
            }
        };
        // A finished checkpoint, or a rank that had no work, has seen no path yet.
        let fits = |shape: &&Vec<O::Quantity>| entries(*shape).len() == tally.entries.len();
        let shape = match shape.get().filter(fits) {
            Some(shape) => shape.clone(),
            None => {
                let failures = (0..).zip(&tally.failed);
                let good = failures
                    .take_while(|(index, failed)| index == *failed)
                    .count();
                alone(good as u64, &stops)?
            }
        };
        tally.layout = layout(&shape, &stops);
        Ok((shape, tally))
    }

    /// For some columns of a block, what is observed after each of these numbers of steps.
    fn series<O: Observation>(
        &self,
        paths: &[BrownianPath],
        columns: Range<usize>,
        stops: &[u64],
        observe: &dyn Fn(&S::State) -> O,
    ) -> Result<Vec<Vec<O::Quantity>>> {
        let mut run = self.solver.start(paths)?;
        let mut series = vec![Vec::new(); columns.len()];
        let mut steps = 0;
        for &stop in stops {
            for step in steps..stop {
                self.solver.step(&mut run, paths, step)?;
            }
            steps = stop;
            for (column, series) in columns.clone().zip(&mut series) {
                series.push(observe(&self.solver.state(&run, column)?).into_result()?);
            }
        }
        Ok(series)
    }
}

fn layout<Q: Quantity>(series: &Vec<Q>, stops: &[u64]) -> Layout {
    let initial = match stops {
        [0, _, ..] => entries(&series[0]).len(),
        _ => 0,
    };
    Layout {
        initial,
        fields: fields(series, 0),
    }
}

opaque_debug!([S] Ensemble<'_, S>);
