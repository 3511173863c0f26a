use crate::sde::Sde;
use crate::{on_threads, refused};
use approx::assert_relative_eq;
use eddyfem::Error;
use eddyfem::ensemble::{Convergence, Ensemble, Multilevel, PathSolver};
use eddyfem::noise::BrownianPath;

fn fragile(step: f64) -> Sde {
    Sde {
        ceiling: 3.0,
        ..Sde::geometric(step)
    }
}

#[test]
fn a_failed_path_is_named_and_spoils_no_other() {
    let sde = fragile(0.125);
    let alone = |index| sde.solve_path(&BrownianPath::new(2, index), 1.0);
    let failed: Vec<u64> = (0..100).filter(|&index| alone(index).is_err()).collect();
    let good: Vec<f64> = (0..100).filter_map(|index| alone(index).ok()).collect();
    assert!(failed.len() > 2);

    let run = |allowed| {
        Ensemble::new(&sde)
            .paths(100)
            .seed(2)
            .allow_failures(allowed)
            .mean_at(1.0, |&x| x)
    };
    for (threads, allowed) in [(1, 0), (4, 0), (3, 2)] {
        let Err(Error::PathFailed {
            seed: 2,
            path,
            source,
        }) = on_threads(threads, || run(allowed))
        else {
            panic!("the failure went unreported");
        };
        assert_eq!(path, failed[allowed]);
        assert!(matches!(*source, Error::Diverged { .. }));
    }
    let estimate = run(failed.len()).unwrap();
    assert_eq!(
        (estimate.paths, &estimate.failed_paths),
        (good.len(), &failed)
    );
    assert_relative_eq!(
        estimate.mean,
        good.iter().sum::<f64>() / good.len() as f64,
        max_relative = 1e-14
    );
}

#[test]
fn an_observation_that_is_no_sample_fails_its_path() {
    let sde = Sde::geometric(0.5);
    let ensemble = || Ensemble::new(&sde).paths(50);
    refused(
        ensemble().mean_at(1.0, |&x| (2.0 - x).sqrt()),
        "the observed quantity is NaN",
    );
    refused(
        ensemble().mean_at(1.0, |&x| vec![0.0; x as usize]),
        "the size of the observed quantity",
    );
    refused(
        ensemble()
            .allow_failures(usize::MAX)
            .mean_at(1.0, |_| f64::NAN),
        "path 49 of seed 0",
    );
}

#[test]
fn multilevel_runs_and_convergence_studies_report_failures_too() {
    let levels = [Sde::geometric(0.5), fragile(0.25)];
    let Err(Error::PathFailed { seed, path, .. }) = Multilevel::new(&levels)
        .target_error(0.01)
        .mean_at(1.0, |&x| x)
    else {
        panic!("the failure went unreported");
    };
    refused(
        levels[1].solve_path(&BrownianPath::new(seed, path), 1.0),
        "blew up",
    );
    let study = Convergence::new("k", &[0.5, 0.25], |k| Ok(fragile(k))).unwrap();
    refused(
        study.against(&Sde::geometric(0.125), 1.0, |x, y| (x - y, x - y)),
        "blew up",
    );
}
