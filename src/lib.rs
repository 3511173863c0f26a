//! Finite elements for incompressible flow.

pub mod error;
pub mod scalar;

pub mod linalg;
pub mod mesh;

pub mod io;
pub mod noise;
pub mod plot;

pub mod ensemble;

pub use error::{Error, Result};
pub use faer;
