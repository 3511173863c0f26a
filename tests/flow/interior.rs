//! Thin walls, sections and forces inside the domain.

use crate::shapes::pairs;
use crate::thin_wall_case::{box_with_plate, closed_channel, with_interior_group};
use crate::{VISCOUS_FORMS, assert_within, data, simulate};
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;

#[test]
fn a_plate_across_a_channel_holds_the_pressure_drop() -> Result<()> {
    fn check<const D: usize>(spaces: &FlowSpaces<D>) -> Result<()> {
        let step = |x: Vector<D>| if x[0] < 0.5 { 3.0 } else { 1.0 };
        let flow = NavierStokes::builder(spaces)
            .fluid(2.0, 0.2)
            .no_slip(Boundary::All)
            .no_slip("plate")
            .pressure("left", |_, _| 3.0)
            .pressure("right", |_, _| 1.0)
            .build()?
            .steady()?
            .state;
        assert!(flow.velocity().l2_norm()? < 1e-11 && flow.pressure()?.l2_error(step)? < 1e-10);
        assert!((flow.force("plate")? - Vector::unit(0) * 4.0).norm() < 1e-10);
        assert!((flow.force("bottom")? + Vector::unit(1) * 4.0).norm() < 1e-10);

        let mut run = LansAlpha::builder(spaces)
            .viscosity(0.1)
            .alpha(0.1)
            .no_slip(Boundary::All)
            .no_slip("plate")
            .pressure("left", |_, _| 3.0)
            .pressure("right", |_, _| 1.0)
            .time_step(0.1)
            .build()?
            .start(&[BrownianPath::new(0, 0)])?;
        run.step()?;
        assert!(run.state(0)?.energy() < 1e-22 && run.state(0)?.pressure().l2_error(step)? < 1e-10);
        Ok(())
    }
    pairs(&box_with_plate::<2>(4, 1.0)?)
        .iter()
        .try_for_each(check)?;
    pairs(&box_with_plate::<3>(2, 1.0)?)
        .iter()
        .try_for_each(check)
}

#[test]
fn a_pressure_jump_is_carried_to_a_finer_mesh() -> Result<()> {
    let pressure = closed_channel()?.stokes()?.pressure()?;
    for spaces in pairs(&box_with_plate::<2>(6, 1.0)?) {
        let builder = NavierStokes::builder(&spaces)
            .viscosity(1.0)
            .no_slip(Boundary::All);
        let model = builder.no_slip("plate").build()?;
        let carried = pressure.interpolate_into(model.spaces().pressure())?;
        assert!(carried.l2_error(|x| if x[0] < 0.5 { 2.0 } else { 0.0 })? < 1e-10);
    }
    Ok(())
}

#[test]
fn a_run_that_leaked_in_format_1_comes_to_rest() -> Result<()> {
    let mut run = closed_channel()?.resume(data("thin_wall_v1.checkpoint"))?;
    run.run_until(10.0, |_| Ok(Progress::Continue))?;
    assert!(run.state()?.energy() < 1e-12);
    assert_within(1e-6, run.state()?.force("plate")?[0], 2.0);
    Ok(())
}

#[test]
fn a_wall_along_a_periodic_channel_makes_two_poiseuille_flows() -> Result<()> {
    for spaces in &pairs(&box_with_plate::<2>(4, 1.0)?)[..] {
        let flow = NavierStokes::builder(spaces)
            .viscosity(1.0)
            .periodic("bottom", "top")
            .no_slip(["left", "right", "plate"])
            .forcing(|_, x| if x[0] < 0.5 { [1.0, 2.0] } else { [-3.0, 4.0] })
            .build()?
            .stokes()?;
        // Each half has a zero mean of its own, and the plate bears half of what drives each.
        let pressure = |x: Vector<2>| {
            if x[0] < 0.5 {
                x[0] - 0.25
            } else {
                2.25 - 3.0 * x[0]
            }
        };
        assert!(flow.pressure()?.l2_error(pressure)? < 1e-10);
        assert_within(1e-10, flow.force(["left", "right", "plate"])?[1], 3.0);
        assert_within(1e-2, flow.force("plate")?[1], 1.5);
    }
    Ok(())
}

#[test]
fn a_plate_across_a_periodic_channel_bears_the_body_force() -> Result<()> {
    for spaces in pairs(&box_with_plate::<2>(4, 1.0)?) {
        let flow = NavierStokes::builder(&spaces)
            .viscosity(1.0)
            .periodic("left", "right")
            .no_slip(["bottom", "top", "plate"])
            .forcing(|_, _| [2.0, 0.0])
            .build()?
            .stokes()?;
        assert!(flow.velocity().l2_norm()? < 1e-12);
        assert_within(1e-10, flow.force("plate")?[0], 2.0);
    }
    Ok(())
}

#[test]
fn what_a_porous_plate_passes_must_leave_each_closed_side() -> Result<()> {
    let spaces = FlowSpaces::taylor_hood(&box_with_plate::<2>(4, 1.0)?, 2)?;
    let solve = |through_plate: f64| {
        NavierStokes::builder(&spaces)
            .viscosity(1.0)
            .slip(["bottom", "top"])
            .velocity(["left", "right"], |_, _| [1.0, 0.0])
            .velocity("plate", move |_, _| [through_plate, 0.0])
            .build()?
            .stokes()
    };
    assert!(solve(1.0)?.velocity().l2_error(|_| [1.0, 0.0])? < 1e-12);
    assert!(matches!(solve(0.5), Err(Error::NetFlux { flux, .. }) if (flux + 0.5).abs() < 1e-12));
    Ok(())
}

