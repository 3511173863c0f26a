//! Intervals cover as often as they claim, over many seeds, for laws with exact means.

use crate::sde::Sde;
use eddyfem::ensemble::{Ensemble, Multilevel};
use eddyfem::mesh::SimplexMesh;
use eddyfem::space::Space;

/// `P(Z > 2)` and `P(Z > 3)` for a standard normal, and `E (Z - 2)⁺`.
const BEYOND_TWO: f64 = 0.022_750_131_948;
const BEYOND_THREE: f64 = 0.001_349_898_032;
const EXCESS_OVER_TWO: f64 = 0.008_490_702_617;

/// `X = 1 + β`.
fn brownian(step: f64) -> Sde {
    Sde {
        rate: 0.0,
        additive: 1.0,
        volatility: 0.0,
        ..Sde::geometric(step)
    }
}

/// Asserts that 95% intervals hold `mean` as often as that, but for three standard errors of the count.
#[track_caller]
fn assert_covers(case: &str, mean: f64, seeds: u32, interval: impl Fn(u64) -> [f64; 2]) {
    let covers = |&seed: &u32| {
        let [low, high] = interval(seed.into());
        (low..=high).contains(&mean)
    };
    let share = (0..seeds).filter(covers).count() as f64 / f64::from(seeds);
    let least = 0.95 - 3.0 * (0.95 * 0.05 / f64::from(seeds)).sqrt();
    assert!(share >= least, "{case}: {share}");
}

/// A name, a function of a standard normal, and its mean.
type Law = (&'static str, fn(f64) -> f64, f64);

const LAWS: [Law; 5] = [
    ("rare", |z| f64::from(z > 2.0), BEYOND_TWO),
    ("nearly sure", |z| f64::from(z < 2.0), 1.0 - BEYOND_TWO),
    ("payoff", |z| (z - 2.0).max(0.0), EXCESS_OVER_TWO),
    ("lognormal", f64::exp, 1.648_721_270_7),
    ("chi-squared", |z| -z * z, -1.0),
];

#[test]
fn a_fixed_number_of_paths_covers_rare_and_skewed_means() {
    for (name, law, mean) in LAWS {
        for paths in [32, 100, 400] {
            assert_covers(&format!("{name}, {paths} paths"), mean, 400, |seed| {
                let sde = brownian(1.0);
                let ensemble = Ensemble::new(&sde).paths(paths).seed(seed);
                let estimate = ensemble.mean_at(1.0, |&x| law(x - 1.0)).unwrap();
                estimate.confidence_interval(0.95).unwrap()
            });
        }
    }
}

#[test]
fn stopping_at_a_target_covers_them_in_any_units_and_meets_the_target() {
    for ((name, law, mean), target) in LAWS.into_iter().zip([5e-3, 1e-2, 3e-3, 0.2, 0.2]) {
        let squares = std::cell::Cell::new(0.0);
        assert_covers(name, 1e3 * mean, 200, |seed| {
            let sde = brownian(1.0);
            let ensemble = Ensemble::new(&sde).target_error(1e3 * target).seed(seed);
            let estimate = ensemble.mean_at(1.0, |&x| 1e3 * law(x - 1.0)).unwrap();
            squares.set(squares.get() + (estimate.mean / 1e3 - mean).powi(2));
            estimate.confidence_interval(0.95).unwrap()
        });
        assert!((squares.get() / 200.0).sqrt() < 1.2 * target, "{name}");
    }
}

#[test]
fn a_very_rare_entry_of_a_series_is_waited_for() {
    assert_covers("series", BEYOND_THREE, 60, |seed| {
        let sde = brownian(1.0);
        let ensemble = Ensemble::new(&sde).target_error(5e-4).seed(seed);
        let observe = |&x: &f64| [1e-4 * x, f64::from(x > 4.0)];
        let series = ensemble.mean_series(&[0.0, 1.0], observe).unwrap();
        assert!(series.mean[1][1] > 0.0);
        series
            .confidence_interval(0.95)
            .unwrap()
            .map(|end| end[1][1])
    });
}

#[test]
fn constants_end_soon_and_those_with_a_reason_cost_nothing() {
    let sde = brownian(1.0);
    let paths = |target: f64, value: f64| {
        let estimate = Ensemble::new(&sde)
            .target_error(target)
            .mean_at(1.0, |_| value);
        estimate.unwrap().paths
    };
    assert_eq!(
        [paths(1e-12, 2.5), paths(0.1, 0.0), paths(1e-12, 0.0)],
        [1024, 1024, 32768]
    );

    // The field is zero on one side, and all of it is known at the start.
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [1; 2]).unwrap();
    let space = Space::scalar(&mesh, 1).unwrap();
    let observe = |&x: &f64| space.interpolate(|point| point[0] * x);
    let series = Ensemble::new(&sde)
        .target_error(1.0)
        .mean_series(&[0.0, 1.0], observe)
        .unwrap();
    assert_eq!(series.paths, 32);
    let [low, high] = series.confidence_interval(0.95).unwrap();
    assert_eq!(low[0].coefficients(), high[0].coefficients());
    assert_eq!(high[1].value_at([0.0, 0.0]).unwrap(), 0.0);

    let levels = [brownian(1.0), brownian(0.25)];
    let report = Multilevel::new(&levels)
        .target_error(1e-12)
        .mean_at(1.0, |_| 2.5)
        .unwrap();
    assert_eq!(report.confidence_interval(0.95).unwrap(), [2.5; 2]);
    assert_eq!(report.levels[0].value.paths, 1024);
}

