//! Forms from closures. The spaces come first, so that the closure's arguments need no types.

use super::{BilinearForm, Integral, LinearForm, TrilinearForm};
use crate::scalar::Real;
use crate::space::{At, FieldValue, Jet, Space};

/// `ℓ(v) = ∫ integrand(v, at)`.
pub fn linear<'a, const D: usize, T: Real, V: FieldValue<D, Scalar = T>>(
    test: &Space<D, V>,
    integrand: impl Fn(Jet<D, V>, At<D, T>) -> T + Send + Sync + 'a,
) -> Integral<'a, D, 1, T> {
    LinearForm::on(Integrand(integrand), test)
}

/// `ℓ(v) = ∫ f(at) · v`, which calls `f` once at each point.
pub fn source<'a, const D: usize, T: Real, V: FieldValue<D, Scalar = T>, R: Into<V>>(
    test: &Space<D, V>,
    f: impl Fn(At<D, T>) -> R + Send + Sync + 'a,
) -> Integral<'a, D, 1, T> {
    LinearForm::on(
        Flux(
            #[inline(always)]
            move |at| Jet::from_value(f(at).into()),
        ),
        test,
    )
    .with_probe(None)
}

/// `a(u, v) = ∫ integrand(u, v, at)`.
pub fn bilinear<
    'a,
    const D: usize,
    T: Real,
    U: FieldValue<D, Scalar = T>,
    V: FieldValue<D, Scalar = T>,
>(
    trial: &Space<D, U>,
    test: &Space<D, V>,
    integrand: impl Fn(Jet<D, U>, Jet<D, V>, At<D, T>) -> T + Send + Sync + 'a,
) -> Integral<'a, D, 2, T> {
    BilinearForm::between(Integrand(integrand), trial, test)
}

/// `a(u, v) = ∫ F.value · v + F.grad : ∇v` with `F = flux(u, at)`, which is called once at each point.
pub fn bilinear_flux<
    'a,
    const D: usize,
    T: Real,
    U: FieldValue<D, Scalar = T>,
    V: FieldValue<D, Scalar = T>,
>(
    trial: &Space<D, U>,
    test: &Space<D, V>,
    flux: impl Fn(Jet<D, U>, At<D, T>) -> Jet<D, V> + Send + Sync + 'a,
) -> Integral<'a, D, 2, T> {
    BilinearForm::between(Flux(flux), trial, test).with_probe(None)
}

/// `c(w, u, v) = ∫ integrand(w, u, v, at)`.
pub fn trilinear<
    'a,
    const D: usize,
    T: Real,
    W: FieldValue<D, Scalar = T>,
    U: FieldValue<D, Scalar = T>,
    V: FieldValue<D, Scalar = T>,
>(
    first: &Space<D, W>,
    second: &Space<D, U>,
    test: &Space<D, V>,
    integrand: impl Fn(Jet<D, W>, Jet<D, U>, Jet<D, V>, At<D, T>) -> T + Send + Sync + 'a,
) -> Integral<'a, D, 3, T> {
    TrilinearForm::between(Integrand(integrand), first, second, test)
}

/// `c(w, u, v) = ∫ F.value · v + F.grad : ∇v` with `F = flux(w, u, at)`, which is called once at each point.
pub fn trilinear_flux<
    'a,
    const D: usize,
    T: Real,
    W: FieldValue<D, Scalar = T>,
    U: FieldValue<D, Scalar = T>,
    V: FieldValue<D, Scalar = T>,
>(
    first: &Space<D, W>,
    second: &Space<D, U>,
    test: &Space<D, V>,
    flux: impl Fn(Jet<D, W>, Jet<D, U>, At<D, T>) -> Jet<D, V> + Send + Sync + 'a,
) -> Integral<'a, D, 3, T> {
    TrilinearForm::between(Flux(flux), first, second, test).with_probe(None)
}

struct Integrand<F>(F);
struct Flux<F>(F);

/// Makes both kinds of closure a form whose functions, other than the test function, are these.
macro_rules! closure_form {
    ($form:ident $(, $argument:ident: $value:ident)*) => {
        impl<const D: usize, T: Real, $($value: FieldValue<D, Scalar = T>,)* V: FieldValue<D, Scalar = T>, F> $form<D, $($value,)* V> for Integrand<F>
        where
            F: Fn($(Jet<D, $value>,)* Jet<D, V>, At<D, T>) -> T + Send + Sync,
        {
            #[inline(always)]
            fn integrand(&self, $($argument: Jet<D, $value>,)* v: Jet<D, V>, at: At<D, T>) -> T {
                self.0($($argument,)* v, at)
            }
        }

        impl<const D: usize, T: Real, $($value: FieldValue<D, Scalar = T>,)* V: FieldValue<D, Scalar = T>, F> $form<D, $($value,)* V> for Flux<F>
        where
            F: Fn($(Jet<D, $value>,)* At<D, T>) -> Jet<D, V> + Send + Sync,
        {
            fn integrand(&self, $($argument: Jet<D, $value>,)* v: Jet<D, V>, at: At<D, T>) -> T {
                self.0($($argument,)* at).dot(v)
            }

            #[inline(always)]
            fn flux(&self, $($argument: Jet<D, $value>,)* at: At<D, T>) -> Jet<D, V> {
                self.0($($argument,)* at)
            }
        }
    };
}

closure_form!(LinearForm);
closure_form!(BilinearForm, u: U);
closure_form!(TrilinearForm, w: W, u: U);
