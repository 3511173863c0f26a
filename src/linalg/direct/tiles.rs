//! The layout of a triangular factor in memory.
//!
//! A front's rows are cut into *strips* of eight and its pivots into *panels* of up to eight. Each
//! panel stores a tile for every strip from its own on, column by column. The tiles hold `G` such
//! that `x += G · x[panel]` eliminates the whole panel, so a sweep meets no triangular solve, and
//! reads the factor as one stream.

use super::front::Front;
use crate::linalg::Block;
use crate::scalar::Real;

/// The rows of a strip, and the most columns of a panel.
pub(super) const TILE: usize = 8;
/// Fills the last strip of a front.
const PADDING: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) pivots: u32,
    pub(super) strips: u32,
}

/// A sequence of eliminated fronts.
pub(super) struct Tiles<T> {
    pub(super) shapes: Vec<Shape>,
    /// Where each row of each front lies in the work vector.
    pub(super) strips: Vec<[u32; TILE]>,
    /// The tiles of `L`, then those of `U` unless it is the same.
    pub(super) sides: Vec<Block<T>>,
    pub(super) inverse_pivots: Vec<T>,
}

impl Tiles<f64> {
    pub(super) fn rounded<T: Real>(&self) -> Tiles<T> {
        // Entries this small change nothing, and their products would be slow subnormal numbers.
        let round = |&value: &f64| T::of(if value.abs() < 1e-14 { 0.0 } else { value });
        let side = |side: &Block| {
            let mut copy = Block::zeros(side.rows(), 1);
            copy.iter_mut()
                .zip(side.iter())
                .for_each(|(entry, value)| *entry = round(value));
            copy
        };
        Tiles {
            shapes: self.shapes.clone(),
            strips: self.strips.clone(),
            sides: self.sides.iter().map(side).collect(),
            inverse_pivots: self.inverse_pivots.iter().copied().map(T::of).collect(),
        }
    }
}

pub(super) struct TileWriter {
    /// Its strips still hold positions, and its sides have room to spare.
    tiles: Tiles<f64>,
    written: usize,
    pivot_rows: Vec<u32>,
}

impl TileWriter {
    pub(super) fn new(sides: usize, expected_entries: usize) -> Self {
        let sides = (0..sides)
            .map(|_| Block::zeros(expected_entries + expected_entries / 16, 1))
            .collect();
        let tiles = Tiles {
            shapes: Vec::new(),
            strips: Vec::new(),
            sides,
            inverse_pivots: Vec::new(),
        };
        Self {
            tiles,
            written: 0,
            pivot_rows: Vec::new(),
        }
    }

    /// The positions eliminated so far, in order.
    pub(super) fn pivot_rows(&self) -> &[u32] {
        &self.pivot_rows
    }

    pub(super) fn push(&mut self, front: &Front) {
        let (pivots, strips) = (front.pivots.len(), front.rows.len().div_ceil(TILE));
        if pivots == 0 {
            return;
        }
        let tiles = &mut self.tiles;
        tiles.shapes.push(Shape {
            pivots: pivots as u32,
            strips: strips as u32,
        });
        let pad = |rows: &[u32]| std::array::from_fn(|k| rows.get(k).copied().unwrap_or(PADDING));
        tiles.strips.extend(front.rows.chunks(TILE).map(pad));
        tiles
            .inverse_pivots
            .extend(front.pivots.iter().map(|pivot| 1.0 / pivot));
        self.pivot_rows.extend(&front.rows[..pivots]);
        for first in (0..pivots).step_by(TILE) {
            let width = TILE.min(pivots - first);
            let end = self.written + (strips * TILE - first) * width;
            for (side, storage) in tiles.sides.iter_mut().enumerate() {
                if storage.rows() < end {
                    storage.set_rows(end + end / 4);
                }
                let columns: Vec<_> = (first..first + width)
                    .map(|j| &front.column(side, j)[first..])
                    .collect();
                write_panel(&columns, storage[self.written..end].as_chunks_mut().0);
            }
            self.written = end;
        }
    }

    /// The tiles, with position `p` in slot `slots[p]`, and padding in a `spare` slot.
    pub(super) fn finish(mut self, slots: &[u32], spare: u32) -> Tiles<f64> {
        for row in self.tiles.strips.as_flattened_mut() {
            *row = if *row == PADDING {
                spare
            } else {
                slots[*row as usize]
            };
        }
        self.tiles
            .sides
            .iter_mut()
            .for_each(|side| side.set_rows(self.written));
        self.tiles
    }
}

/// Turns columns `lⱼ` of a unit lower triangle into `gⱼ = -lⱼ - Σ_{k>j} lⱼ[k] gₖ`.
fn write_panel(columns: &[&[f64]], tiles: &mut [[f64; TILE]]) {
    let width = columns.len();
    for (strip, tile) in tiles.chunks_exact_mut(width).enumerate() {
        for (j, column) in columns.iter().enumerate().rev() {
            let rows = &column[strip * TILE..];
            let mut sum = rows
                .first_chunk()
                .copied()
                .unwrap_or_else(|| std::array::from_fn(|i| rows.get(i).copied().unwrap_or(0.0)));
            if strip == 0 {
                sum[..=j].fill(0.0);
            }
            for k in j + 1..width {
                (0..TILE).for_each(|i| sum[i] += column[k] * tile[k][i]);
            }
            tile[j] = sum.map(|entry| -entry);
        }
    }
}
