/// How the equations of a step were solved. Each method takes over where the one before is too slow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum SolveMethod {
    /// One solve with the constant factors, as nothing else is implicit.
    #[default]
    Direct,
    /// Fixed-point iteration on the terms that are not constant.
    FixedPoint,
    /// The same with Anderson's acceleration, still for all paths at once.
    Accelerated,
    /// Newton's method with GMRES, preconditioned by the constant factors.
    NewtonKrylov,
    /// Newton's method with a factorisation of the whole linearised system.
    NewtonFactored,
}

/// What a step took. For a block, it is that of the worst path, and the work of all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StepReport {
    /// The size of the step.
    pub step: f64,
    /// The step times the largest `|u|` over the spacing of the nodes, at its end.
    pub cfl: f64,
    /// The costliest method that it needed.
    pub method: SolveMethod,
    /// Fixed-point rounds and GMRES iterations, each of which is one linear solve. Like the
    /// factorisations, they include those of attempts that the step control dropped.
    pub iterations: usize,
    /// The relative residual that the iteration left; zero for [`SolveMethod::Direct`]. Where a
    /// fixed-point iteration is fast, that of its last round is estimated from its rate.
    pub residual: f64,
    /// The matrices that were prepared for it. Equal steps soon need none.
    pub factorisations: usize,
}

impl StepReport {
    pub(super) fn note_solve(&mut self, method: SolveMethod, residual: f64) {
        self.method = self.method.max(method);
        self.residual = self.residual.max(residual);
    }
}
