//! The geometry of facets, and how well they follow the smooth surface that they stand for.

use super::{Side, SimplexMesh};
use crate::scalar::{Vector, barycentric_gradient};
use std::collections::BTreeMap;

/// The cosine of 40°: normals further apart belong to different walls.
pub(crate) const SAME_WALL: f64 = 0.766;
/// The cosine of 65°: facets at a lesser angle may stand for one surface, as a hexagon for a circle.
pub(crate) const SAME_SURFACE: f64 = 0.42;

/// The reference coordinates of a corner of a cell.
pub(super) fn reference_corner<const D: usize>(corner: usize) -> Vector<D> {
    Vector::from_fn(|axis| f64::from(axis + 1 == corner))
}

impl<const D: usize> SimplexMesh<D> {
    /// The corners of the cell that lie on a side.
    pub(super) fn side_corners(&self, side: Side) -> [usize; D] {
        std::array::from_fn(|i| i + usize::from(i >= side.opposite))
    }

    /// The positions of the corners of a side.
    pub(crate) fn side_vertices(&self, side: Side) -> [Vector<D>; D] {
        self.side_corners(side)
            .map(|corner| self.vertices()[self.cell(side.cell)[corner]])
    }

    /// The mean of the corners of a side.
    pub(crate) fn side_centre(&self, side: Side) -> Vector<D> {
        self.side_vertices(side).into_iter().sum::<Vector<D>>() / D as f64
    }

    /// For each corner of the `inner` cell, that of the `outer` cell which meets it on their facet or its
    /// periodic copy. The two opposite corners go together.
    pub(crate) fn facing_corners(&self, inner: Side, outer: Side) -> [usize; 4] {
        let shift = self.side_centre(outer) - self.side_centre(inner);
        let position = |side: Side, corner: usize| self.vertices()[self.cell(side.cell)[corner]];
        let mut corners = [outer.opposite; 4];
        for corner in self.side_corners(inner) {
            let gap =
                |other: &usize| (position(outer, *other) - position(inner, corner) - shift).norm();
            let others = self.side_corners(outer).into_iter();
            corners[corner] = others
                .min_by(|a, b| gap(a).total_cmp(&gap(b)))
                .unwrap_or_default();
        }
        corners
    }

    /// The outward normal of the flat facet through the corners, times its measure.
    pub(crate) fn area_normal(&self, side: Side) -> Vector<D> {
        let inward =
            self.affine(side.cell).inverse.transpose() * barycentric_gradient(side.opposite);
        inward * (-(D as f64) * self.cell_measure(side.cell))
    }

    /// At each corner of each side, the mean of the normals that `sides` have there.
    ///
    /// Normals with a cosine below `least_cosine` meet in a true edge, and are kept apart.
    pub(crate) fn mean_normals(&self, sides: &[Side], least_cosine: f64) -> Vec<[Vector<D>; D]> {
        let mut at_vertex: BTreeMap<usize, Vec<Vector<D>>> = BTreeMap::new();
        for (vertex, normal) in sides.iter().flat_map(|&side| self.corner_normals(side)) {
            at_vertex.entry(vertex).or_default().push(normal);
        }
        let mean = |(vertex, normal): (usize, Vector<D>)| {
            let alike = at_vertex[&vertex]
                .iter()
                .filter(|other| other.dot(normal) > least_cosine);
            let sum: Vector<D> = alike.copied().sum();
            sum / sum.norm()
        };
        sides
            .iter()
            .map(|&side| self.corner_normals(side).map(mean))
            .collect()
    }

    /// For each side, about the angle by which its normal may be off that of the true surface.
    ///
    /// That is the root mean square of its angles to the [`mean_normals`](Self::mean_normals). It is zero
    /// on a plane, `O(h)` for straight cells on a curved surface, and `O(h²)` for curved ones.
    pub(crate) fn normal_errors(&self, sides: &[Side], least_cosine: f64) -> Vec<f64> {
        let error = |(&side, means): (&Side, [Vector<D>; D])| {
            let own = self.corner_normals(side);
            let squares: f64 = (0..D).map(|i| (means[i] - own[i].1).norm().powi(2)).sum();
            (squares / D as f64).sqrt()
        };
        sides
            .iter()
            .zip(self.mean_normals(sides, least_cosine))
            .map(error)
            .collect()
    }

    /// The vertices of a side, and its normal at each.
    fn corner_normals(&self, side: Side) -> [(usize, Vector<D>); D] {
        self.side_corners(side).map(|corner| {
            let vertex = self.cell(side.cell)[corner];
            (vertex, self.normal(side, reference_corner(corner)))
        })
    }
}
