//! The arithmetic of a form on one batch.
//!
//! The functions are evaluated in the loop that calls the form, and all of it is inlined, so the
//! compiler drops the values, gradients and positions that the form does not read.

use super::batch::{Batch, Geometry, Lanes, Shape};
use crate::mesh::CellPoint;
use crate::scalar::simd::{LANES, Lanewise, dispatch};
use crate::scalar::{Real, Vector};
use crate::space::{At, FieldValue, Jet};
use pulp::{Simd, WithSimd};
use std::marker::PhantomData;

/// A form without its types.
pub(super) trait Kernel<const D: usize, T>: Send + Sync {
    /// Fills the batch's fluxes from its inputs.
    fn fluxes(&self, batch: &mut Batch<D, T>);
}

/// The kernel of the flux `F(w, u, at)`.
pub(super) struct Pointwise<W, U, V, F>(F, PhantomData<(W, U, V)>);

impl<W, U, V, F> Pointwise<W, U, V, F> {
    pub(super) fn new(flux: F) -> Box<Self> {
        Box::new(Self(flux, PhantomData))
    }
}

impl<const D: usize, T: Real, W, U, V, F> Kernel<D, T> for Pointwise<W, U, V, F>
where
    W: FieldValue<D, Scalar = T>,
    U: FieldValue<D, Scalar = T>,
    V: FieldValue<D, Scalar = T>,
    F: Fn(Jet<D, W>, Jet<D, U>, At<D, T>) -> Jet<D, V> + Send + Sync,
{
    fn fluxes(&self, batch: &mut Batch<D, T>) {
        dispatch(Fluxes {
            kernel: self,
            batch,
        });
    }
}

struct Fluxes<'a, 't, const D: usize, T, K> {
    kernel: &'a K,
    batch: &'a mut Batch<'t, D, T>,
}

impl<const D: usize, T: Real, W, U, V, F> WithSimd for Fluxes<'_, '_, D, T, Pointwise<W, U, V, F>>
where
    W: FieldValue<D, Scalar = T>,
    U: FieldValue<D, Scalar = T>,
    V: FieldValue<D, Scalar = T>,
    F: Fn(Jet<D, W>, Jet<D, U>, At<D, T>) -> Jet<D, V>,
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Batch {
            tables,
            cells,
            geometry,
            inputs: [w, u],
            fluxes,
            tests_gradients,
        } = self.batch;
        let (w, u, mut has_gradients) = (w.as_chunks().0, u.as_chunks().0, false);
        let (value_fluxes, gradient_fluxes) = fluxes
            .as_chunks_mut()
            .0
            .split_at_mut(tables.patch.points.len() * V::COMPONENTS);
        let (w_nodes, u_nodes, zero) = (
            w.len() / W::COMPONENTS,
            u.len() / U::COMPONENTS,
            [T::zero(); LANES],
        );
        for (q, &reference) in tables.patch.points.iter().enumerate() {
            let geometry = &geometry[q.min(geometry.len() - 1)];
            let w_shapes = &tables.shapes[0][q * w_nodes..][..w_nodes];
            let u_shapes = &tables.shapes[1][q * u_nodes..][..u_nodes];
            let w_values = values::<S, D, W>(simd, w_shapes, w);
            let u_values = values::<S, D, U>(simd, u_shapes, u);
            let w_gradients = gradients::<S, D, W>(simd, w_shapes, w, geometry);
            let u_gradients = gradients::<S, D, U>(simd, u_shapes, u, geometry);
            let mut x = geometry.origin;
            for i in 0..D {
                for j in 0..D {
                    x[i] = T::multiply_add(
                        simd,
                        geometry.jacobian[i][j],
                        [T::of(reference[j]); LANES],
                        x[i],
                    );
                }
            }

            let (mut value_flux, mut gradient_flux) = ([zero; D], [[zero; D]; D]);
            for lane in 0..LANES {
                let point = CellPoint {
                    cell: cells[lane],
                    reference,
                };
                let at = At {
                    x: vector(&x, lane),
                    normal: vector(&geometry.normal, lane),
                    point,
                };
                let flux = self.kernel.0(
                    jet(&w_values, &w_gradients, lane),
                    jet(&u_values, &u_gradients, lane),
                    at,
                );
                for c in 0..V::COMPONENTS {
                    value_flux[c][lane] = flux.value.component(c);
                    for axis in 0..D {
                        gradient_flux[c][axis][lane] = V::gradient_row(flux.grad, c)[axis];
                    }
                }
            }

            let weight = T::multiply_add(
                simd,
                geometry.measure,
                [T::of(tables.patch.weights[q]); LANES],
                zero,
            );
            for c in 0..V::COMPONENTS {
                value_fluxes[q * V::COMPONENTS + c] =
                    T::multiply_add(simd, weight, value_flux[c], zero);
            }
            // For a form that never reads ∇v this is known when it is compiled, and the rest drops out.
            if !has_gradients && is_zero(&gradient_flux[..V::COMPONENTS]) {
                continue;
            }
            if !std::mem::replace(&mut has_gradients, true) {
                gradient_fluxes[..q * V::COMPONENTS * D].fill(zero);
            }
            for c in 0..V::COMPONENTS {
                for i in 0..D {
                    let mut sum = zero;
                    for j in 0..D {
                        sum =
                            T::multiply_add(simd, geometry.inverse[i][j], gradient_flux[c][j], sum);
                    }
                    gradient_fluxes[(q * V::COMPONENTS + c) * D + i] =
                        T::multiply_add(simd, weight, sum, zero);
                }
            }
        }
        *tests_gradients = has_gradients;
    }
}

