//! The trait that studies run, and the marching of a block through it.

use crate::error::{Error, Result, require_non_negative, require_positive};
use crate::io::Fingerprint;
use crate::noise::BrownianPath;
use std::ops::Range;

/// A scheme that steps a block of sample paths from `t = 0`, with a constant step.
///
/// Its results must depend on the Brownian paths alone: studies rerun paths and rely on it.
pub trait PathSolver: Sync {
    /// A block of paths under way.
    type Run;
    /// One path at one time, as a study observes it.
    type State;

    /// The step size `k`.
    fn time_step(&self) -> f64;

    /// The block at `t = 0`, with a column for each of `paths`.
    fn start(&self, paths: &[BrownianPath]) -> Result<Self::Run>;

    /// Takes step number `step`, counted from 0, on the `paths` that the block started with.
    ///
    /// After an error a study drops the block, and reruns each of its paths alone.
    fn step(&self, run: &mut Self::Run, paths: &[BrownianPath], step: u64) -> Result<()>;

    /// The present state of one column.
    fn state(&self, run: &Self::Run, column: usize) -> Result<Self::State>;

    /// The work of one step of one path, in any unit that the levels of a multilevel run share.
    ///
    /// It is declared, not timed, so that a seed always gives the same numbers of paths.
    fn step_cost(&self) -> f64 {
        1.0
    }

    /// What tells this solver from others, such as its mesh and coefficients.
    ///
    /// A study refuses a checkpoint that was saved with another. It also replays some paths, so
    /// this is needed only to catch a change too slight to show in them.
    fn fingerprint(&self) -> Fingerprint {
        Fingerprint::new()
    }

    /// Runs one path alone up to `time`: the way to replay a path that failed.
    fn solve_path(&self, path: &BrownianPath, time: f64) -> Result<Self::State> {
        self.state(
            &march(self, std::slice::from_ref(path), steps_to(self, time)?)?,
            0,
        )
    }
}

/// The whole number that `ratio` is, but for rounding.
fn whole(ratio: f64) -> Option<u64> {
    (ratio < 1e15 && (ratio - ratio.round()).abs() <= 1e-10 * ratio).then_some(ratio.round() as u64)
}

/// How many steps lead to `time`.
pub(super) fn steps_to(solver: &(impl PathSolver + ?Sized), time: f64) -> Result<u64> {
    if solver.time_step().is_nan() {
        let problem =
            "a study needs equal steps, and the solver has none; call its builder's `time_step`";
        return Err(Error::parameter("time step", problem));
    }
    let step = require_positive("time step", solver.time_step())?;
    whole(require_non_negative("time", time)? / step).ok_or_else(|| {
        Error::parameter(
            "time",
            format!("got {time:?}; give a multiple of the step {step:?}, below 1e15 steps"),
        )
    })
}

/// The block after so many steps.
fn march<S: PathSolver + ?Sized>(solver: &S, paths: &[BrownianPath], steps: u64) -> Result<S::Run> {
    let mut run = solver.start(paths)?;
    (0..steps).try_for_each(|step| solver.step(&mut run, paths, step))?;
    Ok(run)
}

/// The Brownian motion of `path`, whose steps are `base` long, on `steps` steps of another `size`.
pub(super) fn on_steps(
    path: &BrownianPath,
    base: f64,
    size: f64,
    steps: u64,
) -> Result<BrownianPath> {
    match whole(size / base) {
        Some(factor) => path.coarsened(factor),
        None if steps > 1 << 24 => Err(Error::TooLarge {
            what: format!("a run of {steps} steps that do not nest in the finest"),
            remedy: "make each step a multiple of the finest".to_owned(),
        }),
        None => path.resampled(
            base,
            &(0..=steps.max(1))
                .map(|m| m as f64 * size)
                .collect::<Vec<_>>(),
        ),
    }
}

/// The Brownian motions of `paths`, whose steps are `base` long, on the solver's steps up to `time`.
pub(super) fn coupled_paths(
    solver: &impl PathSolver,
    paths: &[BrownianPath],
    base: f64,
    time: f64,
) -> Result<Vec<BrownianPath>> {
    let steps = steps_to(solver, time)?;
    let coupled = |path| on_steps(path, base, solver.time_step(), steps);
    paths.iter().map(coupled).collect()
}

/// The states of some columns at `time`, on those motions.
pub(super) fn coupled_states<S: PathSolver>(
    solver: &S,
    paths: &[BrownianPath],
    columns: Range<usize>,
    base: f64,
    time: f64,
) -> Result<Vec<S::State>> {
    let paths = coupled_paths(solver, paths, base, time)?;
    let run = march(solver, &paths, steps_to(solver, time)?)?;
    columns.map(|column| solver.state(&run, column)).collect()
}
