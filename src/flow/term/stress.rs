//! What multiplies the gradient of the test function in some terms, point by point: a stress, or in its
//! first row the flux of a scalar.

use super::integrand::{AnyJet, recast};
use super::piece::Rule;
use super::{BoundTerm, Entry, Operands, Region};
use crate::error::Result;
use crate::flow::layout::Solution;
use crate::linalg::Block;
use crate::mesh::CellPoint;
use crate::scalar::{Tensor, Vector};
use crate::space::{self, At, Field, ScalarField, ScalarSpace, VectorField};
use rayon::prelude::*;

/// For fewer cells than this, waking another thread costs more than it saves.
const CELLS_PER_TASK: usize = 256;

#[derive(Default)]
pub(in crate::flow) struct Stresses<'a, const D: usize>(Vec<Stress<'a, D>>);

struct Stress<'a, const D: usize> {
    entry: &'a Entry<D>,
    time: f64,
    weight: f64,
    inputs: [AnyField<D>; 2],
}

enum AnyField<const D: usize> {
    None,
    Scalar(ScalarField<D>),
    Vector(VectorField<D>),
}

impl<'a, const D: usize> Stresses<'a, D> {
    /// Adds that of a term which reads one solution.
    pub(in crate::flow) fn push(
        &mut self,
        term: &BoundTerm<'a, D>,
        solution: &Solution,
    ) -> Result<()> {
        let blocks = Operands::all(solution).blocks(term);
        let input = |i: usize| match blocks[i] {
            Some(values) => AnyField::new(&term.entry.nodes[i], values),
            None => Ok(AnyField::None),
        };
        self.0.push(Stress {
            entry: term.entry,
            time: term.time,
            weight: term.weight,
            inputs: [input(0)?, input(1)?],
        });
        Ok(())
    }

    pub(in crate::flow) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(in crate::flow) fn at(&self, mut at: At<D>) -> Tensor<D> {
        at.normal = Vector::zero();
        let mut sum = Tensor::zero();
        for stress in &self.0 {
            let is_here = match &stress.entry.region {
                Region::Domain => true,
                Region::Cells(cells) => cells.binary_search(&at.point.cell).is_ok(),
                Region::Sides(_) => false,
            };
            if is_here {
                sum += stress.at(at);
            }
        }
        sum
    }

    /// `(S, ∇ test)` for their sum `S`, and a function in the test space of their equation.
    pub(in crate::flow) fn work_on(&self, test: &Block) -> Result<f64> {
        let mut sum = 0.0;
        for stress in &self.0 {
            sum += stress.work_on(&AnyField::new(&stress.entry.nodes[2], test)?)?;
        }
        Ok(sum)
    }
}

impl<const D: usize> Stress<'_, D> {
    fn at(&self, at: At<D>) -> Tensor<D> {
        let jets = self.inputs.each_ref().map(|field| field.jet_in(at.point));
        self.entry.piece.integrand.flux(self.time, jets, at).grad * self.weight
    }

    /// It takes the term's own quadrature, so that a nonlinear stress does the work that it does in the equations.
    fn work_on(&self, test: &AnyField<D>) -> Result<f64> {
        let nodes = &self.entry.nodes;
        let mesh = nodes[2].mesh();
        let region = match &self.entry.region {
            Region::Domain => space::Region::Domain,
            Region::Cells(cells) => space::Region::Cells(cells.clone()),
            Region::Sides(_) => return Ok(0.0),
        };
        let patches = match &self.entry.piece.rule {
            Rule::Degree(degree) => {
                let degree = degree(nodes.each_ref().map(ScalarSpace::degree));
                region.patches(mesh, degree, None)?
            }
            Rule::Points(points) => region.patches(mesh, 0, Some(points))?,
        };
        let mut sum = 0.0;
        for patch in &patches {
            let in_cell = |&cell: &usize| {
                let mut work = 0.0;
                for (&reference, weight) in patch.points.iter().zip(&patch.weights) {
                    let point = CellPoint { cell, reference };
                    let geometry = patch.geometry(mesh, point);
                    let power = self
                        .at(geometry.at(mesh, point))
                        .dot(test.jet_in(point).grad);
                    work += weight * geometry.measure * power;
                }
                work
            };
            let tasks = patch.cells.par_iter().with_min_len(CELLS_PER_TASK);
            let in_cells: Vec<f64> = tasks.map(in_cell).collect();
            sum += in_cells.iter().sum::<f64>();
        }
        Ok(mesh.team().sum(sum))
    }
}

impl<const D: usize> AnyField<D> {
    fn new(nodes: &ScalarSpace<D>, values: &Block) -> Result<Self> {
        if values.rows() == nodes.dof_count() {
            return Field::new(nodes, values.clone()).map(Self::Scalar);
        }
        Field::new(&nodes.with_value(), values.clone()).map(Self::Vector)
    }

    fn jet_in(&self, point: CellPoint<D>) -> AnyJet<D> {
        match self {
            Self::Scalar(field) => recast(field.jet_in(point)),
            Self::Vector(field) => field.jet_in(point),
            Self::None => AnyJet::default(),
        }
    }
}