/// Whether the lanes take several registers, of which there are then 16: room for six sums.
#[inline(always)]
const fn is_cramped<S: Simd, T>() -> bool {
    size_of::<S::f64s>() < size_of::<Lanes<T>>()
}

#[inline(always)]
fn is_zero<const D: usize, T: Real>(rows: &[[Lanes<T>; D]]) -> bool {
    let mut zero = true;
    for row in rows {
        for i in 0..D {
            for lane in 0..LANES {
                zero &= row[i][lane] == T::zero();
            }
        }
    }
    zero
}

#[inline(always)]
fn vector<const D: usize, T: Real>(lanes: &[Lanes<T>; D], lane: usize) -> Vector<D, T> {
    Vector::from_fn(
        #[inline(always)]
        |i| lanes[i][lane],
    )
}

#[inline(always)]
fn jet<const D: usize, V: FieldValue<D>>(
    values: &[Lanes<V::Scalar>; D],
    gradients: &[[Lanes<V::Scalar>; D]; D],
    lane: usize,
) -> Jet<D, V> {
    Jet::new(
        V::from_components(
            #[inline(always)]
            |c| values[c][lane],
        ),
        V::gradient_from_rows(
            #[inline(always)]
            |c| vector(&gradients[c], lane),
        ),
    )
}

/// Visits each shape with its node's coefficients. The loop is unrolled for `P₂`, the usual element.
#[inline(always)]
fn for_each_node<const D: usize, V: FieldValue<D>>(
    shapes: &[Shape<D, V::Scalar>],
    local: &[Lanes<V::Scalar>],
    mut visit: impl FnMut(&Shape<D, V::Scalar>, &[Lanes<V::Scalar>]),
) {
    let quadratic = (D + 1) * (D + 2) / 2;
    if shapes.len() == quadratic && local.len() == quadratic * V::COMPONENTS {
        for node in 0..quadratic {
            visit(
                &shapes[node],
                &local[node * V::COMPONENTS..][..V::COMPONENTS],
            );
        }
    } else {
        for (shape, node) in shapes.iter().zip(local.chunks_exact(V::COMPONENTS)) {
            visit(shape, node);
        }
    }
}

#[inline(always)]
fn values<S: Simd, const D: usize, V: FieldValue<D>>(
    simd: S,
    shapes: &[Shape<D, V::Scalar>],
    local: &[Lanes<V::Scalar>],
) -> [Lanes<V::Scalar>; D] {
    let mut sums = [[V::Scalar::of(0.0); LANES]; D];
    for_each_node::<D, V>(
        shapes,
        local,
        #[inline(always)]
        |shape, node| {
            for c in 0..V::COMPONENTS {
                sums[c] = multiply_add(simd, shape.value, node[c], sums[c]);
            }
        },
    );
    sums
}

