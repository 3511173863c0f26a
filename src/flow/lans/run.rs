use super::LansState;
use crate::error::Result;
use crate::flow::FlowRun;
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use crate::time::Progress;
use std::ops::{Deref, DerefMut};
use std::path::Path;

/// A block of paths of a [`LansAlpha`](super::LansAlpha) model, stepped together. Multiples of 8 are fastest.
///
/// It is a [`FlowRun`] whose states are [`LansState`]s, and has all the methods of one.
/// If any path fails in a step, all stay at their last good state.
#[derive(Clone)]
pub struct LansRun<const D: usize>(pub(super) FlowRun<D>);

impl<const D: usize> LansRun<D> {
    /// The present time.
    pub fn time(&self) -> f64 {
        self.0.time()
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.0.steps()
    }

    /// The Brownian paths, in the order of their states.
    pub fn paths(&self) -> &[BrownianPath] {
        self.0.paths()
    }

    /// The present state of one of the paths, counted from 0.
    #[inline(never)]
    pub fn state(&self, path: usize) -> Result<LansState<D>> {
        LansState::new(&self.0, path)
    }

    /// Takes one step of the model's size.
    pub fn step(&mut self) -> Result<()> {
        self.0.step()
    }

    /// Takes one step of this size: see [`FlowRun::step_by`].
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        self.0.step_by(step)
    }

    /// Steps to the time `end`, and calls an observer after each step: see [`FlowRun::run_until`].
    pub fn run_until(
        &mut self,
        end: f64,
        mut observer: impl FnMut(&Self) -> Result<Progress>,
    ) -> Result<()> {
        while self.0.step_toward(end)? && observer(self)? == Progress::Continue {}
        Ok(())
    }

    /// Stores the run for [`LansAlpha::resume`](super::LansAlpha::resume) and [`SavedRun`](crate::flow::SavedRun). If that fails, an older file stays whole.
    pub fn save(&self, file: impl AsRef<Path>) -> Result<()> {
        self.0.save(file)
    }
}

impl<const D: usize> Deref for LansRun<D> {
    type Target = FlowRun<D>;

    fn deref(&self) -> &FlowRun<D> {
        &self.0
    }
}

impl<const D: usize> DerefMut for LansRun<D> {
    fn deref_mut(&mut self) -> &mut FlowRun<D> {
        &mut self.0
    }
}

opaque_debug!([const D: usize] LansRun<D>);
