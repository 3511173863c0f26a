//! A finished factor, and solves with it.

use super::sweep::Sweep;
use super::tiles::{TileWriter, Tiles};
use crate::linalg::Block;
use crate::linalg::threads::run_tasks;
use crate::scalar::Real;
use crate::scalar::simd::{dispatch, prefetch};
use pulp::{Simd, WithSimd};
use std::sync::Mutex;

const ROWS_AHEAD: usize = 32;

/// The fronts at the top of a subtree, and the parts under them.
///
/// A part works on its own run of slots: those of its children, its pivots, a private copy of the
/// later rows that it touches, and a spare. The parts are fixed by the matrix, and their sums are
/// added in a fixed order, so a solve gives the same bits on any number of threads.
pub(super) struct Part<T> {
    tiles: Tiles<T>,
    /// Each child, with the slots here that its private rows stand for.
    children: Vec<(Part<T>, Vec<u32>)>,
    own_slots: usize,
    slot_count: usize,
    entries: usize,
}

impl Part<f64> {
    /// `border` and the children's links are positions; `slots` is scratch space for each position.
    pub(super) fn new(
        writer: TileWriter,
        border: &[u32],
        mut children: Vec<(Self, Vec<u32>)>,
        slots: &mut [u32],
    ) -> Self {
        let spare = writer.pivot_rows().len() + border.len();
        writer
            .pivot_rows()
            .iter()
            .chain(border)
            .zip(0..)
            .for_each(|(&row, slot)| slots[row as usize] = slot);
        children
            .iter_mut()
            .flat_map(|child| &mut child.1)
            .for_each(|link| *link = slots[*link as usize]);
        let tiles = writer.finish(slots, spare as u32);
        let slot_count = spare
            + 1
            + children
                .iter()
                .map(|child| child.0.slot_count)
                .sum::<usize>();
        let entries =
            tiles.sides[0].rows() + children.iter().map(|child| child.0.entries).sum::<usize>();
        Self {
            tiles,
            children,
            own_slots: spare + 1,
            slot_count,
            entries,
        }
    }

    pub(super) fn slot_count(&self) -> usize {
        self.slot_count
    }

    fn rounded(&self) -> Part<f32> {
        let children = self
            .children
            .iter()
            .map(|(child, links)| (child.rounded(), links.clone()))
            .collect();
        let Self {
            own_slots,
            slot_count,
            entries,
            ..
        } = *self;
        Part {
            tiles: self.tiles.rounded(),
            children,
            own_slots,
            slot_count,
            entries,
        }
    }
}

impl<T: Real> Part<T> {
    fn forward<const N: usize>(&self, work: &mut [[T; N]]) {
        let (below, x) = work.split_at_mut(self.slot_count - self.own_slots);
        self.for_children(self.child_runs(below), Self::forward);
        x[self.tiles.inverse_pivots.len()..].fill([T::zero(); N]);
        for (slot, private) in self.links() {
            (0..N).for_each(|lane| x[slot][lane] += below[private][lane]);
        }
        Sweep::<T, N, true> {
            tiles: &self.tiles,
            x,
        }
        .run();
    }

    fn backward<const N: usize>(&self, work: &mut [[T; N]]) {
        let (below, x) = work.split_at_mut(self.slot_count - self.own_slots);
        Sweep::<T, N, false> {
            tiles: &self.tiles,
            x,
        }
        .run();
        self.links()
            .for_each(|(slot, private)| below[private] = x[slot]);
        // The parts that the forward sweep has read last are still in the cache.
        let mut runs = self.child_runs(below);
        runs.reverse();
        self.for_children(runs, Self::backward);
    }

    /// Each own slot that a child has a copy of, with the slot of that copy.
    fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        let mut end = 0;
        self.children.iter().flat_map(move |(child, links)| {
            end += child.slot_count;
            links
                .iter()
                .map(|&slot| slot as usize)
                .zip(end - 1 - links.len()..)
        })
    }

    /// Each child with its run of slots.
    fn child_runs<'w, R>(&self, mut work: &'w mut [R]) -> Vec<(&Self, &'w mut [R])> {
        self.children
            .iter()
            .filter_map(|(child, _)| Some((child, work.split_off_mut(..child.slot_count)?)))
            .collect()
    }

    fn for_children<R: Send>(&self, runs: Vec<(&Self, &mut [R])>, sweep: fn(&Self, &mut [R])) {
        // An entry of a tile costs far less than one of a sparse matrix.
        run_tasks(
            self.entries / 16 * size_of::<R>().div_ceil(16),
            runs.into_iter(),
            &|(child, run)| sweep(child, run),
        );
    }
}

/// `S A S = L D Uᵀ` up to a permutation, for a diagonal `S`.
pub(super) struct Factor<T> {
    root: Part<T>,
    /// The slot of each unknown.
    homes: Vec<u32>,
    scales: Vec<f64>,
    /// Work vectors of finished solves, kept because fresh memory costs page faults.
    spare_work: Mutex<Vec<Block<T>>>,
}

impl Factor<f64> {
    pub(super) fn new(root: Part<f64>, homes: Vec<u32>, scales: Vec<f64>) -> Self {
        Self {
            root,
            homes,
            scales,
            spare_work: Mutex::default(),
        }
    }

