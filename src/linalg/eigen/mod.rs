//! A few eigenvalues of a sparse pencil `A x = λ M x`.
//!
//! Those nearest a shift `σ` are the largest, `θ = 1 / (λ - σ)`, of the operator `(A - σM)⁻¹ M` (`shifted`),
//! which a block Krylov method finds (`krylov`). The infinite ones of a singular `M` become zeros, and drop out.

mod krylov;
mod modes;
mod shifted;
mod vectors;

pub use modes::{Linearisation, Mode};

use super::{Auto, Block, LinearSolver, SparseMatrix};
use crate::error::{Error, Result, require_memory, require_positive, require_size};
use crate::opaque::opaque_debug;
use krylov::Krylov;
use shifted::Shifted;
use std::sync::Arc;

/// A complex number, with the fields `re` and `im`.
pub type Complex = faer::c64;

/// The vectors that start the method. It finds an eigenvalue at most as often as it has those.
const FIRST_BLOCK: usize = 4;
/// Eigenvalues count as one if they are this near, beside their distance from the shift.
const CLUSTER: f64 = 1e-6;

/// Finds the eigenvalues of `A x = λ M x` nearest to a shift, each as often as it is multiple.
///
/// Neither matrix need be symmetric, and `M` may be singular, as it is with a pressure.
///
/// ```
/// use eddyfem::linalg::Eigensolver;
/// use eddyfem::prelude::*;
/// let space = Space::scalar(&SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?, 4)?;
/// let walls = Constraints::builder(&space).zero(Boundary::All).build()?;
/// let stiffness = walls.reduce(&Stiffness.on(&space).matrix()?, &walls)?;
/// let mass = walls.reduce(&Mass.on(&space).matrix()?, &walls)?;
/// let modes = Eigensolver::new().count(3).solve(&stiffness, &mass)?;
/// assert!((modes[0].eigenvalue.re / std::f64::consts::PI.powi(2) - 2.0).abs() < 1e-5);
/// let _shape = Field::new(&space, walls.expand(&modes[0].real)?)?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Eigensolver {
    shift: Complex,
    count: usize,
    tolerance: f64,
    solver: Arc<dyn LinearSolver>,
}

impl Default for Eigensolver {
    fn default() -> Self {
        Self {
            shift: Complex::new(0.0, 0.0),
            count: 6,
            tolerance: 1e-10,
            solver: Arc::new(Auto::new()),
        }
    }
}

impl Eigensolver {
    /// For the six eigenvalues nearest to zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// Looks near this real or [`Complex`] number, which must not be an eigenvalue itself.
    ///
    /// A complex one doubles the size of the system that is factored.
    pub fn shift(self, shift: impl Into<Complex>) -> Self {
        Self {
            shift: shift.into(),
            ..self
        }
    }

    /// Finds so many.
    pub fn count(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// The relative residual of each, under `(A - σM)⁻¹ M`: by default `1e-10`.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The solver for `A - σM`: by default [`Auto`].
    pub fn solver(self, solver: impl LinearSolver + 'static) -> Self {
        Self {
            solver: Arc::new(solver),
            ..self
        }
    }

    /// The eigenvalues with their vectors, the nearest to the shift first. Others may have larger real parts.
    ///
    /// Each vector has `|x* M x| = 1`, unless that is zero. Under a real shift, a real eigenvalue has a real
    /// vector, and those of symmetric matrices are orthogonal in `M`. It gives [`Error::NotConverged`] if the
    /// eigenvalues crowd too closely, and [`Error::InvalidParameter`] if there are fewer or the shift is one.
    pub fn solve(&self, a: &SparseMatrix, m: &SparseMatrix) -> Result<Vec<Mode<Block>>> {
        self.check(a, m)?;
        let operator = Shifted::new(a, m, self.shift, &*self.solver)?;
        let mut block = FIRST_BLOCK;
        loop {
            let krylov = Krylov::new(&operator, self.count, block);
            let what = || format!("a basis for {} eigenvectors", self.count);
            require_memory(krylov.bytes(), &what, "ask for fewer")?;
            let pairs = krylov.largest(self.tolerance)?;
            let copies = |value: Complex| {
                let is_near = |other: &Complex| (other - value).norm() <= CLUSTER * value.norm();
                pairs.iter().map(|pair| pair.0).filter(is_near).count()
            };
            if block >= self.count || pairs.iter().all(|pair| copies(pair.0) < block) {
                return vectors::modes(&operator, pairs, self.tolerance);
            }
            block *= 2;
        }
    }

    fn check(&self, a: &SparseMatrix, m: &SparseMatrix) -> Result<()> {
        a.row_sharing().team().require_alone("the eigensolver")?;
        require_size("the number of columns of A", a.rows(), a.columns())?;
        require_size("the number of rows of M", a.rows(), m.rows())?;
        require_size("the number of columns of M", a.rows(), m.columns())?;
        if require_positive("tolerance", self.tolerance)? >= 0.1 {
            return Err(Error::parameter(
                "tolerance",
                "it is not below 0.1; give a small share",
            ));
        }
        if !(self.shift.is_finite() && a.is_finite() && m.is_finite()) {
            return Err(Error::non_finite("the shift or an entry of a matrix"));
        }
        if self.count == 0 {
            return Err(Error::parameter(
                "count",
                "it is zero; ask for one eigenvalue or more",
            ));
        }
        Ok(())
    }
}

opaque_debug!([] Eigensolver);
