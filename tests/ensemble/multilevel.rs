use crate::sde::Sde;
use crate::{on_threads, refused};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::ensemble::Multilevel;

fn levels(steps: &[u32]) -> Vec<Sde> {
    steps
        .iter()
        .map(|&steps| Sde::geometric(1.0 / f64::from(steps)))
        .collect()
}

#[test]
fn it_reaches_its_target_far_more_cheaply_than_plain_sampling() {
    let levels = levels(&[1, 4, 16, 64, 256]);
    let run = || {
        Multilevel::new(&levels)
            .target_error(0.005)
            .seed(1)
            .mean_at(1.0, |&x| x)
            .unwrap()
    };
    let report = on_threads(1, run);
    assert!(report.standard_error <= 0.005 && report.standard_error > 0.004);
    let [low, high] = report.confidence_interval(0.99).unwrap();
    assert!((low..high).contains(&(1.0f64 + 0.5 / 256.0).powi(256)));

    // Strong order ½: a quarter of the step leaves a quarter of the variance.
    let variance = |level: usize| report.levels[level].correction.variance;
    assert_relative_eq!(variance(2) / variance(4), 16.0, max_relative = 0.5);
    let cost: f64 = report
        .levels
        .iter()
        .map(|level| level.cost * level.correction.paths as f64)
        .sum();
    let plain_cost = 256.0 * 1f64.exp() * 0.25f64.exp_m1() / (0.005 * 0.005);
    assert!(cost < plain_cost / 10.0, "{cost} against {plain_cost}");

    let again = on_threads(3, run);
    assert_eq!(
        (again.mean, again.standard_error),
        (report.mean, report.standard_error)
    );
}

#[test]
fn its_standard_error_is_the_true_one_even_on_steps_that_do_not_nest() {
    let levels = levels(&[2, 3, 6]);
    let error = |seed| {
        let report = Multilevel::new(&levels)
            .target_error(0.04)
            .seed(seed)
            .mean_at(1.0, |&x| x)
            .unwrap();
        (report.mean - (1.0f64 + 0.5 / 6.0).powi(6)) / report.standard_error
    };
    let errors: Vec<f64> = (0..200).map(error).collect();
    assert_abs_diff_eq!(errors.iter().sum::<f64>() / 200.0, 0.0, epsilon = 0.25);
    assert_abs_diff_eq!(
        errors.iter().map(|error| error * error).sum::<f64>() / 200.0,
        1.0,
        epsilon = 0.3
    );
}

#[test]
fn bad_runs_are_refused() {
    let good = levels(&[1, 2]);
    let run = |levels: &[Sde], target, time| {
        Multilevel::new(levels)
            .target_error(target)
            .mean_at(time, |&x| x)
    };
    refused(Multilevel::new(&good).mean_at(1.0, |&x| x), "target error");
    refused(
        Multilevel::new(&good)
            .target_error(0.1)
            .block_width(0)
            .mean_at(1.0, |&x| x),
        "block width",
    );
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(run(&good, bad, 1.0), "target error");
        refused(run(&good, 0.1, bad), "invalid time");
    }
    refused(run(&good, 0.1, 0.5), "multiple of the step");
    refused(run(&good, 1e-300, 1.0), "raise the target error");
    refused(run(&[], 0.1, 1.0), "levels");
    refused(run(&levels(&[2, 1]), 0.1, 1.0), "from the cheapest");
}
