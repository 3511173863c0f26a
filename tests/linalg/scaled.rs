//! Success means a right answer, however the rows and unknowns are scaled.

use crate::systems::{Flow, from_rows, laplacian, unit_box};
use crate::{distance, rough};
use eddyfem::linalg::{Auto, Cg, Gmres, LinearSolver, LinearSystem, Lu, Multigrid};
use eddyfem::prelude::*;

const ACCURACIES: [f64; 4] = [0.0, 1e-8, 1e-6, 1e-4];

fn solvers() -> [(&'static str, Box<dyn LinearSolver>); 5] {
    let multigrid = Cg::new().preconditioner(Multigrid::new());
    [
        ("ldlt", Box::new(Backend::Ldlt)),
        ("lu", Box::new(Lu::new())),
        ("auto", Box::new(Auto::new())),
        ("cg", Box::new(Cg::new())),
        ("multigrid", Box::new(multigrid)),
    ]
}

/// Entries between 1 and 3, in columns of very different sizes.
fn solution(rows: usize) -> Block {
    let shape = rough(rows, 3);
    Block::from_fn(rows, 3, |i, j| {
        (2.0 + shape[3 * i + j]) * [1.0, 1e-20, 1e6][j]
    })
}

/// Solves for `exact`, and allows each entry so many times the accuracy. Returns who refused.
fn refusals(case: &str, system: &LinearSystem, exact: &Block, margin: f64) -> Vec<&'static str> {
    let rhs = system.matrix().apply(exact).unwrap();
    let mut refusals = Vec::new();
    for (name, solver) in solvers() {
        let check = || {
            let prepared = solver.prepare(system.clone())?;
            for accuracy in ACCURACIES {
                let mut x = Block::zeros(rhs.rows(), rhs.width());
                if accuracy == 0.0 {
                    prepared.solve(&rhs, &mut x)?;
                } else {
                    prepared.solve_within(accuracy, &rhs, &mut x)?;
                }
                let errors = x.iter().zip(exact.iter()).map(|(x, e)| (x / e - 1.0).abs());
                let error = errors.fold(0.0, f64::max);
                let is_right = x.is_finite() && error < margin * accuracy.max(1e-11);
                assert!(is_right, "{case}, {name} within {accuracy:e}: {error:e}");
            }
            Result::<()>::Ok(())
        };
        refusals.extend(check().err().map(|_| name));
    }
    refusals
}

fn map_entries(matrix: &SparseMatrix, map: impl Fn(usize, usize, f64) -> f64) -> SparseMatrix {
    SparseMatrix::from_rows(matrix.rows(), matrix.columns(), |i, row| {
        row.extend(matrix.row(i).map(|(j, value)| (j, map(i, j, value))));
    })
    .unwrap()
}

#[test]
fn penalty_rows_hide_no_others() {
    for (side, matrix) in [(24, laplacian::<2>(24)), (81, laplacian::<3>(9))] {
        for penalty in [1e4, 1e8, 1e16, 1e30, 1e100, 1e250] {
            let held = map_entries(
                &matrix,
                |i, j, a| if i == j && i < side { penalty } else { a },
            );
            let system = LinearSystem::new(held).unwrap();
            let case = format!("penalty {penalty:e}");
            let refusals = refusals(&case, &system, &solution(matrix.rows()), 300.0);
            assert!(refusals.is_empty(), "{case}: {refusals:?}");
        }
    }
}

