use crate::refused;
use crate::sde::{Sde, normal};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::ensemble::{Convergence, ConvergenceReport};

fn geometric_study(steps: &[f64], paths: usize, seed: u64) -> ConvergenceReport {
    let study = Convergence::new("k", steps, |k| Ok(Sde::geometric(k)))
        .unwrap()
        .paths(paths)
        .seed(seed);
    let compare = |&x: &f64, path: &_| {
        let error = x - (0.5 * normal(path, 0)? + 0.375).exp();
        Ok((error.abs(), error))
    };
    study.against_exact(1.0, compare).unwrap()
}

#[test]
fn euler_maruyama_has_strong_order_one_half_and_weak_order_one() {
    let strong = geometric_study(&[1.0 / 32.0, 1.0 / 64.0, 1.0 / 256.0], 4000, 1).strong;
    assert_abs_diff_eq!(strong.order.unwrap().value, 0.5, epsilon = 0.05);
    let report = geometric_study(&[0.25, 0.125, 0.0625], 40_000, 1);
    for (i, k) in report.parameters.iter().enumerate() {
        let exact = 0.5f64.exp() - (1.0 + 0.5 * k).powf(1.0 / k);
        assert_abs_diff_eq!(
            report.weak.errors[i],
            exact,
            epsilon = 3.0 * report.weak.standard_errors[i]
        );
    }
    assert_abs_diff_eq!(report.weak.order.unwrap().value, 1.0, epsilon = 0.1);
}

#[test]
fn additive_noise_has_strong_order_one_on_steps_that_do_not_nest() {
    let ornstein_uhlenbeck = |k| Sde {
        rate: -1.0,
        additive: 1.0,
        volatility: 0.0,
        ..Sde::geometric(k)
    };
    let study = Convergence::new("k", &[1.0 / 7.0, 0.1, 1.0 / 24.0], |k| {
        Ok(ornstein_uhlenbeck(k))
    })
    .unwrap();
    let report = study
        .paths(400)
        .against(&ornstein_uhlenbeck(1.0 / 512.0), 1.0, |x, y| (x - y, x - y))
        .unwrap();
    assert_abs_diff_eq!(report.strong.order.unwrap().value, 1.0, epsilon = 0.1);
}

#[test]
fn error_bars_match_the_scatter_between_seeds() {
    let reports: Vec<_> = (0..150)
        .map(|seed| geometric_study(&[0.5, 0.25, 0.125], 1000, seed))
        .collect();
    let check = |pick: &dyn Fn(&ConvergenceReport) -> (f64, f64)| {
        let mean =
            |of: &dyn Fn((f64, f64)) -> f64| reports.iter().map(pick).map(of).sum::<f64>() / 150.0;
        let scatter = (mean(&|pair| pair.0 * pair.0) - mean(&|pair| pair.0).powi(2)).sqrt();
        // It is the square of a standard error that is unbiased.
        assert_relative_eq!(
            mean(&|pair| pair.1 * pair.1).sqrt(),
            scatter,
            max_relative = 0.2
        );
    };
    check(&|report| (report.strong.errors[1], report.strong.standard_errors[1]));
    check(&|report| (report.weak.errors[1], report.weak.standard_errors[1]));
    check(&|report| {
        report
            .strong
            .order
            .map(|order| (order.value, order.standard_error))
            .unwrap()
    });
    check(&|report| {
        report
            .weak
            .order
            .map(|order| (order.value, order.standard_error))
            .unwrap()
    });
}

#[test]
fn unresolved_errors_have_no_order_and_bad_studies_are_refused() {
    let study = |values: &[f64]| Convergence::new("k", values, |k| Ok(Sde::geometric(k)));
    let against =
        |time| study(&[0.5, 0.25])?.against(&Sde::geometric(0.25), time, |x, y| (x - y, x - y));
    let strong = against(1.0).unwrap().strong;
    assert_eq!(
        (strong.errors[1], strong.standard_errors[1], strong.order),
        (0.0, 0.0, None)
    );
    assert_eq!(
        geometric_study(&[1.0 / 256.0, 1.0 / 512.0], 16, 0)
            .weak
            .order,
        None
    );
    for values in [
        &[][..],
        &[0.5],
        &[0.5, 0.5],
        &[0.5, 0.0],
        &[0.5, -1.0],
        &[0.5, f64::NAN],
    ] {
        refused(study(values), "parameter of the study");
    }
    for time in [0.0, 0.25, f64::NAN] {
        refused(against(time), "invalid time");
    }
    refused(
        study(&[0.5, 0.25])
            .unwrap()
            .paths(1)
            .against_exact(1.0, |&x, _| (x, x)),
        "number of paths",
    );
}

#[test]
fn the_plot_names_the_fitted_order() {
    let (folder, report) = (
        tempfile::tempdir().unwrap(),
        geometric_study(&[0.5, 0.25], 100, 0),
    );
    report.plot().save(folder.path().join("study.svg")).unwrap();
    let label = format!("strong, order {}", report.strong.order.unwrap());
    assert!(format!("{:?}", report.plot()).contains(&label));
}
