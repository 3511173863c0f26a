//! A list of shapes that knows its own extent. `x` runs right and `y` down, in units of two pixels.

use super::colour::Colour;
use crate::scalar::Vector;
use tiny_skia::{Path, PathBuilder};

pub(super) type Point = Vector<2>;

pub(super) const PIXELS_PER_UNIT: f64 = 2.0;

pub(super) fn point(x: f64, y: f64) -> Point {
    Vector([x, y])
}

/// `along`, turned by a right angle.
pub(super) fn across(along: Point) -> Point {
    point(-along[1], along[0])
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub(super) low: Point,
    pub(super) high: Point,
}

impl Rect {
    pub(super) const EMPTY: Self = Self {
        low: Vector([f64::INFINITY; 2]),
        high: Vector([f64::NEG_INFINITY; 2]),
    };

    pub(super) fn new(low: Point, size: Point) -> Self {
        Self {
            low,
            high: low + size,
        }
    }

    pub(super) fn including(self, at: Point) -> Self {
        let (low, high) = (
            Point::from_fn(|i| self.low[i].min(at[i])),
            Point::from_fn(|i| self.high[i].max(at[i])),
        );
        Self { low, high }
    }

    pub(super) fn grown(self, margin: f64) -> Self {
        Self {
            low: self.low - Vector([margin; 2]),
            high: self.high + Vector([margin; 2]),
        }
    }

    pub(super) fn size(self) -> Point {
        self.high - self.low
    }

    pub(super) fn contains(self, at: Point) -> bool {
        (0..2).all(|i| self.low[i] <= at[i] && at[i] <= self.high[i])
    }

    /// The corners in turn, with the first again at the end.
    pub(super) fn outline(self) -> [Point; 5] {
        [
            self.low,
            point(self.high[0], self.low[1]),
            self.high,
            point(self.low[0], self.high[1]),
            self.low,
        ]
    }

    /// The part of a segment that lies inside.
    pub(super) fn clip(self, mut ends: [Point; 2]) -> Option<[Point; 2]> {
        for side in self.sides() {
            match ends.map(|end| side.admits(end)) {
                [true, true] => {}
                [false, false] => return None,
                [first_inside, _] => ends[usize::from(first_inside)] = side.crossing(ends),
            }
        }
        ends.iter().all(|end| end.is_finite()).then_some(ends)
    }

    /// The parts of a polyline that lie inside.
    pub(super) fn clip_line(self, line: &[Point]) -> Vec<Vec<Point>> {
        let mut parts: Vec<Vec<Point>> = Vec::new();
        for [from, to] in line
            .windows(2)
            .filter_map(|ends| self.clip([ends[0], ends[1]]))
        {
            match parts.last_mut() {
                Some(part) if part.last() == Some(&from) => part.push(to),
                _ => parts.push(vec![from, to]),
            }
        }
        parts
    }

    /// The part of a polygon that lies inside.
    pub(super) fn clip_polygon(self, polygon: Vec<Point>) -> Vec<Point> {
        self.sides().fold(polygon, |polygon, side| {
            let mut kept = Vec::new();
            for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                kept.extend(side.admits(from).then_some(from));
                kept.extend(
                    (side.admits(from) != side.admits(to)).then(|| side.crossing([from, to])),
                );
            }
            kept
        })
    }

    fn sides(self) -> impl Iterator<Item = HalfPlane> {
        let side = |axis, corner: Point, inward| HalfPlane {
            axis,
            limit: corner[axis],
            inward,
        };
        (0..2).flat_map(move |axis| [side(axis, self.low, 1.0), side(axis, self.high, -1.0)])
    }
}

struct HalfPlane {
    axis: usize,
    limit: f64,
    inward: f64,
}

impl HalfPlane {
    fn admits(&self, at: Point) -> bool {
        (at[self.axis] - self.limit) * self.inward >= 0.0
    }

