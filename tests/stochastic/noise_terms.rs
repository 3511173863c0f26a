//! A user's own noise terms, in the fluid, on scalars and on boundaries.

use crate::cases::{advance, assert_refused, distance, motions, paths, spaces, stream, torus};
use approx::assert_abs_diff_eq;
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;
use std::f64::consts::TAU;

fn push(process: &Process<2, f64>, direction: [f64; 2]) -> Term<2> {
    Term::additive_noise(process, move |_, dw, _| Vector(direction) * dw)
}

#[test]
fn terms_share_a_process_or_take_the_next_normals() -> Result<()> {
    let [first, second] = [(); 2].map(|()| Process::brownian());
    let scalar = Scalar::new("T").diffusivity(1.0);
    let model = stream([0.0, 0.0])
        .term(push(&first, [1.0, 0.0]))
        .term(push(&second, [0.0, 1.0]).named("second"))
        .term(push(&first.clone(), [0.0, 10.0]))
        .scalar(scalar.term(Term::additive_noise(&second, |_, dw, _| 2.0 * dw)))
        .noise(QWiener::scalar_brownian(), |_, _, _, dw| 100.0 * dw)
        .build()?;
    let state = model.solve_path(&BrownianPath::replay(vec![vec![0.01, 2.0, 3.0]]), 0.01)?;
    assert!((state.velocity().mean()? - Vector([0.3, 2.4])).norm() < 1e-10);
    assert_abs_diff_eq!(state.scalar("T")?.mean()?, 0.6, epsilon = 1e-10);
    let budget = state.energy_budget()?;
    assert_abs_diff_eq!(
        budget.power("second").unwrap(),
        0.3 * 1.2 / 0.01,
        epsilon = 1e-7
    );
    assert!(budget.imbalance().abs() < 1e-7);
    Ok(())
}

#[test]
fn ito_noise_that_reads_a_gradient_is_transport_with_less_viscosity() -> Result<()> {
    // du + s ∂ₓu dβ = ν Δu dt, for the shear wave u = (0, sin 2πx).
    let (s, viscosity, end) = (0.1, 0.02, 0.25);
    let model = |step, milstein| {
        let carry = Term::ito(
            &Process::brownian(),
            Input::velocity(),
            move |_, u, dw, _| Jet::from_value(u.grad * Vector([-s * dw.value, 0.0])),
        );
        torus(4, 4)
            .viscosity(viscosity)
            .initial_velocity(|x| [0.0, (TAU * x[0]).sin()])
            .term(carry)
            .milstein(milstein)
            .tolerance(1e-7)
            .time_step(step)
            .build()
    };
    let amplitude = (-TAU * TAU * (viscosity - 0.5 * s * s) * end).exp();
    for (milstein, order) in [(false, 0.5), (true, 1.0)] {
        let study = Convergence::new("k", &[end / 2.0, end / 16.0], |k| model(k, milstein))?;
        let report = study.paths(48).against_exact(end, |state, path| {
            let [beta] = motions(path, end)?;
            let exact = |x: Vector<2>| [0.0, amplitude * (TAU * (x[0] - s * beta)).sin()];
            Ok((state.velocity().l2_error(exact)?, 0.0))
        })?;
        assert_abs_diff_eq!(report.strong.order.unwrap().value, order, epsilon = 0.22);
    }
    Ok(())
}

#[test]
fn a_stratonovich_step_is_the_midpoint_rule() -> Result<()> {
    let beta = Process::brownian();
    let growth = Term::stratonovich(&beta, Input::scalar("T"), |_, t, dw, _| {
        Jet::from_value(t.value * dw.value)
    });
    let scalar = Scalar::new("T")
        .diffusivity(0.1)
        .initial(|_| 2.0)
        .term(growth);
    let model = stream([1.0, 0.0]).scalar(scalar).build()?;
    let state = model.solve_path(&BrownianPath::replay(vec![vec![2.0], vec![-1.0]]), 0.02)?;
    let expected = 2.0 * (1.1 / 0.9) * (0.95 / 1.05);
    assert_abs_diff_eq!(state.scalar("T")?.mean()?, expected, epsilon = 1e-9);
    Ok(())
}

