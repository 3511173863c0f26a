//! The norms that control by error uses: one for each field, as fields have units of their own.

use super::{History, System};
use crate::linalg::Block;
use crate::scalar::Real;
use std::ops::Range;

/// The share of its largest size that a solution is left with by rounding, once it has come to rest.
const RESIDUE: f64 = 1e-12;

/// The Euclidean norm of some rows of a state.
pub(super) struct FieldNorm {
    index: usize,
    rows: Range<usize>,
}

impl FieldNorm {
    /// Those of a system whose states have this many rows.
    pub(super) fn all<T: Real>(system: &dyn System<T>, rows: usize) -> Vec<Self> {
        let differential = rows.saturating_sub(system.algebraic_rows());
        let mut ends = system.field_starts();
        ends.push(differential);
        let mut fields = Vec::new();
        let mut start = 0;
        for (index, end) in ends.into_iter().enumerate() {
            let end = end.clamp(start, differential);
            fields.push(Self {
                index,
                rows: start..end,
            });
            start = end;
        }
        fields
    }

    /// The root of `Σ term(entry)²` over the field's entries in a state, on all ranks.
    fn root_of_squares<T: Real>(&self, state: &Block<T>, term: impl Fn(usize) -> f64) -> f64 {
        let width = state.width();
        let rows = self.rows.start..self.rows.end.min(state.rows());
        let squares = match state.sharing().copies() {
            [] => (rows.start * width..rows.end * width)
                .map(|i| term(i).powi(2))
                .sum(),
            _ => {
                let entries = state
                    .sharing()
                    .owned(rows)
                    .flat_map(|row| row * width..(row + 1) * width);
                entries.map(|i| term(i).powi(2)).sum()
            }
        };
        state.team().sum(squares).sqrt()
    }

    pub(super) fn norm<T: Real>(&self, state: &Block<T>) -> f64 {
        self.root_of_squares(state, |i| state[i].as_f64())
    }

    pub(super) fn distance<T: Real>(&self, a: &Block<T>, b: &Block<T>) -> f64 {
        self.root_of_squares(a, |i| a[i].as_f64() - b.get(i).unwrap_or(&a[i]).as_f64())
    }

    /// The rounding in a state and in those that predict it.
    pub(super) fn rounding<T: Real>(
        &self,
        system: &dyn System<T>,
        history: &History<T>,
        state: &Block<T>,
        step: f64,
    ) -> f64 {
        let largest = history.largest_norms.get(self.index).unwrap_or(&0.0);
        let residue = RESIDUE * largest;
        if self.index > 0 {
            return residue;
        }
        let longest = history.steps().iter().copied().fold(step, f64::max);
        residue + system.rounding(state, longest)
    }
}

/// Raises the largest norms of a history to those of its newest state.
pub(super) fn note_largest<T: Real>(system: &dyn System<T>, history: &mut History<T>) {
    let fields = FieldNorm::all(system, history.states()[0].rows());
    history.largest_norms.resize(fields.len(), 0.0);
    for field in fields {
        let norm = field.norm(&history.states()[0]);
        let largest = &mut history.largest_norms[field.index];
        *largest = largest.max(norm);
    }
}
