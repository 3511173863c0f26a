//! How a series looks, and the box that names each look.

use super::colour::{Colour, GREY, WHITE};
use super::scene::{Pen, Point, Rect, Scene, point};
use super::text::{SMALL, Text};
use std::f64::consts::TAU;

const ROW: f64 = 18.0;
const PADDING: f64 = 7.0;
const SAMPLE: f64 = 26.0;
const MAX_ROWS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    pub(super) pen: Pen,
    pub(super) joined: bool,
    /// Which shape marks the points.
    pub(super) marker: Option<usize>,
    pub(super) shading: Shading,
}

/// What is filled in a series' colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shading {
    None,
    Band,
    NestedBands,
    Bars,
}

impl Style {
    pub(super) fn line(pen: Pen) -> Self {
        Self {
            pen,
            joined: true,
            marker: None,
            shading: Shading::None,
        }
    }

    pub(super) fn band_colour(&self) -> Colour {
        self.pen.colour.with_opacity(0.2)
    }

    /// The pen around the bars of a histogram.
    pub(super) fn outline_pen(&self) -> Pen {
        Pen {
            width: 0.9,
            ..self.pen
        }
    }

    /// The legend's sample of the shading, from `start` to the right.
    fn draw_shading(&self, scene: &mut Scene, start: Point) {
        let strip = |height: f64| {
            let corner = start - point(0.0, height / 2.0);
            [Rect::new(corner, point(SAMPLE, height)).outline()]
        };
        let heights: &[f64] = match self.shading {
            Shading::None => &[],
            Shading::Band | Shading::Bars => &[10.0],
            Shading::NestedBands => &[14.0, 7.0],
        };
        for &height in heights {
            scene.fill(strip(height), self.band_colour());
            if self.shading == Shading::Bars {
                scene.stroke(strip(height), self.outline_pen());
            }
        }
    }

    /// Markers are hollow unless a solid line joins them, so that a curve under them shows.
    pub(super) fn draw_markers(&self, scene: &mut Scene, places: &[Point]) {
        // The corners, radius and turn of a circle, a square, a triangle, a diamond and a nabla.
        const SHAPES: [(u8, f64, f64); 5] = [
            (20, 3.2, 0.0),
            (4, 4.0, 0.125),
            (3, 4.2, 0.75),
            (4, 4.0, 0.0),
            (3, 4.2, 0.25),
        ];
        let Some(marker) = self.marker else { return };
        let (corners, radius, turn) = SHAPES[marker % SHAPES.len()];
        let angles =
            (0..=corners).map(|corner| TAU * (turn + f64::from(corner) / f64::from(corners)));
        let shape: Vec<_> = angles
            .map(|angle| point(angle.cos(), angle.sin()) * radius)
            .collect();
        let outlines = places.iter().map(|&place| {
            shape
                .iter()
                .map(|&corner| place + corner)
                .collect::<Vec<_>>()
        });
        if self.joined {
            scene.fill(
                outlines.clone(),
                if self.pen.dashes.is_some() {
                    WHITE
                } else {
                    self.pen.colour
                },
            );
        }
        scene.stroke(outlines, Pen::solid(self.pen.colour, 1.2));
    }
}

/// The box, with its top left corner at the origin; `None` if nothing has a label.
pub(super) fn legend(entries: impl IntoIterator<Item = (String, Style)>) -> Option<Scene> {
    let entries: Vec<_> = entries
        .into_iter()
        .filter(|(label, _)| !label.is_empty())
        .collect();
    let middle = |row: usize| PADDING / 2.0 + ROW * (row as f64 + 0.5);
    let mut content = Scene::new();
    for (row, (label, style)) in entries.iter().enumerate() {
        let (start, end) = (
            point(PADDING, middle(row)),
            point(PADDING + SAMPLE, middle(row)),
        );
        if row == MAX_ROWS {
            Text::new(&format!("and {} more", entries.len() - row), SMALL).draw(
                &mut content,
                start,
                [0.0, 0.5],
            );
            break;
        }
        style.draw_shading(&mut content, start);
        content.stroke(style.joined.then_some([start, end]), style.pen);
        style.draw_markers(&mut content, &[(start + end) / 2.0]);
        Text::new(label, SMALL).draw(&mut content, end + point(PADDING, 0.0), [0.0, 0.5]);
    }
    let last = entries.len().checked_sub(1)?.min(MAX_ROWS);
    let size = point(
        content.bounds.high[0] + PADDING - 2.0,
        middle(last) + middle(0),
    );
    let (mut scene, outline) = (Scene::new(), Rect::new(Point::zero(), size).outline());
    scene.fill([outline], WHITE);
    scene.stroke([outline], Pen::solid(GREY.with_opacity(0.5), 0.7));
    scene.place(Point::zero(), content);
    Some(scene)
}
