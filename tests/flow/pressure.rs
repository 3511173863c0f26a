//! What a pressure can balance moves nothing, and the pressure is known from the start.

use crate::shapes::{annulus, ball, pairs, pipe, straightened};
use crate::{CONVECTIONS, assert_within, distance, exact, simulate, taylor_hood};
use eddyfem::prelude::*;

#[test]
fn atmospheric_pressure_at_an_outlet_changes_no_slow_flow_of_air() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [0.2, 0.05], [12, 4])?;
    let spaces = FlowSpaces::taylor_hood(&mesh, 2)?;
    let duct = |level: f64, backend: Backend| {
        NavierStokes::builder(&spaces)
            .viscosity(1.5e-5)
            .no_slip(["bottom", "top"])
            .velocity("left", |_, x| [400.0 * x[1] * x[1] * (0.05 - x[1]), 0.0])
            .pressure("right", move |_, _| level)
            .treatment(Treatment::Implicit)
            .solver(backend)
    };
    for backend in [Backend::Auto, Backend::Cg] {
        let [gauge, absolute] = [0.0, 8e4].map(|level| duct(level, backend).build()?.steady());
        let (gauge, absolute) = (gauge?, absolute?);
        let size = gauge.state.velocity().l2_norm()?;
        assert!(distance(gauge.state.velocity(), absolute.state.velocity()) < 1e-5 * size);
        assert_eq!(gauge.history.len(), absolute.history.len());

        let [gauge, absolute] = [0.0, 8e4].map(|level| simulate(duct(level, backend), 6.0, 6));
        assert!(distance(gauge?.velocity(), absolute?.velocity()) < 1e-5 * size);
    }
    Ok(())
}

#[test]
fn a_round_tank_with_slip_walls_stays_at_rest_under_gravity() -> Result<()> {
    fn check<const D: usize>(spaces: &FlowSpaces<D>) -> Result<()> {
        let gravity = Vector::<D>::from_fn(|i| [3.0, -9.0, 2.0][i]);
        let tank = || {
            NavierStokes::builder(spaces)
                .viscosity(1e-3)
                .slip(Boundary::All)
                .forcing(move |_, _| gravity)
        };
        for flow in [simulate(tank(), 0.5, 2)?, tank().build()?.steady()?.state] {
            assert!(flow.velocity().l2_norm()? < 1e-10, "{spaces:?}");
            assert!(
                flow.pressure()?
                    .l2_error_up_to_constant(|x| gravity.dot(x))?
                    < 1e-10
            );
        }
        let model = LansAlpha::builder(spaces)
            .viscosity(1e-3)
            .alpha(0.1)
            .slip(Boundary::All)
            .forcing(move |_, _, _| gravity)
            .time_step(0.2)
            .build()?;
        let mut run = model.start(&[BrownianPath::new(0, 0)])?;
        assert!(
            run.state(0)?
                .pressure()
                .l2_error_up_to_constant(|x| gravity.dot(x))?
                < 1e-10
        );
        run.step()?;
        assert!(run.state(0)?.velocity().l2_norm()? < 1e-10);
        Ok(())
    }
    pairs(&straightened(&annulus(0.25)))
        .iter()
        .try_for_each(check)?;
    pairs(&straightened(&ball(1))).iter().try_for_each(check)?;
    check(&FlowSpaces::taylor_hood(&annulus(0.25), 3)?)?;
    check(&FlowSpaces::taylor_hood(&pipe(10), 3)?)
}

#[test]
fn gravity_outside_the_pressure_space_moves_fluid_by_the_discretisation_error() -> Result<()> {
    let speed = |size| {
        let tank = NavierStokes::builder(&FlowSpaces::taylor_hood(&annulus(size), 2)?)
            .viscosity(1.0)
            .slip(Boundary::All);
        tank.forcing(|_, _| [0.0, -9.81])
            .build()?
            .stokes()?
            .velocity()
            .l2_norm()
    };
    let (coarse, fine) = (speed(0.2)?, speed(0.1)?);
    assert!(coarse < 1e-3 && fine < coarse / 8.0, "{coarse} {fine}");
    Ok(())
}

#[test]
fn plug_flow_passes_a_slip_pipe_at_any_pressure_level() -> Result<()> {
    for spaces in pairs(&pipe(12)) {
        let flow = |level: f64| {
            NavierStokes::builder(&spaces)
                .viscosity(0.01)
                .slip(1)
                .velocity(2, |_, _| [0.0, 0.0, 1.0])
                .pressure(3, move |_, _| level)
                .build()?
                .stokes()
        };
        let (gauge, absolute) = (flow(0.0)?, flow(1e3)?);
        assert!(distance(gauge.velocity(), absolute.velocity()) < 1e-8);
        assert!(absolute.velocity().l2_error(|_| [0.0, 0.0, 1.0])? < 0.03);
    }
    Ok(())
}

#[test]
fn water_presses_on_the_floor_from_the_start() -> Result<()> {
    for treatment in [Treatment::Linearised, Treatment::Characteristics] {
        let tank = NavierStokes::builder(&taylor_hood::<3>(2))
            .fluid(1000.0, 1e-3)
            .slip(Boundary::All)
            .pressure("top", |_, _| 100.0)
            .forcing(|_, _| [0.0, -9.81, 0.0])
            .treatment(treatment);
        let state = tank.time_step(0.1).build()?.start()?.state()?;
        assert!(state.pressure()?.l2_error(|x| 109.81 - 9.81 * x[1])? < 1e-10);
        assert_within(1e-12, state.force("bottom")?[1], -109_810.0);
    }
    Ok(())
}

#[test]
fn a_piston_that_starts_to_accelerate_feels_the_mass_of_the_fluid() -> Result<()> {
    let piston = |t: f64, _| [3.0 * (1.0 - (-t).exp()), 0.0];
    let model = NavierStokes::builder(&taylor_hood::<2>(3))
        .viscosity(0.1)
        .slip(["bottom", "top"])
        .velocity("left", piston)
        .outflow("right")
        .time_step(0.05)
        .build()?;
    assert_within(1e-8, model.start()?.state()?.force("left")?[0], -3.0);
    let loose = NavierStokes::builder(model.spaces())
        .viscosity(0.1)
        .slip(Boundary::All)
        .velocity("left", piston)
        .outflow("right")
        .step_control(StepControl::error(1e-4, 1e9));
    assert_within(
        1e-7,
        loose.build()?.start()?.state()?.force("left")?[0],
        -3.0,
    );

    let model = LansAlpha::builder(model.spaces())
        .viscosity(0.1)
        .alpha(0.2)
        .slip(["bottom", "top"])
        .velocity("left", piston)
        .outflow("right")
        .time_step(0.05)
        .build()?;
    let state = model.start(&[BrownianPath::new(0, 0)])?.state(0)?;
    assert!(state.physical_pressure()?.l2_error(|x| 3.0 - 3.0 * x[0])? < 1e-8);
    assert_eq!(state.integrated_pressure().l2_norm()?, 0.0);
    Ok(())
}

#[test]
fn the_vortices_of_kim_and_moin_start_with_their_exact_pressure() -> Result<()> {
    let exact = exact::kim_moin(0.01);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(10)?, 4)?;
    for form in CONVECTIONS {
        let model = exact
            .builder(&spaces)
            .convection(form)
            .time_step(0.01)
            .build()?;
        let pressure = model.start()?.state()?.pressure()?;
        let error = pressure.l2_error_up_to_constant(|x| exact.pressure(0.0, x))?;
        assert!(error < 2e-3, "{form:?}: {error}");
    }
    Ok(())
}
