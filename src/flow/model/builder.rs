use super::navier_stokes::DataOfPath;
use super::split::require_backward;
use super::{Model, NavierStokes};
use crate::error::{Error, Result};
use crate::flow::boundary::{Condition, Data};
use crate::flow::equations::Equations;
use crate::flow::saved::NAVIER_STOKES;
use crate::flow::settings::{Settings, shared_setters};
use crate::flow::stochastic::{ModelNoise, NoiseOptions};
use crate::flow::{Convection, FlowSpaces, Term, Treatment};
use crate::linalg::LinearSolver;
use crate::mesh::Boundary;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{Field, VectorField};
use crate::time::{BackwardEuler, Bdf2, CrankNicolson, StepControl, TimeIntegrator};
use std::sync::Arc;

/// All the data of a model, as any preset's builder collects it.
pub(in crate::flow) struct Setup<const D: usize> {
    pub(in crate::flow) settings: Settings<D>,
    /// The initial velocity in the model's space, if one was given. An error waits for `build`.
    pub(in crate::flow) initial: Option<Result<VectorField<D>>>,
    pub(in crate::flow) noise_options: NoiseOptions,
    pub(in crate::flow) path_data: Option<Arc<DataOfPath<D>>>,
    pub(in crate::flow) integrator: Option<Arc<dyn TimeIntegrator>>,
    pub(in crate::flow) control: Option<StepControl>,
    /// The kind of its checkpoints.
    pub(in crate::flow) kind: &'static str,
    /// How many states a run keeps, if its integrator is known to need fewer than usual.
    pub(in crate::flow) depth: Option<usize>,
}

impl<const D: usize> Setup<D> {
    pub(in crate::flow) fn new(spaces: &FlowSpaces<D>) -> Self {
        Self {
            settings: Settings::new(spaces),
            initial: None,
            noise_options: NoiseOptions::default(),
            path_data: None,
            integrator: None,
            control: None,
            kind: NAVIER_STOKES,
            depth: None,
        }
    }

    #[inline(never)]
    pub(in crate::flow) fn build(self) -> Result<NavierStokes<D>> {
        let equations = Equations::new(self.settings, self.path_data.is_some())?;
        let settings = &equations.settings;
        let has_noise = !equations.terms.noise.is_empty();
        let has_characteristics = settings.treatment() == Treatment::Characteristics;
        let integrator = match self.integrator {
            Some(integrator) => integrator,
            None if has_characteristics => Arc::new(BackwardEuler),
            None if has_noise && settings.is_split => Arc::new(BackwardEuler),
            None if has_noise => Arc::new(CrankNicolson),
            None => Arc::new(Bdf2),
        };
        let suits_characteristics = integrator.order() == 1
            && settings.alpha <= 0.0
            && settings.convection == Convection::Convective;
        if has_characteristics && !suits_characteristics {
            return Err(Error::parameter(
                "treatment",
                "characteristics take a first-order integrator, the convective form and no filter; change those, or the treatment",
            ));
        }
        if let Some(control) = self.control {
            control.check()?;
            if has_noise && control.fixed_step().is_none() {
                let problem =
                    "steps that are chosen by their outcome would bias the noise; call `time_step`";
                return Err(Error::parameter("step control", problem));
            }
        }

        let velocity = match self.initial {
            Some(initial) => initial?,
            None => Field::zero(equations.spaces().velocity()),
        };
        let mut initial = vec![Arc::new(velocity.into_coefficients())];
        initial.extend(
            equations
                .scalars
                .iter()
                .map(|scalar| Arc::new(scalar.initial.clone())),
        );
        let noise = ModelNoise::new(&equations, self.noise_options, &integrator)?;
        if settings.is_split {
            require_backward(&integrator)?;
        }
        Ok(NavierStokes(Arc::new(Model {
            noise: noise.map(Arc::new),
            path_data: self.path_data,
            equations,
            initial,
            integrator,
            control: self.control,
            kind: self.kind,
            depth: self.depth,
            start_of_paths: Default::default(),
            reactions: Default::default(),
            node_spacings: Default::default(),
        })))
    }
}

