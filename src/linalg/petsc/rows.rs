//! From each rank's share of a matrix to whole rows on the ranks that own them.

use super::binding::{OwnedRows, too_large};
use crate::error::Result;
use crate::linalg::SparseMatrix;

/// The rows that this rank owns, with the factor `scale(i)` on row and column `i`.
pub(super) fn owned_rows(matrix: &SparseMatrix, scale: &dyn Fn(usize) -> f64) -> Result<OwnedRows> {
    let sharing = matrix.row_sharing();
    let team = sharing.team();
    let numbers = sharing.numbers(matrix.rows());
    let counts = team.gather(&[(matrix.rows() - sharing.copies().len()) as u64]);
    let mut ends = Vec::new();
    for count in counts.into_iter().flatten() {
        ends.push(ends.last().unwrap_or(&0) + count as usize);
    }
    // Zeros between the components of a vector would join them in multigrid's graph.
    let entries = |i: usize| {
        let stored = matrix.row(i).filter(|entry| entry.1 != 0.0);
        let numbers = &numbers;
        stored.map(move |(j, value)| (numbers[j], scale(i) * value * scale(j)))
    };

    let mut messages = vec![Vec::new(); team.count()];
    for &i in sharing.copies() {
        let owner = ends.partition_point(|&end| end <= numbers[i]);
        for (column, value) in entries(i) {
            messages[owner].extend([numbers[i] as u64, column as u64, value.to_bits()]);
        }
    }
    let received = team.exchange(messages).concat();
    let mut received = received.as_chunks::<3>().0.to_vec();
    received.sort_by_key(|entry| entry[0]);
    let mut received = received.into_iter().peekable();

    let mut rows = OwnedRows {
        starts: vec![0],
        columns: Vec::with_capacity(matrix.entry_count()),
        values: Vec::with_capacity(matrix.entry_count()),
    };
    let mut row = Vec::new();
    for i in sharing.owned(0..matrix.rows()) {
        // PETSc's factorisations want every diagonal entry stored.
        row.push((numbers[i], 0.0));
        row.extend(entries(i));
        while let Some([_, column, bits]) = received.next_if(|entry| entry[0] == numbers[i] as u64)
        {
            row.push((column as usize, f64::from_bits(bits)));
        }
        row.sort_by_key(|entry| entry.0);
        for terms in row.chunk_by(|a, b| a.0 == b.0) {
            rows.columns.push(terms[0].0 as i32);
            rows.values.push(terms.iter().map(|term| term.1).sum());
        }
        row.clear();
        rows.starts.push(rows.columns.len() as i32);
    }
    match team.all(i32::try_from(rows.columns.len()).is_ok()) {
        true => Ok(rows),
        false => Err(too_large()),
    }
}
