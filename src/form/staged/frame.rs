//! One side of a batch at one point: its geometry, and its basis functions with physical derivatives.

use super::point::Row;
use super::tables::{Shape, SideTables};
use crate::form::batch::Lanes;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::scalar::simd::{LANES, Lanewise};
use crate::scalar::{Tensor, Vector, barycentric_gradient};
use crate::space::At;
use pulp::Simd;

pub(super) struct Frame<const D: usize> {
    /// `∂ξᵢ/∂xⱼ`.
    inverse: [[Lanes<f64>; D]; D],
    pub(super) measure: Lanes<f64>,
    pub(super) heights: Lanes<f64>,
    /// For each basis, the jet of each function.
    pub(super) bases: Vec<Vec<Row<D>>>,
}

impl<const D: usize> Frame<D> {
    pub(super) fn new(tables: &SideTables<D>) -> Self {
        let points = tables.patch.points.len();
        let basis = |shapes: &Vec<Shape<D>>| vec![Row::ZERO; shapes.len() / points];
        Self {
            inverse: [[[0.0; LANES]; D]; D],
            measure: [0.0; LANES],
            heights: [0.0; LANES],
            bases: tables.shapes.iter().map(basis).collect(),
        }
    }

    /// Moves a lane to point `q` of a cell. On a straight cell, the points after the first change only the position.
    #[inline(always)]
    pub(super) fn place(
        &mut self,
        (mesh, tables): (&SimplexMesh<D>, &SideTables<D>),
        (cell, q): (usize, usize),
        lane: usize,
        at: &mut At<D>,
    ) {
        let patch = &tables.patch;
        let reference = patch.points[q];
        let point = CellPoint { cell, reference };
        if q > 0 && !patch.curved {
            let affine = mesh.affine(cell);
            at.x = affine.origin + affine.jacobian * reference;
            at.point = point;
            return;
        }
        let geometry = patch.geometry(mesh, point);
        *at = geometry.at(mesh, point);
        self.measure[lane] = geometry.measure;
        for i in 0..D {
            for j in 0..D {
                self.inverse[i][j][lane] = geometry.inverse_jacobian[i][j];
            }
        }
        // The gradient of a corner's weight is as long as one over that corner's height.
        let steepness = |corner: usize| {
            let gradient = mesh.affine(cell).inverse.transpose() * barycentric_gradient(corner);
            gradient.dot(gradient)
        };
        let square = match patch.opposite {
            Some(corner) => steepness(corner),
            None => (0..=D).map(steepness).fold(0.0, f64::max),
        };
        self.heights[lane] = square.sqrt().recip();
    }

    /// Fills the values and gradients of the bases at point `q`.
    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(&mut self, simd: S, tables: &SideTables<D>, q: usize) {
        for (rows, shapes) in self.bases.iter_mut().zip(&tables.shapes) {
            let shapes = &shapes[q * rows.len()..];
            for (row, shape) in rows.iter_mut().zip(shapes) {
                row.value = [shape.value; LANES];
                for j in 0..D {
                    let mut sum = [0.0; LANES];
                    for i in 0..D {
                        sum = f64::multiply_add(
                            simd,
                            [shape.grad[i]; LANES],
                            self.inverse[i][j],
                            sum,
                        );
                    }
                    row.grad[j] = sum;
                }
            }
        }
    }

    /// Then their second derivatives, `J⁻ᵀ (Ĥ - Σₖ ∂φ/∂xₖ Xₖ) J⁻¹`, where `Xₖ` holds those of the map's `xₖ`.
    #[inline(always)]
    pub(super) fn evaluate_hessians<S: Simd>(
        &mut self,
        simd: S,
        (mesh, tables): (&SimplexMesh<D>, &SideTables<D>),
        cells: &[usize; LANES],
        q: usize,
    ) {
        let bends = tables
            .patch
            .curved
            .then(|| cells.map(|cell| bend(mesh, cell)));
        for (rows, shapes) in self.bases.iter_mut().zip(&tables.shapes) {
            let shapes = &shapes[q * rows.len()..];
            for (row, shape) in rows.iter_mut().zip(shapes) {
                let mut half = [[[0.0; LANES]; D]; D];
                for a in 0..D {
                    for b in 0..D {
                        let mut reference = [shape.hessian[a][b]; LANES];
                        for (lane, bend) in bends.iter().flatten().enumerate() {
                            reference[lane] -= (0..D)
                                .map(|k| row.grad[k][lane] * bend[a][k][b])
                                .sum::<f64>();
                        }
                        for j in 0..D {
                            half[a][j] =
                                f64::multiply_add(simd, reference, self.inverse[b][j], half[a][j]);
                        }
                    }
                }
                for i in 0..D {
                    for j in 0..D {
                        let mut sum = [0.0; LANES];
                        for a in 0..D {
                            sum = f64::multiply_add(simd, self.inverse[a][i], half[a][j], sum);
                        }
                        row.hessian[i][j] = sum;
                    }
                }
            }
        }
    }
}

/// The change of a cell's Jacobian along each reference axis, which is the same throughout.
fn bend<const D: usize>(mesh: &SimplexMesh<D>, cell: usize) -> [Tensor<D>; D] {
    let jacobian = |reference| mesh.jacobian(CellPoint { cell, reference });
    std::array::from_fn(|axis| jacobian(Vector::unit(axis)) - jacobian(Vector::zero()))
}
