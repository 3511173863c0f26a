//! What scalars do at walls, and the fluxes through them.

use crate::cases::{channel, cooling, stirred_box, with_source};
use crate::{assert_near, simulate, square, steady, strict};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;

const SIDES: [&str; 4] = ["left", "right", "bottom", "top"];

fn at_rest() -> NavierStokesBuilder<2> {
    strict(&square([3; 2], 2))
        .viscosity(1.0)
        .no_slip(Boundary::All)
}

/// A fluid at rest, which the thin wall "plate" at `x = ½` cuts in two.
fn divided() -> Result<NavierStokesBuilder<2>> {
    let grid = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?;
    let mut mesh = grid.to_builder();
    for corners in (0..grid.facet_count()).map(|facet| grid.facet(facet)) {
        if corners.iter().all(|&v| grid.vertices()[v][0] == 0.5) {
            mesh.tag_facet(corners, 9);
        }
    }
    let spaces = FlowSpaces::taylor_hood(&mesh.build()?, 2)?;
    Ok(strict(&spaces)
        .viscosity(1.0)
        .no_slip(Boundary::All)
        .no_slip(PLATE))
}

const PLATE: i32 = 9;

fn conductor() -> Scalar<2> {
    Scalar::new("T").diffusivity(0.5)
}

#[test]
fn heat_transfer_at_a_wall_adds_its_resistance() -> Result<()> {
    let flux = (5.0 - 1.0) / (1.0 / 0.5 + 1.0 / 3.0);
    for timing in [Timing::Implicit, Timing::Constant] {
        // A constant term must be linear, so the ambient value is given as an influx.
        let scalar = conductor().value("left", |_, _| 5.0);
        let scalar = match timing {
            Timing::Constant => scalar
                .term(cooling(3.0, 0.0).on_facets("right").timing(timing))
                .influx("right", |_, _| 3.0),
            _ => scalar.term(cooling(3.0, 1.0).on_facets("right")),
        };
        let model = || at_rest().scalar(scalar.clone());
        let by_run = simulate(model().integrator(BackwardEuler), 1e3, 10)?;
        for flow in [steady(model())?, by_run] {
            assert!(flow.scalar("T")?.l2_error(|x| 5.0 - 2.0 * flux * x[0])? < 1e-8);
            assert_near(1e-8, flow.scalar_flux("T", "right")?, flux);
            assert_near(1e-8, flow.scalar_flux("T", "left")?, -flux);
            assert_near(1e-8, flow.scalar_flux("T", "top")?, 0.0);
        }
    }
    Ok(())
}

#[test]
fn heat_transfer_alone_fixes_the_level() -> Result<()> {
    let scalar = with_source(conductor(), |_, _| 1.0).term(cooling(2.0, 300.0).on_facets("right"));
    let flow = steady(at_rest().scalar(scalar))?;
    assert!(flow.scalar("T")?.l2_error(|x| 301.5 - x[0] * x[0])? < 1e-7);
    Ok(())
}

#[test]
fn a_steady_scalar_whose_level_nothing_fixes_is_refused() -> Result<()> {
    let balanced = conductor()
        .influx("left", |_, _| 1.0)
        .influx("right", |_, _| -1.0);
    let models = [
        at_rest().scalar(conductor()),
        at_rest().scalar(balanced),
        at_rest().scalar(with_source(conductor(), |_, _| 1.0)),
        divided()?.scalar(conductor().value("left", |_, _| 1.0)),
    ];
    for model in models {
        let error = steady(model).unwrap_err();
        assert!(error.to_string().contains("level of \"T\""), "{error}");
    }
    Ok(())
}

#[test]
fn a_condition_on_a_periodic_side_is_refused() {
    let model = channel(&square([3; 2], 2))
        .viscosity(1.0)
        .scalar(conductor().value("left", |_, _| 1.0));
    let error = model.build().unwrap_err();
    assert!(error.to_string().contains("periodic"), "{error}");
}

