//! Porous drag, and friction on slip walls.

use crate::cases::{WALLS, channel, porous, strip, torus};
use crate::{assert_below, assert_order, assert_within, profile_error, simulate, steady};
use eddyfem::prelude::*;

#[test]
fn a_porous_channel_has_brinkmans_profile() -> Result<()> {
    // `G / σ = 2` and `√(σ / ν) = 3`.
    let exact = |y: f64| 2.0 * (1.0 - (3.0 * y).cosh() / 3_f64.cosh());
    let mut errors = [0.0; 2];
    for (error, rows) in errors.iter_mut().zip([12, 24]) {
        let model = channel(rows)?.viscosity(0.5).forcing(|_, _| [9.0, 0.0]);
        let flow = steady(model.term(porous(|_| 4.5)))?;
        *error = profile_error(&flow, &exact)?;
        assert_within(1e-4, flow.force("top")?[0], 3.0 * 3_f64.tanh());
    }
    assert_order(errors, 3.0);
    Ok(())
}

#[test]
fn the_resistance_may_depend_on_the_place() -> Result<()> {
    let model = channel(4)?
        .viscosity(0.5)
        .forcing(|_, x| [1.0 + (2.0 + x[0] + x[1]) * (1.0 - x[1] * x[1]), 0.0])
        .term(porous(|x| 2.0 + x[0] + x[1]));
    assert_below(profile_error(&steady(model)?, &|y| 1.0 - y * y)?, 1e-9);
    Ok(())
}

#[test]
fn drag_alone_holds_a_periodic_box() -> Result<()> {
    for viscosity in [0.1, 0.0] {
        for timing in [Timing::Constant, Timing::Implicit, Timing::Explicit] {
            let model = torus(1.0, 3)?
                .viscosity(viscosity)
                .forcing(|_, _| [6.0, -2.0])
                .term(porous(|_| 4.0).timing(timing));
            let error = steady(model)?.velocity().l2_error(|_| [1.5, -0.5])?;
            assert_below(error, 1e-9);
        }
    }
    Ok(())
}

#[test]
fn a_stream_that_drag_stops_raises_no_alarm() -> Result<()> {
    // At this step BDF2 swings about rest, so the little energy that is left rises now and then.
    let model = torus(1.0, 2)?
        .viscosity(0.1)
        .initial_velocity(|_| [1.0, 0.0])
        .on_warning(|warning| panic!("{warning:?}"))
        .term(porous(|_| 10.0));
    assert_below(simulate(model, 3.0, 30)?.energy(), 1e-15);
    Ok(())
}

#[test]
fn friction_gives_a_slip_wall_naviers_slip_length() -> Result<()> {
    // `u = G (1 - y²) / 2ν + G / β`, and each wall bears half of the driving force.
    let exact = |y: f64| 3.0 * (1.0 - y * y) + 1.5;
    for form in [Viscous::Gradient, Viscous::Symmetric] {
        let model = || -> Result<_> {
            Ok(strip(4)?
                .fluid(4.0, 2.0)
                .viscous_form(form)
                .slip(WALLS)
                .periodic("left", "right")
                .forcing(|_, _| [3.0, 0.0])
                .term(terms::navier_friction(WALLS, 2.0)))
        };
        let settled = simulate(model()?.integrator(BackwardEuler), 1e4, 4)?;
        for flow in [steady(model()?)?, settled] {
            assert_below(profile_error(&flow, &exact)?, 1e-8);
            for wall in WALLS {
                assert_below((flow.force(wall)? - Vector([12.0, 0.0])).norm(), 1e-7);
            }
        }
    }
    Ok(())
}

#[test]
fn a_wall_without_friction_bears_no_drag_beside_one_with_it() -> Result<()> {
    let model = strip(4)?
        .viscosity(0.5)
        .slip(WALLS)
        .pressure("left", |_, _| 1.0)
        .outflow("right")
        .term(terms::navier_friction("bottom", 4.0));
    let flow = steady(model)?;
    assert_below(profile_error(&flow, &|y| 4.5 - (y - 1.0).powi(2))?, 1e-8);
    assert_below((flow.force("bottom")? - Vector([2.0, -0.5])).norm(), 1e-8);
    assert_below((flow.force("top")? - Vector([0.0, 0.5])).norm(), 1e-8);
    Ok(())
}
