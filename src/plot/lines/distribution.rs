//! Series that show a distribution: histograms and fan charts.

use super::{LinePlot, collect};
use crate::error::{Error, Result};
use crate::plot::legend::Shading;
use crate::statistics::{Histogram, quantile, require_samples};
use std::borrow::Borrow;

/// The probabilities at the edges of a fan's bands and at its line, and how its legend names them.
const FAN: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
const FAN_LEGEND: &str = "median, 25–75%, 5–95%";

impl LinePlot {
    /// Adds a histogram of `values`, in so many equal bins from the least to the greatest.
    ///
    /// A bar's height is `count / (values · width)`. The bars have an area of 1, so a probability
    /// density can be drawn over them.
    pub fn histogram(
        self,
        label: impl Into<String>,
        values: impl IntoIterator<Item: Borrow<f64>>,
        bins: usize,
    ) -> Self {
        self.add_histogram(label.into(), &collect(values), bins)
    }

    /// Adds a fan chart of `paths`, each with one value for each `x`.
    ///
    /// The line is the median at each `x`. A dark band spans the quantiles at 25% and 75%, and a light
    /// one those at 5% and 95%. They show the spread of the paths, not the error of their mean.
    pub fn fan(
        self,
        label: impl Into<String>,
        x: impl IntoIterator<Item: Borrow<f64>>,
        paths: impl IntoIterator<Item: IntoIterator<Item: Borrow<f64>>>,
    ) -> Self {
        let paths: Vec<_> = paths.into_iter().map(collect).collect();
        self.add_fan(label.into(), collect(x), &paths)
    }

    fn add_histogram(self, label: String, values: &[f64], bins: usize) -> Self {
        let histogram = match Histogram::new(values, bins) {
            Ok(histogram) => histogram,
            Err(error) => return self.refuse("histogram", &label, &error),
        };
        let centre = |ends: &[f64]| ends[0].midpoint(ends[1]);
        let centres = histogram.edges.windows(2).map(centre).collect();
        let plot = self.add(label, centres, histogram.densities);
        plot.change("histogram", |series| {
            series.edges = histogram.edges;
            series.style.joined = false;
            series.style.shading = Shading::Bars;
        })
    }

    fn add_fan(self, mut label: String, x: Vec<f64>, paths: &[Vec<f64>]) -> Self {
        let [lowest, low, median, high, highest] = match fan_curves(x.len(), paths) {
            Ok(curves) => curves,
            Err(error) => return self.refuse("fan", &label, &error),
        };
        if !label.is_empty() {
            label = format!("{label}: {FAN_LEGEND}");
        }
        self.add(label, x, median).change("fan", |series| {
            series.band = Some([lowest, highest]);
            series.inner_band = Some([low, high]);
            series.style.shading = Shading::NestedBands;
        })
    }

    /// Leaves the first such error for `save` to report.
    fn refuse(mut self, kind: &str, label: &str, error: &Error) -> Self {
        let problem = format!("in the {kind} {label:?}, {error}");
        self.bad_series.get_or_insert(problem);
        self
    }
}

/// The quantiles of [`FAN`], at each of so many points.
fn fan_curves(points: usize, paths: &[Vec<f64>]) -> Result<[Vec<f64>; 5]> {
    if let Some(index) = paths.iter().position(|path| path.len() != points) {
        let found = paths[index].len();
        let problem =
            format!("path {index} has {found} values for {points} of x; give one for each");
        return Err(Error::parameter("paths", problem));
    }
    let mut curves = FAN.map(|_| Vec::new());
    for i in 0..points {
        let mut values: Vec<f64> = paths.iter().map(|path| path[i]).collect();
        require_samples(&values)?;
        values.sort_unstable_by(f64::total_cmp);
        for (curve, p) in curves.iter_mut().zip(FAN) {
            curve.push(quantile(&values, p));
        }
    }
    Ok(curves)
}
