use super::model::Model;
use super::noise_term::Kick;
use super::{LansAlpha, LansState};
use crate::error::{Error, Result};
use crate::flow::equations::{Lag, Solution};
use crate::io::Fingerprint;
use crate::linalg::Block;
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use crate::time::{Clock, Progress};
use std::path::Path;

const KIND: &str = "LANS-alpha run";

/// A block of paths of a [`LansAlpha`] model, stepped together. Multiples of 8 are fastest.
///
/// If any path fails in a step, all stay at their last good state.
#[derive(Clone)]
pub struct LansRun<const D: usize> {
    pub(super) model: LansAlpha<D>,
    paths: Vec<BrownianPath>,
    pub(super) clock: Clock,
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
        let integrated_pressure = solution.pressure.clone();
        Ok(LansRun {
            model: self.clone(),
            paths: paths.to_vec(),
            clock: Clock::starting_at(0.0)?,
            solution,
            integrated_pressure,
            kick: None,
        })
    }

    /// The run of these paths that [`LansRun::save`] stored. It goes on as the unbroken one would, bit for bit.
    ///
    /// A file from another mesh, model or path is refused. Closures cannot be compared: give the same ones.
    /// The step size may change.
    pub fn resume(&self, file: impl AsRef<Path>, paths: &[BrownianPath]) -> Result<LansRun<D>> {
        let (mut run, checkpoint) = (
            self.start(paths)?,
            self.0.equations.load_checkpoint(file.as_ref(), KIND)?,
        );
        // The modes may round differently on the machine that saved them.
        let (own, saved) = (self.noise_sample()?, checkpoint.number("noise sample")?);
        let sample = if (own - saved).abs() <= 1e-8 * own {
            saved
        } else {
            own
        };
        run.fingerprints(sample)
            .into_iter()
            .try_for_each(|(name, fingerprint)| checkpoint.require(name, fingerprint))?;
        let (velocities, pressures) = (
            self.spaces().velocity().dof_count(),
            self.spaces().pressure().dof_count(),
        );
        let optional = |name: &str, rows: usize| {
            checkpoint
                .contains(name)
                .then(|| checkpoint.block(name, rows))
                .transpose()
        };
        run.clock = Clock::from_numbers(checkpoint.numbers("clock")?)?;
        run.solution = Solution {
            unfiltered: checkpoint.block("V", velocities)?,
            filtered: optional("U", velocities)?,
            pressure: checkpoint.block("pressure", pressures)?,
        };
        run.integrated_pressure = checkpoint.block("integrated pressure", pressures)?;
        let removed = optional("noise potential", pressures)?;
        run.kick = optional("noise load", velocities)?.map(|load| Kick { load, removed });
        Ok(run)
    }

    /// The norm of one fixed increment, which tells one noise from another.
    fn noise_sample(&self) -> Result<f64> {
        let Some(noise) = &self.0.noise else {
            return Ok(0.0);
        };
        Ok(noise
            .process
            .increments(&[BrownianPath::new(0, 0)], 0, 1.0)?
            .norms()[0])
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
        if path >= self.paths.len() {
            return Err(Error::parameter(
                "path",
                format!(
                    "got {path}; this run numbers its paths below {}",
                    self.paths.len()
                ),
            ));
        }
        LansState::new(self, path)
    }

    /// Takes one step of the model's size.
    pub fn step(&mut self) -> Result<()> {
        self.step_by(self.model.time_step())
    }

    /// Takes one step of this size. The last few sizes keep their factors.
    #[inline(never)]
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        let Model {
            equations,
            forcing,
            noise,
            ..
        } = &*self.model.0;
        let (next, old) = (self.clock.after(step)?, &self.solution);
        let mut load = equations.mass_times(&old.unfiltered)?;
        if let Some(forcing) = forcing {
            forcing(self.time(), step, old.velocity(), &mut load)
                .map_err(|error| error.blame("the forcing", self.time()))?;
        }
        let kick = noise
            .as_ref()
            .map(|noise| noise.kick(equations, &self.paths, self.clock, step, old.velocity()))
            .transpose()?;
        kick.iter()
            .try_for_each(|kick| load.add_scaled(1.0, &kick.load))?;
        equations
            .boundaries
            .add_load(next.time(), step, &mut load)?;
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
        (self.clock, self.solution, self.kick) = (next, solution, kick);
        Ok(())
    }

    /// Steps to the time `end`, and calls an observer after each step, which may stop the run.
    pub fn run_until(
        &mut self,
        end: f64,
        mut observer: impl FnMut(&Self) -> Result<Progress>,
    ) -> Result<()> {
        while let Some(step) = self.clock.step_toward(end, self.model.time_step())? {
            self.step_by(step)?;
            if observer(self)? == Progress::Stop {
                break;
            }
        }
        Ok(())
    }

    /// Stores the run for [`LansAlpha::resume`]. If that fails, an older file stays whole.
    pub fn save(&self, file: impl AsRef<Path>) -> Result<()> {
        let mut checkpoint = self.model.0.equations.new_checkpoint(KIND);
        let sample = self.model.noise_sample()?;
        checkpoint.put_numbers("noise sample", &[sample]);
        for (name, fingerprint) in self.fingerprints(sample) {
            checkpoint.identify(name, fingerprint);
        }
        checkpoint.put_numbers("clock", &self.clock.to_numbers());
        let blocks = [
            ("V", Some(&self.solution.unfiltered)),
            ("U", self.solution.filtered.as_ref()),
            ("pressure", Some(&self.solution.pressure)),
            ("integrated pressure", Some(&self.integrated_pressure)),
            ("noise load", self.kick.as_ref().map(|kick| &kick.load)),
            (
                "noise potential",
                self.kick.as_ref().and_then(|kick| kick.removed.as_ref()),
            ),
        ];
        for (name, block) in blocks
            .into_iter()
            .filter_map(|(name, block)| Some((name, block?)))
        {
            checkpoint.put_block(name, block);
        }
        checkpoint.save(file)
    }

    /// Stored in checkpoints: what each covers must never change.
    fn fingerprints(&self, noise_sample: f64) -> [(&'static str, Fingerprint); 2] {
        let noise = self.model.0.noise.as_ref().map_or([0, 0], |noise| {
            [
                noise.process.mode_count() as u64,
                noise.removes_gradient().into(),
            ]
        });
        let paths: Vec<_> = self.paths.iter().flat_map(BrownianPath::identity).collect();
        [
            (
                "noise",
                Fingerprint::new().integers(&noise).numbers(&[noise_sample]),
            ),
            ("seed or set of paths", Fingerprint::new().integers(&paths)),
        ]
    }
}

opaque_debug!([const D: usize] LansRun<D>);
