//! Incompressible flow: one model, with terms, a filter, scalars and noise.
//!
//! [`NavierStokes`] is that model, and [`LansAlpha`] its preset for stochastic LANS-α. A [`Term`] or a
//! [`Scalar`] extends either, and then counts in steps, steady solves, forces and the energy budget.
//!
//! Pressures, tractions and body forces are per unit density; only forces, torques and stresses
//! multiply by it. All the speed here comes from the public API of the other modules, so a solver
//! of your own can be as fast.

mod boundary;
mod diagnostics;
mod equations;
mod inf_sup;
mod lans;
mod layout;
mod model;
mod operators;
mod path_data;
mod recent;
mod results;
mod run;
mod saved;
mod scalar;
mod settings;
mod spaces;
mod stochastic;
mod term;
pub mod terms;
pub mod turbulence;
mod watch;

pub use equations::{SolveMethod, StepReport, Viscous};
pub use lans::{LansAlpha, LansAlphaBuilder, LansRun, LansScheme, LansState, Regime};
pub use model::{NavierStokes, NavierStokesBuilder, SteadyFlow, SteadyIteration};
pub use operators::Operators;
pub use path_data::PathData;
pub use results::{Disturbance, EnergyBudget, FlowState};
pub use run::FlowRun;
pub use saved::SavedRun;
pub use scalar::Scalar;
pub use settings::Treatment;
pub use spaces::FlowSpaces;
pub use term::{Convection, Input, Term, Timing};
