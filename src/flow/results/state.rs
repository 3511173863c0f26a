use super::{Lag, NoisyStage, PathCopier, StepRecord};
use crate::error::{Error, Result};
use crate::flow::NavierStokes;
use crate::flow::equations::{Equations, Start};
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::flow::term::{BoundTerm, Entry, FlowKind, NoiseKind, Role, Stresses};
use crate::noise::BrownianPath;
use crate::scalar::{Tensor, Vector};
use crate::space::Jet;
use crate::space::{Field, PointGeometry, ScalarField, VectorField};
use std::sync::{Arc, OnceLock};

/// A flow at one time. Its [`velocity`](Self::velocity) gives fluxes, vorticity and the like.
///
/// Under noise the pressure, stresses and forces are rough in time. They are then means over the last
/// step, which under the midpoint rule belong to its middle. A path that has been set since keeps that step's noise as a force.
#[derive(Clone)]
pub struct FlowState<const D: usize> {
    pub(super) model: NavierStokes<D>,
    pub(super) now: Arc<Snapshot>,
    /// `V`, and under a filter `U`.
    velocities: Vec<VectorField<D>>,
    scalars: Vec<ScalarField<D>>,
    pub(in crate::flow) noisy_stage: Option<NoisyStage>,
    pub(super) lag: Option<Lag>,
    pub(super) last_step: Option<StepRecord>,
    /// `now` with its rates and pressure. Where no step has given them they cost a factorisation,
    /// so they wait until they are asked for.
    completed: Arc<OnceLock<Snapshot>>,
    pub(in crate::flow) kind: FlowKind,
    pub(in crate::flow) path: Option<BrownianPath>,
}

impl<const D: usize> FlowState<D> {
    pub(in crate::flow) fn new(model: &NavierStokes<D>, now: Arc<Snapshot>) -> Result<Self> {
        let equations = &model.0.equations;
        let fields = &now.solution.fields;
        let mut velocities = Vec::new();
        for values in &fields[..=equations.layout.velocity()] {
            velocities.push(Field::new(model.spaces().velocity(), values.clone())?);
        }
        let mut scalars = Vec::new();
        for (scalar, values) in equations
            .scalars
            .iter()
            .zip(&fields[equations.layout.carrier() + 1..])
        {
            scalars.push(Field::new(scalar.space(), values.clone())?);
        }
        Ok(Self {
            model: model.clone(),
            now,
            velocities,
            scalars,
            noisy_stage: None,
            lag: None,
            last_step: None,
            completed: Arc::default(),
            kind: FlowKind::Unsteady,
            path: None,
        })
    }

    /// One path of a run's blocks.
    pub(in crate::flow) fn of_path(
        model: &NavierStokes<D>,
        path: usize,
        now: &Arc<Snapshot>,
        noisy_stage: Option<&NoisyStage>,
        lag: Option<&Lag>,
        last_step: Option<&StepRecord>,
    ) -> Result<Self> {
        let mut copier = PathCopier::new(path);
        let is_edited = noisy_stage.is_some_and(|stage| stage.edited.contains(&path));
        let lag = lag.filter(|_| !is_edited);
        Ok(Self {
            noisy_stage: noisy_stage
                .map(|stage| copier.noisy_stage(stage))
                .transpose()?,
            lag: lag.map(|lag| copier.lag(lag)).transpose()?,
            last_step: last_step.map(|record| copier.record(record)).transpose()?,
            ..Self::new(model, copier.snapshot(now)?)?
        })
    }

    pub(in crate::flow) fn equations(&self) -> &Equations<D> {
        &self.model.0.equations
    }

