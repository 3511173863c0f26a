//! Control by error on flows with known answers, and stops between the steps of a stochastic run.

use crate::{assert_within, taylor_hood};
use eddyfem::flow::{FlowRun, NavierStokesBuilder};
use eddyfem::prelude::*;
use std::f64::consts::PI;

fn run_to(builder: NavierStokesBuilder<2>, control: StepControl, end: f64) -> Result<FlowRun<2>> {
    let mut run = builder.step_control(control).build()?.start()?;
    run.run_until(end, |_| Ok(Progress::Continue))?;
    Ok(run)
}

fn channel() -> Result<NavierStokesBuilder<2>> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2, 6])?;
    let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 3)?);
    Ok(builder.periodic("left", "right").no_slip(["bottom", "top"]))
}

#[test]
fn a_shear_wave_decays_at_its_rate_whatever_the_cap() -> Result<()> {
    for cap in [0.1, 1e3, 1e9] {
        let wave = channel()?
            .viscosity(1.0 / (PI * PI))
            .initial_velocity(|x| [(PI * x[1]).sin(), 0.0]);
        let run = run_to(wave, StepControl::error(1e-5, cap), 2.0)?;
        assert_within(
            1e-3,
            run.state()?.velocity().value_at([0.3, 0.5])?[0],
            (-2f64).exp(),
        );
        assert!(run.steps() < 200, "{}", run.steps());
    }
    Ok(())
}

#[test]
fn a_wall_that_starts_at_once_gives_stokes_first_problem() -> Result<()> {
    // The series for Couette flow at mid-height, `ν t` after the start.
    let exact = 0.5 - 2.0 / PI * ((-PI * PI * 0.1).exp() - (-9.0 * PI * PI * 0.1).exp() / 3.0);
    for gravity in [0.0, -1e3] {
        for start in [0.0, 0.37] {
            let couette = channel()?
                .viscosity(0.1)
                .velocity("top", move |t, _| [f64::from(t > start), 0.0])
                .forcing(move |_, _| [0.0, gravity]);
            let run = run_to(couette, StepControl::error(1e-5, 10.0), start + 1.0)?;
            assert_within(
                1e-3,
                run.state()?.velocity().value_at([0.3, 0.5])?[0],
                exact,
            );
            assert!(run.steps() < 500, "{}", run.steps());
        }
    }
    Ok(())
}

#[test]
fn a_flow_that_dies_out_under_gravity_does_not_stall_on_rounding() -> Result<()> {
    let wave = channel()?
        .viscosity(1.0)
        .initial_velocity(|x| [(PI * x[1]).sin(), 0.0])
        .forcing(|_, _| [0.0, -9.81]);
    let run = run_to(wave, StepControl::error(1e-3, 1.0), 100.0)?;
    assert!(
        run.state()?.energy() < 1e-25 && run.steps() < 600,
        "{}",
        run.steps()
    );
    Ok(())
}

#[test]
fn a_valve_may_close_and_open_again() -> Result<()> {
    for power in [1, 4] {
        let pulse = move |t: f64| (2.0 * PI * t).sin().max(0.0).powi(power);
        let duct = NavierStokes::builder(&taylor_hood::<2>(2))
            .viscosity(0.1)
            .slip(Boundary::All)
            .velocity("left", move |t, _| [pulse(t), 0.0])
            .outflow("right");
        let run = run_to(duct, StepControl::error(1e-3, 0.05), 1.2)?;
        assert!(run.state()?.velocity().l2_error(|_| [pulse(1.2), 0.0])? < 1e-8);
        assert!(run.steps() < 1000, "{}", run.steps());
    }
    Ok(())
}

/// The mean velocity of this model is the Brownian motion.
fn drifting_box() -> Result<LansAlpha<2>> {
    LansAlpha::builder(&taylor_hood::<2>(3))
        .viscosity(1.0)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .noise(QWiener::scalar_brownian(), |_, _, _, dw| dw)
        .time_step(0.25)
        .build()
}

fn motion(path: &BrownianPath, lengths: &[f64]) -> f64 {
    let increment = |(step, length): (usize, &f64)| {
        let mut normal = [0.0];
        path.normals(step as u64, &mut normal).unwrap();
        normal[0] * length.sqrt()
    };
    lengths.iter().enumerate().map(increment).sum()
}

#[test]
fn stops_between_steps_lie_on_the_seeded_path() -> Result<()> {
    for path in [
        BrownianPath::new(1, 2),
        BrownianPath::new(1, 2).coarsened(3)?,
    ] {
        let mut run = drifting_box()?.start(std::slice::from_ref(&path))?;
        for end in [0.1, 0.13, 0.6, 0.75, 0.8] {
            run.run_until(end, |_| Ok(Progress::Continue))?;
            let expected = motion(&path.resampled(0.25, &[0.0, end])?, &[end]);
            assert!(
                (run.state(0)?.velocity().mean()?[0] - expected).abs() < 1e-9,
                "at {end}"
            );
        }
        run.step()?;
        run.run_until(1.5, |_| Ok(Progress::Continue))?;
        assert!((run.state(0)?.velocity().mean()?[0] - motion(&path, &[0.25; 6])).abs() < 1e-12);
    }
    Ok(())
}

#[test]
fn step_by_and_replayed_paths_give_row_n_to_step_n() -> Result<()> {
    let seeded = BrownianPath::new(1, 2);
    let mut run = drifting_box()?.start(std::slice::from_ref(&seeded))?;
    run.step_by(0.1)?;
    run.step_by(0.4)?;
    run.step()?;
    assert_within(
        1e-10,
        run.state(0)?.velocity().mean()?[0],
        motion(&seeded, &[0.1, 0.4, 0.25]),
    );

    let replayed = BrownianPath::replay(vec![vec![1.0], vec![-2.0], vec![4.0]]);
    let mut run = drifting_box()?.start(&[replayed])?;
    run.run_until(0.29, |_| Ok(Progress::Continue))?;
    run.run_until(0.54, |_| Ok(Progress::Continue))?;
    assert_within(1e-10, run.state(0)?.velocity().mean()?[0], 0.5 - 0.4 + 2.0);
    Ok(())
}
