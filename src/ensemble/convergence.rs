use super::error_curve::with_products;
use super::sampler::{Job, Sampler, sampler_settings};
use super::solver::{coupled_states, on_steps, steps_to};
use super::tally::Tally;
use super::{ErrorCurve, Observation, PathSolver};
use crate::error::{Error, Given, Result, require_positive};
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use crate::plot::{self, LinePlot};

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
}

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
        })
    }

    /// Sets the number of paths, at least 2. The default is 64.
    pub fn paths(self, count: usize) -> Self {
        Self {
            paths: count,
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
        let base = self.finest_step(time)?.min(reference.time_step());
        self.run(
            time,
            base,
            &|paths| coupled_states(reference, paths, base, time),
            &compare,
        )
    }

    /// The errors at `time` against a known solution, from `compare(state, path)`.
    ///
    /// That `path` takes one step to `time`: its normals are `βⱼ(time) / √time`.
    pub fn against_exact<O: Observation<Quantity = (f64, f64)>>(
        &self,
        time: f64,
        compare: impl Fn(&S::State, &BrownianPath) -> O + Sync,
    ) -> Result<ConvergenceReport> {
        let base = self.finest_step(time)?;
        self.run(
            time,
            base,
            &|paths| {
                paths
                    .iter()
                    .map(|path| on_steps(path, base, time, 1))
                    .collect()
            },
            &compare,
        )
    }

    fn finest_step(&self, time: f64) -> Result<f64> {
        require_positive("time", time)?;
        self.solvers.iter().try_fold(time, |finest, solver| {
            steps_to(solver, time).map(|_| finest.min(solver.time_step()))
        })
    }

    fn run<Y, O: Observation<Quantity = (f64, f64)>>(
        &self,
        time: f64,
        base: f64,
        references: &(impl Fn(&[BrownianPath]) -> Result<Vec<Y>> + Sync),
        compare: &(impl Fn(&S::State, &Y) -> O + Sync),
    ) -> Result<ConvergenceReport> {
        let solve = |paths: &[BrownianPath]| {
            let (references, mut gaps) = (
                references(paths)?,
                vec![(Vec::new(), Vec::new()); paths.len()],
            );
            for solver in &self.solvers {
                for (column, state) in coupled_states(solver, paths, base, time)?
                    .iter()
                    .enumerate()
                {
                    let (distance, difference) =
                        compare(state, &references[column]).into_result()?;
                    gaps[column].0.push(distance * distance);
                    gaps[column].1.push(difference);
                }
            }
            Ok(gaps
                .iter()
                .map(|(strong, weak)| with_products(strong).chain(with_products(weak)).collect())
                .collect())
        };
        let warnings = Given::default();
        let solve = |paths: &[BrownianPath]| warnings.share_with(|| solve(paths));
        let tally = self.sampler.sample(
            &Job::new(&solve, self.paths as u64),
            Tally::default(),
            &mut |_| Ok(()),
        )?;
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
}

opaque_debug!([S] Convergence<'_, S>);
