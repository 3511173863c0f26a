//! A mesh with its groups, as an entry of a checkpoint.

use crate::error::Result;
use crate::mesh::{Group, MeshBuilder, SimplexMesh};
use crate::scalar::Vector;

/// Lists of coordinates and of indices, for either dimension.
#[derive(Clone)]
pub(super) struct StoredMesh {
    pub(super) dimension: usize,
    pub(super) vertices: Vec<f64>,
    pub(super) cells: Vec<u64>,
    /// The two ends of each edge of a second-order mesh.
    pub(super) edges: Vec<u64>,
    pub(super) midpoints: Vec<f64>,
    /// Their members are the vertices of each facet.
    pub(super) facet_groups: Vec<StoredGroup>,
    pub(super) cell_groups: Vec<StoredGroup>,
}

#[derive(Clone)]
pub(super) struct StoredGroup {
    pub(super) tag: i32,
    pub(super) name: Option<String>,
    pub(super) members: Vec<u64>,
}

impl StoredGroup {
    fn new(group: &Group, members: impl Iterator<Item = usize>) -> Self {
        Self {
            tag: group.tag(),
            name: group.name().map(str::to_owned),
            members: words(members),
        }
    }
}

impl StoredMesh {
    pub(super) fn new<const D: usize>(mesh: &SimplexMesh<D>) -> Self {
        let edges = if mesh.order() == 2 { mesh.edges() } else { &[] };
        let facet_group = |group: &Group| {
            StoredGroup::new(
                group,
                group.members().iter().flat_map(|&facet| mesh.facet(facet)),
            )
        };
        let cell_group = |group: &Group| StoredGroup::new(group, group.members().iter().copied());
        Self {
            dimension: D,
            vertices: mesh.vertices().iter().flat_map(|vertex| vertex.0).collect(),
            cells: words(
                (0..mesh.cell_count())
                    .flat_map(|cell| mesh.cell(cell))
                    .copied(),
            ),
            edges: words(edges.iter().flatten().copied()),
            midpoints: (0..edges.len())
                .flat_map(|edge| mesh.edge_midpoint(edge).0)
                .collect(),
            facet_groups: mesh.facet_groups().iter().map(facet_group).collect(),
            cell_groups: mesh.cell_groups().iter().map(cell_group).collect(),
        }
    }

    /// Whether the lengths of its lists fit together.
    pub(super) fn is_whole(&self) -> bool {
        let dimension = self.dimension;
        matches!(dimension, 2 | 3)
            && self.vertices.len().is_multiple_of(dimension)
            && self.cells.len().is_multiple_of(dimension + 1)
            && self.edges.len().is_multiple_of(2)
            && self.midpoints.len() == self.edges.len() / 2 * dimension
            && self
                .facet_groups
                .iter()
                .all(|group| group.members.len().is_multiple_of(dimension))
    }

    /// The mesh, for the `D` that it was stored with.
    pub(super) fn build<const D: usize>(&self) -> Result<SimplexMesh<D>> {
        let mut builder = MeshBuilder::new();
        for &vertex in self.vertices.as_chunks::<D>().0 {
            builder.add_vertex(vertex);
        }
        for corners in indices(&self.cells).chunks_exact(D + 1) {
            builder.add_cell(corners);
        }
        let midpoints = self.midpoints.as_chunks::<D>().0;
        for (&ends, &midpoint) in indices(&self.edges).as_chunks().0.iter().zip(midpoints) {
            builder.curve_edge(ends, Vector(midpoint));
        }
        for group in &self.facet_groups {
            for &facet in indices(&group.members).as_chunks().0 {
                builder.tag_facet(facet, group.tag);
            }
            if let Some(name) = &group.name {
                builder.name_facet_group(group.tag, name);
            }
        }
        for group in &self.cell_groups {
            for cell in indices(&group.members) {
                builder.tag_cell(cell, group.tag);
            }
            if let Some(name) = &group.name {
                builder.name_cell_group(group.tag, name);
            }
        }
        builder.build()
    }
}

pub(super) fn words(indices: impl Iterator<Item = usize>) -> Vec<u64> {
    indices.map(|index| index as u64).collect()
}

/// A word too large for an index becomes one that no mesh has.
pub(super) fn indices(words: &[u64]) -> Vec<usize> {
    let index = |&word: &u64| usize::try_from(word).unwrap_or(usize::MAX);
    words.iter().map(index).collect()
}
