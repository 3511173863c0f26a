//! The discrete Fourier transform of a component, one axis after the other.
//!
//! Along a mirrored axis each line is doubled by its image. Half of that transform repeats the other
//! half, and is dropped. So the mirrored box is never stored, and the lattice keeps its size.

use super::lattice::{Axis, Component, Parity};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// For fewer lines than this, waking another thread costs more than it saves.
const LINES_PER_TASK: usize = 256;
/// So many lines are turned at a time, which keeps them in the cache.
const LINES_PER_TILE: usize = 16;

#[derive(Clone)]
pub(super) struct Transform<const D: usize> {
    samples: [usize; D],
    plans: [Arc<dyn Fft<f64>>; D],
}

impl<const D: usize> Transform<D> {
    pub(super) fn new(axes: &[Axis; D]) -> Self {
        let period = |axis: Axis| axis.samples * if axis.is_mirrored { 2 } else { 1 };
        Self {
            samples: axes.map(|axis| axis.samples),
            plans: axes.map(|axis| plan(period(axis))),
        }
    }

    /// The coefficients `û`, in the order of the samples. [`Axis::modes`] says what each stands for.
    pub(super) fn apply(&self, component: &Component<D>) -> Vec<Complex64> {
        let mut values: Vec<_> = component.samples.iter().map(Complex64::from).collect();
        let mut turned = values.clone();
        for axis in 0..D {
            let length = self.samples[axis];
            let parity = component.parities[axis];
            transform_lines(&*self.plans[axis], parity, length, &mut values);
            turn(&values, length, &mut turned);
            std::mem::swap(&mut values, &mut turned);
        }
        values
    }
}

/// It is not generic, so that programs which use the crate do not compile the planner again.
#[inline(never)]
fn plan(length: usize) -> Arc<dyn Fft<f64>> {
    FftPlanner::new().plan_fft_forward(length)
}

/// Replaces each run of `length` values by its coefficients.
fn transform_lines(fft: &dyn Fft<f64>, parity: Parity, length: usize, values: &mut [Complex64]) {
    let scale = 1.0 / fft.len() as f64;
    let image_sign = if parity == Parity::Odd { -1.0 } else { 1.0 };
    let transform_some = |lines: &mut [Complex64]| {
        let mut period = Vec::with_capacity(fft.len());
        let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
        for line in lines.chunks_exact_mut(length) {
            period.clear();
            period.extend_from_slice(line);
            if parity != Parity::Periodic {
                period.extend(line.iter().rev().map(|value| value * image_sign));
            }
            fft.process_with_scratch(&mut period, &mut scratch);
            if parity == Parity::Odd {
                period[0] = period[length];
            }
            for (value, coefficient) in line.iter_mut().zip(&period) {
                *value = coefficient * scale;
            }
        }
    };
    let tasks = values.par_chunks_mut(length * LINES_PER_TASK);
    tasks.for_each(transform_some);
}

/// Makes the fastest axis, which has this length, the slowest.
fn turn(values: &[Complex64], length: usize, turned: &mut [Complex64]) {
    let lines = values.len() / length;
    for first in (0..lines).step_by(LINES_PER_TILE) {
        for slot in 0..length {
            for line in first..lines.min(first + LINES_PER_TILE) {
                turned[slot * lines + line] = values[line * length + slot];
            }
        }
    }
}
