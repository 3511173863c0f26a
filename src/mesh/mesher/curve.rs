//! The curves that bound a domain.

use super::plane::{Point, distance_to_segment};
use crate::error::{Error, Result, require_positive};
use crate::mesh::box_tree::BoxTree;
use crate::mesh::geometry::enclose;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use std::f64::consts::TAU;
use std::rc::Rc;

/// A line, polygon or parametric curve for a [`Mesher`](super::Mesher), with its groups and spacing.
///
/// Its direction does not matter. All checks wait for [`Mesher::build`](super::Mesher::build).
#[derive(Clone)]
pub struct Curve<'a> {
    pieces: Vec<Piece<'a>>,
    density: Option<Density>,
    radius: Option<f64>,
}

#[derive(Clone, Copy)]
enum Density {
    Spacing(f64),
    Segments(usize),
}

type Path<'a> = Rc<dyn Fn(f64) -> Point + 'a>;

/// A smooth stretch of a curve, over the parameters 0 to 1. Its ends are vertices of the mesh.
#[derive(Clone)]
pub(super) struct Piece<'a> {
    pub(super) ends: [Point; 2],
    /// `None` if it is straight.
    path: Option<Path<'a>>,
    pub(super) groups: Vec<(i32, String)>,
    pub(super) spacing: Option<f64>,
    /// Whether the domain lies on both its sides.
    pub(super) interior: bool,
    pub(super) twin: Option<Twin>,
}

/// The piece on the other side of a periodic pair. It has the same parameter.
#[derive(Clone, Copy)]
pub(super) struct Twin {
    pub(super) piece: usize,
    /// The translation that leads to it.
    pub(super) shift: Point,
    pub(super) spacing: Option<f64>,
}

impl<'a> Curve<'a> {
    /// Straight lines from each point to the next.
    pub fn polyline<P: Into<Vector<2>>>(points: impl IntoIterator<Item = P>) -> Self {
        let points: Vec<Point> = points.into_iter().map(Into::into).collect();
        let pieces = points.windows(2).filter(|ends| ends[0] != ends[1]);
        Self::new(
            pieces
                .map(|ends| Piece::new([ends[0], ends[1]], None))
                .collect(),
        )
    }

    /// A closed [`polyline`](Self::polyline).
    pub fn polygon<P: Into<Vector<2>>>(corners: impl IntoIterator<Item = P>) -> Self {
        let corners: Vec<Point> = corners.into_iter().map(Into::into).collect();
        Self::polyline(corners.iter().chain(corners.first()).copied())
    }

    /// A rectangle whose sides are the groups 1 `left`, 2 `right`, 3 `bottom` and 4 `top`.
    pub fn rectangle(low: [f64; 2], high: [f64; 2]) -> Self {
        let ([left, bottom], [right, top]) = (low, high);
        let sides = [
            Self::polyline([low, [left, top]]).group(1, "left"),
            Self::polyline([[right, bottom], high]).group(2, "right"),
            Self::polyline([low, [right, bottom]]).group(3, "bottom"),
            Self::polyline([[left, top], high]).group(4, "top"),
        ];
        Self::new(sides.into_iter().flat_map(|side| side.pieces).collect())
    }

    /// A circle. Its leftmost, rightmost, lowest and highest points are vertices of the mesh.
    pub fn circle(centre: impl Into<Vector<2>>, radius: f64) -> Self {
        let centre = centre.into();
        let circle =
            Self::parametric(move |t| centre + Vector([(TAU * t).cos(), (TAU * t).sin()]) * radius);
        Self {
            radius: Some(radius),
            ..circle
        }
    }

    /// The smooth curve `position(t)`, for `t` from 0 to 1, which gets curved cells.
    ///
    /// The points at `t` = 0, ¼, ½, ¾ and 1 are vertices. Split a curve at any other corner.
    pub fn parametric<P: Into<Vector<2>>>(position: impl Fn(f64) -> P + 'a) -> Self {
        Self::quartered(Rc::new(move |t| position(t).into()))
    }

    fn quartered(whole: Path<'a>) -> Self {
        let quarter = |start: f64| {
            let whole = whole.clone();
            let path = move |t: f64| whole(start + t / 4.0);
            Piece::new([path(0.0), path(1.0)], Some(Rc::new(path)))
        };
        Self::new([0.0, 0.25, 0.5, 0.75].map(quarter).into())
    }

    fn new(pieces: Vec<Piece<'a>>) -> Self {
        Self {
            pieces,
            density: None,
            radius: None,
        }
    }

    /// Puts the curve's edges in a group, besides any that they are in. The name may be empty.
    pub fn group(mut self, tag: i32, name: &str) -> Self {
        self.pieces
            .iter_mut()
            .for_each(|piece| piece.groups.push((tag, name.to_owned())));
        self
    }

    /// Makes its edges at most about this long.
    pub fn spacing(self, length: f64) -> Self {
        Self {
            density: Some(Density::Spacing(length)),
            ..self
        }
    }

    /// Sets the [`spacing`](Self::spacing) to the curve's length over `count`.
    pub fn segments(self, count: usize) -> Self {
        Self {
            density: Some(Density::Segments(count)),
            ..self
        }
    }

