//! Checkpoints of samples, multilevel runs and convergence studies.

use crate::sde::Sde;
use crate::{on_threads, refused};
use eddyfem::ensemble::{Convergence, Ensemble, Multilevel, MultilevelReport, Trajectory};
use eddyfem::{Error, Result};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts its calls, and fails from some call on.
struct Fuse {
    calls: AtomicUsize,
    limit: usize,
}

impl Fuse {
    fn after(limit: usize) -> Self {
        Self {
            calls: AtomicUsize::new(0),
            limit,
        }
    }

    fn pass<T>(&self, value: T) -> Result<T> {
        if self.calls.fetch_add(1, Relaxed) >= self.limit {
            return Err(Error::other("the disk is full"));
        }
        Ok(value)
    }
}

fn halving(level: usize) -> Result<Sde> {
    Ok(Sde::geometric(0.5f64.powi(level as i32)))
}

fn figures(report: Result<MultilevelReport>) -> (f64, Option<f64>, Vec<usize>) {
    let report = report.unwrap();
    let paths = report.levels.iter().map(|level| level.value.paths);
    (report.mean, report.rmse, paths.collect())
}

#[test]
fn samples_outlast_restarts_retries_and_a_study_of_the_mean() {
    let folder = tempfile::tempdir().unwrap();
    let sde = Sde::geometric(0.25);
    let ensemble = |paths| Ensemble::new(&sde).paths(paths).allow_failures(99);
    let saved = |paths, file| ensemble(paths).checkpoint(folder.path().join(file));
    let patchy = |&x: &f64| if x > 2.0 { f64::NAN } else { x };
    let first = saved(43, "samples").samples_at(1.0, patchy).unwrap();
    assert!(first.failed_paths().len() > 2);
    saved(80, "samples").mean_at(1.0, |&x| x).unwrap();
    let fuse = Fuse::after(20 + 2);
    let resumed = on_threads(3, || {
        saved(100, "samples").samples_at(1.0, |&x| fuse.pass(x))
    });
    assert_eq!(
        resumed.unwrap(),
        ensemble(100).samples_at(1.0, |&x| x).unwrap()
    );

    saved(16, "mean").mean_at(1.0, |&x| x).unwrap();
    refused(
        saved(16, "mean").samples_at(1.0, |&x| x),
        "not their samples",
    );
}

#[test]
fn a_retried_path_of_another_shape_ends_the_study() {
    let folder = tempfile::tempdir().unwrap();
    let sde = Sde::geometric(0.25);
    let ensemble = Ensemble::new(&sde).paths(64).allow_failures(64);
    let ensemble = ensemble.checkpoint(folder.path().join("run"));
    let run = |beyond: Option<f64>| {
        let reduce = |path: &Trajectory| Some(path.maximum()).filter(|&x| x < 2.0).or(beyond);
        ensemble.mean_along(1.0, |&x| x, reduce)
    };
    assert!(!run(Some(f64::NAN)).unwrap().failed_paths.is_empty());
    refused(run(None), "unwrap_or");
}

#[test]
fn another_reduction_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let sde = Sde::geometric(0.25);
    let ensemble = Ensemble::new(&sde)
        .paths(16)
        .checkpoint(folder.path().join("run"));
    let along = |reduce: fn(&Trajectory) -> f64| ensemble.samples_along(1.0, |&x| x, reduce);
    assert_eq!(
        along(Trajectory::maximum).unwrap(),
        along(Trajectory::maximum).unwrap()
    );
    refused(along(Trajectory::minimum), "observed quantity");
    refused(ensemble.samples_at(1.0, |&x| x), "another list of times");
}

#[test]
fn a_multilevel_run_that_is_broken_anywhere_ends_with_the_same_bits() {
    // A width that does not divide 2⁴⁰, and an indicator, whose first paths are replayed.
    let observers: [fn(f64) -> f64; 2] = [|x| x, |x| f64::from(x > 1.5)];
    for observe in observers {
        let study = || {
            Multilevel::growing(&halving)
                .target_rmse(0.03)
                .block_width(7)
        };
        let counter = Fuse::after(usize::MAX);
        let whole = figures(study().mean_at(1.0, |&x| counter.pass(observe(x))));
        let calls = counter.calls.into_inner();
        for limit in [0, 60, 300, calls / 3, calls * 2 / 3, calls - 20] {
            let folder = tempfile::tempdir().unwrap();
            let run = |fuse: &Fuse| {
                let study = study().checkpoint(folder.path().join("run"));
                study.mean_at(1.0, |&x| fuse.pass(observe(x)))
            };
            refused(
                on_threads(1, || run(&Fuse::after(limit))),
                "the disk is full",
            );
            // What was saved is not run again, but for the replay.
            let allowance = if limit > calls / 2 {
                calls * 9 / 10
            } else {
                usize::MAX
            };
            assert_eq!(figures(run(&Fuse::after(allowance))), whole, "{limit}");
        }
    }
}

