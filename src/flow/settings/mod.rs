//! What the builders of all presets collect.

mod setters;
mod terms;

pub(super) use setters::shared_setters;
pub(super) use terms::boundary_load;

use super::boundary::Condition;
use super::{Convection, FlowSpaces, Scalar, Term, Viscous};
use crate::error::{Error, Handler, Result, require_non_negative, require_positive};
use crate::linalg::{Backend, LinearSolver};
use crate::mesh::Boundary;
use std::any::Any;
use std::sync::Arc;

/// How a time step treats convection, of momentum and of scalars. Each keeps the order of the integrator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Treatment {
    /// At the new time: a nonlinear problem in each step. The default under the rotational and momentum forms.
    Implicit,
    /// With one velocity extrapolated: a linear problem, stable for large steps. Those two forms
    /// extrapolate the velocity that is carried, and are then stable only for short ones.
    #[default]
    Linearised,
    /// Wholly extrapolated: one solve in each step, stable for CFL numbers up to about 0.35.
    Extrapolated,
    /// Along characteristics: `(uⁿ⁺¹ - uⁿ∘X) / k` with `X(x) = x - k uⁿ(x)`. One solve in each
    /// step of any size, for first-order integrators only. The initial velocity is not projected.
    Characteristics,
}

/// The data of the equations.
#[derive(Clone)]
pub(super) struct Settings<const D: usize> {
    pub(super) spaces: FlowSpaces<D>,
    pub(super) viscosity: Option<f64>,
    pub(super) density: f64,
    pub(super) alpha: f64,
    pub(super) deconvolution: Vec<f64>,
    pub(super) viscous_form: Viscous,
    pub(super) grad_div: f64,
    pub(super) backflow: f64,
    pub(super) convection: Convection,
    /// As the user gave it. It also holds for the user's own convection.
    pub(super) treatment: Option<Treatment>,
    /// Whether the built-in convection is linearised by default, even in the rotational form.
    pub(super) is_lagged: bool,
    /// Whether the form of convection is the one that `ns_alpha` has set.
    pub(super) is_ns_alpha: bool,
    pub(super) forcing: Option<Term<D>>,
    /// The term of a builder's `noise`.
    pub(super) noise: Option<Term<D>>,
    pub(super) terms: Vec<Term<D>>,
    pub(super) scalars: Vec<Scalar<D>>,
    pub(super) conditions: Vec<(Boundary, Condition<D>)>,
    /// Whether steps are taken by pressure correction.
    pub(super) is_split: bool,
    pub(super) solver: Arc<dyn LinearSolver>,
    /// Whether the solver is a backend that leaves it to the library how to iterate.
    pub(super) may_iterate: bool,
    pub(super) tolerance: f64,
    pub(super) warnings: Handler,
}

impl<const D: usize> Settings<D> {
    pub(super) fn new(spaces: &FlowSpaces<D>) -> Self {
        Self {
            spaces: spaces.clone(),
            viscosity: None,
            density: 1.0,
            alpha: 0.0,
            deconvolution: vec![1.0],
            viscous_form: Viscous::default(),
            grad_div: 0.0,
            backflow: 0.0,
            convection: Convection::default(),
            treatment: None,
            is_lagged: false,
            is_ns_alpha: false,
            forcing: None,
            noise: None,
            terms: Vec::new(),
            scalars: Vec::new(),
            conditions: Vec::new(),
            is_split: false,
            solver: Arc::new(Backend::Auto),
            may_iterate: true,
            tolerance: 1e-10,
            warnings: Handler {
                is_echo: !spaces.mesh().team().is_first(),
                ..Handler::default()
            },
        }
    }

    pub(super) fn set_solver(&mut self, solver: impl LinearSolver + 'static) {
        let backend = (&solver as &dyn Any).downcast_ref();
        self.may_iterate = matches!(backend, Some(Backend::Auto | Backend::Cg));
        self.solver = Arc::new(solver);
    }

    /// The treatment of the built-in convection.
    pub(super) fn treatment(&self) -> Treatment {
        match self.treatment {
            Some(treatment) => treatment,
            None if matches!(
                self.convection,
                Convection::Rotational | Convection::Momentum
            ) && !self.is_lagged =>
            {
                Treatment::Implicit
            }
            None => Treatment::Linearised,
        }
    }

    /// Checks every number, and gives `ν`.
    pub(super) fn checked_viscosity(&self) -> Result<f64> {
        require_positive("density", self.density)?;
        require_non_negative("alpha", self.alpha)?;
        require_non_negative("alpha squared", self.alpha * self.alpha)?;
        require_non_negative("grad-div weight", self.grad_div)?;
        require_non_negative("backflow weight", self.backflow)?;
        if !(1e-14..1.0).contains(&self.tolerance) {
            return Err(Error::parameter(
                "tolerance",
                format!(
                    "got {}; give a number from 1e-14 to below 1",
                    self.tolerance
                ),
            ));
        }
        require_non_negative(
            "viscosity",
            self.viscosity.ok_or_else(|| {
                Error::parameter("viscosity", "none was given; call `viscosity` or `fluid`")
            })?,
        )
    }
}
