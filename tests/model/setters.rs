//! Setting the clock and the fields of a run.

use crate::cases::{
    MIXED, assert_same_flow, pulsing_channel, stirred_lans_box, temperature, vortex,
};
use crate::{SCHEMES, advance, assert_near, distance, paths, square};
use eddyfem::flow::FlowRun;
use eddyfem::prelude::*;

/// Puts the state of `run` into `fresh`, and steps both. The scheme must keep no past.
fn check_copy(case: &str, run: &mut FlowRun<2>, fresh: &mut FlowRun<2>) -> Result<()> {
    advance(run, 3)?;
    fresh.set_clock(run.time(), run.steps())?;
    let count = run.paths().len().max(1);
    for path in 0..count {
        let state = run.path_state(path)?;
        fresh.set_velocity(path, state.velocity())?;
        fresh.set_scalar(path, "T", state.scalar("T")?)?;
    }
    advance(run, 3)?;
    advance(fresh, 3)?;
    assert_eq!(fresh.steps(), 6);
    assert_near(1e-14, fresh.time(), run.time());
    for path in 0..count {
        assert_same_flow(case, 1e-6, &run.path_state(path)?, &fresh.path_state(path)?);
    }
    Ok(())
}

#[test]
fn a_copied_state_goes_on_as_the_unbroken_run() -> Result<()> {
    for treatment in crate::TREATMENTS {
        let model = pulsing_channel()
            .scalar(temperature())
            .integrator(BackwardEuler)
            .treatment(treatment)
            .time_step(0.02)
            .build()?;
        check_copy(
            &format!("{treatment:?}"),
            &mut model.start()?,
            &mut model.start()?,
        )?;
    }
    Ok(())
}

#[test]
fn a_copied_state_goes_on_under_a_filter_with_an_inflow() -> Result<()> {
    let model = pulsing_channel()
        .scalar(temperature())
        .ns_alpha(0.1)
        .integrator(BackwardEuler)
        .time_step(0.02)
        .build()?;
    check_copy("NS-α", &mut model.start()?, &mut model.start()?)
}

#[test]
fn a_copied_block_goes_on_along_its_brownian_paths() -> Result<()> {
    for scheme in SCHEMES {
        let model = stirred_lans_box(scheme)
            .scalar(temperature())
            .noise(QWiener::sine_modes(2), MIXED)
            .build()?;
        let start = || model.start(&paths(3));
        check_copy(&format!("{scheme:?}"), &mut *start()?, &mut *start()?)?;
    }
    Ok(())
}

#[test]
fn one_path_of_a_block_is_set_alone() -> Result<()> {
    let model = stirred_lans_box(LansScheme::Implicit)
        .scalar(temperature())
        .noise(QWiener::sine_modes(2), MIXED)
        .build()?;
    let other_mesh = square([5, 7], 2);
    let velocity = other_mesh.velocity().interpolate(|x| vortex(x) * -1.0)?;
    let scalar = other_mesh.pressure().interpolate(|x| 1.0 + x[0])?;
    let mut untouched = model.start(&paths(3))?;
    let mut alone = model.start(&paths(3)[1..2])?;
    advance(&mut untouched, 2)?;
    advance(&mut alone, 2)?;
    let mut block = untouched.clone();
    for (run, path) in [(&mut block, 1), (&mut alone, 0)] {
        run.set_velocity(path, &velocity)?;
        run.set_scalar(path, "T", &scalar)?;
        assert_near(
            1e-12,
            run.state(path)?.scalar("T")?.value_at([0.7, 0.4])?,
            1.7,
        );
        advance(run, 2)?;
    }
    advance(&mut untouched, 2)?;
    for path in [0, 2] {
        assert_same_flow(
            "others",
            1e-6,
            &block.path_state(path)?,
            &untouched.path_state(path)?,
        );
    }
    assert_same_flow("set", 1e-6, &block.path_state(1)?, &alone.path_state(0)?);
    assert!(distance(block.state(1)?.velocity(), untouched.state(1)?.velocity()) > 0.3);
    Ok(())
}

#[test]
fn a_new_clock_brings_the_boundary_data_of_its_time() -> Result<()> {
    let model = pulsing_channel().scalar(temperature()).time_step(0.02);
    let mut run = model.build()?.start()?;
    run.set_clock(0.5, 7)?;
    let flow = run.state()?;
    assert_eq!((run.time(), run.steps(), flow.time()), (0.5, 7, 0.5));
    assert_near(
        1e-9,
        flow.velocity().flux("right")?,
        (1.0 + 1.5f64.sin()) / 1.5,
    );
    assert_near(1e-12, flow.scalar("T")?.value_at([0.0, 0.3])?, 1.5);
    Ok(())
}

#[test]
fn a_refused_setting_changes_nothing() -> Result<()> {
    let model = pulsing_channel().scalar(temperature()).time_step(0.02);
    let mut run = model.build()?.start()?;
    advance(&mut run, 2)?;
    let mut unbroken = run.clone();
    let flow = run.state()?;
    assert!(run.set_clock(f64::NAN, 0).is_err());
    assert!(run.set_velocity(1, flow.velocity()).is_err());
    assert!(run.set_scalar(1, "T", flow.scalar("T")?).is_err());
    assert!(run.set_scalar(0, "S", flow.scalar("T")?).is_err());
    run.step()?;
    unbroken.step()?;
    assert_same_flow("refused", 0.0, &run.state()?, &unbroken.state()?);
    Ok(())
}
