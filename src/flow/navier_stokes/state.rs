use super::NavierStokes;
use crate::error::Result;
use crate::flow::Convection;
use crate::flow::equations::{Solution, Start};
use crate::linalg::Block;
use crate::scalar::{Tensor, Vector};
use crate::space::{Field, ScalarField, VectorField};

use std::sync::{Arc, OnceLock};

/// The time scale of the boundary data, for a model that was given no step.
const STEP_WITHOUT_CONTROL: f64 = 1e-2;

/// A flow at one time. Its [`velocity`](Self::velocity) gives fluxes, vorticity and the like.
#[derive(Clone)]
pub struct FlowState<const D: usize> {
    pub(super) model: NavierStokes<D>,
    time: f64,
    filtered: Option<VectorField<D>>,
    unfiltered: VectorField<D>,
    /// At the start of a run these cost a factorisation, so they wait until they are asked for.
    dynamics: Arc<OnceLock<Dynamics<D>>>,
    /// The form that it was solved with, which a Stokes flow leaves out.
    pub(super) convection: Convection,
}

/// What the momentum equation gives for a velocity.
struct Dynamics<const D: usize> {
    /// `∂V/∂t`.
    rate: Block,
    /// The pressure as the weak form has it.
    multiplier: ScalarField<D>,
}

impl<const D: usize> FlowState<D> {
    /// Without a `rate` it is the start of a run, whose pressure is not yet known either.
    pub(super) fn new(
        model: &NavierStokes<D>,
        time: f64,
        solution: Solution,
        rate: Option<Block>,
    ) -> Result<Self> {
        let multiplier = Field::new(model.spaces().pressure(), solution.pressure)?;
        let dynamics = rate.map(|rate| Dynamics { rate, multiplier });
        let field = |coefficients| Field::new(model.spaces().velocity(), coefficients);
        Ok(Self {
            model: model.clone(),
            time,
            filtered: solution.filtered.map(field).transpose()?,
            unfiltered: field(solution.unfiltered)?,
            dynamics: Arc::new(dynamics.map_or_else(OnceLock::new, OnceLock::from)),
            convection: model.0.equations.transport.form(),
        })
    }

    /// `∂V/∂t`.
    pub(super) fn rate(&self) -> Result<&Block> {
        Ok(&self.dynamics()?.rate)
    }

    fn dynamics(&self) -> Result<&Dynamics<D>> {
        if let Some(dynamics) = self.dynamics.get() {
            return Ok(dynamics);
        }
        let model = &self.model;
        let state = Solution {
            unfiltered: self.unfiltered.coefficients().clone(),
            filtered: self.filtered.clone().map(Field::into_coefficients),
            pressure: Block::zeros(0, 1),
        };
        let mut forces = Block::zeros(state.unfiltered.rows(), 1);
        model.add_load(0.0, 1.0, &mut forces)?;
        let step = model
            .0
            .control
            .map_or(STEP_WITHOUT_CONTROL, |control| control.first_step());
        let [rate, pressure] =
            Start::new(&model.0.equations).rate_and_pressure(&state, forces, step)?;
        let multiplier = Field::new(model.spaces().pressure(), pressure)?;
        Ok(self.dynamics.get_or_init(|| Dynamics { rate, multiplier }))
    }

    /// Its time; zero for a steady flow.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The velocity; in an α model, the filtered one `U`.
    pub fn velocity(&self) -> &VectorField<D> {
        self.filtered.as_ref().unwrap_or(&self.unfiltered)
    }

    /// `V = U - α² Δ_h U` in an α model; otherwise the velocity.
    pub fn unfiltered_velocity(&self) -> &VectorField<D> {
        &self.unfiltered
    }

    /// The physical pressure over `ρ`, whatever the form of convection.
    ///
    /// Its mean is zero unless a boundary fixes its level. At the start of a run it costs a solve.
    #[inline(never)]
    pub fn pressure(&self) -> Result<ScalarField<D>> {
        let multiplier = &self.dynamics()?.multiplier;
        match self.convection {
            Convection::Rotational => self.model.0.equations.physical_pressure(
                multiplier,
                self.velocity(),
                &self.unfiltered,
            ),
            _ => Ok(multiplier.clone()),
        }
    }

    /// The kinetic energy over `ρ`: `(V, U) / 2`, which is `‖u‖² / 2` without a filter.
    pub fn energy(&self) -> f64 {
        self.model
            .0
            .equations
            .energy(self.velocity(), &self.unfiltered)
    }

    /// The Cauchy stress `ρ (-p I + 2ν D(V))` at a position.
    pub fn stress_at(&self, x: impl Into<Vector<D>>) -> Result<Tensor<D>> {
        let (x, equations) = (x.into(), &self.model.0.equations);
        let viscous = self.unfiltered.jet_at(x)?.sym_grad() * (2.0 * equations.viscosity);
        Ok(
            (viscous - Tensor::identity() * self.pressure()?.value_at(x)?)
                * equations.settings.density,
        )
    }
}

impl<const D: usize> std::fmt::Debug for FlowState<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "FlowState(t = {}, {:?})",
            self.time,
            self.unfiltered.space()
        )
    }
}
