//! Quantities of whole paths.

use crate::refused;
use crate::sde::Sde;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::Result;
use eddyfem::ensemble::{Ensemble, Multilevel, Observation, Trajectory};
use eddyfem::mesh::SimplexMesh;
use eddyfem::space::Space;

/// What `reduce` makes of 1, 2, 4, 8, 16 at the times 0, ¼, .., 1.
fn of_doubling<R: Observation>(reduce: impl Fn(&Trajectory) -> R + Sync) -> Result<R::Quantity> {
    let doubling = Sde {
        rate: 4.0,
        volatility: 0.0,
        ..Sde::geometric(0.25)
    };
    let ensemble = Ensemble::new(&doubling).paths(2);
    Ok(ensemble.mean_along(1.0, |&x| x, reduce)?.mean)
}

#[test]
fn a_known_path_has_its_averages_extremes_and_passages() {
    let figures = of_doubling(|path| {
        assert_eq!(path.times(), [0.0, 0.25, 0.5, 0.75, 1.0]);
        assert_eq!(path.values(), [1.0, 2.0, 4.0, 8.0, 16.0]);
        let passages = [1.0, 5.0, 16.0, 17.0, 0.5].map(|level| path.first_passage(level));
        assert_eq!(passages, [Some(0.0), Some(0.5625), Some(1.0), None, None]);
        assert_eq!(path.map(|x| -x).first_passage(-5.0), Some(0.5625));
        let pair = path.map(|&x| [x, (x - 5.0).abs()]);
        assert_eq!(pair.maximum(), [16.0, 11.0]);
        assert_eq!(pair.since(0.25)?.minimum(), [2.0, 1.0]);
        assert_eq!(path.since(0.5 + 1e-14)?.values(), [4.0, 8.0, 16.0]);
        let averages = [0.0, 0.5, 0.625, 1.0].map(|time| path.since(time)?.average());
        averages.into_iter().collect::<Result<Vec<_>>>()
    });
    // From t = 0.625 the trapezoids are 7 high for an eighth, and 12 high for a quarter.
    assert_relative_eq!(figures.unwrap()[..], [5.625, 9.0, 31.0 / 3.0, 16.0]);
}

#[test]
fn fields_are_averaged_node_by_node() {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [1, 1]).unwrap();
    let space = Space::scalar(&mesh, 1).unwrap();
    let field = |size: f64| space.interpolate(|x| size * x[0]).unwrap();
    let average = of_doubling(|path| path.map(|&x| field(x)).average()).unwrap();
    let gap = average.plus_scaled(-1.0, &field(5.625)).unwrap();
    assert!(gap.l2_norm().unwrap() < 1e-14);
}

#[test]
fn brownian_motion_has_its_known_average_and_maximum() {
    let motion = Sde::brownian(1.0 / 16.0);
    let ensemble = Ensemble::new(&motion).paths(8000);
    let reduce = |path: &Trajectory| Ok([path.average()?, path.maximum()]);
    let samples = ensemble.samples_along(1.0, |x| x - 1.0, reduce).unwrap();
    let estimate = ensemble.mean_along(1.0, |x| x - 1.0, reduce).unwrap();
    assert_eq!(samples.estimate().unwrap(), estimate);
    assert_relative_eq!(estimate.variance[0], 1.0 / 3.0, max_relative = 0.05);
    // Spitzer's identity: the mean maximum of a walk is Σ E[Sₘ⁺] / m.
    let term = |m: u32| (16.0 * std::f64::consts::TAU * f64::from(m)).sqrt().recip();
    let maximum: f64 = (1..=16).map(term).sum();
    assert_abs_diff_eq!(
        estimate.mean[1],
        maximum,
        epsilon = 3.0 * estimate.standard_error[1]
    );

    let levels = [1.0, 0.25, 0.0625].map(Sde::brownian);
    let run = Multilevel::new(&levels).target_error(0.01);
    let report = run.mean_along(1.0, |x| x - 1.0, reduce).unwrap();
    assert_abs_diff_eq!(report.mean[..], [0.0, maximum], epsilon = 0.03);
}

#[test]
fn a_passage_that_some_paths_lack_is_an_error_with_a_remedy() {
    let levels = [0.25, 0.125].map(Sde::brownian);
    let ensemble = Ensemble::new(&levels[0]).paths(64).allow_failures(64);
    let passage = |path: &Trajectory| path.first_passage(1.5);
    refused(
        ensemble.samples_along(1.0, |&x| x, passage),
        "unwrap_or(end)",
    );
    let multilevel = Multilevel::new(&levels).target_error(0.1);
    refused(
        multilevel.mean_along(1.0, |&x| x, passage),
        "unwrap_or(end)",
    );
    // Every path has one entry here, but not the same one.
    let either = |path: &Trajectory| {
        let x = path.values()[1];
        ((x > 1.0).then_some(x), (x <= 1.0).then_some(x))
    };
    refused(ensemble.mean_along(1.0, |&x| x, either), "indicator");
}

#[test]
fn a_bad_value_cannot_hide_in_a_maximum_or_an_event() {
    refused(
        of_doubling(|path| path.map(|x| (5.0 - x).sqrt()).maximum()),
        "t = 0.75 is NaN",
    );
    refused(
        of_doubling(|path| f64::from(path.first_passage(f64::NAN).is_some())),
        "level",
    );
    refused(
        of_doubling(|path| path.map(|&x| vec![x; x as usize]).minimum()),
        "size of the observed quantity",
    );
    for time in [-0.1, 1.1, f64::NAN, f64::INFINITY] {
        refused(
            of_doubling(|path| path.since(time)?.average()),
            "from 0.0 to 1.0",
        );
    }
}
