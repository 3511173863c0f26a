use super::error_curve::with_products;
use super::evidence::tolerances_of;
use super::replay::Replay;
use super::resume::sample_with_file;
use super::sample::Sample;
use super::sampler::{Job, Sampler, sampler_settings};
use super::solver::{coupled_states, on_steps, steps_to};
use super::study_file::StudyFile;
use super::tally::Tally;
use super::{ErrorCurve, Observation, PathSolver};
use crate::error::{Error, Given, Result, require_positive};
use crate::io::Fingerprint;
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use crate::plot::{self, LinePlot};
use crate::ranks::Team;
use std::ops::Range;
use std::path::PathBuf;

/// Strong and weak errors against a parameter such as `k`, `h` or `α`, all on the same paths.
///
/// A closure compares a solver's state `X` with the reference `Y` on one path, and returns
/// `(‖X - Y‖, φ(X) - φ(Y))` for a norm and a functional of your choice. The strong error is
/// `(E ‖X - Y‖²)^½`, and the weak error `|E[φ(X) - φ(Y)]|`.
#[must_use]
pub struct Convergence<'a, S> {
    name: String,
    parameters: Vec<f64>,
    solvers: Vec<S>,
    sampler: Sampler<'a>,
    paths: usize,
    checkpoint: Option<PathBuf>,
}

/// What the solvers are compared with: a `Y` on each path.
struct Reference<'a, Y> {
    /// Its step, unless it is exact.
    step: Option<f64>,
    fingerprint: Fingerprint,
    solve: &'a SolveReference<'a, Y>,
}

/// Gives `Y` for some columns of a block of paths, the length of their steps, and a time.
type SolveReference<'a, Y> =
    dyn Fn(&[BrownianPath], Range<usize>, f64, f64) -> Result<Vec<Y>> + Sync + 'a;

/// The result of a [`Convergence`] study.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConvergenceReport {
    /// The name of the parameter.
    pub name: String,
    /// Its values.
    pub parameters: Vec<f64>,
    /// `(E ‖X - Y‖²)^½`.
    pub strong: ErrorCurve,
    /// `|E[φ(X) - φ(Y)]|`.
    pub weak: ErrorCurve,
    /// The number of paths.
    pub paths: usize,
}

impl ConvergenceReport {
    /// Both errors on logarithmic axes, with bars of one standard error and their orders in the legend.
    pub fn plot(&self) -> LinePlot {
        let add = |axes: LinePlot, (kind, curve): (&str, &ErrorCurve)| {
            let label = curve
                .order
                .map_or(format!("{kind}, not resolved"), |order| {
                    format!("{kind}, order {order}")
                });
            axes.line(label, &self.parameters, &curve.errors)
                .markers()
                .error_bars(&curve.standard_errors)
        };
        let axes = plot::log_log().labels(&self.name, "error");
        [("strong", &self.strong), ("weak", &self.weak)]
            .into_iter()
            .fold(axes, add)
    }
}

impl<'a, S: PathSolver> Convergence<'a, S> {
    /// A study of the solvers that `build` makes for two or more positive values of a parameter.
    pub fn new(
        name: &str,
        parameters: &[f64],
        build: impl FnMut(f64) -> Result<S>,
    ) -> Result<Self> {
        parameters
            .iter()
            .try_for_each(|&value| require_positive("parameter of the study", value).map(drop))?;
        if parameters
            .iter()
            .all(|value| value.ln() == parameters[0].ln())
        {
            return Err(Error::parameter(
                "parameter of the study",
                "give at least two different values",
            ));
        }
        let solvers = parameters
            .iter()
            .copied()
            .map(build)
            .collect::<Result<_>>()?;
        Ok(Self {
            name: name.to_owned(),
            parameters: parameters.to_vec(),
            solvers,
            sampler: Sampler::new(),
            paths: 64,
            checkpoint: None,
        })
    }

    /// Sets the number of paths, at least 2. The default is 64.
    pub fn paths(self, count: usize) -> Self {
        Self {
            paths: count,
            ..self
        }
    }

    /// Saves the statistics to this file as they grow, and resumes from it if it exists.
    ///
    /// A resumed study may ask for more paths. The file is refused if the seed, the block width, the time,
    /// the parameters, or the step or fingerprint of a solver or the reference have changed, or if some of
    /// its paths, run again, no longer show what they did.
    pub fn checkpoint(self, file: impl Into<PathBuf>) -> Self {
        Self {
            checkpoint: Some(file.into()),
            ..self
        }
    }

    sampler_settings!();

    /// The errors at `time` against another solver, from `compare(state, reference state)`.
    ///
    /// The reference's own error flatters the order, unless it is well below all the others.
    pub fn against<R: PathSolver, O: Observation<Quantity = (f64, f64)>>(
        &self,
        reference: &R,
        time: f64,
        compare: impl Fn(&S::State, &R::State) -> O + Sync,
    ) -> Result<ConvergenceReport> {
        steps_to(reference, time)?;
        let reference = Reference {
            step: Some(reference.time_step()),
            fingerprint: reference.fingerprint().numbers(&[reference.time_step()]),
            solve: &|paths, columns, base, time| {
                coupled_states(reference, paths, columns, base, time)
            },
        };
        self.run(time, &reference, &|x, y| compare(x, y).into_result())
    }

