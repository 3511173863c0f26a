//! When a fixed-point iteration ends.

/// If a round leaves more of the residual than this, it pays to accelerate.
const SLOWEST_RATE: f64 = 0.3;
/// The rounds over which the rate of an accelerated iteration is taken.
const TRIAL_ROUNDS: usize = 6;
/// If one path needs more rounds than this, Newton's method is cheaper.
const MOST_ROUNDS: f64 = 50.0;
/// That takes the paths one by one, which costs a wide block up to so many times as much.
const GAIN_OF_BLOCKS: usize = 4;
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
    /// Another method is faster from here.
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

/// The same for an accelerated iteration, whose residual need not fall in every round.
pub(super) struct AcceleratedRule {
    tolerance: f64,
    most_rounds: f64,
    /// The least residual up to each round.
    least: Vec<f64>,
}

impl AcceleratedRule {
    pub(super) fn new(tolerance: f64, first_residual: f64, width: usize) -> Self {
        Self {
            tolerance,
            most_rounds: MOST_ROUNDS * width.min(GAIN_OF_BLOCKS) as f64,
            least: vec![first_residual],
        }
    }

    pub(super) fn judge(&mut self, residual: f64) -> Verdict {
        if residual <= self.tolerance {
            return Verdict::Converged;
        }
        if residual > 1.0 {
            return Verdict::Diverging;
        }
        let rounds = self.least.len();
        let least = residual.min(self.least[rounds - 1]);
        self.least.push(least);
        let Some(earlier) = rounds.checked_sub(TRIAL_ROUNDS) else {
            return Verdict::Continue;
        };
        let gain = (self.least[earlier] / least).ln() / TRIAL_ROUNDS as f64;
        let rounds_to_go = (least / self.tolerance).ln() / gain;
        if rounds_to_go <= self.most_rounds && (rounds as f64) < 2.0 * self.most_rounds {
            Verdict::Continue
        } else if residual > self.least[0] {
            Verdict::Diverging
        } else {
            Verdict::TooSlow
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
    fn an_accelerated_block_is_given_more_rounds_than_one_path() {
        let outcome = |rate: f64, width| {
            let mut rule = AcceleratedRule::new(1e-10, 1e-2, width);
            let mut verdicts = (1..).map(|round| rule.judge(1e-2 * rate.powi(round)));
            verdicts.find(|verdict| *verdict != Continue)
        };
        assert_eq!(outcome(0.6, 1), Some(Converged));
        assert_eq!(outcome(0.85, 1), Some(TooSlow));
        assert_eq!(outcome(0.85, 8), Some(Converged));
        assert_eq!(outcome(1.0, 8), Some(TooSlow));
        assert_eq!(outcome(1.1, 8), Some(Diverging));
    }

    #[test]
    fn a_first_residual_has_no_rate_to_trust() {
        assert_eq!(verdicts(true, [2e-10]), [Continue]);
    }

    #[test]
    fn slow_and_wild_residuals_are_told_apart() {
        assert_eq!(
            verdicts(true, [1e-2, 2e-3, 1e-3]),
            [Continue, Continue, TooSlow]
        );
        assert_eq!(verdicts(true, [1e-2, 2e-2]), [Continue, TooSlow]);
        for wild in [2.0, f64::INFINITY, f64::NAN] {
            assert_eq!(verdicts(true, [wild]), [Diverging]);
        }
    }
}
