//! Refining some cells, and as many others as keep the mesh conforming.
//!
//! A cell is only ever cut through the middle of its longest edge, together with all cells at that edge. If one
//! of those has a longer edge, that is cut first (Rivara, Int. J. Numer. Meth. Eng. 40, 1997). However often this is
//! repeated, no angle of a triangle falls below half of the first mesh's least. Tetrahedra do about as well.

use super::builder::require_entity_count;
use super::group::memberships;
use super::surface::reference_corner;
use super::{Boundary, CellPoint, MeshBuilder, SimplexMesh, Translates, local_edges};
use crate::error::{Error, Result};
use crate::scalar::{Vector, barycentric};
use std::collections::HashMap;

/// The lower vertex first.
type Edge = [usize; 2];

fn edge(a: usize, b: usize) -> Edge {
    [a.min(b), a.max(b)]
}

/// A part of a cell of the first mesh.
#[derive(Clone, Copy)]
struct Piece<const D: usize> {
    parent: usize,
    /// The first `D + 1` count.
    vertices: [usize; 4],
    /// Where those lie in the parent.
    references: [Vector<D>; 4],
}

impl<const D: usize> Piece<D> {
    fn corner(&self, vertex: usize) -> Option<usize> {
        self.vertices[..=D].iter().position(|&own| own == vertex)
    }

    fn edges(&self) -> impl Iterator<Item = Edge> {
        local_edges(D)
            .iter()
            .map(|&[a, b]| edge(self.vertices[a], self.vertices[b]))
    }

    fn middle(&self, [a, b]: [usize; 2]) -> CellPoint<D> {
        CellPoint {
            cell: self.parent,
            reference: (self.references[a] + self.references[b]) * 0.5,
        }
    }
}

struct Bisection<'a, const D: usize> {
    mesh: &'a SimplexMesh<D>,
    vertices: Vec<Vector<D>>,
    pieces: Vec<Piece<D>>,
    /// The pieces at each vertex.
    pieces_at: Vec<Vec<usize>>,
    /// For each periodic translation and its inverse, the image of each vertex that has one.
    images: Vec<HashMap<usize, usize>>,
}

impl<const D: usize> SimplexMesh<D> {
    /// Halves every edge of these cells, and cuts their neighbours until the mesh conforms again.
    ///
    /// Groups and the shape of curved cells are kept, as in [`refined`](Self::refined). Name each pair of `periodic`
    /// sides, so that they still match. [`Field::interpolate_into`](crate::space::Field::interpolate_into) carries a
    /// field over, without loss.
    ///
    /// ```
    /// use eddyfem::prelude::*;
    /// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?;
    /// let finer = mesh.refined_at(&[0, 1], &[["left", "right"].map(Boundary::from)])?;
    /// assert_eq!((finer.facets("left")?.len(), finer.facets("right")?.len()), (5, 5));
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(never)]
    pub fn refined_at(&self, cells: &[usize], periodic: &[[Boundary; 2]]) -> Result<Self> {
        self.require_whole("refinement")?;
        if let Some(cell) = cells.iter().find(|&&cell| cell >= self.cell_count()) {
            let problem = format!(
                "got {cell}; this mesh numbers them below {}",
                self.cell_count()
            );
            return Err(Error::parameter("cell", problem));
        }
        require_entity_count(self.cell_count() as f64 + cells.len() as f64 * f64::from(1 << D))?;
        let mut bisection = Bisection::new(self);
        for [from, to] in periodic {
            bisection.join(&self.facets(from.clone())?, &self.facets(to.clone())?)?;
        }
        for &cell in cells {
            for &edge in self.cell_edges(cell) {
                bisection.halve(self.edges()[edge]);
            }
        }
        bisection.finish()
    }
}

impl<'a, const D: usize> Bisection<'a, D> {
    fn new(mesh: &'a SimplexMesh<D>) -> Self {
        let mut pieces = Vec::new();
        let mut pieces_at = vec![Vec::new(); mesh.vertices().len()];
        for parent in 0..mesh.cell_count() {
            pieces.push(Piece {
                parent,
                vertices: std::array::from_fn(|corner| mesh.cell(parent)[corner.min(D)]),
                references: std::array::from_fn(reference_corner),
            });
            for &vertex in mesh.cell(parent) {
                pieces_at[vertex].push(parent);
            }
        }
        Self {
            mesh,
            vertices: mesh.vertices().to_vec(),
            pieces,
            pieces_at,
            images: Vec::new(),
        }
    }

    /// Makes two sides periodic.
    fn join(&mut self, from: &[usize], to: &[usize]) -> Result<()> {
        let mesh = self.mesh;
        let mut forward = HashMap::new();
        for pair in Translates::new(mesh, from, to)?.pairs {
            let [side, image] = pair.map(|facet| mesh.side(facet));
            let facing = mesh.facing_corners(side, image);
            for corner in mesh.side_corners(side) {
                forward.insert(
                    mesh.cell(side.cell)[corner],
                    mesh.cell(image.cell)[facing[corner]],
                );
            }
        }
        let backward = forward
            .iter()
            .map(|(&vertex, &image)| (image, vertex))
            .collect();
        self.images.extend([forward, backward]);
        Ok(())
    }

    fn pieces_around(&self, [a, b]: Edge) -> impl Iterator<Item = usize> {
        let at_first = self.pieces_at[a].iter().copied();
        at_first.filter(move |&piece| self.pieces[piece].corner(b).is_some())
    }

