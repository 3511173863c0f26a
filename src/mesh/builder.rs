use super::geometry::{Affine, diameter};
use super::group::{memberships, sorted_set};
use super::part::Origin;
use super::simplex::MeshData;
use super::topology::{Defect, FacetKey, NONE, Topology};
use super::{Group, SimplexMesh};
use crate::error::{Error, Result, require_memory};
use crate::scalar::Vector;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// The most cells, and the most vertices, that a mesh may have: its tables index in 32 bits.
pub(crate) const MAX_ENTITIES: usize = 500_000_000;

/// Twice what building a mesh of triangles takes, which leaves room for a space on it.
const BYTES_PER_CELL: f64 = 700.0;

/// Collects vertices, cells, curves and groups, and checks them into a [`SimplexMesh`].
///
/// Cells may have either orientation. Vertices that no cell uses are dropped, and the rest keep
/// their order. All checks wait for [`build`](Self::build).
#[derive(Clone, Debug, Default)]
pub struct MeshBuilder<const D: usize> {
    vertices: Vec<Vector<D>>,
    cells: Vec<usize>,
    wrong_corner_count: Option<usize>,
    midpoints: Vec<([usize; 2], Vector<D>)>,
    tagged_facets: Vec<[usize; D]>,
    /// The members of each group, as places in `tagged_facets`.
    facet_members: BTreeMap<i32, Vec<usize>>,
    cell_members: BTreeMap<i32, Vec<usize>>,
    facet_names: BTreeMap<i32, String>,
    cell_names: BTreeMap<i32, String>,
    /// If it is to be a rank's part of a mesh.
    pub(super) origin: Option<Origin>,
}

impl<const D: usize> MeshBuilder<D> {
    /// A builder with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a vertex and returns its index.
    pub fn add_vertex(&mut self, position: impl Into<Vector<D>>) -> usize {
        self.vertices.push(position.into());
        self.vertices.len() - 1
    }

    /// Adds the cell with these `D + 1` vertices and returns its index.
    pub fn add_cell(&mut self, corners: &[usize]) -> usize {
        let cell = self.cells.len() / (D + 1);
        if corners.len() == D + 1 {
            self.cells.extend(corners);
        } else {
            self.wrong_corner_count = Some(corners.len());
        }
        cell
    }

    /// Makes the edge between two vertices a parabola through `midpoint`, and the mesh second order.
    pub fn curve_edge(&mut self, ends: [usize; 2], midpoint: impl Into<Vector<D>>) {
        self.midpoints.push((ends, midpoint.into()));
    }

    /// Puts the facet with these vertices in group `tag`. Repeats do no harm.
    pub fn tag_facet(&mut self, vertices: [usize; D], tag: i32) {
        // A facet in many groups is stored once.
        if self.tagged_facets.last() != Some(&vertices) {
            self.tagged_facets.push(vertices);
        }
        let members = self.facet_members.entry(tag).or_default();
        members.push(self.tagged_facets.len() - 1);
    }

    /// Puts a cell in group `tag`. Repeats do no harm.
    pub fn tag_cell(&mut self, cell: usize, tag: i32) {
        self.cell_members.entry(tag).or_default().push(cell);
    }

    /// Names a group of facets. A group that stays empty is dropped.
    pub fn name_facet_group(&mut self, tag: i32, name: &str) {
        self.facet_names.insert(tag, name.to_owned());
    }

    /// Names a group of cells. A group that stays empty is dropped.
    pub fn name_cell_group(&mut self, tag: i32, name: &str) {
        self.cell_names.insert(tag, name.to_owned());
    }

    /// Gives the groups the names that those of `mesh` have.
    pub(super) fn name_groups_after<const E: usize>(&mut self, mesh: &SimplexMesh<E>) {
        let named = |group: &Group| Some((group.tag, group.name.clone()?));
        self.facet_names
            .extend(mesh.facet_groups().iter().filter_map(named));
        self.cell_names
            .extend(mesh.cell_groups().iter().filter_map(named));
    }

    /// The mesh, unless it is empty, degenerate, folded or not a manifold.
    #[inline(never)]
    pub fn build(mut self) -> Result<SimplexMesh<D>> {
        let Some(origin) = self.origin.take() else {
            return self.build_alone();
        };
        let team = &origin.team;
        let is_same = self.cells.len() == origin.cells.len() * (D + 1)
            && self.vertices.len() == origin.vertices.len();
        if !team.all(is_same) {
            team.require_alone("adding cells or vertices")?;
            return self.build_alone();
        }
        // Every part has every group, so that naming one is an error on all ranks or on none.
        for &tag in &origin.interior_groups {
            self.facet_members.entry(tag).or_default();
        }
        for groups in [&mut self.facet_members, &mut self.cell_members] {
            for tag in team.union(groups.keys().map(|&tag| tag as u32 as usize)) {
                groups.entry(tag as i32).or_default();
            }
        }
        let mesh = team.agree(self.build_alone())?;
        let mesh = mesh.into_part(origin);
        let is_inside =
            |(facet, _)| mesh.is_interior(facet) || mesh.borders().binary_search(&facet).is_ok();
        if mesh
            .team()
            .any(memberships(mesh.facet_groups()).any(is_inside))
        {
            mesh.require_whole("a group of facets inside the domain")?;
        }
        Ok(mesh)
    }

