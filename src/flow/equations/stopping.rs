//! When a fixed-point iteration ends.

/// If a round leaves more of the residual than this, Krylov iterations are cheaper.
const SLOWEST_RATE: f64 = 0.4;
/// A round is taken on trust only if it would do although it were this many times slower than the last.
const RATE_MARGIN: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// The residual meets the tolerance.
    Converged,
    /// One more round will leave about this residual, so it need not be measured.
    LastRound {
        expected: f64,
    },
    Continue,
    /// It converges, but another method is faster from here.
    TooSlow,
    /// The iterates move away, and are of no use as a start.
    Diverging,
}

pub(super) struct StoppingRule {
    tolerance: f64,
    /// Whether one rate describes the iteration. Coupled fields pass their residuals to each other.
    has_steady_rate: bool,
    previous: Option<f64>,
}

impl StoppingRule {
    pub(super) fn new(tolerance: f64, has_steady_rate: bool) -> Self {
        Self {
            tolerance,
            has_steady_rate,
            previous: None,
        }
    }

    /// The verdict on the relative residual of the next iterate.
    pub(super) fn judge(&mut self, residual: f64) -> Verdict {
        let rate = self
            .previous
            .replace(residual)
            .map(|previous| residual / previous);
        if residual <= self.tolerance {
            return Verdict::Converged;
        }
        if residual.is_nan() || residual > 1.0 {
            return Verdict::Diverging;
        }
        match rate {
            Some(1.0..) => Verdict::Diverging,
            Some(SLOWEST_RATE..) => Verdict::TooSlow,
            Some(rate)
                if self.has_steady_rate && RATE_MARGIN * rate * residual <= self.tolerance =>
            {
                Verdict::LastRound {
                    expected: rate * residual,
                }
            }
            _ => Verdict::Continue,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{Continue, Converged, Diverging, LastRound, TooSlow};
    use super::*;

    fn verdicts<const N: usize>(has_steady_rate: bool, residuals: [f64; N]) -> [Verdict; N] {
        let mut rule = StoppingRule::new(1e-10, has_steady_rate);
        residuals.map(|residual| rule.judge(residual))
    }

    #[test]
    fn a_residual_within_the_tolerance_ends_it_whatever_the_rate() {
        assert_eq!(verdicts(true, [0.0]), [Converged]);
        assert_eq!(verdicts(true, [1.1e-10, 1e-10]), [Continue, Converged]);
    }

    #[test]
    fn the_last_round_is_trusted_only_with_a_margin_and_a_steady_rate() {
        let fast = [2_f64.powi(-12), 2_f64.powi(-25)];
        let expected = 2_f64.powi(-38);
        assert_eq!(verdicts(true, fast), [Continue, LastRound { expected }]);
        assert_eq!(verdicts(false, fast), [Continue, Continue]);
        // The next residual would be 5e-11, which leaves no margin.
        assert_eq!(verdicts(true, [2e-4, 1e-7]), [Continue, Continue]);
    }

    #[test]
    fn a_first_residual_has_no_rate_to_trust() {
        assert_eq!(verdicts(true, [2e-10]), [Continue]);
    }

    #[test]
    fn slow_and_growing_residuals_are_told_apart() {
        assert_eq!(
            verdicts(true, [1e-2, 3e-3, 2e-3]),
            [Continue, Continue, TooSlow]
        );
        assert_eq!(verdicts(true, [1e-2, 1e-2]), [Continue, Diverging]);
        for wild in [2.0, f64::INFINITY, f64::NAN] {
            assert_eq!(verdicts(true, [wild]), [Diverging]);
        }
    }
}
