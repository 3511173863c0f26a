use crate::{CONVECTIONS, VISCOUS_FORMS, assert_within, box_case, simulate, steady, taylor_hood};
use eddyfem::mesh::{Curve, MeshBuilder, Mesher};
use eddyfem::prelude::*;

fn parabola<const D: usize>(_: f64, x: Vector<D>) -> Vector<D> {
    Vector::unit(0) * (4.0 * x[1] * (1.0 - x[1]))
}

/// The errors of velocity and pressure in a channel with an outflow; in 3D between slip walls.
fn poiseuille_errors<const D: usize>(
    n: usize,
    viscous: Viscous,
    convection: Convection,
) -> Result<[f64; 2]> {
    let builder = NavierStokes::builder(&taylor_hood::<D>(n))
        .viscosity(0.1)
        .viscous_form(viscous)
        .convection(convection)
        .slip(Boundary::All);
    let flow = steady(
        builder
            .no_slip(["bottom", "top"])
            .velocity("left", parabola)
            .outflow("right")
            .backflow_stabilisation(1.0),
    )?;
    Ok([
        flow.velocity().l2_error(|x| parabola(0.0, x))?,
        flow.pressure()?.l2_error(|x| 0.8 * (1.0 - x[0]))?,
    ])
}

#[test]
fn poiseuille_flow_passes_an_outflow_under_every_form() -> Result<()> {
    for viscous in VISCOUS_FORMS {
        for convection in [Convection::Convective, Convection::SkewSymmetric] {
            let errors = [
                poiseuille_errors::<2>(4, viscous, convection)?,
                poiseuille_errors::<3>(2, viscous, convection)?,
            ];
            assert!(
                errors.as_flattened().iter().all(|&error| error < 1e-11),
                "{viscous:?}, {convection:?}: {errors:?}"
            );
        }
        let [coarse, fine] =
            [8, 16].map(|n| poiseuille_errors::<2>(n, viscous, Convection::Rotational).unwrap());
        assert!(
            fine[0] < 1e-4 && coarse[0] > 7.0 * fine[0] && coarse[1] > 3.5 * fine[1],
            "{coarse:?} {fine:?}"
        );
    }
    Ok(())
}

#[test]
fn given_pressures_or_tractions_drive_poiseuille_flow() -> Result<()> {
    for viscous in VISCOUS_FORMS {
        let walls = || {
            NavierStokes::builder(&taylor_hood::<2>(4))
                .fluid(2.0, 0.2)
                .viscous_form(viscous)
                .no_slip(["bottom", "top"])
        };
        let by_pressure = walls()
            .pressure("left", |_, _| 3.8)
            .pressure("right", |_, _| 3.0);
        let by_traction = walls()
            .velocity("left", parabola)
            .traction("right", |_, x| [-3.0, 0.4 - 0.8 * x[1]]);
        for builder in [by_pressure, by_traction] {
            let flow = steady(builder)?;
            assert!(
                flow.velocity().l2_error(|x| parabola(0.0, x))? < 1e-11
                    && flow.pressure()?.l2_error(|x| 3.8 - 0.8 * x[0])? < 1e-11
            );
        }
    }
    Ok(())
}

#[test]
fn a_slanted_slip_wall_is_a_plane_of_symmetry() -> Result<()> {
    let (along, across) = (Vector([0.8, 0.6]), Vector([-0.6, 0.8]));
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 0.5], [3, 2])?
        .mapped(|x| along * x[0] + across * x[1])?;
    let exact = move |_, x: Vector<2>| along * (4.0 * x.dot(across) * (1.0 - x.dot(across)));
    for viscous in VISCOUS_FORMS {
        let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
            .viscosity(0.1)
            .viscous_form(viscous);
        let flow = steady(
            builder
                .no_slip("bottom")
                .slip("top")
                .velocity("left", exact)
                .outflow("right"),
        )?;
        assert!(flow.velocity().l2_error(|x| exact(0.0, x))? < 1e-11);
    }
    Ok(())
}

#[test]
fn a_curved_slip_wall_lets_the_fluid_turn_rigidly() -> Result<()> {
    let circle = |radius, tag| {
        Curve::circle([0.0, 0.0], radius)
            .group(tag, "")
            .segments(24)
    };
    let spaces = FlowSpaces::taylor_hood(
        &Mesher::new()
            .boundary(circle(1.0, 1))
            .boundary(circle(0.5, 2))
            .build()?,
        2,
    )?;
    for viscous in VISCOUS_FORMS {
        let flow = steady(
            NavierStokes::builder(&spaces)
                .viscosity(1.0)
                .viscous_form(viscous)
                .slip(1)
                .velocity(2, |_, x| [-x[1], x[0]]),
        )?;
        assert!(
            flow.velocity().l2_error(|x| [-x[1], x[0]])? < 1e-3,
            "{viscous:?}"
        );
    }
    Ok(())
}

