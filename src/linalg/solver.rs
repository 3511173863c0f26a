use super::running::Iterative;
use super::{Block, SparseMatrix};
use crate::error::{Error, Result, require_size};
use crate::scalar::Real;
use std::sync::Arc;

/// A square, non-singular matrix, with what is known of its structure.
#[derive(Clone, Debug)]
pub struct LinearSystem<T = f64> {
    pub(super) matrix: Arc<SparseMatrix<T>>,
    pub(super) multipliers: usize,
    pub(super) schur_terms: Vec<SparseMatrix<T>>,
    pub(super) coarse_space: Option<(SparseMatrix<T>, Vec<u8>)>,
}

impl<T: Real> LinearSystem<T> {
    /// The system with this matrix.
    pub fn new(matrix: SparseMatrix<T>) -> Result<Self> {
        require_size(
            "the number of columns of a system",
            matrix.rows(),
            matrix.columns(),
        )?;
        if !matrix.is_finite() {
            return Err(Error::non_finite("an entry of the matrix"));
        }
        Ok(Self {
            matrix: Arc::new(matrix),
            multipliers: 0,
            schur_terms: Vec::new(),
            coarse_space: None,
        })
    }

    /// The saddle-point system `[A, Bᵀ; B, 0]`.
    pub fn saddle_point(a: &SparseMatrix<T>, b: &SparseMatrix<T>) -> Result<Self> {
        require_size("the number of columns of A", a.rows(), a.columns())?;
        require_size("the number of columns of B", a.rows(), b.columns())?;
        let (n, size, one) = (a.rows(), a.rows() + b.rows(), T::one());
        let matrix = SparseMatrix::from_blocks(
            size,
            size,
            &[(0, 0, one, a), (n, 0, one, b), (0, n, one, &b.transpose())],
        )?;
        Ok(Self {
            multipliers: b.rows(),
            ..Self::new(matrix)?
        })
    }

    /// Adds a positive definite `H` to the estimate `(B A⁻¹ Bᵀ)⁻¹ ≈ Σ H⁻¹`, for iterative solvers.
    ///
    /// For `A = aM + cK` these are the pressure mass matrix over `c` and a pressure Laplacian
    /// over `a` (Cahouet and Chabard). Without any, solvers derive both from `B diag(A)⁻¹ Bᵀ`.
    pub fn with_schur_term(mut self, term: SparseMatrix<T>) -> Result<Self> {
        require_size(
            "the number of rows of a Schur term",
            self.multipliers,
            term.rows(),
        )?;
        require_size(
            "the number of columns of a Schur term",
            self.multipliers,
            term.columns(),
        )?;
        self.schur_terms.push(term);
        Ok(self)
    }

    /// Gives multigrid its first coarse level: columns that span the smooth vectors of `A`, such
    /// as the linear elements, and the vector component that each column belongs to.
    pub fn with_coarse_space(
        mut self,
        prolongation: SparseMatrix<T>,
        components: Vec<u8>,
    ) -> Result<Self> {
        require_size(
            "the number of rows of a prolongation",
            self.matrix.rows() - self.multipliers,
            prolongation.rows(),
        )?;
        require_size(
            "the number of component labels",
            prolongation.columns(),
            components.len(),
        )?;
        self.coarse_space = Some((prolongation, components));
        Ok(self)
    }

    /// Prepares `solver`, and fails if that has ignored the other ranks.
    pub(crate) fn prepared_by(
        self,
        solver: &dyn LinearSolver<T>,
    ) -> Result<Box<dyn PreparedSolver<T>>> {
        let team = self.matrix.row_sharing().team();
        let prepared = solver.prepare(self)?;
        if !prepared.spans_ranks() {
            team.require_alone("a linear solver of your own")?;
        }
        Ok(prepared)
    }

    /// Whether it comes from a mesh in parts, and so is for PETSc.
    #[cfg(feature = "petsc")]
    pub(crate) fn is_of_part(&self) -> bool {
        self.matrix.row_sharing().is_of_part()
    }

    /// The whole matrix.
    pub fn matrix(&self) -> &SparseMatrix<T> {
        &self.matrix
    }

    /// The number of rows of `B`, which come last; zero unless this is a saddle point.
    pub fn multipliers(&self) -> usize {
        self.multipliers
    }
}

/// A method for linear systems: the backend of every solver in the crate.
pub trait LinearSolver<T: Real = f64>: Send + Sync {
    /// Does all the work that depends on the matrix alone, such as factoring it.
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>>;
}

impl<T: Real, S: LinearSolver<T> + ?Sized> LinearSolver<T> for Arc<S> {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        (**self).prepare(system)
    }
}

impl<T: Real, S: LinearSolver<T> + ?Sized> LinearSolver<T> for Box<S> {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        (**self).prepare(system)
    }
}

/// A system that is ready for any number of right-hand sides.
///
/// Columns never affect each other's finiteness: a NaN stays in the column that it came in.
pub trait PreparedSolver<T: Real = f64>: Send + Sync {
    /// Overwrites `x` with `A⁻¹ rhs` at the solver's full accuracy, and measures the residual.
    ///
    /// Rows that are far larger than the rest, as under a penalty, do not hide the others' residual.
    /// Fails on a right-hand side that is not finite, and on a residual that stays large.
    fn solve(&self, rhs: &Block<T>, x: &mut Block<T>) -> Result<SolveReport>;

    /// Overwrites `x` with `A⁻¹ rhs` to about the relative `accuracy`, as cheaply as it can.
    ///
    /// This is the solve for inner loops: it need not measure the residual.
    fn solve_within(&self, accuracy: f64, rhs: &Block<T>, x: &mut Block<T>) -> Result<()> {
        let _ = accuracy;
        self.solve(rhs, x).map(drop)
    }

    /// Whether it solves with the other ranks. A wrapper around one of the crate's solvers should pass this on.
    ///
    /// On a mesh in parts any other solver would see this rank's share of the matrix alone, and is refused.
    fn spans_ranks(&self) -> bool {
        false
    }

    /// The crate's own iterative solver, if this is one.
    #[doc(hidden)]
    fn iterative(&self) -> Option<Iterative<'_>> {
        None
    }
}

/// How a linear solve went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolveReport {
    /// The largest `‖b - A x‖ / ‖b‖` over the columns, with the rows of `A` equilibrated.
    pub residual: f64,
    /// Krylov iterations, or refinement steps of a direct solver.
    pub iterations: usize,
}

impl SolveReport {
    /// The report with these figures.
    pub fn new(residual: f64, iterations: usize) -> Self {
        Self {
            residual,
            iterations,
        }
    }
}
