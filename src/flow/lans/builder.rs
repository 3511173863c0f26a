use super::LansAlpha;
use crate::error::{Error, Result, require_positive};
use crate::flow::boundary::Condition;
use crate::flow::model::Setup;
use crate::flow::saved::LANS_ALPHA;
use crate::flow::settings::shared_setters;
use crate::flow::{Convection, FlowSpaces, Term, Timing, Treatment};
use crate::linalg::LinearSolver;
use crate::mesh::Boundary;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{Jet, VectorField};
use crate::time::{BackwardEuler, Bdf2, CrankNicolson, StepControl};
use std::sync::Arc;

/// How a step of [`LansAlpha`] treats convection and the forcing. All take Itô noise at its start.
///
/// With `Xᶿ = θ Xᵐ + (1 - θ) Xᵐ⁻¹`, the θ schemes have `ν(∇Vᶿ, ∇φ) + (curl Vᶿ × Uᶿ, φ)` and `f(tₘ₋₁ + θk, Uᶿ)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LansScheme {
    /// The published scheme, with `curl Vᵐ⁻¹ × Uᵐ` and `f(tₘ₋₁, Uᵐ⁻¹)`. Its step is linear, but a
    /// stream of speed `|U|` turns into grid noise unless about `k |U|² ≤ 2ν`.
    #[default]
    Lagged,
    /// `θ = 1`: first order, damping, and without such a limit.
    Implicit,
    /// `θ = ½`: without such a limit or any damping, and of second order where there is no noise.
    Midpoint,
    /// [Pressure correction](crate::flow::NavierStokesBuilder::pressure_correction) with BDF2, and extrapolated
    /// convection and forcing: of second order where there is no noise, for CFL numbers up to about 0.1.
    Split,
}

/// Collects the data of a [`LansAlpha`] model. It needs a viscosity, boundary conditions and a step.
#[must_use]
pub struct LansAlphaBuilder<const D: usize>(Setup<D>, LansScheme);

impl<const D: usize> LansAlpha<D> {
    /// Starts a model on these spaces, with `α = 0`, no forcing and no noise.
    pub fn builder(spaces: &FlowSpaces<D>) -> LansAlphaBuilder<D> {
        LansAlphaBuilder(Setup::new(spaces), LansScheme::default())
    }
}

impl<const D: usize> LansAlphaBuilder<D> {
    shared_setters!();

    /// The filter length `α`. Zero gives stochastic Navier-Stokes.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.0.settings.alpha = alpha;
        self
    }

    /// The body force `f(t, x, U)`. The lagged scheme takes it at the start of each step.
    pub fn forcing<R: Into<Vector<D>>>(
        mut self,
        force: impl Fn(f64, Vector<D>, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        let term = Term::implicit(
            #[inline(always)]
            move |t, u, at| Jet::from_value(force(t, at.x, u.value).into()),
        );
        self.0.settings.forcing = Some(term);
        self
    }

    /// The scheme: by default the lagged one.
    pub fn scheme(mut self, scheme: LansScheme) -> Self {
        self.1 = scheme;
        self
    }

    /// The size `k` of a step, unless the run is given another.
    pub fn time_step(mut self, step: f64) -> Self {
        self.0.control = Some(StepControl::fixed(step));
        self
    }

    /// The model, with its initial state and its factors, if its data is complete and in range.
    #[inline(never)]
    pub fn build(self) -> Result<LansAlpha<D>> {
        let Self(mut setup, scheme) = self;
        let missing = || Error::parameter("time step", "none was given; call `time_step`");
        let step = setup
            .control
            .and_then(|control| control.fixed_step())
            .ok_or_else(missing)?;
        let step = require_positive("time step", step)?;
        let is_lagged = scheme == LansScheme::Lagged;
        setup.kind = LANS_ALPHA;
        setup.settings.convection = Convection::Rotational;
        setup.settings.is_lagged = is_lagged;
        let is_split = scheme == LansScheme::Split;
        setup.settings.is_split = is_split;
        setup.settings.treatment = is_split.then_some(Treatment::Extrapolated);
        setup.settings.forcing = setup.settings.forcing.map(|term| {
            let term = term.timing(if is_lagged || is_split {
                Timing::Explicit
            } else {
                Timing::Implicit
            });
            term.with_degree(|[_, _, test]| 2 * test + 1)
                .with_each(move |piece| {
                    piece.sign = -1.0;
                    piece.lags_time = is_lagged;
                })
        });
        let gamma = if scheme == LansScheme::Midpoint {
            setup.integrator = Some(Arc::new(CrankNicolson));
            0.5 * step
        } else if is_split {
            setup.integrator = Some(Arc::new(Bdf2));
            step
        } else {
            setup.integrator = Some(Arc::new(BackwardEuler));
            setup.depth = Some(1);
            step
        };

        let model = setup.build()?;
        model.start_of_paths()?;
        model.0.equations.prepare_stage(gamma)?;
        Ok(LansAlpha(model))
    }
}

opaque_debug!([const D: usize] LansAlphaBuilder<D>);
