use super::vector::linear_operators;
use super::{Real, Vector};
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub, SubAssign};

/// A `D × D` matrix, stored by rows. The gradient of a vector `u` has `grad[i][j] = ∂uᵢ/∂xⱼ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tensor<const D: usize, T = f64>(pub [Vector<D, T>; D]);

impl<const D: usize, T: Real> Tensor<D, T> {
    /// The zero matrix.
    #[inline(always)]
    pub fn zero() -> Self {
        Self([Vector::zero(); D])
    }

    /// The identity matrix.
    #[inline(always)]
    pub fn identity() -> Self {
        Self::from_fn(|i, j| if i == j { T::one() } else { T::zero() })
    }

    /// The matrix with `entry(i, j)` in row `i` and column `j`.
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut tensor = Self::zero();
        for i in 0..D {
            for j in 0..D {
                tensor[i][j] = entry(i, j);
            }
        }
        tensor
    }

    /// The outer product `a bᵀ`.
    #[inline(always)]
    pub fn outer(a: Vector<D, T>, b: Vector<D, T>) -> Self {
        Self::from_fn(|i, j| a[i] * b[j])
    }

    /// `Aᵀ`.
    #[inline(always)]
    pub fn transpose(self) -> Self {
        Self::from_fn(|i, j| self[j][i])
    }

    /// `(A + Aᵀ) / 2`.
    #[inline(always)]
    pub fn symmetric(self) -> Self {
        (self + self.transpose()) * T::of(0.5)
    }

    /// `Σ Aᵢᵢ`: of a gradient, the divergence.
    #[inline(always)]
    pub fn trace(self) -> T {
        let mut sum = self[0][0];
        for i in 1..D {
            sum += self[i][i];
        }
        sum
    }

    /// `A : B = Σ Aᵢⱼ Bᵢⱼ`.
    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        let mut sum = self[0].dot(other[0]);
        for i in 1..D {
            sum += self[i].dot(other[i]);
        }
        sum
    }

    /// `det A`, for `D` up to 3.
    pub fn determinant(self) -> T {
        (0..D).map(|j| self[0][j] * self.cofactor(0, j)).sum()
    }

    /// `A⁻¹`, for `D` up to 3; `None` if `A` is singular.
    pub fn inverse(self) -> Option<Self> {
        let scale = self.determinant().recip();
        scale
            .is_finite()
            .then(|| Self::from_fn(|i, j| self.cofactor(j, i) * scale))
    }

    fn cofactor(&self, i: usize, j: usize) -> T {
        const {
            assert!(
                D >= 1 && D <= 3,
                "determinants need a dimension of 1, 2 or 3"
            )
        };
        let next = |di: usize, dj: usize| self[(i + di) % D][(j + dj) % D];
        match D {
            1 => T::one(),
            2 if i == j => next(1, 1),
            2 => -next(1, 1),
            _ => next(1, 1) * next(2, 2) - next(1, 2) * next(2, 1),
        }
    }
}

impl<const D: usize, T: Real> Default for Tensor<D, T> {
    fn default() -> Self {
        Self::zero()
    }
}

impl<const D: usize, T> From<[[T; D]; D]> for Tensor<D, T> {
    fn from(rows: [[T; D]; D]) -> Self {
        Self(rows.map(Vector))
    }
}

impl<const D: usize, T: Real> Mul<Vector<D, T>> for Tensor<D, T> {
    type Output = Vector<D, T>;
    #[inline(always)]
    fn mul(self, vector: Vector<D, T>) -> Vector<D, T> {
        Vector::from_fn(|i| self[i].dot(vector))
    }
}

linear_operators!(Tensor, Vector<D, T>);