#[test]
fn a_thin_wall_insulates_unless_it_is_given_a_condition() -> Result<()> {
    let ends = conductor()
        .value("left", |_, _| 1.0)
        .value("right", |_, _| 0.0);
    // The slopes on the left and on the right of the plate.
    let cases = [
        (ends.clone(), [0.0, 0.0]),
        (ends.clone().influx(PLATE, |_, _| 2.0), [4.0, -4.0]),
        (ends.value(PLATE, |_, _| 3.0), [4.0, -6.0]),
    ];
    for (scalar, [left, right]) in cases {
        let flow = steady(divided()?.scalar(scalar))?;
        let exact = |Vector([x, _]): Vector<2>| {
            if x < 0.5 {
                1.0 + left * x
            } else {
                right * (x - 1.0)
            }
        };
        assert!(flow.scalar("T")?.l2_error(exact)? < 1e-9);
        assert_near(1e-9, flow.scalar_flux("T", PLATE)?, 0.5 * (right - left));
        assert_near(1e-9, flow.scalar_flux("T", "left")?, 0.5 * left);
    }
    Ok(())
}

#[test]
fn the_flux_through_each_side_is_exact_where_values_meet() -> Result<()> {
    let exact = |t: f64, Vector([x, y]): Vector<2>| x * x + 3.0 * x * y + 2.0 * t;
    let scalar = conductor()
        .value(Boundary::All, exact)
        .initial(move |x| exact(0.0, x));
    let scalar = with_source(scalar, |_, x| 1.0 + 2.0 * x[0] + 3.0 * x[1]);
    let model = at_rest()
        .velocity(Boundary::All, |_, _| [1.0, 0.0])
        .initial_velocity(|_| [1.0, 0.0])
        .treatment(Treatment::Implicit)
        .scalar(scalar);
    let mut run = model.time_step(0.1).build()?.start()?;
    for _ in 0..3 {
        for (side, flux) in SIDES.into_iter().zip([0.75, -1.75, 0.75, -0.75]) {
            assert_near(1e-7, run.state()?.scalar_flux("T", side)?, flux);
        }
        run.step()?;
    }
    Ok(())
}

#[test]
fn the_fluxes_through_the_sides_sum_to_what_the_fluid_loses() -> Result<()> {
    let scalar = conductor()
        .value(["left", "bottom"], |t, x| (t + x[0] + 2.0 * x[1]).sin())
        .influx("top", |_, x| x[0])
        .term(cooling(3.0, 1.0).on_facets("right"));
    let mut run = stirred_box(4)
        .scalar(with_source(scalar, |_, x| 4.0 * x[1]))
        .integrator(BackwardEuler)
        .treatment(Treatment::Implicit)
        .time_step(0.1)
        .build()?
        .start()?;
    let before = run.state()?.scalar("T")?.mean()?;
    run.step()?;
    let flow = run.state()?;
    let scalar = flow.scalar("T")?;
    let carried = scalar.integrate(|s, at| s.grad.dot(flow.velocity().value_in(at.point)))?;
    let lost = 2.0 - carried - (scalar.mean()? - before) / 0.1;
    let parts = SIDES.map(|side| flow.scalar_flux("T", side).unwrap());
    assert_near(1e-8, flow.scalar_flux("T", Boundary::All)?, lost);
    assert_near(1e-8, parts.iter().sum(), lost);
    Ok(())
}

#[test]
fn a_given_influx_is_the_flux_through_its_side() -> Result<()> {
    let scalar = conductor()
        .value("left", |_, x| x[1] * x[1])
        .influx("top", |_, x| x[0]);
    let flow = steady(at_rest().scalar(scalar))?;
    for (side, flux) in SIDES.into_iter().zip([0.5, 0.0, 0.0, -0.5]) {
        assert_near(1e-9, flow.scalar_flux("T", side)?, flux);
    }
    Ok(())
}

#[test]
fn a_stream_carries_a_harmonic_scalar_in_three_dimensions() -> Result<()> {
    // Its gradient is at right angles to the stream.
    let exact = |Vector([x, y, z]): Vector<3>| (x - y) * z + z;
    let scalar = Scalar::new("T")
        .diffusivity(0.5)
        .value(Boundary::All, move |_, x| exact(x))
        .influx("right", |_, x| 0.5 * x[2]);
    let mesh = SimplexMesh::cuboid([0.0; 3], [1.0; 3], [2; 3])?;
    let stream = strict(&FlowSpaces::taylor_hood(&mesh, 2)?)
        .viscosity(1.0)
        .velocity(Boundary::All, |_, _| [1.0, 1.0, 0.0]);
    let flow = steady(stream.scalar(scalar))?;
    assert!(flow.scalar("T")?.l2_error(exact)? < 1e-9);
    assert_near(1e-9, flow.scalar_flux("T", "left")?, 0.25);
    Ok(())
}