    /// Fields, rates and a pressure that together solve the equations.
    pub(super) fn dynamics(&self) -> Result<&Snapshot> {
        let noisy = self.noisy_stage.as_ref();
        if let Some(noisy) = noisy.filter(|noisy| noisy.edited.is_empty()) {
            return Ok(&noisy.stage);
        }
        if !self.now.rates.is_empty() {
            return Ok(&self.now);
        }
        if let Some(completed) = self.completed.get() {
            return Ok(completed);
        }
        let mut start = Start::at(self.equations(), self.time());
        let forces = noisy.map(|noisy| noisy.noise.forces(self.equations()));
        let forces = forces.transpose()?.unwrap_or_default();
        let completed = start.completed(&self.now.solution, &forces, self.model.0.time_scale())?;
        Ok(self.completed.get_or_init(|| completed))
    }

    /// Its time; zero for a steady flow.
    pub fn time(&self) -> f64 {
        self.now.time
    }

    /// Its Brownian path, if its run was started with any. That gives its index, and its [`draws`](BrownianPath::draws) again.
    pub fn path(&self) -> Option<&BrownianPath> {
        self.path.as_ref()
    }

    /// The kinematic viscosity: the model's, or the path's own.
    pub fn viscosity(&self) -> f64 {
        self.equations().viscosity
    }

    /// The velocity; in an α model, the filtered one `U`.
    pub fn velocity(&self) -> &VectorField<D> {
        &self.velocities[self.equations().layout.velocity()]
    }

    /// `V = U - α² Δ_h U` in an α model; otherwise the velocity.
    pub fn unfiltered_velocity(&self) -> &VectorField<D> {
        &self.velocities[0]
    }

    /// The [`Scalar`](crate::flow::Scalar) of this name.
    pub fn scalar(&self, name: &str) -> Result<&ScalarField<D>> {
        Ok(&self.scalars[self.equations().layout.equation_of(name)? - 1])
    }

    /// The strength `λ` of the term of this name that [holds](crate::flow::Term::holding) a condition.
    pub fn multiplier(&self, name: &str) -> Result<f64> {
        let names: Vec<&String> = self
            .equations()
            .terms
            .multipliers
            .iter()
            .map(|m| &m.name)
            .collect();
        match names.iter().filter(|other| **other == name).count() {
            1 => {}
            count => {
                let problem = format!(
                    "{count} of {names:?} are called {name:?}; give the name of one, as `Term::named` sets it"
                );
                return Err(Error::parameter("multiplier", problem));
            }
        }
        let index = names.iter().take_while(|other| **other != name).count();
        Ok(self.dynamics()?.solution.multipliers[index])
    }

    /// The physical pressure over `ρ`, whatever the form of convection.
    ///
    /// Its mean is zero unless a boundary fixes its level. At the start of a run it costs a solve.
    #[inline(never)]
    pub fn pressure(&self) -> Result<ScalarField<D>> {
        let pressure = self.pressure_of_forces()?;
        let (Some(noise), Some(noisy)) = (&self.model.0.noise, &self.noisy_stage) else {
            return Ok(pressure);
        };
        let velocity = &noisy.stage.solution.fields[MOMENTUM];
        match noise.lie_pressure_defect(self.equations(), &noisy.noise, velocity)? {
            Some(defect) => pressure.plus_scaled(1.0, &Field::new(pressure.space(), defect)?),
            None => Ok(pressure),
        }
    }

    /// The same, with what is not physical taken out at the nodes, so that nothing is on a wall at rest.
    pub(super) fn pressure_of_forces(&self) -> Result<ScalarField<D>> {
        let solved = self.solved_pressure()?;
        let Some(kinetic) = self.kinetic_pressure()? else {
            return Ok(solved);
        };
        let mut physical = solved.plus_scaled(-1.0, &kinetic)?.into_coefficients();
        self.equations()
            .boundaries
            .pressure
            .remove_mean(&mut physical)?;
        Field::new(solved.space(), physical)
    }

