//! The space, the conditions and the constant matrices of a scalar.

use super::Scalar;
use super::definition::ScalarCondition;
use crate::error::{Error, Result, require_non_negative};
use crate::flow::boundary::{Boundaries, Condition};
use crate::flow::layout::ScalarNodes;
use crate::flow::recent::Recent;
use crate::flow::term::{Role, Support};
use crate::flow::{Input, Term};
use crate::form::{BilinearForm, Convective, Mass, Stiffness};
use crate::io::Fingerprint;
use crate::linalg::{Block, SparseMatrix};
use crate::mesh::Boundary;
use crate::space::{Constraints, Field, Jet, LinearProblem, ScalarSpace, Space};
use std::collections::{BTreeMap, BTreeSet};

/// The matrix `mass · M + diffusion · K + constant · (the constant terms)`.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::flow) struct ScalarWeights {
    pub(in crate::flow) mass: f64,
    pub(in crate::flow) diffusion: f64,
    pub(in crate::flow) constant: f64,
}

pub(in crate::flow) struct ScalarEquation<const D: usize> {
    pub(in crate::flow) name: String,
    pub(in crate::flow) diffusivity: f64,
    pub(in crate::flow) constraints: Constraints<D>,
    /// The interior facets that it does not pass, ascending.
    pub(in crate::flow) walls: Vec<usize>,
    /// The facets with a given value, ascending.
    pub(in crate::flow) value_facets: Vec<usize>,
    /// Each condition with such a value: its number among the constraints, its boundary, and its facets.
    pub(in crate::flow) value_conditions: Vec<(usize, Boundary, Vec<usize>)>,

    pub(in crate::flow) initial: Block,
    pub(in crate::flow) is_initial_given: bool,
    pub(in crate::flow) mass: SparseMatrix,
    pub(in crate::flow) stiffness: SparseMatrix,
    pub(in crate::flow) constant_terms: Option<SparseMatrix>,
    pub(in crate::flow) problems: Recent<ScalarWeights, LinearProblem<D>>,
    /// The loads of the given fluxes.
    pub(in crate::flow) influxes: Vec<Term<D, f64>>,
    /// The number of periodic copies of each free unknown.
    multiplicities: Block,
}

impl<const D: usize> ScalarEquation<D> {
    pub(in crate::flow) fn new(scalar: &Scalar<D>, boundaries: &Boundaries<D>) -> Result<Self> {
        let name = &scalar.name;
        let diffusivity = scalar.diffusivity.ok_or_else(|| {
            let problem = format!("the scalar {name:?} has none; call `diffusivity`");
            Error::parameter("diffusivity", problem)
        })?;
        let mesh = boundaries.spaces.mesh();
        let space = match scalar.order {
            Some(order) => Space::scalar(mesh, order)?,
            None => boundaries.spaces.velocity().with_value(),
        };
        let walls = walls(scalar, boundaries)?;
        let space = space.cut_along(&walls)?;

        let mut owners = BTreeMap::new();
        let mut builder = boundaries.periodic_sides(&space);
        for (index, (boundary, condition)) in scalar.conditions.iter().cloned().enumerate() {
            let facets = mesh.facets(boundary.clone())?;
            owners.extend(facets.into_iter().map(|facet| (facet, index)));
            builder = match condition {
                ScalarCondition::Value(value) => {
                    builder.dirichlet(boundary, move |t, x| value(t, x))
                }
                ScalarCondition::Flux(_) => builder.natural(boundary),
            };
        }
        let periodic = boundaries.facets(|condition| matches!(condition, Condition::Periodic(_)));
        if mesh
            .team()
            .any(periodic.iter().any(|facet| owners.contains_key(facet)))
        {
            let problem = format!(
                "{name:?} has a condition on a side where the flow is periodic, and so is the scalar; leave it out"
            );
            return Err(Error::parameter("scalar", problem));
        }
        let constraints = builder.build()?;

        let mut value_facets = Vec::new();
        let mut value_conditions = Vec::new();
        let mut influxes = Vec::new();
        for (index, (boundary, condition)) in scalar.conditions.iter().cloned().enumerate() {
            let owned = owners.iter().filter(|entry| *entry.1 == index);
            let facets: Vec<usize> = owned.map(|entry| *entry.0).collect();
            match condition {
                ScalarCondition::Value(_) => {
                    value_facets.extend(&facets);
                    value_conditions.push((boundaries.placed.len() + index, boundary, facets));
                }
                ScalarCondition::Flux(influx) => influxes.push(
                    Term::load(move |t, at| Jet::from_value(influx(t, at.x)))
                        .on(Support::Listed(facets))
                        .built_in(&format!("influx of {name}"), Role::Given),
                ),
            }
        }
        value_facets.sort_unstable();

        let initial = match &scalar.initial {
            Some(initial) => {
                initial(&space).map_err(|e| e.blame(&format!("the scalar {name:?}"), 0.0))?
            }
            None => Field::zero(&space),
        };
        let ones = Block::from_fn(space.dof_count(), 1, |_, _| 1.0).shared_as(space.sharing());
        Ok(Self {
            name: name.clone(),
            diffusivity: require_non_negative("diffusivity", diffusivity)?,
            multiplicities: constraints.restrict(&ones)?,
            constraints,
            walls,
            value_facets,
            value_conditions,
            initial: initial.into_coefficients(),
            is_initial_given: scalar.initial.is_some(),
            mass: Mass.on(&space).matrix()?,
            stiffness: Stiffness.on(&space).matrix()?,
            constant_terms: None,
            problems: Recent::new(&space),
            influxes,
        })
    }

