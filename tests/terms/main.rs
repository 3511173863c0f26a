//! Terms added to the flow model, against exact solutions, orders and discrete identities.

// The ready-made terms must compile outside the library, where these are all the paths they have.
use eddyfem::{error, flow, mesh, scalar, space};
#[allow(dead_code, unreachable_pub)] // Only one is called.
#[path = "../../src/flow/terms.rs"]
mod copied_terms;

mod bad_input;
mod budget;
mod cases;
mod deconvolution;
mod drag;
mod emac;
mod flow_rate;
mod forchheimer;
mod forms;
mod regions;
mod rotation;
mod solving;
mod viscosity;

use eddyfem::flow::{FlowRun, FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;

fn steady<const D: usize>(builder: NavierStokesBuilder<D>) -> Result<FlowState<D>> {
    Ok(builder.build()?.steady()?.state)
}

/// The run at `end`, after equal steps.
fn run(builder: NavierStokesBuilder<2>, end: f64, steps: usize) -> Result<FlowRun<2>> {
    let mut run = builder.time_step(end / steps as f64).build()?.start()?;
    (0..steps).try_for_each(|_| run.step())?;
    Ok(run)
}

fn simulate(builder: NavierStokesBuilder<2>, end: f64, steps: usize) -> Result<FlowState<2>> {
    run(builder, end, steps)?.state()
}

fn distance(a: &VectorField<2>, b: &VectorField<2>) -> Result<f64> {
    a.plus_scaled(-1.0, b)?.l2_norm()
}

/// The L2 error against the parallel flow `(profile(y), 0)`.
fn profile_error(state: &FlowState<2>, profile: &dyn Fn(f64) -> f64) -> Result<f64> {
    state.velocity().l2_error(|x| [profile(x[1]), 0.0])
}

#[track_caller]
fn assert_below(value: f64, bound: f64) {
    assert!(value.abs() < bound, "{value:e} is not below {bound:e}");
}

#[track_caller]
fn assert_within(share: f64, value: f64, expected: f64) {
    assert!(
        (value / expected - 1.0).abs() < share,
        "{value} is not within {share} of {expected}"
    );
}

/// For the errors before and after a length is halved.
#[track_caller]
fn assert_order([coarse, fine]: [f64; 2], expected: f64) {
    let order = (coarse / fine).log2();
    assert!(
        (order - expected).abs() < 0.25,
        "{coarse:e} and {fine:e} give the order {order}, not {expected}"
    );
}

#[test]
fn the_ready_made_terms_need_only_the_public_api() -> Result<()> {
    let model = cases::torus(1.0, 3)?
        .viscosity(0.1)
        .forcing(|_, _| [6.0, 0.0])
        .term(copied_terms::porous_drag(|_| 4.0));
    assert_below(profile_error(&steady(model)?, &|_| 1.5)?, 1e-9);
    Ok(())
}
