//! Convection in the EMAC form.

use crate::cases::{Builder, WALLS, on_mesh, shaken};
use crate::{assert_below, assert_order, assert_within, profile_error, steady};
use eddyfem::flow::FlowState;
use eddyfem::prelude::*;
use std::f64::consts::PI;

fn gresho(x: Vector<2>) -> Vector<2> {
    let rate = (2.0 / x.norm() - 5.0).clamp(0.0, 5.0);
    Vector([-x[1], x[0]]) * rate
}

fn angular_momentum(flow: &FlowState<2>) -> Result<f64> {
    let velocity = flow.velocity();
    velocity.integrate(|u, at| at.x[0] * u.value[1] - at.x[1] * u.value[0])
}

#[test]
fn greshos_vortex_keeps_its_energy_and_angular_momentum() -> Result<()> {
    let mesh = SimplexMesh::rectangle([-1.0; 2], [1.0; 2], [20; 2])?;
    // The relative changes of the energy, of the angular momentum, and of that with what the walls took.
    let changes = |model: Builder| -> Result<[f64; 3]> {
        let model = model
            .viscosity(0.0)
            .no_slip(Boundary::All)
            .treatment(Treatment::Implicit)
            .integrator(CrankNicolson)
            .initial_velocity(gresho)
            .time_step(0.02);
        // Under a noise, even of no strength, the torque is that of the middle of the step.
        let model = shaken(model, 0.0, 0.0).build()?;
        let mut run = model.start_paths(&[BrownianPath::new(0, 0)])?;
        let [energy, angular] = [run.state()?.energy(), angular_momentum(&run.state()?)?];
        assert_within(2e-2, energy, 2.0 * PI / 75.0);
        assert_within(2e-2, angular, 7.0 * PI / 375.0);
        let mut taken = 0.0;
        for _ in 0..10 {
            run.step()?;
            taken += 0.02 * run.state()?.torque(Boundary::All, [0.0; 2])?[2];
        }
        let change = angular_momentum(&run.state()?)? / angular - 1.0;
        Ok([
            run.state()?.energy() / energy - 1.0,
            change,
            change + taken / angular,
        ])
    };
    let [energy, angular, with_walls] = changes(on_mesh(&mesh)?.term(terms::emac()))?;
    assert_below(energy, 1e-9);
    assert_below(with_walls, 1e-9);
    // The mesh's error reaches the walls through the pressure, but they take little.
    let [_, of_skew_form, _] = changes(on_mesh(&mesh)?.convection(Convection::SkewSymmetric))?;
    assert_below(angular, 1e-2 * of_skew_form.abs());
    Ok(())
}

#[test]
fn the_pressure_that_is_reported_is_the_physical_one() -> Result<()> {
    // In a rigid rotation `p = r²/2`, and so the pressure that is solved for is uniform.
    let mesh = SimplexMesh::rectangle([-1.0; 2], [1.0; 2], [3; 2])?;
    let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 3)?)
        .viscosity(0.1)
        .velocity(Boundary::All, |_, x| [-x[1], x[0]])
        .term(terms::emac());
    let flow = steady(model)?;
    let exact = |x: Vector<2>| 0.5 * x.dot(x) - 1.0 / 3.0;
    assert_below(flow.pressure()?.l2_error(exact)?, 1e-8);
    assert_below((flow.force("top")? - Vector([0.0, 2.0 / 3.0])).norm(), 1e-8);
    Ok(())
}

#[test]
fn couette_flow_passes_outflows_with_its_exact_forces() -> Result<()> {
    // At order 3 the pressure space holds `p - u²/2`.
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2; 2])?;
    let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 3)?)
        .fluid(2.0, 1.0)
        .no_slip("bottom")
        .velocity(["left", "top"], |_, x| [3.0 * x[1], 0.0])
        .pressure("right", |_, _| 2.0);
    let flow = steady(model.term(terms::emac()))?;
    assert_below(profile_error(&flow, &|y| 3.0 * y)?, 1e-8);
    assert_below(flow.pressure()?.l2_error(|_| 2.0)?, 1e-8);
    for (side, exact) in [
        ("top", [-3.0, 4.0]),
        ("left", [-4.0, 3.0]),
        ("right", [4.0, -3.0]),
    ] {
        assert_below((flow.force(side)? - Vector(exact)).norm(), 1e-7);
    }
    Ok(())
}

#[test]
fn poiseuille_flow_leaves_through_an_outflow_with_its_pressure_and_forces() -> Result<()> {
    let mut errors = [0.0; 2];
    for (error, rows) in errors.iter_mut().zip([12, 24]) {
        let mesh = SimplexMesh::rectangle([0.0, -1.0], [1.0, 1.0], [rows / 2, rows])?;
        let model = on_mesh(&mesh)?
            .fluid(2.0, 1.0)
            .no_slip(WALLS)
            .velocity("left", |_, x| [1.0 - x[1] * x[1], 0.0])
            .outflow("right");
        let flow = steady(model.term(terms::emac()))?;
        assert_below(profile_error(&flow, &|y| 1.0 - y * y)?, 1e-3);
        *error = flow.pressure()?.l2_error(|x| 1.0 - x[0])?;
        assert_within(1e-2, flow.force("top")?[0], 2.0);
        assert_within(1e-2, flow.force("left")?[0], -4.0);
    }
    assert_order(errors, 2.0);
    Ok(())
}
