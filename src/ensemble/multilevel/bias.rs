//! The bias of the finest level, from the last corrections.
//!
//! If corrections fall by a ratio `r` from level to level, those beyond the finest sum to
//! `|Y_L| / (r - 1)` (Giles, Multilevel Monte Carlo methods, Acta Numerica 24, 2015). Taken as it
//! stands, that stops too soon in five ways, and each has its guard:
//!
//! - `Y_L` is small by chance. The size of a correction includes its standard error.
//! - `Y_L` is small because the corrections change sign. The two before it are carried forward too,
//!   and a change of sign that shows is given the slowest decay.
//! - `r` is large by chance, which hides a slow decay. It is no more than the ratio over all three
//!   corrections, with each end moved by its standard error.
//! - `r` is large because level 0 is very coarse. The lesser of the last two ratios counts, and the
//!   levels to come are granted no more than first order.
//! - The corrections do not fall yet. Where noise hides their ratio, it is taken to be that of order ¼.
//!   Where they surely fall more slowly still, or grow, that counts.

use super::level::Level;
use super::scatter::Scatter;

/// Earlier corrections than so many say little of those to come.
const CORRECTIONS_USED: usize = 3;
/// The refinement from level to level is that of the step, up to this.
const MOST_REFINEMENT: f64 = 4.0;
/// It is taken to be this if only the mesh is refined.
const MESH_REFINEMENT: f64 = 2.0;
/// The order that is granted without evidence. Passage times approach their order ½ from below.
const SLOWEST_ORDER: f64 = 0.25;
/// Keeps `r - 1` from zero, for levels that hardly differ, and for corrections that grow.
const LEAST_GROWTH: f64 = 1.01;
/// A mean within so many standard errors of zero may be sampling noise.
const SIGNIFICANCE: f64 = 2.0;
/// It takes so many more for two corrections to show their ratio.
const RATIO_MARGIN: f64 = 2.0;

/// The mean correction of one entry on one level.
#[derive(Clone, Copy)]
struct Correction {
    mean: f64,
    error: f64,
}

impl Correction {
    fn size(self) -> f64 {
        self.mean.hypot(self.error)
    }

    fn is_resolved(self, significance: f64) -> bool {
        self.mean.abs() > significance * self.error
    }
}

pub(super) struct Bias<'a> {
    /// The levels whose corrections are used, coarsest first.
    levels: &'a [Level],
    scatter: &'a Scatter,
    /// The ratios at which the corrections of a first-order scheme fall, and of one of the slowest order.
    first_order: f64,
    slowest: f64,
}

impl<'a> Bias<'a> {
    /// `None` for a single level, which has no correction.
    pub(super) fn new(levels: &'a [Level], scatter: &'a Scatter) -> Option<Self> {
        let [coarse, fine] = levels
            .last_chunk()?
            .each_ref()
            .map(|level| level.resolution);
        let first_order = match coarse.step / fine.step {
            ratio @ LEAST_GROWTH.. => ratio.min(MOST_REFINEMENT),
            _ => MESH_REFINEMENT,
        };
        // A level that costs little more cannot be much finer. Equal costs were never declared.
        let growth = fine.work / coarse.work;
        let refinement = if growth > 1.0 {
            growth.clamp(LEAST_GROWTH, first_order)
        } else {
            first_order
        };
        let first = levels.len().saturating_sub(CORRECTIONS_USED).max(1);
        Some(Self {
            levels: &levels[first..],
            scatter,
            first_order,
            slowest: refinement.powf(SLOWEST_ORDER),
        })
    }

    /// The size of each entry's bias.
    pub(super) fn entries(&self) -> Vec<f64> {
        (0..self.scatter.size()).map(|i| self.of_entry(i)).collect()
    }

    fn correction(&self, level: &Level, i: usize) -> Correction {
        let moments = &level.tally.entries[i];
        Correction {
            mean: moments.mean,
            error: (self.scatter.variance(&level.tally, i) / moments.count).sqrt(),
        }
    }

