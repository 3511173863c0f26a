//! Trigonometric modes on a box. Each component of each is a product of one wave along every axis.

use crate::error::{Error, Result, require_memory, require_non_negative};
use crate::scalar::Vector;
use std::f64::consts::{PI, SQRT_2, TAU};

/// The most modes of a family.
const MAX_MODES: usize = 1 << 26;
/// What a mode takes in its table, and in a step of one path.
const BYTES_PER_MODE: f64 = 64.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Waves<const D: usize> {
    /// The highest wave number along an axis.
    pub(super) highest: usize,
    pub(super) components: usize,
    pub(super) periodic: bool,
    pub(super) divergence_free: bool,
    pub(super) decay: f64,
    pub(super) corners: [[f64; D]; 2],
}

impl<const D: usize> Waves<D> {
    pub(super) fn check(&self) -> Result<()> {
        require_non_negative("decay", self.decay)?;
        if !(0..D).all(|axis| self.side(axis).is_normal() && self.side(axis) > 0.0) {
            let problem = format!(
                "got {:?}; give finite corners, the second above the first",
                self.corners
            );
            return Err(Error::parameter("box of the noise", problem));
        }
        if !(1..=MAX_MODES).contains(&self.mode_count()) {
            let problem = format!(
                "got {} along an axis; give at least 1, and at most 2^26 in all",
                self.highest
            );
            return Err(Error::parameter("number of modes", problem));
        }
        let what = || format!("a noise of {} modes", self.mode_count());
        require_memory(
            self.mode_count() as f64 * BYTES_PER_MODE,
            &what,
            "take fewer",
        )
    }

    /// The waves along one axis: `sin πs, sin 2πs, ..`, or `1, cos 2πs, sin 2πs, cos 4πs, ..`.
    pub(super) fn per_axis(&self) -> usize {
        if self.periodic {
            self.highest.saturating_mul(2).saturating_add(1)
        } else {
            self.highest
        }
    }

    pub(super) fn mode_count(&self) -> usize {
        self.products()
            .saturating_mul(self.components - usize::from(self.divergence_free))
    }

    /// The products of waves in use: all but the constant.
    fn products(&self) -> usize {
        self.per_axis().saturating_pow(D as u32) - usize::from(self.periodic)
    }

    /// Mode `j`: the number of its product of waves (last axis fastest), and each component's amplitude.
    pub(super) fn term(&self, j: usize) -> (usize, Vector<D>) {
        let (direction, product) = (
            j / self.products(),
            j % self.products() + usize::from(self.periodic),
        );
        let numbers = Vector(self.indices(product).map(|i| self.wave_number(i)));
        let direction = if self.divergence_free {
            perpendicular(
                Vector::from_fn(|axis| numbers[axis] * (self.side(0) / self.side(axis))),
                direction,
            )
        } else {
            Vector::from_fn(|c| f64::from(c == direction))
        };
        (product, direction * numbers.norm().powf(-self.decay))
    }

    pub(super) fn indices(&self, product: usize) -> [usize; D] {
        let count = self.per_axis();
        std::array::from_fn(|axis| product / count.saturating_pow((D - 1 - axis) as u32) % count)
    }

    /// Whether a component takes the waves' antiderivatives along an axis. The divergence is then
    /// one product of waves, times the dot product of amplitude and wave vector.
    pub(super) fn is_shifted(&self, component: usize, axis: usize) -> bool {
        self.divergence_free && component == axis
    }

    /// Wave `i` along an axis, with unit norm over the side of the box.
    pub(super) fn wave(&self, axis: usize, shifted: bool, i: usize, x: f64) -> f64 {
        let phase = self.wave_number(i) * (x - self.corners[0][axis]) / self.side(axis);
        let value = match (self.periodic, shifted) {
            (false, false) if self.divergence_free => (PI * phase).cos(),
            (false, _) => (PI * phase).sin(),
            (true, _) if i == 0 => 1.0 / SQRT_2,
            (true, false) if i % 2 == 1 => (TAU * phase).cos(),
            (true, true) if i.is_multiple_of(2) => -(TAU * phase).cos(),
            (true, _) => (TAU * phase).sin(),
        };
        value * (2.0 / self.side(axis)).sqrt()
    }

    fn wave_number(&self, i: usize) -> f64 {
        (if self.periodic { i.div_ceil(2) } else { i + 1 }) as f64
    }

    fn side(&self, axis: usize) -> f64 {
        self.corners[1][axis] - self.corners[0][axis]
    }
}

/// Number `which` of `D - 1` orthonormal vectors perpendicular to `k`: the later columns of the
/// reflection that takes the first axis to `-k / |k|`. No component of `k` is negative.
fn perpendicular<const D: usize>(k: Vector<D>, which: usize) -> Vector<D> {
    let normal = k * (1.0 / k.norm()) + Vector::unit(0);
    let axis = Vector::from_fn(|c| f64::from(c == which + 1));
    axis - normal * (2.0 * normal.dot(axis) / normal.dot(normal))
}
