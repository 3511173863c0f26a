//! Runs that rightly gain energy give no warning. Their builders make any an error.

use crate::cases::{ADDITIVE, Intensity, channel, torus, with_source};
use crate::{SCHEMES, advance, assert_near, integrators, paths, square, strict, strict_lans};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;
use std::f64::consts::TAU;

/// Takes the steps under each integrator, and gives the least of the runs' peak energies.
#[track_caller]
fn peak_energy(model: &dyn Fn() -> NavierStokesBuilder<2>, step: f64, steps: usize) -> f64 {
    let mut least = f64::INFINITY;
    for (name, integrator, _) in integrators() {
        let model = model().integrator(integrator).time_step(step);
        let mut run = model.build().unwrap().start().unwrap();
        let mut peak = 0.0_f64;
        for _ in 0..steps {
            if let Err(error) = run.step() {
                panic!("{name}, step {}: {error}", run.steps() + 1);
            }
            peak = peak.max(run.state().unwrap().energy());
        }
        least = least.min(peak);
    }
    least
}

fn shear() -> NavierStokesBuilder<2> {
    channel(&square([3, 6], 2)).viscosity(0.05)
}

#[test]
fn a_flow_that_is_forced_from_rest() {
    for power in [0, 1, 4] {
        let model = || shear().forcing(move |t, _| [t.powi(power), 0.0]);
        assert!(peak_energy(&model, 0.05, 40) > 0.3);
    }
}

#[test]
fn pulses_of_force() {
    for (start, length) in [(0, 1), (1, 1), (5, 1), (5, 3)] {
        let model = || {
            shear().viscosity(0.02).forcing(move |t, _| {
                // It is on at the ends and the middles of these steps.
                let step = (t / 0.05 - 0.25).floor() as i32 % 12;
                [
                    10.0 * f64::from((start..start + length).contains(&step)),
                    0.0,
                ]
            })
        };
        assert!(peak_energy(&model, 0.05, 36) > 0.1);
    }
}

#[test]
fn a_force_that_turns_the_flow_round() {
    let model = || shear().forcing(|t, _| [10.0 * (TAU * t).cos(), 0.0]);
    assert!(peak_energy(&model, 0.125, 40) > 0.3);
}

#[test]
fn an_inflow_that_starts_at_once() {
    for start in [-1.0, 0.0, 0.22] {
        let model = || {
            strict(&square([6; 2], 2))
                .viscosity(0.02)
                .velocity("left", move |t, x| {
                    [f64::from(t > start) * 4.0 * x[1] * (1.0 - x[1]), 0.0]
                })
                .no_slip(["bottom", "top"])
                .outflow("right")
        };
        assert!(peak_energy(&model, 0.05, 34) > 0.25);
    }
}

#[test]
fn an_oscillating_wall() {
    for step in [0.02, 0.125] {
        let model = || shear().velocity("top", |t, _| [(TAU * t).sin(), 0.0]);
        assert!(peak_energy(&model, step, 64) > 0.01);
        assert!(peak_energy(&|| model().ns_alpha(0.1), step, 32) > 0.01);
    }
}

#[test]
fn a_fluid_at_rest_under_gravity() {
    for gravity in [9.81, 1e6] {
        let model = || {
            strict(&square([4; 2], 2))
                .viscosity(1e-3)
                .no_slip(Boundary::All)
                .forcing(move |_, _| [0.3 * gravity, -gravity])
        };
        assert!(peak_energy(&model, 0.1, 50).sqrt() < 1e-12 * gravity);
    }
}

#[test]
fn huge_steps_to_a_steady_flow() {
    let cavity = || {
        strict(&square([6; 2], 2))
            .viscosity(0.05)
            .no_slip(Boundary::All)
            .velocity("top", |_, x| [4.0 * x[0] * (1.0 - x[0]), 0.0])
    };
    assert!(peak_energy(&cavity, 100.0, 20) > 0.01);
    assert!(peak_energy(&|| shear().forcing(|_, _| [0.4, 0.0]), 1e4, 20) > 0.25);
}

#[test]
fn a_scalar_that_is_fed_from_zero() {
    let dye = || Scalar::new("dye").diffusivity(0.05);
    let scalars = [
        dye().value("left", |_, _| 1.0),
        dye().value("left", |t, _| f64::from(t > 0.22)),
        dye().influx("bottom", |t, _| (TAU * t).sin()),
        with_source(dye(), |t, x| t * x[1]),
    ];
    for scalar in scalars {
        let model = || {
            strict(&square([6; 2], 2))
                .viscosity(0.1)
                .velocity("left", |_, _| [1.0, 0.0])
                .slip(["bottom", "top"])
                .outflow("right")
                .scalar(scalar.clone())
        };
        assert_near(1e-8, peak_energy(&model, 0.05, 34), 0.5);
    }
}

#[test]
fn strong_noise_from_rest() -> Result<()> {
    for scheme in SCHEMES {
        let mut run = strict_lans(&square([6; 2], 2), scheme)
            .viscosity(0.1)
            .alpha(0.1)
            .no_slip(Boundary::All)
            .noise(QWiener::sine_modes(2), ADDITIVE)
            .time_step(0.01)
            .build()?
            .start(&paths(8))?;
        advance(&mut run, 34)?;
        assert!(run.state(0)?.energy() > 1e-3);
    }
    Ok(())
}

#[test]
fn noise_that_multiplies_the_velocity() -> Result<()> {
    let multiplicative: Intensity = |_, _, u, dw| u * (3.0 * dw[0]);
    for (intensity, speed) in [(multiplicative, 0.1), (ADDITIVE, 0.0)] {
        for (name, integrator, _) in integrators() {
            let mut run = torus(&square([2; 2], 2))
                .viscosity(1.0)
                .initial_velocity(|_| [speed, 0.0])
                .noise(QWiener::scalar_brownian(), intensity)
                .integrator(integrator)
                .time_step(0.02)
                .build()?
                .start_paths(&paths(16))?;
            let outcome = advance(&mut run, 50);
            assert!(outcome.is_ok(), "{name}, from {speed}: {outcome:?}");
        }
    }
    Ok(())
}

#[test]
fn a_step_just_past_the_lagged_limit_for_a_short_time() -> Result<()> {
    // `k |U|² / 2ν` is 1.25.
    let mut run = strict_lans(&square([8; 2], 2), LansScheme::Lagged)
        .viscosity(4e-3)
        .alpha(0.01)
        .grad_div(0.1)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .initial_velocity(|x| [1.0, 0.01 * (TAU * x[0]).sin()])
        .time_step(0.01)
        .build()?
        .start(&paths(1))?;
    advance(&mut run, 64)?;
    assert_near(1e-4, run.state(0)?.velocity().mean()?[0], 1.0);
    Ok(())
}
