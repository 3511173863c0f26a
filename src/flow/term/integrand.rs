//! A user's closure without its types. It stays inlined in the kernel of the form that it gives.

use crate::form::{AnyIntegral, LinearForm, bilinear_flux, trilinear_flux};
use crate::scalar::Vector;
use crate::space::{At, FieldValue, Jet, ScalarSpace};
use std::marker::PhantomData;
use std::sync::Arc;

/// The jet of any field; a scalar's is in the first component.
pub(in crate::flow) type AnyJet<const D: usize> = Jet<D, Vector<D>>;

/// The flux `F(t, first, second, at)` of a term `∫ F.value · v + F.grad : ∇v`.
pub(in crate::flow) trait Integrand<const D: usize>: Send + Sync {
    /// The form at a time, on the nodes of the two inputs and the test function.
    fn bind(self: Arc<Self>, time: f64, nodes: &[ScalarSpace<D>; 3]) -> AnyIntegral<D>;

    /// The flux at one point.
    fn flux(&self, time: f64, inputs: [AnyJet<D>; 2], at: At<D>) -> AnyJet<D>;
}

/// Changes the type of a jet: between a scalar and the first component of a vector, or not at all.
pub(super) fn recast<const D: usize, A, B>(jet: Jet<D, A>) -> Jet<D, B>
where
    A: FieldValue<D, Scalar = f64>,
    B: FieldValue<D, Scalar = f64>,
{
    let value = |c| {
        if c < A::COMPONENTS {
            jet.value.component(c)
        } else {
            0.0
        }
    };
    let row = |c| {
        if c < A::COMPONENTS {
            A::gradient_row(jet.grad, c)
        } else {
            Vector::zero()
        }
    };
    Jet::new(B::from_components(value), B::gradient_from_rows(row))
}

/// Reads no field.
pub(super) struct OfNone<V, F>(pub(super) F, pub(super) PhantomData<V>);
/// Reads one, as its second input.
pub(super) struct OfOne<U, V, F>(pub(super) F, pub(super) PhantomData<(U, V)>);
pub(super) struct OfTwo<W, U, V, F>(pub(super) F, pub(super) PhantomData<(W, U, V)>);

struct AtTime<V, F>(Arc<OfNone<V, F>>, f64);

impl<const D: usize, V, F> LinearForm<D, V> for AtTime<V, F>
where
    V: FieldValue<D, Scalar = f64>,
    F: Fn(f64, At<D>) -> Jet<D, V> + Send + Sync,
{
    fn integrand(&self, v: Jet<D, V>, at: At<D>) -> f64 {
        self.flux(at).dot(v)
    }

    #[inline(always)]
    fn flux(&self, at: At<D>) -> Jet<D, V> {
        (self.0.0)(self.1, at)
    }
}

impl<const D: usize, V, F> Integrand<D> for OfNone<V, F>
where
    V: FieldValue<D, Scalar = f64>,
    F: Fn(f64, At<D>) -> Jet<D, V> + Send + Sync + 'static,
{
    fn bind(self: Arc<Self>, time: f64, [_, _, test]: &[ScalarSpace<D>; 3]) -> AnyIntegral<D> {
        AtTime(self, time)
            .on(&test.with_value())
            .with_probe(None)
            .erased()
    }

    fn flux(&self, time: f64, _: [AnyJet<D>; 2], at: At<D>) -> AnyJet<D> {
        recast(self.0(time, at))
    }
}

impl<const D: usize, U, V, F> Integrand<D> for OfOne<U, V, F>
where
    U: FieldValue<D, Scalar = f64>,
    V: FieldValue<D, Scalar = f64>,
    F: Fn(f64, Jet<D, U>, At<D>) -> Jet<D, V> + Send + Sync + 'static,
{
    fn bind(self: Arc<Self>, time: f64, [_, input, test]: &[ScalarSpace<D>; 3]) -> AnyIntegral<D> {
        let form = bilinear_flux(
            &input.with_value::<U>(),
            &test.with_value::<V>(),
            #[inline(always)]
            move |u, at| self.0(time, u, at),
        );
        form.erased()
    }

    fn flux(&self, time: f64, [_, u]: [AnyJet<D>; 2], at: At<D>) -> AnyJet<D> {
        recast(self.0(time, recast(u), at))
    }
}

impl<const D: usize, W, U, V, F> Integrand<D> for OfTwo<W, U, V, F>
where
    W: FieldValue<D, Scalar = f64>,
    U: FieldValue<D, Scalar = f64>,
    V: FieldValue<D, Scalar = f64>,
    F: Fn(f64, Jet<D, W>, Jet<D, U>, At<D>) -> Jet<D, V> + Send + Sync + 'static,
{
    fn bind(self: Arc<Self>, time: f64, nodes: &[ScalarSpace<D>; 3]) -> AnyIntegral<D> {
        let form = trilinear_flux(
            &nodes[0].with_value::<W>(),
            &nodes[1].with_value::<U>(),
            &nodes[2].with_value::<V>(),
            #[inline(always)]
            move |w, u, at| self.0(time, w, u, at),
        );
        form.erased()
    }

    fn flux(&self, time: f64, [w, u]: [AnyJet<D>; 2], at: At<D>) -> AnyJet<D> {
        recast(self.0(time, recast(w), recast(u), at))
    }
}
