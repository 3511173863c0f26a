//! A checkpoint outlives a passing fault, and never joins two different studies.

use crate::refused;
use crate::sde::Sde;
use eddyfem::ensemble::{Ensemble, PathSolver, Quantity};
use eddyfem::io::Fingerprint;
use eddyfem::noise::BrownianPath;
use eddyfem::{Error, Result};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Geometric Brownian motion in eighths of a unit of time, with things that can go wrong.
#[derive(Clone, Default)]
struct Variant {
    /// These paths fail.
    faulty: Range<u64>,
    /// The last step multiplies the state by one plus this.
    late_change: f64,
    name: &'static str,
}

impl PathSolver for Variant {
    type Run = Vec<f64>;
    type State = (u64, f64);

    fn time_step(&self) -> f64 {
        0.125
    }

    /// The first entry counts the steps.
    fn start(&self, paths: &[BrownianPath]) -> Result<Vec<f64>> {
        if paths.iter().any(|path| self.faulty.contains(&path.index())) {
            return Err(Error::other("the disk is full"));
        }
        Ok([vec![0.0], vec![1.0; paths.len()]].concat())
    }

    fn step(&self, run: &mut Vec<f64>, paths: &[BrownianPath], step: u64) -> Result<()> {
        let mut states = run.split_off(1);
        Sde::geometric(0.125).step(&mut states, paths, step)?;
        let factor = if step == 7 {
            1.0 + self.late_change
        } else {
            1.0
        };
        run[0] += 1.0;
        run.extend(states.iter().map(|x| factor * x));
        Ok(())
    }

    fn state(&self, run: &Vec<f64>, column: usize) -> Result<(u64, f64)> {
        Ok((run[0] as u64, run[column + 1]))
    }

    fn fingerprint(&self) -> Fingerprint {
        Fingerprint::new().text(self.name)
    }
}

fn changed_late(late_change: f64) -> Variant {
    Variant {
        late_change,
        ..Variant::default()
    }
}

#[test]
fn a_study_goes_on_once_its_fault_has_passed() {
    let sound = Variant::default();
    let whole = Ensemble::new(&sound)
        .paths(96)
        .mean_at(1.0, |state| state.1)
        .unwrap();
    for (faulty, allowed) in [(0..1, 0), (43..44, 0), (43..96, 0), (43..96, 10), (3..5, 2)] {
        let folder = tempfile::tempdir().unwrap();
        let observed = AtomicUsize::new(0);
        let run = |solver: &Variant| {
            let ensemble = Ensemble::new(solver).paths(96).allow_failures(allowed);
            ensemble
                .checkpoint(folder.path().join("run"))
                .mean_at(1.0, |state| {
                    observed.fetch_add(1, Relaxed);
                    state.1
                })
        };
        let first = run(&Variant {
            faulty: faulty.clone(),
            ..Variant::default()
        });
        let is_in_order = first.is_err();
        if is_in_order {
            refused(first, "the disk is full");
        }
        observed.store(0, Relaxed);
        let resumed = run(&sound).unwrap();
        assert_eq!((resumed.paths, resumed.failed_paths.len()), (96, 0));
        assert!(!is_in_order || resumed == whole, "{faulty:?}");
        assert!((resumed.mean - whole.mean).abs() < 1e-14);
        // Only the block of the fault is lost, and two witnesses are run again.
        assert!(observed.into_inner() as u64 <= 96 - faulty.start / 8 * 8 + 2);
    }
}

/// Saves one study, which must resume as itself, and asserts that the other is refused.
#[track_caller]
fn assert_told_apart<Q: Quantity + PartialEq + std::fmt::Debug>(
    other: &Variant,
    observers: [fn(u64, f64) -> Q; 2],
) {
    for paths in [40, 300, 3000] {
        let folder = tempfile::tempdir().unwrap();
        let run = |solver: &Variant, paths, observe: fn(u64, f64) -> Q| {
            let ensemble = Ensemble::new(solver)
                .paths(paths)
                .checkpoint(folder.path().join("run"));
            ensemble.mean_series(&[0.25, 1.0], |&(steps, x)| observe(steps, x))
        };
        let saved = run(&Variant::default(), paths, observers[0]).unwrap();
        assert_eq!(
            run(&Variant::default(), paths, observers[0]).unwrap(),
            saved
        );
        refused(run(other, paths + 8, observers[1]), "another solver");
        run(&Variant::default(), paths + 8, observers[0]).unwrap();
    }
}

#[test]
fn a_model_that_differs_only_late_is_refused_whatever_is_observed() {
    assert_told_apart(&changed_late(1e-4), [|_, x| x; 2]);
    assert_told_apart(
        &changed_late(1e-4),
        [|steps, x| (steps > 2).then_some(x); 2],
    );
    assert_told_apart(&changed_late(1e-4), [|_, x| (x - 2.5).max(0.0); 2]);
    assert_told_apart(&changed_late(0.2), [|_, x| f64::from(x > 2.0); 2]);
    assert_told_apart(&changed_late(20.0), [|_, x| f64::from(x > 30.0); 2]);
}

#[test]
fn another_closure_is_refused() {
    let same = Variant::default();
    assert_told_apart(&same, [|_, x| x, |_, x| x.min(2.5)]);
    assert_told_apart(&same, [|_, x| [1e6 * x, x], |_, x| [1e6 * x, 1.01 * x]]);
    assert_told_apart(
        &same,
        [
            |_, x| (x, f64::from(x > 2.0)),
            |_, x| (x, f64::from(x > 1.7)),
        ],
    );
    assert_told_apart(
        &same,
        [|n, x| (n > 2).then_some(x), |n, x| (n <= 2).then_some(x)],
    );
}

#[test]
fn a_fingerprint_tells_what_no_path_shows() {
    let renamed = Variant {
        name: "other",
        ..Variant::default()
    };
    assert_told_apart(&renamed, [|_, x| x; 2]);
}

#[test]
fn rounding_is_forgiven_and_chaos_can_be() {
    let folder = tempfile::tempdir().unwrap();
    let run = |solver: &Variant, replay: bool, factor: f64| {
        let ensemble = Ensemble::new(solver).paths(300).replay_on_resume(replay);
        let observe = |&(_, x): &(u64, f64)| [factor * x, (factor * x - 2.0).max(0.0)];
        ensemble
            .checkpoint(folder.path().join("run"))
            .mean_at(1.0, observe)
    };
    run(&Variant::default(), true, 1.0).unwrap();
    run(&Variant::default(), true, 1.0 + 2e-7).unwrap();
    refused(run(&changed_late(0.1), true, 1.0), "replay_on_resume");
    run(&changed_late(0.1), false, 1.0 + 2e-7).unwrap();
    refused(run(&Variant::default(), false, 1.001), "another solver");
}
