//! Panels in a grid.

use super::export::Format;
use super::scene::{Point, Scene, point};
use super::text::{HEADING, TITLE, Text};
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::Arc;

const GAP: [f64; 2] = [26.0, 18.0];
const TITLE_GAP: f64 = 11.0;
const MAX_PANELS: usize = 100;

/// Panels side by side.
pub fn row() -> Figure {
    grid(usize::MAX)
}

/// Panels one under another.
pub fn column() -> Figure {
    grid(1)
}

/// Panels in rows of `columns`, filled from the top left.
pub fn grid(columns: usize) -> Figure {
    Figure {
        columns,
        title: String::new(),
        panels: Vec::new(),
    }
}

/// Up to 100 plots in one picture, with their frames lined up. Start one with [`row`], [`column()`] or [`grid`].
#[derive(Clone, Debug)]
#[must_use = "nothing is drawn before `save`"]
pub struct Figure {
    columns: usize,
    title: String,
    panels: Vec<Panel>,
}

/// A [`FieldPlot`](super::FieldPlot) or a [`LinePlot`](super::LinePlot), which both convert into it.
#[derive(Clone, Debug)]
pub struct Panel(pub(super) Arc<dyn Draw>);

pub(super) trait Draw: std::fmt::Debug + Send + Sync {
    fn title(&self) -> &str;

    /// The size of the frame, if the content sets it.
    fn own_size(&self) -> Result<Option<Point>>;

    /// Draws all but the title, around a frame of this size whose top left corner is the origin.
    fn draw(&self, size: Point) -> Result<Scene>;
}

impl Figure {
    /// Adds a plot.
    pub fn panel(self, plot: impl Into<Panel>) -> Self {
        self.panels([plot])
    }

    /// Adds several plots.
    pub fn panels(mut self, plots: impl IntoIterator<Item: Into<Panel>>) -> Self {
        self.panels.extend(plots.into_iter().map(Into::into));
        self
    }

    /// Sets a title over all panels.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Draws the figure into a file, whose name ends in `.png` or `.svg`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Format::of(path.as_ref())?.save(&self.compose()?, path.as_ref())
    }

    fn compose(&self) -> Result<Scene> {
        let (count, columns) = (self.panels.len(), self.columns.min(self.panels.len()));
        if columns == 0 || count > MAX_PANELS {
            let problem = format!(
                "it has {count} panels in {columns} columns; give 1 to {MAX_PANELS} of each"
            );
            return Err(Error::parameter("figure", problem));
        }
        let sizes = self.frame_sizes(columns)?;
        let drawn = self
            .panels
            .iter()
            .zip(&sizes)
            .map(|(panel, &size)| panel.0.draw(size));
        let mut scenes = drawn.collect::<Result<Vec<_>>>()?;

        for (row, scenes) in scenes.chunks_mut(columns).enumerate() {
            add_titles(
                scenes,
                &self.panels[row * columns..],
                &sizes[row * columns..],
            );
        }

        let lefts = origins(&extents(&scenes, 0, |index| index % columns), GAP[0]);
        let tops = origins(&extents(&scenes, 1, |index| index / columns), GAP[1]);
        let mut figure = Scene::new();
        for (index, scene) in scenes.into_iter().enumerate() {
            figure.place(point(lefts[index % columns], tops[index / columns]), scene);
        }
        let right = lefts[columns - 1] + sizes[columns - 1][0];
        let at = point(
            (lefts[0] + right) / 2.0,
            figure.bounds.low[1] - TITLE_GAP - 3.0,
        );
        Text::new(&self.title, HEADING).draw(&mut figure, at, [0.5, 1.0]);
        Ok(figure)
    }

    /// A panel without a size of its own matches the others in its column and row, if they are large enough.
    fn frame_sizes(&self, columns: usize) -> Result<Vec<Point>> {
        const USUAL: [f64; 2] = [420.0, 300.0];
        let own = self
            .panels
            .iter()
            .map(|panel| panel.0.own_size())
            .collect::<Result<Vec<_>>>()?;
        let matched = |index: usize, axis: usize| {
            let lane = |index: usize| [index % columns, index / columns][axis];
            let neighbours = (0..own.len()).filter(|&other| lane(other) == lane(index));
            let longest = neighbours
                .filter_map(|other| own[other])
                .map(|size| size[axis])
                .fold(0.0, f64::max);
            if longest >= 0.7 * USUAL[axis] {
                longest
            } else {
                USUAL[axis]
            }
        };
        Ok((0..own.len())
            .map(|index| own[index].unwrap_or(Point::from_fn(|axis| matched(index, axis))))
            .collect())
    }
}

/// The titles of a row share a baseline, which clears whatever stands above the frames.
fn add_titles(scenes: &mut [Scene], panels: &[Panel], sizes: &[Point]) {
    let title = |index: usize| {
        (
            Text::new(panels[index].0.title(), TITLE),
            sizes[index][0] / 2.0,
        )
    };
    let titles: Vec<_> = (0..scenes.len()).map(title).collect();
    let tops = scenes
        .iter()
        .zip(&titles)
        .map(|(scene, (title, middle))| scene.top_near(*middle, title.width / 2.0 + 12.0));
    let baseline = tops.fold(0.0, f64::min) - TITLE_GAP;
    for (scene, (title, middle)) in scenes.iter_mut().zip(titles) {
        title.draw(scene, point(middle, baseline), [0.5, 1.0]);
    }
}

/// How far the scenes of each row or column reach along `axis`, either way from their origins.
fn extents(scenes: &[Scene], axis: usize, lane: impl Fn(usize) -> usize) -> Vec<[f64; 2]> {
    let mut extents = vec![[0.0f64; 2]; scenes.len()];
    for (index, Scene { bounds, .. }) in scenes.iter().enumerate() {
        let [low, high] = &mut extents[lane(index)];
        (*low, *high) = (low.min(bounds.low[axis]), high.max(bounds.high[axis]));
    }
    extents
}

fn origins(extents: &[[f64; 2]], gap: f64) -> Vec<f64> {
    let next = |edge: &mut f64, &[low, high]: &[f64; 2]| {
        let origin = (*edge - low).ceil();
        *edge = origin + high + gap;
        Some(origin)
    };
    extents.iter().scan(0.0, next).collect()
}
