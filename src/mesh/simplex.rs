use super::box_tree::BoxTree;
use super::builder::require_entity_count;
use super::geometry::{Affine, local_edges};
use super::group::{memberships, sorted_set};
use super::part::Part;
use super::topology::{NONE, Topology};
use super::{Boundary, CellPoint, Group, GroupId, MeshBuilder};
use crate::error::Result;
use crate::scalar::Vector;
use std::sync::{Arc, OnceLock};

/// A source of triangles (`D = 2`) or tetrahedra (`D = 3`) that spaces can be built on.
///
/// Implement it for your own mesh type; neighbours, geometry and point location are derived.
pub trait Mesh<const D: usize> {
    /// The number of vertices.
    fn vertex_count(&self) -> usize;

    /// The position of a vertex.
    fn vertex(&self, vertex: usize) -> Vector<D>;

    /// The number of cells.
    fn cell_count(&self) -> usize;

    /// Corner `corner` (0 to `D`) of a cell, in either orientation.
    fn cell_vertex(&self, cell: usize, corner: usize) -> usize;

    /// Facets, by their vertices, each with the number of a group that it is in.
    fn tagged_facets(&self) -> Vec<([usize; D], i32)> {
        Vec::new()
    }

    /// The checked mesh with its derived tables.
    fn to_simplex_mesh(&self) -> Result<SimplexMesh<D>> {
        require_entity_count(self.vertex_count().max(self.cell_count()) as f64)?;
        let mut builder = MeshBuilder::new();
        for vertex in 0..self.vertex_count() {
            builder.add_vertex(self.vertex(vertex));
        }
        for cell in 0..self.cell_count() {
            let corners: [usize; 4] =
                std::array::from_fn(|corner| self.cell_vertex(cell, corner.min(D)));
            builder.add_cell(&corners[..=D]);
        }
        for (facet, tag) in self.tagged_facets() {
            builder.tag_facet(facet, tag);
        }
        builder.build()
    }
}

/// A facet as one of its cells sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    /// The cell.
    pub cell: usize,
    /// The corner of the cell that the facet lies opposite.
    pub opposite: usize,
}

/// A conforming mesh of triangles or tetrahedra, straight or with quadratic edges.
///
/// It is immutable, and a clone shares its data. Methods that take the index of a vertex, edge,
/// facet or cell panic beyond the count, as slices do.
#[derive(Clone)]
pub struct SimplexMesh<const D: usize>(pub(super) Arc<MeshData<D>>);

pub(super) struct MeshData<const D: usize> {
    pub(super) vertices: Vec<Vector<D>>,
    pub(super) cells: Vec<usize>,
    pub(super) topology: Topology,
    pub(super) affine: Vec<Affine<D>>,
    /// For each edge, its middle node less the mean of its ends; empty in a first-order mesh.
    pub(super) bulges: Vec<Vector<D>>,
    pub(super) curved: Vec<bool>,
    pub(super) facet_groups: Vec<Group>,
    pub(super) cell_groups: Vec<Group>,
    /// For each cell, its diameter and the least number of its groups, which every integrand can read.
    pub(super) sizes: Vec<f64>,
    pub(super) first_groups: Vec<Option<i32>>,
    pub(super) tree: OnceLock<BoxTree<D>>,
    /// `None` for a whole mesh.
    pub(super) part: Option<Part<D>>,
}

impl<const D: usize> SimplexMesh<D> {
    /// The positions of the vertices.
    #[inline]
    pub fn vertices(&self) -> &[Vector<D>] {
        &self.0.vertices
    }

    /// The number of cells.
    #[inline]
    pub fn cell_count(&self) -> usize {
        self.0.affine.len()
    }

    /// The `D + 1` vertices of a cell.
    #[inline]
    pub fn cell(&self, cell: usize) -> &[usize] {
        &self.0.cells[cell * (D + 1)..][..D + 1]
    }

    /// The two ends of every edge, the lower index first.
    pub fn edges(&self) -> &[[usize; 2]] {
        &self.0.topology.edges
    }

    /// The edges of a cell, in the order of [`local_edges`].
    #[inline]
    pub fn cell_edges(&self, cell: usize) -> &[usize] {
        let count = local_edges(D).len();
        &self.0.topology.cell_edges[cell * count..][..count]
    }

    /// The number of facets, interior ones included.
    pub fn facet_count(&self) -> usize {
        self.0.topology.facet_sides.len()
    }

    /// The facets of a cell; facet `i` lies opposite corner `i`.
    #[inline]
    pub fn cell_facets(&self, cell: usize) -> &[usize] {
        &self.0.topology.cell_facets[cell * (D + 1)..][..D + 1]
    }

    /// The vertices of a facet.
    pub fn facet(&self, facet: usize) -> [usize; D] {
        let Side { cell, opposite } = self.side(facet);
        std::array::from_fn(|i| self.cell(cell)[i + usize::from(i >= opposite)])
    }

