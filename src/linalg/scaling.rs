//! Equilibration, which makes pivots and residuals mean the same in any units.

use super::{LinearSystem, SparseMatrix};
use crate::error::{Error, Result};
use crate::scalar::Real;
use std::sync::Arc;

/// The diagonal `S` that gives the rows of `S A S` a size of about one.
#[derive(Clone)]
pub(super) struct Scaling {
    pub(super) scales: Vec<f64>,
    /// Marks the declared multipliers, and any other unknown with nothing on the diagonal.
    pub(super) is_multiplier: Vec<bool>,
}

impl Scaling {
    /// Gives the first `primals` rows a unit diagonal, and the rest unit length.
    fn new(matrix: &SparseMatrix, primals: usize) -> Result<Self> {
        let size = matrix.rows();
        let largest = |i: usize, weight: &dyn Fn(usize) -> f64| {
            matrix
                .row(i)
                .map(|(j, value)| value.abs() * weight(j))
                .fold(0.0, |a, b| if b > a { b } else { a })
        };
        let (mut first_guess, mut is_multiplier) = (vec![0.0; size], vec![true; size]);
        for i in 0..primals {
            let diagonal = matrix.get(i, i).abs();
            // In a definite matrix this holds however its rows and unknowns are scaled.
            let outweighs = |(j, value): (usize, f64)| {
                j >= primals
                    || (value / diagonal * matrix.get(j, i)).abs() <= matrix.get(j, j).abs()
            };
            if diagonal > 1e-14 * largest(i, &|j| f64::from(j < primals))
                || (diagonal > 0.0 && matrix.row(i).all(outweighs))
            {
                (first_guess[i], is_multiplier[i]) = (diagonal.sqrt().recip(), false);
            }
        }
        // Convection can outweigh the diagonal. In a definite matrix this changes nothing.
        let mut scales = first_guess.clone();
        for i in (0..primals).filter(|&i| !is_multiplier[i]) {
            scales[i] /= (first_guess[i] * largest(i, &|j| first_guess[j])).sqrt();
        }
        for i in (0..size).filter(|&i| is_multiplier[i]) {
            let coupling = matrix.row(i).filter(|entry| !is_multiplier[entry.0]);
            let square = coupling
                .map(|(j, value)| (value * scales[j]).powi(2))
                .sum::<f64>()
                + matrix.get(i, i).abs();
            scales[i] = if square > 0.0 {
                square
            } else {
                largest(i, &|_| 1.0)
            }
            .sqrt()
            .recip();
        }
        match scales.iter().position(|scale| !scale.is_normal()) {
            Some(i) => Err(Error::Singular {
                cause: format!("row {i} of the matrix is zero"),
            }),
            None => Ok(Self {
                scales,
                is_multiplier,
            }),
        }
    }
}

/// A [`LinearSystem`] in double precision, with its scaling. The entries themselves are unscaled.
#[derive(Clone)]
pub(super) struct ScaledSystem {
    pub(super) matrix: SparseMatrix,
    pub(super) multipliers: usize,
    pub(super) schur_terms: Vec<SparseMatrix>,
    pub(super) coarse_space: Option<(SparseMatrix, Vec<u8>)>,
    pub(super) scaling: Scaling,
    /// The rounding unit of the entries as they were given.
    pub(super) epsilon: f64,
}

impl ScaledSystem {
    pub(super) fn new<T: Real>(system: LinearSystem<T>) -> Result<Self> {
        let LinearSystem {
            matrix,
            multipliers,
            schur_terms,
            coarse_space,
        } = system;
        matrix
            .row_sharing()
            .team()
            .require_alone("this use of a matrix")?;
        let matrix = Arc::unwrap_or_clone(matrix).widened();
        Ok(Self {
            scaling: Scaling::new(&matrix, matrix.rows() - multipliers)?,
            matrix,
            multipliers,
            schur_terms: schur_terms.into_iter().map(SparseMatrix::widened).collect(),
            coarse_space: coarse_space
                .map(|(prolongation, labels)| (prolongation.widened(), labels)),
            epsilon: T::epsilon().as_f64(),
        })
    }

    /// Whether `A = Aᵀ`, up to the rounding of an assembly.
    pub(super) fn is_symmetric(&self) -> bool {
        let (matrix, scales) = (&self.matrix, &self.scaling.scales);
        // Rows are visited in order, so the search for mirror entries only ever moves right.
        let mut cursors = vec![0u32; matrix.rows()];
        (0..matrix.rows()).all(|i| {
            matrix.row(i).all(|(j, value)| {
                let ((columns, values), cursor) = (matrix.row_slices(j), &mut cursors[j]);
                while columns
                    .get(*cursor as usize)
                    .is_some_and(|&column| (column as usize) < i)
                {
                    *cursor += 1;
                }
                let k = *cursor as usize;
                let mirror = if columns.get(k) == Some(&(i as u32)) {
                    values[k]
                } else {
                    0.0
                };
                (scales[i] * (value - mirror) * scales[j]).abs() <= 64.0 * self.epsilon
            })
        })
    }
}
