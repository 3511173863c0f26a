//! The force on a boundary, from the residual of the momentum equation.
//!
//! Tested with a function that is 1 at the boundary's nodes, the residual is the integral of the
//! traction, to twice the order of surface gradients. At a node that it shares with another boundary,
//! each gets the traction on its own facets. The little that is left of the residual there goes to
//! the one that holds the velocity more firmly. So the forces on parts sum to that on the whole.

use super::FlowState;
use crate::error::{Error, Result};
use crate::flow::boundary::{Boundaries, Condition};
use crate::flow::equations::{Equations, pressure_gradient, transposed_traction};
use crate::flow::spaces::at_node;
use crate::flow::{Convection, Viscous};
use crate::form::{BilinearForm, Integral, Mass, bilinear_flux, trilinear_flux};
use crate::linalg::Block;
use crate::mesh::{Boundary, Side};
use crate::scalar::Vector;
use crate::space::Jet;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The terms made so far: a run asks for the same force at every step.
pub(super) type KeptForces<const D: usize> =
    Mutex<Vec<((Boundary, Convection), Arc<ForceTerms<D>>)>>;

/// The terms of the residual, on the cells at one boundary.
pub(super) struct ForceTerms<const D: usize> {
    /// The boundary's nodes, and its share of the residual at each.
    shares: BTreeMap<usize, f64>,
    cells: Vec<usize>,
    inertia: Integral<'static, D, 2>,
    pressure: Integral<'static, D, 2>,
    viscous: Integral<'static, D, 2>,
    convective: Vec<Integral<'static, D, 3>>,
    /// What the gradient form leaves out of the Cauchy traction.
    transposed: Option<Integral<'static, D, 2>>,
    /// Where it meets other boundaries: the traction on its own facets, and on theirs.
    tractions: Option<[Integral<'static, D, 3>; 2]>,
}

/// A side with a condition.
struct Support {
    side: Side,
    is_chosen: bool,
    /// How much of the velocity its condition holds.
    firmness: u8,
}

/// The sides that bear a force. Periodic ones bear none, unless one is chosen without its partner.
fn supports<const D: usize>(boundaries: &Boundaries<D>, chosen: &[usize]) -> (Vec<Support>, bool) {
    let mesh = boundaries.spaces.mesh();
    let is_chosen = |facet: usize| chosen.binary_search(&facet).is_ok();
    let mut partners = chosen
        .iter()
        .filter_map(|&f| boundaries.velocity.periodic_partner(f));
    let is_seamless = partners.all(is_chosen);
    let mut supports = Vec::new();
    for entry in &boundaries.placed {
        let firmness = match entry.condition {
            Condition::Periodic(_) if is_seamless => continue,
            Condition::Periodic(_) => 0,
            Condition::Outflow(_) | Condition::Traction(_) | Condition::SheetForce(_) => 1,
            Condition::Slip => 2,
            Condition::NoSlip | Condition::Velocity(_) => 3,
        };
        for &facet in &entry.facets {
            supports.extend(mesh.sides(facet).map(|side| Support {
                side,
                is_chosen: is_chosen(facet),
                firmness,
            }));
        }
    }
    (supports, is_seamless)
}

/// The nodes of the chosen supports, with the share that these have in the measure of the firmest there.
fn shares<const D: usize>(
    boundaries: &Boundaries<D>,
    supports: &[Support],
    is_seamless: bool,
) -> BTreeMap<usize, f64> {
    let (mesh, space) = (boundaries.spaces.mesh(), boundaries.spaces.velocity());
    let leader = |node| {
        if is_seamless {
            boundaries.velocity.leader(node)
        } else {
            node
        }
    };
    let mut at_leader: BTreeMap<usize, Vec<&Support>> = BTreeMap::new();
    for support in supports {
        for (node, _) in space.side_nodes(support.side) {
            at_leader.entry(leader(node)).or_default().push(support);
        }
    }
    let share = |node: usize| {
        let here = at_leader.get(&leader(node))?;
        here.iter().find(|support| support.is_chosen)?;
        let firmest = here.iter().map(|support| support.firmness).max()?;
        let (mut chosen, mut all) = (0.0, 0.0);
        for support in here.iter().filter(|support| support.firmness == firmest) {
            let measure = mesh.area_normal(support.side).norm();
            chosen += if support.is_chosen { measure } else { 0.0 };
            all += measure;
        }
        Some((node, chosen / all))
    };
    (0..space.nodes().len()).filter_map(share).collect()
}

impl<const D: usize> ForceTerms<D> {
    fn new(equations: &Equations<D>, boundary: Boundary, convection: Convection) -> Result<Self> {
        let spaces = equations.spaces();
        let (mesh, space) = (spaces.mesh(), spaces.velocity());
        let chosen = mesh.facets(boundary)?;
        let conditioned = equations.boundaries.facets(|_| true);
        if !chosen.is_empty() && chosen.iter().all(|f| conditioned.binary_search(f).is_err()) {
            return Err(Error::parameter(
                "boundary of a force",
                "its facets lie in the fluid and have no condition, so they bear no force; make them a wall, or integrate the stress over them",
            ));
        }
        let (supports, is_seamless) = supports(&equations.boundaries, &chosen);
        let shares = shares(&equations.boundaries, &supports, is_seamless);

        let is_reached =
            |&side: &Side| space.side_nodes(side).any(|(n, _)| shares.contains_key(&n));
        let sides_where = |is_chosen: bool| -> Vec<Side> {
            let matching = supports
                .iter()
                .filter(|support| support.is_chosen == is_chosen);
            matching
                .map(|support| support.side)
                .filter(is_reached)
                .collect()
        };
        let [own, adjoining] = [true, false].map(sides_where);
        let cells: Vec<_> = (0..mesh.cell_count())
            .filter(|&cell| {
                space
                    .cell_nodes(cell)
                    .iter()
                    .any(|n| shares.contains_key(n))
            })
            .collect();
        let mut outer = mesh.facets(Boundary::All)?;
        outer.retain(|&facet| is_reached(&mesh.side(facet)));

        let coefficients = equations.momentum(0.0, 1.0, equations.viscosity);
        let coefficients = equations.stokes.in_cells(coefficients);
        let transposed = (equations.settings.viscous_form == Viscous::Gradient).then(|| {
            bilinear_flux(space, space, move |u, at| {
                Jet::from_value(transposed_traction(u, at) * coefficients.diffusion)
            })
            .over_sides(&own)
        });
        let traction = |sides: &Vec<Side>| {
            trilinear_flux(spaces.pressure(), space, space, move |p, u, at| {
                Jet::from_value(coefficients.stress(u.grad) * at.normal - at.normal * p.value)
            })
            .over_sides(sides)
        };
        let in_cells = convection
            .in_cells(space)
            .map(|term| term.over_cells(&cells));
        Ok(Self {
            inertia: Mass.on(space).over_cells(&cells),
            pressure: pressure_gradient(spaces).over_cells(&cells),
            viscous: coefficients.on(space).over_cells(&cells),
            convective: in_cells
                .into_iter()
                .chain(convection.on_facets(space, &outer))
                .collect(),
            transposed,
            tractions: (!adjoining.is_empty()).then(|| [&own, &adjoining].map(traction)),
            shares,
            cells,
        })
    }

