//! The curves as vertices and segments, which the triangles must follow.

use super::curve::{Piece, cut_at_junctions};
use super::divide::{MAX_CURVE_EDGES, Station, divide};
use super::periodic::match_sides;
use super::plane::{Point, angle};
use super::size::SizeField;
use crate::error::{Error, Result};
use crate::mesh::Boundary;
use crate::mesh::geometry::enclose;
use std::collections::{BTreeSet, HashMap, HashSet};

/// Between curves that meet at less than this, refining for the angle's sake might never end.
const SHARP_ANGLE: f64 = 59.0_f64.to_radians();

/// An edge of the mesh that lies on a curve.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub(super) ends: [usize; 2],
    pub(super) piece: usize,
    /// The point of the curve half way between the ends.
    pub(super) middle: Point,
    /// The piece's parameter at the first end, the middle and the second end.
    parameters: [f64; 3],
    /// Its periodic copy, which runs the same way.
    twin: Option<usize>,
}

#[derive(Clone)]
pub(super) struct Outline<'a> {
    pub(super) pieces: Vec<Piece<'a>>,
    pub(super) vertices: Vec<Point>,
    pub(super) segments: Vec<Segment>,
    /// The diagonal of the box around the curves.
    pub(super) extent: f64,
    /// Points closer than this are the same.
    tolerance: f64,
    /// The pieces that each vertex lies on.
    pieces_at: Vec<Vec<usize>>,
    /// The vertices at the ends of each piece.
    piece_ends: Vec<[usize; 2]>,
    /// The pairs of pieces that meet at a sharp angle, in both orders.
    sharp: HashSet<[usize; 2]>,
}

impl<'a> Outline<'a> {
    /// Joins the ends of the pieces. There are no segments yet.
    pub(super) fn new(pieces: Vec<Piece<'a>>, periodic: &[[Boundary; 2]]) -> Result<Self> {
        let samples = pieces
            .iter()
            .map(Piece::samples)
            .collect::<Result<Vec<_>>>()?;
        let [low, high] = enclose(samples.into_iter().flatten());
        let (extent, magnitude) = ((high - low).norm(), low.norm().max(high.norm()));
        if !(extent > 1e-20 && magnitude < 1e30) {
            return Err(Error::parameter(
                "domain",
                format!(
                    "it spans {:?} to {:?}; change its unit of length",
                    low.0, high.0
                ),
            ));
        }
        let tolerance = 1e-10 * extent + 64.0 * f64::EPSILON * magnitude;
        let mut outline = Self {
            pieces: match_sides(cut_at_junctions(pieces, tolerance), periodic, tolerance)?,
            vertices: Vec::new(),
            segments: Vec::new(),
            extent,
            tolerance,
            pieces_at: Vec::new(),
            piece_ends: Vec::new(),
            sharp: HashSet::new(),
        };
        outline.join_ends(low);
        (0..outline.vertices.len()).try_for_each(|vertex| outline.inspect_joint(vertex))?;
        Ok(outline)
    }

    fn join_ends(&mut self, low: Point) {
        let mut squares = HashMap::<[i64; 2], usize>::new();
        for piece in 0..self.pieces.len() {
            let ends = self.pieces[piece].ends.map(|end| {
                let [i, j] = ((end - low) / self.tolerance).0.map(|x| x as i64);
                let near =
                    (0..9).find_map(|k| squares.get(&[i + k % 3 - 1, j + k / 3 - 1]).copied());
                near.unwrap_or_else(|| {
                    squares.insert([i, j], self.vertices.len());
                    self.add_vertex(end, Vec::new())
                })
            });
            // A piece of no length, as where a polygon repeats a corner but for rounding, is left out.
            if ends[0] != ends[1] {
                ends.iter().for_each(|&end| self.pieces_at[end].push(piece));
            }
            self.piece_ends.push(ends);
        }
    }

