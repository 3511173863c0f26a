use crate::{dense_solve, distance, refused, rough};
use eddyfem::linalg::{Gmres, KrylovReport};
use eddyfem::prelude::*;

const SIZE: usize = 60;

/// The identity plus a skew part.
fn matrix() -> SparseMatrix {
    let row = |i: usize| {
        [
            (i, 1.0),
            ((i + 1) % SIZE, 0.3),
            ((i + SIZE - 1) % SIZE, -0.3),
        ]
    };
    SparseMatrix::from_rows(SIZE, SIZE, |i, entries| entries.extend(row(i))).unwrap()
}

/// The report, and the accuracy asked of each product. The products are only that accurate.
fn run(
    gmres: Gmres,
    matrix: &SparseMatrix,
    rhs: &Block,
    x: &mut Block,
) -> Result<(KrylovReport, Vec<f64>)> {
    let mut accuracies = Vec::new();
    let operator = |accuracy: f64, v: &Block, y: &mut Block| {
        assert!(v.is_finite());
        accuracies.push(accuracy);
        *y = matrix.apply(v)?;
        y.iter_mut()
            .enumerate()
            .for_each(|(i, entry)| *entry *= 1.0 + accuracy * (i as f64).sin() / 2.0);
        Ok(())
    };
    Ok((gmres.solve(operator, rhs, x)?, accuracies))
}

#[test]
fn inexact_products_reach_the_dense_solution() {
    let rhs = rough(SIZE, 3);
    for restart in [4, 50] {
        let mut x = Block::zeros(SIZE, 3);
        let (report, accuracies) =
            run(Gmres::new().restart(restart), &matrix(), &rhs, &mut x).unwrap();
        assert!(report.converged && distance(&x, &dense_solve(&matrix(), &rhs)) < 3e-10);
        assert!(accuracies[0] < 1e-10 && accuracies[accuracies.len() - 1] > 1e-3);
        assert_eq!(
            accuracies.len(),
            report.iterations + (report.iterations - 1) / restart
        );
    }
}

#[test]
fn three_distinct_eigenvalues_take_three_iterations() {
    let matrix = SparseMatrix::from_diagonal(&[1.0, -2.0, 5.0].repeat(4)).unwrap();
    let operator = |_, v: &Block, y: &mut Block| matrix.apply(v).map(|product| *y = product);
    assert_eq!(
        Gmres::new()
            .solve(operator, &rough(12, 1), &mut Block::zeros(12, 1))
            .unwrap()
            .iterations,
        3
    );
}

#[test]
fn columns_are_independent() {
    let (load, factors) = (rough(SIZE, 1), [1.0, 0.0, f64::NAN, 1.0, 1.0, 1.0]);
    let exact = dense_solve(&matrix(), &load);
    let rhs = Block::from_fn(SIZE, 6, |i, j| factors[j] * load[i]);
    let mut x = Block::from_fn(SIZE, 6, |i, j| [0.0, 1.0, 0.0, exact[i], f64::NAN, 0.0][j]);
    let gmres = Gmres::new().absolute_tolerances(vec![0.0, 0.0, f64::NAN, 0.0, 0.0, 0.01]);
    let (report, _) = run(gmres, &matrix(), &rhs, &mut x).unwrap();
    assert_eq!(
        (report.converged, &report.unconverged[..]),
        (false, &[2, 4][..])
    );
    assert!(report.residuals[2].is_nan() && distance(&x.column(0).unwrap(), &exact) < 3e-10);
    assert_eq!((x.norms()[1], x.column(3).unwrap()), (0.0, exact.clone()));
    assert!((1e-4..0.01).contains(&(report.residuals[5] * load.norms()[0])));
}

#[test]
fn stopping_early_reports_the_true_residual() {
    let (rhs, mut x) = (rough(SIZE, 1), Block::zeros(SIZE, 1));
    let (report, _) = run(Gmres::new().max_iterations(3), &matrix(), &rhs, &mut x).unwrap();
    assert!(!report.converged && report.iterations == 3);
    assert!((report.residuals[0] - distance(&matrix().apply(&x).unwrap(), &rhs)).abs() < 1e-9);

    let (singular, mut x) = (
        SparseMatrix::zeros(SIZE, SIZE).unwrap(),
        Block::zeros(SIZE, 1),
    );
    assert_eq!(
        run(Gmres::new(), &singular, &rhs, &mut x)
            .unwrap()
            .0
            .residuals,
        [1.0]
    );
    assert!(x.is_finite());
}

#[test]
fn bad_settings_are_refused() {
    let attempt = |gmres, rows| {
        run(
            gmres,
            &matrix(),
            &rough(SIZE, 1),
            &mut Block::zeros(rows, 1),
        )
    };
    refused(attempt(Gmres::new().tolerance(f64::NAN), SIZE), "tolerance");
    refused(attempt(Gmres::new().restart(0), SIZE), "restart");
    refused(
        attempt(Gmres::new().absolute_tolerances(vec![]), SIZE),
        "absolute tolerances",
    );
    refused(
        attempt(Gmres::new().absolute_tolerances(vec![-1.0]), SIZE),
        "absolute tolerance",
    );
    refused(attempt(Gmres::new(), 3), "rows");
}
