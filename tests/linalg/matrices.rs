//! Sparse matrices and blocks against their dense definitions.

use crate::{dense, distance, refused, rough};
use eddyfem::prelude::*;

fn scattered(rows: usize, columns: usize) -> SparseMatrix {
    let triplets =
        (0..5 * rows).map(|k| (k * k % rows, (7 * k + k / 3) % columns, (k as f64).cos()));
    SparseMatrix::from_triplets(rows, columns, triplets).unwrap()
}

#[test]
fn products_with_blocks_of_any_width() {
    let matrix = scattered(1100, 17);
    for width in (1..=9).chain([16, 31]) {
        let (x, mut y) = (rough(17, width), rough(1100, width));
        let entry = |i, j| {
            y[i * width + j]
                - 2.0
                    * (0..17)
                        .map(|k| matrix.get(i, k) * x[k * width + j])
                        .sum::<f64>()
        };
        let expected = Block::from_fn(1100, width, entry);
        matrix.apply_add(-2.0, &x, &mut y).unwrap();
        assert!(distance(&y, &expected) < 1e-14);
    }
}

#[test]
fn sums_products_and_transposes() {
    let (a, b) = (scattered(13, 9), scattered(9, 13));
    assert!((dense(&a.times(&b).unwrap()) - dense(&a) * dense(&b)).norm_max() < 1e-14);
    let difference = SparseMatrix::sum(&[(1.0, &a), (-1.0, &b.transpose())]).unwrap();
    assert_eq!(dense(&difference), dense(&a) - dense(&b).transpose());
}

#[test]
fn norms_neither_overflow_nor_underflow() {
    let sizes = [1e-300, 1.0, 1e300];
    let norms = Block::from_fn(2, 3, |i, j| [3.0, 4.0][i] * sizes[j]).norms();
    assert!(
        norms
            .iter()
            .zip(sizes)
            .all(|(norm, size): (&f64, f64)| (norm / size - 5.0).abs() < 1e-14)
    );
}

#[test]
fn wrong_shapes_are_refused() {
    let matrix = scattered(4, 3);
    refused(matrix.apply(&rough(4, 1)), "rows");
    refused(matrix.times(&matrix), "rows");
    refused(
        SparseMatrix::from_triplets(2, 2, [(0, 2, 1.0)]),
        "out of range",
    );
    refused(SparseMatrix::<f64>::zeros(1, usize::MAX), "too large");
    refused(rough(3, 2).column(2), "columns");
    refused(rough(3, 2).sub_rows(2, usize::MAX), "rows");
}
