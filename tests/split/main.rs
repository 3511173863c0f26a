//! Pressure correction, and the velocity operator without a matrix that it is built on.

#[path = "../../examples/support/exact.rs"]
mod exact;
#[path = "../../examples/support/periodic_case.rs"]
mod periodic_case;
#[path = "../flow/shapes.rs"]
#[allow(dead_code)] // Only some of the shapes are taken.
mod shapes;
#[path = "../flow/thin_wall_case.rs"]
#[allow(dead_code)] // Likewise.
mod thin_wall_case;

mod agreement;
mod cases;
mod noise;
mod operator;
mod orders;
mod runs;

use eddyfem::flow::{FlowRun, FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;
use eddyfem::space::FieldValue;

fn unit_box<const D: usize>(n: usize, order: usize) -> FlowSpaces<D> {
    let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [n; D]).unwrap();
    FlowSpaces::taylor_hood(&mesh, order).unwrap()
}

fn paths(count: u64) -> Vec<BrownianPath> {
    (0..count).map(|i| BrownianPath::new(5, i)).collect()
}

fn advance<const D: usize>(run: &mut FlowRun<D>, steps: usize) -> Result<()> {
    (0..steps).try_for_each(|_| run.step())
}

/// The state at `end`, after equal steps.
fn simulate<const D: usize>(
    builder: NavierStokesBuilder<D>,
    end: f64,
    steps: usize,
) -> Result<FlowState<D>> {
    let mut run = builder.time_step(end / steps as f64).build()?.start()?;
    advance(&mut run, steps)?;
    run.state()
}

fn distance<const D: usize, V: FieldValue<D, Scalar = f64>>(
    a: &Field<D, V>,
    b: &Field<D, V>,
) -> f64 {
    a.plus_scaled(-1.0, b).unwrap().l2_norm().unwrap()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}
