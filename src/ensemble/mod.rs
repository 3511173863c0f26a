//! Monte Carlo, multilevel and convergence studies over any [`PathSolver`].
//!
//! Paths are solved in blocks on rayon's threads, and on the [`Ranks`] of an MPI job. They always
//! enter the statistics in the order of their indices, so one seed gives the same bits on any
//! number of threads and ranks.

mod binomial;
mod constant;
mod convergence;
mod error_curve;
mod estimate;
mod evidence;
mod flow;
mod interval;
mod kalman;
mod kept;
mod link;
mod moments;
mod monte_carlo;
mod multilevel;
mod observer;
mod probability;
mod quantity;
mod replay;
mod resume;
mod sample;
mod sampler;
mod samples;
mod solver;
mod study_file;
mod table;
mod tally;
mod trajectory;
mod words;

pub use crate::ranks::Ranks;
pub use crate::statistics::Histogram;
pub use convergence::{Convergence, ConvergenceReport};
pub use error_curve::{ErrorCurve, FittedOrder};
pub use estimate::Estimate;
pub use kalman::{Analysis, KalmanFilter, Measurement};
pub use monte_carlo::Ensemble;
pub use multilevel::{LevelReport, Multilevel, MultilevelReport};
pub use probability::Probability;
pub use quantity::{Observation, Quantity};
pub use samples::Samples;
pub use solver::PathSolver;
pub use trajectory::Trajectory;
