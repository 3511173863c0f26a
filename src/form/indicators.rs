//! Where a field is least accurate.

use super::staged::{Arguments, Flux, Sides, StagedIntegral, Support, facing_sides, two_sided};
use crate::element::Lagrange;
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::space::{Constraints, Field, FieldValue, ScalarSpace};

impl<const D: usize, V: FieldValue<D, Scalar = f64>> Field<D, V> {
    /// For each cell, `η² = ½ Σ h ∫ |[∂u/∂n]|²` over its interior facets, with the lesser height `h` of the cells at each.
    ///
    /// The kinks of a solution show where its gradient errs (Kelly, Gago, Zienkiewicz and Babuška, 1983). Pass
    /// the result to [`mark_cells`](crate::mesh::mark_cells). It is no bound, and takes a true kink for an error too.
    /// The field's `constraints`, if given, add the jumps across periodic sides.
    #[inline(never)]
    pub fn error_indicators(&self, constraints: Option<&Constraints<D, V>>) -> Result<Vec<f64>> {
        if let Some(constraints) = constraints {
            self.space()
                .require_same(constraints.space(), "the space of the constraints")?;
        }
        let nodes: ScalarSpace<D> = self.space().with_value();
        let mesh = nodes.mesh();
        let by_cell = ScalarSpace::<D>::new(mesh, Lagrange::discontinuous(0)?)?;
        let partner = |facet| constraints?.periodic_partner(facet);
        let facets = Support::TwoSided(facing_sides(mesh, &partner, &|_, _| true));
        let degree = 2 * nodes.degree().saturating_sub(1);
        let integral = StagedIntegral::new(
            vec![(&nodes).into()],
            vec![(&by_cell).into()],
            &facets,
            degree,
        )?;
        let kinks = two_sided::<D, f64, f64>(|u, at| {
            let kink = u.jump().grad.dot(at.normal);
            let flux = Flux::value(0.5 * at.height * kink * kink);
            Sides {
                inner: flux,
                outer: flux,
            }
        });

        // Each component is a column.
        let entry = |node: usize, c: usize| self.coefficients()[node * V::COMPONENTS + c];
        let components = Block::from_fn(nodes.dof_count(), V::COMPONENTS, entry);
        let arguments = Arguments {
            time: 0.0,
            parameter: 0.0,
            values: vec![Some(&components)],
            rates: Vec::new(),
        };
        let mut squares = [Block::zeros(mesh.cell_count(), V::COMPONENTS)];
        integral.add_vectors(1.0, (&kinks, &arguments), &mut squares)?;
        if !squares[0].is_finite() {
            return Err(Error::non_finite("an error indicator"));
        }
        let rows = squares[0].chunks(V::COMPONENTS);
        Ok(rows.map(|row| row.iter().sum()).collect())
    }
}
