//! What the builders of all flow models share.

use super::boundary::Condition;
use super::{FlowSpaces, Viscous};
use crate::error::{Error, Result, require_non_negative, require_positive};
use crate::linalg::{Backend, LinearSolver};
use crate::mesh::Boundary;
use crate::space::VectorField;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Settings<const D: usize> {
    pub(super) spaces: FlowSpaces<D>,
    pub(super) viscosity: Option<f64>,
    pub(super) density: f64,
    pub(super) alpha: f64,
    pub(super) viscous_form: Viscous,
    pub(super) grad_div: f64,
    pub(super) backflow: f64,
    pub(super) conditions: Vec<(Boundary, Condition<D>)>,
    pub(super) solver: Arc<dyn LinearSolver>,
    pub(super) tolerance: f64,
}

/// The initial velocity in the model's space, if one was given. An error waits for `build`.
pub(super) type Initial<const D: usize> = Option<Result<VectorField<D>>>;

impl<const D: usize> Settings<D> {
    pub(super) fn new(spaces: &FlowSpaces<D>) -> Self {
        Self {
            spaces: spaces.clone(),
            viscosity: None,
            density: 1.0,
            alpha: 0.0,
            viscous_form: Viscous::default(),
            grad_div: 0.0,
            backflow: 0.0,
            conditions: Vec::new(),
            solver: Arc::new(Backend::Auto),
            tolerance: 1e-10,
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

/// The methods of a builder that has the fields `settings` and `initial`.
macro_rules! shared_setters {
    () => {
        /// The kinematic viscosity `ν`. Zero is allowed in unsteady flow.
        pub fn viscosity(mut self, viscosity: f64) -> Self {
            self.settings.viscosity = Some(viscosity);
            self
        }

        /// The density `ρ` and the dynamic viscosity `μ`, which give `ν = μ / ρ`.
        pub fn fluid(mut self, density: f64, dynamic_viscosity: f64) -> Self {
            self.settings.density = density;
            self.viscosity(dynamic_viscosity / density)
        }

        /// The weak form of the viscous term. Each boundary condition means the same under both.
        pub fn viscous_form(mut self, form: $crate::flow::Viscous) -> Self {
            self.settings.viscous_form = form;
            self
        }

        /// Adds `weight · (div u, div v)`, which the rotational form needs at small `ν`.
        pub fn grad_div(mut self, weight: f64) -> Self {
            self.settings.grad_div = weight;
            self
        }

        /// `u = 0` on a boundary.
        ///
        /// Every boundary facet needs a condition. A later one replaces an earlier one on the same
        /// facet. At a node where two meet, no-slip wins, then the later velocity, then slip.
        ///
        /// On interior facets it is a thin wall, across which the pressure may jump.
        pub fn no_slip(self, boundary: impl Into<Boundary>) -> Self {
            self.condition(boundary, Condition::NoSlip)
        }

        /// `u = velocity(t, x)` on a boundary: an inflow, or a moving wall.
        ///
        /// In a closed domain its net flux must be zero. What interpolation adds to that is removed.
        pub fn velocity<R: Into<Vector<D>>>(
            self,
            boundary: impl Into<Boundary>,
            velocity: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
        ) -> Self {
            self.condition(
                boundary,
                Condition::Velocity(Arc::new(move |t, x| velocity(t, x).into())),
            )
        }

        /// `u·n = 0` and no tangential stress on a boundary, which may be slanted or curved.
        ///
        /// A curved one needs curved cells to be accurate. Interior facets are refused.
        pub fn slip(self, boundary: impl Into<Boundary>) -> Self {
            self.condition(boundary, Condition::Slip)
        }

        /// Velocity and pressure repeat from one boundary to its translate, which faces the other way.
        pub fn periodic(self, from: impl Into<Boundary>, to: impl Into<Boundary>) -> Self {
            self.condition(from, Condition::Periodic(to.into()))
        }

        /// The do-nothing condition `ν ∂u/∂n - p n = 0`.
        pub fn outflow(self, boundary: impl Into<Boundary>) -> Self {
            self.condition(boundary, Condition::Outflow(None))
        }

        /// `ν ∂u/∂n - p n = -pressure(t, x) n`, with the pressure over `ρ`.
        pub fn pressure(
            self,
            boundary: impl Into<Boundary>,
            pressure: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static,
        ) -> Self {
            self.condition(boundary, Condition::Outflow(Some(Arc::new(pressure))))
        }

        /// `(2ν D(u) - p I) n = traction(t, x)`: the Cauchy traction over `ρ`.
        ///
        /// On interior facets it is a force on that sheet, by which the stress jumps.
        pub fn traction<R: Into<Vector<D>>>(
            self,
            boundary: impl Into<Boundary>,
            traction: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
        ) -> Self {
            self.condition(
                boundary,
                Condition::Traction(Arc::new(move |t, x| traction(t, x).into())),
            )
        }

        /// Adds `-(weight / 2) ∮ min(u·n, 0) u·v` on outflow, pressure and traction boundaries.
        ///
        /// A weight of 1 takes out the energy that fluid brings in there.
        pub fn backflow_stabilisation(mut self, weight: f64) -> Self {
            self.settings.backflow = weight;
            self
        }

        /// The velocity at `t = 0`, by default zero; under a filter, the filtered one.
        ///
        /// It is interpolated, and then projected in L2 onto the divergence-free functions that
        /// meet the boundary conditions.
        pub fn initial_velocity<R: Into<Vector<D>>>(
            mut self,
            velocity: impl Fn(Vector<D>) -> R,
        ) -> Self {
            self.initial = Some(self.settings.spaces.velocity().interpolate(velocity));
            self
        }

        /// As [`initial_velocity`](Self::initial_velocity), from a field on this or another mesh.
        pub fn initial_field(mut self, velocity: &VectorField<D>) -> Self {
            self.initial = Some(velocity.interpolate_into(self.settings.spaces.velocity()));
            self
        }

        /// The backend of all linear systems. By default the library chooses.
        pub fn solver(mut self, solver: impl LinearSolver + 'static) -> Self {
            self.settings.solver = Arc::new(solver);
            self
        }

        /// The relative residual to which each step or steady flow is solved: by default `1e-10`.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.settings.tolerance = tolerance;
            self
        }

        fn condition(mut self, boundary: impl Into<Boundary>, condition: Condition<D>) -> Self {
            self.settings.conditions.push((boundary.into(), condition));
            self
        }
    };
}
pub(super) use shared_setters;
