//! The ensemble Kalman filter.

use crate::cases::{advance, assert_refused, distance, paths, spaces, stream, torus};
use approx::assert_abs_diff_eq;
use eddyfem::flow::FlowRun;
use eddyfem::prelude::*;
use std::f64::consts::TAU;

/// The mean and covariance of two numbers.
#[derive(Clone, Copy, Debug)]
struct Gaussian {
    mean: Vector<2>,
    covariance: Tensor<2>,
}

impl Gaussian {
    /// Of the members' mean velocities.
    fn of(run: &FlowRun<2>) -> Result<Self> {
        let count = run.paths().len();
        let speed = |path| run.path_state(path)?.velocity().mean();
        let speeds = (0..count).map(speed).collect::<Result<Vec<_>>>()?;
        let mean = speeds.iter().copied().sum::<Vector<2>>() / count as f64;
        let product = |i, j| {
            speeds
                .iter()
                .map(|&u| (u - mean)[i] * (u - mean)[j])
                .sum::<f64>()
        };
        let covariance = Tensor::from_fn(|i, j| product(i, j) / (count - 1) as f64);
        Ok(Self { mean, covariance })
    }

    /// Kalman's formula for a measurement of one component.
    fn given(self, component: usize, value: f64, deviation: f64) -> Self {
        let row = self.covariance[component];
        let gain = row / (row[component] + deviation * deviation);
        Self {
            mean: self.mean + gain * (value - self.mean[component]),
            covariance: self.covariance - Tensor::from_fn(|i, j| gain[i] * row[j]),
        }
    }

    fn gap(self, other: Self) -> f64 {
        let gap = self.covariance - other.covariance;
        (self.mean - other.mean).norm() + gap.dot(gap).sqrt()
    }
}

/// A stream with a standard normal start, which turns and is pushed by `dβ`.
fn turning_stream() -> Result<NavierStokes<2>> {
    stream([0.0, 0.0])
        .term(terms::coriolis([0.0, 0.0, 1.0]))
        .term(Term::additive_noise(&Process::brownian(), |_, dw, _| {
            [0.0, dw]
        }))
        .path_data(|draws| {
            let velocity = [draws.normal(), draws.normal()];
            Ok(PathData::new().initial_velocity(move |_| velocity))
        })
        .integrator(BackwardEuler)
        .convection(Convection::None)
        .time_step(0.25)
        .build()
}

#[test]
fn an_analysis_is_kalmans_formula_for_the_inflated_members() -> Result<()> {
    let mut run = turning_stream()?.start_paths(&paths(0, 5))?;
    advance(&mut run, 2)?;
    let mut prior = Gaussian::of(&run)?;
    prior.covariance = prior.covariance * 1.21;
    let measurements = Measurement::velocity([0.3, 0.8], [1.0, -0.5], 0.7);
    let analysis = KalmanFilter::new()
        .inflation(1.1)
        .assimilate(&mut run, &measurements)?;
    assert!(Gaussian::of(&run)?.gap(prior.given(0, 1.0, 0.7).given(1, -0.5, 0.7)) < 1e-10);
    assert_abs_diff_eq!(
        analysis.innovations[1],
        -0.5 - prior.mean[1],
        epsilon = 1e-10
    );
    assert_abs_diff_eq!(
        analysis.spreads[0],
        prior.covariance[0][0].sqrt(),
        epsilon = 1e-10
    );
    Ok(())
}

#[test]
fn it_converges_to_the_kalman_filter_as_the_root_of_its_members() -> Result<()> {
    let model = turning_stream()?;
    // (I + 2kΩ×)⁻¹ for k = 1/4.
    let turn = Tensor::from_fn(|i, j| [[0.8, 0.4], [-0.4, 0.8]][i][j]);
    let gap = |seed, members| {
        let mut run = model.start_paths(&paths(seed, members))?;
        let mut exact = Gaussian {
            mean: Vector::zero(),
            covariance: Tensor::identity(),
        };
        for value in [1.0, 0.4, -0.3, -0.9] {
            run.step()?;
            let measurement = Measurement::new(|state| Ok(state.velocity().mean()?[0]), value, 0.5);
            KalmanFilter::new().assimilate(&mut run, &[measurement])?;
            exact.covariance[1][1] += 0.25;
            let covariance = exact.covariance;
            exact.covariance = Tensor::from_fn(|i, j| turn[i].dot(covariance * turn[j]));
            exact.mean = turn * exact.mean;
            exact = exact.given(0, value, 0.5);
        }
        Result::<_>::Ok(Gaussian::of(&run)?.gap(exact))
    };
    let mean_gap = |members| {
        (0..8)
            .map(|seed| Ok(gap(seed, members)? / 8.0))
            .sum::<Result<f64>>()
    };
    let [few, many] = [mean_gap(16)?, mean_gap(1024)?];
    assert!(
        many < 0.04 && (4.0..16.0).contains(&(few / many)),
        "{few}, {many}"
    );
    Ok(())
}

