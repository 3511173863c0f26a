//! What the noise has done in a step, and the part of the pressure that it causes.

use super::Forcing;
use crate::error::Result;
use crate::flow::equations::{Coefficients, Equations};
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::linalg::Block;
use std::sync::Arc;

/// The noise of one step, for a block of paths.
#[derive(Clone)]
pub(in crate::flow) struct NoiseLoad {
    pub(in crate::flow) parts: Vec<NoisePart>,
    /// The `ξ` whose gradient the parts lack, in the pressure space.
    pub(in crate::flow) removed: Option<Block>,
    /// The length of the step.
    pub(in crate::flow) step: f64,
    /// `None` if there is only a builder's `noise`, whose impulse says all.
    pub(in crate::flow) readings: Option<Readings>,
}

/// What the noise terms have read, from which their stresses and influxes can be found.
#[derive(Clone)]
pub(in crate::flow) struct Readings {
    /// One for each process.
    pub(in crate::flow) forcings: Vec<Forcing>,
    /// The state at the start of the step.
    pub(in crate::flow) start: Arc<Snapshot>,
}

#[derive(Clone)]
pub(in crate::flow) struct NoisePart {
    pub(in crate::flow) label: Arc<Label>,
    /// The impulse `(g ΔW, φ)`.
    pub(in crate::flow) impulse: Block,
}

/// What the integrals in one part share.
#[derive(PartialEq)]
pub(in crate::flow) struct Label {
    pub(in crate::flow) name: String,
    pub(in crate::flow) equation: usize,
    pub(super) is_stratonovich: bool,
    /// Whether it is a traction or an influx, and not a force within the fluid.
    pub(in crate::flow) passes_boundary: bool,
}

impl NoiseLoad {
    pub(in crate::flow) fn width(&self) -> usize {
        self.parts[0].impulse.width()
    }

    pub(in crate::flow) fn parts_of(&self, equation: usize) -> impl Iterator<Item = &NoisePart> {
        self.parts
            .iter()
            .filter(move |part| part.label.equation == equation)
    }

    /// The whole force on each equation.
    pub(in crate::flow) fn forces<const D: usize>(
        &self,
        equations: &Equations<D>,
    ) -> Result<Vec<Block>> {
        let mut forces = equations.layout.zero_loads(self.width());
        for part in &self.parts {
            forces[part.label.equation].add_scaled(1.0 / self.step, &part.impulse)?;
        }
        Ok(forces)
    }

    /// A pressure that was solved for, with the potential that was taken out of the noise.
    pub(in crate::flow) fn with_potential(&self, mut pressure: Block) -> Result<Block> {
        if let Some(removed) = &self.removed {
            pressure.add_scaled(1.0 / self.step, removed)?;
        }
        Ok(pressure)
    }

    /// Takes the forces within the fluid from the residual of an equation.
    pub(in crate::flow) fn subtract_from(
        &self,
        equation: usize,
        residual: &mut Block,
    ) -> Result<()> {
        for part in self.parts_of(equation) {
            if !part.label.passes_boundary {
                residual.add_scaled(-1.0 / self.step, &part.impulse)?;
            }
        }
        Ok(())
    }

    /// One path's, which has started its step from `start`.
    pub(in crate::flow) fn column(&self, column: usize, start: Option<Arc<Snapshot>>) -> Self {
        let select = |block: &Block| block.select(&[column]);
        let part = |part: &NoisePart| NoisePart {
            label: part.label.clone(),
            impulse: select(&part.impulse),
        };
        let forcing = |forcing: &Forcing| Forcing {
            values: select(&forcing.values),
            duration: forcing.duration,
        };
        let readings = self
            .readings
            .as_ref()
            .zip(start)
            .map(|(readings, start)| Readings {
                forcings: readings.forcings.iter().map(forcing).collect(),
                start,
            });
        Self {
            readings,
            parts: self.parts.iter().map(part).collect(),
            removed: self.removed.as_ref().map(select),
            step: self.step,
        }
    }

    /// The stochastic part of the pressure: the potential of the noise's gradient part, over the step.
    #[inline(never)]
    pub(in crate::flow) fn pressure<const D: usize>(
        &self,
        equations: &Equations<D>,
    ) -> Result<Block> {
        let projection = equations.stokes.get(Coefficients::filter(0.0))?;
        let force = &self.forces(equations)?[MOMENTUM];
        let at_rest = Block::zeros(force.rows(), 1);
        let ([_, potential], _) = projection.solve_own_block(force, &at_rest)?;
        self.with_potential(potential)
    }
}