    /// The checked pieces, with their spacing.
    pub(super) fn pieces(&self, interior: bool) -> Result<Vec<Piece<'a>>> {
        self.radius
            .map(|radius| require_positive("radius", radius))
            .transpose()?;
        let length = self.pieces.iter().map(Piece::length).sum::<Result<f64>>()?;
        if !(length > 0.0 && length.is_finite()) {
            return Err(Error::parameter(
                "curve",
                "it has no finite length; give two or more distinct points",
            ));
        }
        let spacing = match self.density {
            Some(Density::Spacing(spacing)) => Some(require_positive("spacing", spacing)?),
            Some(Density::Segments(count)) => {
                Some(length / require_positive("segment count", count as f64)?)
            }
            None => None,
        };
        Ok(self
            .pieces
            .iter()
            .map(|piece| Piece {
                spacing,
                interior,
                ..piece.clone()
            })
            .collect())
    }
}

/// Cuts each straight piece where another piece ends on it, to within `tolerance`.
pub(super) fn cut_at_junctions(pieces: Vec<Piece>, tolerance: f64) -> Vec<Piece> {
    let margin = Vector([tolerance; 2]);
    let boxes = pieces.iter().map(|piece| enclose(piece.ends.into_iter()));
    let tree = BoxTree::new(boxes.map(|[low, high]| [low - margin, high + margin]));
    let mut stops: Vec<Vec<Point>> = pieces.iter().map(|piece| piece.ends.into()).collect();
    for x in pieces.iter().flat_map(|piece| piece.ends) {
        tree.search(x, &mut |index| {
            let piece = &pieces[index];
            let is_new = stops[index]
                .iter()
                .all(|&stop| (x - stop).norm() > tolerance);
            if is_new && !piece.is_curved() && distance_to_segment(x, piece.ends) < tolerance {
                stops[index].push(x);
            }
            false
        });
    }
    let mut parts = Vec::new();
    for (piece, mut stops) in pieces.iter().zip(stops) {
        let along = |x: &Point| (*x - piece.ends[0]).norm();
        stops.sort_by(|a, b| along(a).total_cmp(&along(b)));
        parts.extend(stops.windows(2).map(|ends| Piece {
            ends: [ends[0], ends[1]],
            ..piece.clone()
        }));
    }
    parts
}

impl<'a> Piece<'a> {
    fn new(ends: [Point; 2], path: Option<Path<'a>>) -> Self {
        Self {
            ends,
            path,
            groups: Vec::new(),
            spacing: None,
            interior: false,
            twin: None,
        }
    }

    /// The parts between these parameters. A cut within `tolerance` of an end or a cut is left out.
    pub(super) fn cut(&self, mut parameters: Vec<f64>, tolerance: f64) -> Result<Vec<Self>> {
        parameters.sort_by(f64::total_cmp);
        let mut stops = vec![(0.0, self.ends[0])];
        for t in parameters {
            let x = self.at(t)?;
            let neighbours = [stops[stops.len() - 1].1, self.ends[1]];
            if neighbours.iter().all(|&stop| (x - stop).norm() > tolerance) {
                stops.push((t, x));
            }
        }
        if stops.len() == 1 {
            return Ok(vec![self.clone()]);
        }
        stops.push((1.0, self.ends[1]));
        let part = |pair: &[(f64, Point)]| {
            let [(first, from), (last, to)] = [pair[0], pair[1]];
            let stretch = |whole: Path<'a>| -> Path<'a> {
                Rc::new(move |t| whole(first + t * (last - first)))
            };
            Self {
                ends: [from, to],
                path: self.path.clone().map(stretch),
                ..self.clone()
            }
        };
        Ok(stops.windows(2).map(part).collect())
    }

    /// This piece, with the path and the direction of the `original` that it is a translate of.
    pub(super) fn following(&self, original: &Self, shift: Point) -> Self {
        let mut ends = self.ends;
        let start = original.ends[0] + shift;
        if (ends[1] - start).norm() < (ends[0] - start).norm() {
            ends.reverse();
        }
        let shifted = |path: Path<'a>| -> Path<'a> { Rc::new(move |t| path(t) + shift) };
        Self {
            ends,
            path: original.path.clone().map(shifted),
            ..self.clone()
        }
    }

    pub(super) fn is_curved(&self) -> bool {
        self.path.is_some()
    }

    pub(super) fn at(&self, t: f64) -> Result<Point> {
        let [from, to] = self.ends;
        let point = self
            .path
            .as_ref()
            .map_or(from + (to - from) * t, |path| path(t));
        if point.is_finite() {
            Ok(point)
        } else {
            Err(Error::non_finite("a point of a curve"))
        }
    }

    /// Points close enough together to stand for the piece.
    pub(super) fn samples(&self) -> Result<Vec<Point>> {
        let count = if self.is_curved() { 1021 } else { 1 };
        (0..=count)
            .map(|i| self.at(f64::from(i) / f64::from(count)))
            .collect()
    }

    pub(super) fn length(&self) -> Result<f64> {
        Ok(self
            .samples()?
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).norm())
            .sum())
    }
}

opaque_debug!([] Curve<'_>);
