//! Finding the cell that holds a point.

use super::box_tree::BoxTree;
use super::geometry::enclose;
use super::{CellPoint, SimplexMesh};
use crate::scalar::Vector;
use crate::scalar::barycentric;

/// How far outside a straight cell, in reference coordinates, a point still counts as on it.
const STRAIGHT_SLACK: f64 = 1e-10;
/// The same for a curved cell, whose parabolas only approximate the user's curve.
const CURVED_SLACK: f64 = 1e-3;

impl<const D: usize> SimplexMesh<D> {
    /// The cell that holds `x`, and where in it; `None` outside the mesh.
    ///
    /// Points on facets, edges, vertices and the boundary are found, whatever the mesh's scale.
    /// So are points within a thousandth of a cell of a curved boundary.
    pub fn locate(&self, x: impl Into<Vector<D>>) -> Option<CellPoint<D>> {
        let x = x.into();

        let (mut best, mut best_depth) = (None, f64::NEG_INFINITY);
        self.cell_tree().search(x, &mut |cell| {
            let Some(reference) = self.pull_back(cell, x - self.affine(cell).origin) else {
                return false;
            };
            let depth = depth(reference);
            if depth > best_depth && (depth >= 0.0 || depth >= -self.slack(cell)) {
                (best, best_depth) = (Some(CellPoint { cell, reference }), depth);
            }
            depth >= 0.0
        });
        best
    }

    pub(super) fn cell_tree(&self) -> &BoxTree<D> {
        let boxes = (0..self.cell_count()).map(|cell| self.cell_box(cell));
        self.0.tree.get_or_init(|| BoxTree::new(boxes))
    }

    fn slack(&self, cell: usize) -> f64 {
        self.affine(cell).rounding()
            + if self.is_curved(cell) {
                CURVED_SLACK
            } else {
                STRAIGHT_SLACK
            }
    }

    /// A curved cell lies in the hull of its corners and its Bézier control points.
    fn cell_box(&self, cell: usize) -> [Vector<D>; 2] {
        let corner = |i: usize| self.vertices()[self.cell(cell)[i]];
        let controls = self
            .bulges(cell)
            .map(|([a, b], bulge)| (corner(a) + corner(b)) * 0.5 + bulge * 2.0);
        let [low, high] = enclose((0..=D).map(corner).chain(controls));
        let margin = (high - low) * (D as f64 * self.slack(cell));
        [low - margin, high + margin]
    }
}

/// The least barycentric coordinate: negative outside the cell.
#[inline]
pub(super) fn depth<const D: usize>(reference: Vector<D>) -> f64 {
    barycentric(reference)[..=D]
        .iter()
        .fold(
            f64::INFINITY,
            |least, &weight| if weight < least { weight } else { least },
        )
}
