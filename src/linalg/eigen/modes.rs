//! Eigenvalues with their vectors or fields.

use super::{Complex, Eigensolver};
use crate::error::Result;
use crate::linalg::{Block, SparseMatrix};
use crate::opaque::opaque_debug;

/// An eigenvalue `λ` with its vector or fields `x = real + i imaginary`.
///
/// For a [`Linearisation`] the disturbance is the real part of `x exp(λt)`, so it grows if `λ.re` is positive.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mode<T> {
    /// `λ`.
    pub eigenvalue: Complex,
    /// The real part of `x`.
    pub real: T,
    /// Its imaginary part.
    pub imaginary: T,
}

type ToFields<T> = dyn Fn(&Block) -> Result<T> + Send + Sync;

/// The equations `M ẋ = A x` of a small disturbance, on the free unknowns, whose fields are a `T`.
pub struct Linearisation<T> {
    operator: SparseMatrix,
    mass: SparseMatrix,
    to_fields: Box<ToFields<T>>,
}

impl<T> Linearisation<T> {
    pub(crate) fn new(
        operator: SparseMatrix,
        mass: SparseMatrix,
        to_fields: impl Fn(&Block) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        Self {
            operator,
            mass,
            to_fields: Box::new(to_fields),
        }
    }

    /// `A`.
    pub fn operator(&self) -> &SparseMatrix {
        &self.operator
    }

    /// `M`, which is singular if there is a constraint such as the divergence.
    pub fn mass(&self) -> &SparseMatrix {
        &self.mass
    }

    /// The fields of one vector of unknowns.
    pub fn fields(&self, unknowns: &Block) -> Result<T> {
        unknowns.require_shape(self.mass.rows(), 1)?;
        (self.to_fields)(unknowns)
    }

    /// The modes that a solver finds, the nearest to its shift first.
    pub fn modes(&self, solver: &Eigensolver) -> Result<Vec<Mode<T>>> {
        let with_fields = |mode: Mode<Block>| {
            Ok(Mode {
                eigenvalue: mode.eigenvalue,
                real: self.fields(&mode.real)?,
                imaginary: self.fields(&mode.imaginary)?,
            })
        };
        solver
            .solve(&self.operator, &self.mass)?
            .into_iter()
            .map(with_fields)
            .collect()
    }
}

opaque_debug!([T] Linearisation<T>);