#[test]
fn a_penalty_in_a_saddle_point_hides_neither_momentum_nor_divergence() {
    let stokes = Flow::taylor_hood(&unit_box::<2>(6), 2).stokes(0.0, 1.0);
    let (matrix, size) = (stokes.matrix(), stokes.matrix().rows());
    let primals = size - stokes.multipliers();
    let block = |first: usize, rows: usize| {
        SparseMatrix::from_rows(rows, primals, |i, row| {
            row.extend(matrix.row(first + i).filter(|entry| entry.0 < primals));
        })
        .unwrap()
    };
    let held = map_entries(&block(0, primals), |i, j, a| {
        if i == j && i % 40 == 7 { 1e30 } else { a }
    });
    let system = LinearSystem::saddle_point(&held, &block(primals, size - primals)).unwrap();
    // The pressure of a pinned flow answers a residual ten thousand times over.
    let refusals = refusals("Stokes", &system, &solution(size), 3e4);
    assert!(refusals.is_empty(), "{refusals:?}");
}

#[test]
fn scaled_rows_and_unknowns_are_solved_or_refused() {
    let matrix = laplacian::<2>(22);
    let size = matrix.rows();
    let patterns: [(&str, &dyn Fn(usize) -> f64); 3] = [
        ("scattered", &|i| ((i * i) as f64).sin()),
        ("graded", &|i| 2.0 * i as f64 / size as f64 - 1.0),
        ("one", &|i| f64::from(i == 200)),
    ];
    for (pattern, exponent) in patterns {
        for spread in [1e-12f64, 1e-3, 1e3, 1e6, 1e12] {
            for (rows, columns) in [(1.0, 0.0), (0.0, 1.0), (1.0, 1.0)] {
                let factor = |i: usize, power: f64| spread.powf(power * exponent(i));
                let scaled =
                    map_entries(&matrix, |i, j, a| factor(i, rows) * factor(j, columns) * a);
                let plain = solution(size);
                let exact = Block::from_fn(size, 3, |i, j| plain[3 * i + j] / factor(i, columns));
                let case = format!("{pattern}, {spread:e}, rows {rows}, columns {columns}");
                let refusals = refusals(&case, &LinearSystem::new(scaled).unwrap(), &exact, 300.0);
                assert!(
                    rows != columns || refusals.is_empty(),
                    "{case}: {refusals:?}"
                );
            }
        }
    }
}

#[test]
fn small_pivots_cost_no_accuracy() {
    for pivot in (1..=32).map(|k| 0.3f64.powi(k)) {
        for corner in [1.0, pivot, -0.7] {
            let case = format!("pivot {pivot:e}, corner {corner:e}");
            let pair = from_rows([[pivot, 1.0], [1.0, corner]]);
            assert!(!refusals(&case, &pair, &solution(2), 10.0).contains(&"auto"));
        }
    }
    // One such pair among many good rows.
    for pivot in [1e-2, 1e-4, 1e-6] {
        let pair = [(0, 0, pivot), (0, 1, 1.0), (1, 0, 1.0), (1, 1, pivot)];
        let entries = pair.into_iter().chain((2..5000).map(|i| (i, i, 1.0)));
        let system = LinearSystem::new(SparseMatrix::from_triplets(5000, 5000, entries).unwrap());
        let refusals = refusals("one pair", &system.unwrap(), &solution(5000), 100.0);
        assert!(!refusals.contains(&"auto"));
    }
}

#[test]
fn gmres_claims_no_residual_that_rounding_denies() {
    let size = 40;
    for smallest in [1e-4, 1e-9, 1e-13] {
        let entries =
            (0..size).flat_map(|i| [(i, i, 1.0), (i, i ^ 1, 1.0 - smallest * (1 + i / 2) as f64)]);
        let matrix = SparseMatrix::from_triplets(size, size, entries).unwrap();
        let rhs = rough(size, 2);
        let mut x = Block::zeros(size, 2);
        let operator = |_, v: &Block, y: &mut Block| matrix.apply(v).map(|product| *y = product);
        let report = Gmres::new()
            .restart(80)
            .solve(operator, &rhs, &mut x)
            .unwrap();
        let residual = distance(&matrix.apply(&x).unwrap(), &rhs);
        assert_eq!(
            report.converged,
            residual < 2e-10,
            "{residual:e}, {report:?}"
        );
        assert_eq!(report.converged, smallest == 1e-4);
    }
}
