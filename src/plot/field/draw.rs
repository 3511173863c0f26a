//! From a mesh and its fields to shapes.

use super::flow::{self, Currents};
use super::section::{Section, Walker};
use super::{FieldPlot, Flow, length};
use crate::error::{Error, Result, require_positive};
use crate::mesh::CellPoint;
use crate::plot::axis::{Axis, Scale};
use crate::plot::colour::{CELL_FILL, CLEAR, Colour, ColourMap, INK, WHITE};
use crate::plot::colour_bar::ColourBar;
use crate::plot::figure::Draw;
use crate::plot::frame::{FRAME_PEN, Frame};
use crate::plot::legend::{Style, legend};
use crate::plot::scene::{Image, PIXELS_PER_UNIT, Pen, Point, Scene, point};
use rayon::prelude::*;

/// The side of a square frame. Other shapes get about the same area.
const SIDE: f64 = 340.0;
/// The greatest width and height of a frame.
const LARGEST: [f64; 2] = [960.0, 600.0];
/// The thinnest shape that is drawn true.
const THINNEST: f64 = 40.0;

impl<const D: usize> Draw for FieldPlot<D> {
    fn title(&self) -> &str {
        &self.settings.title
    }

    fn own_size(&self) -> Result<Option<Point>> {
        self.mesh.require_whole("a picture of a field")?;
        let [x, y] = self.axes(&Section::new(&self.mesh, self.settings.plane)?)?;
        let stretch = require_positive("stretch", self.settings.stretch.unwrap_or(1.0))?;
        let aspect = (x.span() / y.span() / stretch).clamp(1.0 / THINNEST, THINNEST);
        let width = (SIDE * aspect.sqrt())
            .min(LARGEST[0])
            .min(LARGEST[1] * aspect);
        Ok(Some(point(width, width / aspect).map(|side| {
            (side * PIXELS_PER_UNIT).round() / PIXELS_PER_UNIT
        })))
    }

    fn draw(&self, size: Point) -> Result<Scene> {
        self.mesh.require_whole("a picture of a field")?;
        let section = Section::new(&self.mesh, self.settings.plane)?;
        let view = View {
            frame: Frame {
                axes: self.axes(&section)?,
                size,
            },
            section,
        };
        let mut scene = Scene::new();

        let values = view.sample(&|at| {
            self.quantity
                .as_ref()
                .map_or(0.0, |value| value(at, view.section.normal))
        });
        let bar = self.colour_bar(&values)?;
        let colour = |value: f64| {
            if self.quantity.is_some() {
                bar.colour(value)
            } else {
                CELL_FILL
            }
        };
        let pixels = values
            .iter()
            .map(|value| value.map_or(CLEAR, colour))
            .collect();
        scene.image(
            Point::zero(),
            Image {
                columns: Image::shape(size)[0],
                pixels,
            },
        );

        let is_dark = self.quantity.is_some() && bar.map == ColourMap::Sequential;
        if self.settings.edges {
            view.draw_edges(
                &mut scene,
                if self.quantity.is_some() { 0.45 } else { 0.8 },
                is_dark,
            );
        }
        if let Some(flow) = &self.flow {
            self.draw_flow(&mut scene, flow, &view, is_dark)?;
        }
        scene.stroke(view.lines(view.section.boundary()), FRAME_PEN);
        if self.settings.window.is_some() {
            scene.stroke([view.frame.rect().outline()], FRAME_PEN);
        }
        view.frame.draw_axes(
            &mut scene,
            self.settings.labels.as_ref().unwrap_or(&view.section.names),
        );
        if self.quantity.is_some() {
            bar.draw(&mut scene, size, &self.settings.bar_label);
        }
        if self.settings.groups {
            view.draw_groups(&mut scene);
        }
        Ok(scene)
    }
}

impl<const D: usize> FieldPlot<D> {
    fn axes(&self, section: &Section<D>) -> Result<[Axis; 2]> {
        let outline = section.segments(section.boundary());
        if outline.is_empty() {
            let [low, high] = self.mesh.bounds().map(|corner| corner.0);
            let problem = format!(
                "the plane misses the mesh; choose one that passes between {low:?} and {high:?}"
            );
            return Err(Error::parameter("slice", problem));
        }
        let axis = |i: usize| match self.settings.window {
            Some([low, high]) => Axis::given("window", Scale::Linear, [low[i], high[i]]),
            None => Ok(Axis::around(
                Scale::Linear,
                outline.iter().flatten().map(|end| end[i]),
            )),
        };
        Ok([axis(0)?, axis(1)?])
    }

