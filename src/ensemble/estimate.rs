use super::Quantity;
use super::quantity::{entries, shaped};
use super::tally::Tally;
use crate::error::{Error, Result};
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

/// The statistics of a [`Quantity`] over the paths of a study, entry by entry.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate<Q = f64> {
    /// The sample mean.
    pub mean: Q,
    /// The unbiased sample variance of one path's value.
    pub variance: Q,
    /// The standard error of the mean, `√(variance / paths)`.
    pub standard_error: Q,
    /// How many paths are in the mean.
    pub paths: usize,
    /// The indices of the paths that failed, as far as that was allowed. The statistics are
    /// conditional on not failing.
    pub failed_paths: Vec<u64>,
}

impl<Q: Quantity> Estimate<Q> {
    /// The estimate from some entries of a tally.
    pub(super) fn new(shape: &Q, tally: &Tally, part: Range<usize>) -> Result<Self> {
        let variances: Vec<f64> = tally
            .variances()
            .skip(part.start)
            .take(part.len())
            .collect();
        let errors: Vec<f64> = variances
            .iter()
            .map(|variance| (variance / tally.count as f64).sqrt())
            .collect();
        Ok(Self {
            mean: shaped(shape, &tally.means[part])?,
            variance: shaped(shape, &variances)?,
            standard_error: shaped(shape, &errors)?,
            paths: tally.count as usize,
            failed_paths: tally.failed.clone(),
        })
    }

    /// The lower and upper ends of Student's interval for the mean, at a level such as 0.95.
    ///
    /// The level holds for each entry by itself, not for a whole series or field at once.
    pub fn confidence_interval(&self, level: f64) -> Result<[Q; 2]> {
        interval(&self.mean, &self.standard_error, self.paths, level)
    }
}

pub(super) fn interval<Q: Quantity>(
    mean: &Q,
    standard_error: &Q,
    paths: usize,
    level: f64,
) -> Result<[Q; 2]> {
    if !(level > 0.0 && level < 1.0) {
        return Err(Error::parameter(
            "confidence level",
            format!("got {level}; give one between 0 and 1"),
        ));
    }
    let (means, errors) = (entries(mean), entries(standard_error));
    let end = |factor: f64| {
        shaped(
            mean,
            &means
                .iter()
                .zip(&errors)
                .map(|(mean, error)| mean + factor * error)
                .collect::<Vec<_>>(),
        )
    };
    // Beyond 10⁵ degrees of freedom the quantile changes only in its fifth digit.
    let factor = student_quantile(level, paths.clamp(2, 100_001) - 1);
    Ok([end(-factor)?, end(factor)?])
}

/// The `t` with `P(|T| < t) = level`. With `t = √n tan θ`, the density is a multiple of `cosⁿ⁻¹ θ`.
fn student_quantile(level: f64, freedom: usize) -> f64 {
    // Integration by parts lowers the power by two at a time.
    let integral = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let (mut sum, mut power) = if freedom % 2 == 1 {
            (angle, cos)
        } else {
            (sin, cos * cos)
        };
        for n in (3 - freedom % 2..freedom).step_by(2).map(|n| n as f64) {
            sum = (power * sin + (n - 1.0) * sum) / n;
            power *= cos * cos;
        }
        sum
    };
    let (mut low, mut high, wanted) = (0.0, FRAC_PI_2, level * integral(FRAC_PI_2));
    for _ in 0..52 {
        let middle = (low + high) / 2.0;
        *(if integral(middle) < wanted {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    (freedom as f64).sqrt() * high.tan()
}
