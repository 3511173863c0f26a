use crate::refused;
use crate::sde::Sde;
use eddyfem::ensemble::Ensemble;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[test]
fn a_resumed_ensemble_skips_what_is_done_and_ends_with_the_same_bits() {
    let (folder, sde) = (
        tempfile::tempdir().unwrap(),
        Sde {
            ceiling: 3.0,
            ..Sde::geometric(0.25)
        },
    );
    let ensemble = |paths| Ensemble::new(&sde).paths(paths).seed(4).allow_failures(100);
    let resumed = |paths| {
        let observed = AtomicUsize::new(0);
        let observe = |&x: &f64| {
            observed.fetch_add(1, Relaxed);
            [x, x * x]
        };
        (
            ensemble(paths)
                .checkpoint(folder.path().join("run"))
                .mean_at(1.0, observe)
                .unwrap(),
            observed.into_inner(),
        )
    };
    assert!(!resumed(203).0.failed_paths.is_empty());
    let whole = ensemble(240).mean_at(1.0, |&x| [x, x * x]).unwrap();
    for most_observed in [41, 2] {
        let (estimate, observed) = resumed(240);
        assert_eq!(estimate, whole);
        assert!(observed <= most_observed, "{observed}");
    }
}

#[test]
fn an_interrupted_ensemble_has_saved_its_progress() {
    let (folder, sde) = (tempfile::tempdir().unwrap(), Sde::geometric(0.25));
    let (file, copy) = (folder.path().join("run"), folder.path().join("copy"));
    // The first round outlasts the pause between saves; the second finds the file as a kill would leave it.
    let rounds = AtomicUsize::new(0);
    let interrupt = |paths: usize| match rounds.fetch_add(paths.min(1), Relaxed) {
        0 if paths > 0 => std::thread::sleep(std::time::Duration::from_millis(1100)),
        1 => drop(std::fs::copy(&file, &copy)),
        _ => {}
    };
    let ensemble = || Ensemble::new(&sde).paths(5000);
    let whole = ensemble()
        .checkpoint(&file)
        .on_progress(&interrupt)
        .mean_at(1.0, |&x| x)
        .unwrap();
    refused(
        ensemble().paths(2).checkpoint(&copy).mean_at(1.0, |&x| x),
        "more than the 2",
    );
    assert_eq!(
        ensemble().checkpoint(&copy).mean_at(1.0, |&x| x).unwrap(),
        whole
    );
}

#[test]
fn a_checkpoint_of_another_study_is_refused() {
    let (folder, sde) = (tempfile::tempdir().unwrap(), Sde::geometric(0.25));
    let file = folder.path().join("run");
    let ensemble = |sde| Ensemble::new(sde).paths(16).checkpoint(&file);
    ensemble(&sde).mean_at(1.0, |&x| x).unwrap();
    refused(ensemble(&sde).seed(1).mean_at(1.0, |&x| x), "another seed");
    refused(
        ensemble(&sde).block_width(4).mean_at(1.0, |&x| x),
        "another block width",
    );
    refused(ensemble(&sde).mean_at(0.5, |&x| x), "another list of times");
    refused(ensemble(&sde).mean_at(1.0, |&x| x * x), "observed quantity");
    let (finer, slower) = (
        Sde::geometric(0.125),
        Sde {
            rate: 0.4999,
            ..sde
        },
    );
    refused(ensemble(&finer).mean_at(1.0, |&x| x), "another time step");
    refused(ensemble(&slower).mean_at(1.0, |&x| x), "another solver");
    refused(
        ensemble(&sde)
            .checkpoint(file.join("below a file"))
            .mean_at(1.0, |&x| x),
        "below a file",
    );
    std::fs::write(&file, "notes").unwrap();
    refused(ensemble(&sde).mean_at(1.0, |&x| x), "run");
    assert_eq!(std::fs::read(&file).unwrap(), b"notes");
}

#[test]
fn a_large_offset_does_not_hide_another_model() {
    let folder = tempfile::tempdir().unwrap();
    let run = |volatility| {
        let sde = Sde {
            volatility,
            ..Sde::geometric(0.25)
        };
        let ensemble = Ensemble::new(&sde)
            .paths(64)
            .checkpoint(folder.path().join("run"));
        ensemble.mean_at(1.0, |&x| 1e5 + 0.01 * x)
    };
    run(0.2).unwrap();
    assert!(matches!(
        run(0.3),
        Err(eddyfem::Error::CheckpointMismatch { .. })
    ));
}
