//! Small models that many tests start from.

use eddyfem::flow::{FlowRun, NavierStokesBuilder};
use eddyfem::prelude::*;

pub(crate) fn spaces<const D: usize>(n: usize, order: usize) -> FlowSpaces<D> {
    let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [n; D]).unwrap();
    FlowSpaces::taylor_hood(&mesh, order).unwrap()
}

/// The periodic unit square, with warnings as errors.
pub(crate) fn torus(n: usize, order: usize) -> NavierStokesBuilder<2> {
    NavierStokes::builder(&spaces(n, order))
        .viscosity(0.01)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .time_step(0.01)
        .on_warning(|warning| Err(warning.into()))
}

/// The torus on which uniform streams, and so ordinary differential equations, are solved exactly.
pub(crate) fn stream(velocity: [f64; 2]) -> NavierStokesBuilder<2> {
    torus(3, 2).initial_velocity(move |_| velocity)
}

pub(crate) fn paths(seed: u64, count: u64) -> Vec<BrownianPath> {
    (0..count)
        .map(|index| BrownianPath::new(seed, index))
        .collect()
}

pub(crate) fn advance<const D: usize>(run: &mut FlowRun<D>, steps: usize) -> Result<()> {
    (0..steps).try_for_each(|_| run.step())
}

/// The first Brownian motions at the end of a path that takes one step to `time`.
pub(crate) fn motions<const N: usize>(path: &BrownianPath, time: f64) -> Result<[f64; N]> {
    let mut normals = [0.0; N];
    path.normals(0, &mut normals)?;
    Ok(normals.map(|normal| normal * time.sqrt()))
}

pub(crate) fn distance<const D: usize, V>(a: &Field<D, V>, b: &Field<D, V>) -> f64
where
    V: eddyfem::space::FieldValue<D, Scalar = f64>,
{
    a.plus_scaled(-1.0, b).unwrap().l2_norm().unwrap()
}

#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}
