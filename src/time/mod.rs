//! Time stepping of any semi-discrete [`System`]: integrators, step control, and the loop.
//!
//! A system solves one kind of implicit [`Stage`]. A [`TimeIntegrator`] combines stages into a
//! step, and a [`Stepper`] keeps the [`History`] and chooses step sizes.

mod clock;
mod control;
mod error_test;
mod history;
mod integrators;
mod norms;
mod stepper;
mod stepping;
mod system;

pub use clock::Clock;
pub use control::StepControl;
pub use history::History;
pub use integrators::{BackwardEuler, Bdf2, Bdf3, CrankNicolson, TimeIntegrator};
pub use stepper::{Progress, Stepper};
pub(crate) use stepping::{Attempt, Candidate, Length, Stepping};
pub use system::{Stage, System};
