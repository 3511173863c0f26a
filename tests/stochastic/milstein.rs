//! Milstein's correction, and the weak order.

use crate::cases::{assert_refused, motions, stream};
use crate::periodic_case;
use approx::assert_abs_diff_eq;
use eddyfem::prelude::*;

#[test]
fn it_gives_the_exact_solution_strong_and_weak_order_one() -> Result<()> {
    let study = Convergence::new(
        "k",
        &[1.0 / 8.0, 1.0 / 128.0],
        periodic_case::corrected_model,
    )?;
    let report = study
        .paths(128)
        .against_exact(0.25, periodic_case::errors)?;
    assert_abs_diff_eq!(report.strong.order.unwrap().value, 1.0, epsilon = 0.1);
    let weak = report.weak.order.unwrap();
    assert!(weak.standard_error < 0.1, "{weak}");
    assert_abs_diff_eq!(weak.value, 1.0, epsilon = 0.2);
    Ok(())
}

#[test]
fn the_weak_order_is_one_without_it_too() -> Result<()> {
    // du = -3u dt + u dβ / 2 has E u(1) = exp(-3), and backward Euler gives (1 + 3k)^(-1/k).
    let model = |step| {
        stream([1.0, 0.0])
            .term(terms::porous_drag(|_| 3.0))
            .noise(QWiener::scalar_brownian(), |_, _, u, dw| {
                0.5 * u.component_mul(dw)
            })
            .integrator(BackwardEuler)
            .time_step(step)
            .build()
    };
    let study = Convergence::new("k", &[1.0 / 8.0, 1.0 / 16.0, 1.0 / 32.0], model)?;
    let report = study.paths(256).against_exact(1.0, |state, path| {
        let exact = (0.5 * motions::<1>(path, 1.0)?[0] - 3.125).exp();
        let error = state.velocity().mean()?[0] - exact;
        Ok((error.abs(), error))
    })?;
    let weak = report.weak.order.unwrap();
    assert!(weak.standard_error < 0.03, "{weak}");
    assert_abs_diff_eq!(weak.value, 1.0, epsilon = 0.07);
    for (i, k) in report.parameters.iter().enumerate() {
        let bias = (1.0 + 3.0 * k).powf(-1.0 / k) - (-3.0_f64).exp();
        assert_abs_diff_eq!(
            report.weak.errors[i],
            bias,
            epsilon = 3.0 * report.weak.standard_errors[i]
        );
    }
    Ok(())
}

#[test]
fn one_step_is_that_of_the_formula_for_nonlinear_noise_on_two_processes() -> Result<()> {
    // du = sin u dW for W = 0.5 β₁ + 0.2 β₂, and dT = T² dβ₃.
    let two = Process::scalar(QWiener::from_modes(2, |j, _| [0.5, 0.2][j]));
    let third = Process::brownian();
    let on_velocity = Term::ito(&two, Input::velocity(), |_, u: Jet<2, Vector<2>>, dw, _| {
        Jet::from_value(u.value.map(f64::sin) * dw.value)
    });
    let on_scalar = Term::ito(&third, Input::scalar("T"), |_, t, dw, _| {
        Jet::from_value(t.value * t.value * dw.value)
    });
    let scalar = Scalar::new("T").diffusivity(0.1).initial(|_| 1.5);
    let model = stream([1.0, 0.0])
        .term(on_velocity)
        .scalar(scalar.term(on_scalar));
    let path = BrownianPath::replay(vec![vec![1.5, -0.5, 2.0]]);
    let state = model.milstein(true).build()?.solve_path(&path, 0.01)?;

    let dw = 0.5 * 0.15 - 0.2 * 0.05;
    let (sin, cos) = 1.0_f64.sin_cos();
    let velocity = 1.0 + sin * dw + 0.5 * sin * cos * (dw * dw - 0.29 * 0.01);
    assert_abs_diff_eq!(state.velocity().mean()?[0], velocity, epsilon = 1e-9);
    let scalar = 1.5 + 2.25 * 0.2 + 1.5 * 2.25 * (0.04 - 0.01);
    assert_abs_diff_eq!(state.scalar("T")?.mean()?, scalar, epsilon = 1e-9);
    Ok(())
}

#[test]
fn it_sees_the_stratonovich_noise_on_the_same_process() -> Result<()> {
    // du = a u dβ + b u ∘ dβ gives exp((a + b) β + (b² + a b - (a + b)²) t / 2).
    let (a, b) = (0.6, 0.4);
    let model = |step| {
        let beta = Process::brownian();
        let times = |factor: f64| {
            move |_, u: Jet<2, Vector<2>>, dw: Jet<2>, _| {
                Jet::from_value(u.value * (factor * dw.value))
            }
        };
        stream([1.0, 0.0])
            .term(Term::ito(&beta, Input::velocity(), times(a)))
            .term(Term::stratonovich(&beta, Input::velocity(), times(b)))
            .milstein(true)
            .time_step(step)
            .build()
    };
    let study = Convergence::new("k", &[1.0 / 16.0, 1.0 / 128.0], model)?.paths(48);
    let report = study.against_exact(0.25, |state, path| {
        let drift = 0.5 * (b * b + a * b - (a + b) * (a + b));
        let exact = ((a + b) * motions::<1>(path, 0.25)?[0] + drift * 0.25).exp();
        Ok(((state.velocity().mean()?[0] - exact).abs(), 0.0))
    })?;
    assert_abs_diff_eq!(report.strong.order.unwrap().value, 1.0, epsilon = 0.2);
    Ok(())
}

#[test]
fn a_multistep_method_is_refused() {
    let model = stream([1.0, 0.0]).noise(QWiener::scalar_brownian(), |_, _, u, dw| {
        u.component_mul(dw)
    });
    assert_refused(model.milstein(true).integrator(Bdf2).build(), "multistep");
}
