//! Van Cittert's deconvolution of the carrier.

use crate::cases::{Builder, torus};
use crate::{assert_below, assert_order, distance, run, simulate, steady};
use eddyfem::flow::{FlowState, SolveMethod};
use eddyfem::prelude::*;
use std::f64::consts::TAU;

/// Checks that Leray-α tends to Navier-Stokes on the same mesh, under a force of several wave numbers.
fn check_orders(solve: &dyn Fn(Builder) -> Result<FlowState<2>>) -> Result<()> {
    let model = || -> Result<_> {
        Ok(torus(TAU, 6)?
            .viscosity(0.5)
            .tolerance(1e-13)
            .forcing(|_, x| [x[1].sin(), (2.0 * x[0]).cos()]))
    };
    let limit = solve(model()?.convection(Convection::SkewSymmetric))?;
    for order in 0..3 {
        let error = |alpha| {
            let filtered = model()?.leray_alpha(alpha);
            let flow = solve(filtered.deconvolution(&terms::van_cittert(order)))?;
            distance(flow.unfiltered_velocity(), limit.velocity())
        };
        assert_order([error(0.03)?, error(0.015)?], f64::from(2 * order + 2));
    }
    Ok(())
}

#[test]
fn a_run_has_the_order_2n_plus_2_in_alpha() -> Result<()> {
    check_orders(&|model| simulate(model, 0.5, 5))
}

#[test]
fn a_steady_flow_has_the_order_2n_plus_2_in_alpha() -> Result<()> {
    check_orders(&steady)
}

#[test]
fn the_carrier_of_one_wave_is_damped_by_the_known_factor() -> Result<()> {
    // A drag on the carrier shows it. This one is so stiff that the whole system must be factored.
    let drag = Term::reading(Input::carrier(), |_, w: Jet<2, Vector<2>>, _| {
        Jet::from_value(w.value * 1e4)
    });
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0, TAU], [2, 24])?;
    for order in 0..3 {
        let model = || -> Result<_> {
            Ok(crate::cases::on_mesh(&mesh)?
                .periodic("left", "right")
                .periodic("bottom", "top")
                .viscosity(0.01)
                .tolerance(1e-13)
                .leray_alpha(1.0)
                .deconvolution(&terms::van_cittert(order))
                .forcing(|_, x| [1e4 * x[1].sin(), 0.0])
                .term(drag.clone()))
        };
        let stepped = run(model()?.integrator(BackwardEuler), 1e3, 1)?;
        let method = stepped.report().map(|report| report.method);
        assert_eq!(method, Some(SolveMethod::NewtonFactored));
        // The filter halves this wave.
        let factor = 1.0 - 0.5_f64.powi(i32::from(order) + 1);
        for flow in [stepped.state()?, steady(model()?)?] {
            let exact = |x: Vector<2>| [0.5 * x[1].sin() / factor, 0.0];
            assert_below(flow.velocity().l2_error(exact)?, 1e-3);
        }
    }
    Ok(())
}
