//! Series, in scaled coordinates, drawn into a frame.

use super::GUIDE_PEN;
use crate::plot::colour::GREY;
use crate::plot::frame::Frame;
use crate::plot::legend::{Shading, Style};
use crate::plot::scene::{PIXELS_PER_UNIT, Pen, Point, Rect, Scene, point};
use crate::plot::text::{LABEL, Text};

const LONE_BAND_WIDTH: f64 = 2.0;
const SEGMENTS_IN_A_PIECE: usize = 64;
/// A whole number, so that the pattern runs on from one piece to the next.
const DASHES_IN_A_PIECE: f64 = 32.0;

/// A series in scaled coordinates, with `None` where the axes have no place for a point.
pub(super) struct Scaled {
    pub(super) points: Vec<Option<Point>>,
    pub(super) bars: Vec<Option<[Point; 2]>>,
    pub(super) band: Vec<Option<[Point; 2]>>,
    pub(super) inner_band: Vec<Option<[Point; 2]>>,
    /// The left and right sides of each bar of a histogram, from foot to top.
    pub(super) bins: Vec<[[Point; 2]; 2]>,
    /// How many points the axes have no place for.
    pub(super) missing: usize,
}

/// A reference slope in scaled coordinates.
pub(super) struct Guide<'a> {
    pub(super) label: &'a str,
    pub(super) ends: [Point; 2],
}

impl Scaled {
    pub(super) fn extremes(&self) -> impl Iterator<Item = Point> {
        let ends = self.bars.iter().chain(&self.band).flatten().flatten();
        self.points
            .iter()
            .flatten()
            .chain(ends)
            .chain(self.bins.iter().flatten().flatten())
            .copied()
            .filter(|at| at.is_finite())
    }
}

/// The scene so far, and points all over what is drawn in it, which the legend must avoid.
pub(super) struct Canvas {
    frame: Frame,
    pub(super) scene: Scene,
    inked: Vec<Point>,
}

impl Canvas {
    pub(super) fn new(frame: Frame) -> Self {
        Self {
            frame,
            scene: Scene::new(),
            inked: Vec::new(),
        }
    }

    /// The frame, with room for the rounding of points on its sides.
    fn window(&self) -> Rect {
        self.frame.rect().grown(0.01)
    }

    pub(super) fn line(&mut self, data: &[Point], pen: Pen) {
        let places: Vec<_> = data.iter().map(|&at| self.frame.place(at)).collect();
        let parts = self.window().clip_line(&thinned(&places));
        for pair in parts.iter().flat_map(|part| part.windows(2)) {
            self.ink([pair[0], pair[1]]);
        }
        // Filling the outline of a stroke takes time that grows faster than its length, and the
        // rasteriser leaves out a stroke of over a million dashes. So lines are drawn in pieces.
        for part in &parts {
            // A line of no length has no dashes, but its round ends make a dot.
            let dashes = pen
                .dashes
                .filter(|_| !is_within_a_pixel(part.iter().copied()));
            let pen = Pen { dashes, ..pen };
            if let Some([dash, gap]) = dashes {
                for piece in cut_by_length(part, DASHES_IN_A_PIECE * f64::from(dash + gap)) {
                    self.scene.stroke([piece], pen);
                }
                continue;
            }
            for first in (0..part.len() - 1).step_by(SEGMENTS_IN_A_PIECE) {
                let last = (first + SEGMENTS_IN_A_PIECE).min(part.len() - 1);
                self.scene.stroke([&part[first..=last]], pen);
            }
        }
    }

    fn ink(&mut self, [from, to]: [Point; 2]) {
        let steps = ((to - from).norm() / 8.0).ceil().max(1.0);
        self.inked
            .extend((0..=steps as usize).map(|step| from + (to - from) * (step as f64 / steps)));
    }

    /// Draws all that lies under the lines: bands, and the bars of a histogram.
    pub(super) fn shading(&mut self, scaled: &Scaled, style: Style) {
        self.band(&scaled.band, style);
        self.band(&scaled.inner_band, style);
        for &[left, right] in &scaled.bins {
            self.band(&[Some(left), Some(right)], style);
            for side in [left, [left[1], right[1]], right] {
                self.line(&side, style.outline_pen());
            }
        }
        // One line along the foot of all bars, which a logarithmic axis does not have.
        if let (Some([first, _]), Some([_, last])) = (scaled.bins.first(), scaled.bins.last())
            && first[0].is_finite()
        {
            self.line(&[first[0], last[0]], style.outline_pen());
        }
    }

    fn band(&mut self, band: &[Option<[Point; 2]>], style: Style) {
        for run in band.split(Option::is_none) {
            let intervals: Vec<_> = run
                .iter()
                .flatten()
                .map(|ends| ends.map(|at| self.frame.place(at)))
                .collect();
            // A band of no width would not show as a polygon.
            if let Some(first) = intervals.first()
                && is_within_a_pixel(intervals.iter().map(|ends| point(ends[0][0], 0.0)))
            {
                let bar = self.window().clip(*first);
                self.scene
                    .stroke(bar, Pen::solid(style.band_colour(), LONE_BAND_WIDTH));
            }
            let outline = intervals
                .iter()
                .map(|ends| ends[0])
                .chain(intervals.iter().rev().map(|ends| ends[1]));
            let outline = self
                .window()
                .clip_polygon(thinned(&outline.collect::<Vec<_>>()));
            self.scene.fill([outline], style.band_colour());
            let (window, stride) = (self.window(), intervals.len() / 4000 + 1);
            intervals
                .iter()
                .step_by(stride)
                .filter_map(|&ends| window.clip(ends))
                .for_each(|ends| self.ink(ends));
        }
    }

