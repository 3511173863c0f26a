//! Choosing a solver: by name, or from the system.

use super::{Cg, Ldlt, LinearSolver, LinearSystem, Lu, PreparedSolver};
use crate::error::{Error, Result};
use crate::scalar::Real;
use std::fmt::{Display, Formatter};
use std::str::FromStr;

/// Factors a system where that is affordable, and iterates on it otherwise.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Auto {}

impl Auto {
    /// The solver with default settings.
    pub fn new() -> Self {
        Self {}
    }
}

impl<T: Real> LinearSolver<T> for Auto {
    #[inline(never)]
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        Lu::new().prepare(system)
    }
}

/// A solver with default settings, chosen by name. Each takes non-symmetric systems too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// [`Auto`].
    #[default]
    Auto,
    /// [`Ldlt`], and [`Lu`] for a system that is not symmetric.
    Ldlt,
    /// [`Lu`].
    Lu,
    /// [`Cg`].
    Cg,
}

const NAMES: [(Backend, &str); 4] =
    [(Backend::Auto, "auto"), (Backend::Ldlt, "ldlt"), (Backend::Lu, "lu"), (Backend::Cg, "cg")];

impl<T: Real> LinearSolver<T> for Backend {
    #[inline(never)]
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        match self {
            Self::Auto => Auto::new().prepare(system),
            Self::Ldlt => Ldlt::new().prepare(system),
            Self::Lu => Lu::new().prepare(system),
            Self::Cg => Cg::new().prepare(system),
        }
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = NAMES.iter().find(|entry| entry.1.eq_ignore_ascii_case(name));
        let unknown = || Error::parameter("backend", format!("got {name:?}; give auto, ldlt, lu or cg"));
        found.map(|entry| entry.0).ok_or_else(unknown)
    }
}

impl Display for Backend {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}