#[test]
fn characteristics_carry_nothing_through_a_thin_wall() -> Result<()> {
    let spaces = FlowSpaces::taylor_hood(&box_with_plate::<2>(8, 1.0)?, 2)?;
    // Only the left half is stirred, and the fluid on the right starts by moving off the plate.
    let right_half = |stirring: f64| {
        let builder = NavierStokes::builder(&spaces)
            .viscosity(0.01)
            .no_slip(Boundary::All)
            .no_slip("plate")
            .treatment(Treatment::Characteristics)
            .initial_velocity(|x| {
                if x[0] < 0.5 {
                    [0.0, stirring * x[1]]
                } else if x[0] > 0.5 {
                    [x[1], 0.0]
                } else {
                    [0.0; 2]
                }
            });
        simulate(builder, 0.5, 1)?.velocity().value_at([0.7, 0.6])
    };
    assert!((right_half(1.0)? - right_half(0.0)?).norm() < 1e-12);
    Ok(())
}

#[test]
fn a_traction_on_a_sheet_makes_the_stress_jump() -> Result<()> {
    fn check<const D: usize>(spaces: &FlowSpaces<D>, form: Viscous) -> Result<()> {
        let mut builder = NavierStokes::builder(spaces)
            .viscosity(0.5)
            .viscous_form(form)
            .slip(Boundary::All)
            .periodic("bottom", "top");
        builder = builder.no_slip(["left", "right"]);
        let sheet = Vector::unit(0) * 3.0 + Vector::unit(1);
        let flow = builder
            .traction("plate", move |_, _| sheet)
            .build()?
            .stokes()?;
        assert!(
            flow.velocity()
                .l2_error(|x| Vector::unit(1) * x[0].min(1.0 - x[0]))?
                < 1e-11
        );
        assert!(flow.pressure()?.l2_error(|x| 1.5 * (x[0] - 0.5).signum())? < 1e-10);
        assert!((flow.force("plate")? + sheet).norm() < 1e-10);
        Ok(())
    }
    for form in VISCOUS_FORMS {
        for spaces in pairs(&box_with_plate::<2>(4, 1.0)?) {
            check(&spaces, form)?;
        }
        check(
            &FlowSpaces::taylor_hood(&box_with_plate::<3>(2, 1.0)?, 2)?,
            form,
        )?;
    }
    Ok(())
}

#[test]
fn conditions_that_need_two_velocities_are_refused_inside() -> Result<()> {
    let spaces = FlowSpaces::taylor_hood(&box_with_plate::<2>(4, 1.0)?, 2)?;
    let walls = || {
        NavierStokes::builder(&spaces)
            .viscosity(1.0)
            .no_slip(Boundary::All)
    };
    for builder in [
        walls().slip("plate"),
        walls().outflow("plate"),
        walls().pressure("plate", |_, _| 1.0),
        walls().traction(["plate", "top"], |_, _| [1.0, 0.0]),
    ] {
        let error = builder.build().unwrap_err();
        assert!(matches!(error, Error::Unsupported { .. }), "{error}");
    }
    let error = walls().periodic("left", "plate").build().unwrap_err();
    assert!(error.to_string().contains("inside the domain"), "{error}");
    let error = walls().build()?.stokes()?.force("plate").unwrap_err();
    assert!(error.to_string().contains("no condition"), "{error}");
    Ok(())
}

#[test]
fn a_section_has_one_orientation() -> Result<()> {
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [3.0, 1.0]))
        .interior(Curve::polyline([[0.5, 1.0], [0.8, 0.4], [0.4, 0.0]]).group(7, "bent"))
        .interior(Curve::polyline([[1.0, 0.5], [1.6, 0.5]]).group(8, "level"))
        .interior(Curve::polygon([[2.0, 0.2], [2.0, 0.8], [2.5, 0.8], [2.5, 0.2]]).group(9, "loop"))
        .max_size(0.1)
        .build()?;
    fn check<const D: usize>(mesh: &SimplexMesh<D>) -> Result<()> {
        let space = Space::vector(mesh, 2)?;
        let stream = space.interpolate(|_| Vector::unit(0) * 2.0)?;
        assert_within(1e-12, stream.flux("bent")?, 2.0);
        let by_hand =
            stream.integrate_over_facets(&mesh.facets("bent")?, |u, at| u.value.dot(at.normal))?;
        assert_within(1e-12, by_hand, 2.0);
        assert_within(
            1e-12,
            space.interpolate(|_| Vector::unit(1))?.flux("level")?,
            0.6,
        );
        assert_within(
            1e-12,
            space
                .interpolate(|x| Vector::unit(0) * x[0])?
                .flux("loop")?,
            0.3,
        );
        Ok(())
    }
    check(&mesh)?;
    check(&mesh.extruded(&[0.0, 0.4, 1.0])?)
}

#[test]
fn a_section_that_branches_has_no_flux() -> Result<()> {
    let grid = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4, 4])?;
    let mesh = with_interior_group(&grid, 9, "cross", |x| x[0] == 0.5 || x[1] == 0.5)?;
    let error = Space::vector(&mesh, 1)?
        .interpolate(|x| x)?
        .flux("cross")
        .unwrap_err();
    assert!(error.to_string().contains("branches"), "{error}");
    Ok(())
}
