//! The kinetic energy that some forms of convection put into the pressure that is solved for.

use super::Equations;
use crate::error::Result;
use crate::flow::layout::Solution;
use crate::flow::term::FlowKind;
use crate::space::{Field, ScalarField};

impl<const D: usize> Equations<D> {
    /// That part of one solution's pressure, at the pressure's nodes, if there is any.
    pub(in crate::flow) fn kinetic_pressure(
        &self,
        kind: FlowKind,
        solution: &Solution,
    ) -> Result<Option<ScalarField<D>>> {
        let share = self.terms.kinetic_share(kind);
        let Some(convection) = self.terms.convection(kind).filter(|_| share != 0.0) else {
            return Ok(None);
        };
        let velocities = [0, 1].map(|input| {
            let field = convection.inputs[input].or(convection.inputs[1]);
            field
                .filter(|&field| field <= self.layout.carrier())
                .unwrap_or(0)
        });
        self.half_product(share, velocities, solution).map(Some)
    }

    /// `share / 2` times the product of two velocities of a solution.
    #[inline(never)]
    pub(in crate::flow) fn half_product(
        &self,
        share: f64,
        fields: [usize; 2],
        solution: &Solution,
    ) -> Result<ScalarField<D>> {
        let velocity =
            |field: usize| Field::new(self.spaces().velocity(), solution.fields[field].clone());
        let first = velocity(fields[0])?;
        let second = velocity(fields[1])?;
        let product = |point| 0.5 * share * first.value_in(point).dot(second.value_in(point));
        self.spaces().pressure().interpolate_by_cell(product)
    }
}