#[test]
fn a_body_force_drives_a_periodic_channel() -> Result<()> {
    let builder = NavierStokes::builder(&taylor_hood::<3>(3))
        .viscosity(0.1)
        .no_slip(["bottom", "top"])
        .periodic("left", "right")
        .periodic("back", "front");
    let flow = steady(builder.forcing(|_, _| [0.8, 0.0, 0.0]))?;
    assert!(
        flow.velocity().l2_error(|x| parabola(0.0, x))? < 1e-11
            && flow.pressure()?.l2_norm()? < 1e-11
    );
    Ok(())
}

#[test]
fn a_boundary_without_a_condition_is_named() {
    let error = NavierStokes::builder(&taylor_hood::<2>(3))
        .viscosity(1.0)
        .no_slip(["left", "right", "bottom"])
        .build()
        .unwrap_err();
    assert!(
        matches!(&error, Error::MissingBoundaryCondition { facets: 3, place } if place.contains("top")),
        "{error}"
    );
}

#[test]
fn a_net_flux_is_an_error_and_that_of_interpolation_is_corrected() -> Result<()> {
    let closed = |outflow: f64| {
        let builder = NavierStokes::builder(&taylor_hood::<2>(6))
            .viscosity(1.0)
            .no_slip(["bottom", "top"]);
        builder
            .velocity("left", |_, _| [2.0 / 3.0, 0.0])
            .velocity("right", move |t, x| outflow * parabola(t, x))
            .build()?
            .stokes()
    };
    assert!(
        matches!(closed(1.03), Err(Error::NetFlux { flux, .. }) if (flux - 0.02).abs() < 1e-12)
    );
    // The walls take the corners from the plug, which loses 1/18 of its flux.
    let flow = closed(1.0)?;
    assert!(flow.velocity().flux(Boundary::All)?.abs() < 1e-14);
    assert_within(0.03, flow.velocity().flux("right")?, 2.0 / 3.0);
    Ok(())
}

#[test]
fn backflow_stabilisation_takes_out_the_energy_that_flows_in() -> Result<()> {
    let energy = |weight| {
        let builder = NavierStokes::builder(&taylor_hood::<2>(6))
            .viscosity(1e-3)
            .no_slip(["bottom", "top", "left"])
            .outflow("right");
        let swirl = builder
            .initial_velocity(|x| box_case::vortex(Vector([0.5 * x[0], x[1]])))
            .convection(Convection::SkewSymmetric);
        let mut run = swirl
            .backflow_stabilisation(weight)
            .integrator(CrankNicolson)
            .treatment(Treatment::Implicit)
            .time_step(0.02)
            .build()?
            .start()?;
        (0..15)
            .map(|_| run.step().and_then(|()| Ok(run.state()?.energy())))
            .collect::<Result<Vec<_>>>()
    };
    let (free, held) = (energy(0.0)?, energy(1.0)?);
    assert!(
        held.is_sorted_by(|a, b| a > b) && held[14] < 0.95 * free[14],
        "{free:?} {held:?}"
    );
    Ok(())
}

#[test]
fn a_corner_cell_with_no_inner_edge_still_solves() -> Result<()> {
    let mut builder = MeshBuilder::new();
    let corners = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
        .map(|x| builder.add_vertex(x));
    builder.add_cell(&corners);
    let mesh = builder.build()?.refined()?.refined()?;
    for order in 2..=3 {
        let exact = |x: Vector<3>| [x[1] * x[1], x[2] * x[2], x[0] * x[0]];
        let flow = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, order)?)
            .viscosity(1.0)
            .velocity(Boundary::All, move |_, x| exact(x))
            .build()?
            .stokes()?;
        assert!(flow.velocity().l2_error(exact)? < 1e-11);
        assert!(
            flow.pressure()?
                .l2_error_up_to_constant(|x| 2.0 * (x[0] + x[1] + x[2]))?
                < 1e-10
        );
    }
    Ok(())
}

#[test]
fn scott_vogelius_velocity_ignores_a_gradient_force() -> Result<()> {
    fn speed<const D: usize>(spaces: FlowSpaces<D>) -> Result<f64> {
        let builder = NavierStokes::builder(&spaces)
            .viscosity(1e-2)
            .no_slip(Boundary::All);
        builder
            .forcing(|_, x| x.map(|s| s.powi(3)))
            .build()?
            .stokes()?
            .velocity()
            .l2_norm()
    }
    let mesh = box_case::unit_box::<2>(4)?.refined_barycentric()?;
    assert!(
        speed(FlowSpaces::scott_vogelius(&mesh, 2)?)? < 1e-12
            && speed(FlowSpaces::taylor_hood(&mesh, 2)?)? > 1e-4
    );
    assert!(
        speed(FlowSpaces::scott_vogelius(
            &box_case::unit_box::<3>(1)?.refined_barycentric()?,
            3
        )?)? < 1e-12
    );
    Ok(())
}

