//! Motions that nothing resists, and data that balances on the true boundary.

use crate::shapes::{annulus, ball, pairs, pipe, straightened};
use crate::{VISCOUS_FORMS, assert_within, simulate, steady, taylor_hood};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;
use std::f64::consts::{PI, TAU};

fn torus<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    let sides = (0..D as i32).map(|axis| (2 * axis + 1, 2 * axis + 2));
    sides.fold(NavierStokes::builder(spaces), |builder, (from, to)| {
        builder.periodic(from, to)
    })
}

/// The angular velocity about the last axis that has the flow's angular momentum.
fn spin<const D: usize>(u: &VectorField<D>) -> f64 {
    let momentum = u.integrate(|u, at| at.x[0] * u.value[1] - at.x[1] * u.value[0]);
    momentum.unwrap()
        / u.integrate(|_, at| at.x[0].powi(2) + at.x[1].powi(2))
            .unwrap()
}

/// The force and the torque that a refusal gives.
fn net_load<T: std::fmt::Debug>(outcome: Result<T>) -> [Vec<f64>; 2] {
    let Err(Error::Singular { cause }) = outcome else {
        panic!("{outcome:?}");
    };
    [1, 3].map(|index| {
        let list = cause.split(['[', ']']).nth(index).unwrap();
        list.split(", ")
            .map(|number| number.parse().unwrap())
            .collect()
    })
}

fn turning<const D: usize>(x: Vector<D>) -> Vector<D> {
    Vector::unit(1) * x[0] - Vector::unit(0) * x[1]
}

#[test]
fn kolmogorov_flow_has_no_mean_velocity() -> Result<()> {
    fn check<const D: usize>(spaces: &FlowSpaces<D>, backend: Backend, error: f64) -> Result<()> {
        let wave = |x: Vector<D>| Vector::unit(0) * (TAU * x[1] + 1.0).sin();
        let builder = torus(spaces).viscosity(0.1).solver(backend);
        let flow = steady(builder.forcing(move |_, x| wave(x) * (0.1 * TAU * TAU)))?;
        assert!(flow.velocity().mean()?.norm() < 1e-10);
        assert!(flow.velocity().l2_error(wave)? < error, "{spaces:?}");
        Ok(())
    }
    for backend in [Backend::Ldlt, Backend::Lu, Backend::Cg] {
        for spaces in pairs(&SimplexMesh::rectangle([0.0; 2], [1.0; 2], [3, 12])?) {
            check(&spaces, backend, 0.03)?;
        }
        check(&taylor_hood::<3>(5), backend, 0.02)?;
    }
    Ok(())
}

#[test]
fn newton_keeps_a_zero_mean_through_its_coupled_factors() -> Result<()> {
    for alpha in [0.0, 0.05] {
        let stirring = |_, x: Vector<2>| [(TAU * x[1]).sin(), 0.3 * (2.0 * TAU * x[0] + 1.0).sin()];
        let builder = torus(&taylor_hood::<2>(10))
            .viscosity(0.008)
            .leray_alpha(alpha);
        let model = builder.forcing(stirring).build()?;
        let flow = model.steady()?;
        assert!(flow.history.len() > 3 && flow.history.last().unwrap().residual < 1e-10);
        assert!(flow.state.velocity().mean()?.norm() < 1e-10);
    }
    Ok(())
}

#[test]
fn a_net_force_on_a_steady_flow_is_an_error_that_gives_it() -> Result<()> {
    let net = |builder: NavierStokesBuilder<3>| {
        let [force, _] = net_load(steady(builder.fluid(2.0, 0.1)));
        Vector::<3>::from_fn(|i| force[i])
    };
    let spaces = taylor_hood::<3>(2);
    let pushed = torus(&spaces).forcing(|_, x| [x[1] - 0.499, 0.0, -3.0]);
    assert!((net(pushed) - Vector([0.002, 0.0, -6.0])).norm() < 1e-10);
    // Walls bear gravity, and the level of the pressure hides nothing.
    let duct = NavierStokes::builder(&spaces)
        .slip(Boundary::All)
        .forcing(|_, _| [0.0, -10.0, 0.0])
        .pressure("left", |_, x| 1e5 + 1e-3 - 10.0 * x[1])
        .pressure("right", |_, x| 1e5 - 10.0 * x[1]);
    assert!((net(duct) - Vector([0.002, 0.0, 0.0])).norm() < 1e-8);
    Ok(())
}

#[test]
fn a_body_under_tractions_alone_strains_without_moving_off() -> Result<()> {
    for form in VISCOUS_FORMS {
        let flow = NavierStokes::builder(&taylor_hood::<3>(2))
            .viscosity(0.5)
            .viscous_form(form)
            .traction(Boundary::All, |_, _| [0.0; 3])
            .traction("left", |_, _| [-3.0, 0.0, 0.0])
            .traction("right", |_, _| [3.0, 0.0, 0.0])
            .build()?
            .stokes()?;
        let exact = |x: Vector<3>| [2.0 * x[0] - 1.0, 0.5 - x[1], 0.5 - x[2]];
        assert!(flow.velocity().l2_error(exact)? < 1e-10);
    }
    Ok(())
}

