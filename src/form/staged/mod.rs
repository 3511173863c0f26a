//! Integrals of any number of fields, with their exact derivatives.
//!
//! A batch of eight cells or facets passes each quadrature point in three stages: the jets of all fields,
//! a closure from those to fluxes, and the fluxes times the test functions. Only the closure depends on
//! the problem. It computes in dual numbers, so one call for each entry of the jets gives the derivative
//! `C` of the fluxes at the point, and the cell's matrix is `Σ Bᵀ C B` for the jets `B` of the bases. That is
//! the decomposition of Brown (J. Sci. Comput. 45, 2010), and it differentiates no basis function.

mod frame;
mod jet;
mod point;
mod tables;
mod worker;

pub use jet::{DualJet, DualValue, Flux, Sides};
pub use point::{Fields, Site};
pub(crate) use point::{PointKernel, for_each_tuple, one_sided, two_sided};
pub(crate) use tables::{Support, facing_sides};

use super::batch::{Lanes, Slot};
use super::matrix::{MatrixSum, require_room};
use super::members::Members;
use crate::error::{Error, Result};
use crate::linalg::{Block, SparseMatrix};
use crate::mesh::SimplexMesh;
use crate::scalar::simd::LANES;
use rayon::prelude::*;
use std::collections::BTreeMap;
use tables::{SideTables, tabulate};
use worker::{Worker, first_dof};

/// Takes the cells of a batch on each side, and their local sums.
type Visitor<'a> = dyn FnMut(&[Members], &[Lanes<f64>]) + 'a;

/// Rows of results that one task computes, and the least number of batches in it.
const TASK_ROWS: usize = 2048;
const TASK_BATCHES: usize = 4;
/// Tasks for each thread between two rounds of adding up.
const TASKS_PER_THREAD: usize = 8;

/// The fields that an integral reads and is tested with, on its cells or facets.
pub(crate) struct StagedIntegral<const D: usize> {
    inputs: Vec<Slot<D>>,
    tests: Vec<Slot<D>>,
    /// One for all slots that have the same nodes.
    bases: Vec<Slot<D>>,
    patches: Vec<Vec<SideTables<D>>>,
}

/// What a closure is evaluated at. A block has one column for all, or one for each.
pub(crate) struct Arguments<'a> {
    pub(crate) time: f64,
    pub(crate) parameter: f64,
    /// The coefficients of each input; `None` for zero.
    pub(crate) values: Vec<Option<&'a Block>>,
    /// Likewise of their rates, or empty.
    pub(crate) rates: Vec<Option<&'a Block>>,
}

impl Arguments<'_> {
    fn rate(&self, input: usize) -> Option<&Block> {
        self.rates.get(input).copied().flatten()
    }
}

/// The derivative `of_values · ∂/∂u + of_rates · ∂/∂u̇`.
#[derive(Clone, Copy)]
pub(crate) struct Direction {
    /// The input `u`; `None` for each in turn.
    pub(crate) input: Option<usize>,
    pub(crate) of_values: f64,
    pub(crate) of_rates: f64,
}

impl Direction {
    fn moves(&self, input: usize) -> bool {
        self.input.is_none_or(|moved| moved == input)
    }
}

#[derive(Clone, Copy)]
enum Wanted<'a> {
    Vector,
    /// That derivative times a change of its one input.
    Derivative(Direction, &'a Block),
    Matrix(Direction),
}

/// A closure with what it is evaluated at.
pub(crate) type Call<'a, const D: usize> = (&'a dyn PointKernel<D>, &'a Arguments<'a>);

/// The blocks of a matrix that are not zero, by the numbers of their test function and their input.
pub(crate) type MatrixBlocks = BTreeMap<(usize, usize), SparseMatrix>;

