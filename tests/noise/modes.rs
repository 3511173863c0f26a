use crate::{normals, refused};
use approx::assert_abs_diff_eq;
use eddyfem::mesh::SimplexMesh;
use eddyfem::noise::{BrownianPath, Noise, QWiener};
use eddyfem::scalar::Vector;
use eddyfem::space::{FieldValue, Space};
use std::f64::consts::{PI, TAU};

fn paths(count: u64) -> Vec<BrownianPath> {
    (0..count)
        .map(|index| BrownianPath::new(11, index))
        .collect()
}

fn unit_box<const D: usize>(cells: usize) -> SimplexMesh<D> {
    SimplexMesh::grid([0.0; D], [1.0; D], [cells; D]).unwrap()
}

#[test]
fn sine_modes_follow_their_formula_and_order() {
    let space = Space::vector(
        &SimplexMesh::grid([0.1, 0.2, 0.3], [0.9, 1.4, 0.7], [2, 3, 2]).unwrap(),
        2,
    )
    .unwrap();
    let dw = QWiener::sine_modes(2)
        .discretise(&space)
        .unwrap()
        .increments(&paths(1), 4, 0.25)
        .unwrap();
    let xi = normals(&paths(1)[0], 4, 24);
    for (node, x) in space.nodes().iter().enumerate() {
        for c in 0..3 {
            let term = |n: usize| {
                let j = Vector([n / 4, n / 2 % 2, n % 2].map(|i| i as f64 + 1.0));
                xi[8 * c + n] / j.dot(j)
                    * (0..3)
                        .map(|i| 2f64.sqrt() * (j[i] * PI * x[i]).sin())
                        .product::<f64>()
            };
            assert_abs_diff_eq!(
                dw[3 * node + c],
                0.5 * (0..8).map(term).sum::<f64>(),
                epsilon = 1e-14
            );
        }
    }
}

/// A noise as a user writes it, which takes the provided `discretise`.
struct ModeByMode<const D: usize, V>(QWiener<D, V>);

impl<const D: usize, V: FieldValue<D>> Noise<D, V> for ModeByMode<D, V> {
    fn mode_count(&self) -> usize {
        self.0.mode_count()
    }

    fn mode(&self, j: usize, x: Vector<D>) -> V {
        self.0.mode(j, x)
    }
}

pub(crate) fn check_increments<const D: usize, V: FieldValue<D>>(
    noise: QWiener<D, V>,
    space: &Space<D, V>,
) {
    let plain: &dyn Noise<D, V> = &ModeByMode(noise.clone());
    let (fast, paths) = (noise.discretise(space).unwrap(), paths(11));
    let block = fast.increments(&paths, 2, 0.1).unwrap();
    let expected = plain
        .discretise(space)
        .unwrap()
        .increments(&paths, 2, 0.1)
        .unwrap();
    assert_abs_diff_eq!(block[..], expected[..], epsilon = 1e-13);
    for column in [3, 10] {
        assert_eq!(
            fast.increments(&paths[column..=column], 2, 0.1).unwrap(),
            block.column(column).unwrap()
        );
    }
}

fn families<const D: usize>(highest: usize) -> [QWiener<D>; 4] {
    [
        QWiener::sine_modes(highest),
        QWiener::fourier_modes(highest),
        QWiener::divergence_free_modes(highest),
        QWiener::divergence_free_fourier_modes(highest),
    ]
}

#[test]
fn summing_axis_by_axis_equals_summing_mode_by_mode_and_a_path_alone_equals_its_column() {
    let (square, cube) = (
        Space::vector(&unit_box::<2>(5), 3).unwrap(),
        Space::vector(&unit_box::<3>(3), 2).unwrap(),
    );
    families(3)
        .into_iter()
        .for_each(|noise| check_increments(noise.on_box([-1.0, 0.0], [1.0, 3.0]), &square));
    families(2)
        .into_iter()
        .for_each(|noise| check_increments(noise.decay(1.0), &cube));
    check_increments(QWiener::fourier_modes(2), &square.with_value::<f64>());
}

