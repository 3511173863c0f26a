//! The boundary conditions of a flow, turned into constraints, lists of facets and loads.

mod condition;
mod corners;
mod doubts;
mod net_flux;
mod rigid;
mod slip_pressure;

pub(super) use condition::{Condition, Data};
pub(super) use rigid::{RigidMotion, RigidPart};

use super::FlowSpaces;
use super::spaces::lagrange_order;
use crate::error::{Handler, Result};
use crate::io::Fingerprint;
use crate::linalg::{Block, SparseMatrix};
use crate::mesh::Boundary;
use crate::scalar::Vector;
use crate::space::{Constraints, ConstraintsBuilder, FieldValue, OtherData, Space};
use condition::{Placed, facets_where, holds_anywhere, place};
use net_flux::ClosedPart;

/// Closed parts that share a moving wall are balanced in turn, at most this often.
const BALANCING_ROUNDS: usize = 100;

pub(super) struct Boundaries<const D: usize> {
    /// The given spaces, but with a pressure that may jump across interior facets with a condition.
    pub(super) spaces: FlowSpaces<D>,
    pub(super) placed: Vec<Placed<D>>,
    /// The interior facets with a given velocity, ascending.
    pub(super) thin_walls: Vec<usize>,
    pub(super) velocity: Constraints<D, Vector<D>>,
    pub(super) pressure: Constraints<D>,
    /// The pressure's constraints without the zero mean.
    pub(super) floating_pressure: Constraints<D>,
    /// The part of `Bᵀ` that lies on slip walls.
    pub(super) slip_pressure: Option<SparseMatrix>,
    /// The number of periodic copies of each free velocity.
    multiplicities: Block,
    closed_parts: Vec<ClosedPart<D>>,
}

impl<const D: usize> Boundaries<D> {
    pub(super) fn new(
        spaces: &FlowSpaces<D>,
        conditions: &[(Boundary, Condition<D>)],
        warnings: &Handler,
    ) -> Result<Self> {
        let mesh = spaces.mesh();
        let placed = place(mesh, conditions)?;
        // On an edge, the first moments of the basis lie at its nodes if the order is even.
        let has_tilted_moments = D == 3 || lagrange_order(&*spaces.velocity().element()) == Some(3);
        let velocity = constrain(
            &placed,
            spaces.velocity(),
            |builder, boundary, condition| match condition.clone() {
                Condition::NoSlip => builder.zero(boundary),
                Condition::Velocity(data) => builder.dirichlet(boundary, move |t, x| data(t, x)),
                Condition::Slip => builder.slip(boundary),
                _ => builder.natural(boundary),
            },
        )
        .following_surfaces(has_tilted_moments)
        .build()?;
        let doubts = [
            doubts::seams(mesh, &placed),
            doubts::faceted_slip(spaces, &placed),
        ];
        for warning in doubts.into_iter().flatten() {
            warnings.handle(warning)?;
        }
        let ones = Block::from_fn(velocity.free_count(), 1, |_, _| 1.0);
        let multiplicities = velocity.restrict(&velocity.at_own_nodes(&ones)?)?;

        let walls = facets_where(&placed, Condition::is_wall);
        let mut thin_walls = walls.clone();
        thin_walls.retain(|&facet| mesh.is_interior(facet));
        let mut jumps = facets_where(&placed, |_| true);
        jumps.retain(|&facet| mesh.is_interior(facet));
        let spaces = spaces.with_pressure_jumps(&jumps)?;

        let ties = mesh
            .team()
            .agree(corners::pressure_ties(&spaces, &walls, &jumps))?;
        let pressure = || {
            let natural = constrain(&placed, spaces.pressure(), |builder, boundary, _| {
                builder.natural(boundary)
            });
            ties.iter().fold(natural, |builder, (node, others)| {
                builder.tie(*node, others)
            })
        };
        let floating_pressure = pressure().build()?;
        let pressure = pressure()
            .parted_by(&thin_walls)
            .zero_mean_except(&facets_where(&placed, Condition::is_open))
            .build()?;
        let closed_parts = if velocity.is_homogeneous() {
            Vec::new()
        } else {
            pressure
                .zero_mean_parts()
                .map(|nodes| ClosedPart::new(&spaces, nodes, &placed))
                .collect::<Result<_>>()?
        };
        Ok(Self {
            slip_pressure: slip_pressure::slip_pressure(&spaces, &placed, &jumps, &velocity)?,
            spaces,
            placed,
            thin_walls,
            velocity,
            pressure,
            floating_pressure,
            multiplicities,
            closed_parts,
        })
    }

