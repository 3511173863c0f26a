//! A user's own nonlinear drag, in steady flows, runs and ensembles.

use crate::cases::{NORMALS, channel, forchheimer, linear_drag, replayed_paths, shaken, torus};
use crate::{assert_below, assert_order, assert_within, profile_error, simulate, steady};
use eddyfem::prelude::*;

#[test]
fn a_steady_channel_has_its_manufactured_profile() -> Result<()> {
    let model = channel(4)?
        .viscosity(0.5)
        .forcing(|_, x| [1.0 + 30.0 * (1.0 - x[1] * x[1]).powi(2), 0.0])
        .term(forchheimer(30.0));
    let flow = steady(model)?;
    assert_below(profile_error(&flow, &|y| 1.0 - y * y)?, 1e-9);
    assert_within(1e-8, flow.force("top")?[0], 1.0);
    Ok(())
}

#[test]
fn each_timing_keeps_the_order_of_the_integrator() -> Result<()> {
    // `u' = 2 - u²/2` from `u = 1`.
    let exact = 2.0 * (1.0 + 0.5_f64.atanh()).tanh();
    for timing in [Timing::Implicit, Timing::Explicit] {
        let errors = |steps| -> Result<Vec<f64>> {
            let model = || -> Result<_> {
                Ok(torus(1.0, 2)?
                    .viscosity(0.1)
                    .tolerance(1e-13)
                    .initial_velocity(|_| [1.0, 0.0])
                    .forcing(|_, _| [2.0, 0.0])
                    .term(forchheimer(0.5).timing(timing)))
            };
            let models = [
                model()?.integrator(BackwardEuler),
                model()?.integrator(Bdf2),
                model()?.integrator(CrankNicolson),
                model()?.integrator(Bdf3),
            ];
            let error = |model| profile_error(&simulate(model, 1.0, steps)?, &|_| exact);
            models.into_iter().map(error).collect()
        };
        // The error of BDF3 changes its sign near 20 steps.
        let [coarse, fine] = [errors(80)?, errors(160)?];
        for (index, order) in [1.0, 2.0, 2.0, 3.0].into_iter().enumerate() {
            assert_order([coarse[index], fine[index]], order);
        }
    }
    Ok(())
}

#[test]
fn a_term_reads_the_time_of_its_stage() -> Result<()> {
    // `u' = -3t² u`.
    for timing in [Timing::Implicit, Timing::Explicit] {
        let error = |steps| {
            let model = torus(1.0, 2)?
                .viscosity(0.1)
                .integrator(CrankNicolson)
                .initial_velocity(|_| [1.0, 0.0])
                .term(linear_drag(|t, _| 3.0 * t * t).timing(timing));
            profile_error(&simulate(model, 1.0, steps)?, &|_| (-1_f64).exp())
        };
        assert_order([error(40)?, error(80)?], 2.0);
    }
    Ok(())
}

#[test]
fn an_ensemble_has_the_exact_mean() -> Result<()> {
    // For `du = -c u² dt + s u dβ`, Itô's formula gives `y = 1/u` the drift `c + s² y`.
    let [c, s, end] = [2.0, 0.3_f64, 0.5];
    let exact = (1.0 + c / (s * s)) * (s * s * end).exp() - c / (s * s);
    let model = shaken(torus(1.0, 2)?, 0.0, s)
        .viscosity(0.1)
        .initial_velocity(|_| [1.0, 0.0])
        .term(forchheimer(c))
        .time_step(0.02)
        .build()?;
    let study = Ensemble::new(&model).paths(256).seed(1);
    let slowness = study.mean_at(end, |state| (2.0 * state.energy()).sqrt().recip())?;
    let [low, high] = slowness.confidence_interval(0.999)?;
    assert!(
        low < exact && exact < high,
        "{exact} is not in {low}..{high}"
    );
    assert_below(high - low, 0.1 * exact);
    Ok(())
}

#[test]
fn each_path_of_a_block_solves_its_own_quadratic() -> Result<()> {
    // A step is `u + k c u² = (1 + s Δβ) u₀`. The larger `c` is too stiff for a fixed point.
    for c in [0.2, 400.0] {
        let model = shaken(torus(1.0, 2)?, 0.0, 0.6)
            .viscosity(0.1)
            .initial_velocity(|_| [1.0, 0.0])
            .term(forchheimer(c))
            .integrator(BackwardEuler)
            .time_step(0.25);
        let mut run = model.build()?.start_paths(&replayed_paths())?;
        (0..2).try_for_each(|_| run.step())?;
        for (path, normals) in NORMALS.iter().enumerate() {
            let step = |u: f64, normal: &f64| {
                ((1.0 + c * u * (1.0 + 0.3 * normal)).sqrt() - 1.0) / (0.5 * c)
            };
            let exact = normals.iter().fold(1.0, step);
            assert_below(profile_error(&run.path_state(path)?, &|_| exact)?, 1e-8);
        }
    }
    Ok(())
}

#[test]
fn the_stochastic_preset_takes_the_term_too() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2; 2])?;
    let spaces = FlowSpaces::taylor_hood(&mesh, 2)?;
    for (scheme, order) in [
        (LansScheme::Lagged, 1.0),
        (LansScheme::Implicit, 1.0),
        (LansScheme::Midpoint, 2.0),
    ] {
        // `u = 1 / (1 + 2t)`, which no filter changes.
        let error = |steps: u32| {
            let model = LansAlpha::builder(&spaces)
                .viscosity(0.1)
                .alpha(0.2)
                .periodic("left", "right")
                .periodic("bottom", "top")
                .initial_velocity(|_| [1.0, 0.0])
                .term(forchheimer(2.0))
                .scheme(scheme)
                .time_step(0.5 / f64::from(steps));
            let mut run = model.build()?.start(&[BrownianPath::new(0, 0)])?;
            (0..steps).try_for_each(|_| run.step())?;
            run.state(0)?.velocity().l2_error(|_| [0.5, 0.0])
        };
        assert_order([error(10)?, error(20)?], order);
    }
    Ok(())
}