/// Collects the data of a [`NavierStokes`] model. It needs a viscosity and boundary conditions.
#[must_use]
pub struct NavierStokesBuilder<const D: usize>(Setup<D>);

impl<const D: usize> NavierStokes<D> {
    /// Starts a model on these spaces.
    pub fn builder(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
        NavierStokesBuilder(Setup::new(spaces))
    }
}

impl<const D: usize> NavierStokesBuilder<D> {
    shared_setters!();

    /// The body force `f(t, x)` per unit mass.
    pub fn forcing<R: Into<Vector<D>>>(
        mut self,
        force: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        // It is applied once in a step, so one kernel for all closures is worth more than inlining.
        let force: Data<D> = Arc::new(move |t, x| force(t, x).into());
        self.0.settings.forcing = Some(body_force(force));
        self
    }

    /// The weak form of convection.
    pub fn convection(mut self, form: Convection) -> Self {
        self.0.settings.convection = form;
        self.0.settings.is_ns_alpha = false;
        self
    }

    /// The NS-α model: convection is `curl V × U`, where `U` is `V` filtered at the length `alpha`.
    ///
    /// By default a run takes it implicitly, as [`Convection::Momentum`], which is sound in a fast stream.
    /// A steady flow, and any given `treatment`, take [`Convection::Rotational`]. The two differ by the error
    /// of discretisation: for one form throughout, call `convection` after this.
    pub fn ns_alpha(mut self, alpha: f64) -> Self {
        self.0.settings.alpha = alpha;
        self.0.settings.convection = Convection::Rotational;
        self.0.settings.is_ns_alpha = true;
        self
    }

    /// The Leray-α model: convection is `(U·∇)V`, in skew-symmetric form.
    pub fn leray_alpha(mut self, alpha: f64) -> Self {
        self.0.settings.alpha = alpha;
        self.convection(Convection::SkewSymmetric)
    }

    /// How a time step treats convection: by default linearised, or in the rotational and momentum forms implicit.
    pub fn treatment(mut self, treatment: Treatment) -> Self {
        self.0.settings.treatment = Some(treatment);
        self
    }

    /// Steps by pressure correction: the velocity is found with the old pressure, which is then corrected.
    ///
    /// That is many times as fast as the coupled schemes in 3D, above all with [`Treatment::Extrapolated`].
    /// The velocity is of second order at most, and divergence-free only to that order, so it is for steps that
    /// resolve the flow. It takes [`BackwardEuler`], [`Bdf2`] and [`Bdf3`](crate::time::Bdf3), and Itô
    /// forces in the fluid, but no white noise that is Stratonovich, a stress or on facets. Steady flows are solved as before.
    pub fn pressure_correction(mut self) -> Self {
        self.0.settings.is_split = true;
        self
    }

    /// The time integrator: by default [`Bdf2`], in a coupled scheme with noise [`CrankNicolson`], and
    /// [`BackwardEuler`] along characteristics or under pressure correction with noise.
    pub fn integrator(mut self, integrator: impl TimeIntegrator + 'static) -> Self {
        self.0.integrator = Some(Arc::new(integrator));
        self
    }

    /// Equal time steps of this size.
    pub fn time_step(self, step: f64) -> Self {
        self.step_control(StepControl::fixed(step))
    }

    /// Time steps as this control chooses them.
    pub fn step_control(mut self, control: StepControl) -> Self {
        self.0.control = Some(control);
        self
    }

    /// The model, if its data is complete and in range.
    #[inline(never)]
    pub fn build(self) -> Result<NavierStokes<D>> {
        self.0.build()
    }
}

#[inline(never)]
pub(super) fn body_force<const D: usize>(force: Data<D>) -> Term<D> {
    Term::force(move |t, at| force(t, at.x))
}

opaque_debug!([const D: usize] NavierStokesBuilder<D>);
