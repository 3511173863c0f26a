use crate::{normals, refused};
use approx::assert_abs_diff_eq;
use eddyfem::noise::BrownianPath;

fn mean_product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64
}

#[test]
fn the_first_normals_of_a_seed_never_change() {
    // From OpenSSL's ChaCha20 and the polar method in Python, whose logarithm may differ in a bit.
    let first = [
        -0.34798946345943826,
        -0.3578185089170741,
        0.670861998683492,
        -0.1253755375034944,
    ];
    let later = [
        0.6678585260075975,
        1.2568798577776807,
        -1.7592369287448644,
        -0.6348160941361098,
    ];
    assert_abs_diff_eq!(
        normals(&BrownianPath::new(7, 0), 0, 4)[..],
        first[..],
        epsilon = 5e-16
    );
    assert_abs_diff_eq!(
        normals(&BrownianPath::new(2024, 3), 1000, 4)[..],
        later[..],
        epsilon = 5e-16
    );
    let many = normals(&BrownianPath::new(7, 0), 0, 1000);
    assert_eq!(
        many.iter()
            .fold(0u64, |hash, normal| hash.rotate_left(7) ^ normal.to_bits()),
        3804700247062575367
    );
    assert_eq!(many[..3], normals(&BrownianPath::new(7, 0), 0, 3));
}

#[test]
fn normals_are_standard_and_independent() {
    let count = 400_000;
    let error = (count as f64).sqrt().recip();
    let sample = normals(&BrownianPath::new(1, 2), 3, count);
    for (x, p) in [
        (-3.0, 0.001349898),
        (-1.0, 0.158655254),
        (0.0, 0.5),
        (0.5, 0.691462461),
        (2.0, 0.977249868),
    ] {
        let share = sample.iter().filter(|&&normal| normal < x).count() as f64 / count as f64;
        assert_abs_diff_eq!(share, p, epsilon = 4.0 * error * f64::sqrt(p * (1.0 - p)));
    }
    assert_abs_diff_eq!(
        mean_product(&sample[1..], &sample),
        0.0,
        epsilon = 4.0 * error
    );
    for (seed, index, step) in [(2, 2, 3), (1, 3, 3), (1, 2, 4), (2, 1, 3), (1, 3, 2)] {
        let other = normals(&BrownianPath::new(seed, index), step, count);
        assert_abs_diff_eq!(mean_product(&other, &sample), 0.0, epsilon = 4.0 * error);
    }
}

/// `β` at the last of `times`, for three motions.
fn end_value(path: &BrownianPath, times: &[f64]) -> Vec<f64> {
    let term =
        |m: usize, j: usize| (times[m + 1] - times[m]).sqrt() * normals(path, m as u64, 3)[j];
    (0..3)
        .map(|j| (0..times.len() - 1).map(|m| term(m, j)).sum())
        .collect()
}

#[test]
fn every_choice_of_steps_sees_one_brownian_motion() {
    let path = BrownianPath::new(5, 9);
    let uniform = |steps: u32| {
        (0..=steps)
            .map(|m| 1.2 * f64::from(m) / f64::from(steps))
            .collect::<Vec<_>>()
    };
    let exact = end_value(&path, &uniform(12));
    let twice = path.coarsened(2).unwrap();
    assert_abs_diff_eq!(
        end_value(&twice, &uniform(6))[..],
        exact[..],
        epsilon = 1e-14
    );
    assert_abs_diff_eq!(
        end_value(&twice.coarsened(3).unwrap(), &uniform(2))[..],
        exact[..],
        epsilon = 1e-14
    );

    let uneven = [0.0, 0.013, 0.05, 0.371, 0.372, 0.9, 1.2];
    let resampled = path.resampled(0.1, &uneven).unwrap();
    assert_abs_diff_eq!(
        end_value(&resampled, &uneven)[..],
        exact[..],
        epsilon = 1e-8
    );
    let inside = end_value(&resampled, &uneven[..4]);
    for other in [
        twice.resampled(0.2, &[0.0, 0.371]).unwrap(),
        resampled.coarsened(3).unwrap(),
    ] {
        assert_abs_diff_eq!(
            end_value(&other, &[0.0, 0.371])[..],
            inside[..],
            epsilon = 1e-8
        );
    }
}

#[test]
fn unequal_steps_have_independent_standard_normals() {
    let (times, count) = ([0.0, 0.1, 0.1001, 0.43, 0.5, 1.3, 3.0], 20_000);
    let path = BrownianPath::new(3, 0).resampled(1.0, &times).unwrap();
    let steps: Vec<_> = (0..6).map(|step| normals(&path, step, count)).collect();
    for (m, n) in (0..6).flat_map(|m| (0..=m).map(move |n| (m, n))) {
        assert_abs_diff_eq!(
            mean_product(&steps[m], &steps[n]),
            f64::from(m == n),
            epsilon = 0.035
        );
    }
}

#[test]
fn a_replay_gives_its_rows_and_paths_have_distinct_identities() {
    let replay = BrownianPath::replay(vec![vec![1.0, 2.0], vec![3.0, -4.0]]);
    assert_eq!(normals(&replay, 1, 2), [3.0, -4.0]);
    assert_eq!(
        normals(&replay.coarsened(2).unwrap(), 0, 2),
        [4.0 / 2f64.sqrt(), -2.0 / 2f64.sqrt()]
    );
    let path = BrownianPath::new(0, 0);
    let paths = [
        BrownianPath::new(0, 1),
        BrownianPath::new(1, 0),
        BrownianPath::replay(vec![vec![1.0, 2.0]]),
        path.coarsened(2).unwrap(),
        path.resampled(1.0, &[0.0, 0.5]).unwrap(),
        path.resampled(1.0, &[0.0, 0.6]).unwrap(),
        replay,
        path,
    ];
    assert_eq!(
        paths
            .iter()
            .map(BrownianPath::identity)
            .collect::<std::collections::HashSet<_>>()
            .len(),
        8
    );
}

#[test]
fn bad_paths_are_refused() {
    let (path, replay) = (
        BrownianPath::new(0, 0),
        BrownianPath::replay(vec![vec![1.0], vec![f64::NAN]]),
    );
    refused(
        replay.normals(2, &mut [0.0]),
        "row 3 is needed and there are 2",
    );
    refused(
        replay.normals(0, &mut [0.0; 2]),
        "row 1 has 1 numbers and the noise has 2",
    );
    refused(replay.normals(1, &mut [0.0]), "NaN");
    refused(replay.resampled(1.0, &[0.0, 0.5]), "inside a replayed step");
    refused(path.coarsened(0), "coarsening");
    refused(path.coarsened(u64::MAX), "coarsening");
    refused(
        path.coarsened(1 << 20).unwrap().coarsened(1 << 20),
        "coarsening",
    );
    refused(
        path.coarsened(4).unwrap().normals(u64::MAX / 2, &mut [0.0]),
        "step",
    );
    refused(path.resampled(0.0, &[0.0, 1.0]), "step size");
    for times in [
        &[][..],
        &[0.0],
        &[-1.0, 1.0],
        &[0.0, 0.0],
        &[0.0, f64::NAN],
        &[0.0, f64::INFINITY],
        &[0.0, 1e15],
    ] {
        refused(path.resampled(1.0, times), "times");
    }
    let resampled = path.resampled(1.0, &[0.0, 1.0]).unwrap();
    refused(resampled.normals(1, &mut [0.0]), "below 1");
    refused(resampled.resampled(1.0, &[0.0, 1.0]), "already");
}
