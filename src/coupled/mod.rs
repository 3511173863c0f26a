//! Problems of your own in several fields, linear or not, from their residual alone.
//!
//! A residual gives each equation's [`Flux`] from the fields' [`DualJet`]s. Its Jacobian follows exactly, and
//! with it Newton's method, continuation, time steps and modes. This is `-Δu + u³ = λ` with `∫ u = 1`:
//!
//! ```
//! use eddyfem::coupled::{CoupledProblem, Flux};
//! use eddyfem::prelude::*;
//! let mesh = SimplexMesh::rectangle([0.0, 0.0], [2.0, 1.0], [4, 4])?;
//! let field = Constraints::builder(&Space::scalar(&mesh, 2)?).build()?;
//! let number = Constraints::builder(&ScalarSpace::<2>::constant(&mesh)?).build()?;
//! let problem = CoupledProblem::builder((&field, &number))
//!     .in_cells(|(u, lambda), _at| {
//!         let equation = Flux::new(u.value.powi(3) - lambda.value, u.grad);
//!         (equation, Flux::value(u.value - 0.5))
//!     })
//!     .build()?;
//! let (_u, lambda) = problem.solve()?.fields()?;
//! assert!((lambda.node_value(0) - 0.125).abs() < 1e-12);
//! # Ok::<(), Error>(())
//! ```

mod builder;
mod continuation;
mod equations;
mod jacobian;
mod newton;
mod problem;
mod state;
mod unknowns;

pub use crate::form::staged::{DualJet, DualValue, Fields, Flux, Sides, Site};
pub use crate::scalar::{Dual, DualTensor, DualVector};
pub use builder::CoupledBuilder;
pub use newton::NewtonIterate;
pub use problem::CoupledProblem;
pub use state::CoupledState;
pub use unknowns::{FieldList, Unknowns};
