//! Running averages over time, at the nodes and over planes.

use crate::cases::{LEVEL, channel, fluid, ramp, vortex_box};
use crate::{P2, PAIRS, Pair, assert_near, assert_near_vector, assert_refused};
use crate::{initial_state, vector};
use eddyfem::flow::FlowRun;
use eddyfem::flow::turbulence::{Planes, TimeAverages};
use eddyfem::prelude::*;

/// The times of the ramp's states that are averaged.
pub(crate) const TIMES: [f64; 4] = [0.1, 0.2, 0.4, 0.5];

/// A plane along the ramp's walls, and one across them.
pub(crate) fn planes_of_ramp<const D: usize>(mesh: &SimplexMesh<D>) -> Result<[Planes<D>; 2]> {
    Ok([Planes::new(mesh, 1, [0.3])?, Planes::new(mesh, 0, [0.8])?])
}

pub(crate) fn average_ramp<const D: usize>(
    run: &mut FlowRun<D>,
    averages: &mut TimeAverages<D>,
    times: &[f64],
) -> Result<()> {
    for &time in times {
        run.run_until(time, |_| Ok(Progress::Continue))?;
        averages.add_with(&run.state()?, &[("2t", 2.0 * time)])?;
    }
    Ok(())
}

/// All the averages of the ramp, over these times.
pub(crate) fn check_ramp<const D: usize>(averages: &TimeAverages<D>, times: &[f64]) -> Result<()> {
    let [start, end] = [times[0], times[times.len() - 1]];
    assert_eq!(averages.interval(), Some([start, end]));
    let t = 0.5 * (start + end);
    // The variance of the time, with the trapezoidal rule's error.
    let cubes: f64 = times
        .windows(2)
        .map(|ends| (ends[1] - ends[0]).powi(3))
        .sum();
    let variance = (end - start).powi(2) / 12.0 + cubes / (6.0 * (end - start));
    let rates = |y: f64| vector::<D>([y, -2.0, -y]);
    let mean = |y: f64| Vector::unit(1) + rates(y) * t;
    assert_near(1e-14, averages.number("2t")?, 2.0 * t);

    let velocity = averages.velocity()?;
    let unfiltered = averages.unfiltered_velocity()?;
    assert_near(1e-10, velocity.l2_error(|x| mean(x[1]))?, 0.0);
    assert_near(1e-10, unfiltered.l2_error(|x| mean(x[1]))?, 0.0);
    let pressure = averages.pressure()?;
    assert_near(1e-9, pressure.l2_error(|x| 3.0 * t * (x[1] - 0.5))?, 0.0);
    let scalar = averages.scalar("T")?;
    assert_near(1e-9, scalar.l2_error(|x| LEVEL + t * x[1])?, 0.0);

    // Second moments are exact at nodes.
    for y in [0.5, 1.0] {
        let x = vector::<D>([0.5, y, 0.5]);
        for i in 0..D {
            for j in 0..D {
                let stress = averages.reynolds_stress(i, j)?.value_at(x)?;
                assert_near(1e-10, stress, rates(y)[i] * rates(y)[j] * variance);
            }
        }
        let of_pressure = averages.pressure_variance()?.value_at(x)?;
        assert_near(1e-9, of_pressure, (3.0 * (y - 0.5)).powi(2) * variance);
        let of_scalar = averages.scalar_variance("T")?.value_at(x)?;
        assert_near(1e-10, of_scalar, y * y * variance);
        let flux = averages.turbulent_flux("T")?.value_at(x)?;
        assert_near_vector(1e-10, flux, rates(y) * (y * variance));
    }

    let [along, across] = planes_of_ramp(velocity.space().mesh())?;
    let along = averages.profile(&along)?;
    assert_near_vector(1e-10, along.velocity[0], mean(0.3));
    assert_near(1e-10, along.reynolds_stress[0][1][0], -0.6 * variance);
    // Across the walls, `ty` varies with both of its factors.
    let across = averages.profile(&across)?;
    let of_product = (variance + t * t) / 3.0 - t * t / 4.0;
    assert_near_vector(1e-10, across.velocity[0], mean(0.5));
    assert_near(1e-10, across.reynolds_stress[0][0][0], of_product);
    assert_near(1e-10, across.reynolds_stress[0][0][1], -variance);
    assert_near(1e-9, across.pressure_variance[0], 0.75 * (variance + t * t));
    assert_near(1e-10, across.scalar("T")?.variance[0], of_product);
    assert_near(1e-10, across.scalar("T")?.turbulent_flux[0][0], of_product);
    Ok(())
}

fn check_pair<const D: usize>(pair: Pair) -> Result<()> {
    let spaces = pair.on_unit_box::<D>(2)?;
    let mut run = ramp(&spaces).build()?.start()?;
    let mut averages = TimeAverages::with_planes(&planes_of_ramp(spaces.mesh())?);
    average_ramp(&mut run, &mut averages, &TIMES)?;
    check_ramp(&averages, &TIMES)
}