#[test]
fn forces_and_fluxes_balance_the_noise() -> Result<()> {
    let beta = Process::brownian();
    let heating = Term::additive_noise(&beta, |_, dw, _| dw);
    let scalar = Scalar::new("T")
        .diffusivity(0.5)
        .value("bottom", |_, _| 0.0)
        .term(heating.clone())
        .term(heating.on_facets("top"));
    let model = NavierStokes::builder(&spaces(3, 2))
        .viscosity(0.1)
        .periodic("left", "right")
        .no_slip("bottom")
        .slip("top")
        .term(push(&beta, [1.0, 0.0]))
        .term(push(&beta, [2.0, 0.0]).on_facets("top"))
        .scalar(scalar)
        .time_step(0.01)
        .build()?;
    // Δβ / k = 15.
    let state = model.solve_path(&BrownianPath::replay(vec![vec![1.5]]), 0.01)?;
    assert_abs_diff_eq!(state.force("top")?[0], -30.0, epsilon = 1e-7);
    let acceleration = state.velocity().mean()?[0] / 0.01;
    assert_abs_diff_eq!(
        state.force("bottom")?[0],
        45.0 - acceleration,
        epsilon = 1e-7
    );
    assert_abs_diff_eq!(state.scalar_flux("T", "top")?, -15.0, epsilon = 1e-7);
    let warming = state.scalar("T")?.mean()? / 0.01;
    assert_abs_diff_eq!(
        state.scalar_flux("T", "bottom")?,
        30.0 - warming,
        epsilon = 1e-7
    );
    Ok(())
}

#[test]
fn stresses_and_corner_fluxes_are_those_of_the_equal_ordinary_terms() -> Result<()> {
    let stress = |at: At<2>| Tensor::identity() * (1.0 + at.x[0]);
    let scalar = || {
        Scalar::new("T")
            .diffusivity(1.0)
            .value("bottom", |_, _| 0.0)
    };
    let closed = || {
        NavierStokes::builder(&spaces(3, 2))
            .viscosity(0.1)
            .no_slip(Boundary::All)
            .integrator(BackwardEuler)
            .time_step(0.01)
    };
    let beta = Process::brownian();
    let noisy = closed()
        .term(Term::ito(&beta, Input::velocity(), move |_, _, dw, at| {
            Jet::from_grad(stress(at) * dw.value)
        }))
        .scalar(scalar().term(Term::additive_noise(&beta, |_, dw, _| dw).on_facets("left")))
        .build()?;
    let ordinary = closed()
        .term(Term::explicit(move |_, _, at| {
            Jet::from_grad(stress(at) * -10.0)
        }))
        .scalar(scalar().influx("left", |_, _| 10.0))
        .build()?;
    let path = BrownianPath::replay(vec![vec![1.0]]);
    let [noisy, ordinary] = [
        noisy.solve_path(&path, 0.01)?,
        ordinary.solve_path(&path, 0.01)?,
    ];
    assert_abs_diff_eq!(noisy.stress_at([0.3, 0.4])?[0][0], -15.0, epsilon = 1e-8);
    for side in ["left", "bottom", "top"] {
        assert!((noisy.force(side)? - ordinary.force(side)?).norm() < 1e-8);
        assert_abs_diff_eq!(
            noisy.scalar_flux("T", side)?,
            ordinary.scalar_flux("T", side)?,
            epsilon = 1e-8
        );
    }
    Ok(())
}

