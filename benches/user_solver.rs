//! The LANS-α scheme as a user would write it with closures, beside the built-in solver.
#![allow(missing_docs)] // For the items that criterion's macros make.

#[path = "../examples/support/box_case.rs"]
mod box_case;

use box_case::BoxCase;
use criterion::{Criterion, criterion_group, criterion_main};
use eddyfem::form::bilinear_flux;
use eddyfem::prelude::*;
use eddyfem::space::Jet;

const CASE: BoxCase = BoxCase::DEFAULT;
const STEPS: u64 = 10;
const TOLERANCE: f64 = 1e-10;

/// Factors the two constant systems, and gives the function that takes `(U, V)` through one step.
fn user_solver(spaces: &FlowSpaces<2>) -> Result<impl Fn(u64, [Block; 2]) -> Result<[Block; 2]>> {
    let (space, k) = (spaces.velocity(), CASE.dt);
    let walls = Constraints::builder(space).zero(Boundary::All).build()?;
    let level = Constraints::builder(spaces.pressure())
        .zero_mean()
        .build()?;
    let divergence = bilinear(space, spaces.pressure(), |u, q, _| -q.value * u.div()).matrix()?;
    let stokes = |weight: f64| {
        let matrix = bilinear(space, space, |u, v, _| {
            u.value.dot(v.value) + weight * u.grad.dot(v.grad)
        })
        .matrix()?;
        SaddlePointProblem::new(&matrix, &divergence, &walls, &level, &Backend::Auto)
    };
    let (momentum, filter) = (stokes(k * CASE.nu)?, stokes(CASE.alpha.powi(2))?);
    let noise = QWiener::sine_modes(CASE.modes).discretise(space)?;
    let mass = bilinear(space, space, |u, v, _| u.value.dot(v.value));
    let convection = trilinear(space, space, space, |w, u, v, _| {
        ((u.grad - u.grad.transpose()) * w.value).dot(v.value)
    })
    .degree(5);
    let kick = trilinear(space, space, space, |u, dw, v, _| {
        CASE.intensity(u.value, dw.value).dot(v.value)
    });

    Ok(move |step: u64, [old_u, old_v]: [Block; 2]| {
        let mut load = mass.apply(&old_v)?;
        bilinear_flux(space, space, |u, at| {
            Jet::from_value(box_case::forcing(step as f64 * k, at.x, u.value))
        })
        .apply_add(k, &old_u, &mut load)?;
        kick.apply_add(
            1.0,
            &old_u,
            &noise.increments(&[BrownianPath::new(0, 0)], step, k)?,
            &mut load,
        )?;
        let target = TOLERANCE * load.norms()[0];
        convection.apply_add(-k, &old_u, &old_v, &mut load)?;
        let [mut u, mut v] = [(); 2].map(|()| Block::zeros(load.rows(), 1));
        let mut lagged = Some(old_u);
        // Each round solves for the convection of the last round's change in U.
        while load.norms()[0] > target {
            let accuracy = 0.3 * target / load.norms()[0];
            let [change_v, _] = momentum.solve_within(accuracy, &load, None)?;
            let [mut change_u, _] = filter.solve_within(accuracy, &mass.apply(&change_v)?, None)?;
            u.add_scaled(1.0, &change_u)?;
            v.add_scaled(1.0, &change_v)?;
            lagged
                .take()
                .map_or(Ok(()), |lagged| change_u.add_scaled(-1.0, &lagged))?;
            load = convection.apply(&change_u, &old_v)?;
            load.scale(-k);
        }
        Ok([u, v])
    })
}

fn compare(criterion: &mut Criterion) {
    let model = CASE
        .builder(&box_case::unit_box::<2>(48).unwrap())
        .unwrap()
        .build()
        .unwrap();
    let start = model.start(&[BrownianPath::new(0, 0)]).unwrap();
    let velocities = |run: &eddyfem::flow::LansRun<2>| {
        let state = run.state(0).unwrap();
        [state.velocity(), state.unfiltered_velocity()].map(|field| field.coefficients().clone())
    };
    let built_in = || {
        let mut run = start.clone();
        (0..STEPS).for_each(|_| run.step().unwrap());
        velocities(&run)
    };
    let step = user_solver(model.spaces()).unwrap();
    let own = || {
        (0..STEPS).fold(velocities(&start), |state, number| {
            step(number, state).unwrap()
        })
    };
    assert!(
        built_in()[0]
            .iter()
            .zip(own()[0].iter())
            .all(|(a, b)| (a - b).abs() < 1e-8),
        "the two solvers must agree"
    );

    let mut group = criterion.benchmark_group("ten LANS-α steps");
    group
        .sample_size(20)
        .bench_function("built in", |b| b.iter(built_in))
        .bench_function("user's closures", |b| b.iter(own));
}

criterion_group!(benches, compare);
criterion_main!(benches);