    fn of_entry(&self, i: usize) -> f64 {
        let correction = |level| self.correction(level, i);
        let corrections: Vec<_> = self.levels.iter().map(correction).collect();
        let ratio = self.decay_ratio(&corrections);
        let sizes = corrections.iter().map(|correction| correction.size());
        let last = sizes.fold(0.0, |carried: f64, size| size.max(carried / ratio));
        last / (ratio.min(self.first_order) - 1.0)
    }

    fn decay_ratio(&self, corrections: &[Correction]) -> f64 {
        let Some(&[before, last]) = corrections.last_chunk() else {
            return self.slowest;
        };
        let slowest = self
            .slowest
            .min(greatest_fall(corrections).max(LEAST_GROWTH));
        let are_resolved = before.is_resolved(SIGNIFICANCE) && last.is_resolved(SIGNIFICANCE);
        if are_resolved && (before.mean < 0.0) != (last.mean < 0.0) {
            return slowest;
        }
        // One ratio may owe its size to level 0. It takes two to show second order.
        let ratios = corrections.len() as i32 - 1;
        let fastest = self.first_order.powi(ratios);
        let ratio = |pair: &[Correction]| pair[0].size() / pair[1].size();
        // `min` passes over the NaN of two corrections that vanish.
        let least = corrections.windows(2).map(ratio).fold(fastest, f64::min);
        let first = corrections[0];
        let sure_fall = (first.mean.abs() - first.error).max(0.0) / (last.mean.abs() + last.error);
        let sure_ratio = sure_fall.powf(1.0 / f64::from(ratios));
        if sure_ratio <= 1.0 {
            return slowest;
        }
        // Once they surely fall, their overall ratio is believed up to that of order ½.
        let overall = (first.size() / last.size()).powf(1.0 / f64::from(ratios));
        let believed = overall
            .min(self.slowest * self.slowest)
            .min(greatest_fall(&[before, last]));
        least.min(sure_ratio).max(believed).max(slowest)
    }

    /// The levels whose sampling noise may be why a bias is above `tolerance`.
    pub(super) fn noisy_levels(&self, tolerance: f64) -> Vec<usize> {
        let biases = self.entries();
        let too_large: Vec<_> = (0..biases.len())
            .filter(|&i| biases[i] > tolerance)
            .collect();
        // The largest of `n` entries of pure noise is about `√(2 ln n)` standard errors.
        let significance = SIGNIFICANCE.hypot((2.0 * (biases.len() as f64).ln()).sqrt());
        let is_surely_too_large = |&i: &usize| {
            let mut finest = self
                .levels
                .iter()
                .rev()
                .map(|level| self.correction(level, i));
            finest.next().is_some_and(|last| {
                last.mean.abs() - significance * last.error > tolerance * (self.first_order - 1.0)
            })
        };
        if too_large.iter().any(is_surely_too_large) {
            return Vec::new();
        }
        let significance = significance + RATIO_MARGIN;
        // A smaller error cannot carry an unresolved correction past the tolerance, so sampling ends.
        let harmless = tolerance * (self.slowest - 1.0) / significance.hypot(1.0);
        let is_noisy = |level: &&Level| {
            let mut corrections = too_large.iter().map(|&i| self.correction(level, i));
            corrections.any(|each| !each.is_resolved(significance) && each.error > harmless)
        };
        let noisy = self.levels.iter().filter(is_noisy);
        noisy.map(|level| level.number).collect()
    }
}

/// The fastest ratio at which the corrections may have fallen to the last, from any of those before it.
fn greatest_fall(corrections: &[Correction]) -> f64 {
    let Some((last, earlier)) = corrections.split_last() else {
        return f64::INFINITY;
    };
    if !last.is_resolved(SIGNIFICANCE) {
        return f64::INFINITY;
    }
    let least = last.mean.abs() - SIGNIFICANCE * last.error;
    let mut greatest = 0.0_f64;
    for (levels, correction) in (1..).zip(earlier.iter().rev()) {
        let most = correction.mean.abs() + SIGNIFICANCE * correction.error;
        greatest = greatest.max((most / least).powf(1.0 / f64::from(levels)));
    }
    greatest
}