#[test]
fn a_multilevel_run_may_ask_for_more_but_not_for_something_else() {
    let folder = tempfile::tempdir().unwrap();
    let saved = |build| Multilevel::growing(build).checkpoint(folder.path().join("run"));
    let study = || saved(&halving).target_rmse(0.02);
    let mean = |study: Multilevel<Sde>| study.mean_at(1.0, |&x| x);
    let rough = figures(mean(study().target_rmse(0.5)));
    refused(mean(study().max_levels(3)), "raise `max_levels`");
    let fine = figures(mean(study()));
    assert!(fine.1.unwrap() <= 0.02 && fine.2.len() > rough.2.len());
    // Only the paths of the replay are run.
    let fuse = Fuse::after(fine.2[0] / 10);
    assert_eq!(figures(study().mean_at(1.0, |&x| fuse.pass(x))), fine);

    refused(mean(study().max_levels(3)), "more than the 3");
    refused(mean(study().seed(1)), "another seed");
    refused(study().mean_at(2.0, |&x| x), "another time");
    let finer = |level| halving(level + usize::from(level > 1));
    refused(mean(saved(&finer).target_rmse(0.02)), "mesh on level 2");
    let changed = |level| {
        let rate = if level == 3 { 0.501 } else { 0.5 };
        halving(level).map(|sde| Sde { rate, ..sde })
    };
    for replay in [true, false] {
        let other = saved(&changed).target_rmse(0.02).replay_on_resume(replay);
        refused(mean(other), "another solver");
        let same = || study().replay_on_resume(replay);
        refused(same().mean_at(1.0, |&x| x * x), "observed quantity");
        assert_eq!(figures(mean(same())), fine);
    }
}

#[test]
fn a_convergence_study_resumes_as_itself_only() {
    let folder = tempfile::tempdir().unwrap();
    let study = |steps: &[f64]| Convergence::new("k", steps, |k| Ok(Sde::geometric(k))).unwrap();
    let saved = |steps: &[f64]| study(steps).checkpoint(folder.path().join("run"));
    let steps = [0.25, 0.125];
    let reference = Sde::geometric(0.0625);
    let gap = |x: &f64, y: &f64| (x - y, x - y);
    let run = |study: Convergence<Sde>| study.against(&reference, 1.0, gap);
    let fused = |study: Convergence<Sde>, limit| {
        let fuse = Fuse::after(limit);
        on_threads(1, || {
            study.against(&reference, 1.0, |x, y| fuse.pass(gap(x, y)))
        })
    };
    refused(fused(saved(&steps), 70), "the disk is full");
    let whole = run(study(&steps).paths(80)).unwrap();
    assert_eq!(fused(saved(&steps).paths(80), 2 * (48 + 2)).unwrap(), whole);

    let same = || saved(&steps).paths(80);
    refused(run(saved(&steps)), "more than the 64");
    refused(run(same().seed(1)), "another seed");
    refused(run(saved(&[0.5, 0.125])), "another list of parameters");
    refused(same().against(&reference, 0.5, gap), "another time");
    refused(
        same().against_exact(1.0, |&x, _| (x, x)),
        "another reference",
    );
    let other = Sde {
        rate: 0.51,
        ..reference
    };
    refused(same().against(&other, 1.0, gap), "another solver");
    for replay in [true, false] {
        assert_eq!(run(same().replay_on_resume(replay)).unwrap(), whole);
    }

    // Large strong errors do not hide a change of the functional.
    let large = |factor: f64| {
        let study = study(&steps).checkpoint(folder.path().join("large"));
        study.against(&reference, 1.0, |x, y| (1e4 * (x - y), factor * (x - y)))
    };
    large(1.0).unwrap();
    refused(large(2.0), "another solver");
}
