//! What is read off a flow: its fields, the forces on its boundaries, and its energy budget.

mod budget;
mod force;
mod reaction;
mod record;
mod state;

pub use budget::EnergyBudget;
pub(super) use budget::{Balance, Origin};
pub(super) use reaction::KeptReactions;
pub(super) use record::{Lag, NoisyStage, PathCopier, StepRecord};
pub use state::FlowState;
