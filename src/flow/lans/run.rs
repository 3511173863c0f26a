use super::model::Model;
use super::noise_term::Kick;
use super::place::Place;
use super::{LansAlpha, LansState};
use crate::error::{Error, Result};
use crate::flow::equations::{Lag, Solution, StageLoad};
use crate::flow::saved::require_path;
use crate::linalg::Block;
use crate::noise::{BrownianPath, DiscreteNoise};
use crate::opaque::opaque_debug;
use crate::time::{Clock, Progress};

/// A block of paths of a [`LansAlpha`] model, stepped together. Multiples of 8 are fastest.
///
/// If any path fails in a step, all stay at their last good state.
#[derive(Clone)]
pub struct LansRun<const D: usize> {
    pub(super) model: LansAlpha<D>,
    paths: Vec<BrownianPath>,
    pub(super) clock: Clock,
    /// How far the paths that have bridges have been read.
    pub(super) place: Place,
    pub(super) solution: Solution,
    pub(super) integrated_pressure: Block,
    /// The noise of the last step.
    pub(super) kick: Option<Kick>,
}

impl<const D: usize> LansAlpha<D> {
    /// A run of these paths from `t = 0`. Without noise, any path will do.
    #[inline(never)]
    pub fn start(&self, paths: &[BrownianPath]) -> Result<LansRun<D>> {
        if paths.is_empty() {
            return Err(Error::parameter(
                "paths",
                "there are none; give at least one",
            ));
        }
        let solution = self
            .0
            .initial
            .map(|part| Ok(Block::from_fn(part.rows(), paths.len(), |i, _| part[i])))?;
        let integrated_pressure = Block::zeros(solution.pressure.rows(), paths.len());
        Ok(LansRun {
            model: self.clone(),
            paths: paths.to_vec(),
            clock: Clock::starting_at(0.0)?,
            place: Place::start_of(0),
            solution,
            integrated_pressure,
            kick: None,
        })
    }
}

impl<const D: usize> LansRun<D> {
    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock.time()
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.clock.steps()
    }

    /// The Brownian paths, in the order of their states.
    pub fn paths(&self) -> &[BrownianPath] {
        &self.paths
    }

    /// The present state of one of the paths, counted from 0.
    #[inline(never)]
    pub fn state(&self, path: usize) -> Result<LansState<D>> {
        require_path(path, self.paths.len())?;
        LansState::new(self, path)
    }

    /// Takes one step of the model's size.
    pub fn step(&mut self) -> Result<()> {
        self.advance(self.model.time_step(), self.place, self.place.after(1.0))
    }

    /// Takes one step of this size. The last few sizes keep their factors.
    ///
    /// If it is step `n` of the run it reads row `n` of each path's normals, whatever its size.
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        let row = self.steps();
        self.advance(step, Place::start_of(row), Place::start_of(row + 1))
    }

    /// `ΔW` for a step between two places. A path without bridges gives the row of the step's number.
    fn increments(
        &self,
        process: &DiscreteNoise,
        step: f64,
        from: Place,
        to: Place,
    ) -> Result<Block> {
        let row = self.steps();
        if [from, to] == [row, row + 1].map(Place::start_of) {
            return process.increments(&self.paths, row, step);
        }
        let mut parts = Vec::with_capacity(self.paths.len());
        let mut length = step;
        for path in &self.paths {
            if path.has_bridges() {
                let (part, rows) = path.between((from.row, from.share), (to.row, to.share))?;
                // The bridge rounds its ends, and the increments sum exactly only with its own length.
                length = rows * self.model.time_step();
                parts.push(part);
            } else {
                parts.push(path.between((row, 0.0), (row + 1, 0.0))?.0);
            }
        }
        process.increments(&parts, 0, length)
    }

    #[inline(never)]
    fn advance(&mut self, step: f64, from: Place, to: Place) -> Result<()> {
        let Model {
            equations,
            forcing,
            noise,
            ..
        } = &*self.model.0;
        let next = self.clock.after(step)?;
        let old = &self.solution;
        let mut load = StageLoad::from_momentum(equations.mass_times(&old.unfiltered)?);
        if let Some(forcing) = forcing {
            forcing(self.time(), step, old.velocity(), &mut load.total)
                .map_err(|error| error.blame("the forcing", self.time()))?;
        }
        let mut kick = None;
        if let Some(noise) = noise {
            let increments = self.increments(&noise.process, step, from, to)?;
            let noise = noise.kick(equations, self.time(), &increments, old.velocity())?;
            load.total.add_scaled(1.0, &noise.load)?;
            kick = Some(noise);
        }
        equations
            .boundaries
            .add_load(next.time(), step, &mut load.total)?;
        let boundary = equations.boundaries.values(next.time())?;
        let mut solution = equations.solve_stage(
            next.time(),
            step,
            &load,
            &boundary,
            old,
            Some(Lag::One(old)),
        )?;
        kick.iter()
            .flat_map(|kick| &kick.removed)
            .try_for_each(|removed| solution.pressure.add_scaled(1.0 / step, removed))?;
        self.integrated_pressure
            .add_scaled(step, &solution.pressure)?;
        self.clock = next;
        self.place = to;
        self.solution = solution;
        self.kick = kick;
        Ok(())
    }

    /// Steps to the time `end`, and calls an observer after each step, which may stop the run.
    ///
    /// An `end` inside a step of the model cuts that step in two, and the next call takes the rest.
    /// A seeded Brownian path stays as it is: a bridge gives its value at `end`. A replayed or
    /// resampled path has no bridges, and gives row `n` to step `n`, whatever its size.
    pub fn run_until(
        &mut self,
        end: f64,
        mut observer: impl FnMut(&Self) -> Result<Progress>,
    ) -> Result<()> {
        let whole = self.model.time_step();
        let has_bridges = self.paths.iter().all(BrownianPath::has_bridges);
        loop {
            let rest_of_row = if has_bridges {
                1.0 - self.place.share
            } else {
                1.0
            };
            let Some(step) = self.clock.step_toward(end, rest_of_row * whole)? else {
                return Ok(());
            };
            self.advance(step, self.place, self.place.after(step / whole))?;
            if observer(self)? == Progress::Stop {
                return Ok(());
            }
        }
    }
}

opaque_debug!([const D: usize] LansRun<D>);
