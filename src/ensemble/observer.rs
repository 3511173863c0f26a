//! The two ways in which a study looks at a path: at some times, or all along it.

use super::quantity::entries;
use super::sampler::Sampler;
use super::solver::steps_to;
use super::{Observation, PathSolver, Quantity, Trajectory};
use crate::error::{Error, Result, require_memory};
use crate::noise::BrownianPath;
use std::ops::Range;

/// The steps of a first path that every checkpoint holds. Stored files depend on it.
pub(super) const PROBE_STEPS: u64 = 2;

/// Turns the paths of a solver into quantities `Q`.
pub(super) trait Observer<S, Q>: Sync {
    /// Checks its times against the solver's step, and tells them from any others.
    fn schedule(&self, solver: &S) -> Result<Vec<u64>>;

    /// Runs a block, and gives the quantity of some of its columns.
    fn observe(&self, solver: &S, paths: &[BrownianPath], columns: Range<usize>) -> Result<Vec<Q>>;

    /// What a path shows after a few steps, which is too soon for chaos to matter.
    fn probe(&self, solver: &S, path: BrownianPath, steps: u64) -> Result<Vec<f64>>;

    /// See [`Layout::initial`](super::constant::Layout::initial).
    fn initial_entries(&self, quantity: &Q) -> usize;

    /// Whether a path of another shape may count as one of the failures that are allowed.
    fn forgives_shapes(&self) -> bool;
}

/// Gives the series of `observe` at some times.
pub(super) struct AtTimes<'a, State, O> {
    pub(super) times: &'a [f64],
    pub(super) observe: &'a (dyn Fn(&State) -> O + Sync),
}

impl<State, O> AtTimes<'_, State, O> {
    fn stops(&self, solver: &impl PathSolver) -> Result<Vec<u64>> {
        let stops = self.times.iter().map(|&time| steps_to(solver, time));
        stops.collect()
    }
}

impl<S: PathSolver, O: Observation> Observer<S, Vec<O::Quantity>> for AtTimes<'_, S::State, O> {
    fn schedule(&self, solver: &S) -> Result<Vec<u64>> {
        let stops = self.stops(solver)?;
        if stops.is_empty() || !stops.is_sorted_by(|earlier, later| earlier < later) {
            return Err(Error::parameter(
                "times",
                "give at least one, and each later than the last",
            ));
        }
        Ok(stops)
    }

    fn observe(
        &self,
        solver: &S,
        paths: &[BrownianPath],
        columns: Range<usize>,
    ) -> Result<Vec<Vec<O::Quantity>>> {
        let mut stops = self.stops(solver)?.into_iter();
        let observe = |state: &S::State| (self.observe)(state).into_result();
        series(solver, paths, columns, &mut stops, &observe)
    }

    fn probe(&self, solver: &S, path: BrownianPath, steps: u64) -> Result<Vec<f64>> {
        probe(solver, path, steps, self.observe)
    }

    fn initial_entries(&self, series: &Vec<O::Quantity>) -> usize {
        match self.times {
            [0.0, _, ..] => entries(&series[0]).len(),
            _ => 0,
        }
    }

    fn forgives_shapes(&self) -> bool {
        true
    }
}

/// Gives what `reduce` makes of the trajectory of `observe`.
pub(super) struct Along<'a, State, O: Observation, R> {
    end: f64,
    observe: &'a (dyn Fn(&State) -> O + Sync),
    reduce: &'a Reduce<'a, O::Quantity, R>,
    block_width: usize,
}

type Reduce<'a, Q, R> = dyn Fn(&Trajectory<Q>) -> R + Sync + 'a;

impl<'a, State, O: Observation, R> Along<'a, State, O, R> {
    pub(super) fn new(
        end: f64,
        observe: &'a (dyn Fn(&State) -> O + Sync),
        reduce: &'a Reduce<'a, O::Quantity, R>,
        sampler: &Sampler,
    ) -> Self {
        Self {
            end,
            observe,
            reduce,
            block_width: sampler.block_width,
        }
    }
}

impl<S: PathSolver, O: Observation, R: Observation> Observer<S, R::Quantity>
    for Along<'_, S::State, O, R>
{
    /// The last step and then the first, which no increasing list of times gives.
    fn schedule(&self, solver: &S) -> Result<Vec<u64>> {
        Ok(vec![steps_to(solver, self.end)?, 0])
    }

    fn observe(
        &self,
        solver: &S,
        paths: &[BrownianPath],
        columns: Range<usize>,
    ) -> Result<Vec<R::Quantity>> {
        let steps = steps_to(solver, self.end)?;
        // The first value tells how large the trajectories will be.
        let is_first = std::cell::Cell::new(true);
        let observe = |state: &S::State| {
            let value = (self.observe)(state).into_result()?;
            if is_first.replace(false) {
                let bytes = size_of_val(&value) + size_of_val(&entries(&value)[..]);
                require_room_for_trajectories(steps, bytes, self.block_width)?;
            }
            Ok(value)
        };
        let series = series(solver, paths, columns, &mut (0..=steps), &observe)?;
        let reduce = |values| Trajectory::reduce(solver.time_step(), values, self.reduce);
        series.into_iter().map(reduce).collect()
    }

    /// `reduce` is left out, as it may rely on the length of a whole trajectory.
    fn probe(&self, solver: &S, path: BrownianPath, steps: u64) -> Result<Vec<f64>> {
        probe(solver, path, steps, self.observe)
    }

    fn initial_entries(&self, _: &R::Quantity) -> usize {
        0
    }

    /// Leaving out the paths that never reach a level would bias a passage time unnoticed.
    fn forgives_shapes(&self) -> bool {
        false
    }
}

/// Every thread holds the trajectories of a block.
fn require_room_for_trajectories(steps: u64, value_bytes: usize, width: usize) -> Result<()> {
    let held = width * rayon::current_num_threads();
    require_memory(
        held as f64 * steps as f64 * value_bytes as f64,
        &|| format!("a set of {held} trajectories with {steps} steps of {value_bytes} bytes"),
        "observe less at each step, or take narrower blocks or fewer threads",
    )
}

fn probe<S: PathSolver, O: Observation>(
    solver: &S,
    path: BrownianPath,
    steps: u64,
    observe: &dyn Fn(&S::State) -> O,
) -> Result<Vec<f64>> {
    let observe = |state: &S::State| observe(state).into_result();
    let series = series(solver, &[path], 0..1, &mut (steps..=steps), &observe)?;
    Ok(entries(&series[0]))
}

/// For some columns of a block, what is observed after each of these numbers of steps.
fn series<S: PathSolver, Q: Quantity>(
    solver: &S,
    paths: &[BrownianPath],
    columns: Range<usize>,
    stops: &mut dyn Iterator<Item = u64>,
    observe: &dyn Fn(&S::State) -> Result<Q>,
) -> Result<Vec<Vec<Q>>> {
    let mut run = solver.start(paths)?;
    let mut series = vec![Vec::new(); columns.len()];
    let mut steps = 0;
    for stop in stops {
        for step in steps..stop {
            solver.step(&mut run, paths, step)?;
        }
        steps = stop;
        for (column, series) in columns.clone().zip(&mut series) {
            series.push(observe(&solver.state(&run, column)?)?);
        }
    }
    Ok(series)
}
