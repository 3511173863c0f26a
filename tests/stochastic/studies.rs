use crate::box_case::{BoxCase, unit_box};
use crate::small_box;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::prelude::*;

const CASE: BoxCase = BoxCase {
    dt: 0.025,
    ..BoxCase::DEFAULT
};

#[test]
fn statistics_have_the_same_bits_on_any_threads_and_agree_between_block_widths() {
    let run = |threads, width| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            let model = small_box(12, CASE).unwrap();
            let ensemble = Ensemble::new(&model).paths(19).seed(7).block_width(width);
            ensemble
                .mean_at(0.1, |state| state.velocity().coefficients().to_vec())
                .unwrap()
        })
    };
    let (blocks, alone) = (run(1, 8), run(1, 1));
    assert!(blocks == run(2, 8) && blocks == run(5, 8));
    assert_abs_diff_eq!(blocks.mean[..], alone.mean[..], epsilon = 1e-8);
    assert_abs_diff_eq!(blocks.variance[..], alone.variance[..], epsilon = 1e-8);
}

#[test]
fn a_path_that_blows_up_is_named_and_leaves_its_block_unharmed() {
    // Infinite wherever the one increment is beyond two standard deviations.
    let intensity = |_t, _x, u: Vector<2>, dw: Vector<2>| {
        u * (dw[0] / f64::from(dw[0].abs() < 2.0 * CASE.dt.sqrt()))
    };
    let model = CASE
        .builder(&unit_box(4).unwrap())
        .unwrap()
        .noise(QWiener::scalar_brownian(), intensity)
        .build()
        .unwrap();
    let alone = |index| {
        model
            .solve_path(&BrownianPath::new(1, index), 0.1)
            .map(|state| state.energy())
    };
    let failed: Vec<u64> = (0..24).filter(|&index| alone(index).is_err()).collect();
    let good: Vec<f64> = (0..24).flat_map(alone).collect();

    let run = |allowed| {
        Ensemble::new(&model)
            .paths(24)
            .seed(1)
            .allow_failures(allowed)
            .mean_at(0.1, |state| state.energy())
    };
    assert!(matches!(run(0), Err(Error::PathFailed { seed: 1, path, .. }) if path == failed[0]));
    let estimate = run(24).unwrap();
    assert_eq!(estimate.failed_paths, failed);
    assert_relative_eq!(
        estimate.mean,
        good.iter().sum::<f64>() / good.len() as f64,
        max_relative = 1e-8
    );
}

#[test]
fn levels_in_mesh_and_step_are_coupled_and_add_up_to_the_finest() {
    let models =
        [(4, 0.05), (8, 0.025)].map(|(n, dt)| small_box(n, BoxCase { dt, ..CASE }).unwrap());
    let report = Multilevel::new(&models)
        .target_error(2e-3)
        .mean_at(0.2, |state| state.energy())
        .unwrap();
    let plain = Ensemble::new(&models[1])
        .target_error(4e-3)
        .seed(1)
        .mean_at(0.2, |state| state.energy())
        .unwrap();
    assert_abs_diff_eq!(
        report.mean,
        plain.mean,
        epsilon = 3.0 * report.standard_error.hypot(plain.standard_error)
    );
    assert!(report.levels[1].correction.variance < 0.1 * report.levels[1].value.variance);
    assert!(report.levels[1].correction.paths < report.levels[0].correction.paths);
}

#[test]
fn a_checkpoint_resumes_to_the_bit_and_knows_its_flow() {
    let folder = tempfile::tempdir().unwrap();
    let run = |cells, case, paths, file: &str| {
        let model = small_box(cells, case).unwrap();
        let ensemble = Ensemble::new(&model)
            .paths(paths)
            .checkpoint(folder.path().join(file));
        ensemble.mean_series(&[0.05, 0.1], |state| {
            (state.time() > 0.09).then(|| state.energy())
        })
    };
    run(3, CASE, 8, "first").unwrap();
    let thicker = BoxCase {
        nu: 1.01 * CASE.nu,
        ..CASE
    };
    for (cells, case) in [(4, CASE), (3, thicker)] {
        let refusal = run(cells, case, 16, "first").unwrap_err();
        assert!(matches!(refusal, Error::CheckpointMismatch { .. }));
    }
    assert_eq!(
        run(3, CASE, 16, "first").unwrap(),
        run(3, CASE, 16, "second").unwrap()
    );
}
