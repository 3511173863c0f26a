//! What is read off a flow: its fields, the forces and stresses on its boundaries, its dissipation and its energy budget.

mod budget;
mod dissipation;
mod disturbance;
mod force;
mod reaction;
mod record;
mod state;
mod wall;
mod wall_shear;

pub use budget::EnergyBudget;
pub(super) use budget::{Balance, Origin};
pub use dissipation::Dissipation;
pub use disturbance::Disturbance;
pub(super) use reaction::KeptReactions;
pub(super) use record::{Lag, NoisyStage, PathCopier, StepRecord};
pub use state::FlowState;
pub use wall_shear::WallShear;