    /// The facet as its first cell sees it. Normals point out of that cell.
    ///
    /// The interior facets of a group agree, unless it branches: their normals point out of a
    /// closed surface, and through an open one along the axis that it faces most.
    pub fn side(&self, facet: usize) -> Side {
        let slot = self.0.topology.facet_sides[facet];
        Side {
            cell: slot / (D + 1),
            opposite: slot % (D + 1),
        }
    }

    /// The cell across the facet opposite `corner`; `None` on the boundary, and where another rank has it.
    #[inline]
    pub fn neighbour(&self, cell: usize, corner: usize) -> Option<usize> {
        Some(self.0.topology.neighbours[cell * (D + 1) + corner]).filter(|&other| other != NONE)
    }

    /// For each cell, the number (from 0) of the part that it is joined to through facets.
    pub fn cell_parts(&self) -> &[usize] {
        &self.0.topology.cell_parts
    }

    /// The groups of facets, by ascending tag.
    pub fn facet_groups(&self) -> &[Group] {
        &self.0.facet_groups
    }

    /// The groups of cells, by ascending tag.
    pub fn cell_groups(&self) -> &[Group] {
        &self.0.cell_groups
    }

    /// The chosen facets, ascending. An unknown group is an error that lists those there are.
    pub fn facets(&self, boundary: impl Into<Boundary>) -> Result<Vec<usize>> {
        let outer = &self.0.topology.boundary;
        let groups = self.facet_groups();
        Ok(match boundary.into() {
            Boundary::All => outer.clone(),
            Boundary::Untagged => {
                let untagged = |facet: &usize| {
                    groups
                        .iter()
                        .all(|group| group.members.binary_search(facet).is_err())
                };
                outer.iter().copied().filter(untagged).collect()
            }
            Boundary::Groups(ids) => {
                let mut members = Vec::new();
                for id in ids {
                    for group in groups.iter().filter(|group| id.picks(group)) {
                        self.require_whole_group(group)?;
                    }
                    members.extend(id.members(groups)?);
                }
                sorted_set(members)
            }
        })
    }

    /// The cells of a group, ascending. An unknown group is an error that lists those there are.
    pub fn cells(&self, group: impl Into<GroupId>) -> Result<Vec<usize>> {
        group.into().members(self.cell_groups())
    }

    /// A copy in which the boundary facets whose centres pass `test` are also in group `tag`.
    pub fn with_boundary_group(
        &self,
        tag: i32,
        name: &str,
        test: impl Fn(Vector<D>) -> bool,
    ) -> Result<Self> {
        let mut builder = self.to_builder();
        for &facet in &self.0.topology.boundary {
            let corners = self.facet(facet);
            if test(
                corners
                    .iter()
                    .map(|&v| self.vertices()[v])
                    .sum::<Vector<D>>()
                    / D as f64,
            ) {
                builder.tag_facet(corners, tag);
            }
        }
        builder.name_facet_group(tag, name);
        builder.build()
    }

    /// A copy in which the cells whose centres pass `test` are also in group `tag`.
    pub fn with_cell_group(
        &self,
        tag: i32,
        name: &str,
        test: impl Fn(Vector<D>) -> bool,
    ) -> Result<Self> {
        let mut builder = self.to_builder();
        let reference = Vector([1.0 / (D + 1) as f64; D]);
        for cell in 0..self.cell_count() {
            if test(self.position(CellPoint { cell, reference })) {
                builder.tag_cell(cell, tag);
            }
        }
        builder.name_cell_group(tag, name);
        builder.build()
    }

    /// A cell's diameter. It cannot panic, so a kernel whose form does not read it drops the call.
    #[inline(always)]
    pub(crate) fn size_of(&self, cell: usize) -> f64 {
        self.0.sizes.get(cell).copied().unwrap_or(0.0)
    }

    /// Likewise the least number of its groups.
    #[inline(always)]
    pub(crate) fn group_of(&self, cell: usize) -> Option<i32> {
        self.0.first_groups.get(cell).copied().flatten()
    }

    /// Whether both have the same vertices, cells and curves, whatever their groups.
    pub fn same_cells(&self, other: &Self) -> bool {
        let (a, b) = (&self.0, &other.0);
        Arc::ptr_eq(a, b)
            || (a.cells == b.cells && a.vertices == b.vertices && a.bulges == b.bulges)
    }
}

impl<const D: usize> Mesh<D> for SimplexMesh<D> {
    fn vertex_count(&self) -> usize {
        self.vertices().len()
    }

    fn vertex(&self, vertex: usize) -> Vector<D> {
        self.vertices()[vertex]
    }

    fn cell_count(&self) -> usize {
        self.cell_count()
    }

    fn cell_vertex(&self, cell: usize, corner: usize) -> usize {
        self.cell(cell)[corner]
    }

    fn tagged_facets(&self) -> Vec<([usize; D], i32)> {
        memberships(self.facet_groups())
            .map(|(facet, tag)| (self.facet(facet), tag))
            .collect()
    }

    fn to_simplex_mesh(&self) -> Result<Self> {
        Ok(self.clone())
    }
}

impl<const D: usize> std::fmt::Debug for SimplexMesh<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "SimplexMesh<{D}>({} cells, {} vertices)",
            self.cell_count(),
            self.vertices().len()
        )
    }
}
