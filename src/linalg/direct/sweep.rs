//! The kernels of a solve: one pass over the tiles, for one column or for several.

use super::tiles::{Shape, TILE, Tiles};
use crate::scalar::Real;
use crate::scalar::simd::{dispatch, dispatch_narrow, prefetch};
use pulp::{Simd, WithSimd};
use std::array::from_fn;

/// How many bytes of the factor are on their way to the cache.
const LOOKAHEAD: isize = 4096;

/// `x ← D⁻¹ L⁻¹ x` if `FORWARD`, and `x ← U⁻ᵀ x` otherwise, on `N` interleaved columns.
pub(super) struct Sweep<'a, T, const N: usize, const FORWARD: bool> {
    pub(super) tiles: &'a Tiles<T>,
    pub(super) x: &'a mut [[T; N]],
}

impl<T: Real, const N: usize, const FORWARD: bool> Sweep<'_, T, N, FORWARD> {
    pub(super) fn run(self) {
        if const { N <= TILE && size_of::<[T; TILE]>() < 64 } {
            dispatch_narrow(self)
        } else {
            dispatch(self)
        }
    }
}

impl<T: Real, const N: usize, const FORWARD: bool> WithSimd for Sweep<'_, T, N, FORWARD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tiles, x } = self;
        let side = &tiles.sides[if FORWARD { 0 } else { tiles.sides.len() - 1 }];
        let (mut values, mut all_strips) = (side.as_chunks::<TILE>().0, &tiles.strips[..]);
        let tallest = if N == 1 {
            tiles.shapes.iter().map(|shape| shape.strips).max()
        } else {
            None
        };
        let mut gathered = vec![[T::zero(); TILE]; tallest.unwrap_or(0) as usize];
        for front in 0..tiles.shapes.len() {
            let Shape { pivots, strips } = tiles.shapes[nth::<FORWARD>(front, tiles.shapes.len())];
            let (pivots, panels) = (pivots as usize, (pivots as usize).div_ceil(TILE));
            let strips = take::<_, FORWARD>(&mut all_strips, strips as usize);
            if N == 1 {
                for (entries, rows) in gathered.iter_mut().zip(strips) {
                    for i in 0..TILE {
                        entries[i] = x[rows[i] as usize][0];
                    }
                }
            }
            for panel in 0..panels {
                let panel = nth::<FORWARD>(panel, panels);
                let width = TILE.min(pivots - panel * TILE);
                let values = take::<_, FORWARD>(&mut values, width * (strips.len() - panel));
                // Naming the full width lets the compiler unroll that case.
                match (N, width) {
                    (1, TILE) => single::<S, T, FORWARD>(
                        simd,
                        TILE,
                        values,
                        &mut gathered[panel..strips.len()],
                    ),
                    (1, _) => single::<S, T, FORWARD>(
                        simd,
                        width,
                        values,
                        &mut gathered[panel..strips.len()],
                    ),
                    (_, TILE) if size_of::<[T; N]>() <= 64 => {
                        several::<S, T, N, FORWARD>(simd, TILE, values, &strips[panel..], x)
                    }
                    _ => several::<S, T, N, FORWARD>(simd, width, values, &strips[panel..], x),
                }
            }
            if N == 1 {
                for (entries, rows) in
                    gathered
                        .iter()
                        .zip(if FORWARD { strips } else { &strips[..panels] })
                {
                    for i in 0..TILE {
                        x[rows[i] as usize][0] = entries[i];
                    }
                }
            }
        }
        if FORWARD {
            for (row, &inverse) in x.iter_mut().zip(&tiles.inverse_pivots) {
                *row = T::multiply_add(simd, *row, [inverse; N], [T::zero(); N]);
            }
        }
    }
}

#[repr(align(64))]
struct Aligned<T>(T);

#[inline(always)]
fn fetch_ahead<T, const FORWARD: bool>(column: &[T; TILE]) {
    prefetch(column, if FORWARD { LOOKAHEAD } else { -LOOKAHEAD });
}

#[inline(always)]
fn nth<const FORWARD: bool>(k: usize, count: usize) -> usize {
    if FORWARD { k } else { count - 1 - k }
}

