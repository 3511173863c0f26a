//! The balance of inflow and outflow in a closed part of the domain.
//!
//! Data with no net flux through the true boundary has a small one through the mesh's: the facets
//! miss a curved surface, and the nodes miss what the data does between them. That much is removed.
//! Any more is the data's own, and an error.

use super::{Condition, Data, Placed};
use crate::error::{Error, Result};
use crate::flow::FlowSpaces;
use crate::flow::spaces::at_node;
use crate::form::{bilinear, source};
use crate::linalg::Block;
use crate::mesh::{SAME_SURFACE, Side};
use crate::scalar::Vector;
use crate::space::{Constraints, Field, OtherData, VectorField};

/// A net flux below this share of `∮ |g|` is rounding.
const ROUNDING: f64 = 1e-13;
/// A net flux below this share of `∮ |g·n|` is taken for an error of discretisation.
const NEGLIGIBLE: f64 = 1e-3;
/// The most that is allowed on top of that for data too rough to integrate well.
const ROUGHNESS: f64 = 5e-3;
/// The flux lost between a facet and its surface is at most this times the facet's measure, the
/// error of its normal, and the variation of the data over it.
const GAP_FLUX: f64 = 0.5;
/// A node has a normal if `|∮ φ n|` is above this share of its facets. The corners of quadratic
/// triangles have none, and those of cubic ones have 1/30.
const LEAST_MOMENT: f64 = 0.015;
/// The normal velocities change by at most this share of themselves.
const LARGEST_SCALING: f64 = 0.5;

pub(super) struct ClosedPart<const D: usize> {
    inlets: Vec<Inlet<D>>,
    nodes: Vec<FluxNode<D>>,
    zero: VectorField<D>,
}

/// A given velocity, where it bounds the part.
struct Inlet<const D: usize> {
    /// The number of its condition.
    condition: usize,
    velocity: Data<D>,
    sides: Vec<Side>,
    normal_errors: Vec<f64>,
}

struct FluxNode<const D: usize> {
    index: usize,
    /// `∫ ∇φ`: a velocity at this node has the flux `velocity · moment`.
    moment: Vector<D>,
    /// The direction in which the velocity may be corrected; zero if there is none.
    normal: Vector<D>,
}

/// Sums over the nodes, for boundary values `g`.
#[derive(Default)]
struct Fluxes {
    /// `∮ g·n`.
    net: f64,
    /// `∮ |g·n|`.
    through: f64,
    /// `∮ |g|`, over the nodes that have a normal.
    speed: f64,
}

impl<const D: usize> ClosedPart<D> {
    pub(super) fn new(
        spaces: &FlowSpaces<D>,
        pressure_nodes: &[usize],
        placed: &[Placed<D>],
    ) -> Result<Self> {
        let (mesh, velocity, pressure) = (spaces.mesh(), spaces.velocity(), spaces.pressure());
        let mut inside = Block::zeros(pressure.dof_count(), 1);
        for &node in pressure_nodes {
            inside[node] = 1.0;
        }
        let is_inside = |side: &Side| inside[pressure.cell_nodes(side.cell)[0]] == 1.0;

        let mut inlets = Vec::new();
        let mut measures = vec![0.0; velocity.nodes().len()];
        for (condition, entry) in placed.iter().enumerate() {
            let Condition::Velocity(data) = &entry.condition else {
                continue;
            };
            let mut sides = Vec::new();
            for &facet in &entry.facets {
                for side in mesh.sides(facet).filter(is_inside) {
                    for (node, _) in velocity.side_nodes(side) {
                        measures[node] += mesh.area_normal(side).norm();
                    }
                    // What passes a thin wall within the part stays in it.
                    if !mesh.other_side(side).is_some_and(|other| is_inside(&other)) {
                        sides.push(side);
                    }
                }
            }
            inlets.push(Inlet {
                condition,
                velocity: data.clone(),
                normal_errors: mesh.normal_errors(&sides, SAME_SURFACE),
                sides,
            });
        }

        let sides: Vec<Side> = inlets
            .iter()
            .flat_map(|inlet| inlet.sides.clone())
            .collect();
        let moments = bilinear(pressure, velocity, |p, v, _| p.value * v.div()).apply(&inside)?;
        let normals = source(velocity, |at| at.normal)
            .over_sides(&sides)
            .vector()?;
        velocity.node_sharing().sum(1, &mut measures);
        let on_inlets = measures.into_iter().enumerate().filter(|node| node.1 > 0.0);
        let flux_node = |(index, measure): (usize, f64)| {
            let normal = at_node(&normals, index);
            let has_normal = normal.norm() > LEAST_MOMENT * measure;
            FluxNode {
                index,
                moment: at_node(&moments, index),
                normal: if has_normal {
                    normal / normal.norm()
                } else {
                    Vector::zero()
                },
            }
        };
        Ok(Self {
            inlets,
            nodes: on_inlets.map(flux_node).collect(),
            zero: Field::zero(velocity),
        })
    }

