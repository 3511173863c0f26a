//! Pencils whose eigenvalues are known.

use crate::*;
use eddyfem::coupled::{CoupledProblem, Flux};
use eddyfem::linalg::{Complex, Eigensolver, Mode};
use std::f64::consts::PI;

fn diagonal(size: usize, entry: impl Fn(usize) -> f64) -> SparseMatrix {
    SparseMatrix::from_diagonal(&(0..size).map(entry).collect::<Vec<_>>()).unwrap()
}

/// Its eigenvalues are `middle + 2 √(below · above) cos(kπ / (size + 1))`.
fn toeplitz(size: usize, [below, middle, above]: [f64; 3]) -> SparseMatrix {
    let beside = (1..size).flat_map(|i| [(i, i - 1, below), (i - 1, i, above)]);
    SparseMatrix::from_triplets(size, size, beside.chain((0..size).map(|i| (i, i, middle))))
        .unwrap()
}

/// Checks that these are eigenpairs, and those of `all` nearest to the shift.
#[track_caller]
fn assert_nearest(
    a: &SparseMatrix,
    m: &SparseMatrix,
    shift: Complex,
    count: usize,
    mut all: Vec<Complex>,
) -> Vec<Mode<Block>> {
    let modes = Eigensolver::new()
        .shift(shift)
        .count(count)
        .solve(a, m)
        .unwrap();
    assert_eq!(modes.len(), count);
    all.sort_by(|a, b| (a - shift).norm().total_cmp(&(b - shift).norm()));
    for (mode, known) in modes.iter().zip(&all) {
        let value = mode.eigenvalue;
        assert_near((value - shift).norm(), (known - shift).norm(), 1e-8);
        let complex = |matrix: &SparseMatrix| {
            let [real, imaginary] =
                [&mode.real, &mode.imaginary].map(|part| matrix.apply(part).unwrap());
            (0..a.rows())
                .map(|i| Complex::new(real[i], imaginary[i]))
                .collect::<Vec<_>>()
        };
        assert!(complex(m).iter().any(|entry| entry.norm() > 1e-3));
        for (left, right) in complex(a).into_iter().zip(complex(m)) {
            assert!((left - value * right).norm() < 1e-7, "{value}");
        }
    }
    modes
}

#[test]
fn inner_eigenvalues_are_found_under_real_and_complex_shifts() {
    let size = 300;
    let cosines = || (1..=size).map(|k| 2.0 * (k as f64 * PI / (size + 1) as f64).cos());
    let mass = diagonal(size, |_| 0.5);
    let real = || {
        cosines()
            .map(|c| Complex::new(2.0 * (2.0 + c), 0.0))
            .collect()
    };
    assert_nearest(
        &toeplitz(size, [1.0, 2.0, 1.0]),
        &mass,
        1.234.into(),
        7,
        real(),
    );
    assert_nearest(
        &toeplitz(size, [1.0, 2.0, 1.0]),
        &mass,
        Complex::new(1.234, 0.05),
        3,
        real(),
    );
    let complex = || cosines().map(|c| Complex::new(-0.2, 2.0 * c)).collect();
    assert_nearest(
        &toeplitz(size, [-1.0, -0.1, 1.0]),
        &mass,
        Complex::new(-0.15, 1.3),
        5,
        complex(),
    );
    assert_nearest(
        &toeplitz(size, [-1.0, -0.1, 1.0]),
        &mass,
        (-0.18).into(),
        5,
        complex(),
    );
}

#[test]
fn a_ninefold_eigenvalue_comes_nine_times_with_orthogonal_vectors() {
    let entry = |i: usize| (i as f64 - 8.0).max(1.0) + f64::from(i > 8);
    let all = (0..200).map(|i| entry(i).into()).collect();
    let modes = assert_nearest(
        &diagonal(200, entry),
        &diagonal(200, |_| 1.0),
        0.0.into(),
        11,
        all,
    );
    for (i, first) in modes.iter().enumerate() {
        for (j, second) in modes.iter().enumerate() {
            let product = first
                .real
                .iter()
                .zip(second.real.iter())
                .map(|(a, b)| a * b)
                .sum();
            assert_near(product, f64::from(i == j), 1e-8);
        }
    }
}

#[test]
fn a_singular_mass_leaves_only_the_finite_ones() {
    let (a, m) = (
        diagonal(60, |i| 1.0 + i as f64),
        diagonal(60, |i| f64::from(i % 20 == 3)),
    );
    assert_nearest(
        &a,
        &m,
        0.0.into(),
        3,
        [4.0, 24.0, 44.0].map(Complex::from).to_vec(),
    );
    assert!(Eigensolver::new().count(4).solve(&a, &m).is_err());
}

#[test]
fn a_small_pencil_gives_all_that_it_has() {
    let a = toeplitz(2, [-1.0, 0.0, 1.0]);
    let both = vec![Complex::new(0.0, 1.0), Complex::new(0.0, -1.0)];
    assert_nearest(&a, &diagonal(2, |_| 1.0), Complex::new(0.1, 0.3), 2, both);
}

#[test]
fn bad_pencils_are_refused() {
    let (a, m) = (diagonal(9, |i| i as f64), diagonal(9, |_| 1.0));
    assert_refused(Eigensolver::new().shift(2.0).solve(&a, &m), "shift");
    assert_refused(Eigensolver::new().shift(f64::NAN).solve(&a, &m), "shift");
    assert_refused(Eigensolver::new().count(0).solve(&a, &m), "count");
    assert_refused(
        Eigensolver::new().solve(&a, &diagonal(8, |_| 1.0)),
        "rows of M",
    );
}

/// `u̇ = Δu - 3v + u - u³` and `v̇ = Δv + 3u + v`, whose modes at rest have `λ = 1 - π² ± 3i`.
#[test]
fn a_coupled_problem_gives_its_modes_as_fields() -> Result<()> {
    let field = given(&unit_box::<2>(3), 4, ["left", "right"], |_| 0.0);
    let problem = CoupledProblem::builder((&field, &field))
        .in_cells(|(u, v), _at| {
            let first = Flux::new(u.rate() + 3.0 * v.value - u.value + u.value.powi(3), u.grad);
            (first, Flux::new(v.rate() - 3.0 * u.value - v.value, v.grad))
        })
        .build()?;
    let solver = Eigensolver::new().shift(Complex::new(-8.0, 2.0)).count(1);
    let mode = problem.solve()?.linearisation()?.modes(&solver)?.remove(0);
    assert!((mode.eigenvalue - Complex::new(1.0 - PI * PI, 3.0)).norm() < 1e-5);
    // v = -i u.
    assert!(
        mode.real
            .1
            .plus_scaled(-1.0, &mode.imaginary.0)?
            .l2_norm()?
            < 1e-8
    );
    assert_near(
        mode.real.0.l2_norm()?.hypot(mode.imaginary.0.l2_norm()?),
        0.5f64.sqrt(),
        1e-8,
    );
    Ok(())
}
