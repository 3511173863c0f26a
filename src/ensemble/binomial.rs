//! The binomial law, and the two exact intervals that rest on it.

use super::interval::require_level;
use crate::error::{Error, Result};

/// Masses this far below the mode's do not show in the smallest tail that a level can ask for, 10⁻¹⁶.
const NEGLIGIBLE_MASS: f64 = 1e-40;

/// The number of successes in some trials.
struct Binomial {
    /// The least count whose mass is not negligible.
    first: usize,
    masses: Vec<f64>,
}

impl Binomial {
    /// For `0 < p < 1`. Ratios of neighbours, from the mode outward, need no factorials.
    fn new(trials: usize, p: f64) -> Self {
        let odds = p / (1.0 - p);
        let next_over_this = |k: usize| odds * (trials - k) as f64 / (k + 1) as f64;
        let mode = trials.min(((trials + 1) as f64 * p) as usize);
        let mut masses = vec![1.0];
        let mut first = mode;
        while first > 0 && masses[mode - first] > NEGLIGIBLE_MASS {
            masses.push(masses[mode - first] / next_over_this(first - 1));
            first -= 1;
        }
        masses.reverse();
        let mut last = mode;
        while last < trials && masses[last - first] > NEGLIGIBLE_MASS {
            masses.push(masses[last - first] * next_over_this(last));
            last += 1;
        }
        let total: f64 = masses.iter().sum();
        masses.iter_mut().for_each(|mass| *mass /= total);
        Self { first, masses }
    }

    fn at_most(&self, count: usize) -> f64 {
        let terms = (count + 1).saturating_sub(self.first);
        self.masses.iter().take(terms).sum()
    }

    fn at_least(&self, count: usize) -> f64 {
        let skipped = count.saturating_sub(self.first);
        self.masses.iter().skip(skipped).sum()
    }
}

/// How many of the first masses sum to no more than `tail`.
fn terms_within<'a>(masses: impl Iterator<Item = &'a f64>, tail: f64) -> usize {
    let mut sum = 0.0;
    let is_within = |mass: &&f64| {
        sum += **mass;
        sum <= tail
    };
    masses.take_while(is_within).count()
}

/// The places, from 0, of the two sorted samples that enclose the quantile at `p`.
///
/// The number of samples below the quantile is binomial, whatever their law.
pub(super) fn places_around_quantile(paths: usize, p: f64, level: f64) -> Result<[usize; 2]> {
    if !(p > 0.0 && p < 1.0) {
        let problem = format!("got {p}; an interval needs one strictly between 0 and 1");
        return Err(Error::parameter("probability of the quantile", problem));
    }
    let tail = (1.0 - require_level(level)?) / 2.0;
    // With fewer, all samples lie on one side of the quantile too often.
    let needed = (tail.ln() / (-p.min(1.0 - p)).ln_1p()).ceil();
    if (paths as f64) < needed {
        let problem = format!(
            "got {paths}; an interval for the {p} quantile at level {level} needs {needed} paths or more"
        );
        return Err(Error::parameter("number of paths", problem));
    }
    let below = Binomial::new(paths, p);
    let last = below.first + below.masses.len() - 1;
    let fewest = below.first + terms_within(below.masses.iter(), tail);
    let most = last - terms_within(below.masses.iter().rev(), tail);
    Ok([fewest.saturating_sub(1), most.min(paths - 1)])
}

/// Clopper and Pearson's interval: every probability under which `events` is in neither tail.
pub(super) fn clopper_pearson(events: usize, paths: usize, level: f64) -> Result<[f64; 2]> {
    let tail = (1.0 - require_level(level)?) / 2.0;
    let mut ends = [0.0, 1.0];
    if events > 0 {
        ends[0] = first_probability(&|p| Binomial::new(paths, p).at_least(events) > tail);
    }
    if events < paths {
        ends[1] = first_probability(&|p| Binomial::new(paths, p).at_most(events) < tail);
    }
    Ok(ends)
}

/// The probability from which on `holds` is true, by bisection to the last bit.
fn first_probability(holds: &dyn Fn(f64) -> bool) -> f64 {
    let mut low = 0.0f64;
    let mut high = 1.0;
    loop {
        let middle = low.midpoint(high);
        if middle == low || middle == high {
            return high;
        }
        if holds(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
}
