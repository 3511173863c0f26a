//! Fields that the flow carries, such as a temperature or a concentration.

mod definition;
mod equation;

pub(super) use definition::Initial;
pub use definition::Scalar;
pub(super) use equation::{ScalarEquation, ScalarWeights};
