//! What a matrix is like over all ranks: its symmetry, its scales, and whether a constant makes it singular.

use crate::error::{Error, Result};
use crate::linalg::SparseMatrix;
use crate::linalg::balance::UNEVEN;
use crate::ranks::Sharing;
use std::ops::Range;

/// The share of its terms that rounding leaves of a sum that vanishes, over the unit of rounding.
const ROUNDING: f64 = 64.0;

pub(super) struct Survey {
    /// The number of this rank's rows that are no multipliers. They come first.
    pub(super) primals: usize,
    pub(super) is_saddle_point: bool,
    pub(super) is_symmetric: bool,
    /// In those rows.
    pub(super) has_positive_diagonal: bool,
    /// On all ranks.
    pub(super) entries: usize,
    /// They equilibrate the rows, and measure residuals.
    pub(super) scales: Vec<f64>,
    /// See [`balance`](crate::linalg::balance).
    pub(super) other_weights: Vec<Vec<f64>>,
    /// Their geometric means over the primal rows, and over the multipliers.
    block_scales: [f64; 2],
}

impl Survey {
    pub(super) fn new(matrix: &SparseMatrix, multipliers: usize, epsilon: f64) -> Result<Self> {
        let sharing = matrix.row_sharing();
        let team = sharing.team();
        let size = matrix.rows();
        let primals = size - multipliers;
        let diagonal = matrix.diagonal();
        let lengths = row_sums(matrix, 0..primals, &|_, value| value.abs());

        // Convection can outweigh the diagonal, and a row without one gets its scale from the rows that it couples.
        let of_diagonal = |i: usize| match i < primals && diagonal[i].abs() > 1e-14 * lengths[i] {
            true => diagonal[i].abs().sqrt().recip(),
            false => 0.0,
        };
        let first: Vec<f64> = (0..size).map(of_diagonal).collect();
        let couplings = row_sums(matrix, 0..size, &|j, value| (value * first[j]).powi(2));
        let scale = |i: usize| match (first[i], couplings[i]) {
            (0.0, 0.0) => lengths[i].sqrt().recip(),
            (0.0, coupling) => coupling.sqrt().recip(),
            (first, coupling) => first / (first * coupling.sqrt()).max(1.0).sqrt(),
        };
        let scales: Vec<f64> = (0..size).map(scale).collect();
        if team.any(scales.iter().any(|scale| !scale.is_normal())) {
            return Err(Error::Singular {
                cause: "a row of the matrix is zero".into(),
            });
        }
        let is_saddle_point = team.any(multipliers > 0);
        require_fixed_level(matrix, 0..primals, &scales, epsilon)?;
        if is_saddle_point {
            require_fixed_level(matrix, primals..size, &scales, epsilon)?;
        }

        let is_mirrored = |i: usize| {
            let miss = |(j, value): (usize, f64)| {
                (scales[i] * (value - matrix.get(j, i)) * scales[j]).abs()
            };
            matrix.row(i).all(|entry| miss(entry) <= ROUNDING * epsilon)
        };
        let is_symmetric = team.all((0..size).all(is_mirrored));
        let block_scales =
            [0..primals, primals..size].map(|rows| geometric_mean(sharing, rows, &scales));
        let mut other_weights = vec![lengths.iter().map(|length| length.recip()).collect()];
        if !is_symmetric {
            let as_given = |i: usize| {
                if i < primals {
                    block_scales[0]
                } else {
                    scales[i]
                }
            };
            other_weights.push((0..size).map(as_given).collect());
        }
        other_weights.retain(|weights: &Vec<f64>| {
            let [least, greatest] = team.range(
                weights
                    .iter()
                    .zip(&scales)
                    .map(|(weight, scale)| weight / scale),
            );
            team.all(weights.iter().all(|weight| weight.is_normal())) && greatest > UNEVEN * least
        });
        Ok(Self {
            has_positive_diagonal: team
                .all((0..primals).all(|i| diagonal[i] > 0.0 && first[i] > 0.0)),
            entries: team.total(matrix.entry_count()),
            primals,
            is_saddle_point,
            is_symmetric,
            scales,
            other_weights,
            block_scales,
        })
    }

    /// The factor that PETSc gets on a row and its column. It is one for each block, as multigrid relies on constants being smooth.
    pub(super) fn block_scale(&self, row: usize) -> f64 {
        self.block_scales[usize::from(row >= self.primals)]
    }
}

/// `Σ term(j, aᵢⱼ)` over some columns and all ranks, for each row.
fn row_sums(
    matrix: &SparseMatrix,
    columns: Range<usize>,
    term: &dyn Fn(usize, f64) -> f64,
) -> Vec<f64> {
    let sum = |i: usize| {
        let entries = matrix.row(i).filter(|entry| columns.contains(&entry.0));
        entries.map(|(j, value)| term(j, value)).sum()
    };
    let mut sums: Vec<f64> = (0..matrix.rows()).map(sum).collect();
    matrix.row_sharing().sum(1, &mut sums);
    sums
}

fn geometric_mean(sharing: &Sharing, rows: Range<usize>, values: &[f64]) -> f64 {
    let count = sharing.sum_over(rows.clone(), |_| 1.0);
    (sharing.sum_over(rows, |i| values[i].ln()) / count.max(1.0)).exp()
}

/// Fails if a constant on these unknowns has no effect, which an iteration would not notice.
fn require_fixed_level(
    matrix: &SparseMatrix,
    unknowns: Range<usize>,
    scales: &[f64],
    epsilon: f64,
) -> Result<()> {
    let sums = row_sums(matrix, unknowns.clone(), &|_, value| value);
    let sizes = row_sums(matrix, unknowns, &|_, value| value.abs());
    let norm = |values: &[f64]| {
        let square = |i: usize| (scales[i] * values[i]).powi(2);
        matrix
            .row_sharing()
            .sum_over(0..values.len(), square)
            .sqrt()
    };
    match norm(&sums) < ROUNDING * epsilon * norm(&sizes) {
        true => Err(Error::Singular {
            cause: "a constant can be added to the solution".into(),
        }),
        false => Ok(()),
    }
}
