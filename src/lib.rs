//! Finite elements for incompressible flow.

pub mod error;
pub mod scalar;

pub mod element;
pub mod linalg;
pub mod mesh;
pub mod quadrature;

pub mod space;
pub mod time;

pub mod form;
pub mod io;
pub mod noise;
pub mod plot;

pub mod flow;

pub mod ensemble;

mod instances;
pub mod prelude;

pub use error::{Error, Result};
pub use faer;

/// Compiles and runs the code in the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/ensembles.md")]
    struct Ensembles;
    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../docs/custom-solvers.md")]
    struct CustomSolvers;
    #[doc = include_str!("../docs/migration.md")]
    struct Migration;
    #[doc = include_str!("../docs/meshes.md")]
    struct Meshes;
    #[doc = include_str!("../docs/output.md")]
    struct Output;
    #[doc = include_str!("../docs/solvers.md")]
    struct Solvers;
}
