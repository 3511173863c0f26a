//! The stochastic LANS-α scheme of Doghman and Goudenège (arXiv:2110.15611).

mod builder;
mod checkpoint;
mod model;
mod noise_term;
mod place;
mod regime;
mod run;
mod state;

pub use builder::LansAlphaBuilder;
pub use model::LansAlpha;
pub use regime::Regime;
pub use run::LansRun;
pub use state::LansState;
