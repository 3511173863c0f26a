//! Problems with no root or with several, and fields that start from nothing or end in it.

use crate::{advance, assert_near, simulate, square, steady, strict};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;

/// The sink `rate(c)` of the scalar `c`.
fn sink(rate: fn(f64) -> f64) -> Term<2, f64> {
    Term::reading(Input::scalar("c"), move |_, c, _| {
        Jet::from_value(rate(c.value))
    })
}

fn closed_box() -> NavierStokesBuilder<2> {
    strict(&square([3; 2], 2))
        .viscosity(1.0)
        .no_slip(Boundary::All)
}

fn slip_channel(cells: usize) -> NavierStokesBuilder<2> {
    let builder = strict(&square([cells, 2], 2)).viscosity(0.1);
    builder.periodic("left", "right").slip(["bottom", "top"])
}

#[test]
fn a_force_that_no_drag_can_balance_has_no_steady_flow() -> Result<()> {
    let model = |force: f64, in_term: f64| {
        let saturating = Term::implicit(move |_, u, _| {
            Jet::from_value(u.value / (1.0 + u.value.norm()) - Vector([in_term, 0.0]))
        });
        slip_channel(3)
            .forcing(move |_, _| [force, 0.0])
            .term(saturating)
            .tolerance(if force > 5.0 { 1e-6 } else { 1e-10 })
            .build()
    };
    assert_near(1e-8, model(0.75, 0.0)?.stokes()?.velocity().mean()?[0], 3.0);
    for (force, in_term) in [(1.5, 0.0), (10.0, 0.0), (0.0, 1.5), (0.0, 10.0)] {
        let outcome = model(force, in_term)?.stokes();
        assert!(
            matches!(outcome, Err(Error::NotConverged { .. })),
            "{outcome:?}"
        );
    }
    Ok(())
}

#[test]
fn a_steady_scalar_is_the_root_that_its_initial_value_leads_to() -> Result<()> {
    // The roots 0 and 2 attract, and 1 parts them.
    for (initial, root) in [(0.9, 0.0), (0.9999, 0.0), (1.0001, 2.0), (5.0, 2.0)] {
        let scalar = Scalar::new("c").diffusivity(1.0).initial(move |_| initial);
        let flow = steady(closed_box().scalar(scalar.term(sink(|c| c * (c - 1.0) * (c - 2.0)))))?;
        assert_near(1e-8, flow.scalar("c")?.mean()?, root);
    }
    Ok(())
}

#[test]
fn a_slow_population_grows_from_one_spot() -> Result<()> {
    let spot = Scalar::new("c")
        .diffusivity(1.0)
        .initial(|x| (-50.0 * x.dot(x)).exp());
    let flow = steady(closed_box().scalar(spot.term(sink(|c| -0.01 * c * (1.0 - c)))))?;
    assert_near(1e-7, flow.scalar("c")?.mean()?, 1.0);
    Ok(())
}

#[test]
fn a_saturating_sink_leaves_a_positive_concentration() -> Result<()> {
    // Without diffusion c + 0.1 ln c falls by 1 in each unit of length. Newton's method alone finds a root below -0.1.
    let scalar = Scalar::new("c").diffusivity(1e-4).value("left", |_, _| 1.0);
    let plug_flow = strict(&square([16, 2], 2))
        .viscosity(1.0)
        .velocity("left", |_, _| [1.0, 0.0])
        .slip(["bottom", "top"])
        .outflow("right")
        .scalar(scalar.initial(|_| 1.0).term(sink(|c| c / (0.1 + c))));
    let c = steady(plug_flow)?.scalar("c")?.value_at([0.5, 0.5])?;
    assert_near(1e-3, c + 0.1 * c.ln(), 0.5);
    Ok(())
}

#[test]
fn a_steady_reaction_keeps_its_total() -> Result<()> {
    let exchange = |sign: f64| {
        Term::reading_two(Input::scalar("a"), Input::scalar("b"), move |_, a, b, _| {
            Jet::from_value(sign * (3.0 * a.value - b.value))
        })
    };
    let a = Scalar::new("a").diffusivity(0.1).initial(|x| 2.0 * x[0]);
    let b = Scalar::new("b").diffusivity(1.0);
    let flow = steady(
        closed_box()
            .scalar(a.term(exchange(1.0)))
            .scalar(b.term(exchange(-1.0))),
    )?;
    assert_near(1e-7, flow.scalar("a")?.mean()?, 0.25);
    assert_near(1e-7, flow.scalar("b")?.mean()?, 0.75);
    Ok(())
}

