//! Newton's method, and continuation.

use crate::*;
use eddyfem::coupled::{CoupledProblem, Flux};

/// Bratu's `-u″ = λ eᵘ` on `(0, 1)` has no solution beyond this `λ`.
const FOLD: f64 = 3.513830719;

fn between_plates() -> Constraints<2> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 0.1], [16, 1]).unwrap();
    given(&mesh, 4, ["left", "right"], |_| 0.0)
}

fn bratu() -> CoupledProblem<2> {
    let problem = CoupledProblem::builder(&between_plates());
    problem
        .in_cells(|u, at| Flux::new(-at.parameter * u.value.exp(), u.grad))
        .build()
        .unwrap()
}

/// The `λ` whose exact solution has the peak of `u`.
fn lambda_of(u: &ScalarField<2>) -> f64 {
    let cosh = (0.5 * u.value_at([0.5, 0.05]).unwrap()).exp();
    8.0 * (cosh.acosh() / cosh).powi(2)
}

#[test]
fn it_converges_quadratically() {
    let state = bratu().with_parameter(3.4).solve().unwrap();
    assert_near(lambda_of(&state.fields().unwrap()), 3.4, 1e-7);
    let residuals: Vec<f64> = state
        .history()
        .iter()
        .map(|iterate| iterate.residual)
        .collect();
    // The last is rounding.
    let [.., a, b, c, _] = residuals[..] else {
        panic!("{residuals:?}")
    };
    assert!((c / b).ln() / (b / a).ln() > 1.8, "{residuals:?}");
}

#[test]
fn the_line_search_holds_steps_that_would_diverge() {
    let problem = CoupledProblem::builder(&free(&unit_box::<2>(2), 1));
    let problem = problem.in_cells(|u, _at| Flux::new((u.value - 5.0).atan(), u.grad));
    let state = problem.build().unwrap().solve().unwrap();
    assert!(state.fields().unwrap().l2_error(|_| 5.0).unwrap() < 1e-10);
    assert!(state.history()[1].damping < 1.0);
}

#[test]
fn it_steps_back_from_where_the_residual_is_undefined() {
    let problem = CoupledProblem::builder(&free(&unit_box::<2>(2), 1));
    let problem = problem.in_cells(|u, _at| Flux::new((1.0 + u.value).ln() + 3.0, u.grad));
    let u = problem.build().unwrap().solve().unwrap().fields().unwrap();
    assert!(u.l2_error(|_| (-3f64).exp_m1()).unwrap() < 1e-10);
}

#[test]
fn continuation_follows_a_branch_and_names_its_fold() {
    let start = bratu().solve().unwrap();
    let mut seen = Vec::new();
    let near_fold = start.continued_with(3.51, |state| {
        assert_near(lambda_of(&state.fields()?), state.parameter(), 1e-6);
        seen.push(state.parameter());
        Ok(())
    });
    assert!(
        seen.is_sorted() && seen[0] == 0.0 && seen.last() == Some(&3.51),
        "{seen:?}"
    );
    let back = near_fold
        .unwrap()
        .continued_to(1.0)
        .unwrap()
        .fields()
        .unwrap();
    assert_near(back.value_at([0.5, 0.05]).unwrap(), 0.1405392144, 1e-8);

    assert_refused(start.continued_to(4.0), "beyond 3.5138");
    assert!(bratu().with_parameter(FOLD + 0.01).solve().is_err());
}

#[test]
fn a_free_parameter_passes_the_fold() {
    let field = between_plates();
    let problem = CoupledProblem::builder((&field, &number(field.space().mesh()))).in_cells(
        |(u, lambda), at| {
            (
                Flux::new(-lambda.value * u.value.exp(), u.grad),
                Flux::value(u.value - at.parameter),
            )
        },
    );
    let upper = problem
        .build()
        .unwrap()
        .solve()
        .unwrap()
        .continued_to(2.0)
        .unwrap();
    let (u, lambda) = upper.fields().unwrap();
    assert_near(u.mean().unwrap(), 2.0, 1e-10);
    assert_near(lambda.node_value(0), lambda_of(&u), 1e-5);
}

#[test]
fn a_coarse_solution_is_a_guess() {
    let on = |mesh: &SimplexMesh<3>| {
        let problem = CoupledProblem::builder(&given(mesh, 2, ["left", "right"], |x| 3.0 * x[0]));
        problem
            .in_cells(|u, _at| Flux::grad((1.0 + u.value) * u.grad))
            .build()
            .unwrap()
    };
    let coarse = on(&unit_box(2)).solve().unwrap().fields().unwrap();
    let fine = on(&unit_box(4)).state(&coarse).unwrap().solved().unwrap();
    assert!(fine.history().len() <= 4, "{:?}", fine.history());
    let error = |u: &ScalarField<3>| u.l2_error(|x| (1.0 + 15.0 * x[0]).sqrt() - 1.0).unwrap();
    assert!(error(&fine.fields().unwrap()) < 0.4 * error(&coarse));
}

#[test]
fn a_penalty_hides_no_residual() {
    let mesh = warped_box::<2>(3);
    let reaction = |unknown: &Constraints<2>| {
        CoupledProblem::builder(unknown)
            .in_cells(|u, _at| Flux::new(u.value.powi(3) - 10.0, u.grad))
    };
    let exact = reaction(&given(&mesh, 2, "left", |_| 1.0));
    let penalised =
        reaction(&free(&mesh, 2)).on_boundary("left", |u, _at| Flux::value(1e20 * (u.value - 1.0)));
    let [exact, penalised] = [exact, penalised]
        .map(|problem| problem.build().unwrap().solve().unwrap().fields().unwrap());
    assert_near(
        exact
            .plus_scaled(-1.0, &penalised)
            .unwrap()
            .l2_norm()
            .unwrap(),
        0.0,
        1e-9,
    );
}