    /// Measured from the end that is inside, as the other may be too far away to keep any digits.
    fn crossing(&self, [a, b]: [Point; 2]) -> Point {
        let (from, to) = if self.admits(a) { (a, b) } else { (b, a) };
        let mut at = from
            + (to - from) * ((self.limit - from[self.axis]) / (to[self.axis] - from[self.axis]));
        at[self.axis] = self.limit;
        at
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pen {
    pub(super) colour: Colour,
    pub(super) width: f64,
    /// The lengths of a dash and of a gap.
    pub(super) dashes: Option<[f32; 2]>,
}

impl Pen {
    pub(super) const fn solid(colour: Colour, width: f64) -> Self {
        Self {
            colour,
            width,
            dashes: None,
        }
    }
}

/// Pixels by rows from the top, each wholly opaque or wholly clear.
pub(super) struct Image {
    pub(super) columns: usize,
    pub(super) pixels: Vec<Colour>,
}

impl Image {
    /// The columns and rows of pixels that fill `size`.
    pub(super) fn shape(size: Point) -> [usize; 2] {
        size.0
            .map(|length| (length * PIXELS_PER_UNIT).round() as usize)
    }

    pub(super) fn rows(&self) -> usize {
        self.pixels.len() / self.columns
    }

    pub(super) fn size(&self) -> Point {
        point(self.columns as f64, self.rows() as f64) / PIXELS_PER_UNIT
    }
}

pub(super) enum Shape {
    Fill(Path, Colour),
    Stroke(Path, Pen),
    Image(Image),
}

pub(super) struct Scene {
    /// Each shape with the place of its origin, the topmost last.
    pub(super) shapes: Vec<(Point, Shape)>,
    pub(super) bounds: Rect,
}

impl Scene {
    pub(super) fn new() -> Self {
        Self {
            shapes: Vec::new(),
            bounds: Rect::EMPTY,
        }
    }

    pub(super) fn stroke(&mut self, lines: impl IntoIterator<Item: AsRef<[Point]>>, pen: Pen) {
        if let Some(path) = self.trace(lines) {
            self.shapes.push((Point::zero(), Shape::Stroke(path, pen)));
        }
    }

    pub(super) fn fill(
        &mut self,
        polygons: impl IntoIterator<Item: AsRef<[Point]>>,
        colour: Colour,
    ) {
        if let Some(path) = self.trace(polygons) {
            self.shapes.push((Point::zero(), Shape::Fill(path, colour)));
        }
    }

    pub(super) fn image(&mut self, corner: Point, image: Image) {
        self.reserve(Rect::new(corner, image.size()));
        self.shapes.push((corner, Shape::Image(image)));
    }

    pub(super) fn place(&mut self, origin: Point, other: Self) {
        self.reserve(Rect::new(origin + other.bounds.low, other.bounds.size()));
        self.shapes.extend(
            other
                .shapes
                .into_iter()
                .map(|(place, shape)| (origin + place, shape)),
        );
    }

    /// The top of the text and fills that come within `reach` of `x`, or 0 if that is higher.
    pub(super) fn top_near(&self, x: f64, reach: f64) -> f64 {
        let top = |(origin, shape): &(Point, Shape)| {
            let Shape::Fill(path, _) = shape else {
                return None;
            };
            let (bounds, x) = (path.bounds(), x - origin[0]);
            let is_near =
                f64::from(bounds.left()) < x + reach && x - reach < f64::from(bounds.right());
            is_near.then(|| origin[1] + f64::from(bounds.top()))
        };
        self.shapes.iter().filter_map(top).fold(0.0, f64::min)
    }

    pub(super) fn reserve(&mut self, room: Rect) {
        self.bounds = self.bounds.including(room.low).including(room.high);
    }

    fn trace(&mut self, lines: impl IntoIterator<Item: AsRef<[Point]>>) -> Option<Path> {
        let mut path = PathBuilder::new();
        for line in lines {
            for (index, &at) in line.as_ref().iter().enumerate() {
                let [x, y] = at.0.map(|coordinate| coordinate as f32);
                if index == 0 {
                    path.move_to(x, y)
                } else {
                    path.line_to(x, y)
                }
                self.bounds = self.bounds.including(at);
            }
        }
        path.finish()
    }
}
