//! Triangle meshes of domains bounded by curves.
//!
//! The curves are divided into segments (`outline`), a front fills the domain with points (`front`),
//! these are smoothed (`smooth`), and Delaunay refinement mends what is still too thin (`repair`).

mod curve;
mod delaunay;
mod divide;
mod front;
mod outline;
mod plane;
mod repair;
mod size;
mod smooth;

use super::box_tree::BoxTree;
use super::{MeshBuilder, SimplexMesh};
use crate::error::{Error, Result};
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use delaunay::Delaunay;
use outline::Outline;
use plane::Point;
use size::SizeField;

pub use curve::Curve;

/// How often segments may be halved to mend cells. Each round should reach a scale half as large.
const MAX_ROUNDS: usize = 100;

/// Meshes a plane domain with nearly equilateral triangles, by constrained Delaunay triangulation.
///
/// Edges are as long as the [`size`](Self::size) and the curves' [`spacing`](Curve::spacing) allow,
/// and shorter near tight bends, short sides and narrow gaps. The same input gives the same mesh.
///
/// ```
/// use eddyfem::mesh::{Curve, Mesher};
///
/// let mesh = Mesher::new()
///     .boundary(Curve::rectangle([0.0, 0.0], [2.2, 0.41]))
///     .boundary(Curve::circle([0.2, 0.2], 0.05).group(5, "cylinder").segments(24))
///     .max_size(0.08)
///     .build()?;
/// assert_eq!(mesh.facets("cylinder")?.len(), 24);
/// # Ok::<(), eddyfem::Error>(())
/// ```
pub struct Mesher<'a> {
    /// Each curve, and whether it is an interior one.
    curves: Vec<(Curve<'a>, bool)>,
    size: Option<Box<dyn Fn(Point) -> f64 + 'a>>,
    grading: f64,
    least_angle: f64,
}

impl Default for Mesher<'_> {
    fn default() -> Self {
        Self {
            curves: Vec::new(),
            size: None,
            grading: 0.25,
            least_angle: 25.0,
        }
    }
}

impl<'a> Mesher<'a> {
    /// A mesher with no curves yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a part of the boundary. The parts must join, at their ends, into closed loops.
    ///
    /// The domain is what lies inside an odd number of loops, so a loop within another is a hole.
    pub fn boundary(mut self, curve: Curve<'a>) -> Self {
        self.curves.push((curve, false));
        self
    }

    /// Adds a curve inside the domain, open or closed, for edges to follow.
    ///
    /// It may end at an end or corner of another curve, or anywhere on a straight one.
    pub fn interior(mut self, curve: Curve<'a>) -> Self {
        self.curves.push((curve, true));
        self
    }

    /// Aims at edges of length `size(x)` near `x`. Single ones may be off by up to a factor of two.
    ///
    /// The default is the widest spacing of a boundary curve, where a curve without one counts as a
    /// twentieth of the domain's diagonal.
    pub fn size(self, size: impl Fn(Vector<2>) -> f64 + 'a) -> Self {
        Self {
            size: Some(Box::new(size)),
            ..self
        }
    }

    /// Sets a [`size`](Self::size) that is the same everywhere.
    pub fn max_size(self, size: f64) -> Self {
        self.size(move |_| size)
    }

    /// At a distance `d` from a curve's edge of length `h`, edges are at most `h + grading · d` long.
    ///
    /// From 0.01 to 1; the default is 0.25.
    pub fn grading(self, grading: f64) -> Self {
        Self { grading, ..self }
    }

    /// The least angle between the corners of a cell, in degrees: from 1 to 30, and 25 by default.
    ///
    /// Cells that reach across a corner of the domain sharper than 60° are exempt.
    pub fn least_angle(self, degrees: f64) -> Self {
        Self {
            least_angle: degrees,
            ..self
        }
    }

