//! An exact solution of stochastic LANS-α: periodic vortices under the noise `σ U dβ`.
//!
//! Convection is a gradient, so `U = exp(sβ - s²t/2 - νλt) u₀`, with `λ = 8π²` and `s = σ / (1 + α²λ)`.
#![allow(dead_code, unreachable_pub)] // Each user takes only a part.

use eddyfem::flow::{LansAlphaBuilder, LansState};
use eddyfem::prelude::*;
use std::f64::consts::TAU;

const EIGENVALUE: f64 = 2.0 * TAU * TAU;
const VISCOSITY: f64 = 0.005;
const ALPHA: f64 = 0.1;
const SIGMA: f64 = 1.0;
/// `V = (1 + α²λ) U`.
const FILTER: f64 = 1.0 + ALPHA * ALPHA * EIGENVALUE;
/// `s`.
pub const VOLATILITY: f64 = SIGMA / FILTER;
/// `νλ`.
pub const DECAY_RATE: f64 = VISCOSITY * EIGENVALUE;

/// `u₀`, with `‖u₀‖² = ½`.
pub fn vortices(x: Vector<2>) -> Vector<2> {
    let [x, y] = (TAU * x).0;
    Vector([-x.cos() * y.sin(), x.sin() * y.cos()])
}

/// The model with this step, on P4 elements with so many cells a side.
pub fn builder(cells: usize, step: f64) -> Result<LansAlphaBuilder<2>> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [cells; 2])?;
    Ok(LansAlpha::builder(&FlowSpaces::taylor_hood(&mesh, 4)?)
        .viscosity(VISCOSITY)
        .alpha(ALPHA)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .initial_velocity(vortices)
        .noise(QWiener::scalar_brownian(), |_t, _x, u, dw| {
            SIGMA * u.component_mul(dw)
        })
        .time_step(step))
}

/// The model on a mesh where the error is mostly that in time.
pub fn model(step: f64) -> Result<LansAlpha<2>> {
    builder(4, step)?.build()
}

/// The same with Milstein's correction, whose smaller error needs a finer mesh to show.
pub fn corrected_model(step: f64) -> Result<LansAlpha<2>> {
    builder(10, step)?.milstein(true).build()
}

/// The L2 error of `U`, and the error of the energy, on a path that takes one step to the state's time.
pub fn errors(state: &LansState<2>, path: &BrownianPath) -> Result<(f64, f64)> {
    let (t, u, mut normal) = (state.time(), state.velocity(), [0.0]);
    path.normals(0, &mut normal)?;
    let amplitude = (VOLATILITY * t.sqrt() * normal[0]
        - (VOLATILITY * VOLATILITY / 2.0 + DECAY_RATE) * t)
        .exp();
    Ok((
        u.l2_error(|x| amplitude * vortices(x))?,
        state.energy() - FILTER * amplitude * amplitude / 4.0,
    ))
}
