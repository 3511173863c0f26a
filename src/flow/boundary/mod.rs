//! The boundary conditions of a flow, turned into constraints, lists of facets and loads.

mod corners;
mod net_flux;

use super::FlowSpaces;
use crate::error::{Error, Result};
use crate::form::source;
use crate::io::Fingerprint;
use crate::linalg::Block;
use crate::mesh::{Boundary, SimplexMesh};
use crate::scalar::Vector;
use crate::space::{Constraints, ConstraintsBuilder, FieldValue, Space};
use net_flux::ClosedPart;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A function of time and position.
pub(super) type Data<const D: usize, V = Vector<D>> =
    Arc<dyn Fn(f64, Vector<D>) -> V + Send + Sync>;

#[derive(Clone)]
pub(super) enum Condition<const D: usize> {
    NoSlip,
    Velocity(Data<D>),
    Slip,
    /// Periodic with this other boundary.
    Periodic(Boundary),
    /// Do-nothing, against this pressure.
    Outflow(Option<Data<D, f64>>),
    Traction(Data<D>),
}

impl<const D: usize> Condition<D> {
    /// Whether fluid passes freely, which fixes the level of the pressure.
    pub(super) fn is_open(&self) -> bool {
        matches!(self, Self::Outflow(_) | Self::Traction(_))
    }

    /// Stored in checkpoints, so never renumbered.
    fn code(&self) -> u64 {
        match self {
            Self::NoSlip => 0,
            Self::Velocity(_) => 1,
            Self::Slip => 2,
            Self::Periodic(_) => 3,
            Self::Outflow(_) => 4,
            Self::Traction(_) => 5,
        }
    }
}

/// A condition, with the facets on which no later one replaces it.
struct Placed<const D: usize> {
    boundary: Boundary,
    condition: Condition<D>,
    facets: Vec<usize>,
}

pub(super) struct Boundaries<const D: usize> {
    placed: Vec<Placed<D>>,
    pub(super) velocity: Constraints<D, Vector<D>>,
    pub(super) pressure: Constraints<D>,
    /// The pressure's constraints without the zero mean.
    pub(super) floating_pressure: Constraints<D>,
    closed_parts: Vec<ClosedPart<D>>,
}

impl<const D: usize> Boundaries<D> {
    pub(super) fn new(
        spaces: &FlowSpaces<D>,
        conditions: &[(Boundary, Condition<D>)],
    ) -> Result<Self> {
        let placed = place(spaces.mesh(), conditions)?;
        let velocity = constrain(
            &placed,
            spaces.velocity(),
            |builder, boundary, condition| match condition.clone() {
                Condition::NoSlip => builder.zero(boundary),
                Condition::Velocity(data) => builder.dirichlet(boundary, move |t, x| data(t, x)),
                Condition::Slip => builder.slip(boundary),
                _ => builder.natural(boundary),
            },
        );
        let walls = facets_where(&placed, |condition| {
            matches!(condition, Condition::NoSlip | Condition::Velocity(_))
        });
        let ties = corners::pressure_ties(spaces, &walls);
        let pressure = || {
            ties.iter().fold(
                constrain(&placed, spaces.pressure(), |builder, boundary, _| {
                    builder.natural(boundary)
                }),
                |builder, (node, others)| builder.tie(*node, others),
            )
        };
        let (velocity, floating_pressure) = (velocity.build()?, pressure().build()?);
        let pressure = pressure()
            .zero_mean_except(&facets_where(&placed, Condition::is_open))
            .build()?;
        let closed_parts = if velocity.is_homogeneous() {
            Vec::new()
        } else {
            pressure
                .zero_mean_parts()
                .map(|nodes| ClosedPart::new(spaces, nodes, &placed))
                .collect::<Result<_>>()?
        };
        Ok(Self {
            placed,
            velocity,
            pressure,
            floating_pressure,
            closed_parts,
        })
    }

    /// The facets whose condition passes `test`, ascending.
    pub(super) fn facets(&self, test: impl Fn(&Condition<D>) -> bool) -> Vec<usize> {
        facets_where(&self.placed, test)
    }

    /// The coefficients of the boundary velocity, with no net flux into any closed part.
    pub(super) fn values(&self, time: f64) -> Result<Block> {
        let mut values = self.velocity.boundary_values(time)?;
        self.closed_parts
            .iter()
            .try_for_each(|part| part.balance(time, &mut values))?;
        Ok(values)
    }

