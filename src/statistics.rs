//! Quantiles and histograms of plain numbers, as studies report them and plots draw them.

use crate::error::{Error, Result};

/// More bins than any picture or table can show.
const MAX_BINS: usize = 100_000;
/// Equal values have no scale but their size. Their bins reach this share of it to either side.
const REACH_OF_A_CONSTANT: f64 = 0.05;
/// Values that differ by less than this share of their size are equal but for rounding.
const ROUNDING: f64 = 1e-13;
/// The reach where that gives no width either, as at zero.
const REACH_OF_ZERO: f64 = 0.5;

/// How many samples lie in each of some equal bins, from the least sample to the greatest.
///
/// If the samples are equal but for rounding, the bins span 5% to either side of them, or ±½ around zero.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Histogram {
    /// The ends of the bins, increasing. Bin `i` is `[edges[i], edges[i + 1])`, and the last is closed.
    pub edges: Vec<f64>,
    /// The samples in each bin.
    pub counts: Vec<usize>,
    /// `count / (samples · width)` for each bin, which estimates the probability density.
    pub densities: Vec<f64>,
}

impl Histogram {
    pub(crate) fn new(values: &[f64], bins: usize) -> Result<Self> {
        if !(1..=MAX_BINS).contains(&bins) {
            let problem = format!("got {bins}; give 1 to {MAX_BINS}");
            return Err(Error::parameter("number of bins", problem));
        }
        require_samples(values)?;
        let edges = edges_around(values, bins)?;
        let inner_edges = &edges[1..bins];
        let mut counts = vec![0; bins];
        for value in values {
            counts[inner_edges.partition_point(|edge| edge <= value)] += 1;
        }
        let density = |bin: usize| {
            let share = counts[bin] as f64 / values.len() as f64;
            share / (edges[bin + 1] - edges[bin])
        };
        let densities = (0..bins).map(density).collect();
        Ok(Self {
            edges,
            counts,
            densities,
        })
    }
}

/// The edges of the narrowest bins that hold the values and have a width.
fn edges_around(values: &[f64], bins: usize) -> Result<Vec<f64>> {
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let reaches = [0.0, REACH_OF_A_CONSTANT * least.abs(), REACH_OF_ZERO];
    let is_constant = greatest - least <= ROUNDING * least.abs();
    for &reach in &reaches[usize::from(is_constant)..] {
        let low = least - reach;
        let high = greatest + reach;
        let edge = |i: usize| between(low, high, i as f64 / bins as f64);
        let edges: Vec<f64> = (0..=bins).map(edge).collect();
        let has_width =
            |ends: &[f64]| (f64::MIN_POSITIVE..=f64::MAX).contains(&(ends[1] - ends[0]));
        if edges.windows(2).all(has_width) {
            return Ok(edges);
        }
    }
    let problem = "the width of their bins overflows; scale them down";
    Err(Error::parameter("samples", problem))
}

/// Fails unless there are values, and all are finite.
pub(crate) fn require_samples(values: &[f64]) -> Result<()> {
    if values.is_empty() {
        return Err(Error::parameter("samples", "there are none; give some"));
    }
    if !values.iter().all(|value| value.is_finite()) {
        return Err(Error::non_finite("a sample"));
    }
    Ok(())
}

/// The quantile at `p` in `[0, 1]` of some sorted values: Hyndman and Fan's type 7.
pub(crate) fn quantile(sorted: &[f64], p: f64) -> f64 {
    let last = sorted.len() - 1;
    let place = p * last as f64;
    let below = place as usize;
    between(sorted[below], sorted[last.min(below + 1)], place.fract())
}

/// `from + share · (to - from)`, exact at both ends and safe from overflow.
pub(crate) fn between(from: f64, to: f64, share: f64) -> f64 {
    let distance = to - from;
    if share < 1.0 && distance.is_finite() {
        from + share * distance
    } else {
        (1.0 - share) * from + share * to
    }
}
