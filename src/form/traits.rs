use super::Integral;
use super::kernel::Pointwise;
use super::linearity::sample_jet;
use crate::scalar::{Real, Vector};
use crate::space::{At, FieldValue, Jet, Space};
use std::sync::Arc;

/// `ℓ(v) = ∫ integrand(v)`.
pub trait LinearForm<const D: usize, V: FieldValue<D> = f64>: Send + Sync {
    /// The integrand, which must be linear in `v`.
    fn integrand(&self, v: Jet<D, V>, at: At<D, V::Scalar>) -> V::Scalar;

    /// The polynomial degree to integrate exactly, given that of `v`. By default `2 test + 1`.
    fn degree(&self, test: usize) -> usize {
        2 * test + 1
    }

    /// The jet `F` with `integrand(v) = F.dot(v)`.
    ///
    /// By default it is found from one call of the integrand for each entry. Override it if
    /// these calls repeat costly work.
    #[inline(always)]
    fn flux(&self, at: At<D, V::Scalar>) -> Jet<D, V> {
        flux_of(|v| self.integrand(v, at))
    }

    /// The form on a space.
    fn on<'a>(self, test: &Space<D, V>) -> Integral<'a, D, 1, V::Scalar>
    where
        Self: Sized + 'a,
    {
        let degree = self.degree(test.degree());
        let form = Arc::new(self);
        let tried = form.clone();
        let probe = move |factor, at| tried.integrand(sample_jet(0, factor), at);
        let kernel = Pointwise::<V, V, V, _>::new(
            #[inline(always)]
            move |_: Jet<D, V>, _: Jet<D, V>, at| form.flux(at),
        );
        Integral::new(kernel, [None, None], test.into(), degree).with_probe(Some(Box::new(probe)))
    }
}

/// `a(u, v) = ∫ integrand(u, v)`, for a trial function `u` and a test function `v`.
pub trait BilinearForm<
    const D: usize,
    U: FieldValue<D> = f64,
    V: FieldValue<D, Scalar = U::Scalar> = U,
>: Send + Sync
{
    /// The integrand. It must be linear in `v`, and for a matrix in `u` too.
    fn integrand(&self, u: Jet<D, U>, v: Jet<D, V>, at: At<D, U::Scalar>) -> U::Scalar;

    /// The polynomial degree to integrate exactly, given those of `u` and `v`. By default their sum.
    fn degree(&self, trial: usize, test: usize) -> usize {
        trial + test
    }

    /// The jet `F` with `integrand(u, v) = F.dot(v)`; see [`LinearForm::flux`].
    #[inline(always)]
    fn flux(&self, u: Jet<D, U>, at: At<D, U::Scalar>) -> Jet<D, V> {
        flux_of(|v| self.integrand(u, v, at))
    }

    /// The form with both functions on the nodes of one space.
    fn on<'a>(self, space: &Space<D, U>) -> Integral<'a, D, 2, U::Scalar>
    where
        Self: Sized + 'a,
    {
        self.between(space, &space.with_value())
    }

    /// The form with `u` in `trial` and `v` in `test`, on one mesh.
    fn between<'a>(self, trial: &Space<D, U>, test: &Space<D, V>) -> Integral<'a, D, 2, U::Scalar>
    where
        Self: Sized + 'a,
    {
        let degree = self.degree(trial.degree(), test.degree());
        let form = Arc::new(self);
        let tried = form.clone();
        let probe =
            move |factor, at| tried.integrand(sample_jet(1, 1.0), sample_jet(0, factor), at);
        let kernel = Pointwise::<U, U, V, _>::new(
            #[inline(always)]
            move |_: Jet<D, U>, u, at| form.flux(u, at),
        );
        Integral::new(kernel, [None, Some(trial.into())], test.into(), degree)
            .with_probe(Some(Box::new(probe)))
    }
}

/// `c(w, u, v) = ∫ integrand(w, u, v)`: in convection `w` carries, `u` is carried, and `v` tests.
pub trait TrilinearForm<
    const D: usize,
    W: FieldValue<D> = Vector<D>,
    U: FieldValue<D, Scalar = W::Scalar> = W,
    V: FieldValue<D, Scalar = W::Scalar> = U,
>: Send + Sync
{
    /// The integrand. It must be linear in `v`, and for a matrix in the function left open.
    fn integrand(
        &self,
        w: Jet<D, W>,
        u: Jet<D, U>,
        v: Jet<D, V>,
        at: At<D, W::Scalar>,
    ) -> W::Scalar;

    /// The polynomial degree to integrate exactly, given those of `w`, `u` and `v`. By default their sum.
    fn degree(&self, first: usize, second: usize, test: usize) -> usize {
        first + second + test
    }

    /// The jet `F` with `integrand(w, u, v) = F.dot(v)`; see [`LinearForm::flux`].
    #[inline(always)]
    fn flux(&self, w: Jet<D, W>, u: Jet<D, U>, at: At<D, W::Scalar>) -> Jet<D, V> {
        flux_of(|v| self.integrand(w, u, v, at))
    }

    /// The form with all three functions on the nodes of `u`'s space.
    fn on<'a>(self, space: &Space<D, U>) -> Integral<'a, D, 3, W::Scalar>
    where
        Self: Sized + 'a,
    {
        self.between(&space.with_value(), space, &space.with_value())
    }

    /// The form with `w` in `first`, `u` in `second` and `v` in `test`, on one mesh.
    fn between<'a>(
        self,
        first: &Space<D, W>,
        second: &Space<D, U>,
        test: &Space<D, V>,
    ) -> Integral<'a, D, 3, W::Scalar>
    where
        Self: Sized + 'a,
    {
        let degree = self.degree(first.degree(), second.degree(), test.degree());
        let form = Arc::new(self);
        let tried = form.clone();
        let probe = move |factor, at| {
            tried.integrand(
                sample_jet(2, 1.0),
                sample_jet(1, 1.0),
                sample_jet(0, factor),
                at,
            )
        };
        let kernel = Pointwise::<W, U, V, _>::new(
            #[inline(always)]
            move |w, u, at| form.flux(w, u, at),
        );
        Integral::new(
            kernel,
            [Some(first.into()), Some(second.into())],
            test.into(),
            degree,
        )
        .with_probe(Some(Box::new(probe)))
    }
}

/// The coefficients of a linear function of a jet, from its values on the unit jets.
#[inline(always)]
fn flux_of<const D: usize, V: FieldValue<D>>(
    function: impl Fn(Jet<D, V>) -> V::Scalar,
) -> Jet<D, V> {
    let (mut values, mut rows) = (Vector::<D, V::Scalar>::zero(), [Vector::zero(); D]);
    for c in 0..V::COMPONENTS {
        values[c] = function(Jet::from_value(V::from_components(|i| {
            V::Scalar::of(if i == c { 1.0 } else { 0.0 })
        })));
        for axis in 0..D {
            let unit = V::gradient_from_rows(|i| {
                if i == c {
                    Vector::unit(axis)
                } else {
                    Vector::zero()
                }
            });
            rows[c][axis] = function(Jet::from_grad(unit));
        }
    }
    Jet::new(
        V::from_components(|c| values[c]),
        V::gradient_from_rows(|c| rows[c]),
    )
}
