use super::PathSolver;
use crate::error::Result;
use crate::flow::{LansAlpha, LansRun, LansState};
use crate::io::Fingerprint;
use crate::noise::BrownianPath;

/// All blocks share the model's factors. A step's cost is taken to be its number of unknowns.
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
        (self.spaces().velocity().dof_count() + self.spaces().pressure().dof_count()) as f64
    }

    fn fingerprint(&self) -> Fingerprint {
        self.whole_fingerprint()
    }
}