#[test]
fn ns_alpha_under_crank_nicolson_conserves_its_energy() -> Result<()> {
    for treatment in [Treatment::Implicit, Treatment::Linearised] {
        let builder = NavierStokes::builder(&taylor_hood::<2>(8))
            .viscosity(0.0)
            .ns_alpha(0.1)
            .no_slip(Boundary::All)
            .initial_velocity(box_case::vortex);
        let mut run = builder
            .integrator(CrankNicolson)
            .treatment(treatment)
            .time_step(0.02)
            .build()?
            .start()?;
        let start = run.state()?;
        run.run_until(0.5, |run| {
            assert_within(1e-8, run.state()?.energy(), start.energy());
            Ok(Progress::Continue)
        })?;
        assert!(crate::distance(run.state()?.velocity(), start.velocity()) > 0.05);
    }
    Ok(())
}

#[test]
fn the_forms_of_convection_agree_on_a_flow_through_an_outlet() -> Result<()> {
    let spaces = FlowSpaces::taylor_hood(&box_case::unit_box::<2>(6)?, 4)?;
    let flows = CONVECTIONS.map(|form| {
        let builder = NavierStokes::builder(&spaces)
            .viscosity(0.05)
            .convection(form)
            .grad_div(0.1)
            .no_slip(["bottom", "top"])
            .outflow("right");
        simulate(
            builder.velocity("left", |t, x| {
                t * parabola(t, x) * 4.0 * x[1] * (1.0 - x[1]).powi(2)
            }),
            1.0,
            40,
        )
        .unwrap()
    });
    for flow in &flows[1..] {
        assert!(
            crate::distance(flow.velocity(), flows[0].velocity()) < 1e-4
                && crate::distance(&flow.pressure()?, &flows[0].pressure()?) < 1e-3
        );
    }
    Ok(())
}

#[test]
fn slip_walls_and_a_traction_hold_in_a_tilted_3d_channel() -> Result<()> {
    let axes = Tensor::from([[2.0, 2.0, 1.0], [-2.0, 1.0, 2.0], [1.0, -2.0, 2.0]]) / 3.0;
    let mesh = box_case::unit_box::<3>(2)?.mapped(|x| axes.transpose() * x)?;
    let exact = move |t, x| axes.transpose() * parabola(t, axes * x);
    for viscous in VISCOUS_FORMS {
        let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
            .viscosity(0.1)
            .viscous_form(viscous);
        let walls = builder
            .slip(["back", "front"])
            .no_slip(["bottom", "top"])
            .velocity("left", exact);
        let flow = steady(walls.traction("right", move |_, x| {
            -3.0 * axes[0] + (0.4 - 0.8 * axes[1].dot(x)) * axes[1]
        }))?;
        assert!(flow.velocity().l2_error(|x| exact(0.0, x))? < 1e-11);
        assert!(flow.pressure()?.l2_error(|x| 3.8 - 0.8 * axes[0].dot(x))? < 1e-10);
    }
    Ok(())
}

#[test]
fn the_error_for_a_seam_names_it_and_its_remedy_works() -> Result<()> {
    let mut builder = MeshBuilder::new();
    for left in [0.0, 1.0] {
        let [a, b, c, d] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
            .map(|[x, y]| builder.add_vertex([left + x, y]));
        builder.add_cell(&[a, b, c]);
        builder.add_cell(&[a, c, d]);
        builder.tag_facet([a, b], 1);
        builder.tag_facet([c, d], 1);
        builder.tag_facet(if left == 0.0 { [a, d] } else { [b, c] }, 2);
    }
    let halves = builder.build()?.refined()?;
    let channel = |mesh: &SimplexMesh<2>| {
        let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, 2)?).viscosity(0.1);
        builder
            .no_slip(1)
            .pressure(2, |_, x| -0.8 * x[0])
            .build()?
            .stokes()
    };
    let error = channel(&halves).unwrap_err().to_string();
    assert!(
        error.contains("duplicate nodes") && error.contains("merged"),
        "{error}"
    );
    assert!(
        channel(&halves.merged(1e-9)?)?
            .velocity()
            .l2_error(|x| parabola(0.0, x))?
            < 1e-11
    );
    Ok(())
}

#[test]
fn a_post_in_a_periodic_cell_from_the_mesher_bears_the_body_force() -> Result<()> {
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [2.0, 1.0]).spacing(0.2))
        .boundary(
            Curve::circle([0.5, 0.35], 0.2)
                .group(7, "post")
                .segments(24),
        )
        .periodic("left", "right")
        .periodic("bottom", "top")
        .build()?;
    let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
        .viscosity(1.0)
        .no_slip("post");
    let cell = builder.periodic("left", "right").periodic("bottom", "top");
    let force = cell
        .forcing(|_, _| [0.0, 3.0])
        .build()?
        .stokes()?
        .force("post")?;
    assert_within(1e-5, force[1], 3.0 * (2.0 - 0.04 * std::f64::consts::PI));
    Ok(())
}
