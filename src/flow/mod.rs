//! Incompressible flow: Stokes, Navier-Stokes, the α models, and stochastic LANS-α.
//!
//! Pressures, tractions and body forces are per unit density; only [`FlowState::force`] and
//! [`FlowState::stress_at`] multiply by it. All the speed here comes from the public API of the
//! other modules, so a solver of your own can be as fast.

mod boundary;
mod diagnostics;
mod equations;
mod inf_sup;
mod lans;
mod navier_stokes;
mod operators;
mod saved;
mod settings;
mod spaces;
mod warning;

pub use equations::{Convection, Viscous};
pub use lans::{LansAlpha, LansAlphaBuilder, LansRun, LansState, Regime};
pub use navier_stokes::{
    FlowRun, FlowState, NavierStokes, NavierStokesBuilder, SteadyFlow, SteadyIteration, Treatment,
};
pub use operators::Operators;
pub use saved::SavedRun;
pub use spaces::FlowSpaces;
