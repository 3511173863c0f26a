//! The loop over batches: computed on threads, and added up in order, so that the result does not
//! depend on their number.

use super::batch::{Batch, Lanes, Slot, Tables};
use super::members::Members;
use crate::linalg::Block;
use crate::scalar::Real;
use crate::scalar::simd::LANES;
use rayon::prelude::*;

/// Rows of results that one task computes.
const TASK_ROWS: usize = 1024;
/// Tasks for each thread between two rounds of adding up.
const TASKS_PER_THREAD: usize = 8;
/// Below this many multiplications by a shape, waking threads costs more than it gains.
const THREADED_WORK: usize = 1 << 19;

pub(super) struct Sweep<'a, const D: usize, T> {
    pub(super) tables: &'a Tables<D, T>,
    pub(super) inputs: &'a [Option<Slot<D>>; 2],
    pub(super) test: &'a Slot<D>,
    pub(super) width: usize,
    /// The rows of a batch's result.
    pub(super) rows: usize,
}

pub(super) type Compute<'a, const D: usize, T> =
    dyn Fn(&mut Batch<D, T>, &Members, &mut [Lanes<T>]) + Sync + 'a;

impl<const D: usize, T: Real> Sweep<'_, D, T> {
    pub(super) fn run(&self, compute: &Compute<D, T>, add: &mut dyn FnMut(&Members, &[Lanes<T>])) {
        let Self {
            tables,
            inputs,
            test,
            width,
            rows,
        } = *self;
        let batches = (tables.patch.cells.len() * width).div_ceil(LANES);
        let new_batch = || Batch::new(tables, inputs, test);
        let fill = |batch: &mut Batch<D, T>, index: usize, result: &mut [Lanes<T>]| {
            let members = Members::new(&tables.patch.cells, index, width);
            batch.move_to(&test.map.mesh, &members);
            compute(batch, &members, result);
            members
        };
        if batches * rows * tables.patch.points.len() < THREADED_WORK
            || rayon::current_num_threads() == 1
        {
            let (mut batch, mut result) = (new_batch(), Block::zeros(rows, LANES));
            let result = result.as_chunks_mut().0;
            return (0..batches).for_each(|index| add(&fill(&mut batch, index, result), result));
        }
        let task = TASK_ROWS.div_ceil(rows);
        let round = task * TASKS_PER_THREAD * rayon::current_num_threads();
        let (mut filling, mut filled) = (
            Block::zeros(round * rows, LANES),
            Block::zeros(round * rows, LANES),
        );
        // While this thread adds up one round, the others start on the next.
        for start in (0..batches + round).step_by(round) {
            let results =
                &mut filling.as_chunks_mut().0[..batches.saturating_sub(start).min(round) * rows];
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| {
                    results
                        .par_chunks_mut(task * rows)
                        .enumerate()
                        .for_each_init(new_batch, |batch, (number, results)| {
                            for (index, result) in
                                (start + number * task..).zip(results.chunks_exact_mut(rows))
                            {
                                fill(batch, index, result);
                            }
                        });
                });
                let done = start.saturating_sub(round)..start.min(batches);
                done.zip(filled.as_chunks().0.chunks_exact(rows))
                    .for_each(|(index, result)| {
                        add(&Members::new(&tables.patch.cells, index, width), result)
                    });
            });
            std::mem::swap(&mut filling, &mut filled);
        }
    }
}
