//! The direct solvers: multifrontal `L D Lᵀ` and `L D Uᵀ` on faer's dense kernels.

mod factor;
mod factored;
mod front;
mod multifrontal;
mod pivoting;
mod plan;
mod probe;
mod sweep;
mod tiles;

use super::balance::other_weights;
use super::checked::{Checked, Method};
use super::memory::default_limit;
use super::scaling::ScaledSystem;
use super::{LinearSolver, LinearSystem, PreparedSolver};
use crate::error::{Error, Result};
use crate::scalar::Real;
use factored::Factored;
use multifrontal::{Breakdown, Multifrontal};
use pivoting::PivotedFactor;
use plan::Plan;
pub(super) use plan::Solves;
use probe::Probe;

/// The residual below which a solve is not refined.
const TOLERANCE: f64 = 1e-13;

/// Sparse `L D Lᵀ` in nested-dissection order, for symmetric systems, definite or not.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ldlt {
    memory_limit: Option<usize>,
}

impl Ldlt {
    /// The solver that may use three quarters of the memory of the machine or job.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses a system whose factorisation would need more than this many bytes.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self {
            memory_limit: Some(bytes),
        }
    }

    /// About how many numbers the factor of `system` would store, found without factoring it.
    ///
    /// A solve reads each twice, and spends four floating-point operations on it for each column.
    pub fn factor_entries<T: Real>(&self, system: &LinearSystem<T>) -> Result<usize> {
        Ok(Analysis::new(&ScaledSystem::new(system.clone())?, true)
            .plan
            .entries())
    }
}

impl<T: Real> LinearSolver<T> for Ldlt {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        #[cfg(feature = "petsc")]
        if system.is_of_part() {
            return super::Petsc::direct().prepare(system);
        }
        let system = ScaledSystem::new(system)?;
        if !system.is_symmetric() {
            return Err(Error::parameter(
                "matrix",
                "Ldlt needs a symmetric one; use Lu or Auto",
            ));
        }
        Ok(Box::new(
            Analysis::new(&system, true).prepare(system, self.memory_limit)?,
        ))
    }
}

/// Sparse LU in nested-dissection order, for any non-singular system.
///
/// It pivots on the diagonal, which suits finite element matrices, and tests the factor. If that
/// fails, it factors again with row exchanges, which is about ten times slower.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lu {
    memory_limit: Option<usize>,
}

impl Lu {
    /// The solver that may use three quarters of the memory of the machine or job.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses a system whose factorisation would need more than this many bytes.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self {
            memory_limit: Some(bytes),
        }
    }
}

impl<T: Real> LinearSolver<T> for Lu {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        #[cfg(feature = "petsc")]
        if system.is_of_part() {
            return super::Petsc::direct().prepare(system);
        }
        let system = ScaledSystem::new(system)?;
        Ok(Box::new(
            Analysis::new(&system, false).prepare(system, self.memory_limit)?,
        ))
    }
}

/// An ordered system, whose factor's size is known before it is allocated.
pub(super) struct Analysis {
    plan: Plan,
    symmetric: bool,
}

impl Analysis {
    pub(super) fn new(system: &ScaledSystem, symmetric: bool) -> Self {
        Self::for_solves(system, symmetric, Solves::Many)
    }

    pub(super) fn for_solves(system: &ScaledSystem, symmetric: bool, solves: Solves) -> Self {
        Self {
            plan: Plan::new(&system.matrix, &system.scaling.is_multiplier, solves),
            symmetric,
        }
    }

    /// The same, unless one triangular factor would have more than `most_entries`.
    pub(super) fn within(
        system: &ScaledSystem,
        symmetric: bool,
        solves: Solves,
        most_entries: usize,
    ) -> Option<Self> {
        let is_hopeful = plan::least_entries(&system.matrix) <= most_entries;
        is_hopeful
            .then(|| Self::for_solves(system, symmetric, solves))
            .filter(|analysis| analysis.plan.entries() <= most_entries)
    }

    /// The factor, and with it the larger of its single-precision copy and its frontal matrices.
    pub(super) fn bytes(&self) -> usize {
        let extra = (self.plan.entries() / 2).max(2 * self.plan.largest_front().pow(2));
        (self.plan.entries() + extra).saturating_mul(if self.symmetric { 8 } else { 16 })
    }

    pub(super) fn prepare(
        self,
        system: ScaledSystem,
        memory_limit: Option<usize>,
    ) -> Result<Checked> {
        let scales = system.scaling.scales.clone();
        let other_weights = other_weights(&system, self.symmetric);
        Ok(Checked::new(
            self.factor(system, memory_limit)?,
            scales,
            other_weights,
            TOLERANCE,
        ))
    }

    pub(super) fn factor(
        self,
        mut system: ScaledSystem,
        memory_limit: Option<usize>,
    ) -> Result<Box<dyn Method>> {
        let limit = memory_limit.unwrap_or_else(default_limit);
        require_room(self.bytes(), limit)?;
        (system.schur_terms, system.coarse_space) = (Vec::new(), None);
        system.matrix.drop_zeros();
        let transpose = (!self.symmetric).then(|| system.matrix.transpose());
        let sides: Vec<_> = transpose.iter().chain([&system.matrix]).collect();
        match (Multifrontal {
            plan: &self.plan,
            scaling: &system.scaling,
            sides: &sides,
        })
        .factor()
        {
            Ok(factor) => {
                let probe = Probe::new(&system, &|rhs, x| factor.solve(rhs, x))?;
                if probe.is_usable(system.epsilon) {
                    return Ok(Box::new(Factored::new(system, factor, probe)));
                } else if probe.is_stable() {
                    return Err(ill_conditioned());
                }
            }
            Err(Breakdown::Singular(unknown)) => {
                return Err(Error::Singular {
                    cause: format!("elimination leaves no equation for unknown {unknown}"),
                });
            }
            Err(Breakdown::NeedsPivoting) => {}
        }
        // Row exchanges fill in far more, by an amount that is not known beforehand.
        require_room(self.plan.entries().saturating_mul(64), limit)?;
        Ok(Box::new(PivotedFactor::new(system)?))
    }
}

fn require_room(bytes: usize, limit: usize) -> Result<()> {
    if bytes <= limit {
        return Ok(());
    }
    let [bytes, limit] = [bytes, limit].map(|bytes| bytes as f64 / 1e6);
    Err(Error::TooLarge {
        what: format!("a factor of about {bytes:.1} MB"),
        remedy: format!("use the iterative solver Cg, or raise the memory limit of {limit:.1} MB"),
    })
}

fn ill_conditioned() -> Error {
    Error::Singular {
        cause: "a trial solution is lost in rounding error".into(),
    }
}
