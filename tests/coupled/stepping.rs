//! A coupled problem as a `System`.

use crate::*;
use eddyfem::coupled::{CoupledProblem, CoupledState, FieldList, Flux};
use eddyfem::time::TimeIntegrator;

fn advance<F: FieldList<2>>(
    problem: &CoupledProblem<2, F>,
    start: &F::Values,
    integrator: impl TimeIntegrator + 'static,
    control: StepControl,
) -> CoupledState<2, F> {
    let start = problem.state(start).unwrap().to_block();
    let mut run = Stepper::new(problem.clone(), integrator, control, start).unwrap();
    run.run_until(1.0, |_| Ok(Progress::Continue)).unwrap();
    problem.state_from_block(run.time(), run.state()).unwrap()
}

/// `u = cos(2t) |x|²`, with `u̇ - Δu + u³ = f` and moving boundary values.
fn reaction_error(integrator: impl TimeIntegrator + 'static, control: StepControl) -> f64 {
    let exact = |t: f64, x: Vector<2>| (2.0 * t).cos() * x.dot(x);
    let space = Space::scalar(&warped_box(2), 2).unwrap();
    let walls = Constraints::builder(&space)
        .dirichlet(Boundary::All, exact)
        .build()
        .unwrap();
    let problem = CoupledProblem::builder(&walls).in_cells(move |u, at| {
        let (sin, cos) = (2.0 * at.time).sin_cos();
        let source = -2.0 * sin * at.x.dot(at.x) - 0.4 * cos + exact(at.time, at.x).powi(3);
        Flux::new(u.rate() + u.value.powi(3) - source, 0.1 * u.grad)
    });
    let start = space.interpolate(|x| exact(0.0, x)).unwrap();
    let end = advance(&problem.build().unwrap(), &start, integrator, control);
    end.fields().unwrap().l2_error(|x| exact(1.0, x)).unwrap()
}

fn steps(count: usize) -> StepControl {
    StepControl::fixed(1.0 / count as f64)
}

#[test]
fn each_integrator_has_its_order() {
    assert_order(0.9, 32, |n| reaction_error(BackwardEuler, steps(n)));
    assert_order(1.85, 32, |n| reaction_error(Bdf2, steps(n)));
    assert_order(1.85, 32, |n| reaction_error(CrankNicolson, steps(n)));
    assert_order(2.7, 32, |n| reaction_error(Bdf3, steps(n)));
}

/// `ẏ = -z` with `z = y²`. The algebraic field comes first, where a state holds it last.
#[test]
fn a_field_without_a_rate_is_algebraic() {
    let mesh = unit_box::<2>(1);
    let (first, second) = (free(&mesh, 1), free(&mesh, 2));
    let problem = CoupledProblem::builder((&first, &second))
        .in_cells(|(z, y), _at| {
            (
                Flux::value(z.value - y.value * y.value),
                Flux::new(y.rate() + z.value, y.grad),
            )
        })
        .build()
        .unwrap();
    let ones = |field: &Constraints<2>| field.space().interpolate(|_| 1.0).unwrap();
    assert_order(1.85, 16, |n| {
        let (z, y) = advance(&problem, &(ones(&first), ones(&second)), Bdf2, steps(n))
            .fields()
            .unwrap();
        z.l2_error(|_| 0.25).unwrap() + y.l2_error(|_| 0.5).unwrap()
    });
}
