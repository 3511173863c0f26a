use super::model::{Model, NavierStokes};
use crate::error::{Error, Result};
use crate::flow::boundary::{Condition, Data};
use crate::flow::equations::Equations;
use crate::flow::settings::{Initial, Settings, shared_setters};
use crate::flow::{Convection, FlowSpaces};
use crate::linalg::LinearSolver;
use crate::mesh::Boundary;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{Field, VectorField};
use crate::time::{BackwardEuler, Bdf2, StepControl, TimeIntegrator};
use std::sync::Arc;

/// How a time step treats convection. Each keeps the order of the integrator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Treatment {
    /// At the new time: a nonlinear problem in each step.
    Implicit,
    /// With one velocity extrapolated: a linear problem, stable for large steps.
    #[default]
    Linearised,
    /// Wholly extrapolated: one solve in each step, stable for CFL numbers up to about 0.35.
    Extrapolated,
    /// Along characteristics: `(uⁿ⁺¹ - uⁿ∘X) / k` with `X(x) = x - k uⁿ(x)`. One solve in each
    /// step of any size, for first-order integrators only. The initial velocity is not projected.
    Characteristics,
}

/// Collects the data of a [`NavierStokes`] model. It needs a viscosity and boundary conditions.
#[must_use]
pub struct NavierStokesBuilder<const D: usize> {
    settings: Settings<D>,
    initial: Initial<D>,
    convection: Convection,
    treatment: Treatment,
    forcing: Option<Data<D>>,
    integrator: Option<Arc<dyn TimeIntegrator>>,
    control: Option<StepControl>,
}

impl<const D: usize> NavierStokes<D> {
    /// Starts a model on these spaces.
    pub fn builder(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
        NavierStokesBuilder {
            settings: Settings::new(spaces),
            initial: None,
            convection: Convection::default(),
            treatment: Treatment::default(),
            forcing: None,
            integrator: None,
            control: None,
        }
    }
}

impl<const D: usize> NavierStokesBuilder<D> {
    shared_setters!();

    /// The body force `f(t, x)` per unit mass.
    pub fn forcing<R: Into<Vector<D>>>(
        mut self,
        force: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        self.forcing = Some(Arc::new(move |t, x| force(t, x).into()));
        self
    }

    /// The weak form of convection.
    pub fn convection(mut self, form: Convection) -> Self {
        self.convection = form;
        self
    }

    /// The NS-α model: convection is `curl V × U`, where `U` is `V` filtered at the length `alpha`.
    pub fn ns_alpha(mut self, alpha: f64) -> Self {
        self.settings.alpha = alpha;
        self.convection(Convection::Rotational)
    }

    /// The Leray-α model: convection is `(U·∇)V`, in skew-symmetric form.
    pub fn leray_alpha(mut self, alpha: f64) -> Self {
        self.settings.alpha = alpha;
        self.convection(Convection::SkewSymmetric)
    }

    /// How a time step treats convection.
    pub fn treatment(mut self, treatment: Treatment) -> Self {
        self.treatment = treatment;
        self
    }

    /// The time integrator: by default [`Bdf2`], or [`BackwardEuler`] along characteristics.
    pub fn integrator(mut self, integrator: impl TimeIntegrator + 'static) -> Self {
        self.integrator = Some(Arc::new(integrator));
        self
    }

    /// Equal time steps of this size.
    pub fn time_step(self, step: f64) -> Self {
        self.step_control(StepControl::fixed(step))
    }

    /// Time steps as this control chooses them.
    pub fn step_control(mut self, control: StepControl) -> Self {
        self.control = Some(control);
        self
    }

    /// The model, if its data is complete and in range.
    #[inline(never)]
    pub fn build(self) -> Result<NavierStokes<D>> {
        let characteristics = self.treatment == Treatment::Characteristics;
        let integrator = self.integrator.unwrap_or_else(|| {
            if characteristics {
                Arc::new(BackwardEuler)
            } else {
                Arc::new(Bdf2)
            }
        });
        if characteristics
            && (integrator.order() != 1
                || self.settings.alpha > 0.0
                || self.convection != Convection::Convective)
        {
            return Err(Error::parameter(
                "treatment",
                "characteristics take a first-order integrator, the convective form and no filter; change those, or the treatment",
            ));
        }
        self.control.iter().try_for_each(StepControl::check)?;
        let equations = Equations::new(self.settings, self.convection)?;
        let initial = self
            .initial
            .unwrap_or_else(|| Ok(Field::zero(equations.spaces().velocity())))?;
        let (treatment, forcing, control) = (self.treatment, self.forcing, self.control);
        Ok(NavierStokes(Arc::new(Model {
            equations,
            initial,
            treatment,
            forcing,
            integrator,
            control,
            forces: Default::default(),
            node_spacings: Default::default(),
        })))
    }
}

opaque_debug!([const D: usize] NavierStokesBuilder<D>);
