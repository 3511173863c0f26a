//! A system with its factor, and the choice of the cheapest sweep that is accurate enough.

use super::factor::Factor;
use super::probe::{Probe, forward_error, worst_row_error};
use crate::error::Result;
use crate::linalg::Block;
use crate::linalg::checked::Method;
use crate::linalg::scaling::ScaledSystem;
use std::sync::OnceLock;

/// No factor in single precision is accurate enough for less than this.
const SINGLE_PRECISION: f64 = 1e-6;
/// One with a larger error is of no use at any accuracy.
const USELESS: f64 = 1e-2;
/// Other right-hand sides may bring this much more error than those of the trials.
const PROBE_MARGIN: f64 = 4.0;

pub(super) struct Factored {
    system: ScaledSystem,
    factor: Factor<f64>,
    probe: Probe,
    /// The accuracy beyond which one sweep needs refinement.
    reach: OnceLock<f64>,
    /// The factor in single precision with a bound of its measured error, unless it is useless.
    rounded: OnceLock<Option<(Factor<f32>, f64)>>,
}

// Trials use rayon, so they must not run inside a lock. Racing threads get equal results.
impl Factored {
    pub(super) fn new(system: ScaledSystem, factor: Factor<f64>, probe: Probe) -> Self {
        Self {
            system,
            factor,
            probe,
            reach: OnceLock::new(),
            rounded: OnceLock::new(),
        }
    }

    fn reach(&self) -> f64 {
        if let Some(&reach) = self.reach.get() {
            return reach;
        }
        let solve = |rhs: &Block, x: &mut Block| self.factor.solve(rhs, x);
        let row_error = worst_row_error(&self.system, &solve).unwrap_or(f64::INFINITY);
        let mut reach = PROBE_MARGIN * row_error;
        if !self.probe.is_stable() {
            reach = reach.max(self.probe.error).max(self.probe.backward_error);
        }
        *self.reach.get_or_init(|| reach)
    }

    fn rounded(&self) -> Option<&(Factor<f32>, f64)> {
        if self.rounded.get().is_none() {
            let factor = self.factor.rounded();
            let solve = |rhs: &Block, x: &mut Block| factor.solve(rhs, x);
            let probe = Probe::new(&self.system, &solve).ok()?;
            let row_error = worst_row_error(&self.system, &solve).ok()?;
            let is_useful = probe.error < USELESS && row_error < USELESS;
            let forward = forward_error(&self.system, &solve).ok()?;
            let error = row_error.max(PROBE_MARGIN * probe.error).max(forward);
            self.rounded
                .get_or_init(|| is_useful.then_some((factor, error)));
        }
        self.rounded.get()?.as_ref()
    }
}

impl Method for Factored {
    fn subtract_product(&self, x: &Block, y: &mut Block) -> Result<()> {
        self.system.matrix.apply_add(-1.0, x, y)
    }

    fn add_magnitudes(&self, x: &Block, y: &mut Block) {
        self.system.matrix.add_magnitudes(x.width(), x, y);
    }

    fn attempt(&self, _: f64, rhs: &Block, x: &mut Block) -> Result<usize> {
        self.factor.solve(rhs, x);
        Ok(0)
    }

    fn shortcut(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> bool {
        let rounded = if accuracy >= SINGLE_PRECISION {
            self.rounded()
        } else {
            None
        };
        match rounded {
            Some((factor, error)) if *error <= accuracy => factor.solve(rhs, x),
            _ if self.reach() <= accuracy => self.factor.solve(rhs, x),
            _ => return false,
        }
        true
    }
}
