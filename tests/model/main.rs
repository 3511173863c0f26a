//! The one flow model: its scalars, results, runs and warnings.

mod budget;
mod buoyancy;
mod cases;
mod forces;
mod noisy_paths;
mod nonlinear;
mod ns_alpha;
mod reports;
mod saved_runs;
mod scalar_boundaries;
mod scalar_convergence;
mod setters;
mod sound_runs;
mod warnings;

use eddyfem::flow::{FlowRun, FlowState, LansAlphaBuilder, NavierStokesBuilder};
use eddyfem::prelude::*;
use eddyfem::space::FieldValue;
use eddyfem::time::TimeIntegrator;
use std::sync::Arc;

const SCHEMES: [LansScheme; 3] = [
    LansScheme::Lagged,
    LansScheme::Implicit,
    LansScheme::Midpoint,
];
/// Those that suit every integrator.
const TREATMENTS: [Treatment; 3] = [
    Treatment::Implicit,
    Treatment::Linearised,
    Treatment::Extrapolated,
];

/// Each with its name and its order.
fn integrators() -> [(&'static str, Arc<dyn TimeIntegrator>, f64); 4] {
    [
        ("backward Euler", Arc::new(BackwardEuler), 1.0),
        ("Crank-Nicolson", Arc::new(CrankNicolson), 2.0),
        ("BDF2", Arc::new(Bdf2), 2.0),
        ("BDF3", Arc::new(Bdf3), 3.0),
    ]
}

/// Taylor-Hood elements on the unit square.
fn square(cells: [usize; 2], order: usize) -> FlowSpaces<2> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], cells).unwrap();
    FlowSpaces::taylor_hood(&mesh, order).unwrap()
}

/// A builder whose warnings are errors, so that every test also shows that there are none.
fn strict<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    NavierStokes::builder(spaces).on_warning(|warning| Err(warning.into()))
}

fn strict_lans(spaces: &FlowSpaces<2>, scheme: LansScheme) -> LansAlphaBuilder<2> {
    LansAlpha::builder(spaces)
        .scheme(scheme)
        .on_warning(|warning| Err(warning.into()))
}

fn paths(count: u64) -> Vec<BrownianPath> {
    (0..count).map(|i| BrownianPath::new(5, i)).collect()
}

fn steady<const D: usize>(builder: NavierStokesBuilder<D>) -> Result<FlowState<D>> {
    Ok(builder.build()?.steady()?.state)
}

fn advance(run: &mut FlowRun<2>, steps: usize) -> Result<()> {
    (0..steps).try_for_each(|_| run.step())
}

/// The state at `end`, after equal steps.
fn simulate(builder: NavierStokesBuilder<2>, end: f64, steps: usize) -> Result<FlowState<2>> {
    let mut run = builder.time_step(end / steps as f64).build()?.start()?;
    advance(&mut run, steps)?;
    run.state()
}

fn distance<V: FieldValue<2, Scalar = f64>>(a: &Field<2, V>, b: &Field<2, V>) -> f64 {
    a.plus_scaled(-1.0, b).unwrap().l2_norm().unwrap()
}

#[track_caller]
fn assert_near(bound: f64, value: f64, expected: f64) {
    assert!(
        (value - expected).abs() < bound,
        "{value} is not within {bound} of {expected}"
    );
}

/// For the errors before and after a halving of the step or the cells.
#[track_caller]
fn assert_order(case: &str, [coarse, fine]: [f64; 2], order: f64) {
    let seen = (coarse / fine).log2();
    assert!(
        (order - 0.2..order + 0.5).contains(&seen),
        "{case}: order {seen} in place of {order}, from {coarse:e} and {fine:e}"
    );
}
