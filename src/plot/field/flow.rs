//! Arrows and streamlines, worked out in the units of the picture.

use super::length;
use crate::plot::colour::{INK, WHITE};
use crate::plot::scene::{Pen, Point, Rect, Scene, across, point};
use std::collections::{HashMap, VecDeque};

/// The length of one step along a streamline.
const STEP: f64 = 1.0;
/// Below this share of the greatest speed, the direction of a flow is taken for noise.
const STILL: f64 = 1e-7;

/// A velocity in a box, with `None` outside the mesh.
pub(super) struct Currents<'a> {
    pub(super) rect: Rect,
    pub(super) velocity: &'a mut dyn FnMut(Point) -> Option<Point>,
}

impl Currents<'_> {
    fn at(&mut self, place: Point) -> Option<Point> {
        if self.rect.contains(place) {
            (self.velocity)(place)
        } else {
            None
        }
    }

    /// Whether the mesh is there on both sides of `place`.
    fn has_room(&mut self, place: Point, reach: Point) -> bool {
        self.at(place + reach).is_some() && self.at(place - reach).is_some()
    }

    /// `usual`, or less if `lanes` would not fit across the box, but not less than `least`.
    fn spacing(&self, usual: f64, lanes: f64, least: f64) -> f64 {
        let [width, height] = self.rect.size().0;
        (width.min(height) / lanes).clamp(least, usual)
    }

    /// The places and velocities at the centres of a grid, and the greatest speed among them.
    fn grid(&mut self, spacing: Point) -> (Vec<(Point, Point)>, f64) {
        let size = self.rect.size();
        let counts = Point::from_fn(|axis| (size[axis] / spacing[axis]).round().max(1.0));
        let mut samples = Vec::new();
        for row in 0..counts[1] as usize {
            for column in 0..counts[0] as usize {
                let place = Point::from_fn(|axis| {
                    ([column, row][axis] as f64 + 0.5) * size[axis] / counts[axis]
                });
                samples.extend(self.at(place).map(|velocity| (place, velocity)));
            }
        }
        let fastest = samples
            .iter()
            .map(|sample| length(sample.1))
            .fold(0.0, f64::max);
        (samples, fastest)
    }
}

#[derive(Default)]
pub(super) struct Marks {
    lines: Vec<Vec<Point>>,
    heads: Vec<[Point; 4]>,
}

impl Marks {
    /// A faint rim of the opposite shade keeps them visible at both ends of a colour map.
    pub(super) fn draw(&self, scene: &mut Scene, is_dark: bool) {
        let (colour, rim) = if is_dark {
            (WHITE, INK.with_opacity(0.42))
        } else {
            (INK, WHITE.with_opacity(0.4))
        };
        scene.stroke(&self.heads, Pen::solid(rim, 1.0));
        for pen in [Pen::solid(rim, 1.7), Pen::solid(colour, 0.7)] {
            self.lines
                .chunks(16)
                .for_each(|lines| scene.stroke(lines, pen));
        }
        scene.fill(&self.heads, colour);
    }

    /// `along` runs from the base of the head to its tip.
    fn add_head(&mut self, tip: Point, along: Point) {
        let half = across(along) * 0.36;
        self.heads
            .push([tip, tip - along + half, tip - along - half, tip]);
    }
}

pub(super) fn arrows(currents: &mut Currents) -> Marks {
    let longest = currents.spacing(19.0, 4.0, 12.0);
    let rows_apart = currents.spacing(longest, 8.0, 6.0);
    let is_wide = currents.rect.size()[0] >= currents.rect.size()[1];
    let (samples, fastest) = currents.grid(if is_wide {
        point(longest, rows_apart)
    } else {
        point(rows_apart, longest)
    });
    let mut marks = Marks::default();
    for (place, velocity) in samples {
        let arrow = velocity / fastest * (0.95 * longest);
        if arrow.norm() > 1.0 && currents.has_room(place, arrow / 2.0) {
            let (tip, head) = (place + arrow / 2.0, arrow * (5.0 / arrow.norm()).min(0.55));
            marks.lines.push(vec![tip - arrow, tip - head]);
            marks.add_head(tip, head);
        }
    }
    marks
}

