//! Spaces whose functions may jump across chosen interior facets.

use super::classes::Classes;
use super::{FieldValue, Space};
use crate::error::Result;
use std::collections::BTreeMap;

impl<const D: usize, V: FieldValue<D>> Space<D, V> {
    /// The space in which each node on these facets (ascending) has a copy for each side.
    ///
    /// Cells keep sharing a node if a way round the facets joins them, as at the rim of a plate.
    /// The nodes keep their numbers, and the further copies follow.
    pub(crate) fn cut_along(&self, facets: &[usize]) -> Result<Self> {
        if facets.is_empty() || !self.element().shares_nodes() {
            return Ok(self.clone());
        }
        let mesh = self.mesh();
        let mut is_on_cut = vec![false; self.nodes().len()];
        for (node, _) in facets.iter().flat_map(|&facet| self.facet_nodes(facet)) {
            is_on_cut[node] = true;
        }

        // A slot is a node as one cell has it.
        let per_cell = self.map.nodes_per_cell;
        let mut slots: Vec<usize> = (0..mesh.cell_count())
            .flat_map(|cell| self.cell_nodes(cell))
            .copied()
            .collect();
        let on_cut: Vec<usize> = (0..slots.len())
            .filter(|&slot| is_on_cut[slots[slot]])
            .collect();
        let mut copies = Classes::new(slots.len());
        for &slot in &on_cut {
            let cell = slot / per_cell;
            for (corner, facet) in mesh.cell_facets(cell).iter().enumerate() {
                if facets.binary_search(facet).is_err()
                    && let Some(next) = mesh.neighbour(cell, corner)
                    && let Some(local) =
                        self.cell_nodes(next).iter().position(|&n| n == slots[slot])
                {
                    copies.join(slot, next * per_cell + local);
                }
            }
        }

        let mut numbers = BTreeMap::new();
        let mut is_taken = vec![false; self.nodes().len()];
        let mut count = self.nodes().len();
        for slot in on_cut {
            let node = slots[slot];
            slots[slot] = *numbers.entry(copies.leader(slot)).or_insert_with(|| {
                if !std::mem::replace(&mut is_taken[node], true) {
                    return node;
                }
                count += 1;
                count - 1
            });
        }
        Self::numbered(mesh.clone(), self.element(), slots)
    }
}
