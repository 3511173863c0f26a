//! Cutting every cell into smaller ones.

use super::builder::require_entity_count;
use super::group::memberships;
use super::surface::reference_corner;
use super::{CellPoint, MeshBuilder, Side, SimplexMesh, local_edges};
use crate::error::Result;
use crate::scalar::{Vector, barycentric};

/// The children of a cell. Its corners are the nodes `0..=D`, and its new nodes follow.
type Pattern = &'static [&'static [usize]];

const SPLIT_TRIANGLE: Pattern = &[&[0, 3, 4], &[3, 1, 5], &[4, 5, 2], &[3, 5, 4]];

/// Four corners, and the octahedron between them cut around its first, second or third diagonal.
#[rustfmt::skip]
const SPLIT_TETRAHEDRON: [Pattern; 3] = [
    &[&[0, 4, 5, 7], &[4, 1, 6, 8], &[5, 6, 2, 9], &[7, 8, 9, 3], &[4, 9, 5, 6], &[4, 9, 6, 8], &[4, 9, 8, 7], &[4, 9, 7, 5]],
    &[&[0, 4, 5, 7], &[4, 1, 6, 8], &[5, 6, 2, 9], &[7, 8, 9, 3], &[5, 8, 4, 6], &[5, 8, 6, 9], &[5, 8, 9, 7], &[5, 8, 7, 4]],
    &[&[0, 4, 5, 7], &[4, 1, 6, 8], &[5, 6, 2, 9], &[7, 8, 9, 3], &[6, 7, 4, 5], &[6, 7, 5, 9], &[6, 7, 9, 8], &[6, 7, 8, 4]],
];

const STAR_TRIANGLE: Pattern = &[&[3, 1, 2], &[0, 3, 2], &[0, 1, 3]];
const STAR_TETRAHEDRON: Pattern = &[&[4, 1, 2, 3], &[0, 4, 2, 3], &[0, 1, 4, 3], &[0, 1, 2, 4]];

/// One way to cut all cells.
struct Subdivision<'a, const D: usize> {
    /// The vertices that are added.
    new_vertices: &'a mut dyn Iterator<Item = Vector<D>>,
    /// The reference coordinates of each cell's new nodes.
    new_nodes: Vec<Vector<D>>,
    /// Which of the new vertices a new node of a cell is.
    new_vertex: &'a dyn Fn(usize, usize) -> usize,
    pattern: &'a dyn Fn(usize) -> Pattern,
}

impl<const D: usize> SimplexMesh<D> {
    /// Halves every edge, which cuts cell `c` into the `n = 2^D` cells from `n c` on.
    ///
    /// Groups are kept, and so is the shape of curved cells: new nodes lie on their parabolas.
    /// Tetrahedra are cut around their shortest inner diagonal, so that they do not flatten.
    pub fn refined(&self) -> Result<Self> {
        self.require_whole("refinement")?;
        let pattern = |cell: usize| {
            if D == 2 {
                return SPLIT_TRIANGLE;
            }
            let middle = |edge: usize| self.edge_midpoint(self.cell_edges(cell)[edge]);
            let length = |diagonal: usize| (middle(diagonal) - middle(5 - diagonal)).norm();
            // On a tie the second diagonal wins: it cuts a cube's tetrahedra into their like.
            let shorter = |best, other| {
                if length(other) < 0.999 * length(best) {
                    other
                } else {
                    best
                }
            };
            SPLIT_TETRAHEDRON[[0, 2].into_iter().fold(1, shorter)]
        };
        self.subdivide(Subdivision {
            new_vertices: &mut (0..self.edges().len()).map(|edge| self.edge_midpoint(edge)),
            new_nodes: local_edges(D)
                .iter()
                .map(|&[a, b]| (reference_corner(a) + reference_corner(b)) * 0.5)
                .collect(),
            new_vertex: &|cell, node| self.cell_edges(cell)[node],
            pattern: &pattern,
        })
    }

    /// Joins each cell's centre to its corners, which cuts cell `c` into the `n = D + 1` from `n c` on.
    ///
    /// This is the Alfeld split that Scott-Vogelius elements need. Groups and curves are kept.
    pub fn refined_barycentric(&self) -> Result<Self> {
        self.require_whole("refinement")?;
        let reference = Vector([1.0 / (D + 1) as f64; D]);
        self.subdivide(Subdivision {
            new_vertices: &mut (0..self.cell_count())
                .map(|cell| self.position(CellPoint { cell, reference })),
            new_nodes: vec![reference],
            new_vertex: &|cell, _| cell,
            pattern: &|_| {
                if D == 2 {
                    STAR_TRIANGLE
                } else {
                    STAR_TETRAHEDRON
                }
            },
        })
    }

    fn subdivide(&self, rule: Subdivision<D>) -> Result<Self> {
        let children = (rule.pattern)(0).len();
        require_entity_count(self.cell_count() as f64 * children as f64)?;
        let nodes: Vec<Vector<D>> = (0..=D)
            .map(reference_corner)
            .chain(rule.new_nodes)
            .collect();
        let vertex = |cell: usize, node: usize| match node.checked_sub(D + 1) {
            Some(new) => self.vertices().len() + (rule.new_vertex)(cell, new),
            None => self.cell(cell)[node],
        };
        let mut builder = MeshBuilder::new();
        for position in self.vertices().iter().copied().chain(rule.new_vertices) {
            builder.add_vertex(position);
        }
        for cell in 0..self.cell_count() {
            for child in (rule.pattern)(cell) {
                let corners: [usize; 4] = std::array::from_fn(|i| vertex(cell, child[i.min(D)]));
                builder.add_cell(&corners[..=D]);
                for &[a, b] in if self.is_curved(cell) {
                    local_edges(D)
                } else {
                    &[]
                } {
                    let reference = (nodes[child[a]] + nodes[child[b]]) * 0.5;
                    builder.curve_edge(
                        [corners[a], corners[b]],
                        self.position(CellPoint { cell, reference }),
                    );
                }
            }
        }
        for (facet, tag) in memberships(self.facet_groups()) {
            let Side { cell, opposite } = self.side(facet);
            for child in (rule.pattern)(cell) {
                let on_facet = child
                    .iter()
                    .filter(|&&node| barycentric(nodes[node])[opposite] == 0.0);
                if let Ok(corners) = on_facet
                    .map(|&node| vertex(cell, node))
                    .collect::<Vec<_>>()
                    .try_into()
                {
                    builder.tag_facet(corners, tag);
                }
            }
        }
        for (cell, tag) in memberships(self.cell_groups()) {
            (0..children).for_each(|child| builder.tag_cell(cell * children + child, tag));
        }
        builder.name_groups_after(self);
        builder.build()
    }
}
