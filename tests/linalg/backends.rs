//! What every backend promises.

use crate::systems::{Flow, from_rows, poisson, unit_box};
use crate::{dense_solve, distance, refused, rough, solve};
use eddyfem::linalg::{Auto, Cg, Ldlt, LinearSolver, LinearSystem, Lu, Multigrid};
use eddyfem::prelude::*;
use eddyfem::scalar::Real;
use std::sync::Arc;

fn solvers<T: Real>() -> [Arc<dyn LinearSolver<T>>; 5] {
    let multigrid = Cg::new().preconditioner(Multigrid::new());
    [
        Arc::new(Ldlt::new()),
        Arc::new(Lu::new()),
        Arc::new(Cg::new()),
        Arc::new(multigrid),
        Arc::new(Auto::new()),
    ]
}

const BACKENDS: [Backend; 4] = [Backend::Auto, Backend::Ldlt, Backend::Lu, Backend::Cg];

#[test]
fn symmetric_systems_match_dense_elimination() {
    let square = unit_box::<2>(8);
    let flow = Flow::taylor_hood(&square, 2);
    let systems = [
        poisson(&unit_box::<2>(12), true),
        flow.stokes(1.0, 1e-4),
        flow.stokes(0.0, 1.0),
        flow.with_block(
            &SymmetricGradient
                .on(flow.velocity.space())
                .matrix()
                .unwrap(),
        ),
        Flow::taylor_hood(&unit_box::<2>(4), 4).stokes(1.0, 1e-2),
        Flow::scott_vogelius(&unit_box::<2>(4)).stokes(1.0, 1e-2),
        Flow::taylor_hood(&unit_box::<3>(3), 2).stokes(1.0, 1e-2),
    ];
    for (case, system) in systems.iter().enumerate() {
        let rhs = rough(system.matrix().rows(), 3);
        let reference = dense_solve(system.matrix(), &rhs);
        for (k, solver) in solvers().iter().enumerate() {
            let (x, report) = solve(solver, system, &rhs).unwrap();
            let error = distance(&x, &reference);
            assert!(
                error < 1e-9 && report.residual < 1e-11,
                "case {case}, solver {k}: {error:e}, {report:?}"
            );
        }
    }
}

#[test]
fn convection_matches_dense_elimination() {
    let system = Flow::taylor_hood(&unit_box(8), 2).oseen(0.02);
    let rhs = rough(system.matrix().rows(), 2);
    let reference = dense_solve(system.matrix(), &rhs);
    let named = BACKENDS.map(|backend| Arc::new(backend) as Arc<dyn LinearSolver>);
    for solver in named.iter().chain(&solvers()[1..]) {
        assert!(distance(&solve(solver, &system, &rhs).unwrap().0, &reference) < 1e-9);
    }
    refused(Ldlt::new().prepare(system), "use Lu");
}

#[test]
fn every_width_gives_each_column_its_own_solution() {
    let system = Flow::taylor_hood(&unit_box::<2>(5), 2).stokes(1.0, 0.01);
    let size = system.matrix().rows();
    for solver in solvers() {
        let prepared = solver.prepare(system.clone()).unwrap();
        for width in [0, 1, 2, 3, 7, 8, 9, 16, 17, 19, 32, 35] {
            let (exact, mut x) = (
                rough(size, width),
                Block::from_fn(size, width, |_, _| f64::NAN),
            );
            let rhs = system.matrix().apply(&exact).unwrap();
            prepared.solve(&rhs, &mut x).unwrap();
            assert!(distance(&x, &exact) < 1e-9, "width {width}");
            prepared.solve_within(1e-4, &rhs, &mut x).unwrap();
            assert!(
                distance(&system.matrix().apply(&x).unwrap(), &rhs) < 2e-4,
                "width {width}"
            );
        }
    }
}

#[test]
fn odd_columns_leave_the_others_alone() {
    let system = Flow::taylor_hood(&unit_box::<2>(5), 2).stokes(1.0, 0.01);
    let size = system.matrix().rows();
    let (exact, factors) = (
        rough(size, 1),
        [1.0, f64::NAN, 0.0, f64::INFINITY, 1e-200, 1e200],
    );
    let load = system.matrix().apply(&exact).unwrap();
    let rhs = Block::from_fn(size, factors.len(), |i, j| factors[j] * load[i]);
    for solver in solvers() {
        let (prepared, mut x) = (
            solver.prepare(system.clone()).unwrap(),
            Block::zeros(size, factors.len()),
        );
        refused(prepared.solve(&rhs, &mut x), "NaN or infinite");
        for accuracy in [1e-5, 1e-12] {
            prepared.solve_within(accuracy, &rhs, &mut x).unwrap();
            for (j, factor) in factors.into_iter().enumerate() {
                let mut column = x.column(j).unwrap();
                assert_eq!(column.is_finite(), factor.is_finite());
                if factor.is_normal() {
                    column.scale(factor.recip());
                    assert!(distance(&column, &exact) < 1e3 * accuracy);
                }
            }
            assert_eq!(x.norms()[2], 0.0);
        }
    }
}