fn check_constraints<const D: usize>(n: usize) -> Result<()> {
    let spaces = spaces::<D>(n, 2);
    let velocity = spaces.velocity().clone();
    let model = LansAlpha::builder(&spaces)
        .viscosity(0.05)
        .alpha(0.1)
        .no_slip(Boundary::All)
        .path_data(move |draws| {
            Ok(PathData::new().initial_field(&draws.field(&QWiener::sine_modes(2), &velocity)?))
        })
        .time_step(0.01)
        .build()?;
    let mut run = model.start(&paths(0, 6))?;
    run.step()?;
    let before = run.state(2)?;
    let measurements = Measurement::velocity([0.4; D], [0.2; D], 0.1);
    KalmanFilter::new()
        .localisation(0.5)
        .assimilate(&mut run, &measurements)?;
    let after = run.state(2)?;
    assert!(distance(before.velocity(), after.velocity()) > 1e-3);
    for field in [after.velocity(), after.unfiltered_velocity()] {
        let divergence = Divergence
            .between(spaces.velocity(), spaces.pressure())
            .apply(field)?;
        assert!(divergence.norms()[0] < 1e-11);
        let walls = spaces.mesh().facets(Boundary::All)?;
        assert!(field.integrate_over_facets(&walls, |u, _| u.value.norm())? < 1e-12);
    }
    let squares =
        after.velocity().l2_norm()?.powi(2) + (0.1 * after.velocity().h1_seminorm()?).powi(2);
    assert_abs_diff_eq!(after.energy(), 0.5 * squares, epsilon = 1e-10);
    Ok(())
}

#[test]
fn a_localised_analysis_is_divergence_free_and_keeps_the_walls() -> Result<()> {
    check_constraints::<2>(5)?;
    check_constraints::<3>(3)
}

#[test]
fn localisation_tapers_through_periodic_sides() -> Result<()> {
    let levels = [-1.0, 0.0, 1.0].map(|level| PathData::new().initial_scalar("T", move |_| level));
    let model = torus(4, 2)
        .scalar(Scalar::new("T").diffusivity(0.1))
        .path_table(levels.to_vec());
    let mut run = model.build()?.start_paths(&paths(0, 3))?;
    let measurement = Measurement::scalar("T", [0.125, 0.0], 2.0, 1.0);
    KalmanFilter::new()
        .localisation(0.5)
        .assimilate(&mut run, &[measurement])?;
    let middle = run.path_state(1)?;
    for (x, weight) in [
        ([0.125, 1.0], 1.0),
        ([0.875, 0.0], 5.0 / 24.0),
        ([0.125, 0.75], 5.0 / 24.0),
        ([0.625, 0.0], 0.0),
    ] {
        assert_abs_diff_eq!(middle.scalar("T")?.value_at(x)?, weight, epsilon = 1e-10);
    }
    Ok(())
}

#[test]
fn a_worthless_measurement_leaves_the_run_on_its_paths() -> Result<()> {
    let gusts = Process::vector(QWiener::divergence_free_fourier_modes(1)).ornstein_uhlenbeck(0.1);
    let model = torus(4, 2)
        .initial_velocity(|x| [(TAU * x[1]).sin(), 0.0])
        .term(Term::additive_noise(&gusts, |_, eta, _| eta))
        .treatment(Treatment::Implicit)
        .build()?;
    let mut free = model.start_paths(&paths(0, 3))?;
    free.run_until(0.025, |_| Ok(Progress::Continue))?;
    let mut filtered = free.clone();
    KalmanFilter::new().assimilate(
        &mut filtered,
        &Measurement::velocity([0.5; 2], [0.0; 2], 1e4),
    )?;
    for run in [&mut free, &mut filtered] {
        run.run_until(0.05, |_| Ok(Progress::Continue))?;
    }
    assert!(
        distance(
            free.path_state(1)?.velocity(),
            filtered.path_state(1)?.velocity()
        ) < 1e-8
    );
    Ok(())
}