impl<const D: usize> StagedIntegral<D> {
    /// It integrates polynomials of this degree exactly. There must be a test function.
    #[inline(never)]
    pub(crate) fn new(
        inputs: Vec<Slot<D>>,
        tests: Vec<Slot<D>>,
        support: &Support,
        degree: usize,
    ) -> Result<Self> {
        let mesh = &tests[0].map.mesh;
        if let Support::TwoSided(_) = support {
            mesh.require_whole("an integral over interior facets, as in an interior penalty or an error indicator,")?;
        }
        let mut bases: Vec<Slot<D>> = Vec::new();
        for slot in inputs.iter().chain(&tests) {
            if !slot.map.mesh.same_cells(mesh) {
                return Err(Error::SpaceMismatch {
                    what: "a field of the residual",
                });
            }
            if !bases.iter().any(|basis| basis.has_nodes_of(slot)) {
                bases.push(slot.clone());
            }
        }
        Ok(Self {
            patches: tabulate(mesh, support, degree, &bases)?,
            inputs,
            tests,
            bases,
        })
    }

    fn mesh(&self) -> &SimplexMesh<D> {
        &self.tests[0].map.mesh
    }

    /// Adds `factor` times the integral to a block for each test function. Tells whether it read each input's rate.
    #[inline(never)]
    pub(crate) fn add_vectors(
        &self,
        factor: f64,
        call: Call<D>,
        sums: &mut [Block],
    ) -> Result<Vec<bool>> {
        let requests = self.add(factor, call, Wanted::Vector, sums)?;
        let mut first = 0;
        let mut has_read = Vec::new();
        for slot in &self.inputs {
            has_read.push(requests >> first & 1 == 1);
            first += slot.components;
        }
        Ok(has_read)
    }

    /// The same for its derivative along a change of one input.
    #[inline(never)]
    pub(crate) fn add_derivatives(
        &self,
        factor: f64,
        call: Call<D>,
        (direction, change): (Direction, &Block),
        sums: &mut [Block],
    ) -> Result<()> {
        let wanted = Wanted::Derivative(direction, change);
        self.add(factor, call, wanted, sums).map(drop)
    }

    fn add(&self, factor: f64, call: Call<D>, wanted: Wanted, sums: &mut [Block]) -> Result<u64> {
        let width = sums[0].width();
        let mut earlier = Vec::new();
        for (slot, sum) in self.tests.iter().zip(&mut *sums) {
            sum.require_shape(slot.dof_count(), width)?;
            sum.adopt(slot.sharing())?;
            earlier.push(slot.sharing().open_sum(width, sum));
        }
        let requests = self.for_each_batch(call, wanted, width, &mut |members, local| {
            for (side, members) in members.iter().enumerate() {
                for (field, slot) in self.tests.iter().enumerate() {
                    let local = &local[first_dof(&self.tests, side, field)..];
                    members.scatter(
                        slot,
                        factor,
                        &local[..slot.cell_dof_count()],
                        &mut sums[field],
                    );
                }
            }
        })?;
        for ((slot, sum), earlier) in self.tests.iter().zip(sums).zip(earlier) {
            slot.sharing().close_sum(width, sum, earlier);
        }
        Ok(requests)
    }

