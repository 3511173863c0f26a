//! The discrete equations that all models share, and their solution.
//!
//! With the filtered velocity `U` and the unfiltered `V`, which are one without a filter:
//! `A V + weight · N(U, V) + Bᵀ p = load`, `(M + α²K) U + Bᵀ p̃ = M V`, and `B U = B V = 0`.

mod checkpoint;
mod load;
mod newton;
mod null_space;
mod preconditioner;
mod released;
mod split;
mod start;
mod step;
mod stokes;
mod transport;

pub(super) use checkpoint::with_hint;
pub(super) use load::{BalancedLoad, StageLoad};
pub(super) use newton::{Newton, Problem};
pub(super) use start::Start;
pub use stokes::Viscous;
pub(super) use stokes::{Coefficients, StokesOperators, pressure_gradient, transposed_traction};
pub use transport::Convection;
pub(super) use transport::{Lag, Transport};

use super::FlowSpaces;
use super::boundary::{Boundaries, Condition};
use super::settings::Settings;
use crate::error::Result;
use crate::form::{BilinearForm, Mass};
use crate::linalg::{Block, SparseMatrix};
use crate::space::{Field, ScalarField, VectorField};
use split::Filter;
use std::sync::Arc;

pub(super) struct Equations<const D: usize> {
    pub(super) settings: Settings<D>,
    pub(super) viscosity: f64,
    pub(super) boundaries: Arc<Boundaries<D>>,
    pub(super) stokes: Arc<StokesOperators<D>>,
    pub(super) transport: Transport<D>,
    /// Of one component.
    mass: SparseMatrix,
    filter: Option<Filter>,
}

/// A block of solutions, or of corrections to them.
#[derive(Clone)]
pub(super) struct Solution {
    pub(super) unfiltered: Block,
    /// `None` without a filter.
    pub(super) filtered: Option<Block>,
    pub(super) pressure: Block,
}

impl Solution {
    /// `U`, which carries.
    pub(super) fn velocity(&self) -> &Block {
        self.filtered.as_ref().unwrap_or(&self.unfiltered)
    }

    /// The solution whose parts are `function` of this one's.
    pub(super) fn map(&self, function: impl Fn(&Block) -> Result<Block>) -> Result<Self> {
        Ok(Self {
            unfiltered: function(&self.unfiltered)?,
            filtered: self.filtered.as_ref().map(&function).transpose()?,
            pressure: function(&self.pressure)?,
        })
    }

    /// Applies `update` to each part, with the same part of `other`.
    fn update(
        &mut self,
        other: &Self,
        update: impl Fn(&mut Block, &Block) -> Result<()>,
    ) -> Result<()> {
        if let (Some(filtered), Some(other)) = (&mut self.filtered, &other.filtered) {
            update(filtered, other)?;
        }
        update(&mut self.unfiltered, &other.unfiltered)?;
        update(&mut self.pressure, &other.pressure)
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) -> Result<()> {
        self.update(other, |part, other| part.add_scaled(factor, other))
    }
}

impl<const D: usize> Equations<D> {
    pub(super) fn new(settings: Settings<D>, convection: Convection) -> Result<Self> {
        let viscosity = settings.checked_viscosity()?;
        let boundaries = Arc::new(Boundaries::new(&settings.spaces, &settings.conditions)?);
        let space = settings.spaces.velocity();
        Ok(Self {
            viscosity,
            stokes: Arc::new(StokesOperators::new(
                boundaries.clone(),
                settings.solver.clone(),
            )),
            transport: Transport::new(
                space,
                convection,
                &boundaries.facets(Condition::is_open),
                settings.backflow,
            ),
            mass: Mass.on(&space.with_value::<f64>()).matrix()?,
            filter: (settings.alpha > 0.0)
                .then(|| Filter::new(space, settings.alpha))
                .transpose()?,
            boundaries,
            settings,
        })
    }

    pub(super) fn spaces(&self) -> &FlowSpaces<D> {
        &self.boundaries.spaces
    }

    /// `M V`.
    pub(super) fn mass_times(&self, velocity: &Block) -> Result<Block> {
        self.mass.apply_to_components(D, velocity)
    }

    pub(super) fn is_filtered(&self) -> bool {
        self.filter.is_some()
    }

    /// `mass · M + weight · (viscous + grad-div)`.
    pub(super) fn momentum(&self, mass: f64, weight: f64, viscosity: f64) -> Coefficients {
        Coefficients {
            mass,
            diffusion: weight * viscosity,
            grad_div: weight * self.settings.grad_div,
            form: Some(self.settings.viscous_form),
        }
    }

    /// `(V, U) / 2`; infinite if that overflows.
    pub(super) fn energy(&self, filtered: &VectorField<D>, unfiltered: &VectorField<D>) -> f64 {
        let products = self
            .mass_times(unfiltered.coefficients())
            .and_then(|load| load.dots(filtered.coefficients()));
        products
            .ok()
            .map(|products| 0.5 * products[0])
            .filter(|energy| energy.is_finite())
            .unwrap_or(f64::INFINITY)
    }

    /// The `U·V / 2` that the rotational form puts into the pressure, at the pressure's nodes.
    #[inline(never)]
    pub(super) fn kinetic_pressure(
        &self,
        filtered: &VectorField<D>,
        unfiltered: &VectorField<D>,
    ) -> Result<ScalarField<D>> {
        self.spaces().pressure().interpolate_by_cell(|point| {
            0.5 * filtered.value_in(point).dot(unfiltered.value_in(point))
        })
    }

    /// The pressure of the rotational form less that, with a zero mean where its level is free.
    pub(super) fn physical_pressure(
        &self,
        pressure: &ScalarField<D>,
        filtered: &VectorField<D>,
        unfiltered: &VectorField<D>,
    ) -> Result<ScalarField<D>> {
        let mut coefficients = pressure
            .plus_scaled(-1.0, &self.kinetic_pressure(filtered, unfiltered)?)?
            .into_coefficients();
        self.boundaries.pressure.remove_mean(&mut coefficients)?;
        Field::new(pressure.space(), coefficients)
    }
}
