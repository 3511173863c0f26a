//! Fixed stand-ins for random numbers, so that every solver is a pure function of its input.

/// Mixes the bits of `seed`, as the SplitMix64 generator does.
pub(super) fn scramble(seed: u64) -> u64 {
    let bits = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// Entry `i` of a vector that is uniform on `[-1, 1)`.
pub(crate) fn noise(i: usize) -> f64 {
    scramble(i as u64) as i64 as f64 / -(i64::MIN as f64)
}
