//! Noise and blocks of paths on `NavierStokes`.

use crate::cases::{
    ADDITIVE, MIXED, assert_same_flow, stirred_box, stirred_lans_box, temperature, torus,
};
use crate::{TREATMENTS, advance, assert_near, distance, integrators, paths, square};
use eddyfem::prelude::*;

#[test]
fn the_paths_of_a_block_with_a_scalar_equal_single_paths() -> Result<()> {
    for treatment in TREATMENTS.into_iter().chain([Treatment::Characteristics]) {
        let model = stirred_box(4)
            .scalar(temperature())
            .noise(QWiener::sine_modes(2), MIXED)
            .treatment(treatment)
            .time_step(0.02)
            .build()?;
        // One more than fills the lanes of a kernel.
        let paths = paths(9);
        let mut block = model.start_paths(&paths)?;
        advance(&mut block, 4)?;
        for path in [0, 5, 8] {
            let mut alone = model.start_paths(&paths[path..=path])?;
            advance(&mut alone, 4)?;
            let case = format!("{treatment:?}");
            assert_same_flow(&case, 1e-6, &block.path_state(path)?, &alone.state()?);
        }
        let [a, b] = [block.path_state(0)?, block.path_state(8)?];
        assert!(distance(a.scalar("T")?, b.scalar("T")?) > 1e-5);
    }
    Ok(())
}

#[test]
fn navier_stokes_with_noise_is_the_midpoint_scheme_of_lans_alpha() -> Result<()> {
    let lans = stirred_lans_box(LansScheme::Midpoint)
        .noise(QWiener::sine_modes(2), MIXED)
        .build()?;
    let model = stirred_box(4)
        .ns_alpha(0.1)
        .treatment(Treatment::Implicit)
        .noise(QWiener::sine_modes(2), MIXED)
        .time_step(0.02)
        .build()?;
    let mut run = model.start_paths(&paths(2))?;
    let mut lans_run = lans.start(&paths(2))?;
    advance(&mut run, 5)?;
    advance(&mut lans_run, 5)?;
    assert_same_flow(
        "midpoint",
        1e-8,
        &run.path_state(1)?,
        &lans_run.path_state(1)?,
    );

    let study = Ensemble::new(&model).seed(5).paths(2);
    let lans_study = Ensemble::new(&lans).seed(5).paths(2);
    let mean = 0.5 * (run.path_state(0)?.energy() + run.path_state(1)?.energy());
    assert_near(1e-9, study.mean_at(0.1, |s| s.energy())?.mean, mean);
    assert_near(1e-9, lans_study.mean_at(0.1, |s| s.energy())?.mean, mean);
    Ok(())
}

#[test]
fn a_uniform_noise_moves_the_fluid_by_its_brownian_motion() -> Result<()> {
    let normals = [0.6, -1.1, 0.3, 0.9];
    let path = [BrownianPath::replay(normals.map(|z| vec![z]).to_vec())];
    // A multistep method spreads an increment over later steps.
    for (_, integrator, _) in integrators().into_iter().take(2) {
        let mut run = torus(&square([3; 2], 2))
            .viscosity(0.1)
            .noise(QWiener::scalar_brownian(), ADDITIVE)
            .integrator(integrator)
            .time_step(0.04)
            .build()?
            .start_paths(&path)?;
        advance(&mut run, 4)?;
        let motion = 0.2 * normals.iter().sum::<f64>();
        assert!(run.state()?.velocity().l2_error(|_| [motion; 2])? < 1e-10);
    }
    Ok(())
}

#[test]
fn noise_needs_paths_and_equal_steps() -> Result<()> {
    let noisy = || stirred_box(3).noise(QWiener::sine_modes(2), MIXED);
    let error = noisy().time_step(0.1).build()?.start().unwrap_err();
    assert!(error.to_string().contains("start_paths"), "{error}");
    let controlled = noisy().step_control(StepControl::error(1e-3, 0.1));
    let error = controlled.build().unwrap_err();
    assert!(error.to_string().contains("time_step"), "{error}");
    Ok(())
}
