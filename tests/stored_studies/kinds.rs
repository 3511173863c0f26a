//! Stored samples, multilevel runs and convergence studies resume, and end as if unbroken.

use crate::data;
use eddyfem::prelude::*;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Euler-Maruyama for `dX = X dt / 2 + X dβ / 2` from `X = 1`, with this step.
struct Growth(f64);

impl PathSolver for Growth {
    type Run = Vec<f64>;
    type State = f64;

    fn time_step(&self) -> f64 {
        self.0
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Vec<f64>> {
        Ok(vec![1.0; paths.len()])
    }

    fn step(&self, run: &mut Vec<f64>, paths: &[BrownianPath], step: u64) -> Result<()> {
        let mut normal = [0.0];
        for column in 0..paths.len() {
            paths[column].normals(step, &mut normal)?;
            run[column] *= 1.0 + 0.5 * (self.0 + self.0.sqrt() * normal[0]);
        }
        Ok(())
    }

    fn state(&self, run: &Vec<f64>, column: usize) -> Result<f64> {
        Ok(run[column])
    }
}

/// Runs a study without a file and from a copy of the stored one, which must save it so many paths.
#[track_caller]
fn assert_resumes<T: PartialEq + std::fmt::Debug>(
    name: &str,
    stored_paths: usize,
    study: impl Fn(PathBuf, &(dyn Fn(usize) + Sync)) -> Result<T>,
) {
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("copy");
    std::fs::copy(data(name), &copy).unwrap();
    let first_report = AtomicUsize::new(0);
    let note = |paths| {
        let _ = first_report.compare_exchange(0, paths, Relaxed, Relaxed);
    };
    let resumed = study(copy, &note).unwrap();
    assert_eq!(first_report.into_inner(), stored_paths);
    assert_eq!(resumed, study(folder.path().join("new"), &|_| ()).unwrap());
}

#[test]
fn samples_resume() {
    assert_resumes("samples.checkpoint", 24, |file, progress| {
        let ensemble = Ensemble::new(&Growth(0.25)).paths(40).checkpoint(file);
        let ensemble = ensemble.on_progress(progress);
        ensemble.samples_along(1.0, |&x| x, |path| Ok((path.average()?, path.maximum())))
    });
}

#[test]
fn a_multilevel_run_resumes() {
    assert_resumes("multilevel.checkpoint", 128, |file, progress| {
        let levels = [Growth(0.5), Growth(0.25), Growth(0.125)];
        let run = Multilevel::new(&levels).target_error(0.02).checkpoint(file);
        let report = run.on_progress(progress).mean_at(1.0, |&x| x)?;
        Ok([report.mean, report.standard_error])
    });
}

#[test]
fn a_convergence_study_resumes() {
    assert_resumes("convergence.checkpoint", 24, |file, progress| {
        let study = Convergence::new("k", &[0.5, 0.25], |k| Ok(Growth(k)))?.checkpoint(file);
        let study = study.on_progress(progress);
        study.against(&Growth(0.125), 1.0, |x, y| (x - y, x - y))
    });
}
