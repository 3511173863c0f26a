//! What a residual reads of a field at a point, and what it gives for a test function.

use crate::scalar::{Dual, DualTensor, DualVector, Tensor, Vector};
use crate::space::FieldValue;
use std::cell::Cell;
use std::fmt::Debug;
use std::ops::{Add, Mul, Sub};

/// The bit of [`take_requests`] for second derivatives. Bit `i` is for the rate of component `i`.
pub(crate) const SECOND_DERIVATIVES: u64 = 1 << 63;

thread_local! {
    /// A closure cannot be asked what it reads, so the methods that give the costly parts note their use.
    static REQUESTS: Cell<u64> = const { Cell::new(0) };
}

#[inline(always)]
fn request(bits: u64) {
    REQUESTS.set(REQUESTS.get() | bits);
}

/// What closures on this thread have asked for since the last call.
pub(super) fn take_requests() -> u64 {
    REQUESTS.replace(0)
}

/// The value of a field in a residual, `f64` or [`Vector`], with its twins in dual numbers.
pub trait DualValue<const D: usize>: FieldValue<D, Scalar = f64> {
    /// [`Dual`] or [`DualVector`].
    type Dual: Linear;
    /// [`DualVector`] or [`DualTensor`].
    type DualGradient: Linear;

    #[doc(hidden)]
    fn join(components: DualVector<D>, rows: DualTensor<D>) -> (Self::Dual, Self::DualGradient);

    #[doc(hidden)]
    fn split(value: Self::Dual, gradient: Self::DualGradient) -> (DualVector<D>, DualTensor<D>);
}

#[allow(unreachable_pub)] // It bounds public types, but users need not name it.
pub trait Linear:
    Copy + Debug + Default + Add<Output = Self> + Sub<Output = Self> + Mul<f64, Output = Self>
{
}

impl Linear for Dual {}
impl<const D: usize> Linear for DualVector<D> {}
impl<const D: usize> Linear for DualTensor<D> {}

impl<const D: usize> DualValue<D> for f64 {
    type Dual = Dual;
    type DualGradient = DualVector<D>;

    #[inline(always)]
    fn join(components: DualVector<D>, rows: DualTensor<D>) -> (Dual, DualVector<D>) {
        (components[0], rows[0])
    }

    #[inline(always)]
    fn split(value: Dual, gradient: DualVector<D>) -> (DualVector<D>, DualTensor<D>) {
        (DualVector([value; D]), DualTensor([gradient; D]))
    }
}

impl<const D: usize> DualValue<D> for Vector<D> {
    type Dual = DualVector<D>;
    type DualGradient = DualTensor<D>;

    #[inline(always)]
    fn join(components: DualVector<D>, rows: DualTensor<D>) -> (DualVector<D>, DualTensor<D>) {
        (components, rows)
    }

    #[inline(always)]
    fn split(value: DualVector<D>, gradient: DualTensor<D>) -> (DualVector<D>, DualTensor<D>) {
        (value, gradient)
    }
}

/// A field at a point, in [`Dual`] numbers. Its second derivatives are computed only if they are read.
#[derive(Clone, Copy, Debug)]
pub struct DualJet<const D: usize, V: DualValue<D> = f64> {
    /// `u`.
    pub value: V::Dual,
    /// `∇u`; for a vector, `grad[i][j] = ∂uᵢ/∂xⱼ`.
    pub grad: V::DualGradient,
    pub(super) rate: V::Dual,
    /// Of each component.
    pub(super) hessians: [DualTensor<D>; D],
    /// The number of its first component, among those of all fields.
    pub(super) first: usize,
}

impl<const D: usize, V: DualValue<D>> DualJet<D, V> {
    /// `∂u/∂t`, which is zero in a steady solve.
    #[inline(always)]
    pub fn rate(self) -> V::Dual {
        request(1 << self.first);
        self.rate
    }

    /// `Δu` within the cell.
    #[inline(always)]
    pub fn laplacian(self) -> V::Dual {
        request(SECOND_DERIVATIVES);
        let traces = DualVector::from_fn(|c| self.hessians[c].trace());
        V::join(traces, DualTensor::default()).0
    }

    /// `a self + b other`.
    #[inline(always)]
    fn combined(mut self, a: f64, other: Self, b: f64) -> Self {
        self.value = self.value * a + other.value * b;
        self.grad = self.grad * a + other.grad * b;
        self.rate = self.rate * a + other.rate * b;
        for c in 0..V::COMPONENTS {
            self.hessians[c] = self.hessians[c] * a + other.hessians[c] * b;
        }
        self
    }
}

impl<const D: usize> DualJet<D, f64> {
    /// `∂²u/∂xᵢ∂xⱼ` within the cell.
    #[inline(always)]
    pub fn hessian(self) -> DualTensor<D> {
        request(SECOND_DERIVATIVES);
        self.hessians[0]
    }
}

impl<const D: usize> DualJet<D, Vector<D>> {
    /// `div u`.
    #[inline(always)]
    #[allow(clippy::should_implement_trait)] // The divergence, not a division.
    pub fn div(self) -> Dual {
        self.grad.trace()
    }

