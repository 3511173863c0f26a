//! The flow model's linearisation, on flows whose modes are known.

use crate::*;
use eddyfem::flow::{Disturbance, NavierStokesBuilder};
use eddyfem::linalg::{Complex, Eigensolver, Mode};
use std::f64::consts::{PI, TAU};

fn channel(length: f64, viscosity: f64) -> NavierStokesBuilder<2> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [length, 1.0], [6, 3]).unwrap();
    NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 4).unwrap())
        .viscosity(viscosity)
        .periodic("left", "right")
        .slip(["bottom", "top"])
}

#[track_caller]
fn assert_mode<const D: usize>(
    model: &NavierStokes<D>,
    known: Complex,
    tolerance: f64,
) -> Mode<Disturbance<D>> {
    let linearisation = model.steady().unwrap().state.linearisation().unwrap();
    let mode = linearisation
        .modes(&Eigensolver::new().shift(known + 0.01).count(1))
        .unwrap()
        .remove(0);
    assert!(
        (mode.eigenvalue - known).norm() < tolerance,
        "{} for {known}",
        mode.eigenvalue
    );
    mode
}

#[test]
fn a_users_drag_and_a_scalar_are_linearised() {
    let drag = Term::implicit(|_t, u, _at| Jet::from_value(u.value * (2.0 * u.value.norm())));
    let dye = Scalar::new("dye")
        .diffusivity(0.3)
        .value(["bottom", "top"], |_t, _x| 0.0);
    let model = channel(2.0, 0.1)
        .forcing(|_t, _x| [8.0, 0.0])
        .term(drag)
        .scalar(dye)
        .build()
        .unwrap();
    // The stream has the speed 2. The drag's slope is 8 along it, and 4 across it.
    assert_mode(&model, (-8.0 - 0.1 * PI * PI).into(), 1e-6);
    assert_mode(&model, Complex::new(-6.0 - 0.2 * PI * PI, TAU), 1e-4);
    let wave = assert_mode(&model, Complex::new(-0.6 * PI * PI, TAU), 1e-4);
    assert!(wave.real.velocity().l2_norm().unwrap() < 1e-8);
    assert!(wave.real.scalar("dye").unwrap().l2_norm().unwrap() > 0.5);
}

#[test]
fn convection_between_free_surfaces_grows_as_rayleigh_found() {
    let (rayleigh, number) = (1000.0, PI / 2f64.sqrt());
    let heat = Scalar::new("θ")
        .diffusivity(1.0)
        .buoyancy([0.0, rayleigh], 0.5);
    let heat = heat.value(["bottom", "top"], |_t, x| 1.0 - x[1]);
    let model = channel(TAU / number, 1.0).scalar(heat).build().unwrap();
    let square = number * number + PI * PI;
    assert_mode(
        &model,
        (number * (rayleigh / square).sqrt() - square).into(),
        1e-4,
    );
}

#[test]
fn a_filter_smooths_the_mode_and_keeps_its_rate() {
    let mode = assert_mode(
        &channel(1.0, 0.1).ns_alpha(0.2).build().unwrap(),
        (-0.1 * PI * PI).into(),
        1e-6,
    );
    let ratio = mode.real.unfiltered_velocity().l2_norm().unwrap()
        / mode.real.velocity().l2_norm().unwrap();
    assert_near(ratio, 1.0 + 0.04 * PI * PI, 1e-5);
}

#[test]
fn a_cube_with_slip_walls_has_a_triple_mode() -> Result<()> {
    let spaces = FlowSpaces::taylor_hood(&unit_box::<3>(3), 3)?;
    let model = NavierStokes::builder(&spaces)
        .viscosity(1.0)
        .slip(Boundary::All)
        .build()?;
    let modes = model
        .steady()?
        .state
        .linearisation()?
        .modes(&Eigensolver::new().count(4))?;
    for (mode, known) in modes.iter().zip([2.0, 2.0, 2.0, 3.0]) {
        assert_near(mode.eigenvalue.re / (PI * PI), -known, 2e-3 * known);
    }
    Ok(())
}
