//! The noise terms in one step.

use super::{Forcing, ModelNoise, NoiseIntegral, NoiseLoad, NoisePart};
use crate::error::Result;
use crate::flow::equations::Equations;
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::flow::term::{BoundTerm, Operands};
use crate::linalg::Block;

/// The noise of a step that is still to be solved.
pub(in crate::flow) struct StepNoise<'a, const D: usize> {
    pub(super) noise: &'a ModelNoise<D>,
    pub(super) equations: &'a Equations<D>,
    /// One for each process.
    pub(super) forcings: Vec<Forcing>,
    /// That of the Itô terms.
    pub(in crate::flow) load: NoiseLoad,
}

impl<const D: usize> ModelNoise<D> {
    /// The noise of the step that goes on from `start`.
    pub(in crate::flow) fn in_step<'a>(
        &'a self,
        equations: &'a Equations<D>,
        start: &Snapshot,
        step: f64,
        forcings: Vec<Forcing>,
    ) -> Result<StepNoise<'a, D>> {
        self.check_step(step)?;
        let mut noise = StepNoise {
            noise: self,
            equations,
            forcings,
            load: NoiseLoad {
                parts: Vec::new(),
                removed: None,
                step,
            },
        };
        noise.add_impulses(false, start)?;
        if let Some(potential) = &self.potential {
            potential.remove_from(&mut noise, start)?;
        }
        if self.has_milstein {
            noise.add_milstein_correction(start)?;
        }
        Ok(noise)
    }
}

impl<const D: usize> StepNoise<'_, D> {
    /// The Stratonovich terms, as forces at the time of a stage.
    pub(in crate::flow) fn iterated_terms(
        &self,
        time: f64,
    ) -> impl Iterator<Item = BoundTerm<'_, D>> {
        let integrals = self.noise.integrals.iter();
        integrals
            .filter(|integral| integral.driver.is_stratonovich)
            .map(move |integral| bind(integral, &self.forcings, time, 1.0 / self.load.step))
    }

    /// All that the noise has done, once the last stage is solved.
    pub(in crate::flow) fn completed(mut self, stage: &Snapshot) -> Result<NoiseLoad> {
        self.add_impulses(true, stage)?;
        let Some(nodes) = &self.noise.pressure_nodes else {
            return Ok(self.load);
        };
        let pressure = &stage.solution.pressure;
        let zero = || Block::zeros(pressure.rows(), pressure.width());
        let removed = self.load.removed.get_or_insert_with(zero);
        for integral in &self.noise.integrals {
            if integral.potential_share() != 0.0 {
                let forcing = &self.forcings[integral.process];
                let product =
                    nodes.product::<D>(&forcing.values, &stage.solution.fields[MOMENTUM])?;
                removed.add_scaled(-integral.potential_share() * forcing.duration, &product)?;
            }
        }
        self.equations.boundaries.pressure.remove_mean(removed)?;
        Ok(self.load)
    }

    /// Adds the parts of the terms of one sense, which read this state.
    fn add_impulses(&mut self, is_stratonovich: bool, state: &Snapshot) -> Result<()> {
        let parts = &mut self.load.parts;
        for label in &self.noise.labels {
            if label.is_stratonovich == is_stratonovich {
                parts.push(NoisePart {
                    label: label.clone(),
                    impulse: self
                        .equations
                        .layout
                        .zero_load(label.equation, state.solution.width()),
                });
            }
        }
        for integral in &self.noise.integrals {
            if integral.driver.is_stratonovich == is_stratonovich {
                let term = bind(integral, &self.forcings, state.time, 1.0);
                term.add(
                    -1.0,
                    Operands::all(&state.solution),
                    &mut parts[integral.part].impulse,
                )?;
            }
        }
        Ok(())
    }
}

/// `factor` times the impulse of an integral, on the left-hand side.
fn bind<'a, const D: usize>(
    integral: &'a NoiseIntegral<D>,
    forcings: &'a [Forcing],
    time: f64,
    factor: f64,
) -> BoundTerm<'a, D> {
    let forcing = &forcings[integral.process];
    BoundTerm::of_noise(
        &integral.entry,
        time,
        factor * forcing.duration,
        &forcing.values,
    )
}
