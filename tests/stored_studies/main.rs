//! Runs and ensembles that release 0.1.0 stored still resume, and end where they did then.

mod cases;
mod kinds;

use approx::assert_relative_eq;
use cases::{MODES, TIMES, energy_and_speed, long, mesh, mode_values, model, paths, rough, smooth};
use eddyfem::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn data(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/stored_studies/data")
        .join(file)
}

fn stored_values(name: &str) -> Vec<f64> {
    let text = std::fs::read_to_string(data("values.txt")).unwrap();
    let row = text.lines().find_map(|line| line.strip_prefix(name));
    let words = row.unwrap().split_whitespace();
    words.map(|word| word.parse().unwrap()).collect()
}

#[track_caller]
fn assert_resumes<const D: usize>(name: &str, noise: Result<QWiener<D>>) {
    let noise = noise.unwrap();
    let stored = stored_values(name);
    assert_relative_eq!(mode_values(&noise)[..], stored[1..], epsilon = 1e-9);
    let file = data(&format!("{name}.checkpoint"));
    let mut run = model(noise, 0.05).resume(file, &paths()).unwrap();
    assert_eq!(run.steps(), 2);
    run.run_until(TIMES[1], |_| Ok(Progress::Continue)).unwrap();
    let energy = run.state(0).unwrap().energy();
    assert_relative_eq!(energy, stored[0], max_relative = 1e-6);
}

#[test]
fn modes_that_were_right_keep_their_values_and_signs() {
    let (plane, solid) = (mesh::<2>(), mesh::<3>());
    assert_resumes("smooth_2d", QWiener::karhunen_loeve(&plane, MODES, smooth));
    assert_resumes("smooth_3d", QWiener::karhunen_loeve(&solid, MODES, smooth));
    assert_resumes("long_2d", QWiener::karhunen_loeve(&plane, MODES, long));
}

#[test]
fn modes_that_were_wrong_can_still_be_had() {
    fn check<const D: usize>(name: &str) {
        let old = QWiener::karhunen_loeve_release_0_1(&mesh::<D>(), MODES, rough);
        let old_share = old.as_ref().unwrap().variance_share().unwrap();
        assert_resumes(name, old);
        let mended = QWiener::karhunen_loeve(&mesh::<D>(), MODES, rough).unwrap();
        assert!(mended.variance_share().unwrap() > 1.05 * old_share);
        let resumed = model(mended, 0.05).resume(data(&format!("{name}.checkpoint")), &paths());
        assert!(matches!(resumed, Err(Error::CheckpointMismatch { .. })));
    }
    check::<2>("rough_2d");
    check::<3>("rough_3d");
}

#[test]
fn an_ensemble_resumes_on_its_probe_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("ensemble");
    let observed = AtomicUsize::new(0);
    let resume = |viscosity: f64| {
        std::fs::copy(data("ensemble_3d.checkpoint"), &file).unwrap();
        let model = model(QWiener::<3>::sine_modes(2), viscosity);
        let ensemble = Ensemble::new(&model).paths(24).seed(3).checkpoint(&file);
        ensemble.mean_series(&TIMES, |state| {
            observed.fetch_add(1, Relaxed);
            energy_and_speed(state)
        })
    };
    let estimate = resume(0.05).unwrap();
    // The eight new paths at two times, and the probe.
    assert_eq!(observed.load(Relaxed), 17);
    let moments = [estimate.mean.concat(), estimate.variance.concat()].concat();
    let stored = stored_values("ensemble_3d");
    assert_relative_eq!(moments[..], stored[..], max_relative = 1e-6);
    let refusal = resume(0.051).unwrap_err();
    assert!(matches!(refusal, Error::CheckpointMismatch { .. }));
}