/// Scaling lengths by `s`, and `c` by `s²`, turns the system into `D A D` for a diagonal `D`.
#[test]
fn units_do_not_matter() {
    let system = |side: f64| {
        let mesh = SimplexMesh::cuboid([0.0; 3], [side; 3], [3; 3]).unwrap();
        Flow::taylor_hood(&mesh, 2).stokes(1.0, 0.01 * side * side)
    };
    let unit = system(1.0);
    let (size, primals) = (
        unit.matrix().rows(),
        unit.matrix().rows() - unit.multipliers(),
    );
    let rhs = rough(size, 1);
    let reference = dense_solve(unit.matrix(), &rhs);
    for side in [1e-6f64, 1e4] {
        let scaled = |x: &Block| {
            Block::from_fn(size, 1, |i, _| {
                x[i] * side.powf(if i < primals { 1.5 } else { 0.5 })
            })
        };
        for solver in solvers() {
            let (prepared, mut x) = (solver.prepare(system(side)).unwrap(), Block::zeros(size, 1));
            assert!(prepared.solve(&scaled(&rhs), &mut x).unwrap().residual < 1e-11);
            assert!(distance(&scaled(&x), &reference) < 1e-9);
            prepared.solve_within(1e-4, &scaled(&rhs), &mut x).unwrap();
            assert!(distance(&scaled(&x), &reference) < 1e-3);
        }
    }
}

/// Second differences of `i (n + 1 - i)` are exactly `-2`.
#[test]
fn single_precision_gives_the_rounded_solution_and_its_residual() {
    let n = 600;
    let stencil = |i: usize| [(i.wrapping_sub(1), -1.0f32), (i, 2.0), (i + 1, -1.0)];
    let matrix = SparseMatrix::from_rows(n, n, |i, row| {
        row.extend(stencil(i).iter().filter(|e| e.0 < n))
    })
    .unwrap();
    for solver in solvers::<f32>() {
        let prepared = solver
            .prepare(LinearSystem::new(matrix.clone()).unwrap())
            .unwrap();
        let mut x = Block::zeros(n, 1);
        let report = prepared
            .solve(&Block::from_fn(n, 1, |_, _| 0.2), &mut x)
            .unwrap();
        assert!((0..n).all(|i| (x[i] / (0.1 * ((i + 1) * (n - i)) as f32) - 1.0).abs() < 3e-7));
        let row = |i: usize| {
            matrix
                .row(i)
                .map(|(j, value)| f64::from(value * x[j]))
                .sum::<f64>()
                / 0.2
                - 1.0
        };
        let residual = ((0..n).map(|i| row(i).powi(2)).sum::<f64>() / n as f64).sqrt();
        assert!((report.residual / residual - 1.0).abs() < 1e-3);
    }
}

#[test]
fn singular_systems_are_refused() {
    let systems = [
        from_rows([[1.0, 0.0], [0.0, 0.0]]),
        from_rows([[1.0, 2.0], [2.0, 4.0]]),
        poisson(&unit_box::<2>(4), false),
        poisson(&unit_box::<2>(40), false),
        Flow::taylor_hood(&unit_box::<2>(12), 2)
            .unpinned()
            .stokes(1.0, 1e-4),
        Flow::taylor_hood(&unit_box::<2>(12), 2)
            .unpinned()
            .stokes(0.0, 1.0),
        Flow::taylor_hood(&unit_box::<3>(3), 2)
            .unpinned()
            .stokes(1.0, 1.0),
    ];
    for (case, system) in systems.iter().enumerate() {
        for (k, solver) in solvers().iter().enumerate() {
            let outcome = solver.prepare(system.clone()).map(drop);
            assert!(
                matches!(outcome, Err(Error::Singular { .. })),
                "case {case}, solver {k}: {outcome:?}"
            );
        }
    }
}

#[test]
fn empty_systems_solve_and_bad_arguments_are_refused() {
    for solver in solvers() {
        assert_eq!(
            solve(&solver, &from_rows([]), &Block::zeros(0, 2))
                .unwrap()
                .1
                .residual,
            0.0
        );
        let prepared = solver
            .prepare(from_rows([[1e-100, 0.0], [0.0, 2.0]]))
            .unwrap();
        let (rhs, mut x) = (rough(2, 1), Block::zeros(2, 1));
        refused(prepared.solve(&rough(3, 1), &mut x), "number of rows");
        refused(prepared.solve(&rough(2, 2), &mut x), "number of columns");
        refused(prepared.solve_within(f64::NAN, &rhs, &mut x), "accuracy");
        assert!(
            prepared
                .solve(&Block::from_slice(&[1e250, 0.0]), &mut x)
                .is_err()
        );
    }
    refused(
        LinearSystem::new(SparseMatrix::<f64>::zeros(2, 3).unwrap()),
        "columns",
    );
    refused(
        LinearSystem::new(SparseMatrix::from_diagonal(&[f64::NAN]).unwrap()),
        "NaN",
    );
}

#[test]
fn backends_are_chosen_by_name() {
    assert_eq!(
        BACKENDS.map(|backend| backend.to_string()),
        ["auto", "ldlt", "lu", "cg"]
    );
    assert_eq!(
        BACKENDS.map(|backend| backend.to_string().parse::<Backend>().unwrap()),
        BACKENDS
    );
    refused("umfpack".parse::<Backend>(), "auto, ldlt, lu or cg");
}

#[test]
fn a_factor_over_the_limit_is_refused_or_replaced() {
    let flow = Flow::taylor_hood(&unit_box(12), 2);
    let stokes = flow.stokes(1.0, 0.01);
    let rhs = rough(stokes.matrix().rows(), 1);
    refused(
        Ldlt::new().memory_limit(100_000).prepare(stokes.clone()),
        "Cg",
    );
    assert!(matches!(
        Lu::new().memory_limit(0).prepare(stokes.clone()),
        Err(Error::TooLarge { .. })
    ));
    for system in [stokes, flow.oseen(0.1)] {
        let (factored, direct) = solve(&Auto::new(), &system, &rhs).unwrap();
        let (iterated, krylov) = solve(&Auto::new().memory_limit(100_000), &system, &rhs).unwrap();
        assert!(direct.iterations <= 1 && krylov.iterations > 5);
        assert!(distance(&iterated, &factored) < 1e-9);
    }
}
