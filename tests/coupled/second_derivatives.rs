//! Residuals that read or test second derivatives.

use crate::*;
use eddyfem::coupled::{CoupledProblem, DualTensor, Flux};
use std::f64::consts::PI;

const DIFFUSIVITY: f64 = 0.2;

/// `b·∇u - κΔu = f`, whose whole residual is tested with `h b·∇v` too.
fn supg<const D: usize>(unknown: &Constraints<D>, source: fn(Vector<D>) -> f64) -> ScalarField<D> {
    let problem = CoupledProblem::builder(unknown).in_cells(move |u, at| {
        let strong = u.grad.dot(wind()) - source(at.x);
        let residual = strong - DIFFUSIVITY * u.laplacian();
        Flux::new(
            strong,
            DIFFUSIVITY * u.grad + 0.05 * at.size * residual * wind(),
        )
    });
    problem.build().unwrap().solve().unwrap().fields().unwrap()
}

#[test]
fn supg_keeps_the_orders_of_quadratics() {
    fn solve<const D: usize>(n: usize) -> ScalarField<D> {
        supg(&given(&warped_box(n), 2, Boundary::All, sine), |x| {
            wind().dot(sine_gradient(x)) + DIFFUSIVITY * wave::<D>().dot(wave()) * sine(x)
        })
    }
    assert_order(2.85, 8, |n| solve::<2>(n).l2_error(sine).unwrap());
    assert_order(1.9, 8, |n| solve::<2>(n).h1_error(sine_gradient).unwrap());
    assert_order(2.75, 3, |n| solve::<3>(n).l2_error(sine).unwrap());
}

#[test]
fn supg_is_exact_for_a_quadratic() {
    let exact = |x: Vector<3>| x.dot(x);
    let u = supg(&given(&warped_box(2), 2, Boundary::All, exact), |x| {
        2.0 * wind().dot(x) - 6.0 * DIFFUSIVITY
    });
    assert!(u.l2_error(exact).unwrap() < 1e-12);
}

#[test]
fn second_derivatives_of_polynomials_are_exact() {
    for order in 2..=4 {
        let field = free(&warped_box::<3>(2), order);
        let problem = CoupledProblem::builder(&field).in_cells(|u, _at| Flux::value(u.value));
        let power = order as i32;
        let u = field
            .space()
            .interpolate(|x| wave().dot(x).powi(power))
            .unwrap();
        let miss = problem
            .build()
            .unwrap()
            .state(&u)
            .unwrap()
            .integrate(|u, at| {
                let factor = f64::from(power * (power - 1)) * wave().dot(at.x).powi(power - 2);
                let miss = u.hessian() - DualTensor::outer(wave::<3>() * factor, wave::<3>());
                miss.dot(miss)
            });
        assert!(miss.unwrap() < 1e-18, "order {order}");
    }
}

#[test]
fn a_linear_function_has_none_on_curved_cells() {
    let bend = |x: Vector<2>| [x[0] + 0.2 * (3.0 * x[1]).sin(), x[1] + 0.3 * x[0] * x[0]];
    let field = free(&unit_box(2).mapped_curved(bend).unwrap(), 2);
    let problem = CoupledProblem::builder(&field).in_cells(|u, _at| Flux::value(u.value));
    let u = field.space().interpolate(|x| wave().dot(x)).unwrap();
    let state = problem.build().unwrap().state(&u).unwrap();
    assert!(
        state
            .integrate(|u, _at| u.hessian().dot(u.hessian()))
            .unwrap()
            < 1e-22
    );
}

/// By the continuous interior penalty method.
#[test]
fn a_simply_supported_plate_bends_as_navier_found() {
    let exact = |x: Vector<2>| (PI * x[0]).sin() * (PI * x[1]).sin();
    assert_order(3.6, 6, |n| {
        let problem = CoupledProblem::builder(&given(&warped_box(n), 3, Boundary::All, |_| 0.0))
            .in_cells(move |u, at| {
                Flux::hessian(u.hessian()) + Flux::value(-4.0 * PI.powi(4) * exact(at.x))
            })
            .on_interior_facets(|u, at| {
                let kink = u.jump().grad.dot(at.normal);
                let moment = (u.mean().hessian() * at.normal).dot(at.normal);
                Flux::grad((20.0 / at.height * kink - moment) * at.normal).on_jump()
                    + Flux::hessian(DualTensor::outer(-kink * at.normal, at.normal)).on_mean()
            });
        let u = problem.build().unwrap().solve().unwrap().fields().unwrap();
        u.l2_error(exact).unwrap()
    });
}
