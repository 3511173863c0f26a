//! Curves on linear and logarithmic axes.

mod canvas;
mod distribution;
mod draw;

use super::axis::Scale;
use super::colour::{Colour, GREY};
use super::figure::{Panel, row};
use super::legend::{Shading, Style};
use super::scene::Pen;
use crate::error::Result;
use std::borrow::Borrow;
use std::path::Path;
use std::sync::Arc;

/// Empty linear axes.
pub fn lines() -> LinePlot {
    LinePlot::new([Scale::Linear, Scale::Linear])
}

/// Empty axes with a logarithmic `x`.
pub fn semilog_x() -> LinePlot {
    LinePlot::new([Scale::Log, Scale::Linear])
}

/// Empty axes with a logarithmic `y`.
pub fn semilog_y() -> LinePlot {
    LinePlot::new([Scale::Linear, Scale::Log])
}

/// Empty logarithmic axes.
pub fn log_log() -> LinePlot {
    LinePlot::new([Scale::Log, Scale::Log])
}

/// Series of points on shared axes. Start one with [`lines`], [`semilog_x`], [`semilog_y`] or [`log_log`].
///
/// [`line`](Self::line), [`points`](Self::points), [`histogram`](Self::histogram) and [`fan`](Self::fan)
/// add a series, from slices, arrays or iterators. Calls such as [`markers`](Self::markers) and [`band`](Self::band) apply to the last
/// one added. An empty label keeps a series out of the legend.
///
/// A point that is NaN, infinite, or not positive on a logarithmic axis leaves a gap, and a note
/// under the plot counts such points.
#[derive(Clone, Debug)]
#[must_use = "nothing is drawn before `save`"]
pub struct LinePlot {
    scales: [Scale; 2],
    ranges: [Option<[f64; 2]>; 2],
    size: Option<[f64; 2]>,
    title: String,
    labels: [String; 2],
    series: Vec<Series>,
    levels: Vec<(String, f64)>,
    /// A call that needed a series before there was one.
    premature: Option<&'static str>,
    /// Why a histogram or a fan could not be made.
    bad_series: Option<String>,
}

#[derive(Clone, Debug)]
struct Series {
    label: String,
    style: Style,
    /// Which colour and marker it takes.
    look: usize,
    x: Vec<f64>,
    y: Vec<f64>,
    error_bars: Option<Vec<f64>>,
    band: Option<[Vec<f64>; 2]>,
    inner_band: Option<[Vec<f64>; 2]>,
    /// If there are any, each point is the top of a bar between two of them.
    edges: Vec<f64>,
    slopes: Vec<(String, f64)>,
}

const DASHES: Option<[f32; 2]> = Some([5.0, 4.5]);
const GUIDE_PEN: Pen = Pen {
    colour: GREY,
    width: 1.1,
    dashes: DASHES,
};

fn collect(values: impl IntoIterator<Item: Borrow<f64>>) -> Vec<f64> {
    values.into_iter().map(|value| *value.borrow()).collect()
}

impl LinePlot {
    fn new(scales: [Scale; 2]) -> Self {
        let (title, labels, series, levels) = Default::default();
        Self {
            scales,
            ranges: [None; 2],
            size: None,
            title,
            labels,
            series,
            levels,
            premature: None,
            bad_series: None,
        }
    }

    /// Adds a series whose points are joined.
    pub fn line(
        self,
        label: impl Into<String>,
        x: impl IntoIterator<Item: Borrow<f64>>,
        y: impl IntoIterator<Item: Borrow<f64>>,
    ) -> Self {
        self.add(label.into(), collect(x), collect(y))
    }

    /// Adds a series of markers with no line, such as measurements.
    pub fn points(
        self,
        label: impl Into<String>,
        x: impl IntoIterator<Item: Borrow<f64>>,
        y: impl IntoIterator<Item: Borrow<f64>>,
    ) -> Self {
        self.line(label, x, y)
            .markers()
            .change("points", |series| series.style.joined = false)
    }

