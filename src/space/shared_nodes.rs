//! The nodes that a space on a part of a mesh has in common with other ranks.

use super::{FieldValue, Space};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::mesh::SimplexMesh;
use crate::ranks::Sharing;
use crate::scalar::barycentric;

/// Barycentric coordinates in steps this small count as equal. Three of them fit in one word.
const STEPS: f64 = 1e6;

/// A node is known by the vertices of what it lies on, and by its coordinates there in the order of their numbers.
pub(super) fn shared_nodes<const D: usize>(
    mesh: &SimplexMesh<D>,
    element: &dyn Element<D>,
    cell_nodes: &[usize],
) -> Sharing {
    let vertices = mesh.vertex_sharing();
    if !element.shares_nodes() || !vertices.is_of_part() {
        // No exchange is needed for that, so one rank may make such a space alone.
        return vertices.within(0..0);
    }
    let steps = |&node: &_| barycentric(node).map(|weight| (weight * STEPS).round() as u64);
    let weights: Vec<[u64; 4]> = element.nodes().iter().map(steps).collect();
    let mut keyed = Vec::new();
    for (cell, nodes) in cell_nodes.chunks_exact(weights.len()).enumerate() {
        let corners = mesh.cell(cell);
        if !corners.iter().any(|&vertex| vertices.is_shared(vertex)) {
            continue;
        }
        for (&node, weights) in nodes.iter().zip(&weights) {
            let mut support: Vec<_> = corners
                .iter()
                .copied()
                .zip(*weights)
                .filter(|corner| corner.1 != 0)
                .collect();
            if support.len() <= D && support.iter().all(|corner| vertices.is_shared(corner.0)) {
                support.sort_unstable();
                let mut key = mesh.key_of(support.iter().map(|corner| corner.0));
                key[3] = support.iter().fold(0, |word, corner| word << 21 | corner.1);
                keyed.push((key, node));
            }
        }
    }
    keyed.sort_unstable();
    keyed.dedup();
    Sharing::by_keys(&mesh.team(), keyed)
}

impl<const D: usize, V: FieldValue<D>> Space<D, V> {
    /// The number of degrees of freedom on all ranks. On a whole mesh it is [`dof_count`](Self::dof_count).
    pub fn total_dof_count(&self) -> usize {
        self.map.total_nodes * V::COMPONENTS
    }

    /// A load that each rank has added up from its own cells, as the load of the whole mesh. Forms do this themselves.
    ///
    /// Start from `Block::zeros`. A block from a form or a field is summed already, and is refused.
    pub fn summed_over_ranks(&self, load: Block<V::Scalar>) -> Result<Block<V::Scalar>> {
        load.require_shape(self.dof_count(), load.width())?;
        if load.sharing().spans_ranks() {
            return Err(Error::parameter(
                "load",
                "it is that of all ranks already; add up your own terms in a `Block::zeros`, and add the result to it",
            ));
        }
        Ok(load.summed_over(self.sharing()))
    }

    /// Of its degrees of freedom.
    pub(crate) fn sharing(&self) -> &Sharing {
        self.map.sharing(V::COMPONENTS)
    }

    pub(crate) fn node_sharing(&self) -> &Sharing {
        self.map.sharing(1)
    }

    /// So many zero vectors of coefficients. On a mesh in parts, their norms and products are those of the whole.
    pub fn zeros(&self, width: usize) -> Block<V::Scalar> {
        Block::zeros(self.dof_count(), width).shared_as(self.sharing())
    }
}
