//! Orders in time, against exact solutions.

use crate::{exact, simulate, unit_box};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;

const VISCOSITY: f64 = 0.1;

/// `uᵢ = sin(2t + ½) xᵢ₊₁² / 2`. It and its pressure lie in P2/P1, so all of the error is that in time.
fn velocity<const D: usize>(t: f64, x: Vector<D>) -> Vector<D> {
    Vector::from_fn(|i| 0.5 * (2.0 * t + 0.5).sin() * x[(i + 1) % D].powi(2))
}

fn pressure<const D: usize>(t: f64, x: Vector<D>) -> f64 {
    (3.0 * t).cos() * (x[0] - 2.0 * x[1] + 0.25)
}

fn manufactured<const D: usize>(n: usize, is_open: bool) -> NavierStokesBuilder<D> {
    let builder = NavierStokes::builder(&unit_box(n, 2))
        .viscosity(VISCOSITY)
        .initial_velocity(|x| velocity(0.0, x))
        .velocity(Boundary::All, velocity)
        .forcing(|t, x| {
            let (sin, cos) = (2.0 * t + 0.5).sin_cos();
            Vector::<D>::from_fn(|i| {
                let next = (i + 1) % D;
                let convection = velocity(t, x)[next] * sin * x[next];
                let gradient = (3.0 * t).cos() * [1.0, -2.0, 0.0][i];
                cos * x[next] * x[next] + convection - VISCOSITY * sin + gradient
            })
        })
        .on_warning(|warning| Err(warning.into()))
        .pressure_correction();
    if !is_open {
        return builder;
    }
    builder
        .viscous_form(Viscous::Symmetric)
        .traction("right", |t, x| {
            let shear = VISCOSITY * (2.0 * t + 0.5).sin();
            let mut traction = Vector::<D>::zero();
            traction[0] = -pressure(t, x);
            traction[1] += shear * x[1];
            traction[D - 1] += shear * x[0];
            traction
        })
}

/// Of the velocity and the pressure in L2, between 32 and 64 steps.
fn orders<const D: usize>(builder: impl Fn() -> NavierStokesBuilder<D>) -> [f64; 2] {
    let errors = |steps| {
        let state = simulate(builder(), 0.8, steps)?;
        Result::<_>::Ok([
            state.velocity().l2_error(|x| velocity(0.8, x))?,
            state
                .pressure()?
                .l2_error_up_to_constant(|x| pressure(0.8, x))?,
        ])
    };
    let [coarse, fine] = [32, 64].map(|steps| errors(steps).unwrap());
    let orders = [0, 1].map(|field| (coarse[field] / fine[field]).log2());
    println!("{D}D: orders {orders:.2?}, errors {fine:?}");
    orders
}

#[test]
fn the_velocity_is_of_second_order_under_each_treatment() {
    for treatment in [
        Treatment::Extrapolated,
        Treatment::Linearised,
        Treatment::Implicit,
    ] {
        let plane = orders(|| manufactured::<2>(16, false).treatment(treatment));
        let solid = orders(|| manufactured::<3>(4, false).treatment(treatment));
        for [u, p] in [plane, solid] {
            assert!(u > 1.85 && p > 1.4);
        }
    }
}

#[test]
fn an_open_boundary_keeps_the_orders_that_theory_gives() {
    // Guermond, Minev and Shen (2005) prove (5 + s) / 4 and (3 + s) / 4, for a regularity s from 0 to 1.
    for [u, p] in [
        orders(|| manufactured::<2>(4, true)),
        orders(|| manufactured::<2>(32, true)),
        orders(|| manufactured::<3>(4, true)),
    ] {
        assert!(u > 1.5 && p > 1.0);
    }
}

#[test]
fn the_flows_of_kim_moin_and_ethier_steinman_are_met_at_second_order() -> Result<()> {
    fn order<const D: usize>(exact: exact::Exact<D>, n: usize, steps: usize) -> Result<f64> {
        let spaces = FlowSpaces::taylor_hood(&exact.mesh(n)?, 4)?;
        let error = |steps| {
            let builder = exact.builder(&spaces).pressure_correction();
            Result::<_>::Ok(exact.errors(&simulate(builder, 0.4, steps)?)?[0])
        };
        let order = (error(steps)? / error(2 * steps)?).log2();
        println!("{D}D: order {order:.2}");
        Ok(order)
    }
    assert!(order(exact::kim_moin(0.05), 12, 20)? > 1.8);
    assert!(order(exact::ethier_steinman(0.5), 3, 8)? > 1.7);
    Ok(())
}
