use super::model::{Forcing, LansAlpha, Model};
use super::noise_term::{Intensity, NoiseTerm};
use crate::error::{Error, Result, require_positive};
use crate::flow::boundary::Condition;
use crate::flow::equations::{Equations, Solution, Start};
use crate::flow::settings::{Initial, Settings, shared_setters};
use crate::flow::{Convection, FlowSpaces};
use crate::form::bilinear_flux;
use crate::linalg::{Block, LinearSolver};
use crate::mesh::Boundary;
use crate::noise::Noise;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{Field, Jet, VectorField};
use std::sync::Arc;

/// Collects the data of a [`LansAlpha`] model. It needs a viscosity, boundary conditions and a step.
#[must_use]
pub struct LansAlphaBuilder<const D: usize> {
    settings: Settings<D>,
    initial: Initial<D>,
    forcing: Option<Forcing>,
    noise: Option<(Box<dyn Noise<D>>, Box<dyn Intensity<D>>)>,
    remove_noise_gradient: bool,
    time_step: Option<f64>,
}

impl<const D: usize> LansAlpha<D> {
    /// Starts a model on these spaces, with `α = 0`, no forcing and no noise.
    pub fn builder(spaces: &FlowSpaces<D>) -> LansAlphaBuilder<D> {
        LansAlphaBuilder {
            settings: Settings::new(spaces),
            initial: None,
            forcing: None,
            noise: None,
            remove_noise_gradient: false,
            time_step: None,
        }
    }
}

impl<const D: usize> LansAlphaBuilder<D> {
    shared_setters!();

    /// The filter length `α`. Zero gives stochastic Navier-Stokes.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.settings.alpha = alpha;
        self
    }

    /// The body force `f(t, x, U)`, taken at the start of each step.
    pub fn forcing<R: Into<Vector<D>>>(
        mut self,
        force: impl Fn(f64, Vector<D>, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        let space = self.settings.spaces.velocity().clone();
        self.forcing = Some(Box::new(move |t, factor, velocity: &Block, load| {
            let force = &force;
            let form = bilinear_flux(
                &space,
                &space,
                #[inline(always)]
                move |u, at| Jet::from_value(force(t, at.x, u.value).into()),
            );
            form.degree(2 * space.degree() + 1)
                .apply_add(factor, velocity, load)
        }));
        self
    }

    /// The Itô term: a Wiener process, and `g(t, x, U) ΔW` as `intensity(t, x, U, ΔW)`.
    ///
    /// It is integrated exactly where it is linear in `U`.
    pub fn noise<R: Into<Vector<D>>>(
        mut self,
        noise: impl Noise<D>,
        intensity: impl Fn(f64, Vector<D>, Vector<D>, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        self.noise = Some((
            Box::new(noise),
            Box::new(
                #[inline(always)]
                move |t, x, u, dw| intensity(t, x, u, dw).into(),
            ),
        ));
        self
    }

    /// Takes the gradient part `∇ξ` out of `g ΔW` before each step, and adds `ξ / k` to the pressure.
    ///
    /// `ξ` has the order of the velocity, so it holds what the pressure space cannot, which would
    /// otherwise pollute the velocity (arXiv:2005.03148). It costs one Poisson solve in each step.
    pub fn remove_noise_gradient(mut self, remove: bool) -> Self {
        self.remove_noise_gradient = remove;
        self
    }

    /// The size `k` of a step, unless the run is given another.
    pub fn time_step(mut self, step: f64) -> Self {
        self.time_step = Some(step);
        self
    }

    /// The model, with its initial state and its factors, if its data is complete and in range.
    #[inline(never)]
    pub fn build(self) -> Result<LansAlpha<D>> {
        let time_step = require_positive(
            "time step",
            self.time_step
                .ok_or_else(|| Error::parameter("time step", "none was given; call `time_step`"))?,
        )?;
        let equations = Equations::new(self.settings, Convection::Rotational)?;
        let initial = self
            .initial
            .unwrap_or_else(|| Ok(Field::zero(equations.spaces().velocity())))?;
        let noise = self
            .noise
            .map(|(noise, intensity)| {
                NoiseTerm::new(&equations, &*noise, intensity, self.remove_noise_gradient)
            })
            .transpose()?;
        let initial = initial_state(&equations, &initial, self.forcing.as_ref(), time_step)?;
        equations.prepare_stage(time_step)?;
        Ok(LansAlpha(Arc::new(Model {
            equations,
            initial,
            forcing: self.forcing,
            noise,
            time_step,
        })))
    }
}

/// The state at `t = 0`, with the pressure that the equations give it without noise.
fn initial_state<const D: usize>(
    equations: &Equations<D>,
    velocity: &VectorField<D>,
    forcing: Option<&Forcing>,
    step: f64,
) -> Result<Solution> {
    let mut start = Start::new(equations);
    let mut state = start.state(velocity.coefficients())?;
    let mut solve = || {
        let mut forces = Block::zeros(state.unfiltered.rows(), 1);
        if let Some(forcing) = forcing {
            forcing(0.0, 1.0, state.velocity(), &mut forces)?;
        }
        equations.boundaries.add_load(0.0, 1.0, &mut forces)?;
        start.rate_and_pressure(&state, forces, step)
    };
    match solve() {
        Ok([_, pressure]) => state.pressure = pressure,
        // Such data gives no pressure. It is for the step that needs the data to say so.
        Err(Error::NonFinite { .. }) => {}
        Err(error) => return Err(error),
    }
    Ok(state)
}

opaque_debug!([const D: usize] LansAlphaBuilder<D>);
