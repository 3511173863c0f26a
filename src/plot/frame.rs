//! The box that data is drawn in, with its top left corner at the origin, and its ticks and labels.

use super::axis::{Axis, Ticks};
use super::colour::{FAINT, INK};
use super::scene::{Pen, Point, Rect, Scene, point};
use super::text::{LABEL, SMALL, Text};

pub(super) const FRAME_PEN: Pen = Pen::solid(INK, 0.9);
const TICK_LENGTH: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) axes: [Axis; 2],
    pub(super) size: Point,
}

/// A side of a box.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Bottom,
    Left,
    Right,
}

impl Frame {
    pub(super) fn rect(&self) -> Rect {
        Rect::new(Point::zero(), self.size)
    }

    /// Where a scaled data point is drawn.
    pub(super) fn place(&self, data: Point) -> Point {
        point(
            self.axes[0].fraction(data[0]),
            1.0 - self.axes[1].fraction(data[1]),
        )
        .component_mul(self.size)
    }

    /// The scaled data point that is drawn at `place`.
    pub(super) fn data(&self, place: Point) -> Point {
        point(
            self.axes[0].at(place[0] / self.size[0]),
            self.axes[1].at(1.0 - place[1] / self.size[1]),
        )
    }

    pub(super) fn draw_grid(&self, scene: &mut Scene) {
        for (side, across) in [
            (Side::Bottom, point(0.0, -self.size[1])),
            (Side::Left, point(self.size[0], 0.0)),
        ] {
            let ticks = side.ticks(self.axes[usize::from(side == Side::Left)], self.rect());
            let starts = ticks
                .labelled
                .iter()
                .map(|tick| side.at(self.rect(), tick.0));
            scene.stroke(
                starts.map(|start| [start, start + across]),
                Pen::solid(FAINT, 0.7),
            );
        }
    }

    pub(super) fn draw_axes(&self, scene: &mut Scene, labels: &[String; 2]) {
        for ((side, axis), label) in [Side::Bottom, Side::Left]
            .into_iter()
            .zip(self.axes)
            .zip(labels)
        {
            side.draw(scene, self.rect(), axis, label);
        }
    }
}

impl Side {
    /// Draws `axis` along this side of `rect`, with `label` beyond its numbers.
    pub(super) fn draw(self, scene: &mut Scene, rect: Rect, axis: Axis, label: &str) {
        let ticks = self.ticks(axis, rect);
        let (outward, anchor) = match self {
            Self::Bottom => (point(0.0, 1.0), [0.5, 0.0]),
            Self::Left => (point(-1.0, 0.0), [1.0, 0.5]),
            Self::Right => (point(1.0, 0.0), [0.0, 0.5]),
        };
        let beyond = |place: f64, distance: f64| self.at(rect, place) + outward * distance;
        let mark = |place: f64, length: f64| [beyond(place, 0.0), beyond(place, length)];
        scene.stroke([[beyond(0.0, 0.0), beyond(1.0, 0.0)]], FRAME_PEN);
        scene.stroke(
            ticks.labelled.iter().map(|tick| mark(tick.0, TICK_LENGTH)),
            FRAME_PEN,
        );
        scene.stroke(
            ticks.minor.iter().map(|&place| mark(place, 2.2)),
            Pen {
                width: 0.6,
                ..FRAME_PEN
            },
        );

        let (gap, mut depth) = (
            TICK_LENGTH + if self == Self::Bottom { 6.0 } else { 4.0 },
            0.0,
        );
        for (place, number) in &ticks.labelled {
            let number = Text::new(number, SMALL);
            depth = if self == Self::Bottom {
                SMALL - 3.0
            } else {
                number.width.max(depth)
            };
            number.draw(scene, beyond(*place, gap), anchor);
        }
        let (label, note, reach) = (
            Text::new(label, LABEL),
            Text::new(&ticks.note, SMALL),
            gap + depth + 10.0,
        );
        if self == Self::Bottom {
            let crowded = label.width + 2.0 * note.width + 20.0 > rect.size()[0];
            let drop = if crowded && note.width > 0.0 && label.width > 0.0 {
                LABEL + 5.0
            } else {
                0.0
            };
            label.draw(scene, beyond(0.5, reach + drop), anchor);
            note.draw(scene, beyond(1.0, reach), [1.0, 0.0]);
        } else {
            // A lone symbol is misread on its side: p as d, ω as 3.
            let label = if label.width > 1.6 * LABEL {
                label.upright()
            } else {
                label
            };
            label.draw(scene, beyond(0.5, reach), anchor);
            note.draw(scene, rect.low - point(0.0, 11.0), [0.0, 1.0]);
        }
    }

    fn ticks(self, axis: Axis, rect: Rect) -> Ticks {
        axis.ticks(
            rect.size()[usize::from(self != Self::Bottom)],
            self == Self::Bottom,
        )
    }

    fn at(self, rect: Rect, fraction: f64) -> Point {
        let shares = match self {
            Self::Bottom => point(fraction, 1.0),
            Self::Left => point(0.0, 1.0 - fraction),
            Self::Right => point(1.0, 1.0 - fraction),
        };
        rect.low + shares.component_mul(rect.size())
    }
}
