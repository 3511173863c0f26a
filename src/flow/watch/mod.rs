//! Signs that a run has gone wrong although every solve has succeeded.
//!
//! Two symptoms are watched in each field of each path: energy that the data cannot have supplied, and
//! ripples of the size of a cell. Only once one shows is the step held against the limit of its scheme,
//! since a step past that limit is harmless if the ripples are carried off or the run is short.

mod energy;
mod ripples;
mod splitting;
mod step_limit;
mod verdicts;

pub(super) use verdicts::{Watch, check_steady_flow};
