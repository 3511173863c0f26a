//! Confidence intervals for a mean: Student's, lengthened where the samples are far from normal.
//!
//! A sample that has missed the long tail of its law has too small a mean and too small a variance.
//! As in Wilson's interval for a proportion, each candidate `μ` is therefore judged by the variance that
//! would go with it, `s² + (μ - x̄) m₃ / m₂`. That moves out the end toward the tail; the other stays.

use super::Quantity;
use super::moments::Moments;
use super::quantity::{entries, shaped};
use crate::error::{Error, Result};
use std::f64::consts::FRAC_PI_2;

/// Such a sample understates its skewness too. This factor was set by trial on lognormal,
/// chi-squared and rarely non-zero laws.
const SKEWNESS_FACTOR: f64 = 1.5;

/// What the interval of one entry needs beyond its standard error, in the entry's units.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Margin {
    /// How fast the squared standard error grows with the true mean.
    lean: f64,
    /// What one event that no path has shown would add to the mean.
    unseen: f64,
}

impl Margin {
    /// For an entry that may yet `jump` by this much, if it has not varied.
    pub(super) fn new(entry: &Moments, jump: f64) -> Self {
        let skewness = SKEWNESS_FACTOR * entry.significant_skewness();
        Self {
            lean: skewness * entry.deviation() / entry.count,
            unseen: if entry.has_varied() {
                0.0
            } else {
                jump / entry.count
            },
        }
    }

    /// For a sum of independent means, each with its squared standard error.
    pub(super) fn of_sum(terms: &[(Self, f64)]) -> Self {
        let total: f64 = terms.iter().map(|(_, square)| square).sum();
        let mut sum = Self::default();
        for (margin, square) in terms {
            if total > 0.0 {
                sum.lean += margin.lean * (square / total);
            }
            sum.unseen = sum.unseen.hypot(margin.unseen);
        }
        sum
    }
}

pub(super) fn interval<Q: Quantity>(
    mean: &Q,
    standard_error: &Q,
    margins: &[Margin],
    paths: usize,
    level: f64,
) -> Result<[Q; 2]> {
    require_level(level)?;
    // Beyond 10⁵ degrees of freedom the quantile changes only in its fifth digit.
    let quantile = student_quantile(level, paths.clamp(2, 100_001) - 1);
    // With so many events expected, seeing none is as likely as one tail of the interval.
    let unseen_events = (2.0 / (1.0 - level)).ln();
    let errors = entries(standard_error);
    let end = |side: f64| {
        let mut ends = entries(mean);
        for ((end, error), margin) in ends.iter_mut().zip(&errors).zip(margins) {
            // The distance `d` solves `d² = t² (error² + lean · d)`.
            let shift = (0.5 * quantile * quantile * side * margin.lean).max(0.0);
            let distance = shift + shift.hypot(quantile * error);
            *end += side * distance.hypot(unseen_events * margin.unseen);
        }
        shaped(mean, &ends)
    };
    Ok([end(-1.0)?, end(1.0)?])
}

pub(super) fn require_level(level: f64) -> Result<f64> {
    if !(level > 0.0 && level < 1.0) {
        return Err(Error::parameter(
            "confidence level",
            format!("got {level}; give one between 0 and 1"),
        ));
    }
    Ok(level)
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
