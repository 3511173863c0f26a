//! What passes through a boundary, from the residual of an equation.
//!
//! Tested with a function that is 1 at the boundary's nodes, the residual is the integral of the
//! traction or of a scalar's flux, to twice the order of surface gradients. At a node that it shares
//! with another boundary, each gets what passes its own facets. The little that is left of the residual
//! there goes to the one that holds the field more firmly. So the parts sum to the whole.

use super::Lag;
use super::force::MomentumForms;
use crate::error::{Error, Result};
use crate::flow::boundary::Condition;
use crate::flow::equations::Equations;
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::flow::term::{BoundTerms, Entry, Operands, Region, Role, Support, Template};
use crate::linalg::Block;
use crate::mesh::{Boundary, Side};
use crate::space::ScalarSpace;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Those made so far, by equation and boundary: a run asks for the same force at every step.
#[derive(Default)]
pub(in crate::flow) struct KeptReactions<const D: usize>(Mutex<Vec<(Key, Arc<Reaction<D>>)>>);

type Key = (usize, Boundary);

/// The part of the mesh from which the reaction on one boundary is read.
pub(super) struct Reaction<const D: usize> {
    /// The boundary's nodes, and its share of the residual at each.
    pub(super) shares: BTreeMap<usize, f64>,
    pub(super) cells: Vec<usize>,
    pub(super) own: Vec<Side>,
    /// The sides of other boundaries that have any of those nodes.
    pub(super) adjoining: Vec<Side>,
    /// The number of each entry of the term list that counts, and its form there.
    terms: Vec<(usize, Template<D>)>,
    pub(super) momentum: Option<MomentumForms<D>>,
}

/// How much of a field a condition holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Firmness {
    Periodic,
    Nothing,
    Normal,
    All,
}

/// A side through which something may pass.
struct Bearing {
    side: Side,
    is_chosen: bool,
    firmness: Firmness,
}

impl<const D: usize> KeptReactions<D> {
    pub(super) fn get(
        &self,
        equations: &Equations<D>,
        equation: usize,
        boundary: Boundary,
    ) -> Result<Arc<Reaction<D>>> {
        let key = (equation, boundary);
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, reaction)) = kept.iter().find(|entry| entry.0 == key) {
            return Ok(reaction.clone());
        }
        let reaction = Arc::new(Reaction::new(equations, equation, key.1.clone())?);
        kept.push((key, reaction.clone()));
        Ok(reaction)
    }
}

impl<const D: usize> Reaction<D> {
    fn new(equations: &Equations<D>, equation: usize, boundary: Boundary) -> Result<Self> {
        let space = equations.layout.nodes(equations.layout.own_field(equation));
        let mesh = space.mesh();
        let chosen = mesh.facets(boundary)?;
        let firmness = firmness_of_facets(equations, equation);
        if !chosen.is_empty() && !chosen.iter().any(|facet| firmness.contains_key(facet)) {
            return Err(match equation {
                MOMENTUM => Error::parameter(
                    "boundary of a force",
                    "its facets lie in the fluid and have no condition, so they bear no force; make them a wall, or integrate the stress over them",
                ),
                _ => Error::parameter(
                    "boundary of a scalar's flux",
                    "its facets lie in the fluid and have no condition, so nothing leaves through them; integrate the scalar's gradient over them",
                ),
            });
        }

        // Periodic sides bear nothing, unless one is chosen without its partner.
        let is_chosen = |facet: usize| chosen.binary_search(&facet).is_ok();
        let partners = &equations.boundaries.velocity;
        let is_seamless = chosen
            .iter()
            .filter_map(|&f| partners.periodic_partner(f))
            .all(is_chosen);
        let mut bearings = Vec::new();
        for (facet, firmness) in firmness {
            if firmness != Firmness::Periodic || !is_seamless {
                bearings.extend(mesh.sides(facet).map(|side| Bearing {
                    side,
                    is_chosen: is_chosen(facet),
                    firmness,
                }));
            }
        }
        let shares = shares(space, &bearings, |node| match equations.scalar(equation) {
            _ if !is_seamless => node,
            Some(scalar) => scalar.constraints.leader(node),
            None => partners.leader(node),
        });

        let is_reached =
            |&side: &Side| space.side_nodes(side).any(|(n, _)| shares.contains_key(&n));
        let [own, adjoining] = [true, false].map(|is_chosen| {
            let matching = bearings
                .iter()
                .filter(|bearing| bearing.is_chosen == is_chosen);
            matching
                .map(|bearing| bearing.side)
                .filter(is_reached)
                .collect::<Vec<_>>()
        });
        let has_share = |&cell: &usize| {
            space
                .cell_nodes(cell)
                .iter()
                .any(|n| shares.contains_key(n))
        };
        let cells: Vec<_> = (0..mesh.cell_count()).filter(has_share).collect();
        let outer = mesh
            .facets(Boundary::All)?
            .into_iter()
            .map(|facet| mesh.side(facet));
        let outer: Vec<Side> = outer.filter(is_reached).collect();

        let mut terms = Vec::new();
        for (index, entry) in equations.terms.entries.iter().enumerate() {
            if let Some(region) =
                region_near(entry, &cells, &outer).filter(|_| entry.equation == equation)
            {
                terms.push((index, entry.on_region(&region)?));
            }
        }
        let mut reaction = Self {
            shares,
            cells,
            own,
            adjoining,
            terms,
            momentum: None,
        };
        reaction.momentum =
            (equation == MOMENTUM).then(|| MomentumForms::new(equations, &reaction));
        Ok(reaction)
    }

