//! The user's solvers and observer, as a [`Hierarchy`].

use super::level::{Hierarchy, Resolution, first_index};
use crate::ensemble::constant::Layout;
use crate::ensemble::observer::{Observer, PROBE_STEPS};
use crate::ensemble::quantity::{entries, fields};
use crate::ensemble::sample::Sample;
use crate::ensemble::solver::{coupled_paths, steps_to};
use crate::ensemble::{PathSolver, Quantity};
use crate::error::{Error, Given, Result, require_positive};
use crate::noise::BrownianPath;
use std::ops::Range;
use std::sync::OnceLock;

/// Builds the solver of a level.
pub(super) type Build<'a, S> = dyn Fn(usize) -> Result<S> + Sync + 'a;

pub(super) struct Solvers<'a, S, Q> {
    pub(super) given: &'a [S],
    /// If there is one, no solver is given, and `built` holds those that were needed so far.
    pub(super) build: Option<&'a Build<'a, S>>,
    pub(super) built: Vec<S>,
    pub(super) observer: &'a dyn Observer<S, Q>,
    pub(super) time: f64,
    pub(super) seed: u64,
    pub(super) shape: OnceLock<Q>,
    pub(super) warnings: Given,
}

impl<S: PathSolver, Q: Quantity> Solvers<'_, S, Q> {
    fn solver(&self, level: usize) -> &S {
        match self.build {
            Some(_) => &self.built[level],
            None => &self.given[level],
        }
    }

    fn work(&self, level: usize) -> Result<f64> {
        let solver = self.solver(level);
        let steps = steps_to(solver, self.time)?;
        require_positive("step cost", steps as f64 * solver.step_cost())
    }

    fn observe(
        &self,
        level: usize,
        paths: &[BrownianPath],
        columns: Range<usize>,
    ) -> Result<Vec<Q>> {
        let observe = || self.observer.observe(self.solver(level), paths, columns);
        self.warnings.share_with(observe)
    }

    /// The quantity of any one path.
    pub(super) fn into_shape(mut self) -> Result<Q> {
        if let Some(shape) = self.shape.take() {
            return Ok(shape);
        }
        // A finished checkpoint, or a rank that had no work, has seen no path yet.
        let path = BrownianPath::new(self.seed, 0);
        Ok(self.observe(0, &[path], 0..1)?.remove(0))
    }
}

impl<S: PathSolver, Q: Quantity> Hierarchy for Solvers<'_, S, Q> {
    fn prepare(&mut self, level: usize) -> Result<Resolution> {
        if let Some(build) = self.build
            && level == self.built.len()
        {
            self.built.push(build(level)?);
        }
        let work = self.work(level)?;
        if level > 0 && work < self.work(level - 1)? {
            let problem = format!(
                "level {level} costs less than the one before; give them in order from the cheapest"
            );
            return Err(Error::parameter("levels", problem));
        }
        let solver = self.solver(level);
        let step = solver.time_step();
        let schedule = self.observer.schedule(solver)?;
        Ok(Resolution {
            step,
            work,
            fingerprint: solver.fingerprint().numbers(&[step]).integers(&schedule),
        })
    }

    fn values(
        &self,
        level: usize,
        paths: &[BrownianPath],
        base: f64,
        columns: Range<usize>,
    ) -> Result<Vec<Sample>> {
        let paths = coupled_paths(self.solver(level), paths, base, self.time)?;
        let values = self.observe(level, &paths, columns)?;
        self.shape.get_or_init(|| values[0].clone());
        Ok(values.iter().map(Sample::of).collect())
    }

    fn probe(&self, level: usize) -> Result<Vec<f64>> {
        let solver = self.solver(level);
        let path = BrownianPath::new(self.seed, first_index(level));
        let steps = PROBE_STEPS.min(steps_to(solver, self.time)?);
        let probe = || self.observer.probe(solver, path, steps);
        self.warnings.share_with(probe)
    }

    fn layout(&self) -> Option<Layout> {
        // A sample holds the correction, and then the value.
        self.shape.get().map(|value| Layout {
            initial: 0,
            fields: [fields(value, 0), fields(value, entries(value).len())].concat(),
        })
    }
}
