//! Finding the cell that holds a point.

use super::geometry::enclose;
use super::{CellPoint, SimplexMesh};
use crate::scalar::Vector;
use crate::scalar::barycentric;

/// How far outside a straight cell, in reference coordinates, a point still counts as on it.
const STRAIGHT_SLACK: f64 = 1e-10;
/// The same for a curved cell, whose parabolas only approximate the user's curve.
const CURVED_SLACK: f64 = 1e-3;
const LEAF_CELLS: usize = 8;

/// Boxes around runs of cells. Node `i` splits its run in half between `2i + 1` and `2i + 2`.
pub(super) struct BoxTree<const D: usize> {
    cells: Vec<usize>,
    boxes: Vec<[Vector<D>; 2]>,
}

impl<const D: usize> BoxTree<D> {
    fn new(mesh: &SimplexMesh<D>) -> Self {
        let mut items: Vec<_> = (0..mesh.cell_count()).map(|cell| (cell, mesh.cell_box(cell))).collect();
        let mut boxes = vec![[Vector::zero(); 2]; 2 * items.len().div_ceil(LEAF_CELLS).next_power_of_two()];
        Self::split(&mut boxes, 0, &mut items);
        Self { cells: items.into_iter().map(|item| item.0).collect(), boxes }
    }

    fn split(boxes: &mut [[Vector<D>; 2]], node: usize, items: &mut [(usize, [Vector<D>; 2])]) {
        boxes[node] = enclose(items.iter().flat_map(|item| item.1));
        if items.len() > LEAF_CELLS {
            let extent = boxes[node][1] - boxes[node][0];
            let axis = (0..D).fold(0, |longest, i| if extent[i] > extent[longest] { i } else { longest });
            let centre = |corners: &[Vector<D>; 2]| corners[0][axis] + corners[1][axis];
            let half = items.len() / 2;
            items.select_nth_unstable_by(half, |a, b| centre(&a.1).total_cmp(&centre(&b.1)));
            let (left, right) = items.split_at_mut(half);
            Self::split(boxes, 2 * node + 1, left);
            Self::split(boxes, 2 * node + 2, right);
        }
    }

    /// Offers the cells near `x` to `accept`, until it takes one.
    fn search(
        &self,
        node: usize,
        cells: &[usize],
        x: Vector<D>,
        accept: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        let [low, high] = self.boxes[node];
        if !(0..D).all(|i| low[i] <= x[i] && x[i] <= high[i]) {
            return false;
        }
        if cells.len() <= LEAF_CELLS {
            return cells.iter().any(|&cell| accept(cell));
        }
        let (left, right) = cells.split_at(cells.len() / 2);
        self.search(2 * node + 1, left, x, accept) || self.search(2 * node + 2, right, x, accept)
    }
}

impl<const D: usize> SimplexMesh<D> {
    /// The cell that holds `x`, and where in it; `None` outside the mesh.
    ///
    /// Points on facets, edges, vertices and the boundary are found, whatever the mesh's scale.
    /// So are points within a thousandth of a cell of a curved boundary.
    pub fn locate(&self, x: impl Into<Vector<D>>) -> Option<CellPoint<D>> {
        let x = x.into();
        let tree = self.0.tree.get_or_init(|| BoxTree::new(self));
        let (mut best, mut best_depth) = (None, f64::NEG_INFINITY);
        tree.search(0, &tree.cells, x, &mut |cell| {
            let Some(reference) = self.pull_back(cell, x) else { return false };
            let depth = depth(reference);
            if depth > best_depth && (depth >= 0.0 || depth >= -self.slack(cell)) {
                (best, best_depth) = (Some(CellPoint { cell, reference }), depth);
            }
            depth >= 0.0
        });
        best
    }

    fn slack(&self, cell: usize) -> f64 {
        self.affine(cell).rounding() + if self.is_curved(cell) { CURVED_SLACK } else { STRAIGHT_SLACK }
    }

    /// A curved cell lies in the hull of its corners and its Bézier control points.
    fn cell_box(&self, cell: usize) -> [Vector<D>; 2] {
        let corner = |i: usize| self.vertices()[self.cell(cell)[i]];
        let controls = self.bulges(cell).map(|([a, b], bulge)| (corner(a) + corner(b)) * 0.5 + bulge * 2.0);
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
        .fold(f64::INFINITY, |least, &weight| if weight < least { weight } else { least })
}
