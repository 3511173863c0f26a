//! Pressure levels, blocks, checkpoints, changing steps, refusals and the warning.

use crate::cases::{Case, closed, open_channel, square, temperature};
use crate::{advance, assert_refused, distance, exact, paths, simulate, unit_box};
use eddyfem::flow::{FlowRun, SolveMethod};
use eddyfem::prelude::*;
use eddyfem::time::{History, Stage, System, TimeIntegrator};

fn split(case: Case) -> Result<eddyfem::flow::FlowState<2>> {
    simulate(case.pressure_correction(), 0.3, 15)
}

#[test]
fn a_pressure_level_changes_no_velocity() -> Result<()> {
    let channel = || open_channel(&unit_box(4, 2));
    let plain = split(channel())?;
    let raised = split(channel().pressure("right", |t, _| 1e5 * (1.0 + t * t)))?;
    assert!(distance(raised.velocity(), plain.velocity()) < 1e-8);
    let rise = raised.pressure()?.mean()? - plain.pressure()?.mean()?;
    assert!((rise - 1.09e5).abs() < 1e-5, "{rise}");
    Ok(())
}

#[test]
fn nor_does_a_weight_that_the_pressure_bears() -> Result<()> {
    let cold = split(closed().scalar(temperature(0.0)))?;
    let warm = split(closed().scalar(temperature(300.0)))?;
    assert!(distance(warm.velocity(), cold.velocity()) < 1e-7);
    let tank = split(square().slip(Boundary::All).forcing(|_, _| [0.0, -9810.0]))?;
    assert!(tank.velocity().l2_norm()? < 1e-8);
    assert!((tank.force(Boundary::All)?[1] + 9810.0).abs() < 1e-5);
    Ok(())
}

#[test]
fn a_run_settles_on_the_steady_flow_of_the_coupled_equations() -> Result<()> {
    let channel = || {
        open_channel(&unit_box(4, 2))
            .viscosity(0.5)
            .forcing(|_, x| [x[1], x[0] * x[0]])
            .velocity("left", |_, x| [x[1] * (1.0 - x[1]), 0.0])
            .pressure_correction()
    };
    let steady = channel().build()?.steady()?.state;
    let settled = simulate(channel(), 4.0, 400)?;
    assert!(distance(settled.velocity(), steady.velocity()) < 1e-8);
    assert!((settled.force("bottom")? - steady.force("bottom")?).norm() < 1e-7);
    Ok(())
}

#[test]
fn each_path_of_a_block_is_the_run_of_a_model_with_its_data() -> Result<()> {
    let channel = || {
        open_channel(&unit_box(3, 2))
            .pressure("right", |_, _| 0.0)
            .scalar(temperature(0.0))
            .ns_alpha(0.05)
            .noise(QWiener::scalar_brownian(), |_, x, u, dw| {
                (u + x) * (0.1 * dw[0])
            })
            .pressure_correction()
            .time_step(0.01)
    };
    let rows = [(0.5, 0.05), (0.0, 0.07), (-1.0, 2.0)];
    let outlet = |s: f64| move |t: f64, x: Vector<2>| s * t * x[1];
    let data = |(s, viscosity)| {
        PathData::new()
            .viscosity(viscosity)
            .pressure("right", outlet(s))
    };
    let model = channel().path_table(rows.map(data).into()).build()?;
    let mut block = model.start_paths(&paths(3))?;
    advance(&mut block, 5)?;
    for (path, (s, viscosity)) in rows.into_iter().enumerate() {
        let own = channel().viscosity(viscosity).pressure("right", outlet(s));
        let alone = own.build()?.solve_path(&paths(3)[path], 0.05)?;
        let member = block.path_state(path)?;
        assert!(distance(member.velocity(), alone.velocity()) < 1e-7);
        assert!(distance(&member.pressure()?, &alone.pressure()?) < 1e-5);
    }
    Ok(())
}

#[test]
fn a_run_resumes_bit_for_bit() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let channel = || {
        open_channel(&unit_box(4, 2))
            .scalar(temperature(0.0))
            .time_step(0.01)
    };
    let model = || channel().pressure_correction().build();
    let mut run = model()?.start()?;
    for _ in 0..3 {
        run.save(&file)?;
        let mut resumed = model()?.resume(&file)?;
        advance(&mut run, 2)?;
        advance(&mut resumed, 2)?;
        let [run, resumed] = [run.state()?, resumed.state()?];
        assert!(run.velocity().coefficients() == resumed.velocity().coefficients());
        assert!(run.pressure()?.coefficients() == resumed.pressure()?.coefficients());
    }
    Ok(())
}