    /// Adds `factor` times the load of the given tractions and pressures.
    pub(super) fn add_load(&self, time: f64, factor: f64, load: &mut Block) -> Result<()> {
        let space = self.velocity.space();
        for Placed {
            condition, facets, ..
        } in &self.placed
        {
            let traction: &(dyn Fn(Vector<D>, Vector<D>) -> Vector<D> + Sync) = match condition {
                Condition::Outflow(Some(pressure)) => &|x, normal| normal * -pressure(time, x),
                Condition::Traction(traction) => &|x, _| traction(time, x),
                _ => continue,
            };
            let term = source(space, |at| traction(at.x, at.normal))
                .over_facets(facets)
                .vector();
            load.add_scaled(
                factor,
                &term.map_err(|error| error.blame("a boundary traction or pressure", time))?,
            )?;
        }
        Ok(())
    }

    /// The conditions on a potential whose gradient a pressure can absorb.
    pub(super) fn potential(&self, space: &Space<D>) -> Result<Constraints<D>> {
        constrain(&self.placed, space, |builder, boundary, condition| {
            if condition.is_open() {
                builder.zero(boundary)
            } else {
                builder.natural(boundary)
            }
        })
        .zero_mean()
        .build()
    }

    /// Covers the kind of condition on each facet.
    pub(super) fn fingerprint(&self) -> Fingerprint {
        let mesh = self.velocity.space().mesh();
        let mut kinds = Vec::new();
        for Placed {
            condition, facets, ..
        } in &self.placed
        {
            kinds.extend(
                facets
                    .iter()
                    .map(|&facet| mesh.side(facet))
                    .map(|side| [side.cell as u64, side.opposite as u64, condition.code()]),
            );
        }
        kinds.sort_unstable();
        Fingerprint::new().integers(kinds.as_flattened())
    }
}

/// Passes on the periodic conditions, and leaves the others to `apply`.
fn constrain<const D: usize, V: FieldValue<D>>(
    placed: &[Placed<D>],
    space: &Space<D, V>,
    apply: impl Fn(ConstraintsBuilder<D, V>, Boundary, &Condition<D>) -> ConstraintsBuilder<D, V>,
) -> ConstraintsBuilder<D, V> {
    placed.iter().fold(
        Constraints::builder(space),
        |builder,
         Placed {
             boundary,
             condition,
             ..
         }| {
            match condition {
                Condition::Periodic(partner) if space.element().shares_nodes() => {
                    builder.periodic(boundary.clone(), partner.clone())
                }
                _ => apply(builder, boundary.clone(), condition),
            }
        },
    )
}

fn facets_where<const D: usize>(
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

fn place<const D: usize>(
    mesh: &SimplexMesh<D>,
    conditions: &[(Boundary, Condition<D>)],
) -> Result<Vec<Placed<D>>> {
    let (mut owners, mut placed) = (BTreeMap::new(), Vec::new());
    for (boundary, condition) in conditions.iter().cloned() {
        let partner = if let Condition::Periodic(partner) = &condition {
            mesh.facets(partner.clone())?
        } else {
            Vec::new()
        };
        owners.extend(
            mesh.facets(boundary.clone())?
                .into_iter()
                .chain(partner)
                .map(|facet| (facet, placed.len())),
        );
        placed.push(Placed {
            boundary,
            condition,
            facets: Vec::new(),
        });
    }
    let mut missing = mesh.facets(Boundary::All)?;
    missing.retain(|facet| !owners.contains_key(facet));
    if let Some(&first) = missing.first() {
        let groups = mesh.facet_groups().iter().filter(|group| {
            group
                .members()
                .iter()
                .any(|facet| missing.binary_search(facet).is_ok())
        });
        let groups: Vec<_> = groups.map(|group| format!("group {group}, ")).collect();
        let place = format!(
            "{}one at {:?}",
            groups.concat(),
            mesh.vertices()[mesh.facet(first)[0]].0
        );
        return Err(Error::MissingBoundaryCondition {
            facets: missing.len(),
            place,
        });
    }
    owners
        .into_iter()
        .for_each(|(facet, owner)| placed[owner].facets.push(facet));
    Ok(placed)
}
