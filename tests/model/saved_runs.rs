//! Saving and resuming runs with scalars, terms and noise.

use crate::cases::{
    MIXED, assert_same_flow, cooling, drag, pulsing_channel, stirred_box, stirred_lans_box,
    temperature,
};
use crate::{SCHEMES, integrators, paths};
use eddyfem::flow::{FlowRun, SavedRun};
use eddyfem::prelude::*;
use std::path::Path;

/// Saves at the start and after each of some steps, and compares the last path then and later.
fn check_resume(
    case: &str,
    run: &mut FlowRun<2>,
    resume: &dyn Fn(&Path) -> Result<FlowRun<2>>,
) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let path = run.paths().len().max(1) - 1;
    for _ in 0..3 {
        run.save(&file)?;
        let (saved, flow) = (SavedRun::<2>::open(&file)?, run.path_state(path)?);
        assert!(saved.scalar(path, "T")?.coefficients() == flow.scalar("T")?.coefficients());
        assert!(saved.pressure(path)?.coefficients() == flow.pressure()?.coefficients());
        assert!(saved.scalar(path, "S").is_err());

        let mut resumed = resume(&file)?;
        assert_same_flow(case, 0.0, &flow, &resumed.path_state(path)?);
        for _ in 0..2 {
            run.step()?;
            resumed.step()?;
            assert_same_flow(
                case,
                0.0,
                &run.path_state(path)?,
                &resumed.path_state(path)?,
            );
        }
    }
    Ok(())
}

#[test]
fn a_run_with_a_scalar_resumes_bit_for_bit() -> Result<()> {
    for control in [StepControl::fixed(0.02), StepControl::error(1e-3, 0.1)] {
        for (name, integrator, _) in integrators() {
            let model = || {
                pulsing_channel()
                    .scalar(temperature().order(3))
                    .integrator(integrator.clone())
                    .step_control(control)
                    .build()
            };
            check_resume(name, &mut model()?.start()?, &|file| model()?.resume(file))?;
        }
    }
    Ok(())
}

#[test]
fn noisy_paths_of_navier_stokes_resume_bit_for_bit() -> Result<()> {
    let model = || {
        pulsing_channel()
            .scalar(temperature())
            .noise(QWiener::sine_modes(2), MIXED)
            .time_step(0.02)
            .build()
    };
    let resume = |file: &Path| model()?.resume_paths(file, &paths(3));
    check_resume("noise", &mut model()?.start_paths(&paths(3))?, &resume)
}

#[test]
fn every_scheme_resumes_with_its_pressure_and_force() -> Result<()> {
    for scheme in SCHEMES {
        for removes in [false, true] {
            let model = || {
                stirred_lans_box(scheme)
                    .scalar(temperature())
                    .noise(QWiener::sine_modes(2), MIXED)
                    .remove_noise_gradient(removes)
                    .build()
            };
            let resume = |file: &Path| Ok(FlowRun::clone(&*model()?.resume(file, &paths(2))?));
            let mut run = model()?.start(&paths(2))?;
            check_resume(&format!("{scheme:?}"), &mut run, &resume)?;
        }
    }
    Ok(())
}

#[test]
fn a_file_with_other_scalars_terms_or_paths_is_refused() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let plain = || stirred_box(3).time_step(0.02);
    let with = |scalar| plain().term(drag(1.0).named("drag")).scalar(scalar);
    let renamed = Scalar::new("S").diffusivity(0.1).value("left", |_, _| 1.0);
    let model = with(temperature()).build()?;
    let mut run = model.start()?;
    run.step()?;
    run.save(&file)?;
    model.resume(&file)?;
    let others = [
        plain(),
        plain().scalar(temperature()),
        plain().term(drag(1.0).named("drag")),
        plain().term(drag(1.0).named("brake")).scalar(temperature()),
        with(renamed.clone()),
        with(temperature()).scalar(renamed),
        with(temperature().diffusivity(0.2)),
        with(temperature().order(1)),
        with(temperature().value("right", |_, _| 0.0)),
        with(temperature().term(cooling(1.0, 0.0))),
    ];
    let is_refused = |outcome| matches!(outcome, Err(Error::CheckpointMismatch { .. }));
    for (index, other) in others.into_iter().enumerate() {
        assert!(is_refused(other.build()?.resume(&file)), "model {index}");
    }
    assert!(is_refused(model.resume_paths(&file, &paths(1))));
    plain().build()?.start()?.save(&file)?;
    assert!(is_refused(model.resume(&file)));
    Ok(())
}
