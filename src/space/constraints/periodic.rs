//! Matching the nodes of two boundaries under a translation.

use super::classes::Classes;
use crate::error::{Error, Result};
use crate::scalar::Vector;
use crate::space::{FieldValue, Space};

/// Joins each node on `from` with its image on `to`, and returns the translation.
pub(super) fn join_nodes<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    from: &[usize],
    to: &[usize],
    classes: &mut Classes,
) -> Result<Vector<D>> {
    let mismatch = |what: String| {
        Error::parameter(
            "periodic boundaries",
            format!("{what}; mesh the two sides as translated copies of each other"),
        )
    };
    if from.len() != to.len() {
        return Err(mismatch(format!(
            "one has {} facets and the other {}",
            from.len(),
            to.len()
        )));
    }
    let mesh = space.mesh();
    let lowest = |facets: &[usize]| {
        let corners = facets
            .iter()
            .flat_map(|&facet| mesh.facet(facet))
            .map(|vertex| mesh.vertices()[vertex]);
        corners.fold(Vector([f64::INFINITY; D]), |low, x| {
            Vector::from_fn(|i| low[i].min(x[i]))
        })
    };
    let (origin, shift) = (lowest(from), lowest(to) - lowest(from));
    if !space.element().shares_nodes() {
        return Ok(shift);
    }
    let smallest = from
        .iter()
        .map(|&facet| mesh.cell_diameter(mesh.side(facet).cell))
        .fold(f64::INFINITY, f64::min);
    let tolerance = 1e-6 * smallest + 16.0 * f64::EPSILON * (origin.norm() + shift.norm());

    // Along a direction that no lattice shares, few nodes are as far as each other.
    let direction = Vector::<D>::from_fn(|i| [0.6, 0.5 * 2f64.sqrt(), 0.2 * 3f64.sqrt()][i]);
    let nodes = |facets: &[usize]| {
        facets
            .iter()
            .flat_map(|&facet| space.facet_nodes(facet))
            .map(|(node, _)| node)
            .collect::<Vec<_>>()
    };
    let mut images: Vec<_> = nodes(to)
        .into_iter()
        .map(|node| (space.nodes()[node] - shift - origin, node))
        .collect();
    images.sort_by(|a, b| a.0.dot(direction).total_cmp(&b.0.dot(direction)));
    for node in nodes(from) {
        let x = space.nodes()[node] - origin;
        let distance = |image: &(Vector<D>, usize)| (image.0 - x).dot(direction);
        let first = images.partition_point(|image| distance(image) < -tolerance);
        let mut near = images[first..]
            .iter()
            .take_while(|image| distance(image) <= tolerance);
        match near.find(|image| (image.0 - x).norm() <= tolerance) {
            Some(image) => classes.join(node, image.1),
            None => {
                return Err(mismatch(format!(
                    "the node at {:?} has no partner",
                    space.nodes()[node].0
                )));
            }
        }
    }
    Ok(shift)
}
