//! The constrained Delaunay triangulation of an outline and of points inside it.

use super::bulk_load::{self, Cdt, NewEdge, Site};
use super::outline::{Outline, touching};
use super::plane::{Point, circumcentre, cross};
use crate::error::{Error, Result};
use crate::scalar::Vector;
use spade::handles::{DirectedEdgeHandle, FixedDirectedEdgeHandle, FixedVertexHandle};
use spade::{CdtEdge, Point2, Triangulation};
use std::collections::BTreeSet;

/// The most cells that the mesher makes.
const MAX_CELLS: usize = 20_000_000;

/// So many crossing chords mean that curves coincide, and that no splitting will part them.
const MAX_CROSSINGS: usize = 20_000;

/// A point that sees a segment under a wider angle than this, 110°, is too close to it.
const ENCROACHING_COSINE: f64 = -0.342;

/// An edge with a direction. It stands for the triangle on its left, too.
pub(super) type Edge<'a> = DirectedEdgeHandle<'a, Site, NewEdge, CdtEdge<Option<usize>>, bool>;

/// Its vertices are those of the outline, and then the free ones.
pub(super) struct Delaunay {
    cdt: Cdt,
    handles: Vec<FixedVertexHandle>,
    fixed_vertices: usize,
}

impl Delaunay {
    /// Curved segments whose chords cross are split until they do not.
    pub(super) fn new(outline: &mut Outline, free: &[Point]) -> Result<Self> {
        loop {
            let points: Vec<_> = outline
                .vertices
                .iter()
                .chain(free)
                .map(|&x| to_spade(x))
                .collect();
            let ends: Vec<_> = outline
                .segments
                .iter()
                .map(|segment| segment.ends)
                .collect();
            let cdt = bulk_load::load(&points, &ends).map_err(out_of_range)?;
            if cdt.num_vertices() < points.len() {
                // Of two equal points one is dropped, and the rest move up.
                let kept = cdt.vertices().enumerate();
                let in_place = kept.take_while(|(i, vertex)| vertex.data().index == *i);
                return Err(touching(from_spade(points[in_place.count()])));
            }
            let mut mesh = Self {
                handles: bulk_load::handles(&cdt, points.len()),
                cdt,
                fixed_vertices: outline.vertices.len(),
            };
            let crossing = mesh.label_segments(outline)?;
            if crossing.is_empty() {
                mesh.label_faces(outline);
                return Ok(mesh);
            }
            if let Some(&segment) = crossing.iter().nth(MAX_CROSSINGS) {
                return Err(touching(outline.segments[segment].middle));
            }
            outline.split(&crossing)?;
        }
    }

    /// Returns the curved segments that cross others.
    fn label_segments(&mut self, outline: &Outline) -> Result<BTreeSet<usize>> {
        let ends = |segment: usize| outline.segments[segment].ends.map(|end| self.handles[end]);
        let mut missing = Vec::new();
        for segment in 0..outline.segments.len() {
            let [a, b] = ends(segment);
            match self.cdt.get_edge_from_neighbors(a, b) {
                Some(edge) if edge.is_constraint_edge() && segment_of(edge).is_none() => {
                    let edge = edge.fix().as_undirected();
                    *self.cdt.undirected_edge_data_mut(edge).data_mut() = Some(segment);
                }
                _ => missing.push(segment),
            }
        }
        let mut crossing = BTreeSet::new();
        for segment in missing {
            let [a, b] = ends(segment);
            let others: Vec<_> = self
                .cdt
                .get_conflicting_edges_between_vertices(a, b)
                .filter_map(segment_of)
                .collect();
            let curved: Vec<_> = others
                .iter()
                .copied()
                .chain([segment])
                .filter(|&s| outline.bulge(s).is_some())
                .collect();
            if curved.is_empty() || others.is_empty() {
                return Err(touching(outline.segments[segment].middle));
            }
            crossing.extend(curved);
        }
        Ok(crossing)
    }

    /// Walks in from outside; each boundary that is crossed leads into the domain or out of it.
    fn label_faces(&mut self, outline: &Outline) {
        let mut seen = vec![false; self.cdt.num_all_faces()];
        let mut pending: Vec<_> = self
            .cdt
            .convex_hull()
            .map(|edge| edge.fix().rev())
            .collect();
        while let Some(entry) = pending.pop() {
            let edge = self.edge(entry);
            let face = edge.face().fix();
            if edge.is_outer_edge() || std::mem::replace(&mut seen[face.index()], true) {
                continue;
            }
            let bounds = segment_of(edge)
                .is_some_and(|s| !outline.pieces[outline.segments[s].piece].interior);
            pending.extend([edge.next().rev().fix(), edge.prev().rev().fix()]);
            *self.cdt.face_data_mut(face) = is_inside(edge.rev()) != bounds;
        }
    }

