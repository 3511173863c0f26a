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
use crate::ranks::Sharing;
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
    /// Whether any rank has one of those.
    pub(super) has_adjoining: bool,
    nodes: Sharing,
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
        let team = mesh.team();
        if team.any(!chosen.is_empty())
            && !team.any(chosen.iter().any(|facet| firmness.contains_key(facet)))
        {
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
        let placed = equations.boundaries.placed.iter();
        for entry in placed.filter(|entry| matches!(entry.condition, Condition::Periodic(_))) {
            let chosen = || entry.facets.iter().map(|&facet| is_chosen(facet));
            if team.any(chosen().any(|is| is)) && !team.all(chosen().all(|is| is)) {
                team.require_alone("a force or flux on one periodic side alone")?;
            }
        }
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
        let shares = match equations.scalar(equation) {
            _ if !is_seamless => shares(space, &bearings, |node| node, space.sharing()),
            Some(scalar) => shares(
                space,
                &bearings,
                |node| scalar.constraints.leader(node),
                scalar.constraints.leader_sharing(),
            ),
            None => shares(
                space,
                &bearings,
                |node| partners.leader(node),
                partners.leader_sharing(),
            ),
        };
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
            has_adjoining: team.any(!adjoining.is_empty()),
            nodes: space.sharing().clone(),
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
        let owned = self.shares.iter().filter(|entry| self.nodes.owns(*entry.0));
        owned.map(at_node).collect()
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
    leaders: &Sharing,
) -> BTreeMap<usize, f64> {
    // The firmness of each side at a node, whether it is chosen, and its measure.
    let mut at_leader: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    for bearing in bearings {
        let measure = space.mesh().area_normal(bearing.side).norm();
        let numbers = [
            f64::from(bearing.firmness as u8),
            bearing.is_chosen.into(),
            measure,
        ];
        for (node, _) in space.side_nodes(bearing.side) {
            at_leader.entry(leader(node)).or_default().extend(numbers);
        }
    }
    let joined = leaders.joined_lists(|node| at_leader.get(&node).cloned().unwrap_or_default());
    at_leader.extend(joined);
    let share = |node: usize| {
        let here = at_leader.get(&leader(node))?.as_chunks().0;
        here.iter().find(|&&[_, is_chosen, _]| is_chosen == 1.0)?;
        let firmest = here.iter().map(|side| side[0]).fold(0.0, f64::max);
        let (mut chosen, mut all) = (0.0, 0.0);
        for &[_, is_chosen, measure] in here.iter().filter(|side| side[0] == firmest) {
            chosen += is_chosen * measure;
            all += measure;
        }
        Some((node, chosen / all))
    };
    (0..space.nodes().len()).filter_map(share).collect()
}
