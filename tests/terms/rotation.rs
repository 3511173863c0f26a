//! The Coriolis force.

use crate::cases::torus;
use crate::{assert_below, assert_order, simulate, steady};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;

/// A column along `y`, two cubes wide and periodic across.
fn column(height: f64, layers: usize) -> Result<NavierStokesBuilder<3>> {
    let width = 2.0 * height / layers as f64;
    let mesh = SimplexMesh::cuboid([0.0; 3], [width, height, width], [2, layers, 2])?;
    Ok(NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
        .periodic("left", "right")
        .periodic("front", "back"))
}

#[test]
fn a_wind_over_a_wall_turns_in_ekmans_spiral() -> Result<()> {
    // With `ν = Ω` the layer is 1 thick. The wind blows along `z`.
    let spiral = |x: Vector<3>| {
        let decay = (-x[1]).exp();
        [decay * x[1].sin(), 0.0, 1.0 - decay * x[1].cos()]
    };
    let mut errors = [0.0; 2];
    for (error, layers) in errors.iter_mut().zip([6, 12]) {
        let model = column(3.0, layers)?
            .viscosity(0.5)
            .no_slip("bottom")
            .velocity("top", move |_, x| spiral(x))
            .forcing(|_, _| [1.0, 0.0, 0.0])
            .term(terms::coriolis([0.0, 0.5, 0.0]));
        let flow = steady(model)?;
        let area = (6.0 / layers as f64).powi(2);
        *error = flow.velocity().l2_error(spiral)? / area.sqrt();
        // The stress on the wall is at 45° to the wind.
        let stress = flow.force("bottom")? / area;
        assert_below((stress - Vector([0.5, 0.0, 0.5])).norm(), 1e-3);
    }
    assert_order(errors, 3.0);
    Ok(())
}

#[test]
fn a_tilted_axis_acts_with_all_its_components() -> Result<()> {
    // `u + 2Ω × u` for `u = (1, 2, 3)`.
    let model = column(1.0, 2)?
        .periodic("bottom", "top")
        .viscosity(0.1)
        .forcing(|_, _| [-13.0, 3.0, 7.0])
        .term(terms::porous_drag(|_| 1.0))
        .term(terms::coriolis([0.5, -1.0, 2.0]));
    let error = steady(model)?.velocity().l2_error(|_| [1.0, 2.0, 3.0])?;
    assert_below(error, 1e-8);
    Ok(())
}

#[test]
fn a_uniform_stream_turns_at_twice_the_rate_of_the_frame() -> Result<()> {
    let model = |timing| -> Result<_> {
        Ok(torus(1.0, 3)?
            .viscosity(0.1)
            .initial_velocity(|_| [1.0, 0.0])
            .term(terms::coriolis([7.0, -3.0, 1.0]).timing(timing)))
    };
    let error = |model, steps, angle: f64| {
        let flow = simulate(model, 1.0, steps)?;
        flow.velocity().l2_error(|_| [angle.cos(), -angle.sin()])
    };
    for timing in [Timing::Constant, Timing::Implicit, Timing::Explicit] {
        let errors = [
            error(model(timing)?, 20, 2.0)?,
            error(model(timing)?, 40, 2.0)?,
        ];
        assert_order(errors, 2.0);
    }
    // A midpoint step is a rotation by `2 atan(Ω k)`.
    let midpoint = model(Timing::Constant)?.integrator(CrankNicolson);
    assert_below(error(midpoint, 4, 8.0 * 0.25_f64.atan())?, 1e-9);
    Ok(())
}
