//! Weak forms: their integrands, their assembly, and their matrix-free action on blocks.
//!
//! A form is its integrand. Binding it to spaces gives an [`Integral`], which assembles or applies it:
//!
//! ```
//! use eddyfem::prelude::*;
//! let space = Space::scalar(&SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?, 2)?;
//! let laplace = bilinear(&space, &space, |u, v, _| u.grad.dot(v.grad)).matrix()?;
//! assert!((laplace.get(0, 0) - Stiffness.on(&space).matrix()?.get(0, 0)).abs() < 1e-13);
//! # Ok::<(), Error>(())
//! ```

mod batch;
mod closures;
mod derivative;
mod helmholtz;
mod indicators;
mod integral;
mod kernel;
pub(crate) mod linearity;
mod matrix;
mod members;
mod named;
pub(crate) mod staged;
mod sweep;
mod testing;
mod traits;

pub(crate) use batch::Slot;
pub use closures::{bilinear, bilinear_flux, linear, source, trilinear, trilinear_flux};
pub(crate) use derivative::{AnyIntegral, Blocks, PlacedForm};
pub use helmholtz::{Helmholtz, HelmholtzOperator, HelmholtzProblem};
pub use integral::{Integral, Operand};
pub use named::{
    Convective, Divergence, Mass, Rotational, SkewSymmetric, Stiffness, SymmetricGradient,
};
pub use traits::{BilinearForm, LinearForm, TrilinearForm};
