//! Text as outlines of the embedded font, so that it looks the same everywhere and is never markup.

use super::colour::{Colour, INK};
use super::scene::{Point, Rect, Scene, Shape, point};
use ab_glyph::{Font, FontRef, OutlineCurve};
use std::sync::LazyLock;
use tiny_skia::{PathBuilder, Transform};

pub(super) const SMALL: f64 = 12.0;
pub(super) const LABEL: f64 = 13.5;
pub(super) const TITLE: f64 = 14.5;
pub(super) const HEADING: f64 = 16.5;

/// The height of a digit, as a part of the font's size.
const DIGIT_HEIGHT: f64 = 0.73;

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid")
});

/// One line of text, set with the start of its baseline at the origin.
pub(super) struct Text {
    outline: PathBuilder,
    size: f64,
    pub(super) width: f64,
    colour: Colour,
    upright: bool,
}

impl Text {
    pub(super) fn new(text: &str, size: f64) -> Self {
        let mut set = Self {
            outline: PathBuilder::new(),
            size,
            width: 0.0,
            colour: INK,
            upright: false,
        };
        let mut rest = text;
        while let Some((before, rise, script, after)) = split_script(rest) {
            set.append(before, size, 0.0);
            set.append(script, 0.72 * size, rise * size);
            rest = after;
        }
        set.append(rest, size, 0.0);
        set
    }

    pub(super) fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }

    /// Turned to read upwards.
    pub(super) fn upright(self) -> Self {
        Self {
            upright: true,
            ..self
        }
    }

    /// Puts at `at` the point of its box that `anchor` gives: `[0, 0]` is top left, `[1, 1]` bottom right.
    pub(super) fn draw(self, scene: &mut Scene, at: Point, anchor: [f64; 2]) {
        let (width, height) = (self.width, DIGIT_HEIGHT * self.size);
        let (size, start, turn) = if self.upright {
            (
                point(height, width),
                point(height, width),
                Transform::from_rotate(-90.0),
            )
        } else {
            (
                point(width, height),
                point(0.0, height),
                Transform::identity(),
            )
        };
        if let Some(path) = self.outline.finish().and_then(|path| path.transform(turn)) {
            let corner = at - size.component_mul(anchor.into());
            scene.reserve(Rect::new(corner, size).grown(0.2 * self.size));
            scene
                .shapes
                .push((corner + start, Shape::Fill(path, self.colour)));
        }
    }

    fn append(&mut self, text: &str, size: f64, rise: f64) {
        let scale = size / f64::from(FONT.units_per_em().unwrap_or(1.0));
        let mut previous = None;
        for glyph in text
            .chars()
            .map(|c| FONT.glyph_id(if c.is_control() { ' ' } else { c }))
        {
            let kerning = previous
                .replace(glyph)
                .map_or(0.0, |previous| FONT.kern_unscaled(previous, glyph));
            self.width += scale * f64::from(kerning);
            let curves = FONT
                .outline(glyph)
                .map_or(Vec::new(), |outline| outline.curves);
            self.trace(&curves, scale as f32, rise as f32);
            self.width += scale * f64::from(FONT.h_advance_unscaled(glyph));
        }
    }

    fn trace(&mut self, curves: &[OutlineCurve], scale: f32, rise: f32) {
        let left = self.width as f32;
        let place = |at: ab_glyph::Point| [left + scale * at.x, -rise - scale * at.y];
        let mut pen = None;
        for curve in curves {
            // A TrueType font has no cubics.
            let [from, control, to] = match *curve {
                OutlineCurve::Line(from, to) | OutlineCurve::Cubic(from, _, _, to) => {
                    [from, from, to]
                }
                OutlineCurve::Quad(from, control, to) => [from, control, to],
            }
            .map(place);
            if pen.replace(to) != Some(from) {
                self.outline.move_to(from[0], from[1]);
            }
            self.outline.quad_to(control[0], control[1], to[0], to[1]);
        }
    }
}

/// What comes before the first `^{…}` or `_{…}`, how far that rises, its content, and what follows.
fn split_script(text: &str) -> Option<(&str, f64, &str, &str)> {
    let start = ["^{", "_{"]
        .iter()
        .filter_map(|opening| text.find(opening))
        .min()?;
    let (script, after) = text[start + 2..].split_once('}')?;
    Some((
        &text[..start],
        if text[start..].starts_with('^') {
            0.4
        } else {
            -0.18
        },
        script,
        after,
    ))
}
