//! Assembly, form actions, tracing and noise, on the mesh of the box case.
#![allow(missing_docs)] // For the items that criterion's macros make.

#[path = "../examples/support/box_case.rs"]
mod box_case;

use criterion::{Criterion, criterion_group, criterion_main};
use eddyfem::mesh::CellPoint;
use eddyfem::prelude::*;
use std::hint::black_box;

fn kernels<const D: usize, const N: usize>(criterion: &mut Criterion) {
    let mesh = box_case::unit_box::<D>(N).unwrap();
    let space = Space::vector(&mesh, 2).unwrap();
    let u = space.interpolate(box_case::vortex).unwrap();
    let block = Block::from_fn(space.dof_count(), 16, |i, _| u.coefficients()[i]);
    let (named, noise) = (
        Rotational.on(&space),
        QWiener::sine_modes(10).discretise(&space).unwrap(),
    );
    let closure = trilinear(&space, &space, &space, |w, u, v, _| {
        ((u.grad - u.grad.transpose()) * w.value).dot(v.value)
    })
    .degree(5);
    let foot = |cell| {
        mesh.trace(
            CellPoint {
                cell,
                reference: Vector([0.25; D]),
            },
            Vector::from_fn(|i| 0.03 - 0.02 * i as f64),
        )
    };

    let mut group = criterion.benchmark_group(format!("{D}D, n = {N}"));
    group.bench_function("assemble stiffness", |b| {
        b.iter(|| Stiffness.on(&space).matrix().unwrap())
    });
    group.bench_function("apply convection", |b| {
        b.iter(|| named.apply(&u, &u).unwrap())
    });
    group.bench_function("apply convection, closure", |b| {
        b.iter(|| closure.apply(&u, &u).unwrap())
    });
    group.bench_function("apply convection, 16 columns", |b| {
        b.iter(|| named.apply(&block, &block).unwrap())
    });
    group.bench_function("trace from each cell", |b| {
        b.iter(|| (0..mesh.cell_count()).for_each(|cell| _ = black_box(foot(cell))))
    });
    group.bench_function("noise increment", |b| {
        b.iter(|| {
            noise
                .increments(&[BrownianPath::new(0, 0)], 0, 1e-3)
                .unwrap()
        })
    });
}

criterion_group!(benches, kernels::<2, 48>, kernels::<3, 8>);
criterion_main!(benches);
