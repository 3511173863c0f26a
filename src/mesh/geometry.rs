//! The map from the reference cell, affine or quadratic, and its inverse.

use super::structured::lattice;
use super::{Side, SimplexMesh};
use crate::error::{Error, Result};
use crate::scalar::{Tensor, Vector, barycentric, barycentric_gradient};

/// A point, as a cell and coordinates in the reference cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellPoint<const D: usize> {
    /// The cell.
    pub cell: usize,
    /// The coordinates `ξ`, with `ξᵢ ≥ 0` and `Σ ξᵢ ≤ 1` inside the cell.
    pub reference: Vector<D>,
}

/// The corners at the ends of each edge of a simplex of this dimension (at most 3).
#[inline]
pub fn local_edges(dimension: usize) -> &'static [[usize; 2]] {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]];
    &EDGES[..[0, 1, 3, 6][dimension.min(3)]]
}

/// `x = origin + jacobian ξ`, through the corners of a cell.
#[derive(Clone, Copy)]
pub(crate) struct Affine<const D: usize> {
    pub(crate) origin: Vector<D>,
    pub(crate) jacobian: Tensor<D>,
    pub(crate) inverse: Tensor<D>,
    pub(crate) determinant: f64,
}

impl<const D: usize> Affine<D> {
    /// `None` if the cell is flat to rounding.
    pub(super) fn new(vertices: &[Vector<D>], corners: &[usize]) -> Option<Self> {
        let origin = vertices[corners[0]];
        let jacobian = Tensor::from_fn(|i, j| vertices[corners[j + 1]][i] - origin[i]);
        let affine = Self {
            origin,
            jacobian,
            inverse: jacobian.inverse()?,
            determinant: jacobian.determinant(),
        };
        (affine.rounding() < 0.1).then_some(affine)
    }

    /// How far rounding of a point's coordinates can move its reference coordinates.
    pub(super) fn rounding(&self) -> f64 {
        let magnitude = Vector::from_fn(|i| self.origin[i].abs() + self.jacobian[i].norm());
        8.0 * f64::EPSILON
            * self
                .inverse
                .0
                .iter()
                .map(|row| row.map(f64::abs).dot(magnitude))
                .sum::<f64>()
    }
}

impl<const D: usize> SimplexMesh<D> {
    /// 2 if the mesh was given nodes on its edges, else 1.
    pub fn order(&self) -> usize {
        if self.0.bulges.is_empty() { 1 } else { 2 }
    }

    /// Whether any edge of the cell is curved.
    #[inline]
    pub fn is_curved(&self, cell: usize) -> bool {
        self.0.curved[cell]
    }

    /// The middle node of an edge, on its curve.
    pub fn edge_midpoint(&self, edge: usize) -> Vector<D> {
        let [a, b] = self.edges()[edge].map(|vertex| self.vertices()[vertex]);
        (a + b) * 0.5 + self.0.bulges.get(edge).copied().unwrap_or_default()
    }

    /// The position `x(ξ)` of a point.
    #[inline]
    pub fn position(&self, point: CellPoint<D>) -> Vector<D> {
        self.affine(point.cell).origin + self.offset(point)
    }

    /// The derivative `∂xᵢ/∂ξⱼ` at a point.
    pub fn jacobian(&self, point: CellPoint<D>) -> Tensor<D> {
        let weights = barycentric(point.reference);
        self.bulges(point.cell).fold(
            self.affine(point.cell).jacobian,
            |jacobian, ([a, b], bulge)| {
                let gradient =
                    barycentric_gradient(a) * weights[b] + barycentric_gradient(b) * weights[a];
                jacobian + Tensor::outer(bulge * 4.0, gradient)
            },
        )
    }

    /// The area or volume of the straight cell through the corners.
    pub fn cell_measure(&self, cell: usize) -> f64 {
        self.affine(cell).determinant / (1..=D).product::<usize>() as f64
    }

    /// The sum of [`cell_measure`](Self::cell_measure).
    pub fn measure(&self) -> f64 {
        if let Some(part) = &self.0.part {
            return part.measure;
        }
        (0..self.cell_count())
            .map(|cell| self.cell_measure(cell))
            .sum()
    }

    /// The greatest distance between two corners of a cell.
    pub fn cell_diameter(&self, cell: usize) -> f64 {
        self.0.sizes[cell]
    }

    /// `h`, the largest cell diameter.
    pub fn max_diameter(&self) -> f64 {
        if let Some(part) = &self.0.part {
            return part.max_diameter;
        }
        (0..self.cell_count())
            .map(|cell| self.cell_diameter(cell))
            .fold(0.0, f64::max)
    }

    /// The lowest and the highest corner of the box around the mesh's vertices and edges.
    pub fn bounds(&self) -> [Vector<D>; 2] {
        if let Some(part) = &self.0.part {
            return part.bounds;
        }
        let turning_points = self.curved_edges().map(|(ends, bulge)| {
            let [a, b] = ends.map(|vertex| self.vertices()[vertex]);
            Vector::from_fn(|i| {
                let t = if bulge[i] == 0.0 {
                    0.0
                } else {
                    (0.5 + (b[i] - a[i]) / (8.0 * bulge[i])).clamp(0.0, 1.0)
                };
                a[i] + t * (b[i] - a[i] + 4.0 * (1.0 - t) * bulge[i])
            })
        });
        enclose(self.vertices().iter().copied().chain(turning_points))
    }

