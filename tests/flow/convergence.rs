//! Orders of accuracy in space and time.

use crate::exact::{self, Exact};
use crate::schemes::Scheme;
use crate::{CONVECTIONS, distance, simulate, steady, table};
use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;
use std::f64::consts::PI;

/// A pair, and the order of its velocity.
#[derive(Clone, Copy, Debug)]
enum Pair {
    TaylorHood(usize),
    Mini,
    ScottVogelius(usize),
}

const PAIRS_2D: [Pair; 6] = [
    Pair::TaylorHood(2),
    Pair::TaylorHood(3),
    Pair::TaylorHood(4),
    Pair::Mini,
    Pair::ScottVogelius(2),
    Pair::ScottVogelius(3),
];

impl Pair {
    /// Asserts the orders `k + 1` and `k` or better, between two numbers of cells a side.
    fn check<const D: usize>(
        self,
        exact: Exact<D>,
        n: [usize; 2],
        solve: impl Fn(&FlowSpaces<D>) -> Result<[f64; 2]>,
    ) {
        let errors = |n| {
            let mesh = exact.mesh(n)?;
            solve(&match self {
                Self::TaylorHood(order) => FlowSpaces::taylor_hood(&mesh, order)?,
                Self::Mini => FlowSpaces::mini(&mesh)?,
                Self::ScottVogelius(order) => {
                    FlowSpaces::scott_vogelius(&mesh.refined_barycentric()?, order)?
                }
            })
        };
        let [coarse, fine] = n.map(|n| errors(n).unwrap());
        let [u, p] = [0, 1]
            .map(|field| (coarse[field] / fine[field]).ln() / (n[1] as f64 / n[0] as f64).ln());
        let order = if let Self::TaylorHood(order) | Self::ScottVogelius(order) = self {
            order as f64
        } else {
            1.0
        };
        println!("{self:?} in {D}D, n = {n:?}: orders {u:.2} and {p:.2}");
        assert!(u > order + 0.7 && p > order - 0.3);
    }
}

#[test]
fn kovasznay_flow_has_the_design_order_for_each_pair() {
    let exact = exact::kovasznay();
    for pair in PAIRS_2D {
        let n = if matches!(pair, Pair::Mini | Pair::ScottVogelius(2)) {
            [24, 36]
        } else {
            [12, 18]
        };
        pair.check(exact, n, |spaces| {
            exact.errors(&steady(exact.builder(spaces))?)
        });
    }
}

#[test]
fn kim_moin_flow_has_the_design_order_for_each_pair() {
    let exact = exact::kim_moin(0.1);
    for pair in PAIRS_2D {
        let n = if matches!(pair, Pair::Mini | Pair::ScottVogelius(2)) {
            [20, 30]
        } else {
            [14, 20]
        };
        pair.check(exact, n, |spaces| {
            exact.errors(&simulate(exact.builder(spaces).integrator(Bdf3), 0.01, 20)?)
        });
    }
}

#[test]
fn ethier_steinman_flow_has_the_design_order_for_each_pair() {
    let exact = exact::ethier_steinman(1.0);
    for (pair, n) in [
        (Pair::TaylorHood(2), [4, 6]),
        (Pair::TaylorHood(3), [3, 4]),
        (Pair::TaylorHood(4), [2, 3]),
        (Pair::Mini, [6, 9]),
        (Pair::ScottVogelius(3), [2, 3]),
    ] {
        pair.check(exact, n, |spaces| {
            exact.errors(&simulate(
                exact
                    .builder(spaces)
                    .integrator(Bdf3)
                    .treatment(Treatment::Extrapolated),
                0.02,
                8,
            )?)
        });
    }
}

#[test]
fn stokes_flow_has_the_design_order_for_each_pair() {
    // The Kim-Moin fields at t = 0, with the force -Δu + ∇p.
    let exact = exact::kim_moin(1.0);
    let force = move |_, x: Vector<2>| {
        8.0 * PI * PI * exact.velocity(0.0, x) + x.map(|s| PI * (4.0 * PI * s).sin())
    };
    for pair in PAIRS_2D {
        pair.check(exact, [16, 24], |spaces| {
            exact.errors(&exact.builder(spaces).forcing(force).build()?.stokes()?)
        });
    }
    // Ethier-Steinman flow has -Δu = (π/2)² u, so with that force the pressure is constant.
    let exact = exact::ethier_steinman(1.0);
    for (order, n) in [(2, [4, 6]), (3, [3, 4])] {
        Pair::TaylorHood(order).check(exact, n, |spaces| {
            let flow = exact
                .builder(spaces)
                .forcing(move |_, x| 0.25 * PI * PI * exact.velocity(0.0, x))
                .build()?
                .stokes()?;
            Ok([exact.errors(&flow)?[0], flow.pressure()?.l2_norm()?])
        });
    }
}

/// The orders of velocity and pressure, from the differences of three runs on one mesh.
fn temporal_orders<const D: usize>(
    label: String,
    builder: impl Fn() -> NavierStokesBuilder<D>,
    end: f64,
    steps: usize,
) -> [f64; 2] {
    let [a, b, c] = [1, 2, 4].map(|factor| simulate(builder(), end, factor * steps).unwrap());
    let gaps = |a: &FlowState<D>, b: &FlowState<D>| {
        [
            distance(a.velocity(), b.velocity()),
            distance(&a.pressure().unwrap(), &b.pressure().unwrap()),
        ]
    };
    let orders = [0, 1].map(|field| (gaps(&a, &b)[field] / gaps(&b, &c)[field]).log2());
    println!("{label} in {D}D: orders {orders:.2?}");
    orders
}

