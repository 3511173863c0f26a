use super::builder::default_degree;
use super::equations::{Equations, Instant, slots};
use super::newton::{Newton, Task};
use super::{CoupledProblem, Dual, FieldList, Flux, NewtonIterate, Site};
use crate::element::Lagrange;
use crate::error::{Error, Result};
use crate::form::staged::{Arguments, PointKernel, StagedIntegral, Support, one_sided};
use crate::linalg::{Block, Linearisation, SparseMatrix};
use crate::opaque::opaque_debug;
use crate::space::{Region, ScalarSpace};

/// The fields of a [`CoupledProblem`] at one time and parameter.
///
/// It holds no rates. Its residuals and integrals read them as zero, or if it comes from a run refuse to read them.
pub struct CoupledState<const D: usize, F = f64> {
    pub(super) problem: CoupledProblem<D, F>,
    time: f64,
    pub(super) blocks: Vec<Block>,
    history: Vec<NewtonIterate>,
    pub(super) is_of_run: bool,
}

impl<const D: usize, F: FieldList<D>> CoupledState<D, F> {
    pub(super) fn new(problem: &CoupledProblem<D, F>, time: f64, blocks: Vec<Block>) -> Self {
        Self {
            problem: problem.clone(),
            time,
            blocks,
            history: Vec::new(),
            is_of_run: false,
        }
    }

    fn equations(&self) -> &Equations<D> {
        &self.problem.equations
    }

    fn instant(&self) -> Instant {
        Instant {
            time: self.time,
            parameter: self.parameter(),
        }
    }

    fn arguments(&self) -> Arguments<'_> {
        self.instant().arguments(&self.blocks, &[])
    }

    /// The fields, in the order of the problem's unknowns.
    pub fn fields(&self) -> Result<F::Values> {
        F::from_blocks(&self.equations().unknowns, &self.blocks)
    }

    /// Its time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Its problem, with the parameter that continuation has reached. Give this one to a stepper, to go on from there.
    pub fn problem(&self) -> &CoupledProblem<D, F> {
        &self.problem
    }

    /// Its problem's parameter.
    pub fn parameter(&self) -> f64 {
        self.problem.parameter
    }

    /// The iterates of Newton's method that led to it, from the guess on; empty if it was not solved for.
    pub fn history(&self) -> &[NewtonIterate] {
        &self.history
    }

    /// The state as a [`Stepper`](crate::time::Stepper) takes it.
    pub fn to_block(&self) -> Block {
        self.equations().pack(&self.blocks)
    }

    /// The steady solution that Newton's method finds from here, with a line search.
    ///
    /// It gives [`Error::NotConverged`] if it finds none, and [`Error::Singular`] where the Jacobian is.
    pub fn solved(&self) -> Result<Self> {
        self.solved_as(Task::Steady, &self.problem, self.blocks.clone())
    }

    pub(super) fn solved_as(
        &self,
        task: Task,
        problem: &CoupledProblem<D, F>,
        guess: Vec<Block>,
    ) -> Result<Self> {
        let mut solved = Self::new(problem, self.time, Vec::new());
        let newton = Newton {
            equations: self.equations(),
            instant: solved.instant(),
            task,
        };
        (solved.blocks, solved.history) =
            newton.solve(guess, &self.equations().boundary_values(self.time)?)?;
        Ok(solved)
    }

    /// Each equation, tested with each basis function. In a steady state that is the reaction at the nodes with a given value,
    /// whose sum over a boundary is a flux or a force, to twice the order of the gradient there.
    pub fn residuals(&self) -> Result<F::Values> {
        self.require_rates(&self.equations().has_rate)?;
        F::from_blocks(
            &self.equations().unknowns,
            &self.equations().residuals(&self.arguments())?,
        )
    }

    /// `∂F/∂y` on the free unknowns of each field in turn. Each zero mean frees one more, and adds a last row and column.
    pub fn jacobian(&self) -> Result<SparseMatrix> {
        self.equations()
            .jacobian(&self.arguments(), 1.0, 0.0)?
            .reduced(true)
    }

    /// The equations `M δẏ = A δy` of a small change, with `M = ∂F/∂ẏ` and `A = -∂F/∂y`.
    pub fn linearisation(&self) -> Result<Linearisation<F::Values>> {
        let equations = self.problem.equations.clone();
        if !equations.has_rate.contains(&true) {
            let problem =
                "it reads no field's `rate()`, so it has no modes; add the time derivative";
            return Err(Error::parameter("residual", problem));
        }
        let operator = equations
            .jacobian(&self.arguments(), -1.0, 0.0)?
            .reduced(true)?;
        let mass = equations
            .jacobian(&self.arguments(), 0.0, 1.0)?
            .reduced(false)?;
        let to_fields =
            move |vector: &Block| F::from_blocks(&equations.unknowns, &equations.expand(vector)?);
        Ok(Linearisation::new(operator, mass, to_fields))
    }

    /// `∫ integrand` over the mesh.
    pub fn integrate(
        &self,
        integrand: impl Fn(F::Jets, Site<D>) -> Dual + Send + Sync,
    ) -> Result<f64> {
        Ok(self.integrate_by_cell(integrand)?.iter().sum())
    }

    /// The same over each cell, as for an error indicator of your own.
    pub fn integrate_by_cell(
        &self,
        integrand: impl Fn(F::Jets, Site<D>) -> Dual + Send + Sync,
    ) -> Result<Vec<f64>> {
        let kernel = one_sided::<D, F, f64>(move |jets, at| Flux::value(integrand(jets, at)));
        let (integrals, reads) = self
            .equations()
            .integrate_by_cell(&kernel, &self.arguments())?;
        self.require_rates(&reads)?;
        Ok(integrals)
    }

    /// Fails if the rate of any field is read, and is not known to be zero.
    fn require_rates(&self, reads: &[bool]) -> Result<()> {
        if self.is_of_run && reads.contains(&true) {
            return Err(Error::unsupported(
                "a state of a run holds no `rate()`; take the difference of two states",
            ));
        }
        Ok(())
    }
}

impl<const D: usize> Equations<D> {
    /// Also tells whether the kernel has read each field's rate.
    #[inline(never)]
    fn integrate_by_cell(
        &self,
        kernel: &dyn PointKernel<D>,
        arguments: &Arguments,
    ) -> Result<(Vec<f64>, Vec<bool>)> {
        let by_cell = ScalarSpace::<D>::new(self.mesh(), Lagrange::discontinuous(0)?)?;
        let degree = default_degree(&self.unknowns) + 1;
        let domain = Support::OneSided(Region::Domain);
        let integral = StagedIntegral::new(
            slots(&self.unknowns),
            vec![(&by_cell).into()],
            &domain,
            degree,
        )?;
        let mut sums = [Block::zeros(by_cell.dof_count(), 1)];
        let reads = integral.add_vectors(1.0, (kernel, arguments), &mut sums)?;
        match sums[0].is_finite() {
            true => Ok((sums[0].to_vec(), reads)),
            false => Err(Error::non_finite("an integrand")),
        }
    }
}

impl<const D: usize, F> Clone for CoupledState<D, F> {
    fn clone(&self) -> Self {
        Self {
            problem: self.problem.clone(),
            time: self.time,
            blocks: self.blocks.clone(),
            history: self.history.clone(),
            is_of_run: self.is_of_run,
        }
    }
}

opaque_debug!([const D: usize, F] CoupledState<D, F>);
