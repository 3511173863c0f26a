//! Forces and derived fields, on flows where they are known.

use crate::{CONVECTIONS, VISCOUS_FORMS, assert_within, exact, simulate, steady, taylor_hood};
use eddyfem::prelude::*;
use std::f64::consts::PI;

#[test]
fn poiseuille_flow_gives_its_forces_stress_and_flux() -> Result<()> {
    for viscous in VISCOUS_FORMS {
        let builder = NavierStokes::builder(&taylor_hood::<2>(3))
            .fluid(2.0, 0.2)
            .viscous_form(viscous)
            .convection(Convection::SkewSymmetric);
        let flow = steady(
            builder
                .no_slip(["bottom", "top"])
                .velocity("left", |_, x| [4.0 * x[1] * (1.0 - x[1]), 0.0])
                .outflow("right"),
        )?;
        for (side, expected) in [
            ("bottom", [0.8, -0.8]),
            ("top", [0.8, 0.8]),
            ("left", [-1.6, 0.0]),
            ("right", [0.0, 0.0]),
        ] {
            assert!(
                (flow.force(side)? - Vector(expected)).norm() < 1e-11,
                "{viscous:?} on {side}: {:?}",
                flow.force(side)?
            );
        }
        let gap = flow.stress_at([0.5, 0.25])? - Tensor::from([[-0.8, 0.4], [0.4, -0.8]]);
        assert!(gap.dot(gap) < 1e-22);
        assert_within(1e-12, flow.velocity().flux("left")?, -2.0 / 3.0);
        assert_within(1e-12, flow.energy(), 4.0 / 15.0);
    }
    Ok(())
}

#[test]
fn the_force_of_an_unsteady_flow_converges_to_the_integral_of_its_traction() {
    let (exact, t) = (exact::ethier_steinman(0.5), 0.02);
    let slope = |x, i: usize, j| {
        (exact.velocity(t, x + Vector::unit(j) * 1e-5)[i]
            - exact.velocity(t, x - Vector::unit(j) * 1e-5)[i])
            / 2e-5
    };
    let error = |n, form| {
        let spaces = FlowSpaces::taylor_hood(&exact.mesh(n)?, 3)?;
        let flow = simulate(
            exact
                .builder(&spaces)
                .viscous_form(Viscous::Gradient)
                .convection(form)
                .integrator(CrankNicolson),
            t,
            6,
        )?;
        let (u, top) = (flow.velocity(), spaces.mesh().facets("top")?);
        let level = u.integrate(|_, at| exact.pressure(t, at.x))? / 8.0;
        let traction = |x, c| {
            0.5 * (slope(x, c, 1) + slope(x, 1, c))
                - f64::from(c == 1) * (exact.pressure(t, x) - level)
        };
        let expected = Vector::from_fn(|c| {
            -u.integrate_over_facets(&top, |_, at| traction(at.x, c))
                .unwrap()
        });
        Result::<_>::Ok((flow.force("top")? - expected).norm() / expected.norm())
    };
    for form in CONVECTIONS {
        let [coarse, fine] = [3, 6].map(|n| error(n, form).unwrap());
        // Other boundaries adjoin this one, so the order is that of the stress: 3.
        assert!(
            fine < 5e-3 && (coarse / fine).log2() > 2.7,
            "{form:?}: {coarse}, {fine}"
        );
    }
}

#[test]
fn derived_fields_of_the_kim_moin_vortices() -> Result<()> {
    let exact = exact::kim_moin(0.0);
    let u = Space::vector(&exact.mesh(12)?, 4)?.interpolate(|x| exact.velocity(0.0, x))?;
    let cosines = |x: Vector<2>| (2.0 * PI * x[0]).cos() * (2.0 * PI * x[1]).cos();
    assert!(u.vorticity()?.l2_error(|x| 4.0 * PI * cosines(x))? < 2e-3);
    assert!(
        u.stream_function()?
            .l2_error_up_to_constant(|x| cosines(x) / (2.0 * PI))?
            < 1e-5
    );
    assert!(
        u.q_criterion()?
            .l2_error(|x| 2.0 * PI * PI * ((4.0 * PI * x[0]).cos() + (4.0 * PI * x[1]).cos()))?
            < 2e-2
    );
    assert_within(1e-5, u.enstrophy()?, 2.0 * PI * PI);
    let spreading = u.space().interpolate(|x| x)?;
    assert_within(1e-12, spreading.divergence_norm()?, 2.0);
    assert!(spreading.divergence()?.l2_error(|_| 2.0)? < 1e-11);
    let line: Vec<_> = spreading
        .sample_line([0.5, 1.0], [1.5, 1.0], 3)
        .map(|(_, u)| u.map(|u| (8.0 * u[0]).round()))
        .collect();
    assert_eq!(line, [Some(4.0), Some(8.0), None]);
    Ok(())
}

#[test]
fn the_vorticity_of_a_beltrami_flow_is_along_its_velocity() -> Result<()> {
    let exact = exact::ethier_steinman(0.0);
    let error = |n| {
        Space::vector(&exact.mesh(n)?, 4)?
            .interpolate(|x| exact.velocity(0.0, x))?
            .vorticity()?
            .l2_error(|x| 0.5 * PI * exact.velocity(0.0, x))
    };
    assert!(error(2)? > 14.0 * error(4)?);
    Ok(())
}