    /// Adds the terms of the list that pass `test` to the residual.
    pub(super) fn add_terms(
        &self,
        equations: &Equations<D>,
        (state, lag): (&Snapshot, Option<&Lag>),
        test: impl Fn(&Entry<D>) -> bool,
        residual: &mut Block,
    ) -> Result<()> {
        let mut terms = BoundTerms::default();
        for (index, template) in &self.terms {
            let entry = &equations.terms.entries[*index];
            if test(entry) {
                let step_start = lag.map_or(state.time, |lag| lag.step_start);
                terms.push(entry, entry.time_read(state.time, step_start), template);
            }
        }
        let operands = Operands {
            unknown: &state.solution,
            guess: lag.map(|lag| &lag.guess.solution),
        };
        for term in terms.with_rates(&state.rates).iter() {
            term.add(1.0, operands, residual)?;
        }
        Ok(())
    }

    /// What passes at each node, of a field with `C` components. `own` and `adjoining` hold what passes
    /// those sides by the field's gradient, and are needed only where there are adjoining ones.
    pub(super) fn at_nodes<const C: usize>(
        &self,
        residual: &Block,
        [own, adjoining]: [Option<Block>; 2],
    ) -> Vec<(usize, [f64; C])> {
        let entry =
            |block: &Option<Block>, row: usize| block.as_ref().map_or(0.0, |block| block[row]);
        let at_node = |(&node, &share): (&usize, &f64)| {
            let component = |c: usize| {
                let row = node * C + c;
                share * (residual[row] - entry(&adjoining, row)) + (1.0 - share) * entry(&own, row)
            };
            (node, std::array::from_fn(component))
        };
        self.shares.iter().map(at_node).collect()
    }
}

/// Where a term counts in the residual. One on facets is itself what passes there, so it does not,
/// unless it makes a form of convection equal to `(u·∇)u`.
fn region_near<const D: usize>(
    entry: &Entry<D>,
    cells: &[usize],
    outer: &[Side],
) -> Option<Region> {
    match &entry.region {
        Region::Domain => Some(Region::Cells(cells.to_vec())),
        Region::Cells(group) => {
            let shared = cells
                .iter()
                .filter(|cell| group.binary_search(cell).is_ok());
            Some(Region::Cells(shared.copied().collect()))
        }
        Region::Sides(_) => {
            let is_convection = matches!(entry.piece.role, Role::Convection { .. });
            (is_convection && entry.piece.support == Support::Open)
                .then(|| Region::Sides(outer.to_vec()))
        }
    }
}

/// The facets that bound the fluid, or bear a condition or a term of an equation.
fn firmness_of_facets<const D: usize>(
    equations: &Equations<D>,
    equation: usize,
) -> BTreeMap<usize, Firmness> {
    let mut facets = BTreeMap::new();
    let scalar = equations.scalar(equation);
    for entry in &equations.boundaries.placed {
        let firmness = match entry.condition {
            Condition::Periodic(_) => Firmness::Periodic,
            Condition::SheetForce(_) if scalar.is_some() => continue,
            _ if scalar.is_some() => Firmness::Nothing,
            Condition::Outflow(_) | Condition::Traction(_) | Condition::SheetForce(_) => {
                Firmness::Nothing
            }
            Condition::Slip => Firmness::Normal,
            Condition::NoSlip | Condition::Velocity(_) => Firmness::All,
        };
        facets.extend(entry.facets.iter().map(|&facet| (facet, firmness)));
    }
    if let Some(scalar) = scalar {
        let mesh = scalar.space().mesh();
        for entry in equations
            .terms
            .entries
            .iter()
            .chain(&equations.terms.noise)
            .filter(|entry| entry.equation == equation)
        {
            if let Region::Sides(sides) = &entry.region {
                for &side in sides {
                    facets
                        .entry(mesh.facet_of(side))
                        .or_insert(Firmness::Nothing);
                }
            }
        }
        facets.extend(
            scalar
                .value_facets
                .iter()
                .map(|&facet| (facet, Firmness::All)),
        );
    }
    facets
}

/// The nodes of the chosen bearings, with the share that these have in the measure of the firmest there.
fn shares<const D: usize>(
    space: &ScalarSpace<D>,
    bearings: &[Bearing],
    leader: impl Fn(usize) -> usize,
) -> BTreeMap<usize, f64> {
    let mut at_leader: BTreeMap<usize, Vec<&Bearing>> = BTreeMap::new();
    for bearing in bearings {
        for (node, _) in space.side_nodes(bearing.side) {
            at_leader.entry(leader(node)).or_default().push(bearing);
        }
    }
    let share = |node: usize| {
        let here = at_leader.get(&leader(node))?;
        here.iter().find(|bearing| bearing.is_chosen)?;
        let firmest = here.iter().map(|bearing| bearing.firmness).max()?;
        let (mut chosen, mut all) = (0.0, 0.0);
        for bearing in here.iter().filter(|bearing| bearing.firmness == firmest) {
            let measure = space.mesh().area_normal(bearing.side).norm();
            chosen += if bearing.is_chosen { measure } else { 0.0 };
            all += measure;
        }
        Some((node, chosen / all))
    };
    (0..space.nodes().len()).filter_map(share).collect()
}