const SCHEMES: [(Scheme, f64); 4] = [
    (Scheme::BackwardEuler, 1.0),
    (Scheme::CrankNicolson, 2.0),
    (Scheme::Bdf2, 2.0),
    (Scheme::Bdf3, 3.0),
];

#[test]
fn each_integrator_has_its_order_under_each_treatment() -> Result<()> {
    let exact = exact::kim_moin(0.05);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(4)?, 4)?;
    for (scheme, order) in SCHEMES {
        for (treatment, form) in [
            Treatment::Implicit,
            Treatment::Linearised,
            Treatment::Extrapolated,
        ]
        .into_iter()
        .zip(CONVECTIONS.into_iter().rev())
        {
            let builder = || {
                scheme
                    .apply(exact.builder(&spaces))
                    .treatment(treatment)
                    .convection(form)
            };
            assert!(
                temporal_orders(format!("{scheme:?}, {treatment:?}"), builder, 0.4, 24)
                    .iter()
                    .all(|found| *found > order - 0.25)
            );
        }
    }
    Ok(())
}

#[test]
fn each_integrator_has_its_order_in_3d() -> Result<()> {
    let exact = exact::ethier_steinman(0.5);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(2)?, 3)?;
    for (scheme, order) in SCHEMES {
        assert!(
            temporal_orders(
                format!("{scheme:?}"),
                || scheme.apply(exact.builder(&spaces)),
                1.0,
                20
            )
            .iter()
            .all(|found| *found > order - 0.25)
        );
    }
    Ok(())
}

#[test]
fn the_alpha_models_are_of_second_order_in_time() {
    let spaces = crate::taylor_hood::<2>(6);
    let stirred = || {
        NavierStokes::builder(&spaces)
            .viscosity(0.02)
            .no_slip(Boundary::All)
            .forcing(|t, x| 20.0 * t * crate::box_case::vortex(x))
    };
    for scheme in [Scheme::CrankNicolson, Scheme::Bdf2] {
        for model in [
            NavierStokesBuilder::ns_alpha,
            NavierStokesBuilder::leray_alpha,
        ] {
            let orders = temporal_orders(
                format!("α model, {scheme:?}"),
                || model(scheme.apply(stirred()), 0.1),
                0.5,
                20,
            );
            assert!(orders.iter().all(|found| (found - 2.0).abs() < 0.25));
        }
    }
}

#[test]
fn characteristics_are_as_accurate_as_freefem_on_every_backend() -> Result<()> {
    let exact = exact::kim_moin(0.01);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(32)?, 2)?;
    let errors = |steps, solver| {
        exact.errors(&simulate(
            exact
                .builder(&spaces)
                .treatment(Treatment::Characteristics)
                .solver(solver),
            1.0,
            steps,
        )?)
    };
    let mut found = Vec::new();
    for row in table("kim_moin_freefem.csv")
        .iter()
        .filter(|row| row["n"] == "32")
    {
        let [u, p] = errors(row["steps"].parse().unwrap(), Backend::Ldlt)?;
        assert!(
            u <= 1.1 * row["u_error"].parse::<f64>().unwrap()
                && p <= 1.1 * row["p_error"].parse::<f64>().unwrap(),
            "{u}, {p} against {row:?}"
        );
        found.push([u, p]);
    }
    assert!(
        found.len() == 4
            && found
                .windows(2)
                .all(|pair| (0..2)
                    .all(|field| (1.8..2.1).contains(&(pair[0][field] / pair[1][field])))),
        "{found:?}"
    );
    for solver in [Backend::Lu, Backend::Cg] {
        errors(32, solver)?
            .into_iter()
            .zip(found[0])
            .for_each(|(error, direct)| crate::assert_within(1e-7, error, direct));
    }
    Ok(())
}

#[test]
fn characteristics_cross_periodic_boundaries() -> Result<()> {
    // A wave rides a uniform stream once around the box, three cells in each step.
    let wave = |x: Vector<2>| [1.0, 0.2 * (2.0 * PI * x[0]).sin()];
    let builder =
        NavierStokes::builder(&FlowSpaces::taylor_hood(&crate::box_case::unit_box(9)?, 3)?)
            .viscosity(0.0)
            .periodic("left", "right")
            .periodic("bottom", "top");
    let state = simulate(
        builder
            .initial_velocity(wave)
            .treatment(Treatment::Characteristics),
        1.0,
        3,
    )?;
    assert!(state.velocity().l2_error(wave)? < 1e-4);
    Ok(())
}

#[test]
fn step_controls_leave_rest_and_follow_equal_steps() -> Result<()> {
    let spaces = crate::taylor_hood::<2>(6);
    let lid = |t: f64, _| [(2.0 * (t - 0.1).max(0.0)).powi(3), 0.0];
    let cavity = || {
        NavierStokes::builder(&spaces)
            .viscosity(0.05)
            .no_slip(Boundary::All)
            .velocity("top", lid)
    };
    let expected = simulate(cavity(), 0.6, 300)?;
    for (control, share) in [
        (StepControl::error(1e-4, 0.02), 0.01),
        (StepControl::cfl(0.05, f64::MAX), 0.1),
    ] {
        let mut run = cavity().step_control(control).build()?.start()?;
        run.run_until(0.6, |_| Ok(Progress::Continue))?;
        assert!((run.time() - 0.6).abs() < 1e-6 && run.steps() > 10);
        assert!(
            distance(run.state()?.velocity(), expected.velocity())
                < share * expected.velocity().l2_norm()?
        );
    }
    Ok(())
}