#[test]
fn the_gradient_is_removed_from_noise_that_reads_scalars() -> Result<()> {
    // T dβ e₁ with T = x is the gradient of x² / 2, which P1 cannot hold.
    let kicked = |remove| {
        let force = Term::ito(&Process::brownian(), Input::scalar("T"), |_, t, dw, _| {
            Jet::from_value(Vector([t.value * dw.value, 0.0]))
        });
        let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?
            .mapped(|x| x.map(|s| s * (1.0 + s)))?;
        let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
            .viscosity(1e-3)
            .no_slip(Boundary::All)
            .scalar(Scalar::new("T").diffusivity(0.0).initial(|x| x[0]))
            .term(force)
            .remove_noise_gradient(remove)
            .time_step(0.01)
            .build()?;
        model
            .solve_path(&BrownianPath::replay(vec![vec![2.0]]), 0.01)?
            .velocity()
            .l2_norm()
    };
    assert!(kicked(true)? < 1e-12 && kicked(false)? > 1e-5);
    Ok(())
}

/// Every kind of noise and of data at once.
fn everything(correlation_time: f64, viscosity: f64) -> NavierStokesBuilder<2> {
    let carrier = Process::vector(QWiener::divergence_free_modes(2));
    let gusts = Process::vector(QWiener::sine_modes(2)).ornstein_uhlenbeck(correlation_time);
    let scalar = Scalar::new("T")
        .diffusivity(0.05)
        .value("bottom", |_, _| 1.0)
        .initial(|x| 1.0 - x[1])
        .transport_noise(&carrier, 0.2);
    NavierStokes::builder(&spaces(3, 2))
        .viscosity(0.05)
        .no_slip(Boundary::All)
        .velocity("top", |_, _| [0.5, 0.0])
        .term(Term::lie_transport_noise(&carrier, 0.2))
        .term(Term::additive_noise(&gusts, |_, eta, _| eta))
        .noise(QWiener::scalar_brownian(), |_, _, u, dw| {
            0.3 * u.component_mul(dw)
        })
        .scalar(scalar)
        .path_data(move |draws| {
            let lid = draws.uniform(0.0, 1.0);
            let data = PathData::new().viscosity(viscosity * draws.uniform(1.0, 2.0));
            Ok(data.velocity("top", move |t, _| [lid + t, 0.0]))
        })
        .silence(WarningKind::GridNoise)
        .time_step(0.02)
}

#[test]
fn a_saved_run_goes_on_to_the_bit_and_refuses_other_noise_or_data() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let model = everything(0.1, 0.03).build()?;
    let paths = paths(3, 3);
    let mut run = model.start_paths(&paths)?;
    run.run_until(0.05, |_| Ok(Progress::Continue))?;
    run.save(&file)?;
    let mut resumed = model.resume_paths(&file, &paths)?;
    for _ in 0..2 {
        let [ours, theirs] = [&run, &resumed].map(|run| run.path_state(2).unwrap());
        assert_eq!(
            ours.velocity().coefficients(),
            theirs.velocity().coefficients()
        );
        assert_eq!(ours.force("top")?, theirs.force("top")?);
        assert_eq!(
            ours.pressure()?.coefficients(),
            theirs.pressure()?.coefficients()
        );
        assert_eq!(
            ours.scalar_flux("T", "bottom")?,
            theirs.scalar_flux("T", "bottom")?
        );
        advance(&mut run, 2)?;
        advance(&mut resumed, 2)?;
    }
    assert_refused(
        everything(0.2, 0.03).build()?.resume_paths(&file, &paths),
        "noise terms",
    );
    assert_refused(
        everything(0.1, 0.04).build()?.resume_paths(&file, &paths),
        "other data",
    );

    let mut alone = model.start_paths(&paths[2..])?;
    alone.run_until(0.05, |_| Ok(Progress::Continue))?;
    advance(&mut alone, 4)?;
    assert!(distance(alone.state()?.velocity(), run.path_state(2)?.velocity()) < 1e-8);
    assert!(alone.state()?.energy_budget()?.imbalance().abs() < 1e-8);
    Ok(())
}

