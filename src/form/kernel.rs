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
            mesh,
            cells,
            geometry,
            inputs: [w, u],
            has_one_input,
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
        let w_linear = LinearGradient::new::<S, W>(simd, &tables.linear_gradients[0], w, geometry);
        let u_linear = LinearGradient::new::<S, U>(simd, &tables.linear_gradients[1], u, geometry);
        for (q, &reference) in tables.patch.points.iter().enumerate() {
            let geometry = &geometry[q.min(geometry.len() - 1)];
            let w_shapes = &tables.shapes[0][q * w_nodes..][..w_nodes];
            let u_shapes = &tables.shapes[1][q * u_nodes..][..u_nodes];
            let [w_values, u_values] = if W::COMPONENTS == U::COMPONENTS && *has_one_input {
                [values::<S, D, U>(simd, u_shapes, u); 2]
            } else {
                [
                    values::<S, D, W>(simd, w_shapes, w),
                    values::<S, D, U>(simd, u_shapes, u),
                ]
            };
            let w_gradients = match &w_linear {
                Some(linear) => linear.at::<S, W>(simd, reference),
                None => gradients::<S, D, W>(simd, w_shapes, w, geometry),
            };
            let u_gradients = match &u_linear {
                Some(linear) => linear.at::<S, U>(simd, reference),
                None => gradients::<S, D, U>(simd, u_shapes, u, geometry),
            };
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
                    size: T::of(mesh.size_of(point.cell)),
                    group: mesh.group_of(point.cell),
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
                    gradient_fluxes[(q * V::COMPONENTS + c) * D + i] =
                        T::multiply_add(simd, weight, gradient_flux[c][i], zero);
                }
            }
        }
        *tests_gradients = has_gradients;
    }
}

type Gradients<const D: usize, T> = [[Lanes<T>; D]; D];

/// The gradients `g₀ + Σ ξᵢ gᵢ` of `P₂` functions on straight cells. A point then costs a quarter of the work.
struct LinearGradient<const D: usize, T> {
    at_origin: Gradients<D, T>,
    slopes: [Gradients<D, T>; D],
}

impl<const D: usize, T: Real> LinearGradient<D, T> {
    /// `None` without a table.
    #[inline(always)]
    fn new<S: Simd, V: FieldValue<D, Scalar = T>>(
        simd: S,
        table: &[Shape<D, T>],
        local: &[Lanes<T>],
        geometry: &[Geometry<D, T>],
    ) -> Option<Self> {
        let nodes = (D + 1) * (D + 2) / 2;
        if table.len() != (D + 1) * nodes || local.len() != nodes * V::COMPONENTS {
            return None;
        }
        let at_origin = gradients::<S, D, V>(simd, &table[..nodes], local, &geometry[0]);
        let mut slopes = [at_origin; D];
        for axis in 0..D {
            let shapes = &table[(axis + 1) * nodes..][..nodes];
            slopes[axis] = gradients::<S, D, V>(simd, shapes, local, &geometry[0]);
        }
        Some(Self { at_origin, slopes })
    }

    #[inline(always)]
    fn at<S: Simd, V: FieldValue<D>>(&self, simd: S, point: Vector<D>) -> Gradients<D, T> {
        let mut sums = self.at_origin;
        for c in 0..V::COMPONENTS {
            for j in 0..D {
                for axis in 0..D {
                    let slope = self.slopes[axis][c][j];
                    sums[c][j] = multiply_add(simd, T::of(point[axis]), slope, sums[c][j]);
                }
            }
        }
        sums
    }
}

/// Whether the lanes take several registers, of which there are then 16: room for six sums.
#[inline(always)]
pub(super) const fn is_cramped<S: Simd, T>() -> bool {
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
pub(super) fn multiply_add<S: Simd, T: Real>(
    simd: S,
    factor: T,
    lanes: Lanes<T>,
    sum: Lanes<T>,
) -> Lanes<T> {
    T::multiply_add(simd, [factor; LANES], lanes, sum)
}