    pub(super) fn series(&mut self, scaled: &Scaled, style: Style) {
        let (frame, window, bar_pen) =
            (self.frame, self.window(), Pen::solid(style.pen.colour, 1.1));
        let visible = |&at: &Point| Some(frame.place(at)).filter(|&place| window.contains(place));
        for bar in scaled.bars.iter().flatten() {
            self.line(bar, bar_pen);
            let cap = |end: Point| [end - point(3.0, 0.0), end + point(3.0, 0.0)];
            self.scene
                .stroke(bar.iter().filter_map(visible).map(cap), bar_pen);
        }
        for run in scaled.points.split(Option::is_none) {
            let run: Vec<_> = run.iter().flatten().copied().collect();
            if style.joined {
                self.line(&run, style.pen);
            }
            // A lone point would not show without a marker.
            let is_lone = run.len() == 1 && style.shading != Shading::Bars;
            let style = Style {
                marker: style.marker.or(is_lone.then_some(0)),
                ..style
            };
            let places: Vec<_> = run.iter().filter_map(visible).collect();
            places
                .chunks(64)
                .for_each(|places| style.draw_markers(&mut self.scene, places));
            self.inked.extend(places);
        }
    }

    pub(super) fn guide(&mut self, guide: &Guide) {
        self.line(&guide.ends, GUIDE_PEN);
        let Some([from, to]) = self
            .window()
            .clip(guide.ends.map(|at| self.frame.place(at)))
        else {
            return;
        };
        let (label, side) = (
            Text::new(guide.label, LABEL),
            if to[1] < from[1] { 1.0 } else { -1.0 },
        );
        let at = (from + to) / 2.0 + point(4.0 * side, 6.0);
        self.ink([
            at + point(0.0, LABEL / 2.0),
            at + point(side * label.width, LABEL / 2.0),
        ]);
        label
            .coloured(GREY)
            .draw(&mut self.scene, at, [(1.0 - side) / 2.0, 0.0]);
    }

    /// The top left corner of a box that hides nothing: along the frame's sides if it can, else beside it.
    pub(super) fn free_corner(&self, size: Point) -> Point {
        const INSET: f64 = 8.0;
        const SHARES: [[f64; 2]; 8] = [
            [1.0, 0.0],
            [0.0, 0.0],
            [1.0, 1.0],
            [0.0, 1.0],
            [1.0, 0.5],
            [0.0, 0.5],
            [0.5, 0.0],
            [0.5, 1.0],
        ];
        let inner = self.frame.rect().grown(-INSET);
        let slack = inner.size() - size;
        let is_free = |&corner: &Point| {
            let room = Rect::new(corner, size).grown(6.0);
            slack[0].min(slack[1]) >= 0.0 && !self.inked.iter().any(|&at| room.contains(at))
        };
        let mut corners = SHARES
            .iter()
            .map(|&shares| inner.low + slack.component_mul(shares.into()));
        corners
            .find(is_free)
            .unwrap_or(point(self.frame.size[0] + 12.0, 0.0))
    }
}

fn is_within_a_pixel(places: impl Iterator<Item = Point>) -> bool {
    let size = places.fold(Rect::EMPTY, Rect::including).size();
    size[0].max(size[1]) * PIXELS_PER_UNIT < 1.0
}

/// A polyline in pieces of this length, and what is left.
fn cut_by_length(line: &[Point], length: f64) -> Vec<Vec<Point>> {
    let mut pieces = Vec::new();
    let mut piece = vec![line[0]];
    let mut room = length;
    for pair in line.windows(2) {
        let [mut from, to] = [pair[0], pair[1]];
        while (to - from).norm() > room {
            from += (to - from) * (room / (to - from).norm());
            piece.push(from);
            pieces.push(std::mem::replace(&mut piece, vec![from]));
            room = length;
        }
        room -= (to - from).norm();
        piece.push(to);
    }
    pieces.push(piece);
    pieces
}

/// The same picture from fewer points: of those in a row in one column of pixels, the ends and the extremes.
fn thinned(line: &[Point]) -> Vec<Point> {
    let column = |at: &Point| (at[0] * PIXELS_PER_UNIT).floor();
    let mut kept = Vec::new();
    for run in line.chunk_by(|a, b| column(a) == column(b)) {
        let by_height = |&i: &usize, &j: &usize| run[i][1].total_cmp(&run[j][1]);
        let extremes = [
            (0..run.len()).min_by(by_height),
            (0..run.len()).max_by(by_height),
        ];
        let matters = |&i: &usize| i == 0 || i == run.len() - 1 || extremes.contains(&Some(i));
        kept.extend((0..run.len()).filter(matters).map(|i| run[i]));
    }
    kept
}