    fn colour_bar(&self, values: &[Option<f64>]) -> Result<ColourBar> {
        let (map, seen) = (self.settings.map, || values.iter().flatten().copied());
        if self.settings.window.is_some() && seen().next().is_none() {
            return Err(Error::parameter(
                "window",
                "it shows no part of the mesh; move it onto the domain",
            ));
        }
        if seen().any(|value| Scale::Linear.apply(value).is_none()) {
            return Err(Error::non_finite("the plotted field"));
        }
        let axis = match (self.settings.range, map) {
            (Some(range), _) => Axis::given("colour range", Scale::Linear, range)?,
            // Pixels lie just inside the boundary, where the extremes often are.
            (None, ColourMap::Sequential) => Axis::around(Scale::Linear, seen()).snapped(),
            (None, ColourMap::Diverging) => {
                Axis::around(Scale::Linear, seen().flat_map(|v| [v, -v])).snapped()
            }
        };
        let beyond =
            |end: f64, sign: f64| seen().any(|value| sign * (value - end) > 1e-3 * axis.span());
        Ok(ColourBar {
            map,
            axis,
            exceeded: [beyond(axis.low, -1.0), beyond(axis.high, 1.0)],
        })
    }

    fn draw_flow(
        &self,
        scene: &mut Scene,
        flow: &Flow<D>,
        view: &View<D>,
        is_dark: bool,
    ) -> Result<()> {
        if !flow.mesh.same_cells(&self.mesh) {
            return Err(Error::SpaceMismatch {
                what: "the field of the arrows or streamlines",
            });
        }
        let (frame, mut walker) = (view.frame, Walker::new(&view.section));
        let stretch = frame.size[1] / frame.size[0] * (frame.axes[0].span() / frame.axes[1].span());
        let mut velocity = |place: Point| {
            let whole = (flow.velocity)(walker.locate(frame.data(place))?);
            let in_plane = view.section.project(whole);
            // What rounding leaves of a flow across the plane has no direction.
            let scale = if length(in_plane) > 1e-9 * length(whole) {
                1.0
            } else {
                0.0
            };
            Some(in_plane.component_mul(point(scale, -scale * stretch)))
        };
        let mut currents = Currents {
            rect: frame.rect(),
            velocity: &mut velocity,
        };
        let marks = if flow.as_arrows {
            flow::arrows(&mut currents)
        } else {
            flow::streamlines(&mut currents)
        };
        marks.draw(scene, is_dark);
        Ok(())
    }
}

struct View<'a, const D: usize> {
    section: Section<'a, D>,
    frame: Frame,
}

impl<const D: usize> View<'_, D> {
    /// The value at the centre of each pixel that lies in the mesh.
    fn sample(&self, value: &(dyn Fn(CellPoint<D>) -> f64 + Sync)) -> Vec<Option<f64>> {
        let [columns, rows] = Image::shape(self.frame.size);
        let mut values = vec![None; columns * rows];
        values
            .par_chunks_mut(columns)
            .enumerate()
            .for_each(|(row, values)| {
                let mut walker = Walker::new(&self.section);
                for (column, pixel) in values.iter_mut().enumerate() {
                    let place = point(column as f64 + 0.5, row as f64 + 0.5) / PIXELS_PER_UNIT;
                    *pixel = walker.locate(self.frame.data(place)).map(value);
                }
            });
        values
    }

    /// What is in view of these facets.
    fn lines(&self, facets: impl Iterator<Item = usize>) -> Vec<[Point; 2]> {
        let (window, segments) = (self.frame.rect().grown(0.01), self.section.segments(facets));
        let visible = segments
            .into_iter()
            .filter_map(|ends| window.clip(ends.map(|end| self.frame.place(end))));
        visible
            .filter(|&[from, to]| (to - from).norm() > 0.01)
            .collect()
    }

    /// The finer the mesh, the finer the lines, so that they never cover more than a part of it.
    fn draw_edges(&self, scene: &mut Scene, opacity: f64, is_dark: bool) {
        let lines = self.lines(0..self.section.mesh.facet_count());
        let total: f64 = lines.iter().map(|&[from, to]| (to - from).norm()).sum();
        let size = self.frame.size;
        let width = (0.2 * size[0] * size[1] / total).clamp(0.05, 0.5);
        scene.stroke(
            lines,
            Pen::solid(
                if is_dark { WHITE } else { INK }.with_opacity(opacity),
                width,
            ),
        );
    }

    fn draw_groups(&self, scene: &mut Scene) {
        let mut entries = Vec::new();
        for group in self.section.mesh.facet_groups() {
            let lines = self.lines(group.members().iter().copied());
            if !lines.is_empty() {
                let pen = Pen::solid(Colour::nth(entries.len()), 2.6);
                scene.stroke(lines, pen);
                let label = format!("{} {}", group.tag(), group.name().unwrap_or_default());
                entries.push((label, Style::line(pen)));
            }
        }
        if let Some(legend) = legend(entries) {
            scene.place(point(scene.bounds.high[0] + 12.0, 0.0), legend);
        }
    }
}
