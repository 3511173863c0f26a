//! The choice between factoring a system and iterating on it.

use super::checked::Checked;
use super::direct::{Analysis, Solves};
use super::memory::default_limit;
use super::scaling::ScaledSystem;
use super::{Cg, LinearSolver, LinearSystem, PreparedSolver};
use crate::error::Result;
use crate::scalar::Real;

/// A symmetric factor with longer rows costs more than iterating. Only 3D problems get there.
const ENTRIES_PER_UNKNOWN: usize = 900;

/// Factors a system where that is affordable, and iterates on it otherwise.
///
/// It takes [`Ldlt`](super::Ldlt) or [`Lu`](super::Lu), by symmetry, unless the factor would exceed the
/// memory limit or, if symmetric, 900 entries per unknown. Then it takes [`Cg`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Auto {
    memory_limit: Option<usize>,
    solves: Solves,
}

impl Auto {
    /// The solver that gives one factor at most a quarter of the job's memory if it is
    /// symmetric, and three quarters if not: flow solvers keep several symmetric ones alive.
    pub fn new() -> Self {
        Self::default()
    }

    /// Iterates on a system whose factorisation would need more than this many bytes.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self {
            memory_limit: Some(bytes),
            ..self
        }
    }

    /// For a system that is solved a few times only, as in Newton's method. It is then ordered by faer's
    /// minimum degree wherever that gives a factor sooner, although each solve with it takes longer.
    pub fn few_solves(self) -> Self {
        Self {
            solves: Solves::Few,
            ..self
        }
    }

    pub(super) fn prepare_scaled(&self, system: ScaledSystem, symmetric: bool) -> Result<Checked> {
        if !Cg::suits(&system) {
            return Analysis::for_solves(&system, symmetric, self.solves)
                .prepare(system, self.memory_limit);
        }
        let limit = self
            .memory_limit
            .unwrap_or_else(|| default_limit() / if symmetric { 3 } else { 1 });
        let worthwhile = if symmetric {
            ENTRIES_PER_UNKNOWN.saturating_mul(system.matrix.rows())
        } else {
            usize::MAX
        };
        match Analysis::within(
            &system,
            symmetric,
            self.solves,
            worthwhile.min(limit / size_of::<f64>()),
        ) {
            Some(analysis) if analysis.bytes() <= limit => analysis.prepare(system, Some(limit)),
            _ => Cg::new().prepare_scaled(system, symmetric),
        }
    }
}

impl<T: Real> LinearSolver<T> for Auto {
    #[inline(never)]
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        #[cfg(feature = "petsc")]
        if system.is_of_part() {
            return super::Petsc::new().prepare(system);
        }
        let system = ScaledSystem::new(system)?;
        let symmetric = system.is_symmetric();
        Ok(Box::new(self.prepare_scaled(system, symmetric)?))
    }
}
