//! The lattice of samples, and the modes that it carries.
//!
//! A sample lies in the middle of each of the equal parts of an axis. None is on a side of the box,
//! so the samples and their mirror images are equally spaced too.

use std::f64::consts::PI;

/// The box and its samples along one axis.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) low: f64,
    pub(super) length: f64,
    pub(super) is_mirrored: bool,
    pub(super) samples: usize,
    /// How many cells a line along it crosses, on average.
    pub(super) cells: usize,
    /// The same for the intervals between nodes.
    pub(super) node_intervals: usize,
}

/// How a component goes on beyond the sides of the box.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parity {
    Periodic,
    Even,
    Odd,
}

/// One component of a field on the lattice.
pub(super) struct Component<const D: usize> {
    /// The first axis runs fastest.
    pub(super) samples: Vec<f64>,
    pub(super) parities: [Parity; D],
}

/// What a coefficient stands for along one axis.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    /// Without its sign.
    pub(super) wave_number: f64,
    /// 2 if it stands for `k` and `-k`, whose coefficients a mirror makes equal in size.
    pub(super) copies: f64,
}

impl Axis {
    pub(super) fn coordinate(&self, sample: usize) -> f64 {
        self.low + self.length * (sample as f64 + 0.5) / self.samples as f64
    }

    pub(super) fn parity(&self, is_normal_component: bool) -> Parity {
        match (self.is_mirrored, is_normal_component) {
            (false, _) => Parity::Periodic,
            (true, false) => Parity::Even,
            (true, true) => Parity::Odd,
        }
    }

    /// `2π` over the period, which a mirror doubles.
    pub(super) fn least_wave_number(&self) -> f64 {
        let period = self.length * if self.is_mirrored { 2.0 } else { 1.0 };
        2.0 * PI / period
    }

    pub(super) fn greatest_wave_number(&self) -> f64 {
        PI * self.samples as f64 / self.length
    }

    pub(super) fn resolved_wave_number(&self) -> f64 {
        PI * self.samples.min(self.node_intervals) as f64 / self.length
    }

    /// The mode of each coefficient of a transformed line.
    pub(super) fn modes(&self, parity: Parity) -> Vec<Mode> {
        let mode = |slot: usize| {
            let (harmonic, copies) = match (parity, slot) {
                (Parity::Periodic, _) => (slot.min(self.samples - slot), 1.0),
                (Parity::Even, 0) => (0, 1.0),
                // An odd line has no mean, so its highest harmonic takes that slot.
                (Parity::Odd, 0) => (self.samples, 1.0),
                (Parity::Even | Parity::Odd, _) => (slot, 2.0),
            };
            Mode {
                wave_number: harmonic as f64 * self.least_wave_number(),
                copies,
            }
        };
        (0..self.samples).map(mode).collect()
    }
}

/// The index of each sample along each axis. The first axis runs fastest.
pub(super) fn indices<const D: usize>(axes: &[Axis; D]) -> impl Iterator<Item = [usize; D]> {
    std::iter::successors(Some([0; D]), |&(mut index)| {
        let axis = (0..D).find(|&axis| index[axis] + 1 < axes[axis].samples)?;
        index[..axis].fill(0);
        index[axis] += 1;
        Some(index)
    })
}
