//! Moving coefficients between a block and the lanes of a batch.

use super::batch::{Lanes, Slot};
use crate::linalg::Block;
use crate::scalar::Real;
use crate::scalar::simd::{LANES, dispatch, prefetch};
use pulp::{Simd, WithSimd};

/// The cell and column of each lane. Lanes from `count` on repeat the one before.
pub(super) struct Members {
    pub(super) count: usize,
    /// Where the cells stand in their patch.
    pub(super) positions: [usize; LANES],
    pub(super) cells: [usize; LANES],
    pub(super) columns: [usize; LANES],
    /// In a batch of one cell, a cell whose rows will soon be needed.
    pub(super) upcoming: usize,
}

impl Members {
    /// The pairs of batch `index` of these cells, for blocks of this width.
    #[inline]
    pub(super) fn new(cells: &[usize], index: usize, width: usize) -> Self {
        let count = (cells.len() * width - index * LANES).min(LANES);
        let (mut position, mut column) = if width == 1 {
            (index * LANES, 0)
        } else {
            (index * LANES / width, index * LANES % width)
        };
        if column + LANES <= width {
            let upcoming = cells[(position + 2).min(cells.len() - 1)];
            return Members {
                upcoming,
                count,
                positions: [position; LANES],
                cells: [cells[position]; LANES],
                columns: std::array::from_fn(|lane| column + lane),
            };
        }
        let mut members = Members {
            upcoming: 0,
            count,
            positions: [0; LANES],
            cells: [0; LANES],
            columns: [0; LANES],
        };
        for lane in 0..LANES {
            (
                members.positions[lane],
                members.cells[lane],
                members.columns[lane],
            ) = (position, cells[position], column);
            if lane + 1 < count {
                (position, column) = if column + 1 == width {
                    (position + 1, 0)
                } else {
                    (position, column + 1)
                };
            }
        }
        members
    }

    /// Whether these are adjacent columns of one cell, whose entries lie side by side in a block.
    #[inline(always)]
    pub(super) fn is_one_cell(&self) -> bool {
        self.count == LANES && self.positions[0] == self.positions[LANES - 1]
    }

    #[inline(always)]
    fn fetch_upcoming<const D: usize, T>(&self, slot: &Slot<D>, width: usize, entries: &[T]) {
        let nodes = slot.map.cell_nodes(self.upcoming);
        for_each_dof::<D>(
            nodes,
            slot.components,
            #[inline(always)]
            |_, dof| prefetch(&entries[0], (dof * width * size_of::<T>()) as isize),
        );
    }

    /// Copies the coefficients on each cell out of a block. A single vector serves every column.
    pub(super) fn gather<const D: usize, T: Real>(
        &self,
        slot: &Slot<D>,
        block: &Block<T>,
        local: &mut [Lanes<T>],
    ) {
        dispatch(Gather {
            members: self,
            slot,
            width: block.width(),
            entries: block,
            local,
        });
    }

    /// Adds `factor · local` into a block.
    pub(super) fn scatter<const D: usize, T: Real>(
        &self,
        slot: &Slot<D>,
        factor: T,
        local: &[Lanes<T>],
        block: &mut Block<T>,
    ) {
        dispatch(Scatter {
            members: self,
            slot,
            factor,
            local,
            width: block.width(),
            entries: block,
        });
    }
}

struct Gather<'a, const D: usize, T> {
    members: &'a Members,
    slot: &'a Slot<D>,
    width: usize,
    entries: &'a [T],
    local: &'a mut [Lanes<T>],
}

impl<const D: usize, T: Real> WithSimd for Gather<'_, D, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            members,
            slot,
            width,
            entries,
            local,
        } = self;
        let nodes = |lane: usize| slot.map.cell_nodes(members.cells[lane]);
        if width == 1 && slot.components == D {
            let (nodes, values) = (
                std::array::from_fn::<_, LANES, _>(nodes),
                entries.as_chunks::<D>().0,
            );
            for (index, local) in local.as_chunks_mut::<D>().0.iter_mut().enumerate() {
                // Whole rows are stored at once: the kernel would stall on a row stored lane by lane.
                let mut rows = [[T::zero(); LANES]; D];
                for lane in 0..LANES {
                    let value = values[nodes[lane][index]];
                    (0..D).for_each(|c| rows[c][lane] = value[c]);
                }
                *local = rows;
            }
        } else if width > 1 && members.is_one_cell() {
            let entries = &entries[members.columns[0]..];
            members.fetch_upcoming(slot, width, entries);
            for_each_dof::<D>(
                nodes(0),
                slot.components,
                #[inline(always)]
                |index, dof| local[index].copy_from_slice(&entries[dof * width..][..LANES]),
            );
        } else {
            for lane in 0..LANES {
                let entries = &entries[members.columns[lane].min(width - 1)..];
                for_each_dof::<D>(nodes(lane), slot.components, |index, dof| {
                    local[index][lane] = entries[dof * width]
                });
            }
        }
    }
}

struct Scatter<'a, const D: usize, T> {
    members: &'a Members,
    slot: &'a Slot<D>,
    factor: T,
    local: &'a [Lanes<T>],
    width: usize,
    entries: &'a mut [T],
}

impl<const D: usize, T: Real> WithSimd for Scatter<'_, D, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            members,
            slot,
            factor,
            local,
            width,
            entries,
        } = self;
        let nodes = |lane: usize| slot.map.cell_nodes(members.cells[lane]);
        if width == 1 && slot.components == D {
            let values = entries.as_chunks_mut::<D>().0;
            for lane in 0..members.count.min(LANES) {
                for (&node, local) in nodes(lane).iter().zip(local.as_chunks::<D>().0) {
                    let value = &mut values[node];
                    (0..D).for_each(|c| value[c] += factor * local[c][lane]);
                }
            }
        } else if members.is_one_cell() {
            let entries = &mut entries[members.columns[0]..];
            members.fetch_upcoming(slot, width, entries);
            for_each_dof::<D>(
                nodes(0),
                slot.components,
                #[inline(always)]
                |index, dof| {
                    let row = &mut entries[dof * width..][..LANES].as_chunks_mut().0[0];
                    *row = T::multiply_add(simd, [factor; LANES], local[index], *row);
                },
            );
        } else {
            for lane in 0..members.count {
                let entries = &mut entries[members.columns[lane]..];
                for_each_dof::<D>(nodes(lane), slot.components, |index, dof| {
                    entries[dof * width] += factor * local[index][lane]
                });
            }
        }
    }
}

/// Visits the local and global number of each degree of freedom, with the inner loop unrolled.
#[inline(always)]
fn for_each_dof<const D: usize>(
    nodes: &[usize],
    components: usize,
    mut visit: impl FnMut(usize, usize),
) {
    for (index, &node) in nodes.iter().enumerate() {
        if components == 1 {
            visit(index, node);
            continue;
        }
        for c in 0..D {
            visit(index * D + c, node * D + c);
        }
    }
}