    fn build_alone(mut self) -> Result<SimplexMesh<D>> {
        const { assert!(D == 2 || D == 3, "meshes have 2 or 3 dimensions") };
        self.check_input()?;
        let renumbered = self.drop_unused_vertices();
        let renumber = |vertex: usize| renumbered.get(vertex).copied().unwrap_or(NONE);
        let affine = self.orient_cells()?;
        let (topology, facet_keys) =
            Topology::new::<D>(&self.cells).map_err(|defect| self.describe(defect))?;

        for (tag, members) in &mut self.facet_members {
            for member in members {
                let vertices = self.tagged_facets[*member].map(renumber);
                let mut key: FacetKey<D> = vertices.map(|vertex| vertex as u32);
                key.sort_unstable();
                let stray = |_| {
                    let known = vertices
                        .iter()
                        .find_map(|&vertex| self.vertices.get(vertex));
                    let place = known.map_or(String::new(), |corner| format!(" at {:?}", corner.0));
                    Error::mesh(format!(
                        "a facet of group {tag}{place} is not a side of any cell; mesh the region that it bounds, or leave it out"
                    ))
                };
                *member = facet_keys.binary_search(&key).map_err(stray)?;
            }
        }

        let mut bulges = vec![
            Vector::zero();
            if self.midpoints.is_empty() {
                0
            } else {
                topology.edges.len()
            }
        ];
        for &(ends, midpoint) in &self.midpoints {
            let [a, b] = ends.map(renumber);
            let stray = |_| {
                Error::mesh(format!(
                    "the curved edge {ends:?} is not an edge of any cell; leave it out"
                ))
            };
            let edge = topology
                .edges
                .binary_search(&[a.min(b), a.max(b)])
                .map_err(stray)?;
            bulges[edge] = bulge(self.vertices[a], self.vertices[b], midpoint);
        }
        let bends = |&edge: &usize| {
            bulges
                .get(edge)
                .is_some_and(|&bulge| bulge != Vector::zero())
        };
        let curved = topology
            .cell_edges
            .chunks_exact(D * (D + 1) / 2)
            .map(|edges| edges.iter().any(bends))
            .collect();

        let diameter = |corners| diameter(&self.vertices, corners);
        let sizes: Vec<f64> = self.cells.chunks_exact(D + 1).map(diameter).collect();
        let mut first_groups = vec![None; sizes.len()];
        for (&tag, members) in self.cell_members.iter().rev() {
            for &cell in members {
                first_groups[cell] = Some(tag);
            }
        }

        let mesh = SimplexMesh(Arc::new(MeshData {
            sizes,
            first_groups,
            facet_groups: gather_groups(self.facet_members, &self.facet_names),
            cell_groups: gather_groups(self.cell_members, &self.cell_names),
            vertices: self.vertices,
            cells: self.cells,
            topology,
            affine,
            bulges,
            curved,
            tree: OnceLock::new(),
            part: None,
        }));
        mesh.check_curved_cells()?;
        Ok(mesh.with_oriented_groups())
    }

    fn check_input(&self) -> Result<()> {
        let cell_count = self.cells.len() / (D + 1);
        if let Some(count) = self.wrong_corner_count {
            return Err(Error::mesh(format!(
                "a cell has {count} corners; give each {}",
                D + 1
            )));
        }
        if cell_count == 0 {
            return Err(Error::mesh("it has no cells; add at least one"));
        }
        require_entity_count(cell_count.max(self.vertices.len()) as f64)?;
        if let Some(vertex) = self
            .cells
            .iter()
            .find(|&&vertex| vertex >= self.vertices.len())
        {
            return Err(Error::mesh(format!(
                "a cell uses vertex {vertex}; keep indices below {}",
                self.vertices.len()
            )));
        }
        for (tag, members) in &self.cell_members {
            if let Some(cell) = members.iter().find(|&&cell| cell >= cell_count) {
                return Err(Error::mesh(format!(
                    "group {tag} holds cell {cell}; keep indices below {cell_count}"
                )));
            }
        }
        let mut nodes = self
            .cells
            .iter()
            .map(|&vertex| self.vertices[vertex])
            .chain(self.midpoints.iter().map(|node| node.1));
        match nodes.find(|node| !node.is_finite()) {
            Some(node) => Err(Error::mesh(format!(
                "a node is at {:?}; give finite coordinates",
                node.0
            ))),
            None => Ok(()),
        }
    }

