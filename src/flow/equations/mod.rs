//! The discrete equations that all models share, and their solution.
//!
//! With the constant operator `A`, the other terms `N` and the unfiltered velocity `V`:
//! `A V + weight · N + Bᵀ p = load` and `B V = 0`. The filtered velocity `U` solves
//! `(M + α²K) U + Bᵀ p̃ = M V` and `B U = 0`. Each scalar has an equation like the first, without a pressure.

mod accuracy;
mod checkpoint;
mod coupled;
mod filter;
mod kinetic;
mod load;
mod multipliers;
mod newton;
mod null_space;
mod released;
mod report;
mod residual;
mod split;
mod stage;
mod start;
mod steady;
mod stokes;
mod stopping;

pub(super) use checkpoint::{require_optional, with_hint};
pub(super) use load::StageLoad;
pub use report::{SolveMethod, StepReport};
pub(super) use stage::StageProblem;
pub(super) use start::Start;
pub(super) use steady::SteadyProblem;
pub use stokes::Viscous;
pub(super) use stokes::{Coefficients, StokesOperators, pressure_gradient, transposed_traction};

use super::FlowSpaces;
use super::boundary::Boundaries;
use super::layout::{Layout, MOMENTUM, Solution};
use super::recent::Recent;
use super::scalar::{ScalarEquation, ScalarWeights};
use super::settings::Settings;
use super::term::TermList;
use crate::error::{Error, Result};
use crate::form::{BilinearForm, Mass};
use crate::linalg::{Block, SparseMatrix};
use filter::Filter;
use multipliers::Responses;
use std::sync::Arc;

pub(super) struct Equations<const D: usize> {
    pub(super) settings: Settings<D>,
    pub(super) viscosity: f64,
    pub(super) boundaries: Arc<Boundaries<D>>,
    pub(super) stokes: Arc<StokesOperators<D>>,
    pub(super) layout: Layout<D>,
    pub(super) terms: TermList<D>,
    pub(super) scalars: Vec<ScalarEquation<D>>,
    /// Of one component of the velocity.
    mass: SparseMatrix,
    filter: Option<Filter>,
    responses: Recent<Coefficients, Responses>,
}

/// The constant operator `A` of each equation.
#[derive(Clone)]
pub(super) struct Operator {
    pub(super) momentum: Coefficients,
    pub(super) scalars: Vec<ScalarWeights>,
}

/// What a solution must equal.
pub(super) struct Prescribed {
    /// The boundary values of each equation's field.
    pub(super) boundary: Vec<Block>,
    /// The targets of the multipliers.
    pub(super) targets: Block,
}

impl<const D: usize> Equations<D> {
    pub(super) fn new(settings: Settings<D>) -> Result<Self> {
        let viscosity = settings.checked_viscosity()?;
        let own_terms = settings.own_terms()?;
        let conditions = settings.conditions_with_sheets(&own_terms)?;
        let boundaries = Boundaries::new(&settings.spaces, &conditions, &settings.warnings)?;
        let boundaries = Arc::new(boundaries);
        let space = settings.spaces.velocity();
        let filter = Filter::new(space, settings.alpha, &settings.deconvolution)?;

        let mut scalars: Vec<ScalarEquation<D>> = Vec::new();
        for scalar in &settings.scalars {
            let scalar = ScalarEquation::new(scalar, &boundaries)?;
            if scalars.iter().any(|other| other.name == scalar.name) {
                let problem = format!("two are called {:?}; give each its own name", scalar.name);
                return Err(Error::parameter("scalar", problem));
            }
            scalars.push(scalar);
        }
        let named_spaces = scalars.iter().map(ScalarEquation::nodes);
        let filtered = filter.as_ref().map_or(0, Filter::field_count);
        let mut layout = Layout::new(&boundaries.spaces, filtered, named_spaces.collect());

        let all_terms = settings.all_terms(own_terms, &boundaries, &scalars)?;
        let terms = TermList::new(all_terms, &layout, &boundaries)?;
        layout.multipliers = terms.multipliers.len();
        for (index, scalar) in scalars.iter_mut().enumerate() {
            scalar.constant_terms = terms.constant_matrix(index + 1)?;
        }
        let mut stokes = StokesOperators::new(boundaries.clone(), settings.solver.clone());
        stokes.constant_terms = terms.constant_matrix(MOMENTUM)?;
        Ok(Self {
            viscosity,
            stokes: Arc::new(stokes),
            layout,
            terms,
            scalars,
            mass: Mass.on(&space.with_value::<f64>()).matrix()?,
            filter,
            responses: Recent::new(space.dof_count()),
            boundaries,
            settings,
        })
    }