#[test]
fn a_correlated_force_is_estimated_with_the_flow() -> Result<()> {
    // The force is all but constant, so one exact measurement of the speed gives it.
    let eta = Process::brownian().ornstein_uhlenbeck(1e6);
    let model = stream([0.0, 0.0])
        .term(Term::additive_noise(&eta, |_, eta, _| [eta, 0.0]))
        .build()?;
    let mut run = model.start_paths(&paths(0, 6))?;
    advance(&mut run, 2)?;
    KalmanFilter::new().assimilate(
        &mut run,
        &Measurement::velocity([0.5; 2], [0.01, 0.0], 1e-6),
    )?;
    advance(&mut run, 2)?;
    assert_abs_diff_eq!(
        run.path_state(3)?.velocity().mean()?[0],
        0.02,
        epsilon = 1e-4
    );
    Ok(())
}

#[test]
fn a_filter_that_cannot_work_says_so_and_changes_nothing() -> Result<()> {
    let filter = KalmanFilter::new();
    let probe = |value, deviation| Measurement::velocity([0.5; 2], [value, 0.0], deviation);
    let mut run = turning_stream()?.start_paths(&paths(0, 4))?;
    let before = Gaussian::of(&run)?;
    assert_refused(
        filter.assimilate(&mut run, &probe(100.0, 0.1)),
        "miss the measurements",
    );
    assert_refused(filter.assimilate(&mut run, &probe(f64::NAN, 0.1)), "value");
    assert_refused(filter.assimilate(&mut run, &probe(1.0, 0.0)), "deviation");
    assert_refused(filter.assimilate(&mut run, &[]), "at least one");
    assert_refused(
        filter
            .inflation(0.05)
            .assimilate(&mut run, &probe(1.0, 1.0)),
        "1.05",
    );
    assert_refused(
        filter
            .localisation(0.0)
            .assimilate(&mut run, &probe(1.0, 1.0)),
        "radius",
    );
    assert_refused(
        filter
            .localisation(0.01)
            .assimilate(&mut run, &Measurement::velocity([0.4; 2], [0.0; 2], 1.0)),
        "several cells",
    );
    let outside = filter.assimilate(&mut run, &Measurement::velocity([2.0; 2], [0.0; 2], 1.0));
    assert!(matches!(outside, Err(Error::OutsideMesh { .. })));
    assert_eq!(Gaussian::of(&run)?.gap(before), 0.0);

    let noisy = stream([1.0, 0.0]).noise(QWiener::scalar_brownian(), |_, _, _, dw| dw);
    let mut run = noisy.integrator(Bdf2).build()?.start_paths(&paths(0, 4))?;
    assert_refused(filter.assimilate(&mut run, &probe(1.0, 1.0)), "multistep");
    let model = stream([1.0, 0.0]).build()?;
    assert_refused(
        filter.assimilate(&mut model.start_paths(&paths(0, 4))?, &probe(1.0, 1.0)),
        "all predict the same",
    );
    assert_refused(
        filter.assimilate(&mut model.start()?, &probe(1.0, 1.0)),
        "fewer than two",
    );
    Ok(())
}

#[test]
fn uncertain_inflows_that_undo_the_analysis_give_a_warning() -> Result<()> {
    let model = NavierStokes::builder(&spaces(3, 2))
        .viscosity(0.1)
        .velocity("left", |_, _| [1.0, 0.0])
        .slip(["top", "bottom"])
        .outflow("right")
        .path_data(|draws| {
            let speed = draws.uniform(0.5, 1.5);
            Ok(PathData::new().velocity("left", move |_, _| [speed, 0.0]))
        })
        .on_warning(|warning| Err(warning.into()))
        .time_step(0.1)
        .build()?;
    let mut run = model.start_paths(&paths(0, 6))?;
    let measurements = Measurement::velocity([0.5; 2], [1.2, 0.0], 0.01);
    assert_refused(
        KalmanFilter::new().assimilate(&mut run, &measurements),
        "undo much",
    );

    // The divergence that a taper makes is no such loss.
    let lid = |draws: &mut eddyfem::noise::Draws| {
        let speed = 1.0 + 1e-6 * draws.normal();
        Ok(PathData::new().velocity("top", move |_, _| [speed, 0.0]))
    };
    let model = NavierStokes::builder(&spaces(4, 2))
        .viscosity(0.1)
        .no_slip(Boundary::All)
        .velocity("top", |_, _| [1.0, 0.0])
        .noise(QWiener::sine_modes(2), |_, _, _, dw| dw)
        .path_data(lid)
        .on_warning(|warning| Err(warning.into()))
        .time_step(0.1)
        .build()?;
    let mut run = model.start_paths(&paths(0, 6))?;
    run.step()?;
    KalmanFilter::new()
        .localisation(0.3)
        .assimilate(&mut run, &Measurement::velocity([0.5; 2], [0.0; 2], 0.1))?;
    Ok(())
}
