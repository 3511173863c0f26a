//! The exact step of `dη = -η dt/τ + √(2/τ) dβ`, together with the mean of `η` over it.
//!
//! The new value is Gaussian, jointly with `Δβ`. What `Δβ` does not tell of it comes from one more
//! normal, whose weight is of the order `(k/τ)^(3/2)`. So steps of any size on one Brownian path stay close.
//! The equation itself then gives `∫ η dt = √(2τ) Δβ - τ Δη`. See Gillespie, Phys. Rev. E 54 (1996).

/// Below this `k/τ`, series avoid the cancellation of the closed forms. Their error is then below 1e-9.
const SHORT_STEP: f64 = 0.02;

/// The weights of the old value, of `Δβ / √k` and of the further normal.
pub(crate) struct OrnsteinUhlenbeckStep {
    in_value: [f64; 3],
    in_mean: [f64; 3],
}

impl OrnsteinUhlenbeckStep {
    pub(crate) fn new(step: f64, correlation_time: f64) -> Self {
        let s = (step / correlation_time).clamp(1e-100, 1e100);
        let mean_decay = -(-s).exp_m1() / s;
        let (shortfall, rest_variance) = if s < SHORT_STEP {
            let shortfall = 0.5 - s / 6.0 * (1.0 - s / 4.0 * (1.0 - s / 5.0 * (1.0 - s / 6.0)));
            let series = 1.0 - s + s * s * (17.0 / 30.0 - s * (7.0 / 30.0 - s * 43.0 / 560.0));
            (shortfall, s.powi(3) / 6.0 * series)
        } else {
            let rest_variance = -(-2.0 * s).exp_m1() - 2.0 * s * mean_decay * mean_decay;
            ((1.0 - mean_decay) / s, rest_variance)
        };
        let root = (2.0 * s).sqrt();
        let rest = rest_variance.sqrt();
        Self {
            in_value: [(-s).exp(), root * mean_decay, rest],
            in_mean: [mean_decay, root * shortfall, -rest / s],
        }
    }

    /// The new value and the mean over the step, from the old value, `Δβ / √k` and the further normal.
    pub(crate) fn take(&self, inputs: [f64; 3]) -> [f64; 2] {
        let sum = |weights: [f64; 3]| (0..3).map(|i| weights[i] * inputs[i]).sum();
        [sum(self.in_value), sum(self.in_mean)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_step_size_has_the_moments_of_the_stationary_process() {
        let dot = |a: [f64; 3], b: [f64; 3]| (0..3).map(|i| a[i] * b[i]).sum::<f64>();
        for s in [1e-3, 0.0199, 0.0201, 0.5, 7.0, 1e4] {
            let OrnsteinUhlenbeckStep { in_value, in_mean } =
                OrnsteinUhlenbeckStep::new(3.0 * s, 3.0);
            // Integrals of exp(-|t - t'|) over the step.
            let of_mean = 2.0 * (s + (-s).exp_m1()) / (s * s);
            let with_an_end = -(-s).exp_m1() / s;
            assert!((dot(in_value, in_value) - 1.0).abs() < 1e-12, "{s}");
            assert!((dot(in_mean, in_mean) / of_mean - 1.0).abs() < 1e-10, "{s}");
            assert!(
                (dot(in_mean, in_value) / with_an_end - 1.0).abs() < 1e-10,
                "{s}"
            );
        }
    }
}