/// Splits `count` items off the end of `rest` that the sweep comes from.
#[inline(always)]
fn take<'a, I, const FORWARD: bool>(rest: &mut &'a [I], count: usize) -> &'a [I] {
    let (head, tail) = rest.split_at(if FORWARD { count } else { rest.len() - count });
    *rest = if FORWARD { tail } else { head };
    if FORWARD { head } else { tail }
}

/// One panel on one gathered column, with the lanes along a strip.
#[inline(always)]
fn single<S: Simd, T: Real, const FORWARD: bool>(
    simd: S,
    width: usize,
    values: &[[T; TILE]],
    x: &mut [[T; TILE]],
) {
    if FORWARD {
        let pivots = x[0];
        for (strip, entries) in x.iter_mut().enumerate() {
            let (tile, mut sum) = (&values[strip * width..][..width], *entries);
            for j in 0..TILE {
                if j < width {
                    fetch_ahead::<T, FORWARD>(&tile[j]);
                    sum = T::multiply_add(simd, tile[j], [pivots[j]; TILE], sum);
                }
            }
            *entries = sum;
        }
    } else {
        let mut sums = [[T::zero(); TILE]; TILE];
        for (strip, &entries) in x.iter().enumerate().rev() {
            let tile = &values[strip * width..][..width];
            for j in (0..TILE).rev() {
                if j < width {
                    fetch_ahead::<T, FORWARD>(&tile[j]);
                    sums[j] = T::multiply_add(simd, tile[j], entries, sums[j]);
                }
            }
        }
        for j in 0..TILE {
            let s = sums[j];
            x[0][j] += ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
        }
    }
}

/// One panel on `N` columns, with as many rows at once as fill half of the registers.
#[inline(always)]
fn several<S: Simd, T: Real, const N: usize, const FORWARD: bool>(
    simd: S,
    width: usize,
    values: &[[T; TILE]],
    strips: &[[u32; TILE]],
    x: &mut [[T; N]],
) {
    if const { 16 * size_of::<[T; N]>() <= S::REGISTER_COUNT * size_of::<S::f64s>() } {
        rows_at_once::<S, T, N, 8, FORWARD>(simd, width, values, strips, x);
    } else if const { 8 * size_of::<[T; N]>() <= S::REGISTER_COUNT * size_of::<S::f64s>() } {
        rows_at_once::<S, T, N, 4, FORWARD>(simd, width, values, strips, x);
    } else {
        rows_at_once::<S, T, N, 2, FORWARD>(simd, width, values, strips, x);
    }
}

#[inline(always)]
fn rows_at_once<S: Simd, T: Real, const N: usize, const ROWS: usize, const FORWARD: bool>(
    simd: S,
    width: usize,
    values: &[[T; TILE]],
    strips: &[[u32; TILE]],
    x: &mut [[T; N]],
) {
    let first = strips[0][0] as usize;
    let Aligned(pivots) = &mut Aligned(from_fn::<_, TILE, _>(|j| x[first + j.min(width - 1)]));
    for strip in 0..strips.len() {
        let strip = nth::<FORWARD>(strip, strips.len());
        let (tile, slots) = (&values[strip * width..][..width], &strips[strip]);
        for top in (0..TILE / ROWS).map(|k| k * ROWS) {
            let mut rows = [[T::zero(); N]; ROWS];
            for i in 0..ROWS {
                rows[i] = x[slots[top + i] as usize];
            }
            for (column, pivot) in tile.iter().zip(&mut *pivots) {
                fetch_ahead::<T, FORWARD>(column);
                if FORWARD {
                    for i in 0..ROWS {
                        rows[i] = T::multiply_add(simd, [column[top + i]; N], *pivot, rows[i]);
                    }
                } else {
                    let mut sum = *pivot;
                    for i in 0..ROWS {
                        sum = T::multiply_add(simd, [column[top + i]; N], rows[i], sum);
                    }
                    *pivot = sum;
                }
            }
            if FORWARD {
                for i in 0..ROWS {
                    x[slots[top + i] as usize] = rows[i];
                }
            }
        }
    }
    if !FORWARD {
        x[first..first + width].copy_from_slice(&pivots[..width]);
    }
}
