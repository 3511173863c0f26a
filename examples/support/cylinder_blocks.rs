//! A block mesh of the 2D channel, whose halves mirror each other about the cylinder's axis.
//!
//! The cylinder sits 0.005 off the middle, and that alone sets the wake shedding. The irregular cells of a
//! coarse free mesh disturb it about as much, which moves the lift of 2D-3 by some percent.
#![allow(unreachable_pub)]

use eddyfem::mesh::MeshBuilder;
use eddyfem::prelude::*;
use std::f64::consts::PI;

const LENGTH: f64 = 2.2;
const RADIUS: f64 = 0.05;
/// Both coordinates of the cylinder's axis.
const CENTRE: f64 = 0.2;
/// Half the side of the square that holds the rings around the cylinder.
const SQUARE: f64 = 0.11;
const HALF_HEIGHT: f64 = 0.205;
/// Rings thin toward the cylinder by this power of their number.
const RING_GRADING: f64 = 1.75;

/// The corners in turn, with heights above the axis. It is cut from the first to the third.
type Quadrilateral = [Vector<2>; 4];

/// Cell sizes are divided by `resolution`; near the cylinder, by the nearest multiple of ½.
pub fn mesh(resolution: f64) -> Result<SimplexMesh<2>> {
    if resolution > 100.0 {
        let problem = format!("a resolution of {resolution} gives too many cells; give up to 100");
        return Err(Error::InvalidMesh { problem });
    }
    let edges = (2.0 * resolution).round().max(1.0) as usize;
    let mut half = rings(edges);
    half.extend(channel(edges, resolution));

    let mut builder = MeshBuilder::new();
    for side in [1.0, -1.0] {
        for corners in &half {
            let [a, b, c, d] = corners.map(|x| builder.add_vertex(placed(x, side)));
            builder.add_cell(&[a, b, c]);
            builder.add_cell(&[a, c, d]);
        }
    }
    builder.build()?.merged(1e-9)
}

/// A point of the upper or lower half. Away from the cylinder it rises, so that the walls are at 0 and 0.41.
fn placed(x: Vector<2>, side: f64) -> Vector<2> {
    let share = (x[1] - RADIUS).max(0.0) / (HALF_HEIGHT - RADIUS);
    let rise = (HALF_HEIGHT - CENTRE) * share * share;
    Vector([x[0], CENTRE + side * x[1] + rise])
}

/// From the half circle out to the half square, whose short sides have so many edges.
fn rings(edges: usize) -> Vec<Quadrilateral> {
    let point = |spoke: usize, ring: usize| {
        let along = spoke as f64 / edges as f64;
        let angle = 0.25 * PI * along;
        let inner = Vector([-angle.cos(), angle.sin()]) * RADIUS;
        let height = along.min(1.0).min(4.0 - along);
        let outer = Vector([(along - 2.0).clamp(-1.0, 1.0), height]) * SQUARE;
        let share = (ring as f64 / edges as f64).powf(RING_GRADING);
        Vector([CENTRE, 0.0]) + inner + (outer - inner) * share
    };
    let mut cells = Vec::new();
    for spoke in 0..4 * edges {
        for ring in 0..edges {
            let mut corners =
                [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(i, j)| point(spoke + i, ring + j));
            if (corners[0] - corners[2]).norm() > (corners[1] - corners[3]).norm() {
                corners.rotate_left(1);
            }
            cells.push(corners);
        }
    }
    cells
}

/// The rectangles around the half square.
fn channel(edges: usize, resolution: f64) -> Vec<Quadrilateral> {
    let outer = edges.div_ceil(2);
    let mut xs = vec![0.0];
    extend_evenly(&mut xs, CENTRE - SQUARE, outer);
    extend_evenly(&mut xs, CENTRE + SQUARE, 2 * edges);
    xs.extend(wake_columns(resolution));
    let mut ys = vec![0.0];
    extend_evenly(&mut ys, SQUARE, edges);
    extend_evenly(&mut ys, HALF_HEIGHT, outer);

    let mut cells = Vec::new();
    for (column, x) in xs.windows(2).enumerate() {
        for (row, y) in ys.windows(2).enumerate() {
            if row >= edges || !(outer..outer + 2 * edges).contains(&column) {
                cells.push([(1, 0), (1, 1), (0, 1), (0, 0)].map(|(i, j)| Vector([x[i], y[j]])));
            }
        }
    }
    cells
}

fn extend_evenly(levels: &mut Vec<f64>, end: f64, count: usize) {
    let start = levels[levels.len() - 1];
    levels.extend((1..=count).map(|i| start + (end - start) * i as f64 / count as f64));
}

/// Where the columns behind the square end. They widen downstream of the near wake.
fn wake_columns(resolution: f64) -> Vec<f64> {
    let width = |x: f64| 0.06 / resolution * (1.0 + 2.0 * (x - 0.45).max(0.0));
    let start = CENTRE + SQUARE;
    let mut end = start + width(start);
    let mut ends = vec![end];
    while end + 0.5 * width(end) < LENGTH {
        end += width(end);
        ends.push(end);
    }
    let fitted = |x: f64| start + (LENGTH - start) * (x - start) / (end - start);
    ends.into_iter().map(fitted).collect()
}