    pub(super) fn vertex_count(&self) -> usize {
        self.cdt.num_vertices()
    }

    /// The vertices that are not on the outline.
    pub(super) fn free_vertices(&self) -> std::ops::Range<usize> {
        self.fixed_vertices..self.vertex_count()
    }

    pub(super) fn position(&self, vertex: usize) -> Point {
        from_spade(self.cdt.vertex(self.handles[vertex]).position())
    }

    pub(super) fn edge(&self, edge: FixedDirectedEdgeHandle) -> Edge<'_> {
        self.cdt.directed_edge(edge)
    }

    /// The edges that leave a vertex, anticlockwise.
    pub(super) fn spokes(&self, vertex: usize) -> impl Iterator<Item = Edge<'_>> {
        self.cdt.vertex(self.handles[vertex]).out_edges()
    }

    /// One edge of each triangle of the domain.
    pub(super) fn cells(&self) -> impl Iterator<Item = Edge<'_>> {
        self.cdt
            .inner_faces()
            .filter(|face| *face.data())
            .map(|face| face.adjacent_edge())
    }

    /// The edges on the outline, in both directions, each with its segment.
    pub(super) fn segment_edges(&self) -> impl Iterator<Item = (Edge<'_>, usize)> {
        self.cdt
            .directed_edges()
            .filter_map(|edge| Some((edge, segment_of(edge)?)))
    }

    /// A segment that hides `x`, a point in the circumcircle of `cell`, or that it is too close to.
    pub(super) fn obstacle(&self, cell: Edge, x: Point) -> Option<usize> {
        // The triangles that `x` would replace form a tree, so none is met twice.
        let mut pending = vec![cell, cell.next(), cell.prev()];
        while let Some(edge) = pending.pop() {
            if let Some(segment) = segment_of(edge) {
                let [a, b] = edge.positions().map(|end| from_spade(end) - x);
                if cross(a, b) <= 0.0 || a.dot(b) < ENCROACHING_COSINE * a.norm() * b.norm() {
                    return Some(segment);
                }
                continue;
            }
            let beyond = triangle(edge.rev()).map(|corner| corner - x);
            let centre = circumcentre(beyond);
            if centre.norm() < (beyond[0] - centre).norm() {
                pending.extend([edge.rev().next(), edge.rev().prev()]);
            }
        }
        None
    }

    /// Adds a point that has no [`obstacle`](Self::obstacle), and returns its index.
    pub(super) fn insert(&mut self, x: Point, near: FixedDirectedEdgeHandle) -> Result<usize> {
        let count = self.vertex_count();
        if count.is_multiple_of(1024) {
            require_cell_count(2.0 * count as f64)?;
        }
        let vertex = self
            .cdt
            .insert_with_hint(Site::new(count, to_spade(x)), self.edge(near).from().fix())
            .map_err(out_of_range)?;
        if vertex.index() < count {
            return Err(out_of_range("two vertices fall together"));
        }
        self.handles.push(vertex);
        for face in self
            .spokes(count)
            .map(|edge| edge.face().fix())
            .collect::<Vec<_>>()
        {
            *self.cdt.face_data_mut(face) = true;
        }
        Ok(count)
    }
}

pub(super) fn segment_of(edge: Edge) -> Option<usize> {
    *edge.as_undirected().data().data()
}

pub(super) fn is_inside(cell: Edge) -> bool {
    *cell.face().data()
}

/// The vertex that an edge leads to.
pub(super) fn head(edge: Edge) -> usize {
    edge.to().data().index
}

/// The vertices of the triangle left of an edge: the edge's ends, then the apex.
pub(super) fn corners(cell: Edge) -> [usize; 3] {
    [cell.from(), cell.to(), cell.next().to()].map(|vertex| vertex.data().index)
}

/// The positions of the [`corners`].
pub(super) fn triangle(cell: Edge) -> [Point; 3] {
    [cell.from(), cell.to(), cell.next().to()].map(|vertex| from_spade(vertex.position()))
}

pub(super) fn require_cell_count(count: f64) -> Result<()> {
    if count <= MAX_CELLS as f64 {
        return crate::mesh::builder::require_entity_count(count);
    }
    Err(Error::TooLarge {
        what: format!("a Delaunay mesh of {count:.1e} cells or more"),
        remedy: format!("give a larger spacing or size, to keep to {MAX_CELLS}"),
    })
}

fn to_spade(x: Point) -> Point2<f64> {
    spade::mitigate_underflow(Point2::new(x[0], x[1]))
}

fn from_spade(x: Point2<f64>) -> Point {
    Vector([x.x, x.y])
}

fn out_of_range(cause: impl std::fmt::Display) -> Error {
    Error::mesh(format!(
        "its cells are beyond floating point ({cause}); move it to the origin, or give a larger size"
    ))
}
