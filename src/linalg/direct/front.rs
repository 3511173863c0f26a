//! A dense frontal matrix and its partial factorisation `L D Uᵀ`, with unit lower `L` and `U`.

use crate::linalg::threads::run_tasks;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;

/// Pivots found before the other candidates are brought up to date.
const PANEL: usize = 48;
/// Columns updated by one task. It is fixed, so that the result does not depend on the threads.
const TASK_COLUMNS: usize = 192;
/// In an equilibrated matrix, a smaller pivot is rounding error.
const NEGLIGIBLE: f64 = 1e-14;

/// What a front leaves to its parent: the Schur complement on the rows that it did not eliminate.
pub(super) struct Update {
    pub(super) rows: Vec<u32>,
    /// How many of the first rows were candidates, but had no safe pivot.
    pub(super) delayed: usize,
    /// The lower triangle of each side, packed by columns.
    pub(super) values: Vec<f64>,
}

/// Side 0 holds the lower triangle. Side 1, absent under symmetry, holds the upper one transposed.
pub(super) struct Front {
    sides: usize,
    pub(super) rows: Vec<u32>,
    pub(super) pivots: Vec<f64>,
    values: Vec<f64>,
    scratch: Vec<f64>,
}

impl Front {
    pub(super) fn new(sides: usize) -> Self {
        Self {
            sides,
            rows: Vec::new(),
            pivots: Vec::new(),
            values: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Starts a zero matrix on the present `rows`.
    pub(super) fn clear(&mut self) {
        let size = self.rows.len();
        if self.values.len() < self.sides * size * size {
            self.values = Vec::new();
            self.values = vec![0.0; self.sides * size * size];
        }
        for side in 0..self.sides {
            for j in 0..size {
                let diagonal = self.index(side, j, j);
                self.values[diagonal..][..size - j].fill(0.0);
            }
        }
        self.pivots.clear();
    }

    fn index(&self, side: usize, i: usize, j: usize) -> usize {
        (side * self.rows.len() + j) * self.rows.len() + i
    }

    fn opposite(&self, side: usize) -> usize {
        self.sides - 1 - side
    }

    /// The index of entry `(i, j)` of a side, which the opposite side holds if `i < j`.
    fn place(&self, side: usize, i: usize, j: usize) -> usize {
        if i >= j {
            self.index(side, i, j)
        } else {
            self.index(self.opposite(side), j, i)
        }
    }

    pub(super) fn add(&mut self, side: usize, i: usize, j: usize, value: f64) {
        let place = self.place(side, i, j);
        self.values[place] += value;
    }

    /// All rows of column `j`; those above the diagonal mean nothing.
    pub(super) fn column(&self, side: usize, j: usize) -> &[f64] {
        &self.values[self.index(side, 0, j)..][..self.rows.len()]
    }

    /// Adds a child's update, whose rows lie at `places` here.
    pub(super) fn absorb(&mut self, update: &Update, places: &[u32]) {
        let ascending_from = places
            .windows(2)
            .rposition(|pair| pair[0] > pair[1])
            .map_or(0, |k| k + 1);
        let mut rest = &update.values[..];
        for side in 0..self.sides {
            for (k, &j) in places.iter().enumerate() {
                let terms;
                (terms, rest) = rest.split_at(places.len() - k);
                let terms = places[k..].iter().zip(terms);
                if k < ascending_from {
                    terms.for_each(|(&i, &term)| self.add(side, i as usize, j as usize, term));
                } else {
                    let start = self.index(side, 0, j as usize);
                    let column = &mut self.values[start..];
                    terms.for_each(|(&i, &term)| column[i as usize] += term);
                }
            }
        }
    }

    /// Eliminates those of the first `candidates` rows whose pivot is at least `threshold(row)`
    /// times the rest of its row and column, and moves them to the top.
    pub(super) fn eliminate(
        &mut self,
        candidates: usize,
        threshold: &dyn Fn(u32) -> f64,
    ) -> Update {
        loop {
            let (before, mut end) = (self.pivots.len(), candidates);
            while self.pivots.len() < end {
                let start = self.pivots.len();
                while self.pivots.len() < end.min(start + PANEL) {
                    if !self.try_pivot(start, threshold(self.rows[self.pivots.len()])) {
                        end -= 1;
                        self.swap(self.pivots.len(), end);
                    }
                }
                self.update(start..self.pivots.len(), self.pivots.len()..candidates);
            }
            if self.pivots.len() == before {
                break;
            }
        }
        let (done, size) = (self.pivots.len(), self.rows.len());
        self.update(0..done, candidates..size);
        let mut values = Vec::with_capacity(self.sides * (size - done) * (size - done + 1) / 2);
        for side in 0..self.sides {
            (done..size).for_each(|j| values.extend_from_slice(&self.column(side, j)[j..]));
        }
        Update {
            rows: self.rows[done..].to_vec(),
            delayed: candidates - done,
            values,
        }
    }

    /// Takes the next row as a pivot if that is safe. It has not yet seen the pivots from `start` on.
    fn try_pivot(&mut self, start: usize, threshold: f64) -> bool {
        let (k, size) = (self.pivots.len(), self.rows.len());
        let mut columns = std::mem::take(&mut self.scratch);
        columns.clear();
        for side in 0..self.sides {
            columns.extend_from_slice(&self.column(side, k)[k..]);
            let mut weights = [0.0; PANEL];
            for j in start..k {
                weights[j - start] =
                    self.pivots[j] * self.values[self.index(self.opposite(side), k, j)];
            }
            let panel = &self.values[self.index(side, 0, start)..self.index(side, 0, k)];
            matmul(
                MatMut::from_column_major_slice_mut(&mut columns[side * (size - k)..], size - k, 1),
                Accum::Add,
                MatRef::from_column_major_slice(panel, size, k - start).subrows(k, size - k),
                MatRef::from_column_major_slice(&weights[..k - start], k - start, 1),
                -1.0,
                Par::Seq,
            );
        }
        let pivot = columns[0];
        let bound = pivot.abs() / threshold;
        let is_safe = pivot.abs() > NEGLIGIBLE
            && columns
                .chunks(size - k)
                .all(|side| side[1..].iter().fold(true, |ok, x| ok & (x.abs() <= bound)));
        if is_safe {
            for (side, column) in columns.chunks(size - k).enumerate() {
                let (diagonal, inverse) = (self.index(side, k, k), 1.0 / pivot);
                self.values[diagonal..]
                    .iter_mut()
                    .zip(column)
                    .for_each(|(entry, x)| *entry = x * inverse);
            }
            self.pivots.push(pivot);
        }
        self.scratch = columns;
        is_safe
    }

    /// Exchanges rows `a` and `b`, and columns `a` and `b`.
    fn swap(&mut self, a: usize, b: usize) {
        for side in 0..self.sides {
            for k in (0..self.rows.len()).filter(|&k| k != a && k != b) {
                let (from, to) = (self.place(side, a, k), self.place(side, b, k));
                self.values.swap(from, to);
            }
            let (from, to) = (self.index(side, a, a), self.index(side, b, b));
            self.values.swap(from, to);
        }
        if a != b {
            let (from, to) = (self.place(0, a, b), self.place(0, b, a));
            self.values.swap(from, to);
        }
        self.rows.swap(a, b);
    }

    /// Subtracts from later `columns` what eliminating `pivots` does to them.
    fn update(&mut self, pivots: Range<usize>, columns: Range<usize>) {
        if pivots.is_empty() || columns.is_empty() {
            return;
        }
        let (size, depth, diagonal) = (self.rows.len(), pivots.len(), &self.pivots[pivots.clone()]);
        let (mut factors, mut targets) = (Vec::new(), Vec::new());
        for side in self.values.chunks_mut(size * size).take(self.sides) {
            let (done, rest) = side.split_at_mut(columns.start * size);
            factors.push(MatRef::from_column_major_slice(
                &done[pivots.start * size..pivots.end * size],
                size,
                depth,
            ));
            targets.push(&mut rest[..columns.len() * size]);
        }
        for (side, target) in targets.into_iter().enumerate() {
            let (left, right) = (factors[side], factors[factors.len() - 1 - side]);
            let task = |(task, target): (usize, &mut [f64])| {
                let (first, count) = (columns.start + task * TASK_COLUMNS, target.len() / size);
                let mut scaled = Vec::with_capacity(count * depth);
                for (column, pivot) in right.subrows(first, count).col_iter().zip(diagonal) {
                    scaled.extend(column.iter().map(|entry| entry * pivot));
                }
                let target = MatMut::from_column_major_slice_mut(target, size, count);
                subtract_lower_product(
                    target.subrows_mut(first, size - first),
                    left.subrows(first, size - first),
                    MatRef::from_row_major_slice(&scaled, depth, count),
                );
            };
            let entries = columns.len().saturating_sub(TASK_COLUMNS) * size * depth / 16;
            run_tasks(
                entries,
                target.chunks_mut(TASK_COLUMNS * size).enumerate(),
                &task,
            );
        }
    }
}

/// `target -= left · right`, on and below the diagonal.
fn subtract_lower_product(target: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    let (square, below) = target.split_at_row_mut(right.ncols());
    let (top, bottom) = left.split_at_row(right.ncols());
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(
        square,
        lower,
        Accum::Add,
        top,
        full,
        right,
        full,
        -1.0,
        Par::Seq,
    );
    matmul(below, Accum::Add, bottom, right, -1.0, Par::Seq);
}
