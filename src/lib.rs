//! Finite elements for incompressible flow: Navier-Stokes, NS-α and stochastic LANS-α, in 2D and 3D.
//!
//! Start with `use eddyfem::prelude::*;`, and then:
//!
//! | To | See |
//! |---|---|
//! | make or read a mesh | [`mesh::SimplexMesh`], [`mesh::Mesher`], [`io::read`] |
//! | solve a steady or unsteady flow | [`flow::NavierStokes`] |
//! | add terms or transported scalars to it | [`flow::Term`], [`flow::terms`], [`flow::Scalar`] |
//! | run stochastic paths, and take statistics | [`flow::LansAlpha`], [`noise`], [`ensemble`] |
//! | give paths their own data, or assimilate measurements | [`flow::PathData`], [`ensemble::KalmanFilter`] |
//! | take spectra, time averages and profiles | [`flow::turbulence`] |
//! | solve a problem of your own from its residual | [`coupled`] |
//! | find eigenvalues and modes | [`linalg::Eigensolver`], [`flow::FlowState::linearisation`] |
//! | write a solver of your own | [`form`], [`space`], [`time`], [`linalg`] |
//! | look at the results | [`plot`], [`io::Vtu`] |
//!
//! The feature `mpi` spreads ensembles over ranks, and `petsc` one flow. The manual is in the crate's `docs` folder.

pub mod error;
mod memory;
mod opaque;
pub mod scalar;

mod ranks;

pub mod element;
pub mod linalg;
pub mod mesh;
pub mod quadrature;
mod statistics;

pub mod space;
pub mod time;

pub mod form;
pub mod io;
pub mod noise;
pub mod plot;

pub mod coupled;
pub mod flow;

pub mod ensemble;

mod instances;
pub mod prelude;

pub use error::{Error, Result, Warning, WarningKind};
pub use faer;

/// Compiles and runs the code in the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/extending.md")]
    struct Extending;
    #[doc = include_str!("../docs/schemes.md")]
    struct Schemes;
    #[doc = include_str!("../docs/ensembles.md")]
    struct Ensembles;
    #[doc = include_str!("../docs/distributions.md")]
    struct Distributions;
    #[doc = include_str!("../docs/noise.md")]
    struct Noise;
    #[doc = include_str!("../docs/uncertain-data.md")]
    struct UncertainData;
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
    #[doc = include_str!("../docs/parallel.md")]
    struct Parallel;
    #[doc = include_str!("../docs/turbulence.md")]
    struct Turbulence;
    #[doc = include_str!("../docs/coupled.md")]
    struct Coupled;
    #[doc = include_str!("../docs/stability.md")]
    struct Stability;
}
