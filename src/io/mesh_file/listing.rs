//! The nodes and elements that a file lists, whatever its format, and the mesh that they make.

use super::AnyMesh;
use super::cursor::{Cursor, Parsed};
use crate::mesh::{MeshBuilder, SimplexMesh, enclose};
use crate::scalar::Vector;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

/// The members of all groups together may number this many for each byte of the file, which keeps the
/// memory in proportion. It allows each cell of an ordinary file to be in over a hundred groups.
const MEMBERS_PER_BYTE: usize = 4;
/// So many members are allowed in any file.
const MEMBERS_OF_ANY_FILE: usize = 2_000_000;

/// A kind of element: a point, line, triangle or tetrahedron.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Simplex {
    pub(super) dimension: usize,
    /// The corners between which each further node lies; none at first order.
    pub(super) edges: &'static [[usize; 2]],
}

impl Simplex {
    pub(super) const fn straight(dimension: usize) -> Self {
        Self {
            dimension,
            edges: &[],
        }
    }

    /// `edges` lists those of a tetrahedron, starting with those of a line and of a triangle.
    pub(super) const fn quadratic(dimension: usize, edges: &'static [[usize; 2]; 6]) -> Self {
        Self {
            dimension,
            edges: edges.split_at(dimension * (dimension + 1) / 2).0,
        }
    }

    pub(super) fn node_count(self) -> usize {
        self.dimension + 1 + self.edges.len()
    }
}

/// The refusal of cells of another shape.
pub(super) fn unsupported_shape(cursor: &Cursor, shape: &str) -> String {
    cursor.error(format_args!(
        "{shape} cells are not supported; mesh with triangles or tetrahedra only (in Gmsh, without Recombine)"
    ))
}

/// The elements of one dimension.
#[derive(Default)]
struct Elements {
    corners: Vec<u32>,
    /// The two ends and the middle node of each edge that has one.
    edge_nodes: Vec<[u32; 3]>,
    /// An element, and a group that it is in.
    tags: Vec<(usize, i32)>,
    /// A run of elements, and groups that they are all in.
    runs: Vec<(Range<usize>, Rc<[i32]>)>,
    names: Vec<(i32, String)>,
}

impl Elements {
    /// Each element with each group that it is in.
    fn memberships(&self) -> impl Iterator<Item = (usize, i32)> {
        let of_runs = self.runs.iter().flat_map(|(run, tags)| {
            run.clone()
                .flat_map(|element| tags.iter().map(move |&tag| (element, tag)))
        });
        self.tags.iter().copied().chain(of_runs)
    }

    fn membership_count(&self) -> usize {
        let of_runs = self.runs.iter().map(|(run, tags)| run.len() * tags.len());
        self.tags.len() + of_runs.sum::<usize>()
    }
}

#[derive(Default)]
pub(super) struct Listing {
    positions: Vec<[f64; 3]>,
    /// How many nodes, from the first on, are numbered 1, 2, 3 and so forth.
    consecutive: usize,
    /// The index of every other node, by its number.
    scattered: HashMap<u64, u32>,
    elements: [Elements; 4],
}

impl Listing {
    fn node(&self, number: u64) -> Option<u32> {
        if (1..=self.consecutive as u64).contains(&number) {
            return Some(number as u32 - 1);
        }
        self.scattered.get(&number).copied()
    }

    pub(super) fn add_node(&mut self, cursor: &Cursor, number: u64, position: [f64; 3]) -> Parsed {
        match self.node(number) {
            Some(index) if self.positions[index as usize] == position => return Ok(()),
            Some(_) => {
                return Err(cursor.damaged(format_args!("node {number} is given two positions")));
            }
            None if self.scattered.is_empty() && number == self.consecutive as u64 + 1 => {
                self.consecutive += 1
            }
            None => drop(self.scattered.insert(number, self.positions.len() as u32)),
        }
        self.positions.push(position);
        Ok(())
    }

    /// Reads the node numbers of an element, each with `number`.
    pub(super) fn read_element<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        simplex: Simplex,
        number: fn(&mut Cursor<'a>, &str) -> Parsed<u64>,
    ) -> Parsed {
        let mut nodes = [0; 10];
        for node in &mut nodes[..simplex.node_count()] {
            let number = number(cursor, "a node number")?;
            let unknown = || {
                cursor.damaged(format_args!(
                    "an element uses node {number}, which is not listed"
                ))
            };
            *node = self.node(number).ok_or_else(unknown)?;
        }
        let (corners, middles) = nodes.split_at(simplex.dimension + 1);
        let elements = &mut self.elements[simplex.dimension];
        elements.corners.extend(corners);
        let edges = simplex.edges.iter().zip(middles);
        elements
            .edge_nodes
            .extend(edges.map(|(&[a, b], &middle)| [corners[a], corners[b], middle]));
        Ok(())
    }

    /// Puts the element of this dimension that was read last in a group. 0 stands for none.
    pub(super) fn tag_last(&mut self, dimension: usize, tag: i32) {
        let elements = &mut self.elements[dimension];
        if tag != 0 {
            elements
                .tags
                .push((elements.corners.len() / (dimension + 1) - 1, tag));
        }
    }

    /// Puts the `count` elements of this dimension that were read last in all these groups.
    pub(super) fn tag_run(&mut self, dimension: usize, count: usize, tags: Rc<[i32]>) {
        let elements = &mut self.elements[dimension];
        let end = elements.corners.len() / (dimension + 1);
        elements.runs.push((end - count..end, tags));
    }

    pub(super) fn name_group(&mut self, dimension: usize, tag: i32, name: String) {
        self.elements[dimension].names.push((tag, name));
    }

