//! Built-in terms beside the same terms as a user's closures.
#![allow(missing_docs)] // For the items that criterion's macros make.

#[path = "../examples/support/box_case.rs"]
mod box_case;

use criterion::{Criterion, criterion_group, criterion_main};
use eddyfem::flow::{FlowRun, NavierStokesBuilder};
use eddyfem::prelude::*;

/// A run that has factored its matrices.
fn started<const D: usize>(builder: NavierStokesBuilder<D>) -> FlowRun<D> {
    let mut run = builder.build().unwrap().start().unwrap();
    (0..3).for_each(|_| run.step().unwrap());
    run
}

fn five_steps<const D: usize>(start: &FlowRun<D>) -> f64 {
    let mut run = start.clone();
    (0..5).for_each(|_| run.step().unwrap());
    run.state().unwrap().energy()
}

fn compare_steps<const D: usize>(criterion: &mut Criterion, name: &str, cells: usize, step: f64) {
    let spaces = FlowSpaces::taylor_hood(&box_case::unit_box::<D>(cells).unwrap(), 2).unwrap();
    let vortex = || {
        NavierStokes::builder(&spaces)
            .viscosity(0.01)
            .no_slip(Boundary::All)
            .initial_velocity(box_case::vortex)
            .treatment(Treatment::Implicit)
            .time_step(step)
    };
    let convection = Term::implicit(|_t, u, _at| Jet::from_value(u.grad * u.value));
    let built_in = started(vortex());
    let own = started(vortex().term(convection.convection(0.0)));
    assert!(
        (five_steps(&own) / five_steps(&built_in) - 1.0).abs() < 1e-8,
        "the two must agree"
    );

    let method = built_in.report().unwrap().method;
    criterion
        .benchmark_group(format!("five steps in {name}, by {method:?}"))
        .sample_size(10)
        .bench_function("built-in convection", |b| b.iter(|| five_steps(&built_in)))
        .bench_function("as a closure", |b| b.iter(|| five_steps(&own)));
}

fn compare(criterion: &mut Criterion) {
    compare_steps::<2>(criterion, "2D", 48, 1e-3);
    compare_steps::<2>(criterion, "2D", 48, 2e-2);
    compare_steps::<3>(criterion, "3D", 8, 1e-3);
}

criterion_group!(benches, compare);
criterion_main!(benches);