fn check_orthonormal_and_solenoidal<const D: usize>(highest: usize, low: f64, scale: f64) {
    let sides = Vector::<D>::from_fn(|axis| scale * (1.0 + axis as f64));
    let corner = Vector::from_fn(|_| low);
    // The midpoint rule is exact for these trigonometric polynomials.
    let at =
        |n: usize| corner + Vector::from_fn(|i| sides[i] * ((n >> (3 * i) & 7) as f64 + 0.5) / 8.0);
    let points: Vec<_> = (0..1 << (3 * D)).map(at).collect();
    let volume: f64 = sides.0.iter().product();
    for (family, noise) in families::<D>(highest).into_iter().enumerate() {
        let noise = noise.decay(0.0).on_box(corner, corner + sides);
        let modes: Vec<Vec<_>> = (0..noise.mode_count())
            .map(|j| points.iter().map(|&x| noise.mode(j, x)).collect())
            .collect();
        for (i, j) in (0..modes.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let sum: f64 = modes[i].iter().zip(&modes[j]).map(|(a, b)| a.dot(*b)).sum();
            assert_abs_diff_eq!(
                sum * volume / points.len() as f64,
                f64::from(i == j),
                epsilon = 1e-9
            );
        }
        let (x, h) = (corner + sides * 0.37, 1e-4 * scale);
        let change = |j, c| {
            (noise.mode(j, x + Vector::unit(c) * h) - noise.mode(j, x - Vector::unit(c) * h))[c]
        };
        let divergence = |j| (0..D).map(|c| change(j, c)).sum::<f64>().abs() * volume.sqrt() / 2e-4;
        let largest = (0..modes.len()).map(divergence).fold(0.0, f64::max);
        assert!(
            if family < 2 {
                largest > 1.0
            } else {
                largest < 1e-4
            },
            "family {family}: {largest}"
        );
    }
}

#[test]
fn modes_are_orthonormal_on_any_box_and_divergence_free_where_promised() {
    check_orthonormal_and_solenoidal::<2>(3, 0.0, 1e-6);
    check_orthonormal_and_solenoidal::<2>(2, 1e7, 1e3);
    check_orthonormal_and_solenoidal::<3>(2, -1.0, 1.0);
}

#[test]
fn the_sample_covariance_is_that_of_the_process() {
    let space = Space::scalar(&unit_box::<2>(3), 1).unwrap();
    let (count, k) = (20_000, 0.01);
    let noise = QWiener::fourier_modes(1).discretise(&space).unwrap();
    let dw = noise.increments(&paths(count as u64), 0, k).unwrap();
    // Σ |j|⁻⁴ cos(2π j·r) over the eight neighbours j of zero.
    let covariance = |r: Vector<2>| {
        let (a, b) = ((TAU * r[0]).cos(), (TAU * r[1]).cos());
        2.0 * a + 2.0 * b + a * b
    };
    for (&x, at_x) in space.nodes().iter().zip(dw.chunks(count)) {
        for (&y, at_y) in space.nodes().iter().zip(dw.chunks(count)) {
            let sample = at_x.iter().zip(at_y).map(|(a, b)| a * b).sum::<f64>() / count as f64;
            let error = ((25.0 + covariance(x - y).powi(2)) / count as f64).sqrt();
            assert_abs_diff_eq!(sample / k, covariance(x - y), epsilon = 4.0 * error);
        }
    }
}

#[test]
fn scalar_brownian_motion_is_one_increment_everywhere() {
    let space = Space::vector(&unit_box::<2>(2), 2).unwrap();
    let noise = QWiener::scalar_brownian().discretise(&space).unwrap();
    let dw = noise
        .increments(&[BrownianPath::replay(vec![vec![3.0]])], 0, 0.25)
        .unwrap();
    assert_eq!(dw[..], [1.5; 50]);
}

#[test]
fn bad_noises_are_refused() {
    let space = Space::vector(&unit_box::<2>(2), 1).unwrap();
    let sine = || QWiener::sine_modes(2);
    for noise in families(0)
        .into_iter()
        .chain(families(usize::MAX))
        .chain(families(1 << 20))
    {
        refused(noise.discretise(&space), "number of modes");
    }
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        refused(sine().decay(bad).discretise(&space), "decay");
        refused(
            sine().on_box([0.0, 0.0], [1.0, bad]).discretise(&space),
            "box",
        );
    }
    refused(
        QWiener::scalar_brownian().decay(1.0).discretise(&space),
        "leave it out",
    );
    refused(
        QWiener::from_modes(0, |_, x| x).discretise(&space),
        "number of modes",
    );
    refused(
        QWiener::from_modes(usize::MAX, |_, x| x).discretise(&space),
        "too large",
    );
    refused(
        QWiener::from_modes(2, |j, x| x * (1.0 / (1.0 - j as f64))).discretise(&space),
        "mode 1",
    );
    let noise = sine().discretise(&space).unwrap();
    refused(noise.increments(&[], 0, 0.1), "paths");
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(noise.increments(&paths(1), 0, bad), "step size");
    }
}
