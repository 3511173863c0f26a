//! The published benchmarks on coarse meshes. `benches/validate.py` runs them in full.
//!
//! docs/validation.md names the source of each value.

use crate::cylinder_case::{self, Case};
use crate::{assert_within, recirculation, steady};
use eddyfem::prelude::*;

#[test]
fn dfg_2d_1() -> Result<()> {
    let sample = Case::Steady.measure(&steady(
        Case::Steady.builder(&cylinder_case::mesh_2d(1.0)?, 3)?,
    )?)?;
    assert_within(1e-3, sample.drag, 5.57953523384);
    assert_within(2e-2, sample.lift, 0.010618948146);
    assert_within(1e-2, sample.pressure_drop, 0.11752016697);
    Ok(())
}

fn unsteady(case: Case, mesh: &SimplexMesh<2>) -> Result<(cylinder_case::Sample, Option<f64>)> {
    let (samples, _) = case.simulate(case.builder(mesh, 4)?, |_| Ok(()))?;
    Ok(case.summarise(&samples).unwrap())
}

#[test]
fn dfg_2d_2() -> Result<()> {
    let (sample, strouhal) = unsteady(Case::Periodic, &cylinder_case::mesh_2d(0.8)?)?;
    assert_within(0.01, sample.drag, 3.22739);
    assert_within(0.03, sample.lift, 0.98657);
    assert_within(0.01, strouhal.unwrap(), 0.30184);
    Ok(())
}

#[test]
fn dfg_2d_3() -> Result<()> {
    let (sample, _) = unsteady(Case::Pulse, &crate::cylinder_blocks::mesh(0.9)?)?;
    assert_within(0.002, sample.drag, 2.950921575);
    assert_within(0.01, sample.lift, 0.47795);
    assert_within(0.01, sample.pressure_drop, -0.1116);
    Ok(())
}

#[test]
fn dfg_3d_1z() -> Result<()> {
    let sample = Case::Steady3d.measure(&steady(
        Case::Steady3d.builder(&cylinder_case::mesh_3d(0.7)?, 3)?,
    )?)?;
    assert_within(0.005, sample.drag, 6.18533);
    assert_within(0.03, sample.pressure_drop, 0.171);
    Ok(())
}

#[test]
fn cavity_at_reynolds_1000() -> Result<()> {
    let flow = recirculation::cavity(1000.0, 16, 3)?.steady()?;
    for (value, expected) in recirculation::cavity_extrema(flow.state.velocity())
        .into_iter()
        .zip([-0.3885698, 0.3769447, -0.5270771])
    {
        assert_within(1e-2, value, expected);
    }
    assert_within(
        1e-2,
        flow.state
            .velocity()
            .stream_function()?
            .value_at([0.5308, 0.5652])?,
        -0.1189366,
    );
    let (first, last) = (flow.history[0], flow.history[flow.history.len() - 1]);
    assert!(first.picard && !last.picard && last.viscosity == 1e-3 && last.residual < 1e-10);
    Ok(())
}

#[test]
fn backward_facing_step_at_reynolds_800() -> Result<()> {
    let flow = recirculation::step(800.0, 3, 3)?.steady()?;
    assert!(
        flow.history
            .iter()
            .any(|iteration| iteration.viscosity > 1.0 / 800.0),
        "this flow needs continuation"
    );
    let [lower, upper] = [-0.5, 0.5].map(|y| {
        recirculation::bubble(flow.state.velocity(), y)
            .unwrap()
            .unwrap()
    });
    for (value, expected) in [(lower[1], 6.10), (upper[0], 4.85), (upper[1], 10.48)] {
        assert_within(0.04, value, expected);
    }
    Ok(())
}
