//! An ensemble Kalman filter on a block of paths.

mod filter;
mod localisation;
mod measurement;
mod square_root;

pub use filter::{Analysis, KalmanFilter};
pub use measurement::Measurement;