/// That of `tests/data/split_v2.checkpoint`, which has taken four steps.
fn stored_case() -> Case {
    open_channel(&unit_box(2, 2)).time_step(0.02)
}

#[test]
fn a_stored_run_goes_on_as_it_would_have() -> Result<()> {
    let file = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/data/split_v2.checkpoint"
    );
    let model = stored_case().pressure_correction().build()?;
    let mut resumed = model.resume(file)?;
    advance(&mut resumed, 3)?;
    let mut whole = model.start()?;
    advance(&mut whole, 7)?;
    assert!(distance(resumed.state()?.velocity(), whole.state()?.velocity()) < 1e-6);

    // The file tells a coupled model that its velocity has a gradient part.
    let mut coupled = stored_case()
        .integrator(CrankNicolson)
        .build()?
        .resume(file)?;
    coupled.step()?;
    assert!(divergence(&coupled)? < 1e-8 * divergence(&whole)?);
    Ok(())
}

fn divergence(run: &FlowRun<2>) -> Result<f64> {
    let state = run.state()?;
    let form = Divergence.between(state.velocity().space(), state.pressure()?.space());
    Ok(form.apply(state.velocity())?.norms()[0])
}

#[test]
fn steps_may_change_their_length() -> Result<()> {
    let exact = exact::kim_moin(0.05);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(6)?, 4)?;
    let model = |control| {
        exact
            .builder(&spaces)
            .pressure_correction()
            .step_control(control)
            .build()
    };
    let mut run = model(StepControl::fixed(0.01))?.start()?;
    for step in [0.004, 0.002, 1e-6, 0.004, 0.005].repeat(8) {
        run.step_by(step)?;
        let [u, p] = exact.errors(&run.state()?)?;
        assert!(u < 1e-3 && p < 5e-3, "{u}, {p} after {step}");
    }
    let mut run = model(StepControl::error(1e-4, 0.1))?.start()?;
    run.run_until(0.2, |_| Ok(Progress::Continue))?;
    let [u, p] = exact.errors(&run.state()?)?;
    assert!(
        u < 1e-3 && p < 5e-3 && run.steps() < 300,
        "{u}, {p} in {}",
        run.steps()
    );
    Ok(())
}

#[test]
fn a_short_step_after_an_edit_has_the_right_pressure() -> Result<()> {
    let exact = exact::kim_moin(0.05);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(6)?, 4)?;
    let mut run = exact
        .builder(&spaces)
        .pressure_correction()
        .time_step(0.01)
        .build()?
        .start()?;
    advance(&mut run, 4)?;
    run.set_clock(run.time(), 0)?;
    run.step_by(1e-6)?;
    assert!(exact.errors(&run.state()?)?[1] < 5e-3);
    Ok(())
}

#[test]
fn a_coupled_model_resumes_it_without_ringing() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let noisy = || {
        closed()
            .noise(QWiener::scalar_brownian(), |_, x, _, dw| x * (1e-3 * dw[0]))
            .time_step(0.02)
    };
    let mut run = noisy()
        .pressure_correction()
        .build()?
        .start_paths(&paths(1))?;
    advance(&mut run, 5)?;
    run.save(&file)?;
    let mut coupled = noisy()
        .integrator(CrankNicolson)
        .build()?
        .resume_paths(&file, &paths(1))?;
    coupled.step()?;
    assert!(divergence(&coupled)? < 1e-8 * divergence(&run)?);
    Ok(())
}

#[test]
fn control_by_error_gets_on_in_a_shaken_tank() -> Result<()> {
    for stirring in [0.0, 1e-3] {
        let tank = closed().forcing(move |t, x| [(3.0 * t).sin() + stirring * x[1], -9.81]);
        let tank = tank.step_control(StepControl::error(1e-3, 0.05));
        let mut run = tank.pressure_correction().build()?.start()?;
        run.run_until(1.0, |run| {
            assert!(run.steps() < 1000, "{stirring}: t = {}", run.time());
            Ok(Progress::Continue)
        })?;
        // The rest of the force is a gradient.
        let still = simulate(
            closed().forcing(move |_, x| [stirring * x[1], 0.0]),
            1.0,
            50,
        )?;
        let gap = distance(run.state()?.velocity(), still.velocity());
        println!("{stirring}: {} steps, {gap:e}", run.steps());
        assert!(gap < 1e-6);
    }
    Ok(())
}