#[test]
fn a_flow_that_is_linear_in_time_has_its_exact_averages_in_2d() -> Result<()> {
    PAIRS.into_iter().try_for_each(check_pair::<2>)
}

#[test]
fn a_flow_that_is_linear_in_time_has_its_exact_averages_in_3d() -> Result<()> {
    PAIRS.into_iter().try_for_each(check_pair::<3>)
}

#[test]
fn states_on_both_sides_of_a_jump_make_it_exact() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(2)?;
    let builder = channel(&spaces).slip(["bottom", "top"]).time_step(0.25);
    let mut run = builder.build()?.start()?;
    let mut averages = TimeAverages::new();
    // A large mean must cost no digits of the variance.
    for (speed, end) in [(1e6, 0.75), (1e6 + 4.0, 1.0)] {
        let stream = spaces.velocity().interpolate(|_| [speed, 0.0])?;
        run.set_velocity(0, &stream)?;
        averages.add(&run.state()?)?;
        run.set_clock(end, 0)?;
        averages.add(&run.state()?)?;
    }
    assert_near(1e-7, averages.velocity()?.mean()?[0], 1e6 + 1.0);
    assert_near(1e-7, averages.reynolds_stress(0, 0)?.mean()?, 3.0);
    Ok(())
}

#[test]
fn under_noise_the_mean_pressure_is_that_of_the_whole_increment() -> Result<()> {
    // The noise `∇y dβ` moves nothing, and `∫ p dt = (y - ½) β`.
    let mut run = fluid(&P2.on_unit_box::<2>(3)?)
        .no_slip(Boundary::All)
        .noise(QWiener::scalar_brownian(), |_, _, _, dw| [0.0, dw[0]])
        .time_step(0.25)
        .build()?
        .start_paths(&[BrownianPath::replay(vec![vec![0.7], vec![-1.3], vec![2.0]])])?;
    let mut averages = TimeAverages::new();
    averages.add(&run.state()?)?;
    for _ in 0..3 {
        run.step()?;
        averages.add(&run.state()?)?;
    }
    let rate = 0.5 * 1.4 / 0.75;
    let error = averages.pressure()?.l2_error(|x| (x[1] - 0.5) * rate)?;
    assert_near(1e-10, error, 0.0);
    Ok(())
}

#[test]
fn a_state_that_cannot_follow_is_refused_and_changes_nothing() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(2)?;
    let model = ramp(&spaces).build()?;
    let mut run = model.start()?;
    let earlier = run.state()?;
    let mut averages = TimeAverages::with_planes(&planes_of_ramp(spaces.mesh())?);
    average_ramp(&mut run, &mut averages, &TIMES[..2])?;
    run.step()?;
    let state = run.state()?;

    let outcome = averages.add_with(&earlier, &[("2t", 0.0)]);
    assert_refused(outcome, "InvalidParameter", "order of their times");
    assert_refused(averages.add(&state), "InvalidParameter", "the same ones");
    let outcome = averages.add_with(&state, &[("2t", 0.0), ("2t", 1.0)]);
    assert_refused(outcome, "InvalidParameter", "its own name");
    let outcome = averages.add_with(&state, &[("2t", f64::NAN)]);
    assert_refused(outcome, "NonFinite", "\"2t\"");
    let of_path = model.start_paths(&[BrownianPath::new(1, 0)])?.state()?;
    assert_refused(averages.add(&of_path), "InvalidParameter", "another path");
    for other in [channel(&spaces), ramp(&Pair::Mini.on(spaces.mesh())?)] {
        let outcome = averages.add(&initial_state(other)?);
        assert_refused(outcome, "SpaceMismatch", "state");
    }

    average_ramp(&mut run, &mut averages, &TIMES[2..])?;
    check_ramp(&averages, &TIMES)
}

#[test]
fn what_was_not_averaged_cannot_be_read() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(2)?;
    let [planes, _] = planes_of_ramp(spaces.mesh())?;
    let foreign = initial_state(vortex_box::<2>(P2, 3)?)?;
    let outcome = TimeAverages::with_planes([&planes]).add(&foreign);
    assert_refused(outcome, "SpaceMismatch", "mesh");

    let mut run = ramp(&spaces).build()?.start()?;
    let mut averages = TimeAverages::new();
    assert_eq!(averages.interval(), None);
    for time in [0.1, 0.2] {
        assert_refused(averages.velocity(), "InvalidParameter", "no time yet");
        average_ramp(&mut run, &mut averages, &[time])?;
    }
    assert_refused(averages.reynolds_stress(0, 2), "InvalidParameter", "axis");
    assert_refused(averages.scalar("S"), "InvalidParameter", "[\"T\"]");
    assert_refused(averages.number("t"), "InvalidParameter", "[\"2t\"]");
    assert_refused(averages.profile(&planes), "InvalidParameter", "with_planes");
    Ok(())
}