    /// The mesh, of at most 20 million cells; of second order if a curve is not straight.
    pub fn build(&self) -> Result<SimplexMesh<2>> {
        for (name, value, low, high) in [
            ("grading", self.grading, 0.01, 1.0),
            ("least angle", self.least_angle, 1.0, 30.0),
        ] {
            if !(low..=high).contains(&value) {
                return Err(Error::parameter(
                    name,
                    format!("got {value}; give a number from {low} to {high}"),
                ));
            }
        }
        if self.curves.iter().all(|(_, interior)| *interior) {
            return Err(Error::mesh(
                "it has no boundary; add curves that form a closed loop",
            ));
        }
        let pieces = self
            .curves
            .iter()
            .map(|(curve, interior)| curve.pieces(*interior));
        let mut outline = Outline::new(pieces.collect::<Result<Vec<_>>>()?.concat())?;
        let boundary = outline.pieces.iter().filter(|piece| !piece.interior);
        let widest = boundary
            .map(|piece| piece.spacing.unwrap_or(outline.extent / 20.0))
            .fold(0.0, f64::max);
        let cap = |x| self.size.as_ref().map_or(widest, |size| size(x));
        outline.divide(&cap, self.grading)?;
        let mesh = self.fill(&mut outline, &cap)?;
        self.finish(&mut outline, mesh)
    }

    /// Fits the segments to the gaps between the curves, and fills the domain with smoothed points.
    fn fill(&self, outline: &mut Outline, cap: &dyn Fn(Point) -> f64) -> Result<Delaunay> {
        let mut mesh = loop {
            let mesh = Delaunay::new(outline, &[])?;
            match repair::crowded_segments(&mesh, outline) {
                crowded if crowded.is_empty() => break mesh,
                crowded => outline.split(&crowded)?,
            }
        };
        let chords = (0..outline.segments.len()).map(|segment| outline.chord(segment));
        let edges: Vec<_> = chords
            .map(|[a, b]| ((a + b) * 0.5, (b - a).norm()))
            .collect();
        front::advance(&mut mesh, &SizeField::new(cap, self.grading, &edges))?;
        for _ in 0..2 {
            mesh = Delaunay::new(outline, &smooth::smoothed(&mesh)[mesh.free_vertices()])?;
        }
        Ok(mesh)
    }

    /// Refines until every cell has the least angle, and none is bent too far.
    fn finish(&self, outline: &mut Outline, mut mesh: Delaunay) -> Result<SimplexMesh<2>> {
        let mut trouble = outline.vertices[0];
        for _ in 0..MAX_ROUNDS {
            let mut too_long = repair::widen_angles(&mut mesh, outline, self.least_angle)?;
            if too_long.is_empty() {
                let positions = smooth::smoothed(&mesh);
                too_long = repair::overbent_segments(&mesh, outline, &positions);
                if too_long.is_empty() {
                    return assemble(&mesh, outline, &positions);
                }
            }
            trouble = too_long
                .first()
                .map_or(trouble, |&segment| outline.segments[segment].middle);
            let free = repair::vertices_clear_of(&mesh, outline, &too_long);
            outline.split(&too_long)?;
            mesh = Delaunay::new(outline, &free)?;
        }
        Err(Error::mesh(format!(
            "cells near {:?} stay too thin; lower the least angle",
            trouble.0
        )))
    }
}

/// Numbers cells and vertices so that neighbours are close in memory, which speeds up assembly.
fn assemble(mesh: &Delaunay, outline: &Outline, positions: &[Point]) -> Result<SimplexMesh<2>> {
    let mut builder = MeshBuilder::new();
    let mut numbers = vec![0; positions.len()];
    for &vertex in BoxTree::new(positions.iter().map(|&x| [x; 2])).order() {
        numbers[vertex] = builder.add_vertex(positions[vertex]);
    }
    let mut cells: Vec<_> = mesh
        .cells()
        .map(|cell| delaunay::corners(cell).map(|vertex| numbers[vertex]))
        .collect();
    cells.sort_unstable();
    for cell in &cells {
        builder.add_cell(cell);
    }
    let mut borders_a_cell = vec![false; outline.segments.len()];
    mesh.segment_edges()
        .for_each(|(edge, segment)| borders_a_cell[segment] |= delaunay::is_inside(edge));
    for (segment, borders_a_cell) in outline.segments.iter().zip(borders_a_cell) {
        if !borders_a_cell {
            return Err(Error::mesh(format!(
                "a curve is outside the domain at {:?}; move it inside",
                segment.middle.0
            )));
        }
        let (piece, ends) = (
            &outline.pieces[segment.piece],
            segment.ends.map(|end| numbers[end]),
        );
        if piece.is_curved() {
            builder.curve_edge(ends, segment.middle);
        }
        for (tag, name) in &piece.groups {
            builder.tag_facet(ends, *tag);
            if !name.is_empty() {
                builder.name_facet_group(*tag, name);
            }
        }
    }
    builder.build()
}

opaque_debug!([] Mesher<'_>);
