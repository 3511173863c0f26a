use super::NavierStokes;
use crate::error::Result;
use crate::flow::Convection;
use crate::flow::equations::Solution;
use crate::linalg::Block;
use crate::scalar::{Tensor, Vector};
use crate::space::{Field, ScalarField, VectorField};

/// A flow at one time. Its [`velocity`](Self::velocity) gives fluxes, vorticity and the like.
#[derive(Clone)]
pub struct FlowState<const D: usize> {
    pub(super) model: NavierStokes<D>,
    time: f64,
    filtered: Option<VectorField<D>>,
    unfiltered: VectorField<D>,
    /// As the weak form has it.
    multiplier: ScalarField<D>,
    /// `∂V/∂t`.
    pub(super) rate: Block,
    /// The form that it was solved with, which a Stokes flow leaves out.
    pub(super) convection: Convection,
}

impl<const D: usize> FlowState<D> {
    pub(super) fn new(
        model: &NavierStokes<D>,
        time: f64,
        solution: Solution,
        rate: Block,
    ) -> Result<Self> {
        let field = |coefficients| Field::new(model.spaces().velocity(), coefficients);
        Ok(Self {
            model: model.clone(),
            time,
            filtered: solution.filtered.map(field).transpose()?,
            unfiltered: field(solution.unfiltered)?,
            multiplier: Field::new(model.spaces().pressure(), solution.pressure)?,
            rate,
            convection: model.0.equations.transport.form(),
        })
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
    /// Its mean is zero unless a boundary fixes its level. Before the first step it is not known.
    #[inline(never)]
    pub fn pressure(&self) -> Result<ScalarField<D>> {
        match self.convection {
            Convection::Rotational => self.model.0.equations.physical_pressure(
                &self.multiplier,
                self.velocity(),
                &self.unfiltered,
            ),
            _ => Ok(self.multiplier.clone()),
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
