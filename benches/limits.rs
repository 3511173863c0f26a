//! The hot kernels of a 3D step, beside what the machine can do: faer's dense product, and a read of memory.
//!
//! Run it with `RAYON_NUM_THREADS=1`. Each time is the least of ten.

use eddyfem::faer::Mat;
use eddyfem::form::{Helmholtz, HelmholtzOperator};
use eddyfem::prelude::*;
use std::hint::black_box;
use std::time::Instant;

fn seconds<T>(mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    let mut least = f64::INFINITY;
    for _ in 0..10 {
        let start = Instant::now();
        black_box(work()?);
        least = least.min(start.elapsed().as_secs_f64());
    }
    Ok(least)
}

fn main() -> Result<()> {
    let dense = Mat::from_fn(768, 768, |i, j| (i + 2 * j) as f64);
    let peak = 2.0 * 768_f64.powi(3) / seconds(|| Ok(&dense * &dense))?;
    let memory = vec![1_u64; 1 << 25];
    let bandwidth =
        8.0 * memory.len() as f64 / seconds(|| Ok(black_box(&memory).iter().sum::<u64>()))?;
    println!(
        "the machine: {:.0} GFLOP/s, {:.0} GB/s",
        peak / 1e9,
        bandwidth / 1e9
    );
    let report = |name: &str, time: f64, work: f64, limit: f64| {
        println!(
            "{name}: {:.1} ms, {:.0}% of that",
            1e3 * time,
            100.0 * work / time / limit
        );
    };

    // The order, the cubes along a side, the nodes of a cell, and those of its gradient.
    for (order, n, nodes, gradient_nodes) in [(2, 24, 10, 4), (3, 16, 20, 10), (4, 12, 35, 20)] {
        let space = Space::vector(&SimplexMesh::cuboid([0.0; 3], [1.0; 3], [n; 3])?, order)?;
        let cells = space.mesh().cell_count();
        let u = Block::from_fn(space.dof_count(), 1, |i, _| (i as f64).sin());
        let operator = HelmholtzOperator::new(&space, Helmholtz::new(1.0, 1e-3))?;
        let in_tables = 3 * nodes * (nodes + 6 * gradient_nodes);
        let flops = 2 * cells * (in_tables + 81 * gradient_nodes);
        let name = format!("Helmholtz operator, P{order}");
        report(&name, seconds(|| operator.apply(&u))?, flops as f64, peak);
        if order > 2 {
            continue;
        }

        // At each of 14 points, and at the 4 terms of a linear gradient, for trial and test functions.
        let flops = 2 * cells * (14 * 159 + 2 * 4 * 117);
        let convection = SkewSymmetric.on(&space);
        report(
            "convection, P2",
            seconds(|| convection.apply(&u, &u))?,
            flops as f64,
            peak,
        );
        let mass = Mass.on(&space.with_value::<f32>()).matrix()?;
        let x = Block::from_fn(mass.rows(), 3, |i, _| (i as f32).sin());
        let bytes = 8 * mass.entry_count() + 2 * 4 * x.len();
        let name = "sparse product in f32, three components";
        report(name, seconds(|| mass.apply(&x))?, bytes as f64, bandwidth);
    }
    Ok(())
}