#[test]
fn a_radiating_wall_fixes_a_temperature_in_kelvin() -> Result<()> {
    let radiation = sink(|kelvin| 5.67e-8 * (kelvin.powi(4) - 300_f64.powi(4)));
    let scalar = Scalar::new("c")
        .diffusivity(10.0)
        .initial(|_| 300.0)
        .influx("left", |_, _| 1e3);
    let flow = steady(closed_box().scalar(scalar.term(radiation.on_facets("right"))))?;
    let exact = (1e3 / 5.67e-8 + 300_f64.powi(4)).powf(0.25);
    assert_near(1e-6, flow.scalar("c")?.value_at([1.0, 0.5])?, exact);
    Ok(())
}

#[test]
fn a_scalar_that_only_the_flow_feeds_starts_from_rest() -> Result<()> {
    // Under a unit force u = t, so c = t²/2, which the midpoint rule gives exactly.
    let feed = Term::reading(Input::velocity(), |_, u: Jet<2, Vector<2>>, _| {
        Jet::from_value(-u.value[0])
    });
    let model = slip_channel(3)
        .forcing(|_, _| [1.0, 0.0])
        .scalar(Scalar::new("c").diffusivity(1.0).term(feed))
        .integrator(CrankNicolson);
    assert_near(1e-9, simulate(model, 1.0, 4)?.scalar("c")?.mean()?, 0.5);
    Ok(())
}

#[test]
fn the_zero_of_a_temperature_does_not_stop_a_start_from_rest() -> Result<()> {
    let energy = |level: f64| {
        let scalar = Scalar::new("T").diffusivity(1.0).initial(move |_| level);
        let heated = scalar
            .influx("left", |_, _| 1.0)
            .buoyancy([0.0, 1.0], level);
        Ok::<_, Error>(simulate(closed_box().scalar(heated), 3e-6, 3)?.energy())
    };
    // The rise of 1e-5 is solved for to 1e-10 of 293.
    assert_near(3e-3, energy(293.0)? / energy(0.0)?, 1.0);
    Ok(())
}

#[test]
fn a_shear_thinning_fluid_decays_through_the_smallest_numbers() -> Result<()> {
    let model = closed_box()
        .viscosity(0.0)
        .term(terms::power_law(1.0, 0.5, 1e-3))
        .initial_velocity(|x| [x[1] - 0.5, 0.5 - x[0]])
        .integrator(BackwardEuler)
        .time_step(10.0);
    let mut run = model.build()?.start()?;
    advance(&mut run, 100)?;
    assert!(run.state()?.energy() < 1e-250);
    Ok(())
}

#[test]
fn a_flow_may_pass_through_rest() -> Result<()> {
    // u = (1 - cos 2πt) / 2π, times the profile.
    let swing = |t: f64, x: Vector<2>| [(std::f64::consts::TAU * t).sin() * (1.0 + x[1]), 0.0];
    let flow = simulate(slip_channel(3).viscosity(1e-4).forcing(swing), 3.5, 224)?;
    assert_near(2e-3, flow.velocity().mean()?[0], 1.5 / std::f64::consts::PI);
    Ok(())
}

#[test]
fn backflow_that_feeds_on_itself_is_caught_at_a_pressure_boundary() -> Result<()> {
    let model = NavierStokes::builder(&square([8; 2], 2))
        .viscosity(1e-3)
        .no_slip(Boundary::All)
        .pressure("right", |_, _| 0.0)
        .initial_velocity(|x| [-x[0] * x[0] * (std::f64::consts::TAU * x[1]).sin(), 0.0])
        .on_warning(|_| Ok(()));
    let outcome = simulate(model, 6.0, 300);
    assert!(
        matches!(outcome, Err(Error::Diverged { .. })),
        "{outcome:?}"
    );
    Ok(())
}
