use crate::scalar::{Real, Tensor, Vector};
use std::fmt::Debug;
use std::ops::{Add, Mul, Sub};

mod sealed {
    #[allow(unreachable_pub)]
    pub trait Sealed {}
    impl<T: super::Real> Sealed for T {}
    impl<const D: usize, T: super::Real> Sealed for super::Vector<D, T> {}
}

/// What a field gives at a point: a scalar, or a [`Vector`] with `D` components.
pub trait FieldValue<const D: usize>:
    sealed::Sealed
    + Copy
    + Debug
    + Default
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Self::Scalar, Output = Self>
{
    /// The type of a component.
    type Scalar: Real;
    /// A [`Vector`] for a scalar, and a [`Tensor`] for a vector.
    type Gradient: Copy
        + Debug
        + Default
        + Send
        + Sync
        + Sub<Output = Self::Gradient>
        + Mul<Self::Scalar, Output = Self::Gradient>;
    /// 1 or `D`.
    const COMPONENTS: usize;

    /// The value with these components.
    fn from_components(component: impl FnMut(usize) -> Self::Scalar) -> Self;

    /// Component `c`.
    fn component(self, c: usize) -> Self::Scalar;

    /// The gradient whose component `c` has the gradient `row(c)`.
    fn gradient_from_rows(row: impl FnMut(usize) -> Vector<D, Self::Scalar>) -> Self::Gradient;

    /// The gradient of component `c`.
    fn gradient_row(gradient: Self::Gradient, c: usize) -> Vector<D, Self::Scalar>;
}

impl<const D: usize, T: Real> FieldValue<D> for T {
    type Scalar = T;
    type Gradient = Vector<D, T>;
    const COMPONENTS: usize = 1;

    #[inline(always)]
    fn from_components(mut component: impl FnMut(usize) -> T) -> T {
        component(0)
    }

    #[inline(always)]
    fn component(self, _: usize) -> T {
        self
    }

    #[inline(always)]
    fn gradient_from_rows(mut row: impl FnMut(usize) -> Vector<D, T>) -> Vector<D, T> {
        row(0)
    }

    #[inline(always)]
    fn gradient_row(gradient: Vector<D, T>, _: usize) -> Vector<D, T> {
        gradient
    }
}

impl<const D: usize, T: Real> FieldValue<D> for Vector<D, T> {
    type Scalar = T;
    type Gradient = Tensor<D, T>;
    const COMPONENTS: usize = D;

    #[inline(always)]
    fn from_components(component: impl FnMut(usize) -> T) -> Self {
        Self::from_fn(component)
    }

    #[inline(always)]
    fn component(self, c: usize) -> T {
        self[c]
    }

    #[inline(always)]
    fn gradient_from_rows(mut row: impl FnMut(usize) -> Self) -> Tensor<D, T> {
        let mut gradient = Tensor::zero();
        for c in 0..D {
            gradient[c] = row(c);
        }
        gradient
    }

    #[inline(always)]
    fn gradient_row(gradient: Tensor<D, T>, c: usize) -> Self {
        gradient[c]
    }
}

/// A function at a point: its value and its gradient.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Jet<const D: usize, V: FieldValue<D> = f64> {
    /// `u`.
    pub value: V,
    /// `∇u`; for a vector, `grad[i][j] = ∂uᵢ/∂xⱼ`.
    pub grad: V::Gradient,
}

impl<const D: usize, V: FieldValue<D>> Jet<D, V> {
    /// The jet with this value and gradient.
    #[inline(always)]
    pub fn new(value: V, grad: V::Gradient) -> Self {
        Self { value, grad }
    }

    /// The jet with this value and no gradient.
    #[inline(always)]
    pub fn from_value(value: V) -> Self {
        Self::new(value, V::gradient_from_rows(|_| Vector::zero()))
    }

    /// The jet with this gradient and no value.
    #[inline(always)]
    pub fn from_grad(grad: V::Gradient) -> Self {
        Self::new(V::from_components(|_| V::Scalar::of(0.0)), grad)
    }

    /// `u·v + ∇u : ∇v`.
    #[inline(always)]
    pub fn dot(self, other: Self) -> V::Scalar {
        let mut sum = V::Scalar::of(0.0);
        for c in 0..V::COMPONENTS {
            sum += self.value.component(c) * other.value.component(c);
            sum += V::gradient_row(self.grad, c).dot(V::gradient_row(other.grad, c));
        }
        sum
    }
}

impl<const D: usize, T: Real> Jet<D, Vector<D, T>> {
    /// `div u`.
    #[inline(always)]
    #[allow(clippy::should_implement_trait)] // The divergence, not a division.
    pub fn div(self) -> T {
        self.grad.trace()
    }

    /// `D(u) = (∇u + ∇uᵀ) / 2`.
    #[inline(always)]
    pub fn sym_grad(self) -> Tensor<D, T> {
        self.grad.symmetric()
    }

    /// `curl u`; in 2D only its last component, `∂ₓu₂ - ∂ᵧu₁`, is not zero.
    #[inline(always)]
    pub fn curl(self) -> Vector<3, T> {
        let partial = |i: usize, j: usize| {
            if i < D && j < D {
                self.grad[i][j]
            } else {
                T::zero()
            }
        };
        Vector([
            partial(2, 1) - partial(1, 2),
            partial(0, 2) - partial(2, 0),
            partial(1, 0) - partial(0, 1),
        ])
    }
}

impl<const D: usize, V: FieldValue<D>> Jet<D, V> {
    /// For each component its value and then its gradient, in four places, so that ranks can pass it on.
    pub(crate) fn to_numbers(self) -> [f64; 12] {
        let mut numbers = [0.0; 12];
        for c in 0..V::COMPONENTS {
            numbers[4 * c] = self.value.component(c).as_f64();
            for axis in 0..D {
                numbers[4 * c + 1 + axis] = V::gradient_row(self.grad, c)[axis].as_f64();
            }
        }
        numbers
    }

    pub(crate) fn from_numbers(numbers: &[f64; 12]) -> Self {
        let entry = |i: usize| V::Scalar::of(numbers[i]);
        let row = |c: usize| Vector::from_fn(|axis| entry(4 * c + 1 + axis));
        Self::new(
            V::from_components(|c| entry(4 * c)),
            V::gradient_from_rows(row),
        )
    }
}