    fn add_vertex(&mut self, position: Point, pieces: Vec<usize>) -> usize {
        self.vertices.push(position);
        self.pieces_at.push(pieces);
        self.vertices.len() - 1
    }

    /// Checks that the boundary goes on from a vertex, and notes the sharp angles there.
    fn inspect_joint(&mut self, vertex: usize) -> Result<()> {
        let (pieces, joint) = (&self.pieces_at[vertex], self.vertices[vertex]);
        if pieces
            .iter()
            .filter(|&&piece| !self.pieces[piece].interior)
            .count()
            % 2
            == 1
        {
            return Err(Error::mesh(format!(
                "its boundary has a loose end at {:?}; join the curves into closed loops",
                joint.0
            )));
        }
        let leaving = |piece: usize| {
            let t = if self.piece_ends[piece][0] == vertex {
                0.01
            } else {
                0.99
            };
            self.pieces[piece].at(t).map(|x| x - joint)
        };
        for &a in pieces {
            for &b in pieces.iter().filter(|&&b| b != a) {
                let opening = angle(leaving(a)?, leaving(b)?);
                if opening * self.extent < self.tolerance
                    && !self.pieces[a].is_curved()
                    && !self.pieces[b].is_curved()
                {
                    return Err(touching(joint));
                }
                if opening < SHARP_ANGLE {
                    self.sharp.insert([a, b]);
                }
            }
        }
        Ok(())
    }

    /// For each piece, the ends of the edges that `size` asks for; none if it has no length.
    fn divisions(&self, size: &SizeField) -> Result<Vec<Vec<Station>>> {
        let mut budget = MAX_CURVE_EDGES;
        let mut divisions: Vec<Vec<Station>> = Vec::new();
        for (piece, [first, last]) in self.pieces.iter().zip(&self.piece_ends) {
            let stations = match piece.twin.and_then(|twin| divisions.get(twin.piece)) {
                Some(stations_of_twin) => stations_of_twin.clone(),
                None if first == last => Vec::new(),
                None => divide(piece, size, budget)?,
            };
            budget = budget.saturating_sub(stations.windows(2).len());
            divisions.push(stations);
        }
        Ok(divisions)
    }

    /// Makes the segments: no longer than `cap`, and growing by `grading` away from short ones.
    pub(super) fn divide(&mut self, cap: &dyn Fn(Point) -> f64, grading: f64) -> Result<()> {
        let ungraded = self.divisions(&SizeField::new(cap, grading, &[]))?;
        let mut edges = Vec::new();
        for (piece, stations) in self.pieces.iter().zip(ungraded) {
            for pair in stations.windows(2) {
                let middle = piece.at(pair[0].t.midpoint(pair[1].t))?;
                edges.push((middle, pair[1].length - pair[0].length));
            }
        }
        let graded = self.divisions(&SizeField::new(cap, grading, &edges))?;
        let mut first_segments = Vec::new();
        for (piece, stations) in graded.iter().enumerate() {
            first_segments.push(self.segments.len());
            let [mut from, last] = self.piece_ends[piece];
            for pair in stations.windows(2) {
                let t = pair[1].t;
                let to = if t == 1.0 {
                    last
                } else {
                    self.add_vertex(self.pieces[piece].at(t)?, vec![piece])
                };
                self.segments
                    .push(self.segment(piece, [from, to], [pair[0].t, t])?);
                from = to;
            }
        }
        for (index, segment) in self.segments.iter_mut().enumerate() {
            let along = index - first_segments[segment.piece];
            let twin = self.pieces[segment.piece].twin;
            segment.twin = twin.map(|twin| first_segments[twin.piece] + along);
        }
        Ok(())
    }

