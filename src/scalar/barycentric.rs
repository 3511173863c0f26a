//! Barycentric coordinates on the reference cell, which meshes and elements share.

use super::Vector;

/// The weights `λ = (1 - Σ ξᵢ, ξ₀, ξ₁, ξ₂)` of the reference cell's corners; the last is zero in 2D.
#[inline(always)]
pub fn barycentric<const D: usize>(reference: Vector<D>) -> [f64; 4] {
    let mut weights = [1.0, 0.0, 0.0, 0.0];
    for i in 0..D {
        weights[0] -= reference[i];
        weights[i + 1] = reference[i];
    }
    weights
}

/// The gradient in `ξ` of the [`barycentric()`] weight of `corner`.
#[inline(always)]
pub fn barycentric_gradient<const D: usize>(corner: usize) -> Vector<D> {
    if corner == 0 {
        Vector([-1.0; D])
    } else {
        Vector::unit(corner - 1)
    }
}
