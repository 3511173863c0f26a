//! The dissipation of exact flows, and its place in the energy budget.

use crate::cases::{
    VISCOSITY, annulus, circular_couette, couette, poiseuille, rotation, vortex_box,
};
use crate::{FORMS, P2, PAIRS, Pair, assert_near, assert_refused, initial_state, steady_state};
use eddyfem::prelude::*;
use std::f64::consts::PI;

fn check_channels<const D: usize>() -> Result<()> {
    for pair in PAIRS {
        let spaces = pair.on_unit_box::<D>(2)?;
        for form in FORMS {
            let state = steady_state(couette(&spaces).viscous_form(form).grad_div(0.3))?;
            let dissipation = state.dissipation()?;
            assert_near(1e-10, dissipation.viscous, 4.0 * VISCOSITY);
            assert_near(1e-10, dissipation.grad_div, 0.0);
            assert_eq!(dissipation.added, 0.0);
        }
        if pair != Pair::Mini {
            let dissipation = steady_state(poiseuille(&spaces))?.dissipation()?;
            assert_near(1e-10, dissipation.total(), 16.0 / 3.0 * VISCOSITY);
        }
    }
    Ok(())
}

#[test]
fn couette_and_poiseuille_flow_have_their_exact_dissipation() -> Result<()> {
    check_channels::<2>()?;
    check_channels::<3>()
}

#[test]
fn that_of_mini_converges_at_second_order() -> Result<()> {
    let error = |cells| -> Result<f64> {
        let state = steady_state(poiseuille(&Pair::Mini.on_unit_box::<2>(cells)?))?;
        Ok(state.dissipation()?.total() - 16.0 / 3.0 * VISCOSITY)
    };
    assert_near(0.1, (error(8)? / error(16)?).log2(), 2.0);
    Ok(())
}

#[test]
fn circular_couette_flow_dissipates_the_work_of_its_torque_under_both_forms() -> Result<()> {
    let spaces = P2.on(&annulus(0.1)?)?;
    for form in FORMS {
        let state = steady_state(circular_couette(&spaces).viscous_form(form))?;
        let exact = 4.0 * PI * VISCOSITY / 3.0;
        assert_near(1e-3, state.dissipation()?.total() / exact, 1.0);

        let rigid = circular_couette(&spaces)
            .viscous_form(form)
            .velocity("outer", |_, x| rotation(x));
        assert_near(1e-6, steady_state(rigid)?.dissipation()?.total(), 0.0);
    }
    Ok(())
}

#[test]
fn an_added_term_counts_with_its_stress_alone() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(4)?;
    let state = steady_state(couette(&spaces).term(terms::smagorinsky(0.4)))?;
    // `(C h)² γ̇³`.
    assert_near(
        1e-10,
        state.dissipation()?.added,
        (0.4_f64 / 8.0).powi(2) * 8.0,
    );

    let stress_and_drag = Term::implicit(|_, u, _| Jet::new(u.value * 5.0, u.grad * 0.25));
    let builder = couette(&spaces)
        .term(stress_and_drag.named("viscosity"))
        .initial_velocity(|x| [2.0 * x[1], 0.0]);
    let dissipation = initial_state(builder)?.dissipation()?;
    assert_near(1e-10, dissipation.viscous, 4.0 * VISCOSITY);
    assert_near(1e-10, dissipation.added, 1.0);
    Ok(())
}

fn check_budget<const D: usize>(form: Viscous, alpha: f64) -> Result<()> {
    let mut run = vortex_box::<D>(P2, 3)?
        .viscous_form(form)
        .leray_alpha(alpha)
        .grad_div(0.3)
        .term(terms::smagorinsky(0.2))
        .treatment(Treatment::Implicit)
        .integrator(BackwardEuler)
        .time_step(0.01)
        .build()?
        .start()?;
    run.step()?;
    let state = run.state()?;
    let budget = state.energy_budget()?;
    let dissipation = state.dissipation()?;
    for (name, rate) in [
        ("viscosity", dissipation.viscous),
        ("grad-div", dissipation.grad_div),
        ("Smagorinsky", dissipation.added),
    ] {
        assert_near(1e-9, rate / budget.power(name).unwrap(), -1.0);
    }
    Ok(())
}

#[test]
fn between_slip_walls_the_parts_are_those_of_the_budget() -> Result<()> {
    for form in FORMS {
        for alpha in [0.0, 0.3] {
            check_budget::<2>(form, alpha)?;
            check_budget::<3>(form, alpha)?;
        }
    }
    Ok(())
}

#[test]
fn a_scalar_dissipates_by_its_own_and_by_added_diffusion() -> Result<()> {
    let added = Term::reading(Input::scalar("T"), |_, scalar, _| {
        Jet::from_grad(scalar.grad * 0.25)
    });
    let scalar = Scalar::new("T")
        .diffusivity(0.5)
        .term(added)
        .value(["bottom", "top"], |_, x| 300.0 + 3.0 * x[1]);
    let state = steady_state(couette(&P2.on_unit_box::<3>(2)?).scalar(scalar))?;
    let dissipation = state.scalar_dissipation("T")?;
    assert_near(1e-9, dissipation.viscous, 4.5);
    assert_near(1e-9, dissipation.added, 2.25);
    assert_near(1e-9, dissipation.total(), 6.75);
    assert_eq!(state.dissipation()?.added, 0.0);
    assert_refused(state.scalar_dissipation("S"), "InvalidParameter", "\"T\"");
    Ok(())
}

#[test]
fn a_stress_that_is_not_finite_is_an_error() -> Result<()> {
    let switch = |t: f64| if t < 1.0 { 0.1 } else { f64::NAN };
    let term = Term::implicit(move |t, u, _| Jet::from_grad(u.grad * switch(t)));
    let model = vortex_box::<2>(P2, 3)?.term(term).time_step(0.1).build()?;
    let mut run = model.start()?;
    run.set_clock(2.0, 20)?;
    assert_refused(run.state()?.dissipation(), "NonFinite", "dissipation");
    Ok(())
}
