//! Errors and warnings.

use crate::*;
use eddyfem::coupled::{CoupledBuilder, CoupledProblem, Flux};
use eddyfem::mesh::mark_cells;

fn poisson(unknown: &Constraints<2>) -> CoupledBuilder<2, f64> {
    CoupledProblem::builder(unknown).in_cells(|u, _at| Flux::new(-1.0, u.grad))
}

#[test]
fn an_integrand_must_be_linear_where_it_is_taken_to_be() {
    let space = Space::scalar(&unit_box::<2>(2), 1).unwrap();
    let test = "not linear in its test function";
    assert_refused(linear(&space, |v, _at| v.value * v.value).vector(), test);
    assert_refused(linear(&space, |v, _at| v.value + 1.0).vector(), test);
    assert_refused(
        bilinear(&space, &space, |u, v, _at| u.value * v.grad.norm()).matrix(),
        test,
    );
    let trial = "not linear in the function that its matrix acts on";
    assert_refused(
        bilinear(&space, &space, |u, v, _at| u.value.abs() * v.value).matrix(),
        trial,
    );
    assert_refused(
        bilinear(&space, &space, |u, v, _at| u.grad.dot(v.grad) - v.value).matrix(),
        trial,
    );
}

#[test]
fn a_problem_is_checked_when_it_is_built() {
    let field = free(&unit_box::<2>(2), 1);
    assert_refused(CoupledProblem::builder(&field).build(), "no integral");
    assert_refused(
        CoupledProblem::builder(&field).degree(3).build(),
        "before any integral",
    );
    assert_refused(poisson(&field).tolerance(f64::NAN).build(), "tolerance");
    assert_refused(poisson(&field).in_group("steel").build(), "steel");
    assert_refused(
        poisson(&field)
            .on_interface("left", |u, _at| Flux::value(u.jump().value).on_jump())
            .build(),
        "one cell only",
    );
    let apart = CoupledProblem::builder((&field, &free(&unit_box(3), 1)));
    assert_refused(
        apart
            .in_cells(|(u, v), _at| (Flux::value(u.value), Flux::value(v.value)))
            .build(),
        "mesh",
    );
}

#[test]
fn a_problem_without_a_solution_gives_none() {
    let field = free(&unit_box::<2>(2), 1);
    let solve = |builder: CoupledBuilder<2, f64>| builder.build().unwrap().solve();
    assert!(matches!(
        solve(poisson(&field)),
        Err(Error::Singular { .. })
    ));
    let undefined = poisson(&field).in_cells(|u, _at| Flux::value(u.value.ln()));
    assert!(matches!(solve(undefined), Err(Error::NonFinite { .. })));
    assert!(
        solve(poisson(&field).in_cells(|u, _at| Flux::value(2.0 + (u.value + 0.3).powi(2))))
            .is_err()
    );
    // Its residual fades as `u` runs away.
    assert!(
        solve(
            poisson(&field)
                .in_cells(|u, _at| Flux::value(1.0 + u.value.exp()))
                .max_iterations(20)
        )
        .is_err()
    );
}

#[test]
fn a_zero_mean_that_hides_a_net_source_warns() {
    let level = Constraints::builder(&Space::scalar(&unit_box::<2>(2), 1).unwrap())
        .zero_mean()
        .build()
        .unwrap();
    let strict = poisson(&level).on_warning(|warning| Err(Error::other(warning.message)));
    assert_refused(strict.build().unwrap().solve(), "net residual");
}

#[test]
fn steps_and_modes_need_a_rate() {
    let problem = poisson(&given(&unit_box(2), 1, "left", |_| 0.0))
        .build()
        .unwrap();
    let state = problem.solve().unwrap();
    assert_refused(state.linearisation(), "rate()");
    let run = Stepper::new(problem, Bdf2, StepControl::fixed(0.1), state.to_block());
    assert!(run.and_then(|mut run| run.step()).is_err());
}

#[test]
fn marks_are_checked() {
    assert_refused(unit_box::<2>(1).refined_at(&[2], &[]), "below 2");
    assert_refused(mark_cells(&[1.0, f64::NAN], 0.5), "indicator");
    assert_refused(mark_cells(&[1.0], 1.5), "share");
}

#[test]
fn a_gradient_does_not_hide_a_small_load() {
    let space = Space::scalar(&unit_box::<2>(32), 2).unwrap();
    let form = bilinear(&space, &space, |u, v, _at| {
        u.grad.dot(v.grad) - 1e-3 * v.value
    });
    assert_refused(form.matrix(), "not linear");
}

#[test]
fn a_rate_may_not_be_read_only_at_times() {
    let problem = poisson(&given(&unit_box(2), 1, "left", |_| 0.0));
    let problem =
        problem.in_cells(|u, _at| Flux::value(if u.value > 0.0 { u.rate() } else { u.value }));
    assert_refused(problem.build().unwrap().solve(), "only at times");
}

#[test]
fn a_term_from_a_form_is_checked_in_its_region_alone() {
    struct Load(i32);
    impl LinearForm<2, Vector<2>> for Load {
        fn integrand(&self, v: Jet<2, Vector<2>>, at: At<2>) -> f64 {
            assert_eq!(at.group, Some(5));
            v.value[0].powi(self.0)
        }
    }
    let mesh = unit_box::<2>(2)
        .with_cell_group(5, "fan", |x| x[0] < 0.5)
        .unwrap();
    let build = |power| {
        let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?).viscosity(1.0);
        builder
            .no_slip(Boundary::All)
            .term(Term::linear(Load(power)).in_cells("fan"))
            .build()
    };
    build(1).unwrap();
    assert_refused(build(2), "not linear in its test function");
}