#[test]
fn fluid_between_round_slip_walls_has_no_spin_and_takes_no_torque() -> Result<()> {
    fn check<const D: usize>(spaces: &FlowSpaces<D>) -> Result<()> {
        let walls = || {
            NavierStokes::builder(spaces)
                .viscosity(1.0)
                .slip(Boundary::All)
        };
        let radial = |_, x: Vector<D>| x * (x[0] * x[0] - x[1] * x[1] + 0.3 * x[0]);
        let flow = steady(walls().forcing(radial))?;
        let size = flow.velocity().l2_norm()?;
        // Flat triangles place the axis only to a few percent.
        let allowed = if D == 3 && spaces.mesh().order() == 1 {
            0.1
        } else {
            0.02
        };
        assert!(
            spin(flow.velocity()).abs() < allowed * size,
            "{spaces:?}: {}",
            spin(flow.velocity()) / size
        );

        let inertia = flow
            .velocity()
            .integrate(|_, at| turning(at.x).norm().powi(2))?;
        let [_, torque] = net_load(walls().forcing(|_, x| turning(x)).build()?.stokes());
        assert_within(0.03, torque[torque.len() - 1], inertia);
        Ok(())
    }
    for mesh in [
        annulus(0.15),
        straightened(&annulus(0.15)),
        annulus(0.3).refined()?,
    ] {
        pairs(&mesh).iter().try_for_each(check)?;
    }
    for mesh in [
        pipe(16),
        straightened(&pipe(16)),
        ball(2),
        straightened(&ball(2)),
    ] {
        check(&FlowSpaces::taylor_hood(&mesh, 2)?)?;
    }
    Ok(())
}

#[test]
fn an_ellipse_resists_a_torque() -> Result<()> {
    let ellipse = annulus(0.1).mapped(|x| [1.05 * x[0], x[1]])?;
    for mesh in [straightened(&ellipse), ellipse] {
        let flow = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
            .viscosity(1.0)
            .slip(Boundary::All)
            .forcing(|_, x| turning(x))
            .build()?
            .stokes()?;
        // The work of the force is dissipated.
        let u = flow.velocity();
        let work = u.integrate(|u, at| u.value.dot(turning(at.x)))?;
        assert_within(
            0.02,
            u.integrate(|u, _| 2.0 * u.sym_grad().dot(u.sym_grad()))?,
            work,
        );
    }
    Ok(())
}

#[test]
fn a_run_keeps_its_momentum_and_a_net_force_accelerates_it() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4, 4])?.refined_barycentric()?;
    let drifting = torus(&FlowSpaces::scott_vogelius(&mesh, 2)?)
        .viscosity(1.0)
        .initial_velocity(|x| [1.0 + (TAU * x[1]).sin(), 2.0])
        .forcing(|_, _| [0.5, 0.0]);
    let mean = simulate(drifting, 2.0, 10)?.velocity().mean()?;
    assert!((mean - Vector([2.0, 2.0])).norm() < 1e-9, "{mean:?}");

    fn spun_up<const D: usize>(mesh: &SimplexMesh<D>, order: usize) -> Result<f64> {
        let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, order)?)
            .viscosity(1.0)
            .slip(Boundary::All)
            .initial_velocity(turning)
            .forcing(|_, x| turning(x) * 0.5);
        Ok(spin(simulate(builder, 2.0, 20)?.velocity()))
    }
    for order in 2..=4 {
        assert_within(1e-4, spun_up(&annulus(0.15), order)?, 2.0);
    }
    for order in 2..=3 {
        assert_within(1e-2, spun_up(&pipe(12), order)?, 2.0);
    }
    assert_within(1e-2, spun_up(&ball(2), 2)?, 2.0);
    Ok(())
}

#[test]
fn the_elliptic_projection_on_a_torus_has_no_mean() -> Result<()> {
    let spaces = taylor_hood::<2>(8);
    let wave = |x: Vector<2>| Vector([(TAU * x[1]).sin(), 0.0]);
    let operators = torus(&spaces).viscosity(1.0).build()?.operators();
    let shifted = spaces
        .velocity()
        .interpolate(|x| wave(x) + Vector([3.0, 1.0]))?;
    assert!(operators.elliptic_projection(&shifted)?.l2_error(wave)? < 3e-3);
    // On a torus `‖∇u‖² = ‖div u‖² + ‖curl u‖²`, so the constant is at most 1.
    assert!((0.3..=1.0).contains(&operators.inf_sup_constant()?));
    Ok(())
}

