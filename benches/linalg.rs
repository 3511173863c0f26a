//! Factorisations and solves of `[M + cK, Bᵀ; B, 0]`, and how near they come to the machine's limits.
//!
//! In the `flops` group, Gelem/s are GFLOP/s. Set `RAYON_NUM_THREADS=1` for one core.
#![allow(missing_docs)]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use eddyfem::faer::linalg::matmul::matmul;
use eddyfem::faer::{Accum, Mat, Par};
use eddyfem::linalg::{Cg, Ldlt, LinearSolver, LinearSystem, Lu, Multigrid, PreparedSolver};
use eddyfem::prelude::*;
use std::hint::black_box;
use std::time::Duration;

/// Taylor-Hood P2/P1 in a closed box.
fn stokes<const D: usize>(cells: usize) -> Result<LinearSystem> {
    let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [cells; D])?;
    let (velocity, pressure) = (Space::vector(&mesh, 2)?, Space::scalar(&mesh, 1)?);
    let u = Constraints::builder(&velocity)
        .zero(Boundary::All)
        .build()?;
    let p = Constraints::builder(&pressure).zero_mean().build()?;
    let a = SparseMatrix::sum(&[
        (1.0, &Mass.on(&velocity).matrix()?),
        (1e-5, &Stiffness.on(&velocity).matrix()?),
    ])?;
    let b = Divergence.between(&velocity, &pressure).matrix()?;
    LinearSystem::saddle_point(&u.reduce(&a, &u)?, &p.reduce(&b, &u)?)
}

/// A closure that solves for `width` columns.
fn solving(
    prepared: &dyn PreparedSolver,
    system: &LinearSystem,
    accuracy: f64,
    width: usize,
) -> impl FnMut() {
    let rhs = Block::from_fn(system.matrix().rows(), width, |i, j| {
        ((i * i + j) as f64).sin()
    });
    let mut x = rhs.clone();
    move || prepared.solve_within(accuracy, &rhs, &mut x).unwrap()
}

fn factor(criterion: &mut Criterion) {
    let (plane, cube) = (stokes::<2>(48).unwrap(), stokes::<3>(8).unwrap());
    let mut group = criterion.benchmark_group("factor");
    for (name, system) in [("2d", plane), ("3d", cube)] {
        group.bench_function(format!("ldlt/{name}"), |b| {
            b.iter(|| Ldlt::new().prepare(system.clone()).unwrap())
        });
        group.bench_function(format!("lu/{name}"), |b| {
            b.iter(|| Lu::new().prepare(system.clone()).unwrap())
        });
    }
}

fn solve(criterion: &mut Criterion) {
    let system = stokes::<2>(48).unwrap();
    let factor = Ldlt::new().prepare(system.clone()).unwrap();
    let mut group = criterion.benchmark_group("solve");
    for (name, accuracy) in [("double", 1e-12), ("single", 1e-3)] {
        for width in [1, 8, 16, 32] {
            group.bench_function(format!("{name}/{width}"), |b| {
                b.iter(solving(&*factor, &system, accuracy, width))
            });
        }
    }
    for (name, solver) in [
        ("schur", Cg::new()),
        ("multigrid", Cg::new().preconditioner(Multigrid::new())),
    ] {
        let prepared = solver.prepare(system.clone()).unwrap();
        group.bench_function(name, |b| b.iter(solving(&*prepared, &system, 1e-12, 1)));
    }
}

fn limits(criterion: &mut Criterion) {
    let system = stokes::<2>(48).unwrap();
    let entries = Ldlt::new().factor_entries(&system).unwrap();
    let factor = Ldlt::new().prepare(system.clone()).unwrap();

    let mut flops = criterion.benchmark_group("flops");
    flops.throughput(Throughput::Elements(4 * 16 * entries as u64));
    flops.bench_function("block solve", |b| {
        b.iter(solving(&*factor, &system, 1e-12, 16))
    });
    let size = 1024;
    let (left, mut product) = (
        Mat::from_fn(size, size, |i, j| ((i + j) as f64).sin()),
        Mat::zeros(size, size),
    );
    flops.throughput(Throughput::Elements(2 * size.pow(3) as u64));
    flops.bench_function("dense product", |b| {
        b.iter(|| matmul(&mut product, Accum::Replace, &left, &left, 1.0, Par::Seq))
    });
    flops.finish();

    // Each moves the factor's bytes twice: the solve in two sweeps, the copy by reading and writing.
    let mut bytes = criterion.benchmark_group("bytes");
    bytes.throughput(Throughput::BytesDecimal(2 * 8 * entries as u64));
    bytes.bench_function("single solve", |b| {
        b.iter(solving(&*factor, &system, 1e-12, 1))
    });
    let (source, mut target) = (vec![1.0f64; entries], vec![0.0; entries]);
    bytes.bench_function("stream copy", |b| {
        b.iter(|| black_box(&mut target).copy_from_slice(&source))
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = factor, solve, limits
}
criterion_main!(benches);
