//! Merging nodes that lie at the same place.

use super::box_tree::BoxTree;
use super::group::{memberships, sorted_set};
use super::{MeshBuilder, SimplexMesh};
use crate::error::{Error, Result, require_non_negative};
use crate::scalar::Vector;

impl<const D: usize> SimplexMesh<D> {
    /// A copy in which boundary vertices within `tolerance` of each other are one vertex.
    ///
    /// That closes the doubled [`seams`](Self::seams), slits that were meant as walls included. Cells
    /// keep their numbers, and groups and curves are kept, so a group on a seam becomes an interior
    /// one. The tolerance is a length, below half of the shortest edge on the boundary.
    pub fn merged(&self, tolerance: f64) -> Result<Self> {
        self.require_whole("merging vertices")?;
        require_non_negative("tolerance", tolerance)?;
        let boundary = &self.0.topology.boundary;
        let lengths = boundary.iter().map(|&facet| self.shortest_side(facet));
        let limit = 0.5 * lengths.fold(f64::INFINITY, f64::min);
        if tolerance >= limit {
            let problem = format!(
                "{tolerance} could merge the ends of an edge; give a length below {limit:.3e}"
            );
            return Err(Error::parameter("tolerance", problem));
        }
        let kept = self.first_copies(tolerance);

        let mut builder = MeshBuilder::new();
        for &position in self.vertices() {
            builder.add_vertex(position);
        }
        for cell in 0..self.cell_count() {
            let corners: Vec<_> = self.cell(cell).iter().map(|&vertex| kept[vertex]).collect();
            builder.add_cell(&corners);
        }
        // Curved edges come last, so that they win over a straight copy.
        let straight = self.edges()[..self.0.bulges.len()]
            .iter()
            .map(|&ends| (ends, Vector::zero()));
        for (ends, bulge) in straight.chain(self.curved_edges()) {
            let [a, b] = ends.map(|end| kept[end]);
            builder.curve_edge(
                [a, b],
                (self.vertices()[a] + self.vertices()[b]) * 0.5 + bulge,
            );
        }
        for (facet, tag) in memberships(self.facet_groups()) {
            builder.tag_facet(self.facet(facet).map(|vertex| kept[vertex]), tag);
        }
        for (cell, tag) in memberships(self.cell_groups()) {
            builder.tag_cell(cell, tag);
        }
        builder.name_groups_after(self);
        builder.build()
    }

    /// For each vertex, the lowest one that steps of at most `tolerance` on the boundary lead to.
    fn first_copies(&self, tolerance: f64) -> Vec<usize> {
        let facets = self.0.topology.boundary.iter();
        let outer = sorted_set(facets.flat_map(|&facet| self.facet(facet)).collect());
        let position = |item: usize| self.vertices()[outer[item]];
        let margin = Vector([tolerance; D]);
        let boxes = (0..outer.len()).map(|item| [position(item) - margin, position(item) + margin]);
        let tree = BoxTree::new(boxes);
        let mut kept: Vec<_> = (0..self.vertices().len()).collect();
        for first in 0..outer.len() {
            if kept[outer[first]] != outer[first] {
                continue;
            }
            let mut pending = vec![first];
            while let Some(item) = pending.pop() {
                tree.search(position(item), &mut |other| {
                    let is_new = other > first && kept[outer[other]] == outer[other];
                    if is_new && (position(other) - position(item)).norm() <= tolerance {
                        kept[outer[other]] = outer[first];
                        pending.push(other);
                    }
                    false
                });
            }
        }
        kept
    }
}
