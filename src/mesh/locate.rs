//! Finding the cell that holds a point.

use super::box_tree::BoxTree;
use super::geometry::enclose;
use super::{CellPoint, SimplexMesh};
use crate::error::{Error, Result};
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
    /// So are points within a thousandth of a cell of a curved boundary. Of a mesh in parts it searches this rank's.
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

    /// The places of some points, each on just one of the ranks that have it. Fails if none has one.
    pub(crate) fn located_once(
        &self,
        positions: &[Vector<D>],
        mut found: Vec<Option<CellPoint<D>>>,
    ) -> Result<Vec<Option<CellPoint<D>>>> {
        let team = self.team();
        if !team.is_unanimous(positions.iter().flat_map(|x| x.0.map(f64::to_bits))) {
            return Err(Error::parameter(
                "point",
                "the ranks ask for different ones; give all the same, or use `locate` and `value_in` within this rank's part",
            ));
        }
        // A cell that holds a point is better than one that is only near it, and after that a lower rank is.
        let count = team.count() as f64;
        let claim = |point: &Option<CellPoint<D>>| {
            point.map_or(0.0, |point| {
                count * f64::from(depth(point.reference) >= 0.0) + count - team.rank() as f64
            })
        };
        let mut best: Vec<f64> = found.iter().map(claim).collect();
        team.take_greatest(&mut best);
        for ((point, best), x) in found.iter_mut().zip(best).zip(positions) {
            if best == 0.0 {
                return Err(Error::OutsideMesh {
                    point: x.0.to_vec(),
                });
            }
            if claim(point) < best {
                *point = None;
            }
        }
        Ok(found)
    }

    /// What `read` gives at the position `x`, on every rank.
    pub(crate) fn read_at<const N: usize>(
        &self,
        x: Vector<D>,
        read: &dyn Fn(CellPoint<D>) -> [f64; N],
    ) -> Result<[f64; N]> {
        let point = match self.locate(x) {
            Some(point) if self.0.part.is_none() => return Ok(read(point)),
            point => self.located_once(&[x], vec![point])?[0],
        };
        Ok(self.team().sums(point.map_or([0.0; N], read)))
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
