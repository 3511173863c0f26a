//! Filling the domain with points, a layer at a time from the outline inward.
//!
//! This is frontal Delaunay insertion: a new point makes an ideal triangle on an edge of the front,
//! but never goes beyond the circumcentre of the triangle there, so it keeps clear of all others.

use super::delaunay::{
    Delaunay, Edge, corners, is_inside, require_cell_count, segment_of, triangle,
};
use super::plane::{Point, angle, circumcentre, cross, left_of};
use super::size::SizeField;
use crate::error::Result;
use std::collections::VecDeque;

/// A triangle is done if its circumradius is below this many sizes. An ideal one has 0.577.
const DONE_RADIUS: f64 = 0.72;

/// A corner wider than this gets two cells: one with no inner vertex weakens Taylor-Hood elements.
const WIDE_CORNER: f64 = 80.0_f64.to_radians();

pub(super) fn advance(mesh: &mut Delaunay, size: &SizeField) -> Result<()> {
    require_cell_count(fewest_cells(mesh, size)?)?;
    let mut sizes = (0..mesh.vertex_count())
        .map(|v| size.at(mesh.position(v)))
        .collect::<Result<Vec<_>>>()?;
    let edges = mesh
        .cells()
        .flat_map(|cell| [cell, cell.next(), cell.prev()]);
    let mut front: VecDeque<_> = edges
        .filter(|&edge| is_front(edge, &sizes))
        .map(|edge| edge.fix())
        .collect();
    while let Some(handle) = front.pop_front() {
        let edge = mesh.edge(handle);
        if !is_front(edge, &sizes) {
            continue;
        }
        let Some(x) = apex(edge, &sizes).filter(|&x| mesh.obstacle(edge, x).is_none()) else {
            continue;
        };
        let vertex = mesh.insert(x, handle)?;
        sizes.push(size.at(x)?);
        let changed = mesh
            .spokes(vertex)
            .flat_map(|spoke| [spoke, spoke.rev(), spoke.next(), spoke.next().rev()]);
        front.extend(
            changed
                .filter(|&edge| is_front(edge, &sizes))
                .map(|edge| edge.fix()),
        );
    }
    Ok(())
}

/// A low estimate of the cells to come, to refuse a hopeless size at once.
fn fewest_cells(mesh: &Delaunay, size: &SizeField) -> Result<f64> {
    let cells = mesh.cells().map(triangle).map(|[a, b, c]| {
        let largest = [a, b, c, (a + b + c) / 3.0]
            .into_iter()
            .try_fold(0.0, |h, x| size.at(x).map(|s| s.max(h)))?;
        Ok(cross(b - a, c - a) / (largest * largest))
    });
    cells.sum()
}

/// Whether the edge has work to do on its left, and none on its right.
fn is_front(edge: Edge, sizes: &[f64]) -> bool {
    is_inside(edge)
        && (segment_of(edge).is_some() || is_done(edge.rev(), sizes))
        && !is_done(edge, sizes)
}

fn is_done(cell: Edge, sizes: &[f64]) -> bool {
    let points = triangle(cell);
    let size = corners(cell)
        .iter()
        .map(|&vertex| sizes[vertex])
        .sum::<f64>()
        / 3.0;
    let fills_wide_corner = |edge: Edge| {
        segment_of(edge).is_some() && segment_of(edge.prev()).is_some() && {
            let [a, b, c] = triangle(edge);
            angle(b - a, c - a) > WIDE_CORNER
        }
    };
    (circumcentre(points) - points[0]).norm() < DONE_RADIUS * size
        && ![cell, cell.next(), cell.prev()]
            .into_iter()
            .any(fills_wide_corner)
}

/// The new point over an edge of the front; `None` if there is no room for one.
fn apex(edge: Edge, sizes: &[f64]) -> Option<Point> {
    let ([a, b, c], [from, to, _]) = (triangle(edge), corners(edge));
    let (middle, half) = ((a + b) * 0.5, (b - a).norm() / 2.0);
    let inward = left_of(b - a) / (2.0 * half);
    let room = (circumcentre([a, b, c]) - middle).dot(inward);
    let side = sizes[from].midpoint(sizes[to]);
    let height = (side * side - half * half).max(half * half).sqrt();
    (room > 0.5 * half).then(|| middle + inward * height.min(room))
}
