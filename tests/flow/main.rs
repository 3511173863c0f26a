//! The flow solvers, against exact solutions, identities, published values and independent codes.

#[path = "../../examples/support/box_case.rs"]
mod box_case;
#[path = "../../examples/support/cylinder_blocks.rs"]
mod cylinder_blocks;
#[path = "../../examples/support/cylinder_case.rs"]
mod cylinder_case;
#[path = "../../examples/support/exact.rs"]
mod exact;
#[path = "../../examples/support/recirculation.rs"]
mod recirculation;
#[path = "../../examples/support/schemes.rs"]
mod schemes;

mod bad_input;
mod benchmarks;
mod boundaries;
mod checkpoints;
mod convergence;
mod factorisations;
mod interior;
mod lans;
mod null_spaces;
mod operators;
mod pressure;
mod results;
mod saved_runs;
mod shapes;
mod single_iteration;
mod step_control;
mod stored_thin_walls;
mod thin_wall_case;
mod wake;

use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;
use std::collections::HashMap;
use std::path::PathBuf;

const CONVECTIONS: [Convection; 3] = [
    Convection::Convective,
    Convection::SkewSymmetric,
    Convection::Rotational,
];
const VISCOUS_FORMS: [Viscous; 2] = [Viscous::Gradient, Viscous::Symmetric];

fn data(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "data", name]
        .iter()
        .collect()
}

/// The rows of a CSV file, by column name.
fn table(name: &str) -> Vec<HashMap<String, String>> {
    let text = std::fs::read_to_string(data(name)).unwrap();
    let mut lines = text
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split(',').map(str::to_owned));
    let header = lines.next().unwrap();
    lines.map(|row| header.clone().zip(row).collect()).collect()
}

fn taylor_hood<const D: usize>(n: usize) -> FlowSpaces<D> {
    FlowSpaces::taylor_hood(&box_case::unit_box(n).unwrap(), 2).unwrap()
}

fn steady<const D: usize>(builder: NavierStokesBuilder<D>) -> Result<FlowState<D>> {
    Ok(builder.build()?.steady()?.state)
}

/// The state at `end`, after equal steps.
fn simulate<const D: usize>(
    builder: NavierStokesBuilder<D>,
    end: f64,
    steps: usize,
) -> Result<FlowState<D>> {
    let mut run = builder.time_step(end / steps as f64).build()?.start()?;
    (0..steps).try_for_each(|_| run.step())?;
    run.state()
}

fn distance<const D: usize, V: eddyfem::space::FieldValue<D, Scalar = f64>>(
    a: &Field<D, V>,
    b: &Field<D, V>,
) -> f64 {
    a.plus_scaled(-1.0, b).unwrap().l2_norm().unwrap()
}

#[track_caller]
fn assert_within(share: f64, value: f64, expected: f64) {
    assert!(
        (value / expected - 1.0).abs() < share,
        "{value} is not within {share} of {expected}"
    );
}
