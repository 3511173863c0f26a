//! The balance of inflow and outflow in a closed part of the domain.

use super::{Condition, Data, Placed};
use crate::error::{Error, Result};
use crate::flow::FlowSpaces;
use crate::form::{bilinear, source};
use crate::linalg::Block;
use crate::scalar::Vector;
use crate::space::{Field, VectorField};
use std::collections::BTreeMap;

/// A net flux below this share of `∮ |g·n|` is taken for an error of discretisation.
const NEGLIGIBLE: f64 = 1e-3;
/// The most that is allowed on top of that for data too rough to integrate well.
const ROUGHNESS: f64 = 5e-3;

pub(super) struct ClosedPart<const D: usize> {
    /// The given velocities on this part, with their facets.
    data: Vec<(Data<D>, Vec<usize>)>,
    nodes: Vec<FluxNode<D>>,
    zero: VectorField<D>,
}

struct FluxNode<const D: usize> {
    index: usize,
    /// `∫ ∇φ`: a velocity at this node has the flux `velocity · moment`.
    moment: Vector<D>,
    /// The direction in which the velocity may be corrected; zero if there is none.
    normal: Vector<D>,
}

impl<const D: usize> ClosedPart<D> {
    pub(super) fn new(
        spaces: &FlowSpaces<D>,
        pressure_nodes: &[usize],
        placed: &[Placed<D>],
    ) -> Result<Self> {
        let (velocity, pressure) = (spaces.velocity(), spaces.pressure());
        let mut inside = Block::zeros(pressure.dof_count(), 1);
        pressure_nodes.iter().for_each(|&node| inside[node] = 1.0);
        let is_inside =
            |facet: &usize| inside[pressure.cell_nodes(spaces.mesh().side(*facet).cell)[0]] == 1.0;
        let data: Vec<(_, Vec<usize>)> = placed
            .iter()
            .filter_map(|entry| match &entry.condition {
                Condition::Velocity(data) => Some((
                    data.clone(),
                    entry.facets.iter().copied().filter(is_inside).collect(),
                )),
                _ => None,
            })
            .collect();
        let facets: Vec<_> = data
            .iter()
            .flat_map(|(_, facets)| facets.iter().copied())
            .collect();
        let moments = Field::new(
            velocity,
            bilinear(pressure, velocity, |p, v, _| p.value * v.div()).apply(&inside)?,
        )?;
        let normals = Field::new(
            velocity,
            source(velocity, |at| at.normal)
                .over_facets(&facets)
                .vector()?,
        )?;
        let nodes: BTreeMap<_, _> = facets
            .iter()
            .flat_map(|&facet| velocity.facet_nodes(facet))
            .collect();
        let largest = nodes
            .keys()
            .map(|&node| normals.node_value(node).norm())
            .fold(0.0, f64::max);
        let flux_node = |index: usize| {
            let normal = normals.node_value(index);
            let normal = if normal.norm() > 1e-10 * largest {
                normal / normal.norm()
            } else {
                Vector::zero()
            };
            FluxNode {
                index,
                moment: moments.node_value(index),
                normal,
            }
        };
        Ok(Self {
            data,
            nodes: nodes.into_keys().map(flux_node).collect(),
            zero: Field::zero(velocity),
        })
    }

    /// Shrinks the outflow and grows the inflow, or the reverse, by one factor, until they are equal.
    pub(super) fn balance(&self, time: f64, values: &mut Block) -> Result<()> {
        let velocity =
            |values: &Block, node: &FluxNode<D>| Vector::from_fn(|c| values[node.index * D + c]);
        let (mut net, mut through, mut size) = (0.0, 0.0, 0.0);
        for node in &self.nodes {
            let g = velocity(values, node);
            net += g.dot(node.moment);
            through += g.dot(node.normal).abs() * node.normal.dot(node.moment);
            size += g.norm() * node.moment.norm();
        }
        if net.abs() <= 1e-13 * size {
            return Ok(());
        }
        if net.abs() > NEGLIGIBLE * through {
            self.check_data(time, net, 1e-7 * size)?;
        }
        if through > 0.0 {
            for node in &self.nodes {
                let excess =
                    node.normal * (net / through * velocity(values, node).dot(node.normal).abs());
                (0..D).for_each(|c| values[node.index * D + c] -= excess[c]);
            }
        }
        Ok(())
    }

    /// Fails if the data itself, and not just its interpolant, has a net flux.
    fn check_data(&self, time: f64, interpolated: f64, rounding: f64) -> Result<()> {
        let (mut flux, mut through) = (0.0, 0.0);
        for (data, facets) in &self.data {
            flux += self
                .zero
                .integrate_over_facets(facets, |_, at| data(time, at.x).dot(at.normal))?;
            through += self
                .zero
                .integrate_over_facets(facets, |_, at| data(time, at.x).dot(at.normal).abs())?;
        }
        let allowed =
            rounding + NEGLIGIBLE * through + (flux - interpolated).abs().min(ROUGHNESS * through);
        if flux.abs() > allowed {
            Err(Error::NetFlux { flux, time })
        } else {
            Ok(())
        }
    }
}
