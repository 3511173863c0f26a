//! The velocity's space on a wall: its quadrature, and the projection onto it.

use crate::error::{Error, Result};
use crate::linalg::{Backend, Block, LinearSolver, LinearSystem, PreparedSolver, SparseMatrix};
use crate::mesh::{CellPoint, Side};
use crate::scalar::{Vector, barycentric};
use crate::space::{At, Constraints, Field, Region, VectorField};
use std::collections::BTreeMap;

/// A node whose barycentric weight is below this lies on the opposite facet.
const ON_FACET: f64 = 1e-9;

pub(super) struct Wall<'a, const D: usize> {
    constraints: &'a Constraints<D, Vector<D>>,
    /// The row of each leading node. Periodic copies share it, as only the sum of their loads is a force on the wall.
    rows: BTreeMap<usize, usize>,
    points: Vec<WallPoint<D>>,
    mass: Box<dyn PreparedSolver<f64>>,
}

struct WallPoint<const D: usize> {
    at: At<D>,
    weight: f64,
    /// The row and the value of each basis function of its facet.
    basis: Vec<(usize, f64)>,
}

impl<'a, const D: usize> Wall<'a, D> {
    pub(super) fn new(constraints: &'a Constraints<D, Vector<D>>, sides: &[Side]) -> Result<Self> {
        let space = constraints.space();
        let mesh = space.mesh();
        let is_periodic = |&side: &Side| constraints.periodic_shift(mesh.facet_of(side)).is_some();
        if sides.is_empty() || sides.iter().any(is_periodic) {
            let problem = "it has no wall, or has a periodic side; choose walls only";
            return Err(Error::parameter("boundary of a shear stress", problem));
        }

        let element = space.element();
        let mut rows = BTreeMap::new();
        let mut points = Vec::new();
        for patch in Region::Sides(sides.to_vec()).patches(mesh, 2 * space.degree(), None)? {
            let (values, _) = patch.tabulate(&*element);
            let is_on_facet = |&local: &usize| {
                let weights = barycentric(element.nodes()[local]);
                (patch.opposite).is_some_and(|corner| weights[corner].abs() < ON_FACET)
            };
            let per_cell = element.nodes().len();
            let locals: Vec<usize> = (0..per_cell).filter(is_on_facet).collect();
            for &cell in &patch.cells {
                let mut facet_rows = Vec::new();
                for &local in &locals {
                    let leader = constraints.leader(space.cell_nodes(cell)[local]);
                    let next_row = rows.len();
                    facet_rows.push(*rows.entry(leader).or_insert(next_row));
                }
                for (q, &reference) in patch.points.iter().enumerate() {
                    let point = CellPoint { cell, reference };
                    let geometry = patch.geometry(mesh, point);
                    let values = locals.iter().map(|local| values[q * per_cell + local]);
                    points.push(WallPoint {
                        at: geometry.at(mesh, point),
                        weight: patch.weights[q] * geometry.measure,
                        basis: facet_rows.iter().copied().zip(values).collect(),
                    });
                }
            }
        }
        let mass = LinearSystem::new(mass_matrix(rows.len(), &points)?)?;
        Ok(Self {
            constraints,
            rows,
            points,
            mass: Backend::Ldlt.prepare(mass)?,
        })
    }

    /// `∮ f`.
    pub(super) fn integrate(&self, function: impl Fn(At<D>) -> f64) -> f64 {
        let term = |point: &WallPoint<D>| point.weight * function(point.at);
        self.points.iter().map(term).sum()
    }

    /// `∮ f φ` for each basis function `φ`, with a column for each component.
    pub(super) fn loads(&self, function: impl Fn(At<D>) -> Vector<D>) -> Block {
        let mut loads = Block::zeros(self.rows.len(), D);
        for point in &self.points {
            let value = function(point.at) * point.weight;
            for &(row, basis) in &point.basis {
                for c in 0..D {
                    loads[row * D + c] += basis * value[c];
                }
            }
        }
        loads
    }

    /// Adds forces at nodes of the space to such loads.
    pub(super) fn add_at_nodes(&self, forces: &[(usize, Vector<D>)], loads: &mut Block) {
        for &(node, force) in forces {
            if let Some(row) = self.row_of(node) {
                for c in 0..D {
                    loads[row * D + c] += force[c];
                }
            }
        }
    }

    /// The field that has these loads on the wall, and is zero at all other nodes.
    pub(super) fn field(&self, loads: &Block) -> Result<VectorField<D>> {
        if !loads.is_finite() {
            return Err(Error::non_finite("the stress on a wall"));
        }
        let mut values = Block::zeros(loads.rows(), D);
        self.mass.solve(loads, &mut values)?;
        let space = self.constraints.space();
        let mut coefficients = Block::zeros(space.dof_count(), 1);
        for (node, components) in coefficients.chunks_exact_mut(D).enumerate() {
            if let Some(row) = self.row_of(node) {
                components.copy_from_slice(&values[row * D..][..D]);
            }
        }
        Field::new(space, coefficients)
    }

    fn row_of(&self, node: usize) -> Option<usize> {
        self.rows.get(&self.constraints.leader(node)).copied()
    }
}

fn mass_matrix<const D: usize>(rows: usize, points: &[WallPoint<D>]) -> Result<SparseMatrix> {
    let mut triplets = Vec::new();
    for facet in points.chunk_by(|a, b| a.rows().eq(b.rows())) {
        for (i, row) in facet[0].rows().enumerate() {
            for (j, column) in facet[0].rows().enumerate() {
                let term = |at: &WallPoint<D>| at.weight * (at.basis[i].1 * at.basis[j].1);
                triplets.push((row, column, facet.iter().map(term).sum()));
            }
        }
    }
    SparseMatrix::from_triplets(rows, rows, triplets)
}

impl<const D: usize> WallPoint<D> {
    fn rows(&self) -> impl Iterator<Item = usize> {
        self.basis.iter().map(|&(row, _)| row)
    }
}