#[inline(always)]
fn gradients<S: Simd, const D: usize, V: FieldValue<D>>(
    simd: S,
    shapes: &[Shape<D, V::Scalar>],
    local: &[Lanes<V::Scalar>],
    geometry: &Geometry<D, V::Scalar>,
) -> [[Lanes<V::Scalar>; D]; D] {
    let mut reference = [[[V::Scalar::of(0.0); LANES]; D]; D];
    let mut physical = reference;
    let is_by_component = D == 3 && is_cramped::<S, V::Scalar>();
    let together = if is_by_component { 1 } else { V::COMPONENTS };
    for pass in 0..V::COMPONENTS / together {
        for_each_node::<D, V>(
            shapes,
            local,
            #[inline(always)]
            |shape, node| {
                for c in pass * together..(pass + 1) * together {
                    for i in 0..D {
                        reference[c][i] =
                            multiply_add(simd, shape.grad[i], node[c], reference[c][i]);
                    }
                }
            },
        );
    }
    for c in 0..V::COMPONENTS {
        for j in 0..D {
            for i in 0..D {
                physical[c][j] = Lanewise::multiply_add(
                    simd,
                    reference[c][i],
                    geometry.inverse[i][j],
                    physical[c][j],
                );
            }
        }
    }
    physical
}

#[inline(always)]
fn multiply_add<S: Simd, T: Real>(simd: S, factor: T, lanes: Lanes<T>, sum: Lanes<T>) -> Lanes<T> {
    T::multiply_add(simd, [factor; LANES], lanes, sum)
}

/// Tests the batch's fluxes against each basis function, into a row of `local` for each.
pub(super) fn test_fluxes<const D: usize, T: Real>(
    batch: &Batch<D, T>,
    components: usize,
    local: &mut [Lanes<T>],
) {
    let (value_fluxes, gradient_fluxes) = batch
        .fluxes
        .as_chunks()
        .0
        .split_at(batch.tables.patch.points.len() * components);
    let gradient_fluxes = if batch.tests_gradients {
        gradient_fluxes
    } else {
        &[]
    };
    dispatch(Testing {
        shapes: &batch.tables.shapes[2],
        value_fluxes,
        gradient_fluxes,
        components,
        local,
    });
}

struct Testing<'a, const D: usize, T> {
    shapes: &'a [Shape<D, T>],
    value_fluxes: &'a [Lanes<T>],
    gradient_fluxes: &'a [Lanes<T>],
    components: usize,
    local: &'a mut [Lanes<T>],
}

impl<const D: usize, T: Real> Testing<'_, D, T> {
    /// Does `N` nodes from `first` on at once: enough independent sums to keep the processor busy.
    #[inline(always)]
    fn nodes<S: Simd, const C: usize, const N: usize>(&mut self, simd: S, first: usize) -> usize {
        let (mut sums, nodes) = ([[[T::zero(); LANES]; C]; N], self.local.len() / C);
        for (q, fluxes) in self.value_fluxes.as_chunks::<C>().0.iter().enumerate() {
            let shapes = &self.shapes[q * nodes + first..][..N];
            for n in 0..N {
                for c in 0..C {
                    sums[n][c] = multiply_add(simd, shapes[n].value, fluxes[c], sums[n][c]);
                }
            }
        }
        for (q, fluxes) in self
            .gradient_fluxes
            .as_chunks::<D>()
            .0
            .as_chunks::<C>()
            .0
            .iter()
            .enumerate()
        {
            let shapes = &self.shapes[q * nodes + first..][..N];
            for i in 0..D {
                for n in 0..N {
                    for c in 0..C {
                        sums[n][c] =
                            multiply_add(simd, shapes[n].grad[i], fluxes[c][i], sums[n][c]);
                    }
                }
            }
        }
        self.local[first * C..][..N * C].copy_from_slice(sums.as_flattened());
        N
    }

    #[inline(always)]
    fn all_nodes<S: Simd, const C: usize>(&mut self, simd: S) {
        let mut first = 0;
        while first < self.local.len() / C {
            first += match self.local.len() / C - first {
                1 if is_cramped::<S, T>() => self.nodes::<S, C, 1>(simd, first),
                2.. if is_cramped::<S, T>() && C == 3 => self.nodes::<S, C, 2>(simd, first),
                2 | 4 if is_cramped::<S, T>() => self.nodes::<S, C, 2>(simd, first),
                3.. if is_cramped::<S, T>() && C == 2 => self.nodes::<S, C, 3>(simd, first),
                1 | 2 => self.nodes::<S, C, 1>(simd, first),
                3 | 4 | 6 => self.nodes::<S, C, 3>(simd, first),
                _ => self.nodes::<S, C, 5>(simd, first),
            };
        }
    }
}

impl<const D: usize, T: Real> WithSimd for Testing<'_, D, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        if self.components == 1 {
            self.all_nodes::<S, 1>(simd)
        } else {
            self.all_nodes::<S, D>(simd)
        }
    }
}
