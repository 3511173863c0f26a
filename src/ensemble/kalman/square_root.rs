//! The update of an ensemble by one measurement, without random perturbations.
//!
//! With the predictions `h`, of variance `s`, and a measurement `y` of variance `r`, the mean of any
//! quantity moves by the gain `cov(x, h) / (s + r)` times `y - mean(h)`. Its deviations move by the same gain
//! times `-(h - mean(h)) / (1 + √(r / (s + r)))`, which leaves just the covariance of Kalman's formula. See Whitaker and
//! Hamill, Mon. Weather Rev. 130 (2002). Measurements with independent errors may be taken one by one.

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    let squares = values.iter().map(|value| (value - mean).powi(2));
    squares.sum::<f64>() / (values.len() - 1) as f64
}

/// Multiplies the deviations from the mean.
pub(super) fn inflate(values: &mut [f64], factor: f64) {
    let mean = mean(values);
    for value in values {
        *value += (factor - 1.0) * (*value - mean);
    }
}

/// Each list has an entry for each member.
pub(super) struct Update {
    /// Their products with the deviations of a quantity sum to its gain.
    gain_weights: Vec<f64>,
    /// What a gain of 1 adds.
    shifts: Vec<f64>,
}

impl Update {
    pub(super) fn new(predictions: &[f64], value: f64, error_variance: f64) -> Self {
        let mean = mean(predictions);
        let total = variance(predictions) + error_variance;
        let share = 1.0 / (1.0 + (error_variance / total).sqrt());
        let freedom = (predictions.len() - 1) as f64;
        let deviations = predictions.iter().map(|prediction| prediction - mean);
        Self {
            gain_weights: deviations.clone().map(|h| h / (freedom * total)).collect(),
            shifts: deviations.map(|h| value - mean - share * h).collect(),
        }
    }

    /// Updates the members' values of one quantity, with its gain times `weight`.
    pub(super) fn apply(&self, weight: f64, values: &mut [f64]) {
        if weight == 0.0 {
            return;
        }
        // The weights sum to zero, but only to rounding, which a large mean would magnify.
        let first = values[0];
        let products = values.iter().zip(&self.gain_weights);
        let gain = weight * products.map(|(value, h)| (value - first) * h).sum::<f64>();
        for (value, shift) in values.iter_mut().zip(&self.shifts) {
            *value += gain * shift;
        }
    }
}
