//! The directions in which the nodes of a slip wall may move.

use crate::error::Result;
use crate::mesh::SAME_WALL;
use crate::scalar::Vector;
use crate::space::{FieldValue, Region, Space};
use std::collections::BTreeMap;

/// `∮ φ n` is of no use where `∮ φ` vanishes, as at the corners of a quadratic triangle. On flat
/// facets it is then rounding, and on curved ones a small share of `∮ |φ|` that points anywhere.
const LEAST_FLAT_MOMENT: f64 = 1e-8;
const LEAST_CURVED_MOMENT: f64 = 0.2;

/// The facets at a node that belong to one smooth wall.
#[derive(Default)]
struct Wall<const D: usize> {
    /// The sum of their normals at the node.
    normals: Vector<D>,
    is_curved: bool,
    /// `∮ φ n`.
    moment: Vector<D>,
    /// `∮ |φ|`.
    size: f64,
}

impl<const D: usize> Wall<D> {
    fn cosine(&self, normal: Vector<D>) -> f64 {
        self.normals.dot(normal) / self.normals.norm()
    }

    /// The normal `∮ φ n` lets no mass through (Engelman, Sani and Gresho, 1982).
    fn normal(&self, follow_surface: bool) -> Vector<D> {
        let least = if self.is_curved {
            LEAST_CURVED_MOMENT
        } else {
            LEAST_FLAT_MOMENT
        };
        if (follow_surface && self.is_curved) || self.moment.norm() <= least * self.size {
            self.normals
        } else {
            self.moment
        }
    }
}

/// An orthonormal basis of the tangents at each leader of a node on `facets`.
///
/// With `follow_surface`, the nodes of curved cells take the normal of the surface itself.
pub(super) fn tangents<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    facets: &[usize],
    leaders: &[usize],
    follow_surface: bool,
) -> Result<BTreeMap<usize, Vec<Vector<D>>>> {
    let mesh = space.mesh();
    let mut at_leader: BTreeMap<usize, Vec<Wall<D>>> = BTreeMap::new();
    for &facet in facets {
        let side = mesh.side(facet);
        for (node, reference) in space.facet_nodes(facet) {
            let normal = mesh.normal(side, reference);
            let walls = at_leader.entry(leaders[node]).or_default();
            let index = walls
                .iter()
                .position(|wall| wall.cosine(normal) > SAME_WALL)
                .unwrap_or(walls.len());
            if index == walls.len() {
                walls.push(Wall::default());
            }
            walls[index].normals += normal;
            walls[index].is_curved |= mesh.is_curved(side.cell);
        }
    }
    space.for_each_basis_value(&Region::Facets(facets.to_vec()), |node, weight, normal| {
        let walls = at_leader.get_mut(&leaders[node]).into_iter().flatten();
        if let Some(wall) = walls.max_by(|a, b| a.cosine(normal).total_cmp(&b.cosine(normal))) {
            wall.moment += normal * weight;
            wall.size += weight.abs();
        }
    })?;
    let tangents = |(leader, walls): (usize, Vec<Wall<D>>)| {
        let normals: Vec<_> = walls
            .iter()
            .map(|wall| wall.normal(follow_surface))
            .collect();
        (leader, complement(&normals))
    };
    Ok(at_leader.into_iter().map(tangents).collect())
}

/// An orthonormal basis of the vectors orthogonal to `normals`.
fn complement<const D: usize>(normals: &[Vector<D>]) -> Vec<Vector<D>> {
    let mut frame: Vec<Vector<D>> = Vec::new();
    let mut extend = |candidates: &mut dyn Iterator<Item = Vector<D>>, least: f64| {
        for candidate in candidates {
            let rest = frame
                .iter()
                .fold(candidate, |rest, &axis| rest - axis * rest.dot(axis));
            if rest.norm() > least * candidate.norm() {
                // Rounding must not couple the components on a wall that lies along the axes.
                frame.push(
                    (rest / rest.norm()).map(|part| if part.abs() < 1e-14 { 0.0 } else { part }),
                );
            }
        }
        frame.len()
    };
    let blocked = extend(&mut normals.iter().copied(), 0.1);
    extend(&mut (0..D).map(Vector::unit), 0.5);
    frame.split_off(blocked)
}
