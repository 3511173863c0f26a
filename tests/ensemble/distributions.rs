//! Samples and their statistics, against closed forms and exact binomial values.

use crate::sde::Sde;
use crate::{on_threads, refused};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::Error;
use eddyfem::ensemble::{Ensemble, PathSolver, Samples};
use eddyfem::noise::BrownianPath;

/// The numbers from 1 to `count`, in descending order.
fn ranks(count: u32) -> Samples {
    Samples::new((1..=count).rev().map(f64::from).collect()).unwrap()
}

#[test]
fn samples_are_the_paths_in_order_and_give_the_bits_of_the_mean() {
    let sde = Sde {
        ceiling: 3.0,
        ..Sde::geometric(0.25)
    };
    let ensemble = Ensemble::new(&sde).paths(203).seed(4).allow_failures(99);
    let samples = on_threads(3, || ensemble.samples_at(1.0, |&x| x).unwrap());
    let alone = |index| sde.solve_path(&BrownianPath::new(4, index), 1.0).ok();
    let (good, failed): (Vec<u64>, Vec<u64>) = (0..203).partition(|&i| alone(i).is_some());
    assert!(failed.len() > 2);
    assert_eq!(samples.values(), Vec::from_iter((0..203).filter_map(alone)));
    let squares = samples.map(|x| x * x).unwrap();
    assert_eq!(squares.path_indices(), good);
    assert_eq!(squares.failed_paths(), failed);

    // At t = 0 the value is 1, which only its place in the series tells from an indicator.
    let times = [0.0, 0.5, 1.0];
    let series = on_threads(1, || ensemble.sample_series(&times, |&x| x).unwrap());
    assert_eq!(series.map(|series| series[2]).unwrap(), samples);
    let kept = series.estimate().unwrap();
    let streamed = ensemble.mean_series(&times, |&x| x).unwrap();
    assert_eq!(kept, streamed);
    assert_eq!(
        kept.confidence_interval(0.9).unwrap(),
        streamed.confidence_interval(0.9).unwrap()
    );
}

#[test]
fn quantiles_interpolate_each_entry() {
    let samples = Samples::new(vec![[8.0, -1.0], [1.0, -2.0], [4.0, -3.0], [2.0, -4.0]]).unwrap();
    for (p, expected) in [
        (0.0, [1.0, -4.0]),
        (0.25, [1.75, -3.25]),
        (0.5, [3.0, -2.5]),
        (1.0, [8.0, -1.0]),
    ] {
        assert_eq!(samples.quantile(p).unwrap(), expected);
    }
    let widest = Samples::new(vec![f64::MIN, f64::MAX]).unwrap();
    assert_eq!(widest.quantile(0.5).unwrap(), 0.0);
}

#[test]
fn quantile_intervals_are_the_binomial_order_statistics() {
    // The ranks come from binomial sums in rational arithmetic.
    for (paths, p, expected) in [
        (6, 0.5, [1.0, 6.0]),
        (100, 0.5, [40.0, 61.0]),
        (1000, 0.9, [881.0, 919.0]),
        (72, 0.95, [64.0, 72.0]),
    ] {
        assert_eq!(ranks(paths).quantile_interval(p, 0.95).unwrap(), expected);
    }
    refused(ranks(5).quantile_interval(0.5, 0.95), "needs 6 paths");
    refused(ranks(71).quantile_interval(0.05, 0.95), "needs 72 paths");
}

#[test]
fn quantile_intervals_cover_a_skewed_law() {
    let motion = Sde::brownian(1.0);
    // The normal quantile at 0.9. From 60 samples the interval's exact coverage is 95.2%.
    let exact = (1.0 + 1.281_551_565_544_6f64).exp();
    let covers = |&seed: &u64| {
        let ensemble = Ensemble::new(&motion).paths(60).seed(seed);
        let samples = ensemble.samples_at(1.0, |x| x.exp()).unwrap();
        let [low, high] = samples.quantile_interval(0.9, 0.9).unwrap();
        (low..=high).contains(&exact)
    };
    let covered = on_threads(1, || (0..1000).filter(covers).count());
    assert!((930..975).contains(&covered), "{covered}");
}

