//! SUPG and the interior penalty, as terms of the flow model.

use crate::*;
use eddyfem::flow::NavierStokesBuilder;

fn stream<const D: usize>(n: usize) -> NavierStokesBuilder<D> {
    let along = Vector::<D>::from_fn(|i| f64::from(i == 0));
    NavierStokes::builder(&FlowSpaces::taylor_hood(&warped_box(n), 2).unwrap())
        .viscosity(0.1)
        .velocity(Boundary::All, move |_t, _x| along)
        .initial_velocity(move |_x| along)
}

#[test]
fn supg_keeps_ripples_near_a_thin_layer() {
    let upstream_error = |scalar: Scalar<2>| {
        let scalar = scalar
            .diffusivity(1e-3)
            .value(["left", "right"], |_t, x| x[0]);
        let flow = stream(12)
            .scalar(scalar)
            .build()
            .unwrap()
            .steady()
            .unwrap()
            .state;
        let squares = flow
            .scalar("T")
            .unwrap()
            .integrate(|u, at| f64::from(at.x[0] < 0.6) * u.value * u.value);
        squares.unwrap().sqrt()
    };
    let [plain, stabilised] = [Scalar::new("T"), Scalar::new("T").supg()].map(upstream_error);
    assert!(
        plain > 0.02 && stabilised < 1e-3,
        "{plain} and {stabilised}"
    );
}

/// `T = (1 + growth · t) |x|²`, under a source and the term `T ∂T/∂x`.
fn quadratic<const D: usize>(growth: f64) -> Scalar<D> {
    let exact = move |t: f64, x: Vector<D>| (1.0 + growth * t) * x.dot(x);
    let source = move |t: f64, x: Vector<D>| {
        growth * x.dot(x)
            + (1.0 + growth * t) * (2.0 * x[0] - 0.02 * D as f64)
            + exact(t, x) * (1.0 + growth * t) * 2.0 * x[0]
    };
    Scalar::new("T")
        .diffusivity(0.01)
        .value(Boundary::All, exact)
        .initial(|x| x.dot(x))
        .source(source)
        .term(Term::reading(Input::scalar("T"), |_t, u, _at| {
            Jet::from_value(u.value * u.grad[0])
        }))
        .supg()
}

#[test]
fn supg_holds_the_whole_residual() -> Result<()> {
    let steady = stream::<3>(2)
        .scalar(quadratic(0.0))
        .build()?
        .steady()?
        .state;
    assert_near(steady.scalar("T")?.l2_error(|x| x.dot(x))?, 0.0, 1e-8);

    let model = stream::<2>(3)
        .scalar(quadratic(2.0))
        .integrator(BackwardEuler)
        .treatment(Treatment::Implicit);
    let mut run = model.time_step(0.1).build()?.start()?;
    run.run_until(0.5, |_| Ok(Progress::Continue))?;
    assert_near(
        run.state()?.scalar("T")?.l2_error(|x| 2.0 * x.dot(x))?,
        0.0,
        1e-7,
    );
    Ok(())
}

#[test]
fn supg_refuses_what_its_residual_cannot_hold() {
    let diffusion = Term::reading(Input::scalar("T"), |_t, u, _at| Jet::new(0.0, u.grad));
    assert_refused(
        stream::<2>(2)
            .scalar(quadratic(0.0).term(diffusion))
            .build(),
        "diffusive flux",
    );
}

fn poiseuille_stays<const D: usize>() -> Result<()> {
    let exact = |x: Vector<D>| Vector::<D>::from_fn(|i| f64::from(i == 0) * x[1] * (1.0 - x[1]));
    let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&warped_box(3), 2)?)
        .viscosity(0.05)
        .velocity(Boundary::All, move |_t, x| exact(x))
        .term(Term::interior_penalty(0.1));
    assert_near(
        model.build()?.steady()?.state.velocity().l2_error(exact)?,
        0.0,
        1e-9,
    );
    Ok(())
}

#[test]
fn the_interior_penalty_vanishes_on_a_smooth_flow() -> Result<()> {
    poiseuille_stays::<2>()?;
    poiseuille_stays::<3>()
}

#[test]
fn the_interior_penalty_dissipates_and_the_budget_closes() -> Result<()> {
    let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&warped_box::<2>(5), 2)?)
        .viscosity(1e-3)
        .slip(Boundary::All)
        .initial_velocity(|x| [(9.0 * x[1]).sin(), (7.0 * x[0]).cos()])
        .term(Term::interior_penalty(0.1));
    let mut run = model.time_step(0.01).build()?.start()?;
    run.run_until(0.05, |_| Ok(Progress::Continue))?;
    let budget = run.state()?.energy_budget()?;
    assert!(
        budget.power("interior penalty").unwrap() < -1e-4,
        "{budget:?}"
    );
    assert_near(budget.imbalance(), 0.0, 1e-8);
    Ok(())
}
