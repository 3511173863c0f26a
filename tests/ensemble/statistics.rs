use crate::sde::Sde;
use crate::{on_threads, refused};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::ensemble::{Ensemble, PathSolver, Ranks};
use eddyfem::mesh::SimplexMesh;
use eddyfem::noise::BrownianPath;
use eddyfem::space::Space;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[test]
fn a_series_has_the_moments_of_the_scheme() {
    let (sde, times) = (Sde::geometric(0.125), [0.0, 0.5, 1.0]);
    let series = Ensemble::new(&sde)
        .paths(50_000)
        .seed(1)
        .mean_series(&times, |&x| x)
        .unwrap();
    for (i, steps) in [0, 4, 8].into_iter().enumerate() {
        let growth: f64 = 1.0 + 0.5 * 0.125;
        let variance = (growth * growth + 0.25 * 0.125).powi(steps) - growth.powi(2 * steps);
        assert_abs_diff_eq!(
            series.mean[i],
            growth.powi(steps),
            epsilon = 3.0 * (variance / 5e4).sqrt()
        );
        assert_relative_eq!(series.variance[i], variance, max_relative = 0.03);
    }
}

#[test]
fn streaming_equals_two_passes_even_far_from_zero() {
    let sde = Sde::geometric(0.25);
    let values: Vec<f64> = (0..21)
        .map(|i| sde.solve_path(&BrownianPath::new(3, i), 1.0).unwrap())
        .collect();
    let mean = values.iter().sum::<f64>() / 21.0;
    let variance = values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 20.0;
    let estimate = Ensemble::new(&sde)
        .paths(21)
        .seed(3)
        .mean_at(1.0, |&x| (x, x + 1e8))
        .unwrap();
    assert_eq!(estimate.paths, 21);
    assert_relative_eq!(estimate.mean.0, mean, max_relative = 1e-14);
    assert_relative_eq!(
        estimate.standard_error.0,
        (variance / 21.0).sqrt(),
        max_relative = 1e-14
    );
    assert_relative_eq!(estimate.variance.1, variance, max_relative = 1e-7);
}

#[test]
fn fields_are_averaged_node_by_node() {
    let space = Space::vector(
        &SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2; 2]).unwrap(),
        1,
    )
    .unwrap();
    let observe = |&x: &f64| Ok((x, None::<f64>, space.interpolate(|point| point * x)?));
    let estimate = Ensemble::new(&Sde::geometric(0.5))
        .paths(10)
        .mean_at(1.0, observe)
        .unwrap();
    let ((mean, _, mean_field), (variance, _, variance_field)) = (estimate.mean, estimate.variance);
    assert!(mean_field.l2_error(|point| point * mean).unwrap() < 1e-14);
    assert_relative_eq!(
        variance_field.value_at([0.5, 1.0]).unwrap().0[..],
        [variance / 4.0, variance][..],
        epsilon = 1e-14
    );
}

#[test]
fn intervals_take_students_quantiles_and_cover_the_mean() {
    let brownian = Sde {
        rate: 0.0,
        additive: 1.0,
        volatility: 0.0,
        ..Sde::geometric(1.0)
    };
    let estimate = |paths, seed| {
        Ensemble::new(&brownian)
            .paths(paths)
            .seed(seed)
            .mean_at(1.0, |&x| x)
            .unwrap()
    };
    // From scipy.stats.t.
    for (paths, level, quantile) in [
        (2, 0.95, 12.7062047),
        (3, 0.9, 2.91998558),
        (10, 0.99, 3.24983554),
        (1001, 0.95, 1.96233908),
    ] {
        let estimate = estimate(paths, 0);
        let [low, high] = estimate.confidence_interval(level).unwrap();
        assert_relative_eq!(
            (high - low) / 2.0 / estimate.standard_error,
            quantile,
            max_relative = 1e-8
        );
    }
    let covers = |&seed: &u64| matches!(estimate(4, seed).confidence_interval(0.9), Ok([low, high]) if low < 1.0 && 1.0 < high);
    assert_abs_diff_eq!(
        (0..2000).filter(covers).count() as f64 / 2000.0,
        0.9,
        epsilon = 0.02
    );
    for level in [0.0, 1.0, 95.0, f64::NAN] {
        refused(
            estimate(2, 0).confidence_interval(level),
            "confidence level",
        );
    }
}

#[test]
fn a_target_error_stops_at_the_same_path_with_the_same_bits_on_any_threads() {
    let (sde, ranks) = (Sde::geometric(0.25), Ranks::world().unwrap());
    let run = |ensemble: Ensemble<Sde>| ensemble.seed(5).mean_series(&[0.5, 1.0], |&x| x).unwrap();
    let estimate = on_threads(1, || run(Ensemble::new(&sde).target_error(0.02)));
    assert!(estimate.standard_error[1] <= 0.02);
    assert!(
        run(Ensemble::new(&sde)
            .target_error(0.02)
            .paths(estimate.paths - 1))
        .standard_error[1]
            > 0.02
    );
    for threads in [2, 7] {
        assert_eq!(
            on_threads(threads, || run(Ensemble::new(&sde).target_error(0.02))),
            estimate
        );
    }
    assert_eq!(
        run(Ensemble::new(&sde)
            .paths(estimate.paths)
            .block_width(3)
            .ranks(&ranks)),
        estimate
    );
}

#[test]
fn paths_are_tallied_as_they_come() {
    let (observed, tallied, most_waiting) = (
        AtomicUsize::new(0),
        AtomicUsize::new(0),
        AtomicUsize::new(0),
    );
    let report = |paths| {
        most_waiting.fetch_max(
            observed.load(Relaxed) - tallied.fetch_add(paths, Relaxed),
            Relaxed,
        );
    };
    let observe = |_: &f64| observed.fetch_add(1, Relaxed) as f64;
    on_threads(2, || {
        Ensemble::new(&Sde::geometric(1.0))
            .paths(100_001)
            .on_progress(&report)
            .mean_at(1.0, observe)
    })
    .unwrap();
    assert_eq!([observed.into_inner(), tallied.into_inner()], [100_001; 2]);
    assert!(most_waiting.into_inner() <= 2 * 2048);
}

#[test]
fn bad_settings_are_refused() {
    let sde = Sde::geometric(0.25);
    let ensemble = || Ensemble::new(&sde).paths(4);
    refused(Ensemble::new(&sde).mean_at(1.0, |&x| x), "no end");
    for count in [0, 1, usize::MAX] {
        refused(
            ensemble().paths(count).mean_at(1.0, |&x| x),
            "number of paths",
        );
    }
    for width in [0, usize::MAX] {
        refused(
            ensemble().block_width(width).mean_at(1.0, |&x| x),
            "block width",
        );
    }
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(
            ensemble().target_error(bad).mean_at(1.0, |&x| x),
            "target error",
        );
        refused(
            Ensemble::new(&Sde::geometric(bad))
                .paths(4)
                .mean_at(1.0, |&x| x),
            "time step",
        );
    }
    for times in [
        &[][..],
        &[0.3],
        &[1e-30],
        &[-1.0],
        &[f64::NAN],
        &[1e300],
        &[1.0, 0.5],
        &[1.0, 1.0],
    ] {
        refused(ensemble().mean_series(times, |&x| x), "invalid time");
    }
    refused(
        Ensemble::new(&sde)
            .target_error(1.0)
            .mean_at(1.0, |&x| x * 1e200),
        "variance",
    );
}