    /// Marks the points of the last series.
    pub fn markers(self) -> Self {
        self.change("markers", |series| series.style.marker = Some(series.look))
    }

    /// Draws the last series in dashes.
    pub fn dashed(self) -> Self {
        self.change("dashed", |series| series.style.pen.dashes = DASHES)
    }

    /// Gives the last series the colour and marker of the one before, say to pair a result with its reference.
    pub fn same_colour(self) -> Self {
        let look = self
            .series
            .iter()
            .rev()
            .nth(1)
            .map_or(0, |before| before.look);
        self.change("same_colour", |series| {
            (series.look, series.style.pen.colour) = (look, Colour::nth(look));
            series.style.marker = series.style.marker.and(Some(look));
        })
    }

    /// Draws a bar from `y - half_width` to `y + half_width` at each point of the last series.
    pub fn error_bars(self, half_widths: impl IntoIterator<Item: Borrow<f64>>) -> Self {
        self.change("error_bars", |series| {
            series.error_bars = Some(collect(half_widths))
        })
    }

    /// Shades between `lower` and `upper`, given at each point of the last series.
    pub fn band(
        self,
        lower: impl IntoIterator<Item: Borrow<f64>>,
        upper: impl IntoIterator<Item: Borrow<f64>>,
    ) -> Self {
        self.change("band", |series| {
            series.band = Some([collect(lower), collect(upper)]);
            if series.style.shading == Shading::None {
                series.style.shading = Shading::Band;
            }
        })
    }

    /// Draws a labelled straight guide beside the last series.
    ///
    /// It is `y ∝ x^slope` on log-log axes, `y ∝ exp(slope x)` with a logarithmic `y`,
    /// `y = slope ln x + c` with a logarithmic `x`, and `y = slope x + c` on linear axes.
    pub fn slope(self, label: impl Into<String>, slope: f64) -> Self {
        self.change("slope", |series| series.slopes.push((label.into(), slope)))
    }

    /// Draws a dashed line across the plot at height `y`, such as an exact value.
    pub fn level(mut self, label: impl Into<String>, y: f64) -> Self {
        self.levels.push((label.into(), y));
        self
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Names the axes.
    pub fn labels(mut self, x: impl Into<String>, y: impl Into<String>) -> Self {
        self.labels = [x.into(), y.into()];
        self
    }

    /// Shows only this range of `x`. The range of `y` then fits what is in it.
    pub fn x_range(mut self, low: f64, high: f64) -> Self {
        self.ranges[0] = Some([low, high]);
        self
    }

    /// Shows only this range of `y`.
    pub fn y_range(mut self, low: f64, high: f64) -> Self {
        self.ranges[1] = Some([low, high]);
        self
    }

    /// Sets the size of the frame in pixels, each from 200 to 4,000. It is 840 × 600, or matches its neighbours.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        self.size = Some([width, height].map(f64::from));
        self
    }

    /// Draws the plot into a file, whose name ends in `.png` or `.svg`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        row().panel(self.clone()).save(path)
    }

    fn add(mut self, label: String, x: Vec<f64>, y: Vec<f64>) -> Self {
        let look = self.series.last().map_or(0, |last| last.look + 1);
        let style = Style::line(Pen::solid(Colour::nth(look), 1.7));
        self.series.push(Series {
            label,
            style,
            look,
            x,
            y,
            error_bars: None,
            band: None,
            inner_band: None,
            edges: Vec::new(),
            slopes: Vec::new(),
        });
        self
    }

    fn change(mut self, call: &'static str, change: impl FnOnce(&mut Series)) -> Self {
        match self.series.last_mut() {
            Some(series) => change(series),
            None => self.premature = Some(call),
        }
        self
    }
}

impl From<LinePlot> for Panel {
    fn from(plot: LinePlot) -> Self {
        Self(Arc::new(plot))
    }
}
