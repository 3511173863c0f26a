//! The linear elements inside a constrained space, as a first coarse level for multigrid.

use super::Constraints;
use crate::error::Result;
use crate::linalg::{LinearSystem, SparseMatrix};
use crate::scalar::{Real, barycentric};
use crate::space::FieldValue;

impl<const D: usize, V: FieldValue<D>> Constraints<D, V> {
    /// Gives `system` the piecewise linear functions, if the element has nodes at its corners. PETSc has no use for them.
    pub(in crate::space) fn add_coarse_space(
        &self,
        system: LinearSystem<V::Scalar>,
    ) -> Result<LinearSystem<V::Scalar>> {
        let (space, components) = (self.space(), V::COMPONENTS);
        let element = space.element();
        let weights: Vec<_> = element
            .nodes()
            .iter()
            .map(|&node| barycentric(node))
            .collect();
        let corner_nodes: Option<Vec<usize>> = (0..=D)
            .map(|corner| weights.iter().position(|weights| weights[corner] == 1.0))
            .collect();
        let Some(corner_nodes) =
            corner_nodes.filter(|_| element.shares_nodes() && !space.sharing().is_of_part())
        else {
            return Ok(system);
        };

        let mut homes = vec![(0, 0); space.nodes().len()];
        for cell in 0..space.mesh().cell_count() {
            space
                .cell_nodes(cell)
                .iter()
                .enumerate()
                .for_each(|(local, &node)| homes[node] = (cell, local));
        }
        let (mut coarse_columns, mut labels) = (vec![None; self.free_count()], Vec::new());
        let mut triplets = Vec::new();
        let basis = self.nodal_basis();
        let transposed = basis.transpose();
        for free in 0..self.free_count() {
            // A free unknown is a direction at one node, or at each of its periodic copies.
            let mut entries = transposed
                .row(free)
                .filter(|(dof, _)| !self.0.ties.contains_key(&(dof / components)))
                .peekable();
            let Some(node) = entries.peek().map(|(dof, _)| dof / components) else {
                continue;
            };
            let (cell, local) = homes[node];
            for (dof, direction) in entries.take_while(|(dof, _)| dof / components == node) {
                for corner in (0..=D).filter(|&corner| weights[local][corner] > 1e-9) {
                    let corner_dof = space.cell_nodes(cell)[corner_nodes[corner]] * components
                        + dof % components;
                    for (column, share) in basis.row(corner_dof) {
                        let coarse = *coarse_columns[column].get_or_insert_with(|| {
                            labels.push((dof % components) as u8);
                            labels.len() - 1
                        });
                        triplets.push((
                            free,
                            coarse,
                            direction * share * V::Scalar::of(weights[local][corner]),
                        ));
                    }
                }
            }
        }
        system.with_coarse_space(
            SparseMatrix::from_triplets(self.free_count(), labels.len(), triplets)?,
            labels,
        )
    }
}