#[test]
fn a_huge_overshoot_is_damped() {
    let problem = CoupledProblem::builder(&free(&unit_box::<2>(2), 1));
    let problem = problem.in_cells(|u, _at| Flux::new(u.value.exp() - 100.0, u.grad));
    let u = problem.build().unwrap().solve().unwrap().fields().unwrap();
    assert_near(u.mean().unwrap(), 100f64.ln(), 1e-10);
}

#[test]
fn an_equation_that_only_a_step_wakes_is_solved() {
    let field = free(&unit_box::<2>(2), 1);
    for seed in [0.0, 1e-17, 1e-9] {
        let problem = CoupledProblem::builder((&field, &field)).in_cells(move |(u, v), _at| {
            (
                Flux::value(u.value - 3.0),
                Flux::value(v.value - u.value * u.value - seed),
            )
        });
        let (_, v) = problem.build().unwrap().solve().unwrap().fields().unwrap();
        assert_near(v.mean().unwrap(), 9.0 + seed, 1e-10);
    }
}

/// `u³ - u = λ` folds at `λ = 2 / √27`.
#[test]
fn continuation_does_not_jump_to_another_branch() {
    let problem = CoupledProblem::builder(&free(&unit_box::<2>(1), 1));
    let problem =
        problem.in_cells(|u, at| Flux::new(u.value.powi(3) - u.value - at.parameter, 9.0 * u.grad));
    let problem = problem.build().unwrap().with_parameter(-1.0);
    let guess = Space::scalar(&unit_box(1), 1)
        .unwrap()
        .interpolate(|_| -1.3)
        .unwrap();
    for end in [0.5, 1.0, 3.0, 14.0, 30.0] {
        assert_refused(
            problem.state(&guess).unwrap().continued_to(end),
            "beyond 0.384",
        );
    }
}

#[test]
fn a_fluid_at_rest_under_gravity_takes_one_step() -> Result<()> {
    let mesh = unit_box::<2>(4);
    let walls = Constraints::builder(&Space::vector(&mesh, 2)?)
        .zero(Boundary::All)
        .build()?;
    let level = Constraints::builder(&Space::scalar(&mesh, 1)?)
        .zero_mean()
        .build()?;
    let problem = CoupledProblem::builder((&walls, &level)).in_cells(|(u, p), _| {
        let stress = u.grad - p.value * Tensor::identity();
        (
            Flux::new(Vector([0.0, 9.81]), stress),
            Flux::value(-u.div()),
        )
    });
    let state = problem.build()?.solve()?;
    assert_eq!(state.history().len(), 2);
    assert!(state.fields()?.1.l2_error(|x| 9.81 * (0.5 - x[1]))? < 1e-12);
    Ok(())
}

#[test]
fn rounding_does_not_pass_for_a_root_where_there_is_none() -> Result<()> {
    let free = Constraints::builder(&Space::scalar(&unit_box::<2>(4), 1)?).build()?;
    let problem = CoupledProblem::builder(&free).in_cells(|u, _| Flux::new(u.value.exp(), u.grad));
    let outcome = problem.max_iterations(200).build()?.solve();
    assert!(matches!(
        outcome,
        Err(Error::NotConverged { .. } | Error::Singular { .. })
    ));
    Ok(())
}

#[test]
fn the_zero_of_a_field_does_not_end_the_method_early() -> Result<()> {
    let (zero, range) = (1e6, 1e-3);
    let space = Space::scalar(&SimplexMesh::rectangle([0.0; 2], [1.0; 2], [6, 1])?, 3)?;
    let ends =
        Constraints::builder(&space).dirichlet(["left", "right"], move |_, x| zero + range * x[0]);
    let problem = CoupledProblem::builder(&ends.build()?)
        .in_cells(move |u, _| Flux::grad((1.0 + (u.value - zero) / range) * u.grad))
        .build()?;
    let u = problem
        .state(&space.interpolate(|_| zero)?)?
        .solved()?
        .fields()?;
    // By Kirchhoff's transform.
    assert_near(
        (u.value_at([0.5; 2])? - zero) / range,
        2.5_f64.sqrt() - 1.0,
        1e-4,
    );
    Ok(())
}

#[test]
fn a_run_goes_on_at_the_parameter_of_its_state_and_has_no_rates() -> Result<()> {
    let free = Constraints::builder(&Space::scalar(&unit_box::<2>(2), 1)?).build()?;
    let problem = CoupledProblem::builder(&free)
        .in_cells(|u, at| Flux::new(u.rate() + u.value - at.parameter, u.grad));
    let steady = problem.build()?.solve()?.continued_to(3.0)?;
    let problem = steady.problem();
    let mut run = Stepper::new(
        problem.clone(),
        Bdf2,
        StepControl::fixed(0.5),
        steady.to_block(),
    )?;
    run.step()?;
    let state = problem.state_from_block(run.time(), run.state())?;
    assert_near(state.integrate(|u, _| u.value)?, 3.0, 1e-10);
    assert!(matches!(
        state.integrate(|u, _| u.rate()),
        Err(Error::Unsupported { .. })
    ));
    Ok(())
}
