//! Scalars that drive the flow.

use crate::{TREATMENTS, assert_near, distance, integrators, simulate, square, steady, strict};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;
use std::f64::consts::PI;

/// The cavity of de Vahl Davis at a Rayleigh number of 1e4, with its cold wall at `cold`.
fn heated_cavity(cold: f64) -> NavierStokesBuilder<2> {
    let temperature = Scalar::new("T")
        .diffusivity(1.0)
        .value("left", move |_, _| cold + 1.0)
        .value("right", move |_, _| cold)
        .initial(move |x| cold + 1.0 - x[0])
        .buoyancy([0.0, 0.71e4], cold + 0.5);
    strict(&square([10; 2], 2))
        .viscosity(0.71)
        .no_slip(Boundary::All)
        .scalar(temperature)
}

#[test]
fn the_heated_cavity_has_the_published_nusselt_number() -> Result<()> {
    for cold in [0.0, 300.0] {
        let flow = steady(heated_cavity(cold))?;
        assert_near(7e-3, flow.scalar_flux("T", "right")?, 2.243);
        assert_near(7e-3, flow.scalar_flux("T", "left")?, -2.243);
        // Warm fluid rises, and the benchmark has its largest speed here.
        assert_near(0.3, flow.velocity().value_at([0.119, 0.5])?[1], 19.617);

        let by_run = simulate(heated_cavity(cold), 0.6, 60)?;
        assert_near(7e-3, by_run.scalar_flux("T", "right")?, 2.243);
        assert!(distance(flow.velocity(), by_run.velocity()) < 1e-3);
    }
    Ok(())
}

/// The pressure is quadratic, which these elements hold.
fn stratified(level: f64) -> NavierStokesBuilder<2> {
    let temperature = Scalar::new("T")
        .diffusivity(0.01)
        .value(["bottom", "top"], move |_, x| level + x[1])
        .initial(move |x| level + x[1])
        .buoyancy([0.0, 10.0], 0.0);
    strict(&square([3; 2], 3))
        .viscosity(0.01)
        .no_slip(Boundary::All)
        .scalar(temperature)
}

#[test]
fn a_stably_stratified_fluid_stays_at_rest() -> Result<()> {
    for level in [0.0, 300.0] {
        let mut flows = vec![steady(stratified(level))?];
        for treatment in TREATMENTS.into_iter().chain([Treatment::Characteristics]) {
            flows.push(simulate(stratified(level).treatment(treatment), 4.0, 40)?);
        }
        for flow in flows {
            let hydrostatic = |x: Vector<2>| 10.0 * x[1] * (level + 0.5 * x[1]);
            assert!(flow.velocity().l2_norm()? < 1e-8);
            assert!(flow.scalar("T")?.l2_error(|x| level + x[1])? < 1e-8);
            assert!(flow.pressure()?.l2_error_up_to_constant(hydrostatic)? < 1e-7);
        }
    }
    Ok(())
}

/// The speed after 60 steps, each of half a period of the fastest internal wave.
fn speed_after_long_steps(model: NavierStokesBuilder<2>) -> Result<f64> {
    simulate(model, 60.0, 60)?.velocity().l2_norm()
}

#[test]
fn long_implicit_steps_leave_a_stratified_fluid_at_rest() -> Result<()> {
    for (name, integrator, _) in integrators() {
        let model = stratified(0.0)
            .treatment(Treatment::Implicit)
            .integrator(integrator);
        let speed = speed_after_long_steps(model)?;
        assert!(speed < 1e-8, "{name}: {speed:e}");
    }
    Ok(())
}

#[test]
fn long_default_steps_do_not_stir_a_stratified_fluid_in_silence() {
    for (name, integrator, _) in integrators() {
        match speed_after_long_steps(stratified(0.0).integrator(integrator)) {
            Ok(speed) => assert!(speed < 1e-3, "{name}: {speed:e}"),
            Err(error) => assert!(matches!(error, Error::Warning(_)), "{name}: {error}"),
        }
    }
}

#[test]
fn control_by_error_takes_long_steps_in_a_stratified_fluid_at_rest() -> Result<()> {
    for level in [0.0, 300.0] {
        let model = stratified(level)
            .treatment(Treatment::Implicit)
            .step_control(StepControl::error(1e-4, 1.0));
        let mut run = model.build()?.start()?;
        for _ in 0..60 {
            run.step()?;
        }
        assert!(run.time() > 20.0, "{level}: t = {}", run.time());
        assert!(run.state()?.velocity().l2_norm()? < 1e-8);
    }
    Ok(())
}

#[test]
fn an_internal_wave_has_its_frequency() -> Result<()> {
    // The buoyancy frequency is 1, so this mode has `ω = 1 / √2`. Its energy goes to and fro.
    let frequency = 0.5f64.sqrt();
    let end = 2.5 * PI / frequency;
    for level in [0.0, 300.0] {
        for (name, integrator, _) in integrators().into_iter().skip(1) {
            let temperature = Scalar::new("T")
                .diffusivity(0.0)
                .initial(move |x| level + x[1] + 1e-3 * (PI * x[0]).cos() * (PI * x[1]).sin())
                .buoyancy([0.0, 1.0], level);
            let tank = strict(&square([4; 2], 3))
                .viscosity(0.0)
                .grad_div(0.1)
                .slip(Boundary::All)
                .scalar(temperature)
                .integrator(integrator);
            let rise = simulate(tank, end, 200)?.velocity().value_at([0.0, 0.5])?[1];
            let exact = 1e-3 * frequency;
            assert!((rise / exact - 1.0).abs() < 0.01, "{name}: {rise}");
        }
    }
    Ok(())
}
