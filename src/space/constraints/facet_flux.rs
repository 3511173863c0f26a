//! Keeping slip on a curved wall from letting mass through.
//!
//! Nodes that move along the true surface have a small flux through the facets between them. The nodes
//! inside a facet belong to no other, so they can cancel it, by a motion along their normals that is of
//! the order of the interpolation error.

use crate::error::Result;
use crate::linalg::SparseMatrix;
use crate::scalar::{Real, Vector, barycentric};
use crate::space::{FieldValue, Region, Space};
use std::collections::BTreeMap;

/// The matrix from a velocity to the motion that cancels its flux through each curved facet.
///
/// It is empty if the element has no nodes inside its facets.
pub(super) fn cancelling_motion<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    facets: &[usize],
) -> Result<SparseMatrix<V::Scalar>> {
    let mesh = space.mesh();
    let is_inside = |reference: Vector<D>| {
        barycentric(reference)
            .iter()
            .filter(|&&weight| weight > 1e-9)
            .count()
            == D
    };
    let mut entries = Vec::new();
    for &facet in facets {
        let side = mesh.side(facet);
        let inner: Vec<(usize, Vector<D>)> = space
            .facet_nodes(facet)
            .filter(|&(_, reference)| is_inside(reference))
            .map(|(node, reference)| (node, mesh.normal(side, reference)))
            .collect();
        if inner.is_empty() || !mesh.is_curved(side.cell) {
            continue;
        }
        let mut moments: BTreeMap<usize, Vector<D>> = space
            .facet_nodes(facet)
            .map(|(node, _)| (node, Vector::zero()))
            .collect();
        space.for_each_basis_value(&Region::Sides(vec![side]), |node, weight, normal| {
            moments
                .entry(node)
                .and_modify(|moment| *moment += normal * weight);
        })?;
        let unit_flux: f64 = inner
            .iter()
            .map(|(node, normal)| moments[node].dot(*normal))
            .sum();
        for &(node, normal) in &inner {
            for (&other, &moment) in &moments {
                for (c, d) in (0..D * D).map(|pair| (pair / D, pair % D)) {
                    let entry = -normal[c] * moment[d] / unit_flux;
                    entries.push((node * D + c, other * D + d, V::Scalar::of(entry)));
                }
            }
        }
    }
    SparseMatrix::from_triplets(space.dof_count(), space.dof_count(), entries)
}
