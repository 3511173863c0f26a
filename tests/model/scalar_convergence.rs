//! Scalars against exact solutions, in space and in time.

use crate::cases::{channel, torus, with_source};
use crate::{TREATMENTS, assert_near, assert_order, integrators, simulate, square, steady, strict};
use eddyfem::prelude::*;
use std::f64::consts::TAU;

#[test]
fn a_steady_scalar_converges_at_the_order_of_its_element() -> Result<()> {
    let phase = |x: Vector<2>| x[0] + 2.0 * x[1];
    for order in 1..=3 {
        let error = |cells| {
            let scalar = Scalar::new("T")
                .order(order)
                .diffusivity(0.5)
                .value(["left", "bottom"], move |_, x| phase(x).sin())
                .influx("right", move |_, x| 0.5 * phase(x).cos())
                .influx("top", move |_, x| phase(x).cos());
            let scalar = with_source(scalar, |_, x| {
                let (sin, cos) = (x[0] + 2.0 * x[1]).sin_cos();
                2.0 * cos + 2.5 * sin
            });
            let stream = strict(&square([cells; 2], 2))
                .viscosity(1.0)
                .velocity(Boundary::All, |_, _| [1.0, 0.5]);
            let flow = steady(stream.scalar(scalar))?;
            flow.scalar("T")?.l2_error(|x| phase(x).sin())
        };
        assert_order("steady", [error(6)?, error(12)?], order as f64 + 1.0);
    }
    Ok(())
}

#[test]
fn every_treatment_keeps_the_order_of_the_integrator() -> Result<()> {
    // The elements hold this solution, so all of the error is that of the steps.
    let exact = |t: f64, x: Vector<2>| (x[0] * x[0] + x[0] * x[1]) * t.exp();
    let scalar = Scalar::new("T")
        .diffusivity(0.2)
        .initial(move |x| exact(0.0, x))
        .value(["left", "bottom"], exact)
        .influx("right", |t, x| 0.2 * (2.0 + x[1]) * t.exp())
        .influx("top", |t, x| 0.2 * x[0] * t.exp());
    let scalar = with_source(scalar, |t, Vector([x, y])| {
        (x * x + x * y + t.cos() * (2.0 * x + y) + 0.5 * x - 0.4) * t.exp()
    });
    for (name, integrator, order) in integrators() {
        for treatment in TREATMENTS {
            let error = |steps| {
                let stream = strict(&square([2; 2], 2))
                    .viscosity(1.0)
                    .velocity(Boundary::All, |t, _| [t.cos(), 0.5])
                    .initial_velocity(|_| [1.0, 0.5])
                    .scalar(scalar.clone())
                    .integrator(integrator.clone())
                    .treatment(treatment);
                let flow = simulate(stream, 1.0, steps)?;
                flow.scalar("T")?.l2_error(|x| exact(1.0, x))
            };
            let case = format!("{name}, {treatment:?}");
            assert_order(&case, [error(32)?, error(64)?], order);
        }
    }
    Ok(())
}

#[test]
fn characteristics_carry_a_scalar_at_first_order() -> Result<()> {
    let exact = |t: f64, x: Vector<2>| x[1] * (TAU * (x[0] - t)).cos();
    let scalar = Scalar::new("T")
        .order(3)
        .diffusivity(0.05)
        .initial(move |x| exact(0.0, x))
        .value("bottom", |_, _| 0.0)
        .influx("top", |t, x| 0.05 * (TAU * (x[0] - t)).cos());
    let scalar = with_source(scalar, |t, Vector([x, y])| {
        let (sin, cos) = (TAU * (x - t)).sin_cos();
        TAU * y * (1.0 - y) * sin + 0.05 * TAU * TAU * y * cos
    });
    let error = |steps| {
        let couette = channel(&square([8, 4], 2))
            .viscosity(1.0)
            .velocity("top", |_, _| [1.0, 0.0])
            .initial_velocity(|x| [x[1], 0.0])
            .scalar(scalar.clone())
            .treatment(Treatment::Characteristics);
        let flow = simulate(couette, 0.5, steps)?;
        flow.scalar("T")?.l2_error(|x| exact(0.5, x))
    };
    assert_order("characteristics", [error(10)?, error(20)?], 1.0);
    Ok(())
}

