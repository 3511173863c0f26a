//! Set-ups that several modules share. Closures go in as function pointers, which share one kernel.

use crate::{square, strict, strict_lans};
use eddyfem::flow::{FlowState, LansAlphaBuilder, NavierStokesBuilder};
use eddyfem::prelude::*;
use std::f64::consts::PI;

pub(crate) type Data = fn(f64, Vector<2>) -> f64;
pub(crate) type Intensity = fn(f64, Vector<2>, Vector<2>, Vector<2>) -> Vector<2>;
pub(crate) type Forcing = fn(f64, Vector<2>, Vector<2>) -> Vector<2>;

pub(crate) const ADDITIVE: Intensity = |_, _, _, dw| dw;
pub(crate) const MIXED: Intensity = |t, _, u, dw| dw * (0.3 + t) + u * (0.2 * dw[0]);

pub(crate) fn with_source(scalar: Scalar<2>, source: Data) -> Scalar<2> {
    scalar.source(source)
}

/// The term `rate · u`.
pub(crate) fn drag(rate: f64) -> Term<2> {
    Term::implicit(move |_, u, _| Jet::from_value(u.value * rate))
}

/// The term `rate · (T - ambient)` of the scalar `T`.
pub(crate) fn cooling(rate: f64, ambient: f64) -> Term<2, f64> {
    Term::reading(Input::scalar("T"), move |_, scalar, _| {
        Jet::from_value(rate * (scalar.value - ambient))
    })
}

/// A lopsided vortex that is zero on the sides of the unit square.
pub(crate) fn vortex(x: Vector<2>) -> Vector<2> {
    let [(sx, cx), (sy, cy)] = x.0.map(|x| (PI * x).sin_cos());
    let along_x = (1.0 + x[0]) * 2.0 * sx * cx + sx * sx / PI;
    Vector([(1.0 + x[0]) * sx * sx * 2.0 * sy * cy, -along_x * sy * sy]) * 0.5
}

pub(crate) fn torus(spaces: &FlowSpaces<2>) -> NavierStokesBuilder<2> {
    strict(spaces)
        .periodic("left", "right")
        .periodic("bottom", "top")
}

pub(crate) fn channel(spaces: &FlowSpaces<2>) -> NavierStokesBuilder<2> {
    strict(spaces)
        .periodic("left", "right")
        .no_slip(["bottom", "top"])
}

pub(crate) fn stirred_box(cells: usize) -> NavierStokesBuilder<2> {
    strict(&square([cells; 2], 2))
        .viscosity(0.05)
        .no_slip(Boundary::All)
        .initial_velocity(vortex)
}

pub(crate) fn stirred_lans_box(scheme: LansScheme) -> LansAlphaBuilder<2> {
    strict_lans(&square([4; 2], 2), scheme)
        .viscosity(0.05)
        .alpha(0.1)
        .no_slip(Boundary::All)
        .initial_velocity(vortex)
        .time_step(0.02)
}

/// A channel whose inflow and force vary in time.
pub(crate) fn pulsing_channel() -> NavierStokesBuilder<2> {
    strict(&square([4; 2], 2))
        .viscosity(0.05)
        .velocity("left", |t, x| {
            [(1.0 + (3.0 * t).sin()) * 4.0 * x[1] * (1.0 - x[1]), 0.0]
        })
        .no_slip(["bottom", "top"])
        .outflow("right")
        .forcing(|t, x| [x[1], (1.0 + t) * x[0]])
}

/// A scalar `T` that acts on the flow, and whose value at the left side varies in time.
pub(crate) fn temperature() -> Scalar<2> {
    Scalar::new("T")
        .diffusivity(0.1)
        .value("left", |t, _| 1.0 + t)
        .initial(|x| 1.0 - x[0] * x[1])
        .buoyancy([0.0, 2.0], 0.5)
}

/// The velocity, the pressure, the force on the bottom, and `T` if there is one.
fn numbers(state: &FlowState<2>) -> Result<Vec<(&'static str, Vec<f64>)>> {
    let mut numbers = vec![
        ("U", state.velocity().coefficients().to_vec()),
        ("V", state.unfiltered_velocity().coefficients().to_vec()),
    ];
    if let Ok(scalar) = state.scalar("T") {
        numbers.push(("T", scalar.coefficients().to_vec()));
        numbers.push(("flux", vec![state.scalar_flux("T", "left")?]));
    }
    numbers.push(("pressure", state.pressure()?.coefficients().to_vec()));
    numbers.push(("force", state.force("bottom")?.0.to_vec()));
    Ok(numbers)
}

/// A bound of zero asks for the same bits.
#[track_caller]
pub(crate) fn assert_same_flow(case: &str, bound: f64, a: &FlowState<2>, b: &FlowState<2>) {
    let [a, b] = [a, b].map(|state| numbers(state).unwrap());
    assert_eq!(a.len(), b.len());
    for ((name, a), (_, b)) in a.iter().zip(&b) {
        for (a, b) in a.iter().zip(b) {
            assert!((a - b).abs() <= bound, "{case}: {name} has {a} and {b}");
        }
    }
}
