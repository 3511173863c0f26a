//! Multipliers with dense rows, such as those that fix a mean.
//!
//! They would spoil the sparse stand-ins for the Schur complement. There are few, so their own block
//! of it is formed and inverted.

use super::ApproximateInverse;
use super::leading::LeadingBlock;
use super::multigrid::exact_inverse;
use super::saddle::Coupling;
use crate::error::{Error, Result};
use crate::linalg::{Block, SparseMatrix};

/// The columns of the Schur complement that are formed at once.
const BATCH: usize = 16;

/// Some of the multipliers.
pub(super) struct Subset {
    /// Picks them from all.
    selection: SparseMatrix,
    pub(super) coupling: Coupling,
}

impl Subset {
    pub(super) fn new(all: &Coupling, members: &[usize]) -> Result<Self> {
        let selection = SparseMatrix::from_rows(members.len(), all.multipliers(), |k, row| {
            row.push((members[k], 1.0));
        })?;
        let extension = selection.transpose();
        let coupling = Coupling {
            upper: all.upper.times(&extension)?,
            lower: selection.times(&all.lower)?,
            corner: selection.times(&all.corner)?.times(&extension)?,
        };
        Ok(Self {
            selection,
            coupling,
        })
    }

    /// The inverse of the symmetric part of their Schur complement, as exactly as `leading` inverts.
    pub(super) fn schur_inverse(&self, leading: &LeadingBlock) -> Result<ApproximateInverse> {
        let size = self.coupling.multipliers();
        let mut triplets = Vec::new();
        for first in (0..size).step_by(BATCH) {
            let width = BATCH.min(size - first);
            let units = Block::from_fn(size, width, |i, j| f64::from(i == first + j));
            let mut columns = Block::zeros(size, width);
            self.coupling
                .add_schur_product(leading, &units, &mut columns)?;
            for (k, entry) in columns.iter().enumerate() {
                let (i, j) = (k / width, first + k % width);
                triplets.extend([(i, j, 0.5 * entry), (j, i, 0.5 * entry)]);
            }
        }
        let schur = SparseMatrix::from_triplets(size, size, triplets)?;
        exact_inverse(&schur, true, usize::MAX)?.ok_or_else(|| Error::TooLarge {
            what: format!("a block of {size} dense multipliers"),
            remedy: "use fewer".to_owned(),
        })
    }

    /// The map on all multipliers that applies `inverse` to these, and gives zero for the others.
    pub(super) fn extend(self, inverse: ApproximateInverse) -> ApproximateInverse {
        let selection = self.selection;
        let extension = selection.transpose();
        Box::new(move |rhs, x| {
            let mut part = Block::zeros(selection.rows(), rhs.width());
            inverse(&selection.apply(rhs)?, &mut part)?;
            *x = extension.apply(&part)?;
            Ok(())
        })
    }
}
