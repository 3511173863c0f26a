//! Adding cell matrices into a sparse one.

use super::batch::{Lanes, Slot};
use super::members::Members;
use crate::error::{Result, require_memory};
use crate::linalg::SparseMatrix;
use crate::scalar::Real;

/// About what assembly takes for each entry of a cell's matrix, if no components are coupled.
const BYTES_PER_CELL_ENTRY: f64 = 20.0;

/// Fails if the memory cannot hold the sum of so many entries of cell matrices.
pub(super) fn require_room(entries: usize, rows: usize) -> Result<()> {
    let what = || format!("a matrix of {rows} rows");
    let bytes = entries as f64 * BYTES_PER_CELL_ENTRY;
    require_memory(bytes, &what, "use fewer cells or a lower degree")
}

/// The pairs of nodes that share a cell, with a value for each pair of components in use.
pub(super) struct MatrixSum<'a, const D: usize, T> {
    trial: &'a Slot<D>,
    test: &'a Slot<D>,
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    /// By test component, then trial component. Most forms leave most of these empty.
    values: Vec<Vec<T>>,
    places: Vec<usize>,
}

impl<'a, const D: usize, T: Real> MatrixSum<'a, D, T> {
    /// For these pairs of a test function's cell and a trial function's.
    pub(super) fn new(
        trial: &'a Slot<D>,
        test: &'a Slot<D>,
        cells: impl Iterator<Item = (usize, usize)>,
    ) -> Self {
        let mut incidence: Vec<(u32, u32)> = cells
            .flat_map(|(test_cell, cell)| {
                test.map
                    .cell_nodes(test_cell)
                    .iter()
                    .map(move |&node| (node as u32, cell as u32))
            })
            .collect();
        incidence.sort_unstable();
        let (mut starts, mut neighbours, mut row) = (vec![0], Vec::new(), Vec::new());
        for run in incidence.chunk_by(|a, b| a.0 == b.0) {
            starts.resize(run[0].0 as usize + 1, neighbours.len());
            row.extend(
                run.iter()
                    .flat_map(|&(_, cell)| trial.map.cell_nodes(cell as usize))
                    .map(|&node| node as u32),
            );
            row.sort_unstable();
            row.dedup();
            neighbours.append(&mut row);
        }
        starts.resize(test.map.positions.len() + 1, neighbours.len());
        Self {
            trial,
            test,
            starts,
            neighbours,
            values: vec![Vec::new(); trial.components * test.components],
            places: Vec::new(),
        }
    }

    /// Adds a batch of cell matrices, stored column by column, with the cells of the test and the trial functions.
    pub(super) fn add(&mut self, [members, of_trial]: [&Members; 2], local: &[Lanes<T>]) {
        let (trial, test) = (self.trial, self.test);
        let (test_nodes, pairs) = (
            test.map.nodes_per_cell,
            test.map.nodes_per_cell * trial.map.nodes_per_cell,
        );
        self.places.clear();
        for (&cell, &trial_cell) in members.cells[..members.count].iter().zip(&of_trial.cells) {
            for &column in trial.map.cell_nodes(trial_cell) {
                self.places
                    .extend(test.map.cell_nodes(cell).iter().map(|&row| {
                        self.starts[row]
                            + self.neighbours[self.starts[row]..self.starts[row + 1]]
                                .partition_point(|&other| other < column as u32)
                    }));
            }
        }
        for (trial_dof, column) in local.chunks_exact(test.cell_dof_count()).enumerate() {
            let (trial_node, trial_component) =
                (trial_dof / trial.components, trial_dof % trial.components);
            for (test_node, entries) in column.chunks_exact(test.components).enumerate() {
                for (test_component, entries) in entries
                    .iter()
                    .enumerate()
                    .filter(|(_, entries)| entries.iter().any(|&entry| entry != T::zero()))
                {
                    let values =
                        &mut self.values[test_component * trial.components + trial_component];
                    values.resize(self.neighbours.len(), T::zero());
                    for lane in 0..members.count {
                        values[self.places[lane * pairs + trial_node * test_nodes + test_node]] +=
                            entries[lane];
                    }
                }
            }
        }
    }

    pub(super) fn finish(self) -> Result<SparseMatrix<T>> {
        let (trial, test) = (self.trial.components, self.test.components);
        let matrix =
            SparseMatrix::from_rows(self.test.dof_count(), self.trial.dof_count(), |dof, row| {
                let blocks = &self.values[dof % test * trial..][..trial];
                for place in self.starts[dof / test]..self.starts[dof / test + 1] {
                    let first = self.neighbours[place] as usize * trial;
                    row.extend(
                        (first..)
                            .zip(blocks)
                            .filter_map(|(column, values)| Some((column, *values.get(place)?))),
                    );
                }
            });
        Ok(matrix?.shared_as(self.test.sharing(), self.trial.sharing()))
    }
}