#[test]
fn a_stored_run_with_every_optional_entry_opens_and_goes_on() -> Result<()> {
    let model = everything(0.1, 0.03).build()?;
    let paths = paths(3, 2);
    let mut run = model.start_paths(&paths)?;
    run.run_until(0.05, |_| Ok(Progress::Continue))?;
    run.set_velocity(0, run.path_state(1)?.velocity())?;
    let file = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/data/noise_terms_v2.checkpoint"
    );
    let mut resumed = model.resume_paths(file, &paths)?;
    for _ in 0..2 {
        for path in 0..2 {
            let [ours, stored] = [run.path_state(path)?, resumed.path_state(path)?];
            assert!(distance(ours.velocity(), stored.velocity()) < 1e-7);
            assert!(distance(ours.scalar("T")?, stored.scalar("T")?) < 1e-7);
            assert!(distance(&ours.pressure()?, &stored.pressure()?) < 1e-5);
        }
        advance(&mut run, 2)?;
        advance(&mut resumed, 2)?;
    }
    Ok(())
}

#[test]
fn setting_a_path_leaves_the_noise_in_every_force() -> Result<()> {
    // Between walls a uniform push moves nothing, and the top bears half of Δβ / k.
    let model = NavierStokes::builder(&spaces(3, 2))
        .viscosity(0.1)
        .periodic("left", "right")
        .no_slip(["top", "bottom"])
        .term(push(&Process::brownian(), [0.0, 1.0]))
        .time_step(0.01)
        .build()?;
    let paths = [1.0, -2.0].map(|normal| BrownianPath::replay(vec![vec![normal]]));
    let mut run = model.start_paths(&paths)?;
    run.step()?;
    run.set_velocity(
        0,
        &model
            .spaces()
            .velocity()
            .interpolate(|x| [x[1] * (1.0 - x[1]), 0.0])?,
    )?;
    let folder = tempfile::tempdir().unwrap();
    run.save(folder.path().join("run"))?;
    for run in [model.resume_paths(folder.path().join("run"), &paths)?, run] {
        let [set, untouched] = [
            run.path_state(0)?.force("top")?,
            run.path_state(1)?.force("top")?,
        ];
        assert!((untouched - Vector([0.0, -10.0])).norm() < 1e-8);
        assert_abs_diff_eq!(set[1], 5.0, epsilon = 1e-8);
        assert_abs_diff_eq!(set[0], 0.1, epsilon = 0.01);
    }
    Ok(())
}

#[test]
fn an_increment_near_the_pole_of_the_midpoint_rule_gives_a_warning() -> Result<()> {
    let step = |start: f64, added: f64, normal: f64| {
        let noise = Term::stratonovich(
            &Process::brownian(),
            Input::velocity(),
            move |_, u, dw, _| Jet::from_value((u.value + Vector([added, 0.0])) * (5.0 * dw.value)),
        );
        stream([start, 0.0])
            .term(noise)
            .build()?
            .solve_path(&BrownianPath::replay(vec![vec![normal]]), 0.01)
    };
    assert_refused(step(1.0, 0.0, 3.0), "exp(±1.5)");
    assert_refused(step(301.0, -300.0, 3.0), "exp(±1.5)");
    assert_abs_diff_eq!(
        step(0.0, 1.0, 1.0)?.velocity().mean()?[0],
        2.0 / 3.0,
        epsilon = 1e-8
    );
    Ok(())
}

#[test]
fn noise_that_is_no_stochastic_integral_is_refused() {
    let beta = Process::brownian();
    let with = |noise: fn(f64) -> f64| {
        let term = Term::additive_noise(&beta, move |_, dw, _| [noise(dw), 0.0]);
        stream([1.0, 0.0]).term(term).build()
    };
    assert_refused(with(|dw| 1.0 + dw), "not linear in dW");
    assert_refused(with(f64::abs), "not linear in dW");
    let late = Term::additive_noise(&beta, |t, dw, _| [t * dw * dw, 0.0]);
    let model = stream([1.0, 0.0]).term(late).build().unwrap();
    assert_refused(
        model.solve_path(&BrownianPath::new(0, 0), 0.05),
        "not linear in dW",
    );
    assert_refused(with(|dw| dw).unwrap().start(), "start_paths");
    let outcome = with(|_| f64::NAN)
        .unwrap()
        .solve_path(&BrownianPath::new(0, 0), 0.01);
    assert_refused(outcome, "noise intensity");
}
