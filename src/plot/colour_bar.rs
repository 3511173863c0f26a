//! The key from colours to values.

use super::axis::Axis;
use super::colour::{Colour, ColourMap};
use super::frame::{FRAME_PEN, Side};
use super::scene::{Image, Point, Rect, Scene, across, point};

const THICKNESS: f64 = 12.0;
/// Beside a frame lower than this, a bar would have too little room for its numbers.
const LEAST_HEIGHT: f64 = 100.0;

pub(super) struct ColourBar {
    pub(super) map: ColourMap,
    pub(super) axis: Axis,
    /// Whether values lie below and above the range, which a pointed end shows.
    pub(super) exceeded: [bool; 2],
}

impl ColourBar {
    pub(super) fn colour(&self, value: f64) -> Colour {
        self.map.at(self.axis.fraction(value))
    }

    /// Draws it beside a frame of this size, or under all that is in `scene` if the frame is low.
    pub(super) fn draw(&self, scene: &mut Scene, frame: Point, label: &str) {
        let tips = self
            .exceeded
            .map(|exceeded| if exceeded { THICKNESS } else { 0.0 });
        let (rect, side, along) = if frame[1] >= LEAST_HEIGHT {
            let size = point(THICKNESS, frame[1] - tips[0] - tips[1]);
            (
                Rect::new(point(frame[0] + 18.0, tips[1]), size),
                Side::Right,
                point(0.0, -1.0),
            )
        } else {
            let corner = point(frame[0] / 2.0 - 180.0, scene.bounds.high[1] + 10.0).map(f64::round);
            (
                Rect::new(corner, point(360.0, THICKNESS)),
                Side::Bottom,
                point(1.0, 0.0),
            )
        };
        let [columns, rows] = Image::shape(rect.size());
        let fraction = |pixel: usize| match side {
            Side::Bottom => (pixel % columns) as f64 / (columns - 1) as f64,
            _ => 1.0 - (pixel / columns) as f64 / (rows - 1) as f64,
        };
        let pixels = (0..columns * rows)
            .map(|pixel| self.map.at(fraction(pixel)))
            .collect();
        scene.image(rect.low, Image { columns, pixels });

        let (centre, mut outline) = (rect.low + rect.size() / 2.0, Vec::new());
        for (end, outward) in [-along, along].into_iter().enumerate() {
            let base = centre + outward.component_mul(rect.size()) / 2.0;
            let half = across(outward) * (THICKNESS / 2.0);
            let tip = [base - half, base + outward * tips[end], base + half];
            if self.exceeded[end] {
                scene.fill([tip], self.map.at(end as f64));
            }
            outline.extend(tip);
        }
        outline.push(outline[0]);
        scene.stroke([outline], FRAME_PEN);
        side.draw(scene, rect, self.axis, label);
    }
}
