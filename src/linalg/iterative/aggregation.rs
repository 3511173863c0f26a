//! Coarse levels from the matrix alone, by smoothed aggregation.

use super::chebyshev::Spectrum;
use crate::error::Result;
use crate::linalg::SparseMatrix;

/// A coupling is strong if it has this share of the strongest in its row.
const STRENGTH: f64 = 0.25;

/// The prolongation from the aggregates, and the label of each. Only equal `labels` are joined.
pub(super) fn coarse_space(
    matrix: &SparseMatrix,
    spectrum: &Spectrum,
    labels: &[u8],
) -> Result<(SparseMatrix, Vec<u8>)> {
    let (aggregates, coarse_labels) =
        aggregate(&strong_couplings(matrix, spectrum, labels)?, labels);
    // One Jacobi step rounds off the edges of each indicator function.
    let damping = 4.0 / (3.0 * spectrum.greatest);
    let prolongation = SparseMatrix::from_rows(matrix.rows(), coarse_labels.len(), |i, row| {
        let jacobi = matrix
            .row(i)
            .map(|(j, value)| (j, -damping * spectrum.inverse_diagonal[i] * value));
        let alike = jacobi
            .chain([(i, 1.0)])
            .filter(|&(j, _)| labels[j] == labels[i]);
        row.extend(alike.filter_map(|(j, value)| Some((aggregates[j]?, value))));
    })?;
    Ok((prolongation, coarse_labels))
}

fn strong_couplings(
    matrix: &SparseMatrix,
    spectrum: &Spectrum,
    labels: &[u8],
) -> Result<SparseMatrix> {
    SparseMatrix::from_rows(matrix.rows(), matrix.rows(), |i, row| {
        let alike = matrix
            .row(i)
            .filter(|&(j, value)| j != i && labels[j] == labels[i] && value < 0.0);
        row.extend(alike.map(|(j, value)| (j, -value * spectrum.inverse_diagonal[j].sqrt())));
        let strongest = row.iter().map(|entry| entry.1).fold(0.0, f64::max);
        row.retain(|entry| entry.1 >= STRENGTH * strongest);
    })
}

/// The aggregate of each unknown that has a strong coupling, and the label of each aggregate.
fn aggregate(strong: &SparseMatrix, labels: &[u8]) -> (Vec<Option<usize>>, Vec<u8>) {
    let (mut cores, mut coarse_labels) = (vec![None; labels.len()], Vec::new());
    for i in (0..labels.len()).filter(|&i| strong.row(i).next().is_some()) {
        let members = || strong.row(i).map(|entry| entry.0).chain([i]);
        if members().all(|j| cores[j].is_none()) {
            members().for_each(|j| cores[j] = Some(coarse_labels.len()));
            coarse_labels.push(labels[i]);
        }
    }
    // Whatever is left has a neighbour in a core, or it would have become one.
    let nearest = |i: usize| {
        let taken = strong.row(i).filter(|entry| cores[entry.0].is_some());
        cores[taken.max_by(|a, b| a.1.total_cmp(&b.1))?.0]
    };
    (
        (0..labels.len())
            .map(|i| cores[i].or_else(|| nearest(i)))
            .collect(),
        coarse_labels,
    )
}
