//! What multiplies the gradient of the test function in some terms, point by point: a stress, or in its
//! first row the flux of a scalar.

use super::integrand::{AnyJet, recast};
use super::{BoundTerm, Entry, Operands, Region};
use crate::error::Result;
use crate::flow::layout::Solution;
use crate::scalar::{Tensor, Vector};
use crate::space::{At, Field, ScalarField, VectorField};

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
        let input = |i: usize| -> Result<AnyField<D>> {
            let nodes = &term.entry.nodes[i];
            Ok(match blocks[i].cloned() {
                None => AnyField::None,
                Some(values) if values.rows() == nodes.dof_count() => {
                    AnyField::Scalar(Field::new(nodes, values)?)
                }
                Some(values) => AnyField::Vector(Field::new(&nodes.with_value(), values)?),
            })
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
        let jet = |field: &AnyField<D>| match field {
            AnyField::Scalar(field) => recast(field.jet_in(at.point)),
            AnyField::Vector(field) => field.jet_in(at.point),
            AnyField::None => AnyJet::default(),
        };
        let mut sum = Tensor::zero();
        for stress in &self.0 {
            let is_here = match &stress.entry.region {
                Region::Domain => true,
                Region::Cells(cells) => cells.binary_search(&at.point.cell).is_ok(),
                Region::Sides(_) => false,
            };
            if is_here {
                let jets = stress.inputs.each_ref().map(jet);
                sum += stress
                    .entry
                    .piece
                    .integrand
                    .flux(stress.time, jets, at)
                    .grad
                    * stress.weight;
            }
        }
        sum
    }
}