#[test]
fn a_wave_crosses_the_periodic_sides_at_third_order_in_space() -> Result<()> {
    let exact =
        |t: f64, x: Vector<2>| (TAU * (x[0] + x[1] - 1.5 * t)).sin() * (-0.1 * TAU * TAU * t).exp();
    let error = |cells| {
        let wave = Scalar::new("T")
            .diffusivity(0.05)
            .initial(move |x| exact(0.0, x));
        let stream = torus(&square([cells; 2], 2))
            .viscosity(1.0)
            .initial_velocity(|_| [1.0, 0.5])
            .integrator(Bdf3)
            .scalar(wave);
        let flow = simulate(stream, 0.1, 25)?;
        flow.scalar("T")?.l2_error(|x| exact(0.1, x))
    };
    assert_order("wave", [error(8)?, error(16)?], 3.0);
    Ok(())
}

/// The rate `A B` at which both are used up.
fn reaction() -> Term<2, f64> {
    Term::reading_two(Input::scalar("A"), Input::scalar("B"), |_, a, b, _| {
        Jet::from_value(a.value * b.value)
    })
}

#[test]
fn two_scalars_react_at_second_order_under_every_timing() -> Result<()> {
    // `A - B` stays 1, so `B′ = -B (1 + B)`.
    let exact = 1.0 / (2.0 * 1f64.exp() - 1.0);
    for timing in [Timing::Implicit, Timing::Linearised, Timing::Explicit] {
        let error = |steps| {
            let reactant = |name, start: f64| {
                Scalar::new(name)
                    .diffusivity(0.1)
                    .initial(move |_| start)
                    .term(reaction().timing(timing))
            };
            let vessel = channel(&square([2; 2], 2))
                .viscosity(1.0)
                .scalar(reactant("A", 2.0))
                .scalar(reactant("B", 1.0).order(1));
            let flow = simulate(vessel, 1.0, steps)?;
            let b = flow.scalar("B")?.mean()?;
            assert_near(1e-8, flow.scalar("A")?.mean()? - b, 1.0);
            Ok::<_, Error>((b - exact).abs())
        };
        assert_order(&format!("{timing:?}"), [error(200)?, error(400)?], 2.0);
    }
    Ok(())
}

#[test]
fn two_reacting_scalars_reach_their_exact_steady_state() -> Result<()> {
    let reactant = |name, value: crate::cases::Data| {
        let scalar = Scalar::new(name)
            .diffusivity(0.1)
            .value(Boundary::All, value);
        with_source(scalar, |_, x| (1.0 + x[0]) * (2.0 - x[1])).term(reaction())
    };
    let vessel = strict(&square([3; 2], 2))
        .viscosity(1.0)
        .no_slip(Boundary::All)
        .scalar(reactant("A", |_, x| 1.0 + x[0]))
        .scalar(reactant("B", |_, x| 2.0 - x[1]));
    let flow = steady(vessel)?;
    assert!(flow.scalar("A")?.l2_error(|x| 1.0 + x[0])? < 1e-9);
    assert!(flow.scalar("B")?.l2_error(|x| 2.0 - x[1])? < 1e-9);
    Ok(())
}

#[test]
fn control_by_error_judges_each_field_by_its_own_size() -> Result<()> {
    use std::f64::consts::PI;
    // In turn the small field and the large one decay, while the other hardly changes.
    for (speed_rate, scalar_rate) in [(1.0, 1e-6), (1e-6, 1.0)] {
        let scalar = Scalar::new("T")
            .diffusivity(scalar_rate / (PI * PI))
            .initial(|x| 1e6 * (PI * x[1]).cos());
        let mut run = channel(&square([2, 6], 3))
            .viscosity(speed_rate / (PI * PI))
            .initial_velocity(|x| [1e-4 * (PI * x[1]).sin(), 0.0])
            .scalar(scalar)
            .step_control(StepControl::error(1e-5, 10.0))
            .build()?
            .start()?;
        run.run_until(2.0, |_| Ok(Progress::Continue))?;
        let flow = run.state()?;
        let speed = 1e4 * flow.velocity().value_at([0.3, 0.5])?[0];
        let scalar = 1e-6 * flow.scalar("T")?.value_at([0.3, 0.0])?;
        assert_near(1e-3, speed * (2.0 * speed_rate).exp(), 1.0);
        assert_near(1e-3, scalar * (2.0 * scalar_rate).exp(), 1.0);
        assert!(run.steps() < 200, "{}", run.steps());
    }
    Ok(())
}