    /// The errors at `time` against a known solution, from `compare(state, path)`.
    ///
    /// That `path` takes one step to `time`: its normals are `βⱼ(time) / √time`.
    pub fn against_exact<O: Observation<Quantity = (f64, f64)>>(
        &self,
        time: f64,
        compare: impl Fn(&S::State, &BrownianPath) -> O + Sync,
    ) -> Result<ConvergenceReport> {
        let reference = Reference {
            step: None,
            fingerprint: Fingerprint::new().text("exact"),
            solve: &|paths, columns, base, time| {
                let in_one_step = |path| on_steps(path, base, time, 1);
                paths[columns].iter().map(in_one_step).collect()
            },
        };
        self.run(time, &reference, &|x, y| compare(x, y).into_result())
    }

    fn run<Y>(
        &self,
        time: f64,
        reference: &Reference<Y>,
        compare: &Compare<S::State, Y>,
    ) -> Result<ConvergenceReport> {
        require_positive("time", time)?;
        Team::in_use()?.require_alone("a convergence study")?;
        let mut steps = Vec::from_iter(reference.step);
        for solver in &self.solvers {
            steps_to(solver, time)?;
            steps.push(solver.time_step());
        }
        let base = steps.iter().copied().fold(time, f64::min);
        let gaps = |paths: &[BrownianPath], columns: Range<usize>, time: f64| {
            let references = (reference.solve)(paths, columns.clone(), base, time)?;
            let mut gaps = vec![Vec::new(); columns.len()];
            for solver in &self.solvers {
                let states = coupled_states(solver, paths, columns.clone(), base, time)?;
                for (column, state) in states.iter().enumerate() {
                    gaps[column].push(compare(state, &references[column])?);
                }
            }
            Ok(gaps)
        };
        let warnings = Given::default();
        let samples = |paths: &[BrownianPath], columns: Range<usize>| {
            let gaps: Result<_> = warnings.share_with(|| gaps(paths, columns, time));
            Ok(gaps?.iter().map(|gaps| sample_of_gaps(gaps)).collect())
        };
        let solve = |paths: &[BrownianPath]| samples(paths, 0..paths.len());
        let replay = Replay {
            sampler: &self.sampler,
            job: &Job::new(&solve, self.paths as u64),
            // Errors after one step are too small to repeat on another processor.
            probe: &|| Ok(Vec::new()),
            columns: &samples,
            tolerances,
        };
        let tally = self.sample(&replay, time, reference.fingerprint)?;
        let means = tally.means();
        let (strong, weak) = means.split_at(means.len() / 2);
        Ok(ConvergenceReport {
            name: self.name.clone(),
            parameters: self.parameters.clone(),
            strong: ErrorCurve::new(&self.parameters, strong, tally.count, 0.5),
            weak: ErrorCurve::new(&self.parameters, weak, tally.count, 1.0),
            paths: self.paths,
        })
    }

    /// Runs the job, or what the checkpoint lacks of it.
    fn sample(&self, replay: &Replay, time: f64, reference: Fingerprint) -> Result<Tally> {
        let Some(file) = &self.checkpoint else {
            return self.sampler.sample_all(replay.job);
        };
        let steps: Vec<f64> = self.solvers.iter().map(S::time_step).collect();
        let settings = [
            ("time", Fingerprint::new().numbers(&[time])),
            (
                "list of parameters",
                Fingerprint::new().numbers(&self.parameters),
            ),
            ("list of time steps", Fingerprint::new().numbers(&steps)),
            ("reference", reference),
        ];
        let each = self.solvers.iter().map(S::fingerprint);
        let solvers = each.fold(Fingerprint::new(), Fingerprint::and);
        let file = StudyFile::new(file, "convergence", &self.sampler, &settings);
        sample_with_file(&file, solvers, replay)
    }
}

/// Gives the distance and the difference of a state and its reference.
type Compare<'a, X, Y> = dyn Fn(&X, &Y) -> Result<(f64, f64)> + Sync + 'a;

/// The squared distances of one path and then its differences, each followed by their products.
fn sample_of_gaps(gaps: &[(f64, f64)]) -> Sample {
    let strong: Vec<f64> = gaps.iter().map(|gap| gap.0 * gap.0).collect();
    let weak: Vec<f64> = gaps.iter().map(|gap| gap.1).collect();
    let entries: Vec<f64> = with_products(&strong).chain(with_products(&weak)).collect();
    Sample::of(&entries)
}

/// Strong and weak errors have units of their own, and the products add nothing to what they show.
fn tolerances(tally: &Tally) -> Vec<f64> {
    let half = tally.entries.len() / 2;
    let mut tolerances = Vec::new();
    for entries in tally.entries.chunks(half.max(1)) {
        // It holds `n` values and `n²` products.
        tolerances.extend(tolerances_of(&entries[..entries.len().isqrt()]));
        tolerances.resize(
            tolerances.len().next_multiple_of(entries.len()),
            f64::INFINITY,
        );
    }
    tolerances
}

opaque_debug!([S] Convergence<'_, S>);
