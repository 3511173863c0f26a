//! Triangle meshes of domains bounded by curves.
//!
//! The curves are divided into segments (`outline`), a front fills the domain with points (`front`),
//! these are smoothed (`smooth`), and Delaunay refinement mends what is still too thin (`repair`).
//! If a `survey` finds that the mesh missed a fine part of the size function, all this is repeated.

mod assemble;
mod bulk_load;
mod curve;
mod delaunay;
mod divide;
mod front;
mod outline;
mod periodic;
mod plane;
mod regions;
mod repair;
mod size;
mod smooth;
mod survey;

use super::{Boundary, SimplexMesh};
use crate::error::{Error, Result};
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use assemble::assemble;
use delaunay::Delaunay;
use outline::Outline;
use plane::Point;
use regions::{Region, with_regions};
use size::SizeField;
use survey::{Excess, Survey};

pub use curve::Curve;

/// How often segments may be halved to mend cells. Each round should reach a scale half as large.
const MAX_ROUNDS: usize = 100;

/// No cell is wider than this many sizes. A lower bound would change meshes that checkpoints rest on.
const MAX_EXCESS: f64 = 2.5;
/// Once a mesh has to be made again anyway, this is aimed at, for [`AIMING_ATTEMPTS`] attempts.
const AIMED_EXCESS: f64 = 2.0;
const AIMING_ATTEMPTS: usize = 3;
/// Most sizes take three attempts or fewer, and a strip that only a few samples hit takes more.
const MAX_ATTEMPTS: usize = 20;
/// Under a steeper grading the front would step over a fine place again.
const MAX_GRADING_OF_MISSED: f64 = 0.25;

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
    size_is_uniform: bool,
    surveys: bool,
    periodic: Vec<[Boundary; 2]>,
    regions: Vec<Region>,
    grading: f64,
    least_angle: f64,
}