    /// The pressure as the weak form has it.
    pub(in crate::flow) fn solved_pressure(&self) -> Result<ScalarField<D>> {
        let mut pressure = self.dynamics()?.solution.pressure.clone();
        if let Some(noisy) = &self.noisy_stage {
            pressure = noisy.noise.with_potential(pressure)?;
        }
        Field::new(self.model.spaces().pressure(), pressure)
    }

    /// What the form of convection puts into that, at the pressure's nodes.
    pub(super) fn kinetic_pressure(&self) -> Result<Option<ScalarField<D>>> {
        self.equations()
            .kinetic_pressure(self.kind, &self.dynamics()?.solution)
    }

    /// The kinetic energy over `ρ`: `(V, U) / 2`, which is `‖u‖² / 2` without a filter.
    ///
    /// Under a wide filter a moving wall adds a boundary term to it, which can even make it negative.
    pub fn energy(&self) -> f64 {
        let equations = self.equations();
        match equations.energies(equations.layout.velocity(), &self.now.solution) {
            Ok(energies) if energies[0].is_finite() => energies[0],
            _ => f64::INFINITY,
        }
    }

    /// The Cauchy stress `ρ (-p I + 2ν D(V))` at a position, with that of any added term, such as an eddy viscosity.
    pub fn stress_at(&self, x: impl Into<Vector<D>>) -> Result<Tensor<D>> {
        self.stress_at_position(x.into())
    }

    #[inline(never)]
    fn stress_at_position(&self, x: Vector<D>) -> Result<Tensor<D>> {
        let equations = self.equations();
        let velocity = Field::new(
            equations.spaces().velocity(),
            self.dynamics()?.solution.fields[0].clone(),
        )?;
        let pressure = self.pressure()?;
        let added = self.added_stresses(MOMENTUM)?;
        let mesh = equations.spaces().mesh();
        let stress_in = |point| {
            let mut stress = velocity.jet_in(point).sym_grad() * (2.0 * equations.viscosity)
                - Tensor::identity() * pressure.value_in(point);
            if let Some(added) = &added {
                stress += added.at(PointGeometry::new(mesh, point, None).at(mesh, point));
            }
            Jet::<D, Vector<D>>::from_grad(stress).to_numbers()
        };
        let stress = Jet::<D, Vector<D>>::from_numbers(&mesh.read_at(x, &stress_in)?).grad;
        if !stress.dot(stress).is_finite() {
            return Err(Error::non_finite(format!("the stress at {:?}", x.0)));
        }
        Ok(stress * equations.settings.density)
    }

    /// Those of the user's terms in an equation, if it has any.
    pub(super) fn added_stresses(&self, equation: usize) -> Result<Option<Stresses<'_, D>>> {
        let dynamics = self.dynamics()?;
        let is_own = |entry: &Entry<D>| entry.equation == equation && entry.piece.role == Role::Own;
        let mut stresses = Stresses::default();
        for term in self
            .equations()
            .terms
            .at(dynamics.time, dynamics.time, is_own)
            .iter()
        {
            stresses.push(term, &dynamics.solution)?;
        }
        for (term, state) in self.noise_terms(equation) {
            if term
                .entry
                .piece
                .driver
                .as_ref()
                .is_some_and(|driver| driver.kind == NoiseKind::Own)
            {
                stresses.push(&term, &state.solution)?;
            }
        }
        Ok(Some(stresses).filter(|stresses| !stresses.is_empty()))
    }

    /// The noise of the last step in an equation, as forces, each with the state that it has read.
    pub(super) fn noise_terms(&self, equation: usize) -> Vec<(BoundTerm<'_, D>, &Snapshot)> {
        match (&self.model.0.noise, &self.noisy_stage) {
            (Some(noise), Some(noisy)) => noise.solved_terms(equation, &noisy.noise, &noisy.stage),
            _ => Vec::new(),
        }
    }
}

impl<const D: usize> std::fmt::Debug for FlowState<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "FlowState(t = {}, {:?})",
            self.time(),
            self.velocity().space()
        )
    }
}
