//! Matching the nodes of two boundaries under a translation.

use crate::error::Result;
use crate::mesh::{Translates, unmatched};
use crate::space::classes::Classes;
use crate::space::{FieldValue, Space};

impl<const D: usize> Translates<D> {
    /// Joins each node with its image. Going facet by facet keeps apart the sides of a slit or a thin wall.
    pub(super) fn join_nodes<V: FieldValue<D>>(
        &self,
        space: &Space<D, V>,
        classes: &mut Classes,
    ) -> Result<()> {
        if !space.element().shares_nodes() {
            return Ok(());
        }
        for &[facet, image] in &self.pairs {
            for (node, _) in space.facet_nodes(facet) {
                let x = space.nodes()[node];
                let partner = space.facet_nodes(image).find(|&(other, _)| {
                    (space.nodes()[other] - x - self.shift).norm() <= self.tolerance
                });
                let Some((partner, _)) = partner else {
                    return Err(unmatched(format!("the node at {:?} has no partner", x.0)));
                };
                classes.join(node, partner);
            }
        }
        Ok(())
    }
}
