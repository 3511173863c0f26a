//! The discrete equations that all models share, and their solution.
//!
//! With the constant operator `A`, the other terms `N` and the unfiltered velocity `V`:
//! `A V + weight · N + Bᵀ p = load` and `B V = 0`. The filtered velocity `U` solves
//! `(M + α²K) U + Bᵀ p̃ = M V` and `B U = 0`. Each scalar has an equation like the first, without a pressure.

mod acceleration;
mod accuracy;
mod checkpoint;
mod constant;
mod correction;
mod coupled;
mod filter;
mod fixed_point;
mod kinetic;
mod linearised;
mod load;
mod multipliers;
mod newton;
mod null_space;
mod released;
mod report;
mod residual;
mod rounds;
mod stage;
mod start;
mod steady;
mod stokes;
mod stopping;
mod viscosities;

pub(super) use checkpoint::{require_optional, with_hint};
pub(super) use correction::{PressureCorrection, Splitting};
pub(super) use load::StageLoad;
pub use report::{SolveMethod, StepReport};
pub(super) use stage::{GivenPressure, StageProblem};
pub(super) use start::Start;
pub(super) use steady::SteadyProblem;
pub use stokes::Viscous;
pub(super) use stokes::{Coefficients, StokesOperators, pressure_gradient, transposed_traction};
pub(super) use viscosities::OwnViscosities;

use super::boundary::{Boundaries, Condition};
use super::layout::{Layout, MOMENTUM, Solution};
use super::recent::Recent;
use super::scalar::{ScalarEquation, ScalarWeights};
use super::settings::Settings;
use super::term::TermList;
use super::{FlowSpaces, Treatment};
use crate::error::{Error, Result};
use crate::form::{BilinearForm, HelmholtzOperator, Mass};
use crate::linalg::{Block, SparseMatrix};
use crate::scalar::Vector;
use crate::space::OtherData;
use filter::Filter;
use multipliers::Responses;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A clone shares all that is large, and becomes the equations of a path with its own data.
#[derive(Clone)]
pub(super) struct Equations<const D: usize> {
    pub(super) settings: Settings<D>,
    pub(super) viscosity: f64,
    pub(super) boundaries: Arc<Boundaries<D>>,
    pub(super) stokes: Arc<StokesOperators<D>>,
    pub(super) layout: Layout<D>,
    pub(super) terms: TermList<D>,
    pub(super) scalars: Arc<[ScalarEquation<D>]>,
    pub(super) own_boundary_data: OwnBoundaryData<D>,
    /// Whether the user has added a term to the momentum equation that is not noise.
    has_added_terms: bool,
    /// `None` if steps solve for the velocity and the pressure together.
    pub(super) correction: Option<Arc<PressureCorrection<D>>>,
    mass: Arc<VelocityMass<D>>,
    filter: Option<Arc<Filter>>,
    /// By the operator, and whether its pressure is given.
    responses: Arc<Recent<(Coefficients, bool), Responses>>,
}

enum VelocityMass<const D: usize> {
    /// Of one component.
    Assembled(SparseMatrix),
    MatrixFree(HelmholtzOperator<D>),
}

/// The boundary values that a path has in place of the model's.
#[derive(Clone, Default)]
pub(super) struct OwnBoundaryData<const D: usize> {
    pub(super) velocity: OtherData<D, Vector<D>>,
    /// By equation.
    pub(super) scalars: BTreeMap<usize, OtherData<D, f64>>,
    /// What it adds to a given pressure or traction, by the number of the condition.
    pub(super) added_loads: BTreeMap<usize, Condition<D>>,
}

/// The constant operator `A` of each equation.
#[derive(Clone)]
pub(super) struct Operator {
    pub(super) momentum: Coefficients,
    pub(super) scalars: Vec<ScalarWeights>,
    /// Whether `V` is solved for with a given pressure, and need not be divergence-free.
    pub(super) is_split: bool,
}

/// What a solution must equal.
pub(super) struct Prescribed {
    /// The boundary values of each equation's field: one column for all paths, or one for each.
    pub(super) boundary: Vec<Block>,
    /// The targets of the multipliers.
    pub(super) targets: Block,
}

