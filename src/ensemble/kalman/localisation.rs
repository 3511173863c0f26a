//! The weight that a measurement has at a distance.
//!
//! A small ensemble shows correlations between far places that are chance alone. They are tapered by the
//! function of Gaspari and Cohn (Q. J. R. Meteorol. Soc. 125, 1999, equation 4.10): a correlation that is
//! much like a Gaussian, but ends.

use crate::error::{Error, Result};
use crate::scalar::Vector;

/// A measurement must have this weight at some node: that of half the radius.
const LEAST_WEIGHT: f64 = 0.2;

pub(super) struct Localisation<const D: usize> {
    radius: Option<f64>,
    /// Zero, and the translations to the neighbouring copies of a periodic domain.
    shifts: Vec<Vector<D>>,
}

impl<const D: usize> Localisation<D> {
    pub(super) fn new(radius: Option<f64>, periods: &[Vector<D>]) -> Self {
        let mut shifts = vec![Vector::zero()];
        let mut distinct: Vec<Vector<D>> = Vec::new();
        for &period in periods {
            let is_same = |other: &Vector<D>| {
                (period - *other).norm().min((period + *other).norm()) <= 1e-9 * period.norm()
            };
            if !distinct.iter().any(is_same) {
                distinct.push(period);
                let moved = |&shift: &Vector<D>| [shift, shift + period, shift - period];
                shifts = shifts.iter().flat_map(moved).collect();
            }
        }
        Self { radius, shifts }
    }

    /// Fails if a measurement at this place would hardly move any node.
    pub(super) fn require_reach(
        &self,
        place: Option<Vector<D>>,
        nodes: &[Vector<D>],
    ) -> Result<()> {
        if nodes
            .iter()
            .any(|&x| self.weight(place, Some(x)) >= LEAST_WEIGHT)
        {
            return Ok(());
        }
        let problem = format!(
            "no node is within half of it of the measurement at {:?}; give a radius of several cells",
            place.unwrap_or_default().0
        );
        Err(Error::parameter("radius of localisation", problem))
    }

    /// 1 if there is no radius, or either has no place.
    pub(super) fn weight(&self, first: Option<Vector<D>>, second: Option<Vector<D>>) -> f64 {
        let (Some(radius), Some(first), Some(second)) = (self.radius, first, second) else {
            return 1.0;
        };
        let distances = self
            .shifts
            .iter()
            .map(|&shift| (first - second + shift).norm());
        gaspari_cohn(2.0 * distances.fold(f64::MAX, f64::min) / radius)
    }
}

/// 1 at 0, 5/24 at 1, and 0 from 2 on.
fn gaspari_cohn(r: f64) -> f64 {
    if r < 1.0 {
        1.0 + r * r * (-5.0 / 3.0 + r * (5.0 / 8.0 + r * (0.5 - 0.25 * r)))
    } else if r < 2.0 {
        (2.0 - r).powi(4) * (r * r + 2.0 * r - 0.5) / (12.0 * r)
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_outer_piece_is_the_published_polynomial() {
        for r in [1.0_f64, 1.3, 1.9] {
            let published =
                r.powi(5) / 12.0 - r.powi(4) / 2.0 + 5.0 * r.powi(3) / 8.0 + 5.0 * r * r / 3.0
                    - 5.0 * r
                    + 4.0
                    - 2.0 / (3.0 * r);
            assert!((gaspari_cohn(r) - published).abs() < 1e-14);
        }
        assert!((gaspari_cohn(1.0 - 1e-12) - 5.0 / 24.0).abs() < 1e-11);
    }
}
