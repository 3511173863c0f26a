//! The point of the boundary that is nearest to a position outside the mesh.

use super::surface::reference_corner;
use super::{CellPoint, Side, SimplexMesh};
use crate::scalar::Vector;
use std::cell::Cell;

/// Projections onto the tangent plane of a curved facet. Each gains a factor of distance over radius.
const CURVED_ROUNDS: usize = 4;

impl<const D: usize> SimplexMesh<D> {
    /// The boundary point nearest to `x`, with its facet; `None` if `x` is not finite.
    pub(crate) fn nearest_on_boundary(&self, x: Vector<D>) -> Option<(usize, CellPoint<D>)> {
        let best = Cell::new((f64::INFINITY, None));
        let distance_to_box = |[low, high]: [Vector<D>; 2]| {
            Vector::<D>::from_fn(|i| (low[i] - x[i]).max(x[i] - high[i]).max(0.0)).norm()
        };
        let distance_to_cell = |cell: usize| {
            for opposite in (0..=D).filter(|&corner| self.neighbour(cell, corner).is_none()) {
                let point = self.nearest_on_side(Side { cell, opposite }, x);
                let distance = (self.position(point) - x).norm();
                if distance < best.get().0 {
                    best.set((distance, Some((self.cell_facets(cell)[opposite], point))));
                }
            }
            best.get().0
        };
        self.cell_tree()
            .least(f64::INFINITY, distance_to_box, distance_to_cell);
        best.get().1
    }

    fn nearest_on_side(&self, side: Side, x: Vector<D>) -> CellPoint<D> {
        let corners = self.side_corners(side).map(reference_corner::<D>);
        let mut point = CellPoint {
            cell: side.cell,
            reference: corners.into_iter().sum::<Vector<D>>() / D as f64,
        };
        let rounds = if self.is_curved(side.cell) {
            CURVED_ROUNDS
        } else {
            1
        };
        for _ in 0..rounds {
            let from_x = self.position(point) - x;
            let jacobian = self.jacobian(point);
            let tangent_facet =
                corners.map(|corner| from_x + jacobian * (corner - point.reference));
            let weights = nearest_to_origin(tangent_facet);
            point.reference = (0..D).map(|i| corners[i] * weights[i]).sum();
        }
        point
    }
}

/// The weights of the corners of a segment or triangle that give its point nearest to the origin.
fn nearest_to_origin<const D: usize>(corners: [Vector<D>; D]) -> [f64; D] {
    let mut candidates: Vec<[f64; D]> = Vec::new();
    for from in 0..D {
        let to = (from + 1) % D;
        let edge = corners[to] - corners[from];
        let share = (-corners[from].dot(edge) / edge.dot(edge)).clamp(0.0, 1.0);
        let mut weights = [0.0; D];
        weights[from] = 1.0 - share;
        weights[to] = share;
        candidates.push(weights);
    }
    if let [origin, b, c] = corners[..] {
        let [u, v] = [b - origin, c - origin];
        let determinant = u.dot(u) * v.dot(v) - u.dot(v).powi(2);
        let s = (v.dot(origin) * u.dot(v) - u.dot(origin) * v.dot(v)) / determinant;
        let t = (u.dot(origin) * u.dot(v) - v.dot(origin) * u.dot(u)) / determinant;
        if s >= 0.0 && t >= 0.0 && s + t <= 1.0 {
            candidates.push(std::array::from_fn(|i| [1.0 - s - t, s, t][i]));
        }
    }
    let distance = |weights: &[f64; D]| {
        let point: Vector<D> = (0..D).map(|i| corners[i] * weights[i]).sum();
        point.norm()
    };
    candidates.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    candidates[0]
}
