//! The checks, ranges and layout of a line plot.

use super::canvas::{Canvas, Guide, Scaled};
use super::{GUIDE_PEN, LinePlot, Series};
use crate::error::{Error, Result};
use crate::plot::axis::{Axis, Scale};
use crate::plot::colour::{GREY, INK};
use crate::plot::figure::Draw;
use crate::plot::frame::{FRAME_PEN, Frame};
use crate::plot::legend::{Style, legend};
use crate::plot::scene::{PIXELS_PER_UNIT, Pen, Point, Rect, Scene, point};
use crate::plot::text::{LABEL, SMALL, Text};
use std::f64::consts::LN_10;

impl Draw for LinePlot {
    fn title(&self) -> &str {
        &self.title
    }

    fn own_size(&self) -> Result<Option<Point>> {
        match self.size {
            Some(size) if !size.iter().all(|side| (200.0..=4000.0).contains(side)) => {
                Err(Error::parameter(
                    "plot size",
                    format!("got {size:?}; give 200 to 4,000 pixels a side"),
                ))
            }
            size => Ok(size.map(|size| Point::from(size) / PIXELS_PER_UNIT)),
        }
    }

    fn draw(&self, size: Point) -> Result<Scene> {
        self.check()?;
        let scaled: Vec<_> = self
            .series
            .iter()
            .map(|series| self.scale(series))
            .collect();
        let levels: Vec<_> = self
            .levels
            .iter()
            .filter_map(|level| self.scales[1].apply(level.1))
            .collect();
        let mut data: Vec<_> = scaled.iter().flat_map(Scaled::extremes).collect();
        let guides = self.guides(&scaled, self.axes(&data, &levels)?);
        data.extend(guides.iter().flat_map(|guide| guide.ends));
        let frame = Frame {
            axes: self.axes(&data, &levels)?,
            size,
        };

        let mut canvas = Canvas::new(frame);
        frame.draw_grid(&mut canvas.scene);
        self.series
            .iter()
            .zip(&scaled)
            .for_each(|(series, scaled)| canvas.shading(scaled, series.style));
        for (index, &y) in levels.iter().enumerate() {
            canvas.line(
                &[point(frame.axes[0].low, y), point(frame.axes[0].high, y)],
                level_pen(index),
            );
        }
        guides.iter().for_each(|guide| canvas.guide(guide));
        self.series
            .iter()
            .zip(&scaled)
            .for_each(|(series, scaled)| canvas.series(scaled, series.style));
        canvas.scene.stroke([frame.rect().outline()], FRAME_PEN);
        frame.draw_axes(&mut canvas.scene, &self.labels);

        let drawable = self
            .levels
            .iter()
            .filter(|level| self.scales[1].apply(level.1).is_some());
        let level_entries = drawable
            .enumerate()
            .map(|(i, level)| (level.0.clone(), Style::line(level_pen(i))));
        let entries = self
            .series
            .iter()
            .map(|series| (series.label.clone(), series.style));
        if let Some(legend) = legend(entries.chain(level_entries)) {
            canvas
                .scene
                .place(canvas.free_corner(legend.bounds.size()), legend);
        }

        let missing: usize = scaled.iter().map(|scaled| scaled.missing).sum();
        self.note(
            &mut canvas.scene,
            size,
            missing + self.levels.len() - levels.len(),
        );
        if data.is_empty() && levels.is_empty() {
            Text::new("no data", LABEL).coloured(GREY).draw(
                &mut canvas.scene,
                size / 2.0,
                [0.5, 0.5],
            );
        }
        Ok(canvas.scene)
    }
}

fn level_pen(index: usize) -> Pen {
    Pen {
        colour: INK,
        dashes: Some([[7.0, 4.0], [0.5, 3.0], [3.0, 4.0]][index % 3]),
        ..GUIDE_PEN
    }
}

impl LinePlot {
    fn check(&self) -> Result<()> {
        if let Some(problem) = &self.bad_series {
            return Err(Error::parameter("series", problem));
        }
        if let Some(call) = self.premature {
            return Err(Error::parameter(
                "plot",
                format!("`{call}` comes before any series; call `line` first"),
            ));
        }
        for Series {
            label,
            x,
            y,
            error_bars,
            band,
            slopes,
            ..
        } in &self.series
        {
            let mut lists = [y]
                .into_iter()
                .chain(error_bars)
                .chain(band.iter().flatten());
            if let Some(list) = lists.find(|list| list.len() != x.len()) {
                let problem = format!(
                    "{label:?} has {} values for {} of x; give one for each",
                    list.len(),
                    x.len()
                );
                return Err(Error::parameter("series", problem));
            }
            if !slopes.iter().all(|slope| slope.1.is_finite()) {
                return Err(Error::non_finite(format!(
                    "the reference slope of {label:?}"
                )));
            }
        }
        Ok(())
    }

