//! A force that holds a given flux.

use crate::cases::{
    Builder, NORMALS, WALLS, cavity, channel, flux_of, forchheimer, replayed_paths, shaken, strip,
};
use crate::{assert_below, assert_order, assert_within, distance, profile_error, simulate, steady};
use eddyfem::prelude::*;

const NAME: &str = "flow rate";

fn slip_channel() -> Result<Builder> {
    let model = strip(2)?.viscosity(0.5);
    Ok(model.slip(WALLS).periodic("left", "right"))
}

#[test]
fn it_finds_the_pressure_gradient_of_poiseuille_flow() -> Result<()> {
    for (section, sign) in [("left", 1.0), ("right", 1.0), ("left", -1.0)] {
        let rate: fn(f64) -> f64 = |_| 4.0;
        let term = terms::flow_rate(section, [5.0 * sign, 0.0], rate);
        let flow = steady(channel(4)?.fluid(2.0, 1.0).term(term))?;
        assert_below(profile_error(&flow, &|y| sign * 3.0 * (1.0 - y * y))?, 1e-9);
        assert_within(1e-9, flow.multiplier(NAME)?, 3.0);
        assert_within(1e-9, flow.force("top")?[0], sign * 6.0);
    }
    Ok(())
}

#[test]
fn a_changing_flux_is_met_in_every_step() -> Result<()> {
    let model = || Ok::<_, Error>(channel(4)?.viscosity(0.5).term(flux_of(|t| 1.0 + t.sin())));
    for model in [
        model()?.integrator(BackwardEuler),
        model()?.integrator(Bdf2),
        model()?.integrator(Bdf3),
        model()?.integrator(CrankNicolson),
        model()?.leray_alpha(0.3),
        model()?.ns_alpha(0.3),
    ] {
        let mut run = model.time_step(0.2).build()?.start()?;
        for _ in 0..5 {
            let flux = run.state()?.velocity().flux("right")?;
            assert_within(1e-9, flux, 1.0 + run.time().sin());
            run.step()?;
        }
    }
    Ok(())
}

#[test]
fn between_slip_walls_the_force_is_the_acceleration() -> Result<()> {
    let model = || Ok::<_, Error>(slip_channel()?.term(flux_of(|t| 2.0 * t.sin())));
    let mut errors = [0.0; 2];
    for (error, steps) in errors.iter_mut().zip([20, 40]) {
        let flow = simulate(model()?, 1.0, steps)?;
        assert_below(profile_error(&flow, &|_| 1_f64.sin())?, 1e-9);
        *error = flow.multiplier(NAME)? - 1_f64.cos();
    }
    assert_order(errors, 2.0);
    let start = model()?.time_step(0.01).build()?.start()?.state()?;
    assert_within(1e-4, start.multiplier(NAME)?, 1.0);
    Ok(())
}

#[test]
fn between_slip_walls_a_steady_force_only_balances_the_others() -> Result<()> {
    let model = || Ok::<_, Error>(slip_channel()?.term(flux_of(|_| 3.0)));
    for (model, force) in [
        (model()?, 0.0),
        (model()?.forcing(|_, _| [2.0, 0.0]), -2.0),
        (model()?.term(forchheimer(2.0)), 4.5),
    ] {
        let flow = steady(model)?;
        assert_below(profile_error(&flow, &|_| 1.5)?, 1e-9);
        assert_below(flow.multiplier(NAME)? - force, 1e-8);
    }
    Ok(())
}

#[test]
fn under_a_filter_it_holds_the_flux_of_the_filtered_velocity() -> Result<()> {
    // `V = λ (1 - y²)` for `ν = ½`, and `U - α² U'' = V`.
    let alpha = 0.4_f64;
    let flux_per_force = 4.0 / 3.0 - 4.0 * alpha.powi(2) * (1.0 - alpha * alpha.recip().tanh());
    let model = channel(16)?.viscosity(0.5).leray_alpha(alpha);
    let flow = steady(model.term(flux_of(|_| 2.0)))?;
    assert_within(1e-9, flow.velocity().flux("right")?, 2.0);
    assert_within(1e-4, flow.multiplier(NAME)?, 2.0 / flux_per_force);
    Ok(())
}

#[test]
fn on_each_path_it_cancels_a_uniform_noise() -> Result<()> {
    let model = shaken(slip_channel()?, 0.3, 0.0).term(flux_of(|_| 3.0));
    let model = model.integrator(BackwardEuler).time_step(0.25).build()?;
    let mut run = model.start_paths(&replayed_paths())?;
    for step in 0..2 {
        run.step()?;
        for (path, normals) in NORMALS.iter().enumerate() {
            let flow = run.path_state(path)?;
            assert_below(profile_error(&flow, &|_| 1.5)?, 1e-9);
            assert_within(1e-8, flow.multiplier(NAME)?, -0.3 * normals[step] / 0.5);
        }
    }
    Ok(())
}

#[test]
fn a_block_of_filtered_paths_holds_the_flux_as_each_does_alone() -> Result<()> {
    let model = shaken(channel(4)?.viscosity(0.1).ns_alpha(0.2), 0.5, 0.5);
    let model = model.term(flux_of(|t| 1.0 + t)).time_step(0.1).build()?;
    let advance = |paths: &[BrownianPath]| {
        let mut run = model.start_paths(paths)?;
        (0..2).try_for_each(|_| run.step()).map(|()| run)
    };
    let paths = replayed_paths();
    let block = advance(&paths)?;
    for path in 0..paths.len() {
        let [flow, alone] = [
            block.path_state(path)?,
            advance(&paths[path..=path])?.state()?,
        ];
        assert_within(1e-9, flow.velocity().flux("right")?, 1.2);
        assert_below(distance(flow.velocity(), alone.velocity())?, 1e-8);
        assert_within(1e-6, flow.multiplier(NAME)?, alone.multiplier(NAME)?);
    }
    Ok(())
}

#[test]
fn it_is_refused_where_the_flux_is_fixed_already() -> Result<()> {
    let inflow = |_, x: Vector<2>| [1.0 - x[1] * x[1], 0.0];
    let rate: fn(f64) -> f64 = |_| 2.0;
    let models = || -> Result<_> {
        let fed = || {
            Ok::<_, Error>(
                strip(4)?
                    .no_slip(WALLS)
                    .velocity("left", inflow)
                    .outflow("right"),
            )
        };
        Ok([
            cavity(3)?.term(flux_of(rate)),
            fed()?.term(flux_of(rate)),
            fed()?.term(terms::flow_rate("right", [1.0, 0.0], rate)),
            channel(4)?.term(flux_of(rate)).term(flux_of(|_| 1.0)),
        ]
        .map(|model| model.viscosity(0.5)))
    };
    let in_steps = models()?.map(|model| simulate(model, 0.1, 1));
    for (case, outcome) in models()?
        .map(steady)
        .into_iter()
        .chain(in_steps)
        .enumerate()
    {
        assert!(
            matches!(&outcome, Err(Error::InvalidParameter { problem, .. }) if problem.contains(NAME)),
            "case {case}: {outcome:?}"
        );
    }
    Ok(())
}