#[test]
fn probabilities_have_the_intervals_of_clopper_and_pearson() {
    let none = 1.0 - 0.025f64.powf(0.1);
    // The last two come from bisection on binomial sums in rational arithmetic.
    for (events, paths, expected) in [
        (0, 10, [0.0, none]),
        (10, 10, [1.0 - none, 1.0]),
        (3, 10, [0.066_739_511_177_734_5, 0.652_452_850_059_997]),
        (1, 1000, [2.531_748_749_129_4e-5, 0.005_558_924_279_826_7]),
    ] {
        let probability = ranks(paths).probability(|&x| x <= f64::from(events));
        assert_eq!(probability.value, f64::from(events) / f64::from(paths));
        let interval = probability.confidence_interval(0.95).unwrap();
        assert_relative_eq!(interval[..], expected[..], max_relative = 1e-10);
    }
    assert_eq!(ranks(100).probability(|&x| x > 50.0).standard_error, 0.05);
}

#[test]
fn the_covariance_of_brownian_motion_is_the_earlier_time() {
    let times = [0.25, 0.5, 1.0];
    let motion = Sde::brownian(0.25);
    let ensemble = Ensemble::new(&motion).paths(8000);
    let samples = ensemble.sample_series(&times, |x| x + 1e9).unwrap();
    let matrix = samples.covariance().unwrap();
    for i in 0..3 {
        for j in 0..3 {
            assert_relative_eq!(matrix[i][j], times[i.min(j)], max_relative = 0.07);
        }
    }
    assert_eq!(samples.covariance_with(|x| x[1]).unwrap(), matrix[1]);
    // The variance of 1 to n is n (n + 1) / 12.
    assert_eq!(ranks(11).covariance().unwrap(), [[11.0]]);
}

#[test]
fn histograms_hold_every_sample_and_have_unit_area() {
    let histogram = ranks(9).histogram(4).unwrap();
    assert_eq!(histogram.edges, [1.0, 3.0, 5.0, 7.0, 9.0]);
    assert_eq!(histogram.counts, [2, 2, 2, 3]);
    for pair in [
        [0.0; 2],
        [-3.0; 2],
        [1e300; 2],
        [0.0, 1e-320],
        [1.0, 1.0f64.next_up()],
        [f64::MIN, f64::MAX],
    ] {
        let histogram = Samples::new(pair.to_vec()).unwrap().histogram(5).unwrap();
        let bins = histogram.edges.windows(2).zip(&histogram.densities);
        let area: f64 = bins
            .map(|(ends, density)| (ends[1] - ends[0]) * density)
            .sum();
        assert_abs_diff_eq!(area, 1.0, epsilon = 1e-12);
        assert!(histogram.edges[0] <= pair[0] && pair[1] <= histogram.edges[5]);
    }
}

#[test]
fn bad_samples_and_requests_are_refused() {
    refused(Samples::new(vec![1.0]), "at least 2");
    refused(Samples::new(vec![1.0, f64::NAN]), "sample 1 is NaN");
    refused(Samples::new(vec![Some(1.0), None]), "unwrap_or");
    let samples = ranks(20);
    refused(samples.map(|x| (x - 2.0).sqrt()), "sample 19 is NaN");
    refused(samples.covariance_with(|_| f64::NAN), "NaN");
    let huge = samples.map(|x| 1e200 * x).unwrap();
    refused(huge.covariance(), "covariance");
    refused(huge.estimate(), "variance");
    for bad in [-0.1, 1.1, f64::NAN] {
        refused(samples.quantile(bad), "probability");
        refused(samples.quantile_interval(bad, 0.9), "probability");
        refused(samples.quantile_interval(0.5, bad), "level");
        refused(
            samples.probability(|_| true).confidence_interval(bad),
            "level",
        );
    }
    for bins in [0, usize::MAX] {
        refused(samples.histogram(bins), "bins");
    }
}

#[test]
fn what_would_not_fit_in_memory_is_refused() {
    let motion = Sde::brownian(1.0);
    let ensemble = Ensemble::new(&motion).paths(1 << 40);
    let samples = ensemble.samples_at(1.0, |&x| [x; 32]);
    assert!(matches!(samples, Err(Error::TooLarge { .. })));
    refused(
        ensemble.mean_along(1e14, |&x| x, |path| path.maximum()),
        "observe less",
    );
    let wide = Samples::new(vec![vec![0.0; 1 << 21]; 2]).unwrap();
    refused(wide.covariance(), "covariance_with");
}
