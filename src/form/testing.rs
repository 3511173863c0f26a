//! The second half of a form on one batch: its fluxes times the test functions, summed over the points.

use super::batch::{Batch, Geometry, Lanes, Shape};
use super::kernel::{is_cramped, multiply_add};
use crate::scalar::simd::{LANES, dispatch};
use crate::scalar::{Real, Vector};
use pulp::{Simd, WithSimd};

/// Tests the batch's fluxes against each basis function, into a row of `local` for each. That uses them up.
pub(super) fn test_fluxes<const D: usize, T: Real>(
    batch: &mut Batch<D, T>,
    components: usize,
    local: &mut [Lanes<T>],
) {
    dispatch(BatchTest {
        batch,
        components,
        local,
    });
}

struct BatchTest<'a, 't, const D: usize, T> {
    batch: &'a mut Batch<'t, D, T>,
    components: usize,
    local: &'a mut [Lanes<T>],
}

impl<const D: usize, T: Real> WithSimd for BatchTest<'_, '_, D, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.components == 1 {
            self.run::<S, 1>(simd)
        } else {
            self.run::<S, D>(simd)
        }
    }
}

impl<const D: usize, T: Real> BatchTest<'_, '_, D, T> {
    #[inline(always)]
    fn run<S: Simd, const C: usize>(self, simd: S) {
        let tables = self.batch.tables;
        let points = &tables.patch.points;
        let rows = self.batch.fluxes.as_chunks_mut().0;
        let (value_fluxes, mut gradient_fluxes) = rows.split_at_mut(points.len() * C);
        let mut gradient_shapes = &tables.shapes[2];
        if !self.batch.tests_gradients {
            gradient_fluxes = &mut [];
        } else if !tables.linear_gradients[2].is_empty() {
            take_moments::<S, D, T, C>(simd, points, gradient_fluxes);
            gradient_fluxes = &mut gradient_fluxes[..(D + 1) * C * D];
            gradient_shapes = &tables.linear_gradients[2];
        }
        pull_back::<S, D, T, C>(simd, &self.batch.geometry, gradient_fluxes);
        Testing {
            shapes: &tables.shapes[2],
            gradient_shapes,
            value_fluxes,
            gradient_fluxes,
            local: self.local,
        }
        .all_nodes::<S, C>(simd);
    }
}

/// Overwrites the fluxes `F` of the first points with `Σ F` and each `Σ ξᵢ F`: all that a linear gradient tests.
#[inline(always)]
fn take_moments<S: Simd, const D: usize, T: Real, const C: usize>(
    simd: S,
    points: &[Vector<D>],
    fluxes: &mut [Lanes<T>],
) {
    for entry in 0..C * D {
        let mut sum = [T::zero(); LANES];
        let mut moments = [sum; D];
        for (point, fluxes) in points.iter().zip(fluxes.chunks_exact(C * D)) {
            sum = multiply_add(simd, T::one(), fluxes[entry], sum);
            for axis in 0..D {
                moments[axis] =
                    multiply_add(simd, T::of(point[axis]), fluxes[entry], moments[axis]);
            }
        }
        fluxes[entry] = sum;
        for axis in 0..D {
            fluxes[(axis + 1) * C * D + entry] = moments[axis];
        }
    }
}

/// Turns the factors of the gradient into those of the reference gradient.
#[inline(always)]
fn pull_back<S: Simd, const D: usize, T: Real, const C: usize>(
    simd: S,
    geometry: &[Geometry<D, T>],
    fluxes: &mut [Lanes<T>],
) {
    let by_point = fluxes.as_chunks_mut::<D>().0.as_chunks_mut::<C>().0;
    for (q, rows) in by_point.iter_mut().enumerate() {
        let inverse = &geometry[q.min(geometry.len() - 1)].inverse;
        for row in rows {
            let mut sums = [[T::zero(); LANES]; D];
            for i in 0..D {
                for j in 0..D {
                    sums[i] = T::multiply_add(simd, inverse[i][j], row[j], sums[i]);
                }
            }
            *row = sums;
        }
    }
}

struct Testing<'a, const D: usize, T> {
    shapes: &'a [Shape<D, T>],
    gradient_shapes: &'a [Shape<D, T>],
    value_fluxes: &'a [Lanes<T>],
    gradient_fluxes: &'a [Lanes<T>],
    local: &'a mut [Lanes<T>],
}

impl<const D: usize, T: Real> Testing<'_, D, T> {
    #[inline(always)]
    fn all_nodes<S: Simd, const C: usize>(&mut self, simd: S) {
        const HALF: usize = LANES / 2;
        let mut first = 0;
        while first < self.local.len() / C {
            let left = self.local.len() / C - first;
            // Up to twelve sums fit sixteen registers, beside their factors.
            first += if C > 1 && is_cramped::<S, T>() {
                match left {
                    1 | 2 => self.nodes::<S, C, 1, HALF>(simd, first),
                    6 if C == 2 => self.nodes::<S, C, 6, HALF>(simd, first),
                    5.. if C == 2 => self.nodes::<S, C, 5, HALF>(simd, first),
                    4 | 7.. if C == 3 => self.nodes::<S, C, 4, HALF>(simd, first),
                    _ => self.nodes::<S, C, 3, HALF>(simd, first),
                }
            } else {
                match left {
                    1 | 2 => self.nodes::<S, C, 1, LANES>(simd, first),
                    3 | 4 | 6 => self.nodes::<S, C, 3, LANES>(simd, first),
                    _ => self.nodes::<S, C, 5, LANES>(simd, first),
                }
            };
        }
    }

    /// Does `N` nodes from `first` on, `L` lanes at a time: enough independent sums to keep the processor busy.
    #[inline(always)]
    fn nodes<S: Simd, const C: usize, const N: usize, const L: usize>(
        &mut self,
        simd: S,
        first: usize,
    ) -> usize {
        let nodes = self.local.len() / C;
        let value_fluxes = self.value_fluxes.as_chunks::<C>().0;
        let gradient_fluxes = self.gradient_fluxes.as_chunks::<D>().0.as_chunks::<C>().0;
        for part in 0..LANES / L {
            let mut sums = [[[T::zero(); L]; C]; N];
            for (q, fluxes) in value_fluxes.iter().enumerate() {
                let shapes = &self.shapes[q * nodes + first..][..N];
                for n in 0..N {
                    for c in 0..C {
                        let flux = fluxes[c].as_chunks().0[part];
                        sums[n][c] = T::multiply_add(simd, [shapes[n].value; L], flux, sums[n][c]);
                    }
                }
            }
            for (q, fluxes) in gradient_fluxes.iter().enumerate() {
                let shapes = &self.gradient_shapes[q * nodes + first..][..N];
                for i in 0..D {
                    for n in 0..N {
                        for c in 0..C {
                            let flux = fluxes[c][i].as_chunks().0[part];
                            let shape = [shapes[n].grad[i]; L];
                            sums[n][c] = T::multiply_add(simd, shape, flux, sums[n][c]);
                        }
                    }
                }
            }
            let rows = &mut self.local[first * C..][..N * C];
            for (row, &sum) in rows.iter_mut().zip(sums.as_flattened()) {
                row.as_chunks_mut().0[part] = sum;
            }
        }
        N
    }
}
