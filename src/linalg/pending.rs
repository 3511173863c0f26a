//! The interfaces of the symmetric and iterative backends. For now both hand their system to LU.

use super::{Block, LinearSolver, LinearSystem, Lu, PreparedSolver};
use crate::error::Result;
use crate::scalar::Real;

/// Sparse `L D Lᵀ`, for symmetric systems.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Ldlt {}

impl Ldlt {
    /// The solver with default settings.
    pub fn new() -> Self {
        Self {}
    }
}

impl<T: Real> LinearSolver<T> for Ldlt {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        Lu::new().prepare(system)
    }
}

/// A fixed linear map `(r, z)` that overwrites each column of `z` with about `A⁻¹ r`.
pub type ApproximateInverse<T = f64> = Box<dyn Fn(&Block<T>, &mut Block<T>) -> Result<()> + Send + Sync>;

/// A cheap stand-in for the inverse of a positive definite matrix.
pub trait Preconditioner<T: Real = f64>: Send + Sync {
    /// Builds the stand-in for `system`, which has no multipliers.
    fn approximate(&self, system: &LinearSystem<T>) -> Result<ApproximateInverse<T>>;
}

/// Preconditioned Krylov iteration.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cg {}

impl Cg {
    /// The solver with default settings.
    pub fn new() -> Self {
        Self {}
    }
}

impl<T: Real> LinearSolver<T> for Cg {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        Lu::new().prepare(system)
    }
}
