//! Multipliers and other unknowns that couple many others.

use crate::systems::{Flow, laplacian, unit_box};
use crate::{distance, rough, solve};
use eddyfem::linalg::{Auto, Cg, Ldlt, LinearSolver, LinearSystem, Lu, Multigrid};
use eddyfem::prelude::*;

fn entries(system: Result<LinearSystem>) -> usize {
    Ldlt::new().factor_entries(&system.unwrap()).unwrap()
}

/// A fixed number in `[0, 1)` for each pair.
fn draw(a: usize, b: usize) -> f64 {
    (((a * 7919 + b * 104_729 + 1) as f64).sin() * 43_758.545).rem_euclid(1.0)
}

fn rows_where(count: usize, size: usize, holds: impl Fn(usize, usize) -> bool) -> SparseMatrix {
    SparseMatrix::from_rows(count, size, |k, row| {
        row.extend((0..size).filter(|&i| holds(k, i)).map(|i| (i, 1.0)));
        if row.is_empty() {
            row.push((k, 1.0));
        }
    })
    .unwrap()
}

fn assert_little_fill<const D: usize>(side: usize) {
    let matrix = laplacian::<D>(side);
    let size = matrix.rows();
    let plain = entries(LinearSystem::new(matrix.clone()));
    let coordinate =
        |i: usize, axis: usize| (i / side.pow(axis as u32) % side) as f64 / side as f64;
    for count in [1, 6, 40, 300, 1000] {
        for length in [8, 20, 60, 400, 1500, size / 2] {
            let share = length as f64 / size as f64;
            let width = share.powf(1.0 / D as f64);
            let in_patch = |k: usize, i: usize| {
                let offset = |axis| coordinate(i, axis) - (1.0 - width) * draw(k, axis);
                (0..D).all(|axis| (0.0..width).contains(&offset(axis)))
            };
            let mut kinds = vec![("patches", rows_where(count, size, in_patch))];
            if count <= 40 {
                kinds.push((
                    "scattered",
                    rows_where(count, size, |k, i| draw(k, i) < share),
                ));
            }
            if count * length > 20 * size {
                continue;
            }
            for (kind, rows) in kinds {
                let with = entries(LinearSystem::saddle_point(&matrix, &rows));
                assert!(with < 4 * plain, "{count} {kind} of {length}");
            }
        }
    }
}

#[test]
fn dense_rows_add_little_to_a_factor_in_the_plane() {
    assert_little_fill::<2>(120);
}

#[test]
fn dense_rows_add_little_to_a_factor_in_space() {
    assert_little_fill::<3>(22);
}

/// A closed flow, or one without walls, with multipliers for a weighted mean of each component over each of `parts` slabs.
fn flow_with_means<const D: usize>(cells: usize, is_open: bool, parts: usize) -> [LinearSystem; 2] {
    let mesh = unit_box::<D>(cells);
    let mut flow = Flow::taylor_hood(&mesh, 2);
    if is_open {
        // Nothing but the multipliers then holds the translations.
        flow.velocity = Constraints::builder(flow.velocity.space()).build().unwrap();
        flow = flow.unpinned();
    }
    let stokes = flow.stokes(0.0, 1.0);
    let matrix = stokes.matrix();
    let primals = matrix.rows() - stokes.multipliers();
    let part = |i: usize| matrix.row(i).filter(|entry| entry.0 < primals);
    let a = SparseMatrix::from_rows(primals, primals, |i, row| row.extend(part(i))).unwrap();
    let b = SparseMatrix::from_rows(stokes.multipliers() + D * parts, primals, |k, row| match k
        .checked_sub(stokes.multipliers())
    {
        None => row.extend(part(primals + k)),
        Some(mean) => {
            let members = (0..primals).filter(|i| i % D + D * (i * parts / primals) == mean);
            row.extend(members.map(|i| (i, draw(mean, i) / primals as f64)));
        }
    });
    let with_means = LinearSystem::saddle_point(&a, &b.unwrap()).unwrap();
    [stokes, with_means]
}

#[test]
fn every_backend_solves_a_flow_with_dense_multipliers() {
    let multigrid = Cg::new().preconditioner(Multigrid::new());
    let solvers: [&dyn LinearSolver; 5] = [
        &Ldlt::new(),
        &Lu::new(),
        &Auto::new(),
        &Cg::new(),
        &multigrid,
    ];
    for is_open in [false, true] {
        let systems = [
            flow_with_means::<2>(3, is_open, 1),
            flow_with_means::<2>(24, is_open, 3),
            flow_with_means::<3>(6, is_open, 2),
        ];
        for (case, [plain, system]) in systems.into_iter().enumerate() {
            let exact = rough(system.matrix().rows(), 2);
            let rhs = system.matrix().apply(&exact).unwrap();
            for (k, solver) in solvers.into_iter().enumerate() {
                let (x, report) = solve(solver, &system, &rhs).unwrap();
                let error = distance(&x, &exact);
                assert!(
                    error < 1e-7 && report.iterations < 200,
                    "{case}, {k}: {error:e}, {report:?}"
                );
            }
            assert!(case == 0 || 2 * entries(Ok(system)) < 3 * entries(Ok(plain)));
        }
    }
}
