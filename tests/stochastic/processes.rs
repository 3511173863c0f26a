//! Processes that are made from others, and those that are correlated in time.

use crate::cases::{assert_refused, spaces, stream};
use approx::assert_abs_diff_eq;
use eddyfem::prelude::*;

#[test]
fn modes_are_scaled_confined_summed_and_taken_from_fields() -> Result<()> {
    let space = spaces::<2>(4, 2).velocity().clone();
    let elsewhere = spaces::<2>(3, 2)
        .velocity()
        .interpolate(|x| [x[0] * x[1], 1.0])?;
    let noise = QWiener::sine_modes(1)
        .scaled(0.5)
        .confined(|x| x[0] < 0.6)
        .plus(QWiener::from_fields(&[elsewhere]).weighted(|x| x[0]));
    let path = BrownianPath::replay(vec![vec![1.0, 2.0, 3.0]]);
    let dw = Field::new(
        &space,
        noise.discretise(&space)?.increments(&[path], 0, 4.0)?,
    )?;
    for (node, &x) in space.nodes().iter().enumerate() {
        // √λ = 1/2, and the mode is 2 sin πx sin πy.
        let sines = x.map(|s| (std::f64::consts::PI * s).sin());
        let wave = 0.5 * sines[0] * sines[1] * f64::from(x[0] < 0.6);
        let expected = Vector([wave, 2.0 * wave]) + Vector([x[0] * x[1], 1.0]) * (3.0 * x[0]);
        assert!((dw.node_value(node) - expected * 2.0).norm() < 1e-12);
        let by_modes: Vector<2> = (0..3).map(|j| noise.mode(j, x) * (j + 1) as f64).sum();
        assert!((by_modes - expected).norm() < 1e-12);
    }
    assert_refused(
        QWiener::sine_modes(1).scaled(f64::NAN).discretise(&space),
        "weight",
    );
    assert_refused(
        QWiener::sine_modes(1)
            .scaled(2.0)
            .decay(1.0)
            .discretise(&space),
        "set it first",
    );
    assert_refused(QWiener::from_fields(&[]).discretise(&space), "at least one");
    Ok(())
}

fn pushed(correlation_time: f64, step: f64) -> Result<NavierStokes<2>> {
    let eta = Process::brownian().ornstein_uhlenbeck(correlation_time);
    let force = Term::additive_noise(&eta, |_, eta, _| [eta, 0.0]);
    stream([0.0, 0.0]).term(force).time_step(step).build()
}

#[test]
fn a_correlated_force_spreads_a_stream_as_taylor_found_on_any_step() -> Result<()> {
    let times = [0.25, 1.0];
    for (tau, step) in [(0.5, 0.125), (0.05, 0.25)] {
        let model = pushed(tau, step)?;
        let ensemble = Ensemble::new(&model).paths(2048).block_width(64);
        let speeds = ensemble.mean_series(&times, |state| Ok(state.velocity().mean()?[0]))?;
        for (t, variance) in times.iter().zip(speeds.variance) {
            // The standard error of such a variance is 3.1%.
            let exact = 2.0 * tau * (t + tau * (-t / tau).exp_m1());
            assert_abs_diff_eq!(variance / exact, 1.0, epsilon = 0.1);
        }
    }
    Ok(())
}

#[test]
fn steps_of_different_sizes_see_one_correlated_process() -> Result<()> {
    let study = Convergence::new("k", &[1.0 / 4.0, 1.0 / 16.0], |k| pushed(0.5, k))?;
    let report = study
        .paths(64)
        .against(&pushed(0.5, 1.0 / 128.0)?, 0.5, |x, y| {
            Ok(((x.velocity().mean()? - y.velocity().mean()?).norm(), 0.0))
        })?;
    assert_abs_diff_eq!(report.strong.order.unwrap().value, 1.0, epsilon = 0.25);
    Ok(())
}

#[test]
fn a_correlated_rate_of_growth_is_integrated_in_either_sense() -> Result<()> {
    // u′ = η u, and T′ = η, so u = exp T.
    let eta = Process::brownian().ornstein_uhlenbeck(0.01);
    let growth = Term::ito(&eta, Input::velocity(), |_, u, eta, _| {
        Jet::from_value(u.value * eta.value)
    });
    let integral = Scalar::new("T")
        .diffusivity(1.0)
        .term(Term::additive_noise(&eta, |_, eta, _| eta));
    let state = stream([1.0, 0.0])
        .term(growth)
        .scalar(integral)
        .build()?
        .solve_path(&BrownianPath::new(0, 0), 0.5)?;
    assert_abs_diff_eq!(
        state.velocity().mean()?[0].ln(),
        state.scalar("T")?.mean()?,
        epsilon = 1e-5
    );
    Ok(())
}

#[test]
fn a_correlation_time_that_the_scheme_cannot_honour_is_refused() -> Result<()> {
    assert_refused(pushed(0.0, 0.1), "correlation time");
    let eta = Process::brownian().ornstein_uhlenbeck(1e-3);
    let growth = Term::ito(&eta, Input::velocity(), |_, u, eta, _| {
        Jet::from_value(u.value * eta.value)
    });
    let path = BrownianPath::new(0, 0);
    let model = stream([1.0, 0.0])
        .term(growth)
        .integrator(BackwardEuler)
        .build()?;
    assert_refused(model.solve_path(&path, 0.01), "or use the midpoint rule");
    let square = Term::additive_noise(&eta, |_, eta, _| [eta * eta, 0.0]);
    let model = stream([1.0, 0.0]).term(square).build()?;
    assert_refused(model.solve_path(&path, 0.01), "not linear in the process");
    let mut run = model.start_paths(&[path])?;
    (0..3).try_for_each(|_| run.step_by(1e-4))?;
    assert_refused(run.step_by(0.01), "not linear in the process");
    Ok(())
}

#[test]
fn draws_are_standard_and_apart_from_the_brownian_motion() -> Result<()> {
    const COUNT: u64 = 20_000;
    let mut sums = [0.0; 5];
    for index in 0..COUNT {
        let path = BrownianPath::new(9, index);
        let mut increment = [0.0];
        path.normals(0, &mut increment)?;
        let mut draws = path.draws();
        let normal = draws.normal();
        let uniform = draws.uniform(1.0, 3.0);
        assert!((1.0..3.0).contains(&uniform));
        let terms = [
            normal,
            normal * normal - 1.0,
            normal * increment[0],
            uniform - 2.0,
            normal * (uniform - 2.0),
        ];
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum += term / (COUNT as f64).sqrt();
        }
    }
    assert!(sums.iter().all(|sum| sum.abs() < 4.0), "{sums:?}");
    Ok(())
}
