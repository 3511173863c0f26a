//! Deterministic flow: Stokes, Navier-Stokes, NS-α and Leray-α.

mod builder;
mod characteristics;
mod force;
mod model;
mod run;
mod state;
mod steady;

pub use builder::{NavierStokesBuilder, Treatment};
pub use model::NavierStokes;
pub use run::FlowRun;
pub use state::FlowState;
pub use steady::{SteadyFlow, SteadyIteration};
