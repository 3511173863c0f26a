//! The noise terms in one step.

use super::{Forcing, ModelNoise, NoiseIntegral, NoiseLoad, NoisePart, Readings};
use crate::error::Result;
use crate::flow::equations::Equations;
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::flow::term::{BoundTerm, NoiseKind, Operands};

use crate::time::Clock;
use std::sync::Arc;

/// The noise of a step that is still to be solved.
pub(in crate::flow) struct StepNoise<'a, const D: usize> {
    pub(super) noise: &'a ModelNoise<D>,
    pub(super) equations: &'a Equations<D>,
    /// One for each process.
    pub(super) forcings: Vec<Forcing>,
    start: Arc<Snapshot>,
    /// That of the Itô terms.
    pub(in crate::flow) load: NoiseLoad,
}

impl<const D: usize> ModelNoise<D> {
    /// The noise of the step that goes on from `start`, at this clock.
    pub(in crate::flow) fn in_step<'a>(
        &'a self,
        equations: &'a Equations<D>,
        (start, clock): (&Arc<Snapshot>, Clock),
        step: f64,
        forcings: Vec<Forcing>,
    ) -> Result<StepNoise<'a, D>> {
        self.check_step(equations, clock, step)?;
        let mut noise = StepNoise {
            noise: self,
            equations,
            forcings,
            start: start.clone(),
            load: NoiseLoad {
                readings: None,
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

    /// The terms of an equation in a step that is solved, as forces. Each comes with the state that it has read.
    pub(in crate::flow) fn solved_terms<'a>(
        &'a self,
        equation: usize,
        load: &'a NoiseLoad,
        stage: &'a Snapshot,
    ) -> Vec<(BoundTerm<'a, D>, &'a Snapshot)> {
        let Some(readings) = &load.readings else {
            return Vec::new();
        };
        let mut terms = Vec::new();
        for integral in self
            .integrals
            .iter()
            .filter(|i| i.entry.equation == equation)
        {
            let state = if integral.driver.is_stratonovich {
                stage
            } else {
                &readings.start
            };
            terms.push((
                bind(integral, &readings.forcings, state.time, 1.0 / load.step),
                state,
            ));
        }
        terms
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
        let velocities = &stage.solution.fields[MOMENTUM];
        if let Some(mut potential) = self.noise.lie_potential(&self.forcings, velocities)? {
            potential.scale(-1.0);
            self.equations
                .boundaries
                .pressure
                .remove_mean(&mut potential)?;
            if let Some(of_ito_terms) = &self.load.removed {
                potential.add_scaled(1.0, of_ito_terms)?;
            }
            self.load.removed = Some(potential);
        }
        let mut kinds = self
            .noise
            .integrals
            .iter()
            .map(|integral| integral.driver.kind);
        if kinds.any(|kind| kind != NoiseKind::Intensity) {
            self.load.readings = Some(Readings {
                forcings: self.forcings,
                start: self.start,
            });
        }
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
pub(super) fn bind<'a, const D: usize>(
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
