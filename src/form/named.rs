//! The forms of incompressible flow.

use super::{BilinearForm, TrilinearForm};
use crate::scalar::{Real, Vector};
use crate::space::{At, FieldValue, Jet};

type VectorJet<const D: usize, T> = Jet<D, Vector<D, T>>;

/// `(u, v)`, for scalars or vectors.
#[derive(Clone, Copy, Debug)]
pub struct Mass;

impl<const D: usize, V: FieldValue<D>> BilinearForm<D, V, V> for Mass {
    fn integrand(&self, u: Jet<D, V>, v: Jet<D, V>, at: At<D, V::Scalar>) -> V::Scalar {
        self.flux(u, at).dot(v)
    }

    #[inline(always)]
    fn flux(&self, u: Jet<D, V>, _: At<D, V::Scalar>) -> Jet<D, V> {
        Jet::from_value(u.value)
    }
}

/// `(∇u, ∇v)`, for scalars or vectors.
#[derive(Clone, Copy, Debug)]
pub struct Stiffness;

impl<const D: usize, V: FieldValue<D>> BilinearForm<D, V, V> for Stiffness {
    fn integrand(&self, u: Jet<D, V>, v: Jet<D, V>, at: At<D, V::Scalar>) -> V::Scalar {
        self.flux(u, at).dot(v)
    }

    fn degree(&self, trial: usize, test: usize) -> usize {
        (trial + test).saturating_sub(2)
    }

    #[inline(always)]
    fn flux(&self, u: Jet<D, V>, _: At<D, V::Scalar>) -> Jet<D, V> {
        Jet::from_grad(u.grad)
    }
}

/// `2 (D(u), D(v))`, with `D(u) = (∇u + ∇uᵀ) / 2`: times `ν`, the viscous form.
#[derive(Clone, Copy, Debug)]
pub struct SymmetricGradient;

impl<const D: usize, T: Real> BilinearForm<D, Vector<D, T>, Vector<D, T>> for SymmetricGradient {
    #[inline(always)]
    fn integrand(&self, u: VectorJet<D, T>, v: VectorJet<D, T>, _: At<D, T>) -> T {
        (u.grad + u.grad.transpose()).dot(v.grad)
    }

    fn degree(&self, trial: usize, test: usize) -> usize {
        (trial + test).saturating_sub(2)
    }
}

/// `b(u, q) = -(q, div u)`, for a vector `u` and a scalar test function `q`.
#[derive(Clone, Copy, Debug)]
pub struct Divergence;

impl<const D: usize, T: Real> BilinearForm<D, Vector<D, T>, T> for Divergence {
    #[inline(always)]
    fn integrand(&self, u: VectorJet<D, T>, q: Jet<D, T>, _: At<D, T>) -> T {
        -q.value * u.div()
    }

    fn degree(&self, trial: usize, test: usize) -> usize {
        (trial + test).saturating_sub(1)
    }
}

/// `(w·∇)u`.
#[inline(always)]
fn carried<const D: usize, V: FieldValue<D>>(w: Vector<D, V::Scalar>, u: Jet<D, V>) -> V {
    V::from_components(|c| V::gradient_row(u.grad, c).dot(w))
}

/// `((w·∇)u, v)`, for scalar or vector `u` and `v`.
#[derive(Clone, Copy, Debug)]
pub struct Convective;

impl<const D: usize, T: Real, V: FieldValue<D, Scalar = T>> TrilinearForm<D, Vector<D, T>, V, V>
    for Convective
{
    fn integrand(&self, w: VectorJet<D, T>, u: Jet<D, V>, v: Jet<D, V>, at: At<D, T>) -> T {
        self.flux(w, u, at).dot(v)
    }

    fn degree(&self, first: usize, second: usize, test: usize) -> usize {
        (first + second + test).saturating_sub(1)
    }

    #[inline(always)]
    fn flux(&self, w: VectorJet<D, T>, u: Jet<D, V>, _: At<D, T>) -> Jet<D, V> {
        Jet::from_value(carried(w.value, u))
    }
}

/// `½ ((w·∇)u, v) - ½ ((w·∇)v, u)`, which is zero for `v = u`.
#[derive(Clone, Copy, Debug)]
pub struct SkewSymmetric;

impl<const D: usize, T: Real, V: FieldValue<D, Scalar = T>> TrilinearForm<D, Vector<D, T>, V, V>
    for SkewSymmetric
{
    fn integrand(&self, w: VectorJet<D, T>, u: Jet<D, V>, v: Jet<D, V>, at: At<D, T>) -> T {
        self.flux(w, u, at).dot(v)
    }

    fn degree(&self, first: usize, second: usize, test: usize) -> usize {
        (first + second + test).saturating_sub(1)
    }

    #[inline(always)]
    fn flux(&self, w: VectorJet<D, T>, u: Jet<D, V>, _: At<D, T>) -> Jet<D, V> {
        let half = w.value * T::of(0.5);
        Jet::new(
            carried(half, u),
            V::gradient_from_rows(|c| half * -u.value.component(c)),
        )
    }
}

/// `b̃(w, u, v) = (curl u × w, v)`, which is zero for `v = w`.
#[derive(Clone, Copy, Debug)]
pub struct Rotational;

impl<const D: usize, T: Real> TrilinearForm<D, Vector<D, T>, Vector<D, T>, Vector<D, T>>
    for Rotational
{
    fn integrand(
        &self,
        w: VectorJet<D, T>,
        u: VectorJet<D, T>,
        v: VectorJet<D, T>,
        at: At<D, T>,
    ) -> T {
        self.flux(w, u, at).dot(v)
    }

    fn degree(&self, first: usize, second: usize, test: usize) -> usize {
        (first + second + test).saturating_sub(1)
    }

    #[inline(always)]
    fn flux(&self, w: VectorJet<D, T>, u: VectorJet<D, T>, _: At<D, T>) -> VectorJet<D, T> {
        // Leaving out the zero diagonal of ∇u - ∇uᵀ lets the compiler drop half of ∇u in 2D.
        let mut product = Vector::zero();
        for i in 0..D {
            for j in 0..i {
                let spin = u.grad[i][j] - u.grad[j][i];
                product[i] += spin * w.value[j];
                product[j] -= spin * w.value[i];
            }
        }
        Jet::from_value(product)
    }
}
