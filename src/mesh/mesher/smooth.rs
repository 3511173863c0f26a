//! Moving free vertices to improve the triangles around them.

use super::delaunay::{Delaunay, head, is_inside};
use super::plane::{Point, least_sine};

const SWEEPS: usize = 3;
/// The sine of 45°. A move may cost some of the least angle, so long as that stays above this.
const GOOD_SINE: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// The new positions of all vertices. No move lowers a least angle, unless it stays above 45°.
pub(super) fn smoothed(mesh: &Delaunay) -> Vec<Point> {
    let mut positions: Vec<_> = (0..mesh.vertex_count())
        .map(|vertex| mesh.position(vertex))
        .collect();
    // Walking around a vertex misses the cache, so it is done once for all sweeps.
    let (mut neighbours, mut starts) = (Vec::new(), vec![0]);
    for vertex in mesh.free_vertices() {
        neighbours.extend(
            mesh.spokes(vertex)
                .filter(|&spoke| is_inside(spoke))
                .map(head),
        );
        starts.push(neighbours.len());
    }
    let mut ring = Vec::new();
    for _ in 0..SWEEPS {
        for (vertex, run) in mesh.free_vertices().zip(starts.windows(2)) {
            ring.clear();
            ring.extend(
                neighbours[run[0]..run[1]]
                    .iter()
                    .map(|&neighbour| positions[neighbour]),
            );
            if let Some(&first) = ring.first() {
                ring.push(first);
                positions[vertex] = better_position(positions[vertex], &ring);
            }
        }
    }
    positions
}

/// `ring` holds the neighbours of `x` anticlockwise, and the first again.
fn better_position(mut x: Point, ring: &[Point]) -> Point {
    let quality = |x: Point| {
        ring.windows(2)
            .map(|pair| least_sine([x, pair[0], pair[1]]))
            .fold(1.0, f64::min)
    };
    let centre =
        x + ring[1..].iter().map(|&other| other - x).sum::<Point>() / (ring.len() - 1) as f64;
    let at_centre = quality(centre);
    if at_centre >= GOOD_SINE {
        return centre;
    }
    let mut best = quality(x);
    if at_centre > best {
        (x, best) = (centre, at_centre);
    }
    // The centre is not good enough, so search toward each neighbour for a wider least angle.
    for step in [0.1, 0.03] {
        for &neighbour in &ring[1..] {
            let trial = x + (neighbour - x) * step;
            let at_trial = quality(trial);
            if at_trial > best {
                (x, best) = (trial, at_trial);
            }
        }
    }
    x
}