    fn segment(&self, piece: usize, ends: [usize; 2], [first, last]: [f64; 2]) -> Result<Segment> {
        let [a, b] = ends.map(|end| self.vertices[end]);
        if (b - a).norm() < self.tolerance {
            return Err(touching(a));
        }
        // A node off the middle would distort the cell, so it is found by distance, not by parameter.
        let (mut range, mut t) = ([first, last], first.midpoint(last));
        for _ in 0..if self.pieces[piece].is_curved() {
            45
        } else {
            0
        } {
            let x = self.pieces[piece].at(t)?;
            range[usize::from((x - a).norm() > (x - b).norm())] = t;
            t = range[0].midpoint(range[1]);
        }
        Ok(Segment {
            ends,
            piece,
            middle: self.pieces[piece].at(t)?,
            parameters: [first, t, last],
            twin: None,
        })
    }

    /// These segments, and their periodic copies.
    pub(super) fn with_twins(&self, segments: &BTreeSet<usize>) -> BTreeSet<usize> {
        let twins = segments
            .iter()
            .filter_map(|&index| self.segments[index].twin);
        segments.iter().copied().chain(twins).collect()
    }

    /// Each vertex on a periodic side, with its copy. Every pair comes in both orders.
    pub(super) fn periodic_copies(&self) -> impl Iterator<Item = [usize; 2]> {
        let copies = |segment: &Segment| {
            let twin = self.segments[segment.twin?];
            Some([0, 1].map(|end| [segment.ends[end], twin.ends[end]]))
        };
        self.segments.iter().filter_map(copies).flatten()
    }

    /// Halves these segments, and their periodic copies.
    pub(super) fn split(&mut self, segments: &BTreeSet<usize>) -> Result<()> {
        let segments = self.with_twins(segments);
        if self.segments.len() + segments.len() > MAX_CURVE_EDGES {
            return Err(touching(
                self.segments[segments.first().copied().unwrap_or(0)].middle,
            ));
        }
        let second_halves: HashMap<_, _> = segments.iter().zip(self.segments.len()..).collect();
        for &index in &segments {
            let Segment {
                ends: [a, b],
                piece,
                middle,
                parameters: [first, t, last],
                twin,
            } = self.segments[index];
            let vertex = self.add_vertex(middle, vec![piece]);
            self.segments[index] = Segment {
                twin,
                ..self.segment(piece, [a, vertex], [first, t])?
            };
            self.segments.push(Segment {
                twin: twin.map(|twin| second_halves[&twin]),
                ..self.segment(piece, [vertex, b], [t, last])?
            });
        }
        Ok(())
    }

    /// The point of the curve at this share of a segment's parameters.
    pub(super) fn point_on(&self, segment: usize, share: f64) -> Result<Point> {
        let segment = &self.segments[segment];
        let [first, _, last] = segment.parameters;
        self.pieces[segment.piece].at(first + share * (last - first))
    }

    pub(super) fn chord(&self, segment: usize) -> [Point; 2] {
        self.segments[segment].ends.map(|end| self.vertices[end])
    }

    /// How far the curve is off the middle of a segment; `None` on a straight piece.
    pub(super) fn bulge(&self, segment: usize) -> Option<Point> {
        let (Segment { piece, middle, .. }, [a, b]) = (self.segments[segment], self.chord(segment));
        self.pieces[piece]
            .is_curved()
            .then(|| middle - (a + b) * 0.5)
    }

    /// Whether a triangle reaches across a sharp corner, from the one curve to the other.
    pub(super) fn spans_sharp_corner(&self, corners: [usize; 3]) -> bool {
        let pieces = |corner: usize| {
            self.pieces_at
                .get(corners[corner % 3])
                .map_or(&[][..], Vec::as_slice)
        };
        (0..3).any(|corner| {
            let (here, there) = (pieces(corner), pieces(corner + 1));
            let across = |a: usize, b: usize| {
                self.sharp.contains(&[a, b]) && !here.contains(&b) && !there.contains(&a)
            };
            here.iter().any(|&a| there.iter().any(|&b| across(a, b)))
        })
    }
}

pub(super) fn touching(near: Point) -> Error {
    Error::mesh(format!(
        "curves cross, overlap or touch near {:?}; keep them apart, or end them where they meet",
        near.0
    ))
}