#[test]
fn multilevel_intervals_cover_where_corrections_are_rare() {
    // `X = 1 + σ β` with a σ for each level, so that a few paths in a hundred change sides.
    let level = |step, additive| Sde {
        additive,
        ..brownian(step)
    };
    let levels = [level(1.0, 0.85), level(0.5, 0.92), level(0.25, 1.0)];
    for (threshold, mean, target) in [(1.0, 0.158_655_253_9, 1e-2), (2.0, BEYOND_TWO, 5e-3)] {
        let squares = std::cell::Cell::new(0.0);
        assert_covers("multilevel", mean, 100, |seed| {
            let run = Multilevel::new(&levels).target_error(target).seed(seed);
            let report = run
                .mean_at(1.0, |&x| f64::from(x > 1.0 + threshold))
                .unwrap();
            squares.set(squares.get() + (report.mean - mean).powi(2));
            report.confidence_interval(0.95).unwrap()
        });
        assert!((squares.get() / 100.0).sqrt() < 1.25 * target);
    }
}

#[test]
fn the_interval_of_a_rare_event_is_not_much_longer_than_the_exact_one() {
    let sde = brownian(1.0);
    let estimate = Ensemble::new(&sde)
        .paths(2000)
        .mean_at(1.0, |&x| f64::from(x > 3.0))
        .unwrap();
    let [low, high] = estimate.confidence_interval(0.95).unwrap();
    // Wilson's length.
    let exact = 2.0 * 1.96 * (estimate.standard_error).hypot(0.98 / 2000.0);
    assert!((1.0..1.2).contains(&((high - low) / exact)));
}

#[test]
fn a_shifted_payoff_and_a_smoothed_event_are_waited_for() {
    let laws: [Law; 2] = [
        ("shifted", |z| z.max(2.0), 2.0 + EXCESS_OVER_TWO),
        // The smoothing changes the mean by under 1%.
        (
            "smoothed",
            |z| 1.0 / (1.0 + (50.0 * (2.0 - z)).exp()),
            BEYOND_TWO,
        ),
    ];
    for (name, law, mean) in laws {
        assert_covers(name, mean, 200, |seed| {
            let sde = brownian(1.0);
            let ensemble = Ensemble::new(&sde).target_error(4e-3).seed(seed);
            let estimate = ensemble.mean_at(1.0, |&x| law(x - 1.0)).unwrap();
            estimate.confidence_interval(0.95).unwrap()
        });
    }
}