#[test]
fn a_sphere_may_move_along_itself_but_not_breathe() -> Result<()> {
    // The 128 flat facets miss a tenth of the sphere, so they tell less of the flux.
    for (mesh, breath) in [(ball(2), 0.02), (straightened(&ball(2)), 0.3)] {
        let spaces = FlowSpaces::taylor_hood(&mesh, 2)?;
        let solve = |breath: f64| {
            let surface = move |_, x: Vector<3>| {
                let normal = x / x.norm();
                (Vector::unit(2) - normal * normal[2]) * (1.0 + normal[2]) + normal * breath
            };
            let builder = NavierStokes::builder(&spaces).viscosity(1.0);
            builder.velocity(Boundary::All, surface).build()?.stokes()
        };
        let flow = solve(0.0)?;
        assert!(flow.velocity().flux(Boundary::All)?.abs() < 1e-12);
        // The first mode is Hill's vortex, and the second is at rest in the centre.
        assert_within(0.1, flow.velocity().value_at([0.0; 3])?[2], -1.0);
        match solve(breath) {
            Err(Error::NetFlux { flux, .. }) => assert_within(0.2, flux, 4.0 * PI * breath),
            other => panic!("{other:?}"),
        }
    }
    Ok(())
}

#[test]
fn balanced_data_may_pass_through_zero() -> Result<()> {
    let builder = NavierStokes::builder(&taylor_hood::<2>(2))
        .viscosity(1.0)
        .slip(Boundary::All)
        .velocity("left", |t, _| [(PI * t).sin(), 0.0])
        .velocity("right", |t, _| [(PI * (t - 0.5)).cos(), 0.0]);
    assert!(
        simulate(builder, 1.5, 6)?
            .velocity()
            .l2_error(|_| [-1.0, 0.0])?
            < 1e-10
    );

    let ramp = NavierStokes::builder(&taylor_hood::<2>(2))
        .viscosity(1.0)
        .slip(Boundary::All)
        .velocity("left", |t, _| [0.5 - 0.5 * (PI * t).cos(), 0.0])
        .velocity("right", |t, _| [(0.5 * PI * t).sin().powi(2), 0.0]);
    assert!(
        ramp.time_step(0.01)
            .build()?
            .start()?
            .state()?
            .pressure()?
            .l2_norm()?
            < 1e-6
    );
    Ok(())
}

#[test]
fn a_lid_that_leaks_at_its_corners_is_balanced() -> Result<()> {
    let flow = NavierStokes::builder(&taylor_hood::<2>(6))
        .viscosity(1.0)
        .slip(Boundary::All)
        .velocity("top", |_, x| [1.0 + x[0], 0.0])
        .build()?
        .stokes()?;
    assert!(flow.velocity().flux(Boundary::All)?.abs() < 1e-13);
    Ok(())
}

#[test]
fn sides_that_face_the_same_way_are_not_periodic() -> Result<()> {
    let strip = SimplexMesh::rectangle([1.0, 0.0], [2.0, PI], [2, 8])?;
    let arch = strip.mapped(|x| [x[0] * x[1].cos(), x[0] * x[1].sin()])?;
    let error = NavierStokes::builder(&FlowSpaces::taylor_hood(&arch, 2)?)
        .viscosity(1.0)
        .no_slip(Boundary::All)
        .periodic("bottom", "top")
        .build()
        .unwrap_err();
    assert!(error.to_string().contains("face the same way"), "{error}");
    Ok(())
}

#[test]
fn scott_vogelius_turns_rigidly_along_a_faceted_slip_wall() -> Result<()> {
    let mesh = straightened(&annulus(0.15)).refined_barycentric()?;
    let builder = NavierStokes::builder(&FlowSpaces::scott_vogelius(&mesh, 2)?).viscosity(1.0);
    let flow = builder
        .slip(1)
        .velocity(2, |_, x| turning(x))
        .build()?
        .stokes()?;
    assert!(flow.velocity().l2_error(turning)? < 1e-2);
    Ok(())
}

#[test]
fn a_faceted_oval_pipe_is_not_taken_for_a_round_one() -> Result<()> {
    let oval = straightened(&pipe(16)).mapped(|x| [1.15 * x[0], x[1], x[2]])?;
    let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&oval, 2)?).viscosity(1.0);
    let flow = builder
        .slip(Boundary::All)
        .forcing(|_, x| turning(x))
        .build()?
        .stokes()?;
    assert!(spin(flow.velocity()) > 1.0);
    Ok(())
}

#[test]
fn a_gradient_that_the_pressure_space_misses_is_no_torque() -> Result<()> {
    for mesh in [ball(2), pipe(12)] {
        let builder = NavierStokes::builder(&FlowSpaces::mini(&mesh)?)
            .viscosity(1.0)
            .slip(Boundary::All);
        let flow = builder.forcing(|_, _| [0.3, -0.9, 0.2]).build()?.stokes()?;
        assert!(flow.velocity().l2_norm()? < 1e-3);
    }
    let mesh = straightened(&annulus(0.15)).refined_barycentric()?;
    let builder = NavierStokes::builder(&FlowSpaces::scott_vogelius(&mesh, 2)?)
        .viscosity(1.0)
        .slip(Boundary::All);
    let flow = builder
        .forcing(|_, x| [(x[0] + 0.3).cos(), 0.0])
        .build()?
        .stokes()?;
    assert!(flow.velocity().l2_norm()? < 1e-4);
    Ok(())
}
