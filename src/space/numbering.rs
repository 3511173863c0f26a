//! Global numbers for the nodes of an element on a mesh.

use crate::element::Element;
use crate::mesh::{SimplexMesh, local_edges};
use crate::scalar::barycentric;
use std::collections::HashMap;

/// Barycentric coordinates in steps this small count as equal.
const RESOLUTION: f64 = 1e-7;

/// The nodes of every cell, numbered as they are first met, so that close nodes get close numbers.
///
/// A node is known by the vertex, edge or facet that it lies on, and by its coordinates there
/// in the order of the vertices' numbers. Every cell that meets it sees the same of both.
#[inline(never)]
pub(super) fn number_nodes<const D: usize>(
    mesh: &SimplexMesh<D>,
    element: &dyn Element<D>,
) -> Vec<usize> {
    let weights: Vec<_> = element
        .nodes()
        .iter()
        .map(|&node| barycentric(node).map(|weight| (weight / RESOLUTION).round() as i32))
        .collect();
    let supports: Vec<Vec<usize>> = weights
        .iter()
        .map(|weights| (0..=D).filter(|&corner| weights[corner] != 0).collect())
        .collect();
    let mut at_vertices = vec![usize::MAX; mesh.vertices().len()];
    let mut elsewhere = HashMap::new();
    let mut cell_nodes = Vec::with_capacity(mesh.cell_count() * weights.len());
    let mut count = 0;
    for cell in 0..mesh.cell_count() {
        let corners = mesh.cell(cell);
        for (weights, support) in weights.iter().zip(&supports) {
            let node = if !element.shares_nodes() || support.len() == D + 1 {
                &mut { usize::MAX }
            } else if let [corner] = support[..] {
                &mut at_vertices[corners[corner]]
            } else {
                let entity = match local_edges(D)
                    .iter()
                    .position(|ends| ends[..] == support[..])
                {
                    Some(edge) => mesh.cell_edges(cell)[edge],
                    None => mesh.cell_facets(cell)[6 - support.iter().sum::<usize>()],
                };
                let mut place = [0; 3];
                for &corner in support {
                    place[support
                        .iter()
                        .filter(|&&other| corners[other] < corners[corner])
                        .count()] = weights[corner];
                }
                elsewhere.entry((entity, place)).or_insert(usize::MAX)
            };
            if *node == usize::MAX {
                *node = count;
                count += 1;
            }
            cell_nodes.push(*node);
        }
    }
    cell_nodes
}
