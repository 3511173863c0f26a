//! Standard normals from a key, the same to the bit on every platform and with every dependency.
//!
//! ChaCha20 is a fixed standard, and the rest uses only operations that IEEE 754 rounds exactly.

use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::f64::consts::{LN_2, SQRT_2};

/// The random numbers of a key.
#[derive(Clone)]
pub(super) struct Stream(ChaCha20Rng);

impl Stream {
    pub(super) fn new(key: [u64; 4]) -> Self {
        let seed = std::array::from_fn(|i| key[i / 8].to_le_bytes()[i % 8]);
        Self(ChaCha20Rng::from_seed(seed))
    }

    /// An odd multiple of 2⁻⁵² in (-1, 1): symmetric, and never zero.
    pub(super) fn symmetric_uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) | 1) as f64 * f64::EPSILON - 1.0
    }

    /// Two independent normals, by Marsaglia's polar method.
    pub(super) fn normal_pair(&mut self) -> [f64; 2] {
        loop {
            let u = self.symmetric_uniform();
            let v = self.symmetric_uniform();
            let square = u * u + v * v;
            if square < 1.0 {
                let scale = (-2.0 * ln(square) / square).sqrt();
                return [u * scale, v * scale];
            }
        }
    }
}

/// The endless normals of a key.
pub(super) fn normals(key: [u64; 4]) -> impl Iterator<Item = f64> {
    let mut stream = Stream::new(key);
    std::iter::repeat_with(move || stream.normal_pair()).flatten()
}

/// The logarithm of a positive normal number; the last bit of `f64::ln` varies between systems.
fn ln(x: f64) -> f64 {
    let mut exponent = (x.to_bits() >> 52) as f64 - 1023.0;
    let mut mantissa = f64::from_bits(x.to_bits() & (u64::MAX >> 12) | 1f64.to_bits());
    if mantissa > SQRT_2 {
        (exponent, mantissa) = (exponent + 1.0, mantissa / 2.0);
    }
    // ln m = 2 artanh z, with |z| < 0.172.
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let series = (0..11)
        .rev()
        .fold(0.0, |sum, n| sum * (z * z) + 1.0 / f64::from(2 * n + 1));
    exponent * LN_2 + 2.0 * z * series
}