    pub(super) fn spaces(&self) -> &FlowSpaces<D> {
        &self.boundaries.spaces
    }

    /// The scalar of an equation; `None` for the momentum equation.
    pub(super) fn scalar(&self, equation: usize) -> Option<&ScalarEquation<D>> {
        self.scalars.get(equation.checked_sub(1)?)
    }

    /// The viscosity, or a scalar's diffusivity.
    pub(super) fn diffusivity(&self, equation: usize) -> f64 {
        self.scalar(equation)
            .map_or(self.viscosity, |scalar| scalar.diffusivity)
    }

    /// `M` times values of an equation's field.
    pub(super) fn mass_times(&self, equation: usize, values: &Block) -> Result<Block> {
        match self.scalar(equation) {
            Some(scalar) => scalar.mass.apply(values),
            None => self.mass.apply_to_components(D, values),
        }
    }

    /// `(V, partner) / 2` in each column, for one of the velocities.
    pub(super) fn energies(&self, partner: usize, solution: &Solution) -> Result<Vec<f64>> {
        let products = self
            .mass_times(MOMENTUM, &solution.fields[0])?
            .dots(&solution.fields[partner])?;
        Ok(products.into_iter().map(|product| 0.5 * product).collect())
    }

    /// `mass · M + weight · (diffusion, grad-div and the constant terms)`.
    pub(super) fn operator(&self, mass: f64, weight: f64) -> Operator {
        let scalar_weights = |scalar: &ScalarEquation<D>| ScalarWeights {
            mass,
            diffusion: weight * scalar.diffusivity,
            constant: weight,
        };
        Operator {
            momentum: Coefficients {
                mass,
                diffusion: weight * self.viscosity,
                grad_div: weight * self.settings.grad_div,
                constant: weight,
                form: Some(self.settings.viscous_form),
            },
            scalars: self.scalars.iter().map(scalar_weights).collect(),
        }
    }

    /// The boundary values of an equation's field.
    pub(super) fn boundary_values(&self, equation: usize, time: f64) -> Result<Block> {
        match self.scalar(equation) {
            Some(scalar) => scalar.constraints.boundary_values(time),
            None => self.boundaries.values(time),
        }
    }

    /// The targets of the multipliers.
    pub(super) fn targets(&self, time: f64) -> Result<Block> {
        let mut targets = Vec::new();
        for multiplier in &self.terms.multipliers {
            let target = (multiplier.target)(time);
            if !target.is_finite() {
                let name = &multiplier.name;
                return Err(Error::non_finite(format!(
                    "the target of {name:?} at t = {time}"
                )));
            }
            targets.push(target);
        }
        Ok(Block::from_slice(&targets))
    }

    /// All that is prescribed. `take` turns a function of time into the value that is wanted.
    pub(super) fn prescribed(
        &self,
        take: impl Fn(&dyn Fn(f64) -> Result<Block>) -> Result<Block>,
    ) -> Result<Prescribed> {
        let values = |equation| take(&|time| self.boundary_values(equation, time));
        Ok(Prescribed {
            boundary: self.layout.equations().map(values).collect::<Result<_>>()?,
            targets: take(&|time| self.targets(time))?,
        })
    }

    /// A load of an equation, tested against its free functions.
    fn restrict(&self, equation: usize, load: &Block) -> Result<Block> {
        match self.scalar(equation) {
            Some(scalar) => scalar.constraints.restrict(load),
            None => self.boundaries.velocity.restrict(load),
        }
    }

    /// Loads on all nodes, whose restriction is `free`.
    fn spread(&self, equation: usize, free: &Block) -> Result<Block> {
        match self.scalar(equation) {
            Some(scalar) => scalar.spread(free),
            None => self.boundaries.spread(free),
        }
    }
}