    /// Fails if the data itself, and not just its interpolant `values`, has a net flux.
    pub(super) fn check(
        &self,
        time: f64,
        values: &Block,
        constraints: &Constraints<D, Vector<D>>,
        own: &OtherData<D, Vector<D>>,
    ) -> Result<()> {
        let nodal = self.fluxes(values);
        if nodal.net.abs() <= NEGLIGIBLE * nodal.through + ROUNDING * nodal.speed {
            return Ok(());
        }
        let mesh = self.zero.space().mesh();
        let (mut flux, mut through, mut geometry) = (0.0, 0.0, 0.0);
        for inlet in &self.inlets {
            let data = own.get(&inlet.condition).unwrap_or(&inlet.velocity);
            let velocity = |x| data(time, x);
            let sides = &inlet.sides;
            flux += self
                .zero
                .integrate_over_sides(sides, |_, at| velocity(at.x).dot(at.normal))?;
            through += self
                .zero
                .integrate_over_sides(sides, |_, at| velocity(at.x).dot(at.normal).abs())?;
            for (&side, angle) in sides.iter().zip(&inlet.normal_errors) {
                let corners = mesh.side_vertices(side).map(velocity);
                let variation = (0..D)
                    .map(|i| (corners[i] - corners[(i + 1) % D]).norm())
                    .fold(0.0, f64::max);
                geometry += GAP_FLUX * mesh.area_normal(side).norm() * angle * variation;
            }
        }
        let geometry = mesh.team().sum(geometry);
        let roughness = (flux - nodal.net).abs().min(ROUGHNESS * through);
        let allowed = 1e-7 * nodal.speed + NEGLIGIBLE * through + roughness + geometry;
        if flux.abs() <= allowed {
            return Ok(());
        }
        // Where data passes through zero only its rounding is left, which its size at other times tells.
        for other in [0.5 * time, 0.9 * time, 0.99 * time, time + 1e-3, time + 1.0] {
            if let Ok(values) = constraints.boundary_values_with(other, own)
                && flux.abs() <= 10.0 * ROUNDING * self.fluxes(&values).speed
            {
                return Ok(());
            }
        }
        Err(Error::NetFlux { flux, time })
    }

    /// Removes the net flux of `values`, and tells whether there was any.
    ///
    /// The outflow shrinks and the inflow grows, or the reverse, by one factor. Where hardly anything
    /// flows through, as along a moving wall, the rest is shared out in proportion to the speed.
    pub(super) fn balance(&self, values: &mut Block) -> bool {
        let Fluxes {
            net,
            through,
            speed,
        } = self.fluxes(values);
        if net.abs() <= ROUNDING * speed || speed <= 0.0 {
            return false;
        }
        let scaling = if through > 0.0 {
            (net / through).clamp(-LARGEST_SCALING, LARGEST_SCALING)
        } else {
            0.0
        };
        let rest = (net - scaling * through) / speed;
        for node in &self.nodes {
            let g = at_node(values, node.index);
            let excess = scaling * g.dot(node.normal).abs() + rest * g.norm();
            for c in 0..D {
                values[node.index * D + c] -= excess * node.normal[c];
            }
        }
        true
    }

    fn fluxes(&self, values: &Block) -> Fluxes {
        let mut sums = Fluxes::default();
        let sharing = self.zero.space().node_sharing();
        for node in self.nodes.iter().filter(|node| sharing.owns(node.index)) {
            let g = at_node(values, node.index);
            let measure = node.normal.dot(node.moment);
            sums.net += g.dot(node.moment);
            sums.through += g.dot(node.normal).abs() * measure;
            sums.speed += g.norm() * measure;
        }
        let [net, through, speed] = sharing.team().sums([sums.net, sums.through, sums.speed]);
        Fluxes {
            net,
            through,
            speed,
        }
    }
}
