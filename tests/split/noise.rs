//! Itô noise is taken at strong order ½, and Stratonovich noise is refused.

use crate::cases::closed;
use crate::{assert_refused, distance, periodic_case, unit_box};
use approx::assert_abs_diff_eq;
use eddyfem::prelude::*;

#[test]
fn an_exact_solution_is_approached_at_strong_order_one_half() -> Result<()> {
    let model = |step| {
        periodic_case::builder(4, step)?
            .scheme(LansScheme::Split)
            .build()
    };
    let study = Convergence::new("k", &[1.0 / 64.0, 1.0 / 512.0], model)?;
    let report = study
        .paths(64)
        .seed(1)
        .against_exact(0.25, periodic_case::errors)?;
    let order = report.strong.order.unwrap();
    println!("{order:?}");
    assert_abs_diff_eq!(order.value, 0.5, epsilon = 0.12);
    Ok(())
}

#[test]
fn noise_with_a_large_gradient_part_keeps_that_order() -> Result<()> {
    let noisy = |step| {
        closed()
            .noise(QWiener::scalar_brownian(), |_, x, u, dw| {
                (u * 2.0 + Vector([5.0 * x[0] + x[1], 3.0])) * dw[0]
            })
            .time_step(step)
    };
    let study = Convergence::new("k", &[1.0 / 64.0, 1.0 / 512.0], |step| {
        noisy(step).pressure_correction().build()
    })?;
    let coupled = noisy(1.0 / 4096.0).build()?;
    let report = study.paths(32).against(&coupled, 0.125, |split, coupled| {
        Ok((distance(split.velocity(), coupled.velocity()), 0.0))
    })?;
    let order = report.strong.order.unwrap();
    println!("{order:?}, {:?}", report.strong.errors);
    assert!(order.value > 0.42);
    Ok(())
}

#[test]
fn noise_that_is_a_gradient_moves_nothing() -> Result<()> {
    let model = NavierStokes::builder(&unit_box::<3>(2, 2))
        .viscosity(0.1)
        .no_slip(Boundary::All)
        .noise(QWiener::scalar_brownian(), |_, _, _, dw| dw * 100.0)
        .on_warning(|warning| Err(warning.into()))
        .pressure_correction()
        .time_step(0.01)
        .build()?;
    let state = model.solve_path(&BrownianPath::new(1, 0), 0.1)?;
    assert!(state.velocity().l2_norm()? < 1e-8);
    Ok(())
}

#[test]
fn noise_on_facets_or_in_a_stress_is_refused() {
    let process = Process::brownian();
    let run = |term| {
        let model = closed()
            .outflow("right")
            .initial_velocity(|x| [0.0, x[0] * x[1]])
            .term(term);
        model
            .pressure_correction()
            .time_step(0.01)
            .build()?
            .solve_path(&BrownianPath::new(1, 0), 0.02)
    };
    let push = Term::additive_noise(&process, |_, dw, _| Vector([dw, 0.0]));
    assert_refused(run(push.on_outflows()), "acts on facets");
    let stress = Term::ito(&process, Input::velocity(), |_, u, dw, _| {
        Jet::from_grad(u.grad * dw.value)
    });
    assert_refused(run(stress), "random stress");
}

#[test]
fn stratonovich_noise_is_refused() {
    let transport = Term::transport_noise(&Process::vector(QWiener::scalar_brownian()), 0.1);
    let model = closed()
        .term(transport)
        .pressure_correction()
        .time_step(0.01);
    assert_refused(
        model.build(),
        "pressure correction would give another drift",
    );
}