    /// The facets whose condition passes `test`, ascending.
    pub(super) fn facets(&self, test: impl Fn(&Condition<D>) -> bool) -> Vec<usize> {
        facets_where(&self.placed, test)
    }

    /// Whether a condition that passes `test` holds anywhere, on any rank.
    pub(super) fn has(&self, test: impl Fn(&Condition<D>) -> bool) -> bool {
        holds_anywhere(&self.placed, test)
    }

    /// The coefficients of the boundary velocity, with no net flux into any closed part.
    ///
    /// `own` takes the place of some conditions' data.
    pub(super) fn values(&self, time: f64, own: &OtherData<D, Vector<D>>) -> Result<Block> {
        let values = self.velocity.boundary_values_with(time, own)?;
        for part in &self.closed_parts {
            part.check(time, &values, &self.velocity, own)?;
        }
        Ok(self.balanced(values))
    }

    /// Boundary values without their net flux, however large that is.
    pub(super) fn balanced(&self, mut values: Block) -> Block {
        for _ in 0..BALANCING_ROUNDS {
            let mut changed = false;
            for part in &self.closed_parts {
                changed |= part.balance(&mut values);
            }
            if !changed {
                break;
            }
        }
        values
    }

    /// Loads at the free velocities' own nodes, whose restriction to them is `free`.
    pub(super) fn spread(&self, free: &Block) -> Result<Block> {
        self.velocity.at_own_nodes(&self.shared_among_copies(free))
    }

    /// A load without what the walls take up.
    pub(super) fn free_part(&self, load: &Block) -> Result<Block> {
        self.spread(&self.velocity.restrict(load)?)
    }

    /// A velocity that meets the conditions with zero data, near one that almost does.
    pub(super) fn admissible(&self, velocity: &Block) -> Result<Block> {
        let free = self.shared_among_copies(&self.velocity.restrict(velocity)?);
        self.velocity.expand(&free)
    }

    fn shared_among_copies(&self, free: &Block) -> Block {
        let width = free.width();
        Block::from_fn(free.rows(), width, |i, j| {
            free[i * width + j] / self.multiplicities[i]
        })
    }

    /// The translation of each periodic condition.
    pub(super) fn periods(&self) -> Vec<Vector<D>> {
        let first_facets = self.placed.iter().filter_map(|entry| entry.facets.first());
        first_facets
            .filter_map(|&facet| self.velocity.periodic_shift(facet))
            .collect()
    }

    /// The periodic conditions alone, for another field.
    pub(super) fn periodic_sides(&self, space: &Space<D>) -> ConstraintsBuilder<D> {
        constrain(&self.placed, space, |builder, boundary, _| {
            builder.natural(boundary)
        })
    }

    /// The functions of a space whose gradient a pressure can absorb.
    pub(super) fn potential(&self, space: &Space<D>) -> Result<Constraints<D>> {
        let space = space.cut_along(&self.thin_walls)?;
        constrain(&self.placed, &space, |builder, boundary, condition| {
            if condition.is_open() {
                builder.zero(boundary)
            } else {
                builder.natural(boundary)
            }
        })
        .parted_by(&self.thin_walls)
        .zero_mean()
        .build()
    }

    /// Covers the kind of condition on each facet, in any parts.
    pub(super) fn fingerprint_by_cells(&self) -> Fingerprint {
        let coded = |entry: &'_ Placed<D>| {
            let code = entry.condition.code();
            entry
                .facets
                .clone()
                .into_iter()
                .map(move |facet| (facet, code))
        };
        Fingerprint::new().facets(self.spaces.mesh(), self.placed.iter().flat_map(coded))
    }

    /// Covers the kind of condition on each facet.
    pub(super) fn fingerprint(&self) -> Fingerprint {
        let mesh = self.spaces.mesh();
        let mut kinds = Vec::new();
        for entry in &self.placed {
            for &facet in &entry.facets {
                // Stored fingerprints know a facet by its lower cell, whatever its orientation.
                let side = mesh.sides(facet).min_by_key(|side| side.cell);
                let code = entry.condition.code();
                kinds.extend(side.map(|side| [side.cell as u64, side.opposite as u64, code]));
            }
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
    let mut builder = Constraints::builder(space);
    for entry in placed {
        let boundary = entry.boundary.clone();
        builder = match &entry.condition {
            Condition::Periodic(partner) => builder.periodic(boundary, partner.clone()),
            condition => apply(builder, boundary, condition),
        };
    }
    builder
}