    pub(super) fn rounded(&self) -> Factor<f32> {
        let (homes, scales) = (self.homes.clone(), self.scales.clone());
        Factor {
            root: self.root.rounded(),
            homes,
            scales,
            spare_work: Mutex::default(),
        }
    }
}

impl<T: Real> Factor<T> {
    /// `x ← A⁻¹ rhs`, for blocks of one shape. A pass takes at most two cache lines of each row.
    pub(super) fn solve(&self, rhs: &Block, x: &mut Block) {
        let mut first = 0;
        while first < rhs.width() {
            first += match rhs.width() - first {
                ..=2 => self.pass::<1>(first, rhs, x),
                3..=8 => self.pass::<8>(first, rhs, x),
                9..=16 => self.pass::<16>(first, rhs, x),
                _ => {
                    if const { size_of::<T>() == 8 } {
                        self.pass::<16>(first, rhs, x)
                    } else {
                        self.pass::<32>(first, rhs, x)
                    }
                }
            };
        }
    }

    /// Solves for up to `N` columns from the `first` on, and returns `N`.
    fn pass<const N: usize>(&self, first: usize, rhs: &Block, x: &mut Block) -> usize {
        let length = self.root.slot_count * N;
        let spare = self
            .spare_work
            .lock()
            .ok()
            .and_then(|mut spare| spare.pop());
        let mut storage = spare
            .filter(|block| block.rows() >= length)
            .unwrap_or_else(|| Block::zeros(length, 1));
        let work = storage[..length].as_chunks_mut::<N>().0;
        let sizes = dispatch(Load {
            factor: self,
            first,
            rhs,
            work,
        });
        self.root.forward(work);
        self.root.backward(work);
        dispatch(Store {
            factor: self,
            first,
            sizes,
            work,
            x,
        });
        if let Ok(mut spare) = self.spare_work.lock() {
            spare.push(storage);
        }
        N
    }
}

/// Scales and permutes columns into the work vector. Returns what each was divided by.
struct Load<'a, T, const N: usize> {
    factor: &'a Factor<T>,
    first: usize,
    rhs: &'a Block,
    work: &'a mut [[T; N]],
}

impl<T: Real, const N: usize> WithSimd for Load<'_, T, N> {
    type Output = [f64; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> [f64; N] {
        let Self {
            factor,
            first,
            rhs,
            work,
        } = self;
        let (width, entries) = (rhs.width(), &rhs[..]);
        let count = N.min(width - first);
        let mut sizes = [1.0; N];
        // Single precision lacks the range for every choice of units.
        if size_of::<T>() < size_of::<f64>() {
            let norms = rhs.weighted_norms(&factor.scales);
            (0..count).for_each(|lane| sizes[lane] = norms[first + lane].max(f64::MIN_POSITIVE));
        }
        let inverses = sizes.map(f64::recip);
        for (i, (&home, &scale)) in factor.homes.iter().zip(&factor.scales).enumerate() {
            let (row, mut scaled) = (&entries[i * width + first..], [T::zero(); N]);
            fetch_later_row::<T, N>(&row[0], width, work, factor.homes.get(i + ROWS_AHEAD));
            // A whole chunk loads faster, even where it runs on into the next row.
            let row = row
                .first_chunk()
                .copied()
                .unwrap_or_else(|| padded::<N>(row));
            for lane in 0..N {
                scaled[lane] = T::of(if lane < count {
                    row[lane] * scale * inverses[lane]
                } else {
                    0.0
                });
            }
            work[home as usize] = scaled;
        }
        sizes
    }
}

/// Asks for the row of a block that comes [`ROWS_AHEAD`] after `entry`, and for its slot.
#[inline(always)]
fn fetch_later_row<T, const N: usize>(
    entry: &f64,
    width: usize,
    work: &[[T; N]],
    home: Option<&u32>,
) {
    if N > 1
        && let Some(&home) = home
    {
        for lane in (0..N).step_by(8) {
            prefetch(
                entry,
                ((ROWS_AHEAD * width + lane) * size_of::<f64>()) as isize,
            );
            prefetch(&work[home as usize][lane], 0);
        }
    }
}

fn padded<const N: usize>(entries: &[f64]) -> [f64; N] {
    std::array::from_fn(|lane| entries.get(lane).copied().unwrap_or(0.0))
}

/// Undoes [`Load`].
struct Store<'a, T, const N: usize> {
    factor: &'a Factor<T>,
    first: usize,
    sizes: [f64; N],
    work: &'a [[T; N]],
    x: &'a mut Block,
}

impl<T: Real, const N: usize> WithSimd for Store<'_, T, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            factor,
            first,
            sizes,
            work,
            x,
        } = self;
        let width = x.width();
        for (i, (row, &scale)) in x.chunks_exact_mut(width).zip(&factor.scales).enumerate() {
            let (row, solution) = (&mut row[first..], &work[factor.homes[i] as usize]);
            fetch_later_row::<T, N>(&row[0], width, work, factor.homes.get(i + ROWS_AHEAD));
            if let Some(row) = row.first_chunk_mut::<N>() {
                for lane in 0..N {
                    row[lane] = solution[lane].as_f64() * sizes[lane] * scale;
                }
            } else {
                for ((entry, value), size) in row.iter_mut().zip(solution).zip(&sizes) {
                    *entry = value.as_f64() * size * scale;
                }
            }
        }
    }
}