    fn exists(&self, edge: Edge) -> bool {
        self.pieces_around(edge).next().is_some()
    }

    /// An edge and its periodic copies.
    fn copies(&self, first: Edge) -> Vec<Edge> {
        let mut copies = vec![first];
        let mut next = 0;
        while let Some(&ends) = copies.get(next) {
            for images in &self.images {
                if let Some(copy) = image(images, ends)
                    && !copies.contains(&copy)
                    && self.exists(copy)
                {
                    copies.push(copy);
                }
            }
            next += 1;
        }
        copies
    }

    /// What edges are ordered by: the squared length, and on a tie the vertices. Periodic copies agree to the bit.
    fn rank(&self, edge: Edge) -> (f64, Edge) {
        let leader = match self.images.is_empty() {
            true => edge,
            false => self.copies(edge).into_iter().fold(edge, Edge::min),
        };
        let along = self.vertices[leader[1]] - self.vertices[leader[0]];
        (along.dot(along), leader)
    }

    /// Cuts an edge in two, unless that has been done.
    fn halve(&mut self, wanted: Edge) {
        let mut pending = vec![wanted];
        while let Some(&edge) = pending.last() {
            if !self.exists(edge) {
                pending.pop();
                continue;
            }
            let copies = self.copies(edge);
            match self.longer_neighbour(&copies) {
                Some(longer) => pending.push(longer),
                None => self.cut(&copies),
            }
        }
    }

    /// The longest edge of the pieces around these copies of one edge, if that is another.
    fn longer_neighbour(&self, copies: &[Edge]) -> Option<Edge> {
        let mut longest = None;
        let mut highest = self.rank(copies[0]);
        for piece in copies.iter().flat_map(|&copy| self.pieces_around(copy)) {
            for other in self.pieces[piece].edges() {
                let rank = self.rank(other);
                if rank > highest {
                    (longest, highest) = (Some(other), rank);
                }
            }
        }
        longest
    }

    /// Cuts all pieces around the copies of one edge.
    fn cut(&mut self, copies: &[Edge]) {
        let first_middle = self.vertices.len();
        for &[a, b] in copies {
            let around: Vec<usize> = self.pieces_around([a, b]).collect();
            let middle = self.vertices.len();
            self.vertices
                .push((self.vertices[a] + self.vertices[b]) * 0.5);
            self.pieces_at.push(Vec::new());
            for piece in around {
                self.cut_piece(piece, [a, b], middle);
            }
        }
        for images in &mut self.images {
            for (number, &copy) in copies.iter().enumerate() {
                let twin = image(images, copy);
                if let Some(other) = copies.iter().position(|&other| Some(other) == twin) {
                    images.insert(first_middle + number, first_middle + other);
                }
            }
        }
    }

    /// The piece keeps the half at `a`, and a new one takes that at `b`.
    fn cut_piece(&mut self, number: usize, [a, b]: Edge, middle: usize) {
        let whole = self.pieces[number];
        let corners = [a, b].map(|end| whole.corner(end).unwrap_or_default());
        let point = whole.middle(corners);
        if self.mesh.is_curved(whole.parent) {
            self.vertices[middle] = self.mesh.position(point);
        }
        let [at_b, at_a] = corners.map(|replaced| {
            let mut half = whole;
            half.vertices[replaced] = middle;
            half.references[replaced] = point.reference;
            half
        });
        self.pieces[number] = at_a;
        self.pieces_at[b].retain(|&piece| piece != number);
        self.pieces_at[middle].push(number);
        for &vertex in &at_b.vertices[..=D] {
            self.pieces_at[vertex].push(self.pieces.len());
        }
        self.pieces.push(at_b);
    }

    fn finish(mut self) -> Result<SimplexMesh<D>> {
        let mesh = self.mesh;
        self.pieces.sort_by_key(|piece| piece.parent);
        let pieces = &self.pieces;
        let children = |cell: usize| {
            let before = |cell: usize| pieces.partition_point(|piece| piece.parent < cell);
            before(cell)..before(cell + 1)
        };
        let mut builder = MeshBuilder::new();
        for &position in &self.vertices {
            builder.add_vertex(position);
        }
        for piece in pieces {
            builder.add_cell(&piece.vertices[..=D]);
            for &ends in local_edges(D)
                .iter()
                .filter(|_| mesh.is_curved(piece.parent))
            {
                builder.curve_edge(
                    ends.map(|end| piece.vertices[end]),
                    mesh.position(piece.middle(ends)),
                );
            }
        }
        for (facet, tag) in memberships(mesh.facet_groups()) {
            let side = mesh.side(facet);
            for piece in &pieces[children(side.cell)] {
                let is_on_facet =
                    |&corner: &usize| barycentric(piece.references[corner])[side.opposite] == 0.0;
                let on_facet = (0..=D)
                    .filter(is_on_facet)
                    .map(|corner| piece.vertices[corner]);
                if let Ok(corners) = on_facet.collect::<Vec<_>>().try_into() {
                    builder.tag_facet(corners, tag);
                }
            }
        }
        for (cell, tag) in memberships(mesh.cell_groups()) {
            for child in children(cell) {
                builder.tag_cell(child, tag);
            }
        }
        builder.name_groups_after(mesh);
        builder.build()
    }
}

fn image(images: &HashMap<usize, usize>, [a, b]: Edge) -> Option<Edge> {
    Some(edge(*images.get(&a)?, *images.get(&b)?))
}
