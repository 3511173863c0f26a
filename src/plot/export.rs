//! A scene as a PNG or an SVG file.

use super::colour::Colour;
use super::scene::{Image, PIXELS_PER_UNIT, Pen, Point, Rect, Scene, Shape};
use crate::error::{Error, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use std::io::{self, Write};
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, Path, PathSegment, Pixmap, PixmapPaint, PixmapRef,
    Stroke, StrokeDash, Transform,
};

const MARGIN: f64 = 10.0;
/// The most pixels along a side.
const MAX_SIDE: usize = 16_000;

#[derive(Clone, Copy)]
pub(super) enum Format {
    Png,
    Svg,
}

impl Format {
    pub(super) fn of(path: &std::path::Path) -> Result<Self> {
        match path
            .extension()
            .map(|extension| extension.to_ascii_lowercase())
        {
            Some(extension) if extension == "png" => Ok(Self::Png),
            Some(extension) if extension == "svg" => Ok(Self::Svg),
            _ => Err(Error::parameter(
                "picture file",
                format!("got {path:?}; end its name in .png or .svg"),
            )),
        }
    }

    pub(super) fn save(self, scene: &Scene, path: &std::path::Path) -> Result<()> {
        // Whole units keep images on the grid of pixels.
        let room = scene.bounds.grown(MARGIN);
        let page = Rect {
            low: room.low.map(f64::floor),
            high: room.high.map(f64::ceil),
        };
        let [columns, rows] = Image::shape(page.size());
        if columns.max(rows) > MAX_SIDE {
            return Err(Error::TooLarge {
                what: format!("a picture of {columns} × {rows} pixels"),
                remedy: format!(
                    "keep each side within {MAX_SIDE}, with fewer panels or shorter labels"
                ),
            });
        }
        let bytes = match self {
            Self::Png => png(scene, page),
            Self::Svg => svg(scene, page),
        };
        bytes
            .and_then(|bytes| std::fs::write(path, bytes))
            .map_err(|source| Error::io(path, source))
    }
}

fn png(scene: &Scene, page: Rect) -> io::Result<Vec<u8>> {
    let [columns, rows] = Image::shape(page.size());
    let mut pixmap = Pixmap::new(columns as u32, rows as u32).ok_or(io::ErrorKind::InvalidInput)?;
    pixmap.fill(Color::WHITE);
    for (origin, shape) in &scene.shapes {
        let [x, y] = ((*origin - page.low) * PIXELS_PER_UNIT)
            .0
            .map(|pixels| pixels as f32);
        let transform = Transform::from_scale(PIXELS_PER_UNIT as f32, PIXELS_PER_UNIT as f32)
            .post_translate(x, y);
        match shape {
            Shape::Fill(path, colour) => {
                pixmap.fill_path(path, &paint(*colour), FillRule::Winding, transform, None)
            }
            Shape::Stroke(path, pen) => {
                pixmap.stroke_path(path, &paint(pen.colour), &stroke(pen), transform, None)
            }
            Shape::Image(image) => {
                let bytes = rgba(image);
                let source =
                    PixmapRef::from_bytes(&bytes, image.columns as u32, image.rows() as u32);
                let (source, paint) = (
                    source.ok_or(io::ErrorKind::InvalidInput)?,
                    PixmapPaint::default(),
                );
                pixmap.draw_pixmap(
                    x.round() as i32,
                    y.round() as i32,
                    source,
                    &paint,
                    Transform::identity(),
                    None,
                );
            }
        }
    }
    encode(pixmap.data(), columns, rows)
}

fn paint(Colour([red, green, blue, opacity]): Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}

fn stroke(pen: &Pen) -> Stroke {
    Stroke {
        width: pen.width as f32,
        line_cap: LineCap::Round,
        line_join: LineJoin::Round,
        dash: pen
            .dashes
            .and_then(|lengths| StrokeDash::new(lengths.to_vec(), 0.0)),
        ..Stroke::default()
    }
}

fn rgba(image: &Image) -> Vec<u8> {
    image.pixels.iter().flat_map(|pixel| pixel.0).collect()
}

fn encode(rgba: &[u8], columns: usize, rows: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgba)?;
    writer.finish()?;
    Ok(bytes)
}

fn svg(scene: &Scene, page: Rect) -> io::Result<Vec<u8>> {
    let (mut out, [left, top], [width, height]) = (Vec::new(), page.low.0, page.size().0);
    let size = format!(r#"width="{width}" height="{height}""#);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" {size} viewBox="{left} {top} {width} {height}" stroke-linecap="round" stroke-linejoin="round">"#
    )?;
    writeln!(out, r#"<rect x="{left}" y="{top}" {size} fill="white"/>"#)?;
    for (origin, shape) in &scene.shapes {
        match shape {
            Shape::Fill(path, colour) => {
                svg_path(&mut out, path, *origin, &svg_paint("fill", *colour))?
            }
            Shape::Stroke(
                path,
                Pen {
                    colour,
                    width,
                    dashes,
                },
            ) => {
                let dashes = dashes.map_or(String::new(), |[on, off]| {
                    format!(r#" stroke-dasharray="{on} {off}""#)
                });
                let style = format!(
                    r#"fill="none" {} stroke-width="{width:.2}"{dashes}"#,
                    svg_paint("stroke", *colour)
                );
                svg_path(&mut out, path, *origin, &style)?;
            }
            Shape::Image(image) => {
                let data =
                    BASE64_STANDARD.encode(encode(&rgba(image), image.columns, image.rows())?);
                let ([x, y], [width, height]) = (origin.0, image.size().0);
                writeln!(
                    out,
                    r#"<image x="{x}" y="{y}" width="{width}" height="{height}" xlink:href="data:image/png;base64,{data}"/>"#
                )?;
            }
        }
    }
    writeln!(out, "</svg>")?;
    Ok(out)
}

fn svg_paint(property: &str, Colour([red, green, blue, opacity]): Colour) -> String {
    let opacity = f64::from(opacity) / 255.0;
    format!(r##"{property}="#{red:02x}{green:02x}{blue:02x}" {property}-opacity="{opacity:.2}""##)
}

fn svg_path(out: &mut Vec<u8>, path: &Path, origin: Point, style: &str) -> io::Result<()> {
    write!(out, r#"<path {style} d=""#)?;
    for segment in path.segments() {
        let (command, points): (_, &[_]) = match segment {
            PathSegment::MoveTo(to) => ('M', &[to]),
            PathSegment::LineTo(to) => ('L', &[to]),
            PathSegment::QuadTo(control, to) => ('Q', &[control, to]),
            PathSegment::CubicTo(first, second, to) => ('C', &[first, second, to]),
            PathSegment::Close => ('Z', &[]),
        };
        write!(out, "{command}")?;
        for at in points {
            write!(
                out,
                "{:.2} {:.2} ",
                origin[0] + f64::from(at.x),
                origin[1] + f64::from(at.y)
            )?;
        }
    }
    writeln!(out, r#""/>"#)
}
