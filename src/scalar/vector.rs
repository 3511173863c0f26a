use super::Real;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub, SubAssign};

/// A point or vector with `D` components.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vector<const D: usize, T = f64>(pub [T; D]);

impl<const D: usize, T: Real> Vector<D, T> {
    /// The zero vector.
    #[inline(always)]
    pub fn zero() -> Self {
        Self([T::zero(); D])
    }

    /// The vector whose component `i` is `component(i)`.
    #[inline(always)]
    pub fn from_fn(mut component: impl FnMut(usize) -> T) -> Self {
        // `array::from_fn` is not always inlined, which would keep callers from vectorising.
        let mut vector = Self::zero();
        for i in 0..D {
            vector.0[i] = component(i);
        }
        vector
    }

    /// The unit vector along `axis`; zero if there is no such axis.
    #[inline(always)]
    pub fn unit(axis: usize) -> Self {
        Self::from_fn(|i| if i == axis { T::one() } else { T::zero() })
    }

    /// `Σ aᵢ bᵢ`.
    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        let mut sum = self[0] * other[0];
        for i in 1..D {
            sum += self[i] * other[i];
        }
        sum
    }

    /// The Euclidean length.
    #[inline(always)]
    pub fn norm(self) -> T {
        self.dot(self).sqrt()
    }

    /// The vector of `aᵢ bᵢ`.
    #[inline(always)]
    pub fn component_mul(self, other: Self) -> Self {
        Self::from_fn(|i| self[i] * other[i])
    }

    /// The vector of `f(aᵢ)`.
    #[inline(always)]
    pub fn map<R: Real>(self, mut f: impl FnMut(T) -> R) -> Vector<D, R> {
        Vector::from_fn(|i| f(self[i]))
    }

    /// Whether no component is NaN or infinite.
    pub fn is_finite(self) -> bool {
        self.0.iter().all(|component| component.is_finite())
    }
}

impl<const D: usize, T: Real> Default for Vector<D, T> {
    fn default() -> Self {
        Self::zero()
    }
}

impl<const D: usize, T> From<[T; D]> for Vector<D, T> {
    #[inline(always)]
    fn from(components: [T; D]) -> Self {
        Self(components)
    }
}

impl<const D: usize, T> From<Vector<D, T>> for [T; D] {
    #[inline(always)]
    fn from(vector: Vector<D, T>) -> Self {
        vector.0
    }
}

impl<const D: usize, T: Real> Sum for Vector<D, T> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

/// Indexing and the vector-space operators of a newtype over `[$entry; D]` with `from_fn`.
macro_rules! linear_operators {
    ($name:ident, $entry:ty) => {
        impl<const D: usize, T> Index<usize> for $name<D, T> {
            type Output = $entry;
            #[inline(always)]
            fn index(&self, i: usize) -> &$entry {
                &self.0[i]
            }
        }
        impl<const D: usize, T> IndexMut<usize> for $name<D, T> {
            #[inline(always)]
            fn index_mut(&mut self, i: usize) -> &mut $entry {
                &mut self.0[i]
            }
        }
        linear_operators!(@sum $name, Add, add, AddAssign, add_assign);
        linear_operators!(@sum $name, Sub, sub, SubAssign, sub_assign);
        linear_operators!(@scale $name, Mul, mul);
        linear_operators!(@scale $name, Div, div);
        linear_operators!(@left $name, f64);
        linear_operators!(@left $name, f32);
        impl<const D: usize, T: Real> Neg for $name<D, T> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self * -T::one()
            }
        }
    };
    (@sum $name:ident, $op:ident, $method:ident, $assign:ident, $assign_method:ident) => {
        impl<const D: usize, T: Real> $assign for $name<D, T> {
            #[inline(always)]
            fn $assign_method(&mut self, other: Self) {
                for i in 0..D {
                    self.0[i] = self.0[i].$method(other.0[i]);
                }
            }
        }
        impl<const D: usize, T: Real> $op for $name<D, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                self.$assign_method(other);
                self
            }
        }
    };
    (@scale $name:ident, $op:ident, $method:ident) => {
        impl<const D: usize, T: Real> $op<T> for $name<D, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, factor: T) -> Self {
                for i in 0..D {
                    self.0[i] = self.0[i].$method(factor);
                }
                self
            }
        }
    };
    (@left $name:ident, $real:ty) => {
        impl<const D: usize> Mul<$name<D, $real>> for $real {
            type Output = $name<D, $real>;
            #[inline(always)]
            fn mul(self, other: $name<D, $real>) -> Self::Output {
                other * self
            }
        }
    };
}
pub(super) use linear_operators;

linear_operators!(Vector, T);