    /// `D(u) = (∇u + ∇uᵀ) / 2`.
    #[inline(always)]
    pub fn sym_grad(self) -> DualTensor<D> {
        self.grad.symmetric()
    }

    /// `∂²u/∂xᵢ∂xⱼ` within the cell, for each component.
    #[inline(always)]
    pub fn hessians(self) -> [DualTensor<D>; D] {
        request(SECOND_DERIVATIVES);
        self.hessians
    }
}

/// The integrand `value · v + grad : ∇v` of an equation, by the factors of its test function `v`.
///
/// So `value` holds sources and convection, and `grad` a stress or a diffusive flux. The default is zero.
#[derive(Clone, Copy, Debug)]
pub struct Flux<const D: usize, V: DualValue<D> = f64> {
    pub(super) value: V::Dual,
    pub(super) grad: V::DualGradient,
    /// The factors of each component's second derivatives.
    pub(super) hessians: Option<[DualTensor<D>; D]>,
}

impl<const D: usize, V: DualValue<D>> Flux<D, V> {
    /// `value · v + grad : ∇v`.
    #[inline(always)]
    pub fn new(value: impl Into<V::Dual>, grad: impl Into<V::DualGradient>) -> Self {
        Self {
            value: value.into(),
            grad: grad.into(),
            hessians: None,
        }
    }

    /// `value · v`.
    #[inline(always)]
    pub fn value(value: impl Into<V::Dual>) -> Self {
        Self::new(value, V::DualGradient::default())
    }

    /// `grad : ∇v`.
    #[inline(always)]
    pub fn grad(grad: impl Into<V::DualGradient>) -> Self {
        Self::new(V::Dual::default(), grad)
    }

    /// `factor · Δv`.
    #[inline(always)]
    pub fn laplacian(factor: impl Into<V::Dual>) -> Self {
        let (factors, _) = V::split(factor.into(), Default::default());
        Self::of_hessians(factors.0.map(|factor| factor * Tensor::identity()))
    }

    #[inline(always)]
    fn of_hessians(hessians: [DualTensor<D>; D]) -> Self {
        request(SECOND_DERIVATIVES);
        Self {
            hessians: Some(hessians),
            ..Self::default()
        }
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            grad: self.grad * factor,
            hessians: self.hessians.map(|all| all.map(|one| one * factor)),
        }
    }
}

impl<const D: usize> Flux<D, f64> {
    /// `Σ factorᵢⱼ ∂²v/∂xᵢ∂xⱼ`.
    #[inline(always)]
    pub fn hessian(factor: impl Into<DualTensor<D>>) -> Self {
        Self::of_hessians([factor.into(); D])
    }
}

impl<const D: usize, V: DualValue<D>> Default for Flux<D, V> {
    #[inline(always)]
    fn default() -> Self {
        Self::value(V::Dual::default())
    }
}

impl<const D: usize, V: DualValue<D>> Add for Flux<D, V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let hessians = match (self.hessians, other.hessians) {
            (Some(a), Some(b)) => Some(std::array::from_fn(|c| a[c] + b[c])),
            (a, b) => a.or(b),
        };
        Self {
            value: self.value + other.value,
            grad: self.grad + other.grad,
            hessians,
        }
    }
}

/// A [`DualJet`] or a [`Flux`] on both sides of an interior facet. The normal points from `inner` to `outer`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sides<T> {
    /// In the cell that the normal points out of.
    pub inner: T,
    /// In the other.
    pub outer: T,
}

impl<const D: usize, V: DualValue<D>> Sides<DualJet<D, V>> {
    /// `[u]`: inner less outer.
    #[inline(always)]
    pub fn jump(self) -> DualJet<D, V> {
        self.inner.combined(1.0, self.outer, -1.0)
    }

    /// `{u}`: the mean of the two.
    #[inline(always)]
    pub fn mean(self) -> DualJet<D, V> {
        self.inner.combined(0.5, self.outer, 0.5)
    }

    /// The side that a velocity with this normal component comes from.
    #[inline(always)]
    pub fn upwind(self, normal_velocity: impl Into<Dual>) -> DualJet<D, V> {
        match normal_velocity.into() >= 0.0 {
            true => self.inner,
            false => self.outer,
        }
    }
}

impl<const D: usize, V: DualValue<D>> Flux<D, V> {
    /// The same factors on the jump `[v]` of the test function.
    #[inline(always)]
    pub fn on_jump(self) -> Sides<Self> {
        Sides {
            inner: self,
            outer: self.scaled(-1.0),
        }
    }

    /// The same factors on its mean `{v}`.
    #[inline(always)]
    pub fn on_mean(self) -> Sides<Self> {
        Sides {
            inner: self.scaled(0.5),
            outer: self.scaled(0.5),
        }
    }
}

impl<T: Add<Output = T>> Add for Sides<T> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            inner: self.inner + other.inner,
            outer: self.outer + other.outer,
        }
    }
}
