//! Milstein's correction of the Itô terms, for noise that commutes.
//!
//! Let `δ(w)` be the change of the fields that the noise `g(u) w` makes at once: a projection, with the
//! filter. The iterated integrals of commuting noise need no Lévy areas, and sum to
//!
//! ```text
//! ½ g′(u)[δ(ΔW)] ΔW - ½ k Σⱼ g′(u)[δ(eⱼ)] eⱼ
//! ```
//!
//! for the modes `eⱼ` (Kloeden and Platen, Numerical Solution of Stochastic Differential Equations, §10.3).
//! Stratonovich terms count in `δ`, but need no correction: the midpoint rule holds it.

use super::{NoiseIntegral, StepNoise};
use crate::error::Result;
use crate::flow::layout::Snapshot;
use crate::flow::term::{BoundTerm, Operands};
use crate::linalg::Block;

impl<const D: usize> StepNoise<'_, D> {
    pub(super) fn add_milstein_correction(&mut self, start: &Snapshot) -> Result<()> {
        let processes = &self.noise.processes.0;
        let mut corrections: Vec<Block> = Vec::new();
        for part in &self.load.parts {
            corrections.push(part.impulse.zeros_like());
        }
        let increment = |process: usize| {
            let is_white = processes[process].correlation_time.is_none();
            is_white.then(|| &self.forcings[process].values)
        };
        self.add_iterated_noise(0.5, &increment, start, &mut corrections)?;

        for (number, process) in processes.iter().enumerate() {
            let mut own = self.noise.integrals.iter().filter(|i| i.process == number);
            if process.correlation_time.is_some() || !own.any(NoiseIntegral::needs_correction) {
                continue;
            }
            let count = process.modes.mode_count();
            for j in 0..count {
                let unit = Block::from_fn(count, 1, |i, _| f64::from(i == j));
                let mode = process.modes.combined(&unit);
                let alone = |process: usize| (process == number).then_some(&mode);
                self.add_iterated_noise(-0.5 * self.load.step, &alone, start, &mut corrections)?;
            }
        }
        for (part, correction) in self.load.parts.iter_mut().zip(&corrections) {
            part.impulse.add_scaled(1.0, correction)?;
        }
        Ok(())
    }

    /// Adds `factor · g′(u)[δ(w)] w`, where `noise` gives the `w` of each process that has one.
    fn add_iterated_noise<'w>(
        &self,
        factor: f64,
        noise: &dyn Fn(usize) -> Option<&'w Block>,
        start: &Snapshot,
        corrections: &mut [Block],
    ) -> Result<()> {
        let mut terms = Vec::new();
        for integral in &self.noise.integrals {
            if let Some(values) = noise(integral.process) {
                terms.push((
                    integral,
                    BoundTerm::of_noise(&integral.entry, start.time, 1.0, values),
                ));
            }
        }
        if !terms.iter().any(|term| term.0.needs_correction()) {
            return Ok(());
        }
        let operands = Operands::all(&start.solution);
        let mut impulses = self.equations.layout.zero_loads(start.solution.width());
        for (_, term) in &terms {
            term.add(-1.0, operands, &mut impulses[term.entry.equation])?;
        }
        let change = self.equations.response_to_impulses(&impulses)?;
        for (integral, term) in &terms {
            if integral.needs_correction() {
                term.add_derivative(
                    -factor,
                    operands,
                    |_| false,
                    &change,
                    &mut corrections[integral.part],
                )?;
            }
        }
        Ok(())
    }
}

impl<const D: usize> NoiseIntegral<D> {
    fn needs_correction(&self) -> bool {
        !self.driver.is_stratonovich && self.entry.reads_fields()
    }
}
