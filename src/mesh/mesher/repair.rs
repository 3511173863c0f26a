//! Finding the cells and segments that are not good enough.

use super::delaunay::{Delaunay, Edge, corners, head, is_inside, segment_of, triangle};
use super::outline::Outline;
use super::plane::{Point, angle, circumcentre, cross, distance_to_segment, least_sine};
use crate::error::Result;
use std::collections::{BTreeSet, VecDeque};

/// A segment is too long if another vertex is within this part of its length.
const NARROW_GAP: f64 = 0.45;
/// The least Jacobian at a corner of a curved cell, relative to that of the straight cell.
const LEAST_JACOBIAN: f64 = 0.25;

/// The segments that are too long for the gap beside them, or whose arc may hide a vertex.
pub(super) fn crowded_segments(mesh: &Delaunay, outline: &Outline) -> BTreeSet<usize> {
    let crowded = |&(edge, segment): &(Edge, usize)| {
        if edge.is_outer_edge() || outline.spans_sharp_corner(corners(edge)) {
            return false;
        }
        let [a, b, apex] = triangle(edge);
        let hides = |bulge: Point| {
            let beyond = (a + b) * 0.5 + bulge * 1.5;
            cross(b - a, bulge) > 1e-6 * (b - a).dot(b - a)
                && angle(a - apex, b - apex) > angle(a - beyond, b - beyond)
        };
        (is_inside(edge) && distance_to_segment(apex, [a, b]) < NARROW_GAP * (b - a).norm())
            || outline.bulge(segment).is_some_and(hides)
    };
    mesh.segment_edges()
        .filter(crowded)
        .map(|(_, segment)| segment)
        .collect()
}

/// Delaunay refinement: puts a vertex at the circumcentre of each cell with too small an angle.
///
/// Returns the segments that stood in the way.
pub(super) fn widen_angles(
    mesh: &mut Delaunay,
    outline: &Outline,
    least_angle: f64,
) -> Result<BTreeSet<usize>> {
    let sine = least_angle.to_radians().sin();
    let is_thin = |cell: &Edge| {
        least_sine(triangle(*cell)) < sine && !outline.spans_sharp_corner(corners(*cell))
    };
    let mut pending: VecDeque<_> = mesh
        .cells()
        .filter(is_thin)
        .map(|cell| cell.fix())
        .collect();
    let mut in_the_way = BTreeSet::new();
    while let Some(handle) = pending.pop_front() {
        let cell = mesh.edge(handle);
        if !is_thin(&cell) {
            continue;
        }
        let centre = circumcentre(triangle(cell));
        if let Some(segment) = mesh.obstacle(cell, centre) {
            in_the_way.insert(segment);
        } else {
            let vertex = mesh.insert(centre, handle)?;
            pending.extend(mesh.spokes(vertex).filter(is_thin).map(|cell| cell.fix()));
        }
    }
    Ok(in_the_way)
}

/// The curved segments that bend a cell too far, with the vertices at `positions`.
pub(super) fn overbent_segments(
    mesh: &Delaunay,
    outline: &Outline,
    positions: &[Point],
) -> BTreeSet<usize> {
    let bulge = |edge: Edge| {
        segment_of(edge)
            .and_then(|segment| outline.bulge(segment))
            .unwrap_or_default()
    };
    let is_pinched = |edge: Edge| {
        let [a, b, c] = corners(edge).map(|vertex| positions[vertex]);
        cross(b - a + bulge(edge) * 4.0, c - a + bulge(edge.prev()) * 4.0)
            < LEAST_JACOBIAN * cross(b - a, c - a)
    };
    let overbent = |&(edge, segment): &(Edge, usize)| {
        is_inside(edge)
            && outline.bulge(segment).is_some()
            && (is_pinched(edge) || is_pinched(edge.next()))
            && !outline.spans_sharp_corner(corners(edge))
    };
    mesh.segment_edges()
        .filter(overbent)
        .map(|(_, segment)| segment)
        .collect()
}

/// The free vertices, less those in the circles that have these segments as diameters.
pub(super) fn vertices_clear_of(
    mesh: &Delaunay,
    outline: &Outline,
    segments: &BTreeSet<usize>,
) -> Vec<Point> {
    let mut cleared_by = vec![None; mesh.vertex_count()];
    for &segment in segments {
        let [a, b] = outline.chord(segment);
        let mut pending = outline.segments[segment].ends.to_vec();
        while let Some(vertex) = pending.pop() {
            for other in mesh.spokes(vertex).map(head) {
                let x = mesh.position(other);
                if (a - x).dot(b - x) < 0.0 && cleared_by[other].replace(segment) != Some(segment) {
                    pending.push(other);
                }
            }
        }
    }
    mesh.free_vertices()
        .filter(|&vertex| cleared_by[vertex].is_none())
        .map(|vertex| mesh.position(vertex))
        .collect()
}