    /// Reads rows of coordinates and a label, as Medit and FreeFem++ write them.
    pub(super) fn read_labelled_nodes(
        &mut self,
        cursor: &mut Cursor,
        count: usize,
        dimension: usize,
    ) -> Parsed {
        for number in 1..=count as u64 {
            let position = cursor.point(dimension)?;
            self.add_node(cursor, number, position)?;
            cursor.int("the label of a vertex")?;
        }
        Ok(())
    }

    /// Reads rows of node numbers and a label, as Medit and FreeFem++ write them.
    pub(super) fn read_labelled_elements(
        &mut self,
        cursor: &mut Cursor,
        count: usize,
        simplex: Simplex,
    ) -> Parsed {
        for _ in 0..count {
            self.read_element(cursor, simplex, Cursor::size)?;
            self.tag_last(simplex.dimension, cursor.int("the label of an element")?);
        }
        Ok(())
    }

    pub(super) fn has_cells(&self) -> bool {
        self.elements[2..]
            .iter()
            .any(|cells| !cells.corners.is_empty())
    }

    pub(super) fn into_mesh(self, file_bytes: usize) -> Parsed<AnyMesh> {
        if !self.elements[3].corners.is_empty() {
            self.require_proportion(3, file_bytes)?;
            return self.assemble().map(AnyMesh::Tetrahedra);
        }
        if self.elements[2].corners.is_empty() {
            return Err(
                "it has no triangles or tetrahedra; mesh the domain in 2D or 3D, and in Gmsh put it \
                        in a Physical Surface or Volume, since only physical groups are saved"
                    .into(),
            );
        }
        self.require_flat()?;
        self.require_proportion(2, file_bytes)?;
        self.assemble().map(AnyMesh::Triangles)
    }

    fn require_proportion(&self, dimension: usize, file_bytes: usize) -> Parsed {
        let cells_and_facets = self.elements[dimension - 1..=dimension].iter();
        let members: usize = cells_and_facets.map(Elements::membership_count).sum();
        let limit = MEMBERS_OF_ANY_FILE.max(file_bytes.saturating_mul(MEMBERS_PER_BYTE));
        if members <= limit {
            return Ok(());
        }
        Err(format!(
            "its groups have {members} members in all, too many for a file of its size; \
             keep to {limit}, with fewer physical groups that overlap"
        ))
    }

    fn require_flat(&self) -> Parsed {
        let triangles = &self.elements[2];
        let nodes = triangles
            .corners
            .iter()
            .chain(triangles.edge_nodes.as_flattened());
        let [low, high] = enclose(nodes.map(|&node| Vector(self.positions[node as usize])));
        let extent = high - low;
        if extent[2] <= 1e-9 * extent[0].max(extent[1]) + 8.0 * f64::EPSILON * high[2].abs() {
            return Ok(());
        }
        Err(format!(
            "it has no tetrahedra, and its triangles are not in the xy plane (z runs from {} to {}): surface \
             meshes are not supported; draw a 2D domain in the xy plane, or mesh the volume and, in Gmsh, \
             put it in a Physical Volume",
            low[2], high[2]
        ))
    }

    fn assemble<const D: usize>(self) -> Parsed<SimplexMesh<D>> {
        let mut builder = MeshBuilder::<D>::new();
        let position = |node: usize| Vector::<D>::from_fn(|i| self.positions[node][i]);
        for node in 0..self.positions.len() {
            builder.add_vertex(position(node));
        }
        let (cells, facets) = (&self.elements[D], &self.elements[D - 1]);
        let mut cell_of = first_copies(&cells.corners, D + 1);
        for (element, corners) in cells.corners.chunks_exact(D + 1).enumerate() {
            let corners: [usize; 4] = std::array::from_fn(|i| corners[i.min(D)] as usize);
            let first = cell_of[element];
            cell_of[element] = if first == element {
                builder.add_cell(&corners[..=D])
            } else {
                cell_of[first]
            };
        }
        // Every cell around an edge lists it; once is enough.
        let mut edge_of = vec![
            None;
            if cells.edge_nodes.is_empty() {
                0
            } else {
                self.positions.len()
            }
        ];
        for &[a, b, middle] in &cells.edge_nodes {
            let ends = [a.min(b), a.max(b)];
            if edge_of[middle as usize].replace(ends) != Some(ends) {
                builder.curve_edge(ends.map(|end| end as usize), position(middle as usize));
            }
        }
        for (element, tag) in cells.memberships() {
            builder.tag_cell(cell_of[element], tag);
        }
        for (element, tag) in facets.memberships() {
            builder.tag_facet(
                std::array::from_fn(|i| facets.corners[element * D + i] as usize),
                tag,
            );
        }
        cells
            .names
            .iter()
            .for_each(|(tag, name)| builder.name_cell_group(*tag, name));
        facets
            .names
            .iter()
            .for_each(|(tag, name)| builder.name_facet_group(*tag, name));
        drop(self);
        builder.build().map_err(|error| error.to_string())
    }
}

/// For each element, the first that has the same corners: Gmsh 2 repeats one for each of its groups.
fn first_copies(corners: &[u32], width: usize) -> Vec<usize> {
    let keyed = |(element, corners): (usize, &[u32])| {
        let mut key = [0; 4];
        key[..width].copy_from_slice(corners);
        key.sort_unstable();
        (key, element)
    };
    let mut keys: Vec<_> = corners.chunks_exact(width).enumerate().map(keyed).collect();
    keys.sort_unstable();
    let mut first = vec![0; keys.len()];
    for copies in keys.chunk_by(|a, b| a.0 == b.0) {
        copies.iter().for_each(|copy| first[copy.1] = copies[0].1);
    }
    first
}
