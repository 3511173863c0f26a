//! Choosing a solver by name.

use super::direct::Analysis;
use super::scaling::ScaledSystem;
use super::{Auto, Cg, LinearSolver, LinearSystem, PreparedSolver};
use crate::error::{Error, Result};
use crate::scalar::Real;
use std::fmt::{Display, Formatter};
use std::str::FromStr;

/// A solver with default settings, chosen by name. Each takes non-symmetric systems too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// [`Auto`].
    #[default]
    Auto,
    /// [`Ldlt`](super::Ldlt), and [`Lu`](super::Lu) for a system that is not symmetric.
    Ldlt,
    /// [`Lu`](super::Lu).
    Lu,
    /// [`Cg`], and [`Auto`] for a system that is not symmetric.
    Cg,
}

const NAMES: [(Backend, &str); 4] = [
    (Backend::Auto, "auto"),
    (Backend::Ldlt, "ldlt"),
    (Backend::Lu, "lu"),
    (Backend::Cg, "cg"),
];

impl<T: Real> LinearSolver<T> for Backend {
    #[inline(never)]
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        #[cfg(feature = "petsc")]
        if system.is_of_part() {
            return super::Petsc::in_place_of(*self).prepare(system);
        }
        let system = ScaledSystem::new(system)?;
        let symmetric = *self != Self::Lu && system.is_symmetric();
        Ok(Box::new(match self {
            Self::Ldlt | Self::Lu => Analysis::new(&system, symmetric).prepare(system, None)?,
            Self::Cg if symmetric => Cg::new().prepare_scaled(system, symmetric)?,
            Self::Auto | Self::Cg => Auto::new().prepare_scaled(system, symmetric)?,
        }))
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = NAMES
            .iter()
            .find(|entry| entry.1.eq_ignore_ascii_case(name));
        let unknown = || {
            Error::parameter(
                "backend",
                format!("got {name:?}; give auto, ldlt, lu or cg"),
            )
        };
        found.map(|entry| entry.0).ok_or_else(unknown)
    }
}

impl Display for Backend {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}
