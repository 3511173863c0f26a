//! The flow model: its data, its start, and the stages that integrators ask of it.

mod builder;
mod characteristics;
mod navier_stokes;
mod own_data;
mod path_models;
mod pseudo_time;
mod repeats;
mod split;
mod stage;
mod steady;

pub use builder::NavierStokesBuilder;
pub(super) use builder::Setup;
pub(super) use navier_stokes::Model;
pub use navier_stokes::NavierStokes;
pub(super) use path_models::PathModels;
pub(super) use stage::{SolvedStage, StepData};
pub use steady::{SteadyFlow, SteadyIteration};
