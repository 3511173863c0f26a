//! The energy budget closes, and its entries have their exact values.

use crate::cases::{
    ADDITIVE, Forcing, MIXED, channel, drag, pulsing_channel, stirred_box, stirred_lans_box,
    temperature, torus,
};
use crate::{
    SCHEMES, TREATMENTS, assert_near, distance, integrators, paths, square, steady, strict,
};
use eddyfem::flow::{EnergyBudget, FlowRun, FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;

type Form = fn(NavierStokesBuilder<2>) -> NavierStokesBuilder<2>;

const FORMS: [(&str, Form); 6] = [
    ("convective", |model| model),
    ("skew", |model| model.convection(Convection::SkewSymmetric)),
    ("rotational", |model| {
        model.convection(Convection::Rotational).grad_div(0.1)
    }),
    ("Stokes", |model| {
        model
            .convection(Convection::None)
            .viscous_form(Viscous::Symmetric)
    }),
    ("NS-α", |model| model.ns_alpha(0.1)),
    ("Leray-α", |model| model.leray_alpha(0.1)),
];

type Case = fn() -> NavierStokesBuilder<2>;

const CASES: [(&str, Case); 3] = [
    ("inflow", || pulsing_channel().backflow_stabilisation(1.0)),
    ("moving wall", || {
        stirred_box(4)
            .velocity("top", |t, x| [(1.0 + t) * x[0] * (1.0 - x[0]), 0.0])
            .scalar(temperature())
    }),
    ("open sides", || {
        stirred_box(4)
            .slip("bottom")
            .pressure("left", |t, _| 0.2 + t)
            .traction("right", |_, x| [0.0, 0.05 * x[1]])
            .term(drag(0.5).timing(Timing::Explicit))
    }),
];

fn closed_budget(case: &str, flow: &FlowState<2>) -> Result<EnergyBudget> {
    let budget = flow.energy_budget()?;
    let size: f64 = budget.terms.iter().map(|term| term.1.abs()).sum();
    assert!(
        budget.imbalance().abs() <= 1e-7 * size,
        "{case} at t = {}: {:e} is left of {budget:?}",
        flow.time(),
        budget.imbalance()
    );
    Ok(budget)
}

/// Checks the start, the steps that start the integrator, and one of its own, on the last path.
fn check_steps(case: &str, run: &mut FlowRun<2>) -> Result<()> {
    let path = run.paths().len().max(1) - 1;
    closed_budget(case, &run.path_state(path)?)?;
    for _ in 0..4 {
        let before = run.path_state(path)?;
        run.step()?;
        let after = run.path_state(path)?;
        let rate = (after.energy() - before.energy()) / (after.time() - before.time());
        let budget = closed_budget(case, &after)?;
        assert!(
            (budget.rate - rate).abs() < 1e-9,
            "{case}: {rate}, {budget:?}"
        );
    }
    Ok(())
}

#[test]
fn it_closes_for_every_integrator_treatment_and_form() -> Result<()> {
    for (case, model) in CASES {
        for (name, integrator, _) in integrators() {
            for (form, with_form) in FORMS {
                for treatment in TREATMENTS.map(Some).into_iter().chain([None]) {
                    let mut model = with_form(model()).integrator(integrator.clone());
                    if let Some(treatment) = treatment {
                        model = model.treatment(treatment);
                    }
                    let mut run = model.time_step(0.01).build()?.start()?;
                    check_steps(&format!("{case}, {name}, {form}, {treatment:?}"), &mut run)?;
                }
            }
        }
    }
    Ok(())
}

#[test]
fn it_closes_along_characteristics() -> Result<()> {
    for (case, model) in CASES {
        let model = model().treatment(Treatment::Characteristics);
        let mut run = model.time_step(0.05).build()?.start()?;
        run.step()?;
        check_steps(case, &mut run)?;
    }
    Ok(())
}

#[test]
fn it_closes_in_steady_flow() -> Result<()> {
    for (case, model) in CASES {
        for (form, with_form) in FORMS {
            let model = with_form(model()).viscosity(0.2).build()?;
            for flow in [model.steady()?.state, model.stokes()?] {
                let budget = closed_budget(&format!("{case}, {form}"), &flow)?;
                assert_eq!(budget.rate, 0.0);
            }
        }
    }
    Ok(())
}

#[test]
fn it_closes_under_noise() -> Result<()> {
    let forcing: Forcing = |t, x, u| Vector([x[1] + t, 0.0]) - u * 0.5;
    for removes in [false, true] {
        for scheme in SCHEMES {
            let model = stirred_lans_box(scheme)
                .forcing(forcing)
                .noise(QWiener::sine_modes(2), MIXED)
                .remove_noise_gradient(removes);
            check_steps(
                &format!("{scheme:?}"),
                &mut *model.build()?.start(&paths(2))?,
            )?;
        }
        for (case, model) in CASES {
            let model = model()
                .noise(QWiener::sine_modes(2), MIXED)
                .remove_noise_gradient(removes)
                .time_step(0.01);
            check_steps(case, &mut model.build()?.start_paths(&paths(2))?)?;
        }
    }
    Ok(())
}

#[test]
fn each_drive_of_poiseuille_flow_supplies_its_dissipation() -> Result<()> {
    let spaces = square([2; 2], 2);
    let open = || strict(&spaces).no_slip(["bottom", "top"]).outflow("right");
    let inflow = open().velocity("left", |_, x| [4.0 * x[1] * (1.0 - x[1]), 0.0]);
    let drives = [
        ("boundary velocity", inflow),
        ("boundary pressure", open().pressure("left", |_, _| 2.4)),
        ("forcing", channel(&spaces).forcing(|_, _| [2.4, 0.0])),
    ];
    for (drive, model) in drives {
        let budget = steady(model.viscosity(0.3))?.energy_budget()?;
        assert_near(1e-9, budget.power("viscosity").unwrap(), -1.6);
        assert_near(1e-9, budget.power(drive).unwrap(), 1.6);
        assert_near(1e-9, budget.power("convection").unwrap(), 0.0);
        assert_eq!(budget.power("noise"), None);
    }
    Ok(())
}

#[test]
fn backward_euler_damps_by_the_square_of_its_change_and_the_midpoint_rule_not_at_all() -> Result<()>
{
    for ((_, integrator, _), share) in integrators().into_iter().zip([0.5, 0.0]) {
        let model = stirred_box(4)
            .convection(Convection::SkewSymmetric)
            .integrator(integrator);
        let mut run = model.time_step(0.1).build()?.start()?;
        for _ in 0..3 {
            let before = run.state()?;
            run.step()?;
            let after = run.state()?;
            let budget = after.energy_budget()?;
            let damping = share * distance(after.velocity(), before.velocity()).powi(2) / 0.1;
            assert_near(1e-10, budget.power("time scheme").unwrap(), -damping);
            assert_near(1e-10, budget.power("convection").unwrap(), 0.0);
        }
    }
    Ok(())
}

#[test]
fn a_uniform_noise_does_the_work_of_its_increment() -> Result<()> {
    let mut run = torus(&square([3; 2], 2))
        .viscosity(0.1)
        .initial_velocity(|_| [1.0, 0.0])
        .noise(QWiener::scalar_brownian(), ADDITIVE)
        .time_step(0.25)
        .build()?
        .start_paths(&[BrownianPath::replay(vec![vec![0.6]])])?;
    run.step()?;
    // The velocity goes from (1, 0) to (1.3, 0.3).
    let power = run.state()?.energy_budget()?.power("noise").unwrap();
    assert_near(1e-9, power, (0.89 - 0.5) / 0.25);
    Ok(())
}