#[test]
fn a_stream_under_noise_follows_its_brownian_path() -> Result<()> {
    let stream = || {
        NavierStokes::builder(&unit_box::<2>(3, 2))
            .viscosity(0.1)
            .periodic("left", "right")
            .slip(["bottom", "top"])
            .noise(QWiener::scalar_brownian(), |_, _, _, dw| [dw[0], 0.0])
            .time_step(0.01)
    };
    let speed = |case: Case| {
        let mut run = case.build()?.start_paths(&paths(1))?;
        advance(&mut run, 10)?;
        Result::<_>::Ok(run.state()?.velocity().mean()?[0])
    };
    assert!((speed(stream().pressure_correction())? - speed(stream())?).abs() < 1e-8);
    Ok(())
}

#[test]
fn data_with_a_gap_at_the_start_moves_no_fluid() -> Result<()> {
    let tank = square()
        .slip(Boundary::All)
        .forcing(|t, _| [0.0, -9810.0 * t.sin() / t.sin()]);
    assert!(split(tank)?.velocity().l2_norm()? < 1e-8);
    Ok(())
}

#[test]
fn a_stiff_term_is_solved_by_newtons_method() -> Result<()> {
    let stiff = || {
        let drag = Term::implicit(|_, u, at| Jet::from_value(u.value * (1e6 * at.x[0].powi(4))));
        closed()
            .term(drag)
            .silence(WarningKind::Splitting)
            .time_step(0.01)
    };
    let mut run = stiff().pressure_correction().build()?.start()?;
    advance(&mut run, 3)?;
    let method = run.report().unwrap().method;
    assert!(
        matches!(
            method,
            SolveMethod::NewtonKrylov | SolveMethod::NewtonFactored
        ),
        "{method:?}"
    );
    let budget = run.state()?.energy_budget()?;
    assert!(budget.imbalance().abs() < 1e-6 * budget.power("forcing").unwrap().abs());
    Ok(())
}

#[test]
fn an_integrator_of_the_users_own_is_refused() {
    struct Own;
    impl TimeIntegrator for Own {
        fn order(&self) -> usize {
            1
        }

        fn step(&self, system: &dyn System, history: &History, step: f64) -> Result<Block> {
            let start = &history.states()[0];
            system.solve_stage(&Stage::new(
                history.clock().time() + step,
                step,
                start,
                start,
            ))
        }
    }
    let model = closed().pressure_correction().integrator(Own);
    assert_refused(model.time_step(0.01).build(), "an integrator of your own");
}

#[test]
fn the_midpoint_rule_is_refused() {
    let model = closed().pressure_correction().integrator(CrankNicolson);
    assert_refused(model.time_step(0.01).build(), "midpoint");
}

#[test]
fn an_inflow_that_jumps_reaches_the_outlet_at_once() -> Result<()> {
    for (viscosity, step) in [(0.01, 0.005), (1.0, 0.1)] {
        let channel = || {
            NavierStokes::builder(&unit_box(8, 2))
                .viscosity(viscosity)
                .velocity("left", move |t, x| {
                    [f64::from(t > 2.5 * step) * 6.0 * x[1] * (1.0 - x[1]), 0.0]
                })
                .no_slip(["bottom", "top"])
                .outflow("right")
                .time_step(step)
                .silence(WarningKind::GridNoise)
                .on_warning(|warning| Err(warning.into()))
        };
        let mut coupled = channel().build()?.start()?;
        let mut split = channel().pressure_correction().build()?.start()?;
        for _ in 0..12 {
            coupled.step()?;
            split.step()?;
            let gap = distance(split.state()?.velocity(), coupled.state()?.velocity());
            assert!(gap < 0.03, "{gap} at {}", split.time());
        }
    }
    Ok(())
}

#[test]
fn control_by_error_leaves_rest() -> Result<()> {
    let velocity = |case: Case| {
        let mut run = case
            .step_control(StepControl::error(1e-4, 0.1))
            .build()?
            .start()?;
        run.run_until(0.3, |_| Ok(Progress::Continue))?;
        Result::<_>::Ok(run.state()?.velocity().clone())
    };
    let coupled = velocity(closed())?;
    let gap = distance(&velocity(closed().pressure_correction())?, &coupled);
    assert!(gap < 1e-2 * coupled.l2_norm()?, "{gap}");
    Ok(())
}

#[test]
fn a_pressure_that_cannot_follow_gives_a_warning() {
    // A strong drag hides the pressure's effect from the correction, which knows of mass and viscosity alone.
    let case = open_channel(&unit_box(4, 2)).term(eddyfem::flow::terms::porous_drag(|_| 1e6));
    assert_refused(split(case), "the pressure lags");
}