    pub(in crate::flow) fn space(&self) -> &ScalarSpace<D> {
        self.constraints.space()
    }

    pub(in crate::flow) fn nodes(&self) -> ScalarNodes<D> {
        ScalarNodes {
            name: self.name.clone(),
            space: self.space().clone(),
            walls: self.walls.clone(),
        }
    }

    /// `(w·∇T, v)`. Only this form leaves a constant alone, so that the zero of a temperature does not matter.
    pub(in crate::flow) fn transport(&self) -> Term<D, f64> {
        Term::carrying(Input::scalar(&self.name), Convective)
            .built_in(&format!("convection of {}", self.name), Role::Transport)
            .with_each(|piece| piece.is_multilinear = true)
    }

    fn terms(&self, weights: ScalarWeights) -> Vec<(f64, &SparseMatrix)> {
        let mut terms = vec![
            (weights.mass, &self.mass),
            (weights.diffusion, &self.stiffness),
        ];
        terms.extend(
            self.constant_terms
                .iter()
                .map(|matrix| (weights.constant, matrix)),
        );
        terms.retain(|term| term.0 != 0.0);
        terms
    }

    pub(in crate::flow) fn matrix(&self, weights: ScalarWeights) -> Result<SparseMatrix> {
        let mut terms = self.terms(weights);
        if terms.is_empty() {
            terms.push((0.0, &self.mass));
        }
        SparseMatrix::sum(&terms)
    }

    /// Adds that matrix times `values` to `sum`.
    pub(in crate::flow) fn add_product(
        &self,
        weights: ScalarWeights,
        values: &Block,
        sum: &mut Block,
    ) -> Result<()> {
        for (weight, matrix) in self.terms(weights) {
            matrix.apply_add(weight, values, sum)?;
        }
        Ok(())
    }

    /// Loads on all nodes, whose restriction to the free unknowns is `free`.
    pub(in crate::flow) fn spread(&self, free: &Block) -> Result<Block> {
        let width = free.width();
        let shared = Block::from_fn(free.rows(), width, |i, j| {
            free[i * width + j] / self.multiplicities[i]
        });
        self.constraints.expand(&shared)
    }

    /// The nearest values that are periodic, and have these boundary values.
    pub(in crate::flow) fn admissible(&self, values: &Block, boundary: &Block) -> Result<Block> {
        let mut admissible = self.spread(&self.constraints.restrict(values)?)?;
        admissible.add_scaled(1.0, boundary)?;
        Ok(admissible)
    }

    /// For each connected part without a given value, the function that is 1 on it.
    pub(in crate::flow) fn floating_parts(&self) -> Vec<Block> {
        let first_nodes = self.constraints.connected_nodes(&self.walls);
        let team = self.space().mesh().team();
        let fixed = (0..first_nodes.len()).filter(|&node| self.constraints.is_fixed(node));
        let fixed = team.union(fixed.map(|node| first_nodes[node]));
        let floating = &team.union(first_nodes.iter().copied()) - &fixed;
        let indicator = |part: usize| {
            Block::from_fn(first_nodes.len(), 1, |node, _| {
                f64::from(first_nodes[node] == part)
            })
            .shared_as(self.space().sharing())
        };
        floating.into_iter().map(indicator).collect()
    }

    /// Stored in checkpoints: what it covers must never change.
    pub(in crate::flow) fn fingerprint(&self) -> Fingerprint {
        let facets: Vec<u64> = self
            .value_facets
            .iter()
            .map(|&facet| facet as u64)
            .collect();
        Fingerprint::new()
            .text(&self.name)
            .space(self.space())
            .numbers(&[self.diffusivity])
            .integers(&facets)
    }

    /// The same in any parts.
    pub(in crate::flow) fn fingerprint_by_cells(&self) -> Fingerprint {
        let facets = self.value_facets.iter().map(|&facet| (facet, 0));
        Fingerprint::new()
            .text(&self.name)
            .element(self.space())
            .numbers(&[self.diffusivity])
            .facets(self.space().mesh(), facets)
    }
}

/// Thin walls at rest. Fluid may cross one with a given velocity, which counts only if the scalar has a flux there.
fn walls<const D: usize>(scalar: &Scalar<D>, boundaries: &Boundaries<D>) -> Result<Vec<usize>> {
    let mut closed = BTreeSet::from_iter(boundaries.facets(|c| matches!(c, Condition::NoSlip)));
    for (boundary, condition) in &scalar.conditions {
        if let ScalarCondition::Flux(_) = condition {
            closed.extend(boundaries.spaces.mesh().facets(boundary.clone())?);
        }
    }
    let walls = boundaries.thin_walls.iter().copied();
    Ok(walls.filter(|facet| closed.contains(facet)).collect())
}
