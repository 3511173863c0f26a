//! The noise of a model: its processes, and what its terms do in one step.
//!
//! All noise acts as a force that is constant during a step. An Itô term is known from the step's start. A
//! Stratonovich term joins the iterated terms of each stage, and is then recorded as a load like the others.

mod checks;
mod fingerprint;
mod lie_pressure;
mod load;
mod milstein;
mod pole;
mod potential;
mod processes;
mod step;
mod stored;

pub(super) use load::NoiseLoad;
pub(super) use processes::Forcing;
pub(super) use step::StepNoise;

use super::equations::Equations;
use super::layout::MOMENTUM;
use super::term::{Driver, Entry, NoiseKind, Region, Support};
use crate::error::Result;
use crate::time::TimeIntegrator;
use checks::Scheme;
use load::{Label, NoisePart, Readings};
use potential::{Potential, PressureNodes};
use processes::Processes;
use std::sync::Arc;

#[derive(Clone, Copy, Default)]
pub(super) struct NoiseOptions {
    pub(super) removes_gradient: bool,
    pub(super) has_milstein: bool,
}

pub(super) struct ModelNoise<const D: usize> {
    pub(super) processes: Processes,
    integrals: Vec<NoiseIntegral<D>>,
    /// Of the parts of a step's load; those of Itô terms come first.
    labels: Vec<Arc<Label>>,
    scheme: Scheme,
    has_milstein: bool,
    /// If the gradient is to be removed.
    potential: Option<Potential<D>>,
    /// If any term puts a potential into the pressure.
    pressure_nodes: Option<PressureNodes>,
}

struct NoiseIntegral<const D: usize> {
    entry: Arc<Entry<D>>,
    driver: Driver<D>,
    /// The numbers of its process, and of its label.
    process: usize,
    part: usize,
}

impl<const D: usize> ModelNoise<D> {
    /// `None` if the equations have no noise.
    pub(super) fn new(
        equations: &Equations<D>,
        options: NoiseOptions,
        integrator: &Arc<dyn TimeIntegrator>,
    ) -> Result<Option<Self>> {
        let mut distinct = Vec::new();
        let mut integrals = Vec::new();
        for entry in &equations.terms.noise {
            let Some(mut driver) = entry.piece.driver.clone().filter(|_| !entry.is_empty()) else {
                continue;
            };
            // Noise that is correlated in time is an ordinary function, for which the middle of a step is best.
            driver.is_stratonovich |=
                entry.reads_fields() && driver.process.correlation_time()?.is_some();
            integrals.push(NoiseIntegral {
                process: place_in(&mut distinct, driver.process.clone(), Arc::ptr_eq),
                entry: entry.clone(),
                driver,
                part: 0,
            });
        }
        if integrals.is_empty() {
            return Ok(None);
        }
        integrals.sort_by_key(|integral| integral.driver.is_stratonovich);
        let mut labels = Vec::new();
        for integral in &mut integrals {
            integral.part = place_in(&mut labels, Arc::new(integral.label()), Arc::eq);
        }

        let has_potential = integrals
            .iter()
            .any(|integral| integral.potential_share() != 0.0);
        let velocity_nodes = equations.layout.nodes(MOMENTUM);
        let pressure_nodes = || PressureNodes::new(velocity_nodes, equations.spaces().pressure());
        let noise = Self {
            processes: Processes::new(&distinct, velocity_nodes)?,
            integrals,
            labels,
            scheme: Scheme::of(integrator)?,
            has_milstein: options.has_milstein,
            potential: Potential::new(equations, options)?,
            pressure_nodes: has_potential.then(pressure_nodes).transpose()?,
        };
        noise.check(equations)?;
        Ok(Some(noise))
    }
}

impl<const D: usize> NoiseIntegral<D> {
    fn is_on_facets(&self) -> bool {
        matches!(self.entry.region, Region::Sides(_))
    }

    fn potential_share(&self) -> f64 {
        match self.driver.kind {
            NoiseKind::Lie(strength) if !self.is_on_facets() => strength,
            _ => 0.0,
        }
    }

    fn label(&self) -> Label {
        // That part of transport noise only completes its form in the cells.
        let completes_form = self.entry.piece.support == Support::Permeable;
        Label {
            name: self.entry.name.clone(),
            equation: self.entry.equation,
            is_stratonovich: self.driver.is_stratonovich,
            passes_boundary: self.is_on_facets() && !completes_form,
        }
    }
}

/// The index of an item in a list, at whose end it is put if it is new.
fn place_in<T>(list: &mut Vec<T>, item: T, is_same: fn(&T, &T) -> bool) -> usize {
    let known = list.iter().position(|other| is_same(other, &item));
    known.unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
