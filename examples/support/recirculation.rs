//! Two steady benchmarks with recirculation: the lid-driven cavity and the backward-facing step.
#![allow(dead_code, unreachable_pub)] // Each user takes only a part.

use eddyfem::prelude::*;
use std::f64::consts::PI;

/// The unit square with a lid that moves to the right, on `n × n` cells that shrink toward the walls.
pub fn cavity(reynolds: f64, n: usize, order: usize) -> Result<NavierStokes<2>> {
    let square = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [n, n])?;
    let mesh = square.mapped(|x| x.map(|s| s - 0.85 * (2.0 * PI * s).sin() / (2.0 * PI)))?;
    NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, order)?)
        .viscosity(1.0 / reynolds)
        .no_slip(Boundary::All)
        .velocity("top", |_, _| [1.0, 0.0])
        .build()
}

/// Positions along a centre line of the cavity, and the velocity across it: for `component` 0 the vertical line.
pub fn centre_line(velocity: &VectorField<2>, component: usize) -> Vec<(f64, f64)> {
    let from = Vector::unit(component) * 0.5;
    let samples = velocity.sample_line(from, from + Vector::unit(1 - component), 4001);
    samples
        .filter_map(|(x, u)| Some((x[1 - component], u?[component])))
        .collect()
}

/// The least `u` on the vertical centre line, and the greatest and least `v` on the horizontal one.
pub fn cavity_extrema(velocity: &VectorField<2>) -> [f64; 3] {
    let extreme = |component, pick: fn(f64, f64) -> f64| {
        centre_line(velocity, component)
            .into_iter()
            .map(|sample| sample.1)
            .fold(0.0, pick)
    };
    [
        extreme(0, f64::min),
        extreme(1, f64::max),
        extreme(1, f64::min),
    ]
}

/// The channel of Gartling (1990), fed through the upper half of its left side, with `2 n` cells across.
pub fn step(reynolds: f64, n: usize, order: usize) -> Result<NavierStokes<2>> {
    let strip = SimplexMesh::rectangle(
        [0.0, -0.5],
        [1.0, 0.5],
        [n.saturating_mul(20), n.saturating_mul(2)],
    )?;
    let mesh = strip.mapped(|x| [12.0 * x[0] + 18.0 * x[0].powi(4), x[1]])?;
    NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, order)?)
        .viscosity(1.0 / reynolds)
        .no_slip(["bottom", "top"])
        .velocity("left", |_, x| [(24.0 * x[1] * (0.5 - x[1])).max(0.0), 0.0])
        .outflow("right")
        .build()
}

/// The ends of the longest stretch of reversed flow along the wall at `y = ±0.5`, if there is one.
pub fn bubble(velocity: &VectorField<2>, y: f64) -> Result<Option<[f64; 2]>> {
    let shear = |i: u32| {
        let x = 0.002 * f64::from(i);
        Ok((x, -y * velocity.jet_at([x, y])?.grad[0][1]))
    };
    let samples = (0..=15_000).map(shear).collect::<Result<Vec<_>>>()?;
    let reversed = samples
        .chunk_by(|a, b| (a.1 < 0.0) == (b.1 < 0.0))
        .filter(|run| run[0].1 < 0.0 && run.len() > 50);
    Ok(reversed
        .max_by_key(|run| run.len())
        .map(|run| [run[0].0 - 0.001, run[run.len() - 1].0 + 0.001]))
}