    fn scale(&self, series: &Series) -> Scaled {
        let [x_scale, y_scale] = self.scales;
        let at = |x: f64, y: f64| Some(point(x_scale.apply(x)?, y_scale.apply(y)?));
        // An interval that reaches zero runs off the bottom of a logarithmic axis.
        let interval = |x: f64, [a, b]: [f64; 2]| {
            let (lower, upper) = if b < a {
                (b, at(x, a)?)
            } else {
                (a, at(x, b)?)
            };
            let bottomless = (y_scale == Scale::Log && lower <= 0.0)
                .then_some(point(upper[0], f64::NEG_INFINITY));
            Some([at(x, lower).or(bottomless)?, upper])
        };
        let bar = |(i, half): (usize, &f64)| {
            interval(series.x[i], [series.y[i] - half, series.y[i] + half])
        };
        let band = |band: &Option<[Vec<f64>; 2]>| {
            let Some([lower, upper]) = band else {
                return Vec::new();
            };
            let ends = |i: usize| interval(series.x[i], [lower[i], upper[i]]);
            (0..series.x.len()).map(ends).collect()
        };
        let bin = |(edges, &height): (&[f64], &f64)| {
            let side = |x: f64| interval(x, [0.0, height]);
            Some([side(edges[0])?, side(edges[1])?])
        };
        let places = series.x.iter().zip(&series.y);
        let points: Vec<_> = places.map(|(&x, &y)| at(x, y)).collect();
        // An empty bin has nothing to draw, so it is not missed.
        let filled = series
            .edges
            .windows(2)
            .zip(&series.y)
            .filter(|bin| *bin.1 > 0.0);
        let bins: Vec<_> = filled.map(bin).collect();
        let missing = if series.edges.is_empty() {
            points.iter().filter(|point| point.is_none()).count()
        } else {
            bins.iter().filter(|bin| bin.is_none()).count()
        };
        Scaled {
            points,
            bars: series
                .error_bars
                .iter()
                .flatten()
                .enumerate()
                .map(bar)
                .collect(),
            band: band(&series.band),
            inner_band: band(&series.inner_band),
            bins: bins.into_iter().flatten().collect(),
            missing,
        }
    }

    fn axes(&self, data: &[Point], levels: &[f64]) -> Result<[Axis; 2]> {
        let axis = |index: usize, values: &mut dyn Iterator<Item = f64>| match self.ranges[index] {
            Some(range) => Axis::given(["x range", "y range"][index], self.scales[index], range),
            None => Ok(Axis::around(self.scales[index], values).padded([0.04, 0.06][index])),
        };
        let x = axis(0, &mut data.iter().map(|at| at[0]))?;
        let visible = data.iter().filter(|at| (x.low..=x.high).contains(&at[0]));
        Ok([
            x,
            axis(
                1,
                &mut visible.map(|at| at[1]).chain(levels.iter().copied()),
            )?,
        ])
    }

    /// Each guide runs just under the middle of the part of its series that is in view.
    fn guides(&self, scaled: &[Scaled], [x, y]: [Axis; 2]) -> Vec<Guide<'_>> {
        let per_unit = self
            .scales
            .map(|scale| if scale == Scale::Log { LN_10 } else { 1.0 });
        let mut guides = Vec::new();
        for (series, scaled) in self.series.iter().zip(scaled) {
            let points: Vec<_> = scaled
                .points
                .iter()
                .flatten()
                .filter(|at| (x.low..=x.high).contains(&at[0]))
                .collect();
            let extent = points
                .iter()
                .fold(Rect::EMPTY, |rect, &&at| rect.including(at));
            let [from, to] = [0.25, 0.75].map(|share| extent.low[0] + share * extent.size()[0]);
            for (label, slope) in series.slopes.iter().filter(|_| from < to) {
                let slope = slope * per_unit[0] / per_unit[1];
                let near = points.windows(2).filter_map(|pair| {
                    Rect {
                        low: point(from, f64::MIN),
                        high: point(to, f64::MAX),
                    }
                    .clip([*pair[0], *pair[1]])
                });
                let touching = near
                    .flatten()
                    .map(|at| at[1] - slope * (at[0] - from))
                    .fold(f64::MAX, f64::min);
                let start = point(from, touching - 0.07 * y.span());
                let ends = [start, start + point(1.0, slope) * (to - from)];
                if ends.iter().all(|end| {
                    Scale::Linear
                        .apply(end[1])
                        .is_some_and(|y| self.can_show(y))
                }) {
                    guides.push(Guide { label, ends });
                }
            }
        }
        guides
    }

    /// A logarithmic axis ends about where `f64` does.
    fn can_show(&self, scaled_y: f64) -> bool {
        self.scales[1] == Scale::Linear || scaled_y.abs() < 1000.0
    }

    fn note(&self, scene: &mut Scene, size: Point, missing: usize) {
        if missing > 0 {
            let cause = if self.scales.contains(&Scale::Log) {
                "not positive or not finite"
            } else {
                "not finite"
            };
            let note = format!(
                "{missing} {} left out: {cause}",
                if missing == 1 { "point" } else { "points" }
            );
            let at = point(size[0], scene.bounds.high[1] + 5.0);
            Text::new(&note, SMALL - 1.5)
                .coloured(GREY)
                .draw(scene, at, [1.0, 0.0]);
        }
    }
}
