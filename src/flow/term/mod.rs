//! The terms of a model's equations: as users write them, and as the solvers read them.

mod bound;
mod convection;
mod definition;
mod form;
mod input;
mod integrand;
mod list;
mod noise;
mod piece;
mod placing;
mod stabilisation;
mod stress;

pub(super) use bound::{BoundTerm, BoundTerms, Frozen, Operands};
pub use convection::Convection;
pub use definition::{Term, Timing};
pub(super) use form::Template;
pub use input::Input;
pub(super) use integrand::AnyJet;
pub(super) use list::{Entry, Multiplier, Region, TermList};
pub(super) use piece::{Driver, FlowKind, NoiseKind, Parts, Role, Support};
pub(super) use stress::Stresses;
