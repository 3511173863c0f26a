//! The kinds of boundary condition, and the facets that each given one holds on.

use crate::error::{Error, Result};
use crate::mesh::{Boundary, SimplexMesh};
use crate::scalar::Vector;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A function of time and position.
pub(in crate::flow) type Data<const D: usize, V = Vector<D>> =
    Arc<dyn Fn(f64, Vector<D>) -> V + Send + Sync>;

#[derive(Clone)]
pub(in crate::flow) enum Condition<const D: usize> {
    NoSlip,
    Velocity(Data<D>),
    Slip,
    /// Periodic with this other boundary.
    Periodic(Boundary),
    /// Do-nothing, against this pressure.
    Outflow(Option<Data<D, f64>>),
    Traction(Data<D>),
    /// A traction on interior facets: the stress jumps by it.
    SheetForce(Data<D>),
}

impl<const D: usize> Condition<D> {
    /// Whether fluid leaves the domain freely, which fixes the level of the pressure.
    pub(in crate::flow) fn is_open(&self) -> bool {
        matches!(self, Self::Outflow(_) | Self::Traction(_))
    }

    /// Whether the whole velocity is given.
    pub(in crate::flow) fn is_wall(&self) -> bool {
        matches!(self, Self::NoSlip | Self::Velocity(_))
    }

    pub(in crate::flow) fn is_traction(&self) -> bool {
        matches!(self, Self::Traction(_))
    }

    pub(in crate::flow) fn is_slip(&self) -> bool {
        matches!(self, Self::Slip)
    }

    /// Stored in checkpoints, so never renumbered.
    pub(super) fn code(&self) -> u64 {
        match self {
            Self::NoSlip => 0,
            Self::Velocity(_) => 1,
            Self::Slip => 2,
            Self::Periodic(_) => 3,
            Self::Outflow(_) => 4,
            Self::Traction(_) | Self::SheetForce(_) => 5,
        }
    }
}

/// A condition, with the facets (ascending) on which no later one replaces it.
pub(in crate::flow) struct Placed<const D: usize> {
    pub(in crate::flow) boundary: Boundary,
    pub(in crate::flow) condition: Condition<D>,
    pub(in crate::flow) facets: Vec<usize>,
    /// Whether any rank has one.
    pub(in crate::flow) has_facets: bool,
}

/// The facets whose condition passes `test`, ascending.
pub(super) fn facets_where<const D: usize>(
    placed: &[Placed<D>],
    test: impl Fn(&Condition<D>) -> bool,
) -> Vec<usize> {
    let mut facets: Vec<_> = placed
        .iter()
        .filter(|entry| test(&entry.condition))
        .flat_map(|entry| entry.facets.iter().copied())
        .collect();
    facets.sort_unstable();
    facets
}

/// Gives each facet to the last condition that names it. Every boundary facet needs one.
pub(super) fn place<const D: usize>(
    mesh: &SimplexMesh<D>,
    conditions: &[(Boundary, Condition<D>)],
) -> Result<Vec<Placed<D>>> {
    let mut owners = BTreeMap::new();
    let mut placed = Vec::new();
    for (boundary, condition) in conditions.iter().cloned() {
        let mut facets = mesh.facets(boundary.clone())?;
        if let Condition::Periodic(partner) = &condition {
            facets.extend(mesh.facets(partner.clone())?);
        }
        owners.extend(facets.into_iter().map(|facet| (facet, placed.len())));
        placed.push(Placed {
            boundary,
            condition,
            facets: Vec::new(),
            has_facets: false,
        });
    }
    let mut missing = mesh.facets(Boundary::All)?;
    missing.retain(|facet| !owners.contains_key(facet));
    let count = mesh.team().total(missing.len());
    if count > 0 {
        let place = (!missing.is_empty()).then(|| place_of(mesh, &missing));
        return Err(Error::MissingBoundaryCondition {
            facets: count,
            place: mesh.team().first_text(place).unwrap_or_default(),
        });
    }
    for (facet, owner) in owners {
        placed[owner].facets.push(facet);
    }
    for entry in &mut placed {
        entry.has_facets = mesh.team().any(!entry.facets.is_empty());
        entry.adapt_to_interior(mesh)?;
    }
    Ok(placed)
}

impl<const D: usize> Placed<D> {
    /// The velocity is continuous across an interior facet, so only some conditions can hold there.
    fn adapt_to_interior(&mut self, mesh: &SimplexMesh<D>) -> Result<()> {
        let Some(&facet) = self.facets.iter().find(|&&facet| mesh.is_interior(facet)) else {
            return Ok(());
        };
        let all_interior = self.facets.iter().all(|&facet| mesh.is_interior(facet));
        let (name, remedy) = match &self.condition {
            // The constraints refuse periodic interior facets.
            Condition::NoSlip
            | Condition::Velocity(_)
            | Condition::SheetForce(_)
            | Condition::Periodic(_) => return Ok(()),
            Condition::Traction(force) if all_interior => {
                self.condition = Condition::SheetForce(force.clone());
                return Ok(());
            }
            Condition::Traction(_) => (
                "a traction that also holds on the boundary",
                "give the interior facets a group and a `traction` of their own",
            ),
            Condition::Slip => (
                "slip",
                "the two sides need velocities of their own, so mesh the wall as a slit or a thin solid, or use `no_slip`",
            ),
            Condition::Outflow(_) => (
                "an outflow or a pressure",
                "end the mesh there, or make the pressure jump with a normal `traction`",
            ),
        };
        let place = mesh.side_centre(mesh.side(facet)).0;
        Err(Error::unsupported(format!(
            "{name} cannot hold on the interior facet at {place:?}; {remedy}"
        )))
    }
}

fn place_of<const D: usize>(mesh: &SimplexMesh<D>, missing: &[usize]) -> String {
    let is_missing = |facet: &usize| missing.binary_search(facet).is_ok();
    let groups: String = mesh
        .facet_groups()
        .iter()
        .filter(|group| group.members().iter().any(is_missing))
        .map(|group| format!("group {group}, "))
        .collect();
    let corner = mesh.vertices()[mesh.facet(missing[0])[0]];
    match mesh.unfused(missing) {
        Some(seam) => format!("{groups}where {seam}"),
        None => format!("{groups}one at {:?}", corner.0),
    }
}

/// Whether a condition that passes `test` holds anywhere, on any rank.
pub(super) fn holds_anywhere<const D: usize>(
    placed: &[Placed<D>],
    test: impl Fn(&Condition<D>) -> bool,
) -> bool {
    placed
        .iter()
        .any(|entry| entry.has_facets && test(&entry.condition))
}
