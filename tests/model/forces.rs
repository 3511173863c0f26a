//! Forces, torques, stresses and the physical pressure.

use crate::cases::{ADDITIVE, Forcing, Intensity, vortex};
use crate::{SCHEMES, advance, assert_near, square, steady, strict, strict_lans};
use eddyfem::flow::LansAlphaBuilder;
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::f64::consts::PI;

const STEP: f64 = 0.04;
const NORMALS: [f64; 3] = [0.7, -1.3, 0.4];

fn given_path() -> [BrownianPath; 1] {
    [BrownianPath::replay(NORMALS.map(|z| vec![z]).to_vec())]
}

#[test]
fn circular_couette_flow_has_its_exact_torque() -> Result<()> {
    let mesh = Mesher::new()
        .boundary(Curve::circle([1.0, 2.0], 1.0).group(1, "outer"))
        .boundary(Curve::circle([1.0, 2.0], 0.5).group(2, "inner"))
        .max_size(0.15)
        .build()?;
    let exact = 4.0 * PI * 0.6 * 2.0 * 0.25 / 0.75;
    for form in [Viscous::Gradient, Viscous::Symmetric] {
        for convection in [Convection::Convective, Convection::Rotational] {
            let model = strict(&FlowSpaces::taylor_hood(&mesh, 2)?)
                .fluid(3.0, 0.6)
                .viscous_form(form)
                .convection(convection)
                .no_slip("outer")
                .velocity("inner", |_, x| [-2.0 * (x[1] - 2.0), 2.0 * (x[0] - 1.0)]);
            let flow = steady(model)?;
            let torque = flow.torque("inner", [1.0, 2.0])?;
            assert_eq!([torque[0], torque[1]], [0.0; 2]);
            assert_near(1e-3 * exact, torque[2], -exact);
            assert_near(1e-3 * exact, flow.torque("outer", [1.0, 2.0])?[2], exact);
        }
    }
    Ok(())
}

/// Plane Couette flow under gravity, with `ρ = 2`. The elements hold its Bernoulli pressure.
fn couette(scheme: LansScheme) -> LansAlphaBuilder<2> {
    let gravity: Forcing = |_, _, _| Vector([0.0, -3.0]);
    strict_lans(&square([2, 3], 3), scheme)
        .fluid(2.0, 0.4)
        .alpha(0.2)
        .periodic("left", "right")
        .no_slip("bottom")
        .velocity("top", |_, _| [1.0, 0.0])
        .initial_velocity(|x| [x[1], 0.0])
        .forcing(gravity)
        .time_step(STEP)
}

/// `kick` is the factor of `y²` that noise adds to the pressure.
fn check_couette(state: &eddyfem::flow::LansState<2>, kick: f64) -> Result<()> {
    let pressure = |y: f64| 3.0 * (0.5 - y) + kick * (y * y - 1.0 / 3.0);
    assert!(state.velocity().l2_error(|x| [x[1], 0.0])? < 1e-9);
    assert!(state.physical_pressure()?.l2_error(|x| pressure(x[1]))? < 1e-8);
    let bernoulli = |x: Vector<2>| pressure(x[1]) + 0.5 * x[1] * x[1] - 1.0 / 6.0;
    assert!(state.pressure().l2_error(bernoulli)? < 1e-8);

    let stress = Tensor::from_fn(|i, j| if i == j { -2.0 * pressure(0.3) } else { 0.4 });
    let error = state.stress_at([0.6, 0.3])? - stress;
    assert!(error.dot(error).sqrt() < 1e-7, "{error:?}");
    let [bottom, top] = [state.force("bottom")?, state.force("top")?];
    assert!((bottom - Vector([0.4, -2.0 * pressure(0.0)])).norm() < 1e-8);
    assert!((top - Vector([-0.4, 2.0 * pressure(1.0)])).norm() < 1e-8);
    Ok(())
}

#[test]
fn every_scheme_gives_the_stresses_of_couette_flow() -> Result<()> {
    for scheme in SCHEMES {
        let mut run = couette(scheme).build()?.start(&given_path())?;
        for _ in 0..4 {
            check_couette(&run.state(0)?, 0.0)?;
            run.step()?;
        }
    }
    Ok(())
}

#[test]
fn a_noise_that_is_a_gradient_moves_only_the_pressure_and_the_forces() -> Result<()> {
    let gradient: Intensity = |_, x, _, dw| Vector([0.0, 2.0 * x[1] * dw[0]]);
    for scheme in SCHEMES {
        for removes in [false, true] {
            let model = couette(scheme)
                .noise(QWiener::scalar_brownian(), gradient)
                .remove_noise_gradient(removes);
            let mut run = model.build()?.start(&given_path())?;
            for normal in NORMALS {
                run.step()?;
                check_couette(&run.state(0)?, normal / STEP.sqrt())?;
            }
        }
    }
    Ok(())
}

/// The weights are those of the new state in the vorticity, the velocity and the time of the force.
fn check_momentum(
    scheme: LansScheme,
    [of_vorticity, of_velocity, of_time]: [f64; 3],
) -> Result<()> {
    let push: Forcing = |t, _, _| Vector([1.0 + 5.0 * t, 0.0]);
    let mut run = strict_lans(&square([4; 2], 2), scheme)
        .fluid(2.0, 0.2)
        .alpha(0.1)
        .periodic("left", "right")
        .no_slip(["bottom", "top"])
        .initial_velocity(vortex)
        .forcing(push)
        .noise(QWiener::scalar_brownian(), ADDITIVE)
        .time_step(STEP)
        .build()?
        .start(&given_path())?;
    advance(&mut run, 1)?;
    let old = run.state(0)?;
    run.step()?;
    let new = run.state(0)?;

    let change = new
        .unfiltered_velocity()
        .plus_scaled(-1.0, old.unfiltered_velocity())?;
    let v = old
        .unfiltered_velocity()
        .plus_scaled(of_vorticity, &change)?;
    let convection = v.integrate(|v, at| {
        let [before, after] = [&old, &new].map(|s| s.velocity().value_in(at.point)[1]);
        (v.grad[0][1] - v.grad[1][0]) * (before + of_velocity * (after - before))
    })?;
    let given = 1.0 + 5.0 * (1.0 + of_time) * STEP + NORMALS[1] / STEP.sqrt();
    let expected = 2.0 * (given - convection - change.mean()?[0] / STEP);
    assert_near(1e-7, new.force(["bottom", "top"])?[0], expected);
    Ok(())
}

#[test]
fn the_force_on_the_walls_balances_the_momentum_of_a_theta_step() -> Result<()> {
    check_momentum(LansScheme::Implicit, [1.0; 3])?;
    check_momentum(LansScheme::Midpoint, [0.5; 3])
}

#[test]
fn the_force_on_the_walls_balances_the_momentum_of_a_lagged_step() -> Result<()> {
    check_momentum(LansScheme::Lagged, [0.0, 1.0, 0.0])
}
