//! The directions in which the nodes of a slip wall may move.

use super::copies::Copies;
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

    /// Adds it to the wall that it goes on smoothly, or else to the list.
    fn join(self, walls: &mut Vec<Self>) {
        let normal = self.normals / self.normals.norm();
        let Some(wall) = walls
            .iter_mut()
            .find(|wall| wall.cosine(normal) > SAME_WALL)
        else {
            return walls.push(self);
        };
        wall.normals += self.normals;
        wall.is_curved |= self.is_curved;
        wall.moment += self.moment;
        wall.size += self.size;
    }

    fn to_numbers(&self) -> Vec<f64> {
        [
            &self.normals.0[..],
            &self.moment.0,
            &[self.size, self.is_curved.into()],
        ]
        .concat()
    }

    fn from_numbers(numbers: &[f64]) -> Self {
        Self {
            normals: Vector::from_fn(|i| numbers[i]),
            moment: Vector::from_fn(|i| numbers[D + i]),
            size: numbers[2 * D],
            is_curved: numbers[2 * D + 1] != 0.0,
        }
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
    copies: &Copies<D>,
    follow_surface: bool,
) -> Result<BTreeMap<usize, Vec<Vector<D>>>> {
    let mesh = space.mesh();
    let leaders = &copies.leaders;
    let mut at_leader: BTreeMap<usize, Vec<Wall<D>>> = BTreeMap::new();
    for &facet in facets {
        let side = mesh.side(facet);
        for (node, reference) in space.facet_nodes(facet) {
            let normal = mesh.normal(side, reference);
            let facet = Wall {
                normals: normal,
                is_curved: mesh.is_curved(side.cell),
                ..Wall::default()
            };
            facet.join(at_leader.entry(leaders[node]).or_default());
        }
    }
    space.for_each_basis_value(&Region::Facets(facets.to_vec()), |node, weight, normal| {
        let walls = at_leader.get_mut(&leaders[node]).into_iter().flatten();
        if let Some(wall) = walls.max_by(|a, b| a.cosine(normal).total_cmp(&b.cosine(normal))) {
            wall.moment += normal * weight;
            wall.size += weight.abs();
        }
    })?;
    let as_list = |leader: usize| {
        at_leader
            .get(&leader)
            .into_iter()
            .flatten()
            .flat_map(Wall::to_numbers)
            .collect()
    };
    for (leader, numbers) in copies.sharing.joined_lists(as_list) {
        at_leader.remove(&leader);
        for wall in numbers.chunks_exact(2 * D + 2).map(Wall::from_numbers) {
            wall.join(at_leader.entry(leader).or_default());
        }
    }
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
