//! How the equations are solved when a term comes without a derivative, or is stiff.

use crate::cases::{cavity, forchheimer, linear_drag, torus};
use crate::{assert_below, distance, profile_error, run};
use eddyfem::flow::{FlowRun, SolveMethod};
use eddyfem::prelude::*;

fn method(run: &FlowRun<2>) -> Option<SolveMethod> {
    run.report().map(|report| report.method)
}

#[test]
fn newtons_method_is_quadratic_without_a_derivative() -> Result<()> {
    for term in [forchheimer(300.0), terms::carreau(1.0, 0.0, 3.0, 0.4)] {
        let model = cavity(6)?.viscosity(0.01).convection(Convection::None);
        let history = model.tolerance(1e-12).term(term).build()?.steady()?.history;
        let residuals: Vec<f64> = history.iter().map(|step| step.residual).collect();
        // Below 1e-6 the square is lost in the tolerance.
        let near: Vec<_> = residuals
            .windows(2)
            .filter(|pair| (1e-6..1e-2).contains(&pair[0]))
            .collect();
        assert!(!near.is_empty(), "{residuals:?}");
        for pair in near {
            assert!(pair[1] < 30.0 * pair[0] * pair[0], "{residuals:?}");
        }
    }
    Ok(())
}

#[test]
fn a_stiffer_drag_takes_a_stronger_method_to_the_exact_step() -> Result<()> {
    for (c, expected) in [
        (0.01, SolveMethod::FixedPoint),
        (1e4, SolveMethod::NewtonKrylov),
    ] {
        let model = torus(1.0, 3)?
            .viscosity(0.1)
            .initial_velocity(|_| [1.0, 0.0])
            .integrator(BackwardEuler)
            .term(forchheimer(c));
        let run = run(model, 1.0, 1)?;
        assert_eq!(method(&run), Some(expected));
        let exact = ((1.0 + 4.0 * c).sqrt() - 1.0) / (2.0 * c);
        assert_below(profile_error(&run.state()?, &|_| exact)? / exact, 1e-7);
    }
    Ok(())
}

#[test]
fn a_drag_of_many_scales_is_factored_or_else_costs_nothing_as_a_constant() -> Result<()> {
    let step = |timing| {
        let term = linear_drag(|_, x| 1e8_f64.powf(1.0 - x[1])).timing(timing);
        let model = cavity(8)?.viscosity(0.01).convection(Convection::None);
        run(model.integrator(BackwardEuler).term(term), 2.0, 2)
    };
    let [implicit, constant] = [step(Timing::Implicit)?, step(Timing::Constant)?];
    assert_eq!(method(&implicit), Some(SolveMethod::NewtonFactored));
    assert_eq!(method(&constant), Some(SolveMethod::Direct));
    assert_eq!(
        constant.report().map(|report| report.factorisations),
        Some(0)
    );
    let [a, b] = [implicit.state()?, constant.state()?];
    assert_below(distance(a.velocity(), b.velocity())?, 1e-7);
    Ok(())
}

#[test]
fn a_stiff_explicit_term_ends_in_divergence() -> Result<()> {
    let model = torus(1.0, 3)?
        .viscosity(0.1)
        .initial_velocity(|_| [1.0, 0.0])
        .on_warning(|_| Ok(()))
        .term(linear_drag(|_, _| 100.0).timing(Timing::Explicit));
    let outcome = run(model, 1.0, 10).and_then(|run| Ok(run.state()?.energy()));
    assert!(
        matches!(outcome, Err(Error::Diverged { .. })),
        "{outcome:?}"
    );
    Ok(())
}
