//! The flow models, as studies run them.

use super::PathSolver;
use crate::error::Result;
use crate::flow::{FlowRun, FlowState, LansAlpha, LansRun, LansState, NavierStokes};
use crate::io::Fingerprint;
use crate::noise::BrownianPath;

/// All blocks share the model's factors. A step's cost is taken to be its number of unknowns.
///
/// The model needs a `time_step`: studies take no other control.
impl<const D: usize> PathSolver for NavierStokes<D> {
    type Run = FlowRun<D>;
    type State = FlowState<D>;

    fn time_step(&self) -> f64 {
        self.fixed_step().unwrap_or(f64::NAN)
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<FlowRun<D>> {
        self.start_paths(paths)
    }

    fn step(&self, run: &mut FlowRun<D>, _paths: &[BrownianPath], _step: u64) -> Result<()> {
        run.step()
    }

    fn state(&self, run: &FlowRun<D>, column: usize) -> Result<FlowState<D>> {
        run.path_state(column)
    }

    fn step_cost(&self) -> f64 {
        (self.spaces().velocity().total_dof_count() + self.spaces().pressure().total_dof_count())
            as f64
    }

    fn fingerprint(&self) -> Fingerprint {
        self.whole_fingerprint()
    }
}

/// As for [`NavierStokes`].
impl<const D: usize> PathSolver for LansAlpha<D> {
    type Run = LansRun<D>;
    type State = LansState<D>;

    fn time_step(&self) -> f64 {
        self.time_step()
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<LansRun<D>> {
        self.start(paths)
    }

    fn step(&self, run: &mut LansRun<D>, _paths: &[BrownianPath], _step: u64) -> Result<()> {
        run.step()
    }

    fn state(&self, run: &LansRun<D>, column: usize) -> Result<LansState<D>> {
        run.state(column)
    }

    fn step_cost(&self) -> f64 {
        self.0.step_cost()
    }

    fn fingerprint(&self) -> Fingerprint {
        self.0.whole_fingerprint()
    }
}
