//! Pivots, fill and precision of the factorisations.

use crate::systems::{Flow, from_rows, poisson, unit_box};
use crate::{dense, dense_solve, distance, rough, solve};
use eddyfem::linalg::{Ldlt, LinearSolver, LinearSystem, Lu};
use eddyfem::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn one_sweep_reaches_rounding_error() {
    let mesh = unit_box::<2>(20);
    for flow in [
        Flow::taylor_hood(&mesh, 2),
        Flow::taylor_hood(&mesh, 4),
        Flow::scott_vogelius(&mesh),
    ] {
        for (mass, viscosity) in [(1.0, 0.0), (1.0, 1e-3), (0.0, 1.0)] {
            let system = flow.stokes(mass, viscosity);
            let rhs = system
                .matrix()
                .apply(&rough(system.matrix().rows(), 1))
                .unwrap();
            let report = solve(&Ldlt::new(), &system, &rhs).unwrap().1;
            assert!(
                report.iterations == 0 && report.residual < 1e-13,
                "{report:?}"
            );
        }
    }
}

#[test]
fn a_loose_solve_is_cheaper_but_as_accurate_as_asked() {
    let system = Flow::taylor_hood(&unit_box::<2>(20), 2).stokes(1.0, 1e-4);
    let exact = rough(system.matrix().rows(), 1);
    let (rhs, prepared) = (
        system.matrix().apply(&exact).unwrap(),
        Ldlt::new().prepare(system).unwrap(),
    );
    let error = |accuracy| {
        let mut x = Block::zeros(rhs.rows(), 1);
        prepared.solve_within(accuracy, &rhs, &mut x).unwrap();
        distance(&x, &exact)
    };
    assert!(
        (1e-9..1e-5).contains(&error(1e-5)),
        "single precision was not used, or not enough"
    );
    assert!(error(1e-8) < 1e-12);
}

#[test]
fn strong_convection_is_refined_to_the_dense_solution() {
    for viscosity in [1e-3, 1e-6] {
        let system = Flow::taylor_hood(&unit_box(6), 3).oseen(viscosity);
        let rhs = rough(system.matrix().rows(), 1);
        let (x, report) = solve(&Lu::new(), &system, &rhs).unwrap();
        assert!(
            report.residual < 1e-11 && distance(&x, &dense_solve(system.matrix(), &rhs)) < 1e-9
        );
    }
}

#[test]
fn matrices_without_diagonal_pivots_are_solved() {
    let rhs = Block::from_slice(&[1.0, 2.0]);
    for corner in [0.0, 1e-20] {
        let exchange = from_rows([[corner, 1.0], [1.0, 0.0]]);
        assert!(
            distance(
                &solve(&Ldlt::new(), &exchange, &rhs).unwrap().0,
                &Block::from_slice(&[2.0, 1.0])
            ) < 1e-15
        );
    }
    let n = 3000;
    let shift = SparseMatrix::from_rows(n, n, |i, row| row.push(((i + 1) % n, 2.0))).unwrap();
    let rhs = shift.apply(&rough(n, 2)).unwrap();
    assert!(
        distance(
            &solve(&Lu::new(), &LinearSystem::new(shift).unwrap(), &rhs)
                .unwrap()
                .0,
            &rough(n, 2)
        ) < 1e-15
    );
}

/// In faer's supernodal factor of these systems, AMD leaves 1.8 million entries in 2D; in 3D it leaves
/// 116 million, and METIS 51 million.
#[test]
fn fill_is_near_that_of_established_orderings() {
    let entries = |system| Ldlt::new().factor_entries(&system).unwrap();
    let plane = entries(Flow::taylor_hood(&unit_box::<2>(48), 2).stokes(1.0, 1.0));
    let cube = entries(Flow::taylor_hood(&unit_box::<3>(14), 2).stokes(1.0, 1.0));
    assert!(plane < 1_900_000 && cube < 54_000_000, "{plane} {cube}");
}

#[test]
fn a_multiplier_for_the_mean_does_not_fill_the_factor() {
    let neumann = poisson(&unit_box::<2>(24), false);
    let n = neumann.matrix().rows();
    let mean = SparseMatrix::from_triplets(1, n, (0..n).map(|j| (0, j, 1.0))).unwrap();
    let system = LinearSystem::saddle_point(neumann.matrix(), &mean).unwrap();
    let rhs = system.matrix().apply(&rough(n + 1, 1)).unwrap();
    let (x, _) = solve(&Ldlt::new().memory_limit(2_000_000), &system, &rhs).unwrap();
    assert!(distance(&x, &rough(n + 1, 1)) < 1e-11);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Indefinite matrices of any pattern, with gaps on the diagonal.
    #[test]
    fn random_matrices_match_dense_elimination(
        diagonal in prop::collection::vec(prop::option::weighted(0.8, -2.0..2.0), 1..150),
        couplings in prop::collection::vec((0..150usize, -1.0..1.0), 600),
        symmetric: bool,
    ) {
        let n = diagonal.len();
        let mut triplets: Vec<_> = (0..n).filter_map(|i| Some((i, i, diagonal[i]?))).collect();
        triplets.extend(couplings[..4 * n].iter().enumerate().map(|(k, &(j, value))| (k % n, j % n, value)));
        let mut matrix = SparseMatrix::from_triplets(n, n, triplets).unwrap();
        if symmetric {
            matrix = SparseMatrix::sum(&[(1.0, &matrix), (1.0, &matrix.transpose())]).unwrap();
        }
        let singular_values = dense(&matrix).singular_values().unwrap();
        let condition = singular_values[0] / singular_values[n - 1];
        let (system, rhs) = (LinearSystem::new(matrix).unwrap(), rough(n, 3));
        let outcome = solve(&Backend::Ldlt, &system, &rhs);
        if condition < 1e8 {
            prop_assert!(distance(&outcome.unwrap().0, &dense_solve(system.matrix(), &rhs)) < 1e-12 * condition);
        } else if condition > 1e16 {
            prop_assert!(outcome.unwrap_err().to_string().contains("singular"));
        }
    }
}

#[test]
fn a_rough_solve_places_a_stiff_inclusion() -> eddyfem::Result<()> {
    let mut entries = vec![(0, 0, 1.0)];
    for i in 0..59 {
        let stiffness = if (20..40).contains(&i) { 1.37e7 } else { 1.0 };
        entries.extend([
            (i, i, stiffness),
            (i + 1, i + 1, stiffness),
            (i, i + 1, -stiffness),
            (i + 1, i, -stiffness),
        ]);
    }
    let chain = SparseMatrix::from_triplets(60, 60, entries)?;
    let exact = Block::from_fn(60, 1, |i, _| (i as f64).sin());
    let load = chain.apply(&exact)?;
    let mut x = Block::zeros(60, 1);
    Ldlt::new()
        .prepare(LinearSystem::new(chain)?)?
        .solve_within(1e-4, &load, &mut x)?;
    x.add_scaled(-1.0, &exact)?;
    assert!(x.norms()[0] < 1e-4 * exact.norms()[0]);
    Ok(())
}