impl<const D: usize> Equations<D> {
    pub(super) fn new(settings: Settings<D>, has_path_data: bool) -> Result<Self> {
        let viscosity = settings.checked_viscosity()?;
        if settings.treatment() == Treatment::Characteristics {
            settings
                .spaces
                .mesh()
                .require_whole("the method of characteristics")?;
        }
        if !settings.is_split {
            settings.spaces.require_room_if_coupled()?;
        }
        let own_terms = settings.own_terms()?;
        let has_added_terms = own_terms.iter().any(|(equation, parts)| {
            *equation == MOMENTUM && parts.pieces.iter().any(|piece| piece.driver.is_none())
        });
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
        let mut terms = TermList::new(all_terms, &layout, &boundaries)?;
        for (index, scalar) in scalars.iter().enumerate() {
            if settings.scalars[index].has_supg {
                settings.require_no_characteristics()?;
                terms.add_upwinding(
                    (index + 1, &scalar.name, scalar.diffusivity),
                    &layout,
                    &boundaries,
                )?;
            }
        }
        layout.multipliers = terms.multipliers.len();
        for (index, scalar) in scalars.iter_mut().enumerate() {
            scalar.constant_terms = terms.constant_matrix(index + 1)?;
        }
        let mut stokes = StokesOperators::new(boundaries.clone(), settings.solver.clone());
        stokes.constant_terms = terms.constant_matrix(MOMENTUM)?;
        if has_path_data {
            stokes.kept.widen();
        }
        let correction = settings
            .is_split
            .then(|| PressureCorrection::new(&settings, &stokes));
        let correction = correction.transpose()?.map(Arc::new);
        let mass = match &correction {
            Some(correction) if D == 3 => VelocityMass::MatrixFree(correction.mass.clone()),
            _ => VelocityMass::Assembled(Mass.on(&space.with_value::<f64>()).matrix()?),
        };
        Ok(Self {
            viscosity,
            stokes: Arc::new(stokes),
            layout,
            terms,
            scalars: scalars.into(),
            own_boundary_data: OwnBoundaryData::default(),
            has_added_terms,
            correction,
            mass: Arc::new(mass),
            filter: filter.map(Arc::new),
            responses: Arc::new(Recent::new(space)),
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
        match (self.scalar(equation), &*self.mass) {
            (Some(scalar), _) => scalar.mass.apply(values),
            (None, VelocityMass::Assembled(mass)) => mass.apply_to_components(D, values),
            (None, VelocityMass::MatrixFree(mass)) => mass.apply(values),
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
        self.operator_with(self.viscosity, mass, weight)
    }

    /// That of a stage of a time step, with this viscosity.
    fn stage_operator(&self, viscosity: f64, gamma: f64) -> Operator {
        Operator {
            is_split: self.correction.is_some(),
            ..self.operator_with(viscosity, 1.0, gamma)
        }
    }

    /// [`operator`](Self::operator), for another viscosity.
    fn operator_with(&self, viscosity: f64, mass: f64, weight: f64) -> Operator {
        let scalar_weights = |scalar: &ScalarEquation<D>| ScalarWeights {
            mass,
            diffusion: weight * scalar.diffusivity,
            constant: weight,
        };
        Operator {
            momentum: Coefficients {
                mass,
                diffusion: weight * viscosity,
                grad_div: weight * self.settings.grad_div,
                constant: weight,
                form: Some(self.settings.viscous_form),
            },
            scalars: self.scalars.iter().map(scalar_weights).collect(),
            is_split: false,
        }
    }

    /// The boundary values of an equation's field.
    pub(super) fn boundary_values(&self, equation: usize, time: f64) -> Result<Block> {
        let own = &self.own_boundary_data;
        match (self.scalar(equation), own.scalars.get(&equation)) {
            (Some(scalar), Some(own)) => scalar.constraints.boundary_values_with(time, own),
            (Some(scalar), None) => scalar.constraints.boundary_values(time),
            (None, _) => self.boundaries.values(time, &own.velocity),
        }
    }

    /// Whether those are a path's own.
    pub(super) fn has_own_boundary_values(&self, equation: usize) -> bool {
        match equation {
            MOMENTUM => !self.own_boundary_data.velocity.is_empty(),
            _ => self.own_boundary_data.scalars.contains_key(&equation),
        }
    }

    /// The targets of the multipliers.
    pub(super) fn targets(&self, time: f64) -> Result<Block> {
        let mut targets = Vec::new();
        for multiplier in self.terms.multipliers.iter() {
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
