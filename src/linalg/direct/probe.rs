//! Judges a factor by trial solves.

use crate::error::Result;
use crate::linalg::balance::other_weights;
use crate::linalg::scaling::ScaledSystem;
use crate::linalg::{Block, noise};

/// In a system with fewer rows, rounding errors are too few to be sure to show in one trial.
const SMALL_SYSTEM: usize = 2000;
const TRIALS_IF_SMALL: usize = 8;

/// What the trial showed, in the equilibrated unknowns.
pub(super) struct Probe {
    /// `‖b - A x‖ / (‖x‖ + ‖b‖)`: near the rounding unit if the elimination was stable.
    pub(super) backward_error: f64,
    /// The relative size of the first correction to `x`.
    pub(super) error: f64,
    /// `‖x‖ / ‖b‖`, a lower bound of the condition number.
    amplification: f64,
}

impl Probe {
    pub(super) fn new(system: &ScaledSystem, solve: &dyn Fn(&Block, &mut Block)) -> Result<Self> {
        let (size, scales) = (system.matrix.rows(), &system.scaling.scales);
        // The mean stirs the smooth modes, which are the nearest to singular.
        let rhs = Block::from_fn(size, 1, |i, _| (0.5 + noise(i)) / scales[i]);
        let (mut x, mut correction, mut residual) =
            (Block::zeros(size, 1), Block::zeros(size, 1), rhs.clone());
        solve(&rhs, &mut x);
        system.matrix.apply_add(-1.0, &x, &mut residual)?;
        solve(&residual, &mut correction);
        let inverses: Vec<_> = scales.iter().map(|scale| scale.recip()).collect();
        let [rhs, residual] = [rhs, residual].map(|load| load.weighted_norms(scales)[0]);
        let [x, correction] =
            [x, correction].map(|x| x.weighted_norms(&inverses)[0].max(f64::MIN_POSITIVE));
        if size == 0 {
            return Ok(Self {
                backward_error: 0.0,
                error: 0.0,
                amplification: 1.0,
            });
        }
        Ok(Self {
            backward_error: residual / (x + rhs),
            error: correction / x,
            amplification: x / rhs,
        })
    }

    pub(super) fn is_stable(&self) -> bool {
        self.backward_error < 1e-13
    }

    /// Whether refinement converges, for a matrix whose entries were rounded to `epsilon`.
    pub(super) fn is_usable(&self, epsilon: f64) -> bool {
        self.error < 1e-3 && self.backward_error < 1e-6 && self.amplification * epsilon < 0.5
    }
}

/// The relative error of a trial whose solution is known, in the equilibrated unknowns but the multipliers.
///
/// Where a stiff part floats in a soft one, the large entries of `A x` nearly cancel, and rounding
/// them moves the whole part. No residual shows that, and nor does a load of entries of one size.
pub(super) fn forward_error(
    system: &ScaledSystem,
    solve: &dyn Fn(&Block, &mut Block),
) -> Result<f64> {
    let (size, scales) = (system.matrix.rows(), &system.scaling.scales);
    let width = if size < SMALL_SYSTEM {
        TRIALS_IF_SMALL
    } else {
        1
    };
    let exact = Block::from_fn(size, width, |i, j| noise(i * width + j) * scales[i]);
    let mut error = Block::zeros(size, width);
    solve(&system.matrix.apply(&exact)?, &mut error);
    error.add_scaled(-1.0, &exact)?;
    if !error.is_finite() {
        return Ok(f64::INFINITY);
    }
    let weight = |i: usize| {
        if system.scaling.is_multiplier[i] {
            0.0
        } else {
            scales[i].recip()
        }
    };
    let inverses: Vec<_> = (0..size).map(weight).collect();
    let [errors, sizes] = [error, exact].map(|x| x.weighted_norms(&inverses));
    Ok(errors
        .iter()
        .zip(sizes)
        .map(|(error, size)| error / size)
        .fold(0.0, f64::max))
}

/// The largest `‖b - A x‖∞ / ‖ |A| |x| + |b| ‖∞` of trials in each measure of a residual.
///
/// It shows what a [`Probe`] averages away: one small pivot, or rows that large ones hide.
pub(super) fn worst_row_error(
    system: &ScaledSystem,
    solve: &dyn Fn(&Block, &mut Block),
) -> Result<f64> {
    let size = system.matrix.rows();
    let width = if size < SMALL_SYSTEM {
        TRIALS_IF_SMALL
    } else {
        1
    };
    let mut worst = 0.0f64;
    for weights in other_weights(system, false)
        .iter()
        .chain([&system.scaling.scales])
    {
        let rhs = Block::from_fn(size, width, |i, j| noise(i * width + j) / weights[i]);
        let mut x = Block::zeros(size, width);
        solve(&rhs, &mut x);
        if !x.is_finite() {
            return Ok(f64::INFINITY);
        }
        let mut residual = rhs.clone();
        system.matrix.apply_add(-1.0, &x, &mut residual)?;
        let mut magnitudes = Block::from_fn(size, width, |i, j| rhs[i * width + j].abs());
        system.matrix.add_magnitudes(width, &x, &mut magnitudes);
        for j in 0..width {
            let largest = |block: &Block| {
                let weighted = (0..size).map(|i| block[i * width + j].abs() * weights[i]);
                weighted.fold(0.0, f64::max)
            };
            worst = worst.max(largest(&residual) / largest(&magnitudes));
        }
    }
    Ok(worst)
}