    /// Returns the new index of each old vertex.
    fn drop_unused_vertices(&mut self) -> Vec<usize> {
        let mut renumbered = vec![NONE; self.vertices.len()];
        self.cells.iter().for_each(|&vertex| renumbered[vertex] = 0);
        let mut kept = 0;
        for (old, new) in renumbered
            .iter_mut()
            .enumerate()
            .filter(|(_, new)| **new != NONE)
        {
            self.vertices[kept] = self.vertices[old];
            *new = kept;
            kept += 1;
        }
        self.vertices.truncate(kept);
        self.cells
            .iter_mut()
            .for_each(|vertex| *vertex = renumbered[*vertex]);
        renumbered
    }

    fn orient_cells(&mut self) -> Result<Vec<Affine<D>>> {
        let vertices = &self.vertices;
        let orient = |(cell, corners): (usize, &mut [usize])| {
            let mut affine = Affine::new(vertices, corners);
            if affine.is_some_and(|affine| affine.determinant < 0.0) {
                corners.swap(D - 1, D);
                affine = Affine::new(vertices, corners);
            }
            let near = vertices[corners[0]].0;
            affine.ok_or_else(|| {
                Error::mesh(format!(
                    "cell {cell}, at {near:?}, is degenerate (flat, to rounding); remove it or mesh again"
                ))
            })
        };
        self.cells
            .chunks_exact_mut(D + 1)
            .enumerate()
            .map(orient)
            .collect()
    }

    fn describe(&self, defect: Defect<D>) -> Error {
        let (key, problem) = match defect {
            Defect::MoreThanTwoCells(key) => {
                (key, "has more than two cells, so the mesh is non-manifold")
            }
            Defect::CellsOnOneSide(key) => (key, "has both its cells on one side, so they overlap"),
        };
        let corners = key.map(|vertex| self.vertices[vertex as usize].0);
        Error::mesh(format!(
            "the facet with corners {corners:?} {problem}; remove the repeated or folded cells"
        ))
    }
}

/// Refuses a count of cells or vertices beyond [`MAX_ENTITIES`] or the memory; a float, so that it can't overflow.
pub(crate) fn require_entity_count(count: f64) -> Result<()> {
    let what = || format!("a mesh of {count:.3e} cells or vertices");
    if count > MAX_ENTITIES as f64 {
        return Err(Error::TooLarge {
            what: what(),
            remedy: format!("keep to {MAX_ENTITIES}"),
        });
    }
    require_memory(count * BYTES_PER_CELL, &what, "use fewer")
}

/// How far `midpoint` is off the chord; zero if that is only rounding, so the cell stays affine.
fn bulge<const D: usize>(a: Vector<D>, b: Vector<D>, midpoint: Vector<D>) -> Vector<D> {
    let bulge = midpoint - (a + b) * 0.5;
    let rounding = 1e-10 * (b - a).norm() + 4.0 * f64::EPSILON * midpoint.norm();
    if bulge.norm() < rounding {
        Vector::zero()
    } else {
        bulge
    }
}

fn gather_groups(members: BTreeMap<i32, Vec<usize>>, names: &BTreeMap<i32, String>) -> Vec<Group> {
    members
        .into_iter()
        .map(|(tag, members)| Group {
            tag,
            name: names.get(&tag).cloned(),
            members: sorted_set(members),
        })
        .collect()
}

impl<const D: usize> SimplexMesh<D> {
    /// A builder that holds this mesh, to add groups or curves to.
    #[inline(never)]
    pub fn to_builder(&self) -> MeshBuilder<D> {
        let midpoints =
            (0..self.0.bulges.len()).map(|edge| (self.edges()[edge], self.edge_midpoint(edge)));
        self.builder_with(self.0.vertices.clone(), midpoints.collect())
    }

    /// A builder with the cells and groups of this mesh, and other nodes.
    pub(super) fn builder_with(
        &self,
        vertices: Vec<Vector<D>>,
        midpoints: Vec<([usize; 2], Vector<D>)>,
    ) -> MeshBuilder<D> {
        let mut builder = MeshBuilder {
            vertices,
            midpoints,
            cells: self.0.cells.clone(),
            origin: self.0.part.as_ref().map(|part| part.origin.clone()),
            ..MeshBuilder::new()
        };
        for (facet, tag) in memberships(self.facet_groups()) {
            builder.tag_facet(self.facet(facet), tag);
        }
        for (cell, tag) in memberships(self.cell_groups()) {
            builder.tag_cell(cell, tag);
        }
        builder.name_groups_after(self);
        builder
    }
}
