//! The leading block `A`, stored once if every component of a vector field has the same matrix.

use super::multigrid::{Cycle, Level, SMALL_FACTOR, exact_inverse};
use super::{ApproximateInverse, Preconditioner};
use crate::error::{Error, Result};
use crate::linalg::{Block, LinearSystem, SparseMatrix};
use std::sync::Arc;

/// The share of its diagonal that is added to a singular block before it is inverted: about the
/// least eigenvalue of a Laplacian on a thousand nodes a side.
const SHIFT: f64 = 1e-6;

/// The first `primals` rows and columns as a system for one component, and the number of components.
pub(super) fn extract(
    matrix: &SparseMatrix,
    primals: usize,
    coarse_space: Option<(SparseMatrix, Vec<u8>)>,
) -> Result<(LinearSystem, usize)> {
    let row = |i: usize| {
        matrix
            .row(i)
            .filter(|&(j, value)| j < primals && value != 0.0)
    };
    let repeats = |&copies: &usize| {
        let is_copy = |i: usize, c: usize| row(i + c).eq(row(i).map(|(j, value)| (j + c, value)));
        primals.is_multiple_of(copies)
            && (0..primals)
                .step_by(copies)
                .all(|i| row(i).all(|(j, _)| j % copies == 0) && (1..copies).all(|c| is_copy(i, c)))
    };
    let copies = [3, 2].into_iter().find(repeats).unwrap_or(1);
    let size = primals / copies;
    let block = SparseMatrix::from_rows(size, size, |i, entries| {
        entries.extend(row(i * copies).map(|(j, value)| (j / copies, value)));
    })?;
    let system = LinearSystem::new(block)?;
    let Some((prolongation, labels)) = coarse_space else {
        return Ok((system, copies));
    };

    let (mut numbers, mut kept_labels, mut triplets) =
        (vec![None; labels.len()], Vec::new(), Vec::new());
    for i in 0..size {
        for (j, value) in prolongation.row(i * copies).filter(|entry| entry.1 != 0.0) {
            let number = numbers[j].get_or_insert_with(|| {
                kept_labels.push(labels[j]);
                kept_labels.len() - 1
            });
            triplets.push((i, *number, value));
        }
    }
    let prolongation = SparseMatrix::from_triplets(size, kept_labels.len(), triplets)?;
    Ok((system.with_coarse_space(prolongation, kept_labels)?, copies))
}

pub(super) struct LeadingBlock {
    matrix: Arc<SparseMatrix>,
    pub(super) copies: usize,
    inverse: ApproximateInverse,
    /// That of `inverse`, if it is a multigrid cycle on `matrix` itself.
    pub(super) level: Option<Arc<Level>>,
    is_exact: bool,
}

impl LeadingBlock {
    /// With `has_border`, dense multipliers may hold the modes that the block itself leaves free.
    pub(super) fn new(
        block: (LinearSystem, usize),
        preconditioner: Option<&dyn Preconditioner>,
        symmetric: bool,
        is_saddle_point: bool,
        has_border: bool,
    ) -> Result<Self> {
        let build = |block| Self::regular(block, preconditioner, symmetric, is_saddle_point);
        if !has_border {
            return build(block);
        }
        match build(block.clone()) {
            Err(Error::Singular { .. }) => {}
            outcome => return outcome,
        }
        let (mut system, copies) = block;
        let matrix = system.matrix.clone();
        let diagonal = SparseMatrix::from_diagonal(&matrix.diagonal())?;
        system.matrix = Arc::new(SparseMatrix::sum(&[(1.0, &matrix), (SHIFT, &diagonal)])?);
        Ok(Self {
            matrix,
            is_exact: false,
            level: None,
            ..build((system, copies))?
        })
    }

    fn regular(
        (mut system, copies): (LinearSystem, usize),
        preconditioner: Option<&dyn Preconditioner>,
        symmetric: bool,
        is_saddle_point: bool,
    ) -> Result<Self> {
        let matrix = system.matrix.clone();
        let may_factor = preconditioner.is_none() && (is_saddle_point || !symmetric);
        if may_factor && let Some(inverse) = exact_inverse(&matrix, symmetric, SMALL_FACTOR)? {
            return Ok(Self {
                matrix,
                copies,
                inverse,
                level: None,
                is_exact: true,
            });
        }
        if !symmetric {
            system.matrix = Arc::new(SparseMatrix::sum(&[
                (0.5, &matrix),
                (0.5, &matrix.transpose()),
            ])?);
        }
        let cycle = match preconditioner {
            Some(own) => Cycle::Opaque(own.approximate(&system)?),
            None => Cycle::new(&system)?,
        };
        let level = match &cycle {
            Cycle::Smoothed(level) if symmetric => Some(level.clone()),
            _ => None,
        };
        Ok(Self {
            matrix,
            copies,
            inverse: cycle.into_inverse(),
            level,
            is_exact: false,
        })
    }

    pub(super) fn rows(&self) -> usize {
        self.matrix.rows() * self.copies
    }

    /// Whether [`Self::invert`] is exact.
    pub(super) fn is_exact(&self) -> bool {
        self.is_exact
    }

    pub(super) fn diagonal(&self) -> Vec<f64> {
        self.matrix
            .diagonal()
            .into_iter()
            .flat_map(|entry| std::iter::repeat_n(entry, self.copies))
            .collect()
    }

    /// `y ← y + factor · A x`, on the entries of blocks of this `width`.
    pub(super) fn add_product(&self, factor: f64, width: usize, x: &[f64], y: &mut [f64]) {
        self.matrix.add_product(factor, width * self.copies, x, y);
    }

    /// `y ← y + |A| |x|`, likewise.
    pub(super) fn add_magnitudes(&self, width: usize, x: &[f64], y: &mut [f64]) {
        self.matrix.add_magnitudes(width * self.copies, x, y);
    }

    /// About `A⁻¹ rhs`.
    pub(super) fn invert(&self, rhs: Block) -> Result<Block> {
        let (width, rows, columns) = (rhs.width(), self.matrix.rows(), rhs.width() * self.copies);
        let mut x = Block::zeros(rows, columns);
        (self.inverse)(&rhs.reshaped(rows, columns), &mut x)?;
        x.require_shape(rows, columns)?;
        Ok(x.reshaped(self.rows(), width))
    }
}