impl Default for Mesher<'_> {
    fn default() -> Self {
        Self {
            curves: Vec::new(),
            size: None,
            size_is_uniform: true,
            surveys: true,
            periodic: Vec::new(),
            regions: Vec::new(),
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

    /// Puts the cells around a point in a group, as far as the curves that enclose it. The name may be empty.
    ///
    /// ```
    /// use eddyfem::mesh::{Curve, Mesher};
    ///
    /// let mesh = Mesher::new()
    ///     .boundary(Curve::rectangle([0.0, 0.0], [2.0, 1.0]))
    ///     .interior(Curve::polyline([[0.5, 0.0], [0.5, 1.0]]))
    ///     .region([0.1, 0.5], 1, "steel")
    ///     .build()?;
    /// let area: f64 = mesh.cells("steel")?.iter().map(|&cell| mesh.cell_measure(cell)).sum();
    /// assert!((area - 0.5).abs() < 1e-12);
    /// # Ok::<(), eddyfem::Error>(())
    /// ```
    pub fn region(mut self, point: impl Into<Vector<2>>, tag: i32, name: &str) -> Self {
        self.regions.push(Region {
            seed: point.into(),
            tag,
            name: name.to_owned(),
        });
        self
    }

    /// Divides two sides alike, so that a periodic condition can join them.
    ///
    /// Each is a group's number or name, or an array of them. One must be a translate of the other,
    /// to 10⁻¹⁰ of the domain, but their curves may differ in pieces, direction and parameter. Both
    /// get the finer of their sizes and spacings. They still match after
    /// [`refined`](SimplexMesh::refined) and [`extruded`](SimplexMesh::extruded).
    ///
    /// ```
    /// use eddyfem::mesh::{Curve, Mesher};
    ///
    /// let cell = Mesher::new()
    ///     .boundary(Curve::rectangle([0.0, 0.0], [1.0, 1.0]))
    ///     .size(|x| 0.05 + 0.2 * x[0])
    ///     .periodic("left", "right")
    ///     .build()?;
    /// assert_eq!(cell.facets("right")?.len(), 20);
    /// # Ok::<(), eddyfem::Error>(())
    /// ```
    pub fn periodic(mut self, from: impl Into<Boundary>, to: impl Into<Boundary>) -> Self {
        self.periodic.push([from.into(), to.into()]);
        self
    }

    /// Aims at edges of length `size(x)` near `x`. Single ones may be off by about a factor of two.
    ///
    /// The size may jump. It is checked at over a million points of the mesh, about `√area / 1000`
    /// apart and closer in small cells, and no cell is wider than 2.5 times the size at any of them.
    /// A fine spot that is narrower may go unseen: let the size grow gradually away from it.
    ///
    /// The default is the widest spacing of a boundary curve, where a curve without one counts as a
    /// twentieth of the domain's diagonal.
    pub fn size(self, size: impl Fn(Vector<2>) -> f64 + 'a) -> Self {
        Self {
            size: Some(Box::new(size)),
            size_is_uniform: false,
            ..self
        }
    }

    /// Sets a [`size`](Self::size) that is the same everywhere.
    pub fn max_size(self, size: f64) -> Self {
        Self {
            size_is_uniform: true,
            ..self.size(move |_| size)
        }
    }

    /// Reads the [`size`](Self::size) only where vertices are placed, as version 0.1 did.
    ///
    /// That can miss a fine strip, spot or jump. Use it to get such a mesh again, so that a run that
    /// was stored on it resumes. Any other mesh is the same with and without it.
    pub fn release_0_1_sizes(self) -> Self {
        Self {
            surveys: false,
            ..self
        }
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
        let pieces = pieces.collect::<Result<Vec<_>>>()?.concat();
        let outline = Outline::new(pieces, &self.periodic)?;
        let boundary = outline.pieces.iter().filter(|piece| !piece.interior);
        let widest = boundary
            .map(|piece| piece.spacing.unwrap_or(outline.extent / 20.0))
            .fold(0.0, f64::max);
        let cap = |x| self.size.as_ref().map_or(widest, |size| size(x));
        if self.size_is_uniform || !self.surveys {
            return self.triangulate(&mut outline.clone(), &cap);
        }
        self.triangulate_true_to(&outline, &cap)
    }

    /// Meshes again and again, each time graded toward the places that were missed before.
    fn triangulate_true_to(
        &self,
        outline: &Outline,
        cap: &dyn Fn(Point) -> f64,
    ) -> Result<SimplexMesh<2>> {
        let grading = self.grading.min(MAX_GRADING_OF_MISSED);
        let mut survey = Survey::new(cap, outline);
        let mut excess = Excess::default();
        for attempt in 0..MAX_ATTEMPTS {
            let graded = SizeField::new(cap, grading, &survey.missed());
            let mut divided = outline.clone();
            let mesh = self.triangulate(&mut divided, &|x| graded.unchecked(x))?;
            excess = survey.inspect(&mesh, &divided)?;
            let allowed = match attempt {
                1..=AIMING_ATTEMPTS => AIMED_EXCESS,
                _ => MAX_EXCESS,
            };
            if excess.ratio <= allowed {
                return Ok(mesh);
            }
        }
        Err(Error::parameter(
            "size",
            format!(
                "near {:?} it dips too narrowly for the cells to follow; make each fine part at \
                 least as wide as its size, or let Mesher::release_0_1_sizes pass over such dips",
                excess.place.0
            ),
        ))
    }

    fn triangulate(
        &self,
        outline: &mut Outline,
        cap: &dyn Fn(Point) -> f64,
    ) -> Result<SimplexMesh<2>> {
        outline.divide(cap, self.grading)?;
        let mesh = self.fill(outline, cap)?;
        self.finish(outline, mesh)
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
                    let mesh = assemble(&mesh, outline, &positions)?;
                    return with_regions(mesh, outline, &self.regions);
                }
            }
            trouble = too_long
                .first()
                .map_or(trouble, |&segment| outline.segments[segment].middle);
            let too_long = outline.with_twins(&too_long);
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

opaque_debug!([] Mesher<'_>);