    /// `Σ weight(share) · load` over the boundary's nodes.
    fn sum(&self, load: &Block, weight: impl Fn(f64) -> f64) -> Vector<D> {
        let term = |(&node, &share): (&usize, &f64)| at_node(load, node) * weight(share);
        self.shares.iter().map(term).sum()
    }
}

impl<const D: usize> FlowState<D> {
    /// The force of the fluid on a boundary, `-∮ ρ (-p I + 2ν D(V)) n`, found from the residual.
    ///
    /// On a thin wall it is the sum over both sides. Interior facets without a condition are an error.
    pub fn force(&self, boundary: impl Into<Boundary>) -> Result<Vector<D>> {
        self.force_from(&*self.force_terms(boundary.into())?)
    }

    #[inline(never)]
    fn force_from(&self, terms: &ForceTerms<D>) -> Result<Vector<D>> {
        let equations = &self.model.0.equations;
        let (velocity, unfiltered) = (self.velocity(), self.unfiltered_velocity());
        let pressure = self.pressure()?;
        let mut residual = terms.inertia.apply(self.rate()?)?;
        terms.pressure.apply_add(1.0, &pressure, &mut residual)?;
        if self.convection == Convection::Rotational {
            // The solved pressure would do, but in a closed domain it has another level.
            let kinetic = equations.kinetic_pressure(velocity, unfiltered)?;
            terms.pressure.apply_add(1.0, &kinetic, &mut residual)?;
        }
        terms.viscous.apply_add(1.0, unfiltered, &mut residual)?;
        for term in &terms.convective {
            term.apply_add(1.0, velocity, unfiltered, &mut residual)?;
        }
        if let Some(force) = self.model.body_force(self.time()) {
            force.over_cells(&terms.cells).add_to(-1.0, &mut residual)?;
        }

        let mut total = Vector::zero();
        if let Some([own, adjoining]) = &terms.tractions {
            adjoining.apply_add(-1.0, &pressure, unfiltered, &mut residual)?;
            total += terms.sum(&own.apply(&pressure, unfiltered)?, |share| 1.0 - share);
        }
        total += terms.sum(&residual, |share| share);
        if let Some(transposed) = &terms.transposed {
            total += terms.sum(&transposed.apply(unfiltered)?, |_| 1.0);
        }
        Ok(total * -equations.settings.density)
    }

    #[inline(never)]
    fn force_terms(&self, boundary: Boundary) -> Result<Arc<ForceTerms<D>>> {
        let model = &self.model.0;
        let key = (boundary, self.convection);
        let mut kept = model.forces.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, terms)) = kept.iter().find(|entry| entry.0 == key) {
            return Ok(terms.clone());
        }
        let terms = Arc::new(ForceTerms::new(&model.equations, key.0.clone(), key.1)?);
        kept.push((key, terms.clone()));
        Ok(terms)
    }
}
