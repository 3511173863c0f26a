//! The momentum form, in which NS-α steps by default, against its rotational form.

use crate::cases::{stirred_box, vortex};
use crate::{advance, assert_near, distance, simulate, square, strict};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;
use std::f64::consts::PI;

fn in_form(model: NavierStokesBuilder<2>, is_rotational: bool) -> NavierStokesBuilder<2> {
    if is_rotational {
        model.treatment(Treatment::Implicit)
    } else {
        model
    }
}

#[test]
fn the_midpoint_rule_keeps_the_energy_without_viscosity() -> Result<()> {
    let mut run = stirred_box(6)
        .viscosity(0.0)
        .ns_alpha(0.1)
        .integrator(CrankNicolson)
        .silence(WarningKind::GridNoise)
        .time_step(0.05)
        .build()?
        .start()?;
    let start = run.state()?;
    advance(&mut run, 20)?;
    assert_near(1e-8, run.state()?.energy() / start.energy(), 1.0);
    assert!(distance(run.state()?.velocity(), start.velocity()) > 0.02);
    Ok(())
}

#[test]
fn both_forms_converge_to_the_taylor_green_vortex_and_its_pressure() -> Result<()> {
    let cell = |x: Vector<2>| {
        let [(sx, cx), (sy, cy)] = x.0.map(|x| (PI * x).sin_cos());
        Vector([sx * cy, -cx * sy])
    };
    let decay = (-2.0 * PI * PI * 0.05 * 0.1).exp();
    // `V` is this multiple of `U`.
    let ratio = 1.0 + 2.0 * (PI * 0.2).powi(2);
    let pressure = |x: Vector<2>| {
        0.25 * ratio * decay * decay * ((2.0 * PI * x[0]).cos() + (2.0 * PI * x[1]).cos())
    };
    for is_rotational in [false, true] {
        let errors = |cells| {
            let model = strict(&square([cells; 2], 2))
                .viscosity(0.05)
                .ns_alpha(0.2)
                .slip(Boundary::All)
                .initial_velocity(cell);
            let flow = simulate(in_form(model, is_rotational), 0.1, 10)?;
            Ok::<_, Error>([
                flow.velocity().l2_error(|x| cell(x) * decay)?,
                flow.pressure()?.l2_error(pressure)?,
            ])
        };
        let [coarse, fine] = [errors(6)?, errors(12)?];
        assert!(
            fine[0] < coarse[0] / 7.0 && fine[1] < coarse[1] / 3.5,
            "{coarse:?}, {fine:?}"
        );
    }
    Ok(())
}

#[test]
fn the_two_forms_converge_to_one_flow() -> Result<()> {
    let gaps = |cells| {
        let flow = |form| simulate(in_form(stirred_box(cells).ns_alpha(0.1), form), 0.2, 5);
        let [a, b] = [flow(false)?, flow(true)?];
        Ok::<_, Error>([
            distance(a.velocity(), b.velocity()),
            distance(&a.pressure()?, &b.pressure()?),
        ])
    };
    let [coarse, fine] = [gaps(8)?, gaps(16)?];
    assert!(
        fine[0] < coarse[0] / 6.0 && fine[1] < coarse[1] / 3.0,
        "{coarse:?}, {fine:?}"
    );
    Ok(())
}

#[test]
fn a_file_of_one_form_resumes_under_the_other_with_its_pressure() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    for is_open in [false, true] {
        for is_rotational in [false, true] {
            let model = |form| {
                let mut model = stirred_box(10).ns_alpha(0.1).initial_velocity(vortex);
                if is_open {
                    model = model.outflow("right");
                }
                in_form(model, form).time_step(0.02).build()
            };
            let mut run = model(is_rotational)?.start()?;
            advance(&mut run, 3)?;
            run.save(&file)?;
            let mut resumed = model(!is_rotational)?.resume(&file)?;
            let saved = run.state()?;
            assert_eq!(distance(saved.velocity(), resumed.state()?.velocity()), 0.0);
            assert!(distance(&saved.pressure()?, &resumed.state()?.pressure()?) < 1e-12);

            // From here they differ by the error of the mesh, which is far below `U·V / 2`.
            run.step()?;
            resumed.step()?;
            let [a, b] = [run.state()?.pressure()?, resumed.state()?.pressure()?];
            assert!(
                distance(&a, &b) < 0.15 * a.l2_norm()?,
                "{}",
                distance(&a, &b)
            );
        }
    }
    Ok(())
}
