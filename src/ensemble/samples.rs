use super::binomial::places_around_quantile;
use super::constant::Layout;
use super::quantity::{entries, fields, shaped};
use super::sample::Sample;
use super::table::Table;
use super::tally::Tally;
use super::{Estimate, Histogram, Observation, Probability, Quantity};
use crate::error::{Error, Result};
use crate::statistics::quantile;

/// What was observed on each path of a study, and the statistics of its distribution.
///
/// There are at least two values, all finite and of one shape. If paths were allowed to fail, every
/// statistic is conditional on not failing.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples<Q = f64> {
    values: Vec<Q>,
    path_indices: Vec<u64>,
    failed_paths: Vec<u64>,
    /// See [`Layout::initial`].
    initial_entries: usize,
}

impl<Q: Quantity> Samples<Q> {
    /// Values of your own, as paths 0, 1, 2, ... The intervals take them to be independent draws of one law.
    pub fn new(values: Vec<Q>) -> Result<Self> {
        if values.len() < 2 {
            let problem = format!("got {}; give at least 2", values.len());
            return Err(Error::parameter("number of samples", problem));
        }
        let first = Sample::of(&values[0]);
        for (place, sample) in values.iter().map(Sample::of).enumerate() {
            sample.require_like(first.shape, first.entries.len())?;
            if !sample.is_finite() {
                return Err(Error::non_finite(format!("sample {place}")));
            }
        }
        Ok(Self {
            path_indices: (0..values.len() as u64).collect(),
            values,
            failed_paths: Vec::new(),
            initial_entries: 0,
        })
    }

    /// The samples that a tally has kept.
    pub(super) fn from_tally(shape: &Q, tally: Tally) -> Result<Self> {
        let kept = tally.kept.unwrap_or_default();
        let rows = kept.in_path_order();
        let values = rows.iter().map(|(_, entries)| shaped(shape, entries));
        Ok(Self {
            values: values.collect::<Result<_>>()?,
            path_indices: rows.iter().map(|(index, _)| *index).collect(),
            failed_paths: tally.failed,
            initial_entries: tally.layout.initial,
        })
    }

    /// The values, in the order of their paths.
    pub fn values(&self) -> &[Q] {
        &self.values
    }

    /// The index of each value's path, for [`BrownianPath::new`](crate::noise::BrownianPath::new).
    pub fn path_indices(&self) -> &[u64] {
        &self.path_indices
    }

    /// The indices of the paths that failed, as far as that was allowed.
    pub fn failed_paths(&self) -> &[u64] {
        &self.failed_paths
    }

    /// The samples of a function of the quantity, on the same paths.
    pub fn map<O: Observation>(
        &self,
        mut function: impl FnMut(&Q) -> O,
    ) -> Result<Samples<O::Quantity>> {
        let values = self
            .values
            .iter()
            .map(|value| function(value).into_result());
        Ok(Samples {
            path_indices: self.path_indices.clone(),
            failed_paths: self.failed_paths.clone(),
            ..Samples::new(values.collect::<Result<_>>()?)?
        })
    }

    /// The mean, variance and standard error, with the bits that a study of the mean gives.
    pub fn estimate(&self) -> Result<Estimate<Q>> {
        let mut tally = Tally::default();
        for (&index, value) in self.path_indices.iter().zip(&self.values) {
            tally.add(index, Some(&Sample::of(value)));
        }
        tally.require_finite()?;
        tally.failed = self.failed_paths.clone();
        tally.layout = Layout {
            initial: self.initial_entries,
            fields: fields(&self.values[0], 0),
        };
        Estimate::new(&self.values[0], &tally)
    }

    /// The quantile at a probability `p` from 0 to 1, entry by entry; 0.5 gives the median.
    ///
    /// It interpolates the sorted values `x₀ ≤ .. ≤ xₙ₋₁` linearly at the place `(n - 1) p`, which
    /// is Hyndman and Fan's type 7.
    pub fn quantile(&self, p: f64) -> Result<Q> {
        if !(0.0..=1.0).contains(&p) {
            let problem = format!("got {p}; give one from 0 to 1");
            return Err(Error::parameter("probability of the quantile", problem));
        }
        let table = self.table()?.sorted();
        let quantiles = table.each_entry(&|sorted| quantile(sorted, p));
        shaped(&self.values[0], &quantiles)
    }

    /// The lower and upper ends of an interval for the true quantile at `p`, at a level such as 0.95.
    ///
    /// They are the `l`-th and `u`-th least values, for the largest `l` with `P(B < l) ≤ (1 - level) / 2`
    /// and the least `u` with `P(B ≥ u) ≤ (1 - level) / 2`, where `B` is binomial with `n` and `p`. For any
    /// law it covers at least as often as the level says, each entry by itself.
    ///
    /// That takes `ln((1 - level) / 2) / ln max(p, 1 - p)` paths, and fewer are an error.
    pub fn quantile_interval(&self, p: f64, level: f64) -> Result<[Q; 2]> {
        let [lower, upper] = places_around_quantile(self.values.len(), p, level)?;
        let table = self.table()?.sorted();
        let end =
            |place: usize| shaped(&self.values[0], &table.each_entry(&|sorted| sorted[place]));
        Ok([end(lower)?, end(upper)?])
    }

    /// The covariances `Σ (xᵢ - x̄ᵢ)(xⱼ - x̄ⱼ) / (n - 1)` of all entries, as `matrix[i][j]`.
    ///
    /// Entries are numbered as they are written, and those of a field as its coefficients.
    pub fn covariance(&self) -> Result<Vec<Vec<f64>>> {
        self.table()?.covariances()
    }

    /// The covariance `Σ (xᵢ - x̄ᵢ)(y - ȳ) / (n - 1)` of each entry with one number `y` of the same path.
    pub fn covariance_with(&self, number: impl FnMut(&Q) -> f64) -> Result<Q> {
        let other = self.map(number)?.values;
        shaped(&self.values[0], &self.table()?.covariances_with(other)?)
    }

    /// The share of the paths on which an event happened.
    pub fn probability(&self, mut event: impl FnMut(&Q) -> bool) -> Probability {
        let events = self.values.iter().filter(|value| event(value)).count();
        Probability::new(events, self.values.len())
    }

    fn table(&self) -> Result<Table> {
        Table::new(self.values.len(), &|path| entries(&self.values[path]))
    }
}

impl Samples<f64> {
    /// The counts and densities in so many equal bins, from the least value to the greatest.
    pub fn histogram(&self, bins: usize) -> Result<Histogram> {
        Histogram::new(&self.values, bins)
    }
}