    /// The matrix of that derivative, at one column. Its entries may not be finite.
    #[inline(never)]
    pub(crate) fn matrices(&self, call: Call<D>, direction: Direction) -> Result<MatrixBlocks> {
        let size = |slots: &[Slot<D>], sides: &[SideTables<D>]| first_dof(slots, sides.len(), 0);
        let entries = |sides: &Vec<SideTables<D>>| {
            sides[0].patch.cells.len() * size(&self.inputs, sides) * size(&self.tests, sides)
        };
        let rows = self.tests.iter().map(Slot::dof_count).sum();
        require_room(self.patches.iter().map(entries).sum::<usize>() / D, rows)?;

        let mut sums = BTreeMap::new();
        let mut block = Vec::new();
        if self.mesh().team().has_several() {
            // All ranks must have the same blocks, even those that have no cell of the integral.
            for (field, test) in self.tests.iter().enumerate() {
                for (input, trial) in self
                    .inputs
                    .iter()
                    .enumerate()
                    .filter(|entry| direction.moves(entry.0))
                {
                    sums.insert(
                        (field, input),
                        MatrixSum::new(trial, test, self.pairs_of_cells()),
                    );
                }
            }
        }
        self.for_each_batch(call, Wanted::Matrix(direction), 1, &mut |members, local| {
            let rows = first_dof(&self.tests, members.len(), 0);
            let parts = |slots: &'_ [Slot<D>]| {
                let fields = slots.len();
                (0..members.len() * fields).map(move |part| (part / fields, part % fields))
            };
            for (trial_side, input) in parts(&self.inputs) {
                let trial = &self.inputs[input];
                let columns =
                    local[first_dof(&self.inputs, trial_side, input) * rows..].chunks(rows);
                for (test_side, field) in parts(&self.tests) {
                    let test = &self.tests[field];
                    let first = first_dof(&self.tests, test_side, field);
                    block.clear();
                    for column in columns.clone().take(trial.cell_dof_count()) {
                        block.extend_from_slice(&column[first..][..test.cell_dof_count()]);
                    }
                    if block.as_flattened().iter().any(|&entry| entry != 0.0) {
                        let new = || MatrixSum::new(trial, test, self.pairs_of_cells());
                        let sum = sums.entry((field, input)).or_insert_with(new);
                        sum.add([&members[test_side], &members[trial_side]], &block);
                    }
                }
            }
        })?;
        let finished = sums.into_iter().map(|(key, sum)| Ok((key, sum.finish()?)));
        finished.collect()
    }

    /// The cells of a test function and a trial function that may meet.
    fn pairs_of_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        self.patches.iter().flat_map(|sides| {
            let pairs = sides
                .iter()
                .flat_map(|test| sides.iter().map(move |trial| (test, trial)));
            pairs.flat_map(|(test, trial)| {
                let trial_cells = trial.patch.cells.iter().copied();
                test.patch.cells.iter().copied().zip(trial_cells)
            })
        })
    }

    /// Computes on threads, and visits in order, so that sums do not depend on their number. Gives the closure's requests.
    fn for_each_batch(
        &self,
        call: Call<D>,
        wanted: Wanted,
        width: usize,
        visit: &mut Visitor,
    ) -> Result<u64> {
        self.check(call.1, wanted, width)?;
        let mut requests = 0;
        for sides in &self.patches {
            let batches = (sides[0].patch.cells.len() * width).div_ceil(LANES);
            let members = |index: usize| -> Vec<Members> {
                let of_side = |side: &SideTables<D>| Members::new(&side.patch.cells, index, width);
                sides.iter().map(of_side).collect()
            };
            let mut rows = first_dof(&self.tests, sides.len(), 0);
            if let Wanted::Matrix(_) = wanted {
                rows *= first_dof(&self.inputs, sides.len(), 0);
            }
            let task = (TASK_ROWS / rows).max(TASK_BATCHES);
            let round = task * TASKS_PER_THREAD * rayon::current_num_threads();
            let mut results = Block::zeros(round.min(batches) * rows, LANES);
            for start in (0..batches).step_by(round) {
                let results = &mut results.as_chunks_mut().0[..round.min(batches - start) * rows];
                let tasks = results.par_chunks_mut(task * rows).enumerate();
                let new_worker = || Worker::new(self, sides, call, wanted);
                let done = tasks.map_init(new_worker, |worker, (number, results)| {
                    let mut requests = 0;
                    for (offset, result) in results.chunks_exact_mut(rows).enumerate() {
                        requests |=
                            worker.compute(&members(start + number * task + offset), result);
                    }
                    requests
                });
                requests |= done.reduce(|| 0, |a, b| a | b);
                for (offset, result) in results.chunks_exact(rows).enumerate() {
                    visit(&members(start + offset), result);
                }
            }
        }
        Ok(requests)
    }

    fn check(&self, arguments: &Arguments, wanted: Wanted, width: usize) -> Result<()> {
        for (input, slot) in self.inputs.iter().enumerate() {
            let change = match wanted {
                Wanted::Derivative(direction, change) if direction.moves(input) => Some(change),
                _ => None,
            };
            for block in [arguments.values[input], arguments.rate(input), change]
                .into_iter()
                .flatten()
            {
                block
                    .require_shape(slot.dof_count(), if block.width() == 1 { 1 } else { width })?;
            }
        }
        Ok(())
    }
}
