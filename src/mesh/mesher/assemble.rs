//! The finished triangulation as a mesh.

use super::delaunay::{self, Delaunay};
use super::outline::Outline;
use super::plane::Point;
use crate::error::{Error, Result};
use crate::mesh::box_tree::BoxTree;
use crate::mesh::{MeshBuilder, SimplexMesh};
use crate::scalar::Vector;

/// A direction that no period is likely to be at right angles to.
const OBLIQUE: Point = Vector([1.0, std::f64::consts::PI]);

/// Numbers cells and vertices so that neighbours are close in memory, which speeds up assembly.
pub(super) fn assemble(
    mesh: &Delaunay,
    outline: &Outline,
    positions: &[Point],
) -> Result<SimplexMesh<2>> {
    let mut builder = MeshBuilder::new();
    let mut numbers = vec![0; positions.len()];
    for vertex in vertex_order(outline, positions) {
        numbers[vertex] = builder.add_vertex(positions[vertex]);
    }
    let mut cells: Vec<_> = mesh
        .cells()
        .map(|cell| delaunay::corners(cell).map(|vertex| numbers[vertex]))
        .collect();
    cells.sort_unstable();
    for cell in &cells {
        builder.add_cell(cell);
    }
    let mut borders_a_cell = vec![false; outline.segments.len()];
    mesh.segment_edges()
        .for_each(|(edge, segment)| borders_a_cell[segment] |= delaunay::is_inside(edge));
    for (segment, borders_a_cell) in outline.segments.iter().zip(borders_a_cell) {
        if !borders_a_cell {
            return Err(Error::mesh(format!(
                "a curve is outside the domain at {:?}; move it inside",
                segment.middle.0
            )));
        }
        let (piece, ends) = (
            &outline.pieces[segment.piece],
            segment.ends.map(|end| numbers[end]),
        );
        if piece.is_curved() {
            builder.curve_edge(ends, segment.middle);
        }
        for (tag, name) in &piece.groups {
            builder.tag_facet(ends, *tag);
            if !name.is_empty() {
                builder.name_facet_group(*tag, name);
            }
        }
    }
    builder.build()
}

/// The vertices in an order that keeps near ones together, and periodic copies next to each other.
///
/// An edge and its periodic copy then run the same way, from the lower number to the higher.
/// Extrusion cuts its sides by that direction, so they match in 3D too.
fn vertex_order(outline: &Outline, positions: &[Point]) -> Vec<usize> {
    let tree = BoxTree::new(positions.iter().map(|&x| [x; 2]));
    let mut order = tree.order().to_vec();
    let mut ranks = vec![0; order.len()];
    for (rank, &vertex) in order.iter().enumerate() {
        ranks[vertex] = rank;
    }
    let copies: Vec<_> = outline.periodic_copies().collect();
    // A corner is a copy of a copy, so the least rank may take several passes to spread.
    while copies.iter().any(|&[a, b]| ranks[a] != ranks[b]) {
        for &[a, b] in &copies {
            ranks[a] = ranks[a].min(ranks[b]);
        }
    }
    let height = |vertex: usize| positions[vertex].dot(OBLIQUE);
    order.sort_by(|&a, &b| {
        let by_rank = ranks[a].cmp(&ranks[b]);
        by_rank.then_with(|| height(a).total_cmp(&height(b)))
    });
    order
}
