use crate::box_case::BoxCase;
use crate::coupling::gaps;
use crate::periodic_case::{self, DECAY_RATE, VOLATILITY, vortices};
use crate::small_box;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::prelude::*;

#[test]
fn the_exact_solution_is_approached_at_strong_order_one_half() {
    let study = Convergence::new(
        "k",
        &[1.0 / 16.0, 1.0 / 64.0, 1.0 / 256.0],
        periodic_case::model,
    )
    .unwrap();
    let report = study
        .paths(128)
        .seed(1)
        .against_exact(0.25, periodic_case::errors)
        .unwrap();
    assert_abs_diff_eq!(report.strong.order.unwrap().value, 0.5, epsilon = 0.1);
    // To leading order the error is ½ s² Σ (Δβ² - k) U, whose mean square is ½ s⁴ k t E‖U‖².
    let mean_square = 0.5 * ((VOLATILITY.powi(2) - 2.0 * DECAY_RATE) * 0.25).exp();
    let leading = VOLATILITY.powi(2) * (0.5 * report.parameters[2] * 0.25 * mean_square).sqrt();
    assert_abs_diff_eq!(
        report.strong.errors[2],
        leading,
        epsilon = 3.0 * report.strong.standard_errors[2]
    );
}

#[test]
fn where_the_increments_have_their_mean_square_the_error_is_far_smaller() {
    // With Δβ² = k the leading error vanishes, which leaves those in space and of order k.
    let path = BrownianPath::replay((0..128).map(|step| vec![(-1f64).powi(step)]).collect());
    let state = periodic_case::model(1.0 / 256.0)
        .unwrap()
        .solve_path(&path, 0.5)
        .unwrap();
    let (distance, energy) = periodic_case::errors(&state, &path.coarsened(128).unwrap()).unwrap();
    assert!(
        distance < 2e-3 && energy.abs() < 1e-3,
        "{distance}, {energy}"
    );
}

#[test]
fn the_exact_solution_has_its_known_mean_and_variance() {
    let (model, t) = (periodic_case::model(1.0 / 32.0).unwrap(), 0.25);
    let estimate = Ensemble::new(&model)
        .paths(1024)
        .seed(2)
        .mean_at(t, |state| state.velocity().clone())
        .unwrap();
    let mean = (-DECAY_RATE * t).exp();
    let variance = mean * mean * (VOLATILITY.powi(2) * t).exp_m1();
    let standard_error = (0.5 * variance / 1024.0).sqrt();
    assert!(estimate.mean.l2_error(|x| mean * vortices(x)).unwrap() < 3.0 * standard_error);
    assert_relative_eq!(
        estimate.standard_error.l2_norm().unwrap(),
        standard_error,
        max_relative = 0.075
    );
    // The sample variance of 1024 such values has a relative standard error of 5.5%.
    let exact = |x| variance * vortices(x).component_mul(vortices(x));
    assert!(
        estimate.variance.l2_error(exact).unwrap() < 0.15 * estimate.variance.l2_norm().unwrap()
    );
}

#[test]
fn smooth_additive_noise_gives_strong_order_one() {
    let model = |dt| {
        small_box(
            4,
            BoxCase {
                dt,
                additive: 2.0,
                multiplicative: 0.0,
                ..BoxCase::DEFAULT
            },
        )
    };
    let study = Convergence::new("k", &[1.0 / 32.0, 1.0 / 64.0, 1.0 / 128.0], model).unwrap();
    let report = study
        .paths(32)
        .seed(3)
        .against(&model(1.0 / 2048.0).unwrap(), 0.25, gaps)
        .unwrap();
    assert_abs_diff_eq!(report.strong.order.unwrap().value, 1.0, epsilon = 0.1);
}

#[test]
fn a_path_approaches_navier_stokes_as_alpha_vanishes() {
    let state = |alpha| {
        let model = small_box(
            8,
            BoxCase {
                dt: 0.01,
                alpha,
                ..BoxCase::DEFAULT
            },
        )
        .unwrap();
        model.solve_path(&BrownianPath::new(4, 0), 0.25).unwrap()
    };
    let limit = state(0.0);
    let distances = [1e-1, 1e-2, 1e-3, 1e-4].map(|alpha| gaps(&state(alpha), &limit).unwrap().0);
    assert!(distances.is_sorted_by(|a, b| a > b), "{distances:?}");
    // On a fixed mesh the filter differs from the identity by α² Δ_h.
    assert_relative_eq!(distances[2] / distances[3], 100.0, max_relative = 0.01);
}