    /// The ends of each curved edge, and how far its middle node is off their mean.
    pub(super) fn curved_edges(&self) -> impl Iterator<Item = ([usize; 2], Vector<D>)> {
        self.edges()
            .iter()
            .copied()
            .zip(self.0.bulges.iter().copied())
            .filter(|edge| edge.1 != Vector::zero())
    }

    /// The outward unit normal of a side, at a point `reference` on it.
    pub fn normal(&self, side: Side, reference: Vector<D>) -> Vector<D> {
        let inward = self
            .inverse_jacobian(CellPoint {
                cell: side.cell,
                reference,
            })
            .transpose()
            * barycentric_gradient(side.opposite);
        inward / -inward.norm()
    }

    #[inline(always)]
    pub(crate) fn affine(&self, cell: usize) -> &Affine<D> {
        &self.0.affine[cell]
    }

    /// `∂ξᵢ/∂xⱼ` at a point.
    #[inline]
    pub(crate) fn inverse_jacobian(&self, point: CellPoint<D>) -> Tensor<D> {
        let curved = if self.is_curved(point.cell) {
            self.jacobian(point).inverse()
        } else {
            None
        };
        curved.unwrap_or(self.affine(point.cell).inverse)
    }

    /// The reference coordinates of the point at `target` from corner 0, which need not be in the cell.
    ///
    /// `None` if Newton's method finds none, which happens only far outside a curved cell.
    #[inline]
    pub(super) fn pull_back(&self, cell: usize, target: Vector<D>) -> Option<Vector<D>> {
        let affine = self.affine(cell);
        let mut point = CellPoint {
            cell,
            reference: affine.inverse * target,
        };
        if !self.is_curved(cell) {
            return Some(point.reference);
        }
        for _ in 0..20 {
            let step = self.jacobian(point).inverse()? * (target - self.offset(point));
            point.reference += step;
            if step.norm() < 1e-9 {
                return Some(point.reference);
            }
        }
        None
    }

    /// The position relative to corner 0, which keeps its digits far from the origin.
    #[inline]
    pub(super) fn offset(&self, point: CellPoint<D>) -> Vector<D> {
        let weights = barycentric(point.reference);
        let straight = self.affine(point.cell).jacobian * point.reference;
        self.bulges(point.cell)
            .fold(straight, |x, ([a, b], bulge)| {
                x + bulge * (4.0 * weights[a] * weights[b])
            })
    }

    /// The corners and the bulge of each edge of a curved cell; nothing for a straight one.
    #[inline]
    pub(super) fn bulges(&self, cell: usize) -> impl Iterator<Item = ([usize; 2], Vector<D>)> {
        let edges = if self.is_curved(cell) {
            self.cell_edges(cell)
        } else {
            &[]
        };
        local_edges(D)
            .iter()
            .zip(edges)
            .map(|(&ends, &edge)| (ends, self.0.bulges[edge]))
    }

    /// The least `det ∂x/∂ξ` of a cell over that of the straight cell, at the points `ξ = k / 4`.
    ///
    /// They are drawn in by 2%, since a Jacobian that vanishes only at a corner does no harm.
    pub(super) fn jacobian_ratio(&self, cell: usize) -> f64 {
        if !self.is_curved(cell) {
            return 1.0;
        }
        let samples = lattice([5; D]).filter(|index| index.iter().sum::<usize>() <= 4);
        let determinants = samples.map(|index| {
            let reference =
                Vector::from_fn(|i| 0.98 * index[i] as f64 / 4.0 + 0.02 / (D + 1) as f64);
            self.jacobian(CellPoint { cell, reference }).determinant()
        });
        determinants.min_by(f64::total_cmp).unwrap_or(0.0) / self.affine(cell).determinant
    }

    pub(super) fn check_curved_cells(&self) -> Result<()> {
        let folds = |&cell: &usize| {
            !(f64::MIN_POSITIVE..f64::INFINITY).contains(&self.jacobian_ratio(cell))
        };
        match (0..self.cell_count()).find(folds) {
            Some(cell) => Err(Error::mesh(format!(
                "the curved cell {cell}, at {:?}, folds over itself; refine the mesh there",
                self.affine(cell).origin.0
            ))),
            None => Ok(()),
        }
    }
}

/// The greatest distance between two corners.
pub(super) fn diameter<const D: usize>(vertices: &[Vector<D>], corners: &[usize]) -> f64 {
    let length = |&[a, b]: &[usize; 2]| (vertices[corners[a]] - vertices[corners[b]]).norm();
    local_edges(D).iter().map(length).fold(0.0, f64::max)
}

/// The lowest and the highest corner of the box around some points.
pub(crate) fn enclose<const D: usize>(points: impl Iterator<Item = Vector<D>>) -> [Vector<D>; 2] {
    points.fold(
        [Vector([f64::INFINITY; D]), Vector([f64::NEG_INFINITY; D])],
        |[low, high], x| {
            [
                Vector::from_fn(|i| low[i].min(x[i])),
                Vector::from_fn(|i| high[i].max(x[i])),
            ]
        },
    )
}