/// Each line starts one spacing away from an earlier one, and ends at half a spacing from any.
pub(super) fn streamlines(currents: &mut Currents) -> Marks {
    let spacing = currents.spacing(14.0, 9.0, 6.5);
    let (mut samples, fastest) = currents.grid(point(spacing, spacing) / 2.0);
    samples.sort_by(|a, b| length(b.1).total_cmp(&length(a.1)));
    let mut fallback = samples.into_iter().map(|sample| sample.0);
    let mut tracer = Tracer {
        currents,
        spacing,
        still: STILL * fastest,
        taken: Occupancy::new(spacing),
    };
    let (mut marks, mut seeds) = (Marks::default(), VecDeque::new());
    while let Some(seed) = seeds.pop_front().or_else(|| fallback.next()) {
        let Some(line) = tracer.line(seed) else {
            continue;
        };
        let tangent = |index: usize| (line[index + 1] - line[index]) / STEP;
        for index in (0..line.len() - 1).step_by(4) {
            seeds.extend(
                [1.0, -1.0].map(|side| line[index] + across(tangent(index)) * (side * spacing)),
            );
        }
        let (heads, head_length) = (
            line.len().div_ceil((220.0 / STEP) as usize),
            (0.7 * spacing).min(6.0),
        );
        for index in (0..heads).map(|head| (2 * head + 1) * line.len() / (2 * heads)) {
            let along = tangent(index) * head_length;
            marks.add_head(line[index] + along / 2.0, along);
        }
        line.iter().for_each(|&place| tracer.taken.insert(place));
        marks.lines.push(line);
    }
    marks
}

struct Tracer<'a, 'b> {
    currents: &'a mut Currents<'b>,
    spacing: f64,
    still: f64,
    taken: Occupancy,
}

impl Tracer<'_, '_> {
    /// The streamline through `seed`, in the direction of the flow, if there is room for one.
    fn line(&mut self, seed: Point) -> Option<Vec<Point>> {
        if self.taken.is_near(seed, 0.95 * self.spacing) {
            return None;
        }
        let (mut line, mut own) = (vec![seed], Occupancy::new(self.spacing));
        if !self.extend(&mut line, &mut own, STEP) {
            line.reverse();
            own = Occupancy::new(self.spacing);
            self.extend(&mut line, &mut own, -STEP);
            line.reverse();
        }
        (line.len() as f64 * STEP > 2.0 * self.spacing).then_some(line)
    }

    /// Continues the line until something stops it, and tells whether it closed into a loop.
    fn extend(&mut self, line: &mut Vec<Point>, own: &mut Occupancy, step: f64) -> bool {
        // The line avoids its own points too, except those just behind its tip. That bounds its length.
        let (behind, gap, mut counted) =
            ((self.spacing / STEP) as usize + 2, 0.5 * self.spacing, 0);
        while let Some(next) = self.advance(line[line.len() - 1], step) {
            while counted + behind < line.len() {
                own.insert(line[counted]);
                counted += 1;
            }
            if own.is_near(next, gap) {
                return step > 0.0 && self.close(line, next, behind);
            }
            if self.taken.is_near(next, gap) {
                break;
            }
            line.push(next);
        }
        false
    }

    /// Joins the line to its start, if a few more steps lead there.
    fn close(&mut self, line: &mut Vec<Point>, next: Point, steps: usize) -> bool {
        let ahead: Vec<_> = std::iter::successors(Some(next), |&at| self.advance(at, STEP))
            .take(steps)
            .collect();
        let arrival = ahead
            .iter()
            .position(|&at| (at - line[0]).norm() < 1.2 * STEP);
        if let Some(arrival) = arrival {
            line.extend(&ahead[..arrival]);
            line.push(line[0]);
        }
        arrival.is_some()
    }

    /// One step of the midpoint rule; `None` close to a wall, or where the flow stands still or turns back.
    fn advance(&mut self, from: Point, step: f64) -> Option<Point> {
        let first = self.direction(from)?;
        let middle = self.direction(from + first * (step / 2.0))?;
        let to = from + middle * step;
        let is_smooth = first.dot(middle) > 0.8 && middle.dot(self.direction(to)?) > 0.8;
        (is_smooth
            && self
                .currents
                .has_room(to, across(middle) * (0.2 * self.spacing)))
        .then_some(to)
    }

    fn direction(&mut self, place: Point) -> Option<Point> {
        let velocity = self.currents.at(place)?;
        (length(velocity) > self.still).then(|| velocity / length(velocity))
    }
}

/// Points, sorted into squares as wide as the greatest distance that is asked about.
struct Occupancy {
    side: f64,
    squares: HashMap<[i32; 2], Vec<Point>>,
}

impl Occupancy {
    fn new(side: f64) -> Self {
        Self {
            side,
            squares: HashMap::new(),
        }
    }

    fn insert(&mut self, place: Point) {
        self.squares
            .entry(self.square(place))
            .or_default()
            .push(place);
    }

    fn is_near(&self, place: Point, distance: f64) -> bool {
        let [low, high] =
            [-distance, distance].map(|shift| self.square(place + point(shift, shift)));
        let squares = (low[0]..=high[0])
            .flat_map(|i| (low[1]..=high[1]).filter_map(move |j| self.squares.get(&[i, j])));
        squares
            .flatten()
            .any(|&other| (other - place).norm() < distance)
    }

    fn square(&self, place: Point) -> [i32; 2] {
        place
            .0
            .map(|coordinate| (coordinate / self.side).floor() as i32)
    }
}
