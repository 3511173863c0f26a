//! The preset of the flow model for stochastic LANS-α, after Doghman and Goudenège (arXiv:2110.15611).

mod builder;
mod model;
mod regime;
mod run;
mod state;

pub use builder::{LansAlphaBuilder, LansScheme};
pub use model::LansAlpha;
pub use regime::Regime;
pub use run::LansRun;
pub use state::LansState;
