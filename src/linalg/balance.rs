//! Other measures of a residual, for systems whose rows differ widely in size.
//!
//! Equilibration weighs row `i` by about `1 / √aᵢᵢ`. That is right if rows and unknowns were scaled
//! alike, as by a change of units. But a row with a penalty of 10³⁰ still weighs 10¹⁵, and a residual
//! that is small beside it says nothing of the other rows. A matrix does not tell how it was scaled,
//! so a solution must also pass as if only the rows had been, and as if only the unknowns had.

use super::Block;
use super::scaling::ScaledSystem;

/// Weights whose ratios to those of equilibration vary by less than this add little, and are not kept.
pub(super) const UNEVEN: f64 = 10.0;
/// A residual may be this much larger in the other measures before it is corrected.
pub(super) const SLACK: f64 = 3.0;
/// The rounding error of a row's residual, as a share of the magnitudes of its terms.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The weights of the rows in each of the other measures. A well-scaled system has none.
pub(super) fn other_weights(system: &ScaledSystem, symmetric: bool) -> Vec<Vec<f64>> {
    let scales = &system.scaling.scales;
    let mut candidates = vec![inverse_lengths(system)];
    if !symmetric {
        candidates.push(as_given(system));
    }
    candidates.retain(|weights| {
        let ratios = || {
            weights
                .iter()
                .zip(scales)
                .map(|(weight, scale)| weight / scale)
        };
        let least = ratios().fold(f64::INFINITY, f64::min);
        weights.iter().all(|weight| weight.is_normal())
            && ratios().any(|ratio| ratio > UNEVEN * least)
    });
    candidates
}

/// Puts each residual in the units of the unknowns. Multipliers have other units, and do not count.
fn inverse_lengths(system: &ScaledSystem) -> Vec<f64> {
    let size = system.matrix.rows();
    let primals = size - system.multipliers;
    let inverse_length = |i: usize| {
        let (columns, values) = system.matrix.row_slices(i);
        let values = &values[..columns.partition_point(|&j| (j as usize) < primals)];
        let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
        let inverse = largest.recip();
        let squares: f64 = values.iter().map(|value| (value * inverse).powi(2)).sum();
        inverse / squares.sqrt()
    };
    (0..size).map(inverse_length).collect()
}

/// Weighs the rows alike, at their typical scale. Those of the multipliers keep their own.
fn as_given(system: &ScaledSystem) -> Vec<f64> {
    let mut weights = system.scaling.scales.clone();
    let primals = weights.len() - system.multipliers;
    let logarithms: f64 = weights[..primals].iter().map(|scale| scale.ln()).sum();
    weights[..primals].fill((logarithms / primals as f64).exp());
    weights
}

/// The norms that the residuals of one block may have in the other measures.
pub(super) struct Allowance<'a> {
    weights: &'a [Vec<f64>],
    /// For each measure and column. It is infinite for a column that is not to be judged.
    norms: Vec<Vec<f64>>,
}

impl<'a> Allowance<'a> {
    /// Allows each column of `rhs` its relative tolerance, if it has one.
    pub(super) fn new(weights: &'a [Vec<f64>], rhs: &Block, tolerances: &[Option<f64>]) -> Self {
        let allowed = |(size, tolerance): (f64, &Option<f64>)| {
            let norm = tolerance.map(|tolerance| tolerance * size);
            norm.filter(|norm| norm.is_normal())
                .unwrap_or(f64::INFINITY)
        };
        let norms = |weights: &Vec<f64>| {
            let sizes = rhs.weighted_norms(weights);
            sizes.into_iter().zip(tolerances).map(allowed).collect()
        };
        Self {
            weights,
            norms: weights.iter().map(norms).collect(),
        }
    }

    /// The largest ratio of a residual's norm to what is allowed.
    pub(super) fn excess(&self, residual: &Block) -> f64 {
        let mut excess = 0.0;
        for (weights, allowed) in self.weights.iter().zip(&self.norms) {
            for (norm, allowed) in residual.weighted_norms(weights).iter().zip(allowed) {
                excess = f64::max(excess, norm / allowed);
            }
        }
        excess
    }

    /// Clears the entries that are rounding error beside the `magnitudes` `|A| |x| + |b|`, or small in
    /// every measure. They would hide the others from the next solve.
    pub(super) fn clear_harmless(&self, residual: &mut Block, magnitudes: &Block) {
        let width = residual.width();
        let share = 0.5 / (residual.total_rows() as f64).sqrt();
        for (k, entry) in residual.iter_mut().enumerate() {
            let (i, j) = (k / width, k % width);
            let mut measures = self.weights.iter().zip(&self.norms);
            let matters =
                measures.any(|(weights, norms)| entry.abs() * weights[i] > share * norms[j]);
            if !matters || entry.abs() <= ROUNDING * magnitudes[k] {
                *entry = 0.0;
            }
        }
    }
}
