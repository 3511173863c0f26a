//! Vectors and tensors of dual numbers.
//!
//! They are types of their own, so that they can mix with plain numbers without leaving the type of a
//! product such as `Vector::unit(0) * 2.0` in doubt.

use super::Dual;
use crate::scalar::{Tensor, Vector};
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub, SubAssign};

/// A [`Vector`] of [`Dual`] numbers. A plain vector or an array can stand for one as the second operand.
#[derive(Clone, Copy, Debug)]
pub struct DualVector<const D: usize>(pub [Dual; D]);

/// A [`Tensor`] of [`Dual`] numbers, by rows.
#[derive(Clone, Copy, Debug)]
pub struct DualTensor<const D: usize>(pub [DualVector<D>; D]);

impl<const D: usize> DualVector<D> {
    /// The vector whose component `i` is `component(i)`.
    #[inline(always)]
    pub fn from_fn(mut component: impl FnMut(usize) -> Dual) -> Self {
        let mut vector = Self::default();
        for i in 0..D {
            vector[i] = component(i);
        }
        vector
    }

    /// The plain vector, without derivatives.
    #[inline(always)]
    pub fn value(self) -> Vector<D> {
        Vector::from_fn(|i| self[i].value())
    }

    /// `Σ aᵢ bᵢ`.
    #[inline(always)]
    pub fn dot(self, other: impl Into<Self>) -> Dual {
        let other = other.into();
        let mut sum = self[0] * other[0];
        for i in 1..D {
            sum += self[i] * other[i];
        }
        sum
    }

    /// The Euclidean length, with no slope at zero.
    #[inline(always)]
    pub fn norm(self) -> Dual {
        self.dot(self).sqrt()
    }
}

impl<const D: usize> DualTensor<D> {
    /// The matrix with `entry(i, j)` in row `i` and column `j`.
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize, usize) -> Dual) -> Self {
        let mut tensor = Self::default();
        for i in 0..D {
            for j in 0..D {
                tensor[i][j] = entry(i, j);
            }
        }
        tensor
    }

    /// The outer product `a bᵀ`.
    #[inline(always)]
    pub fn outer(a: impl Into<DualVector<D>>, b: impl Into<DualVector<D>>) -> Self {
        let (a, b) = (a.into(), b.into());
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
        (self + self.transpose()) * 0.5
    }

    /// `Σ Aᵢᵢ`.
    #[inline(always)]
    pub fn trace(self) -> Dual {
        let mut sum = self[0][0];
        for i in 1..D {
            sum += self[i][i];
        }
        sum
    }

    /// `A : B = Σ Aᵢⱼ Bᵢⱼ`.
    #[inline(always)]
    pub fn dot(self, other: impl Into<Self>) -> Dual {
        let other = other.into();
        let mut sum = self[0].dot(other[0]);
        for i in 1..D {
            sum += self[i].dot(other[i]);
        }
        sum
    }
}

/// Indexing and the vector-space operators of a newtype over `[$entry; D]`, whose plain twin is `$plain`.
macro_rules! linear_operators {
    ($name:ident, $entry:ty, $plain:ident) => {
        impl<const D: usize> Default for $name<D> {
            #[inline(always)]
            fn default() -> Self {
                Self([Default::default(); D])
            }
        }
        impl<const D: usize> From<$plain<D>> for $name<D> {
            #[inline(always)]
            fn from(plain: $plain<D>) -> Self {
                let mut dual = Self::default();
                for i in 0..D {
                    dual[i] = plain[i].into();
                }
                dual
            }
        }
        impl<const D: usize, E: Into<$entry> + Copy> From<[E; D]> for $name<D> {
            #[inline(always)]
            fn from(entries: [E; D]) -> Self {
                let mut dual = Self::default();
                for i in 0..D {
                    dual[i] = entries[i].into();
                }
                dual
            }
        }
        impl<const D: usize> Index<usize> for $name<D> {
            type Output = $entry;
            #[inline(always)]
            fn index(&self, i: usize) -> &$entry {
                &self.0[i]
            }
        }
        impl<const D: usize> IndexMut<usize> for $name<D> {
            #[inline(always)]
            fn index_mut(&mut self, i: usize) -> &mut $entry {
                &mut self.0[i]
            }
        }
        impl<const D: usize> Neg for $name<D> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self * -1.0
            }
        }
        impl<const D: usize> Mul<$plain<D>> for Dual {
            type Output = $name<D>;
            #[inline(always)]
            fn mul(self, plain: $plain<D>) -> $name<D> {
                let mut product = $name::default();
                for i in 0..D {
                    product[i] = self * plain[i];
                }
                product
            }
        }
        linear_operators!(@sum $name, Add, add, AddAssign, add_assign);
        linear_operators!(@sum $name, Sub, sub, SubAssign, sub_assign);
        linear_operators!(@factor $name, f64);
        linear_operators!(@factor $name, Dual);
    };
    (@sum $name:ident, $trait:ident, $method:ident, $assign:ident, $assign_method:ident) => {
        impl<const D: usize, R: Into<Self>> $assign<R> for $name<D> {
            #[inline(always)]
            fn $assign_method(&mut self, other: R) {
                let other: Self = other.into();
                for i in 0..D {
                    self[i].$assign_method(other[i]);
                }
            }
        }
        impl<const D: usize, R: Into<Self>> $trait<R> for $name<D> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: R) -> Self {
                self.$assign_method(other);
                self
            }
        }
    };
    (@factor $name:ident, $factor:ty) => {
        linear_operators!(@scale $name, $factor, Mul, mul);
        linear_operators!(@scale $name, $factor, Div, div);
        impl<const D: usize> Mul<$name<D>> for $factor {
            type Output = $name<D>;
            #[inline(always)]
            fn mul(self, other: $name<D>) -> $name<D> {
                other * self
            }
        }
    };
    (@scale $name:ident, $factor:ty, $trait:ident, $method:ident) => {
        impl<const D: usize> $trait<$factor> for $name<D> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, factor: $factor) -> Self {
                for i in 0..D {
                    self[i] = self[i].$method(factor);
                }
                self
            }
        }
    };
}

linear_operators!(DualVector, Dual, Vector);
linear_operators!(DualTensor, DualVector<D>, Tensor);

impl<const D: usize> Mul<DualVector<D>> for DualTensor<D> {
    type Output = DualVector<D>;
    #[inline(always)]
    fn mul(self, vector: DualVector<D>) -> DualVector<D> {
        DualVector::from_fn(|i| self[i].dot(vector))
    }
}

impl<const D: usize> Mul<Vector<D>> for DualTensor<D> {
    type Output = DualVector<D>;
    #[inline(always)]
    fn mul(self, vector: Vector<D>) -> DualVector<D> {
        self * DualVector::from(vector)
    }
}

impl<const D: usize> Mul for DualTensor<D> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let columns = other.transpose();
        Self::from_fn(|i, j| self[i].dot(columns[j]))
    }
}
