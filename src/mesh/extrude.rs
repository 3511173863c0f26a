//! Sweeping triangles along z into tetrahedra.

use super::builder::require_entity_count;
use super::group::memberships;
use super::{Group, MeshBuilder, SimplexMesh};
use crate::error::{Error, Result};
use crate::scalar::Vector;

impl SimplexMesh<2> {
    /// Layers of tetrahedra over this mesh, three to a triangle, between the planes `z = levels[i]`.
    ///
    /// Groups of edges become groups of side facets, groups of cells are kept, and curved edges give
    /// curved sides. The lowest plane is the group `back` and the highest `front`; they take the two
    /// numbers after the highest in use, as in a [`cuboid`](SimplexMesh::cuboid).
    pub fn extruded(&self, levels: &[f64]) -> Result<SimplexMesh<3>> {
        self.require_whole("extrusion")?;
        if levels.len() < 2
            || !levels
                .windows(2)
                .all(|z| z[0] < z[1] && (z[1] - z[0]).is_finite())
        {
            return Err(Error::parameter(
                "levels",
                "give two or more finite values of z, strictly ascending",
            ));
        }
        let highest = self.facet_groups().last().map_or(0, Group::tag).max(0);
        let front = highest.checked_add(2).ok_or_else(|| {
            Error::parameter(
                "group number",
                format!("{highest} leaves none for the ends; use a lower one"),
            )
        })?;
        let layers = levels.len() - 1;
        require_entity_count(3.0 * layers as f64 * self.cell_count() as f64)?;

        let mut builder = MeshBuilder::new();
        let lift = |x: Vector<2>, z: f64| [x[0], x[1], z];
        for &z in levels {
            for &x in self.vertices() {
                builder.add_vertex(lift(x, z));
            }
        }
        let at = |vertex: usize, level: usize| level * self.vertices().len() + vertex;
        // Each side of a prism is cut upward from its lower-numbered vertex, so that neighbours agree.
        for (low, high) in (0..layers).zip(1..) {
            for cell in 0..self.cell_count() {
                let [a, b, c] = sorted([0, 1, 2].map(|corner| self.cell(cell)[corner]));
                builder.add_cell(&[at(a, low), at(b, low), at(c, low), at(c, high)]);
                builder.add_cell(&[at(a, low), at(b, low), at(b, high), at(c, high)]);
                builder.add_cell(&[at(a, low), at(a, high), at(b, high), at(c, high)]);
            }
            for (cell, tag) in memberships(self.cell_groups()) {
                (0..3).for_each(|part| {
                    builder.tag_cell(3 * (low * self.cell_count() + cell) + part, tag)
                });
            }
            for (facet, tag) in memberships(self.facet_groups()) {
                let [a, b] = sorted(self.facet(facet));
                builder.tag_facet([at(a, low), at(b, low), at(b, high)], tag);
                builder.tag_facet([at(a, low), at(a, high), at(b, high)], tag);
            }
            for ([a, b], bulge) in self.curved_edges() {
                let middle = (self.vertices()[a] + self.vertices()[b]) * 0.5 + bulge;
                for (from, to) in [(low, low), (low, high), (high, high)] {
                    builder.curve_edge(
                        [at(a, from), at(b, to)],
                        lift(middle, levels[from].midpoint(levels[to])),
                    );
                }
            }
        }
        builder.name_groups_after(self);
        for (level, tag, name) in [(0, front - 1, "back"), (layers, front, "front")] {
            for cell in 0..self.cell_count() {
                builder.tag_facet(
                    [0, 1, 2].map(|corner| at(self.cell(cell)[corner], level)),
                    tag,
                );
            }
            builder.name_facet_group(tag, name);
        }
        builder.build()
    }
}

fn sorted<const N: usize>(mut vertices: [usize; N]) -> [usize; N] {
    vertices.sort_unstable();
    vertices
}
