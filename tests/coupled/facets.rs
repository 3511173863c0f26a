//! Discontinuous fields, coupled across facets.

use crate::*;
use eddyfem::coupled::{CoupledBuilder, CoupledProblem, Flux, Sides};
use std::f64::consts::TAU;

fn penalty<const D: usize>(order: usize) -> f64 {
    2.0 * ((order + 1) * (order + D)) as f64
}

/// `-Δu` by the symmetric interior penalty method, without its boundary terms.
fn laplacian<const D: usize>(unknown: &Constraints<D>) -> CoupledBuilder<D, f64> {
    let penalty = penalty::<D>(unknown.space().degree());
    CoupledProblem::builder(unknown)
        .in_cells(|u, _at| Flux::grad(u.grad))
        .on_interior_facets(move |u, at| {
            let jump = u.jump().value;
            Flux::value(penalty / at.height * jump - u.mean().grad.dot(at.normal)).on_jump()
                + Flux::grad(-jump * at.normal).on_mean()
        })
}

fn poisson<const D: usize>(mesh: &SimplexMesh<D>, order: usize) -> CoupledProblem<D> {
    laplacian(&discontinuous(mesh, order))
        .in_cells(|_u, at| Flux::value(-wave::<D>().dot(wave()) * sine(at.x)))
        .on_boundary(Boundary::All, move |u, at| {
            let miss = u.value - sine(at.x);
            let penalised = penalty::<D>(order) / at.height * miss;
            Flux::new(penalised - u.grad.dot(at.normal), -miss * at.normal)
        })
        .build()
        .unwrap()
}

fn error<const D: usize>(problem: &CoupledProblem<D>) -> f64 {
    problem
        .solve()
        .unwrap()
        .fields()
        .unwrap()
        .l2_error(sine)
        .unwrap()
}

#[test]
fn interior_penalty_has_its_orders() {
    for order in 1..=4 {
        assert_order(order as f64 + 0.8, 5, |n| {
            error(&poisson(&warped_box::<2>(n), order))
        });
    }
    assert_order(2.7, 2, |n| error(&poisson(&unit_box::<3>(n), 2)));
}

#[test]
fn interior_penalty_has_its_order_on_curved_cells() {
    let bend = |x: Vector<2>| [x[0] + 0.1 * (3.0 * x[1]).sin(), x[1] + 0.2 * x[0] * x[0]];
    assert_order(2.8, 4, |n| {
        error(&poisson(&unit_box(n).mapped_curved(bend).unwrap(), 2))
    });
}

#[test]
fn a_linear_problem_takes_one_step() {
    assert_eq!(
        poisson(&warped_box::<2>(3), 2)
            .solve()
            .unwrap()
            .history()
            .len(),
        2
    );
}

/// `b·∇u + u = f`.
fn transport<const D: usize>(mesh: &SimplexMesh<D>, order: usize) -> CoupledProblem<D> {
    CoupledProblem::builder(&discontinuous(mesh, order))
        .in_cells(|u, at| {
            let source = wind().dot(sine_gradient(at.x)) + sine(at.x);
            Flux::new(u.value - source, -u.value * wind())
        })
        .on_interior_facets(|u, at| {
            let speed = wind().dot(at.normal);
            Flux::value(speed * u.upwind(speed).value).on_jump()
        })
        .on_boundary(Boundary::All, |u, at| {
            let speed = wind().dot(at.normal);
            Flux::value(speed.max(0.0) * u.value + speed.min(0.0) * sine(at.x))
        })
        .build()
        .unwrap()
}

#[test]
fn upwind_transport_has_its_orders() {
    for order in 0..=3 {
        assert_order(order as f64 + 0.5, 6, |n| {
            error(&transport(&warped_box::<2>(n), order))
        });
    }
    assert_order(2.5, 2, |n| error(&transport(&unit_box::<3>(n), 2)));
}

#[test]
fn periodic_sides_are_interior() {
    let exact = |x: Vector<2>| (TAU * x[0] + 1.0).sin();
    assert_order(2.7, 6, |n| {
        let space = discontinuous(&warped_box(n), 2).space().clone();
        let joined = Constraints::builder(&space)
            .periodic("left", "right")
            .build()
            .unwrap();
        let problem = laplacian(&joined)
            .in_cells(move |u, at| Flux::value(u.value - (1.0 + TAU * TAU) * exact(at.x)));
        let u = problem.build().unwrap().solve().unwrap().fields().unwrap();
        u.l2_error(exact).unwrap()
    });
}

#[test]
fn both_sides_of_a_facet_are_one_point() {
    fn check<const D: usize>() {
        let field = free(&warped_box::<D>(2), 3);
        let problem = CoupledProblem::builder(&field).on_interior_facets(|u, at| {
            let apart = (at.outer.x - at.x).norm() + (at.outer.normal + at.normal).norm();
            let flux = Flux::value(u.jump().value.abs() + apart);
            Sides {
                inner: flux,
                outer: flux,
            }
        });
        let state = problem
            .build()
            .unwrap()
            .state(&field.space().interpolate(sine).unwrap());
        assert!(state.unwrap().residuals().unwrap().coefficients().norms()[0] < 1e-13);
    }
    check::<2>();
    check::<3>();
}

#[test]
fn a_source_on_an_interface_makes_a_kink() {
    let mesh = unit_box::<2>(4)
        .with_cell_group(1, "west", |x| x[0] < 0.5)
        .unwrap();
    let mut builder = mesh.to_builder();
    for facet in (0..mesh.facet_count()).map(|facet| mesh.facet(facet)) {
        if facet
            .iter()
            .all(|&vertex| mesh.vertices()[vertex][0] == 0.5)
        {
            builder.tag_facet(facet, 9);
        }
    }
    let mesh = builder.build().unwrap();
    let problem = CoupledProblem::builder(&given(&mesh, 1, ["left", "right"], |_| 0.0))
        .in_cells(|u, _at| Flux::grad(u.grad))
        .in_cells(|u, _at| Flux::grad(2.0 * u.grad))
        .in_group("west")
        .on_interface(9, |_u, _at| Flux::value(-8.0).on_mean());
    let u = problem.build().unwrap().solve().unwrap().fields().unwrap();
    assert!(u.l2_error(|x| 1.0 - 2.0 * (x[0] - 0.5).abs()).unwrap() < 1e-12);
}

#[test]
fn a_periodic_side_that_is_named_gives_the_normal() {
    let space = Space::scalar(&unit_box::<2>(2), 1).unwrap();
    let joined = Constraints::builder(&space)
        .periodic("left", "right")
        .build()
        .unwrap();
    for (side, normal) in [("left", -1.0), ("right", 1.0)] {
        let problem = CoupledProblem::builder(&joined)
            .in_cells(|u, _at| Flux::new(u.value, u.grad))
            .on_interface(side, |_u, at| Flux::value(-at.normal[0]).on_mean());
        let u = problem.build().unwrap().solve().unwrap().fields().unwrap();
        assert_near(u.mean().unwrap(), normal, 1e-12);
    }
}
