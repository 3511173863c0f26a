use crate::modes::check_increments;
use crate::refused;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use eddyfem::mesh::SimplexMesh;
use eddyfem::noise::{Noise, QWiener};
use eddyfem::scalar::Vector;
use eddyfem::space::Space;
use std::f64::consts::PI;

#[test]
fn the_brownian_sheet_has_its_known_modes_on_coarse_and_fine_meshes() {
    for (cells, side, origin) in [(4, 1.0, 0.0), (70, 1e-6, 1.0)] {
        let mesh = SimplexMesh::rectangle([origin; 2], [origin + side; 2], [cells; 2]).unwrap();
        let sheet = move |x: Vector<2>, y: Vector<2>| {
            (0..2).map(|i| (x[i].min(y[i]) - origin) / side).product()
        };
        let noise = QWiener::<2, f64>::karhunen_loeve(&mesh, 4, sheet).unwrap();
        let space = Space::scalar(
            &SimplexMesh::rectangle([0.0; 2], [1.0; 2], [12; 2]).unwrap(),
            2,
        )
        .unwrap();
        let mode = |j| {
            space
                .interpolate(|s| noise.mode(j, s * side + Vector([origin; 2])))
                .unwrap()
        };
        // Along an axis, √λ = 1 / ((n - ½)π) and e = √2 sin((n - ½)πx).
        for (j, product) in [0.25, 0.75, 0.75, 1.25].into_iter().enumerate() {
            assert_relative_eq!(
                mode(j).l2_norm().unwrap(),
                1.0 / (product * PI * PI),
                max_relative = 5e-3
            );
        }
        let first =
            |x: Vector<2>| 8.0 / (PI * PI) * (PI * x[0] / 2.0).sin() * (PI * x[1] / 2.0).sin();
        assert!(mode(0).map(f64::abs).unwrap().l2_error(first).unwrap() < 2e-3);
    }
}

#[test]
fn enough_modes_give_back_a_smooth_kernel_in_each_component() {
    let mesh = SimplexMesh::cuboid([0.0; 3], [1.0; 3], [2; 3]).unwrap();
    let gaussian = |x: Vector<3>, y: Vector<3>| (-(x - y).dot(x - y)).exp();
    let noise = QWiener::<3>::karhunen_loeve(&mesh, 80, gaussian).unwrap();
    let (x, y) = (Vector([0.2, 0.7, 0.4]), Vector([0.6, 0.5, 0.9]));
    for (c, d) in [(0, 0), (2, 2), (0, 1)] {
        let sum: f64 = (0..noise.mode_count())
            .map(|j| noise.mode(j, x)[c] * noise.mode(j, y)[d])
            .sum();
        assert_abs_diff_eq!(sum, f64::from(c == d) * gaussian(x, y), epsilon = 1e-5);
    }
    check_increments(noise, &Space::vector(&mesh, 1).unwrap());
}

#[test]
fn kernels_of_low_rank_give_fewer_modes_and_bad_ones_are_refused() {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2; 2]).unwrap();
    let modes = |count, kernel: fn(Vector<2>, Vector<2>) -> f64| {
        QWiener::<2, f64>::karhunen_loeve(&mesh, count, kernel)
    };
    assert_eq!(modes(10, |x, y| 1.0 + x.dot(y)).unwrap().mode_count(), 3);
    refused(modes(0, |_, _| 1.0), "number of modes");
    refused(modes(usize::MAX, |_, _| 1.0), "number of modes");
    refused(modes(3, |_, _| 0.0), "zero");
    refused(modes(3, |_, _| f64::NAN), "NaN");
    refused(modes(3, |x, y| 1.0 + (x - y).norm()), "indefinite");
    refused(
        modes(3, |x, y| {
            (-(x - y).norm()).exp() * (1.0 + 0.01 * (x - y)[0])
        }),
        "not symmetric",
    );
}

/// The leading eigenvalues of `exp(-|x - y|₁ / length)` on a box, which are products of those on its sides.
fn exact_eigenvalues<const D: usize>(sides: [f64; D], length: f64, count: usize) -> Vec<f64> {
    // On a side `a`, λ = 2l / (1 + l²ω²), where ω a = nπ + 2 atan(1 / lω).
    let along = |side: f64, n: usize| {
        let step = |omega: f64, _| {
            let next = (n as f64 * PI + 2.0 * (length * omega).recip().atan()) / side;
            (omega + next) / 2.0
        };
        2.0 * length / (1.0 + (length * (0..200).fold(1.0, step)).powi(2))
    };
    let mut products = vec![1.0];
    for side in sides {
        let factors: Vec<f64> = (0..count).map(|n| along(side, n)).collect();
        let times = |product: &f64| {
            factors
                .iter()
                .map(|factor| factor * product)
                .collect::<Vec<_>>()
        };
        products = products.iter().flat_map(times).collect();
    }
    products.sort_by(|a, b| b.total_cmp(a));
    products[..count].to_vec()
}

fn exponential<const D: usize>(length: f64) -> impl Fn(Vector<D>, Vector<D>) -> f64 + Copy {
    move |x, y| (-(0..D).map(|axis| (x[axis] - y[axis]).abs()).sum::<f64>() / length).exp()
}

/// Checks `∫ √λᵢ eᵢ √λⱼ eⱼ = λᵢ δᵢⱼ` on a box, by points that fill it evenly.
fn assert_exact_spectrum<const D: usize>(sides: [f64; D], length: f64, count: usize) {
    const POINTS: usize = 3000;
    let mesh = SimplexMesh::grid([0.0; D], sides, [3; D]).unwrap();
    let noise = QWiener::<D, f64>::karhunen_loeve(&mesh, count, exponential(length)).unwrap();
    let exact = exact_eigenvalues(sides, length, count);
    let volume: f64 = sides.iter().product();
    let share = exact.iter().sum::<f64>() / volume;
    assert_relative_eq!(noise.variance_share().unwrap(), share, max_relative = 0.02);
    let point = |n: usize| {
        let turns = [1.0 / POINTS as f64, 0.618_033_988_75, 0.414_213_562_37];
        Vector::from_fn(|axis| sides[axis] * ((n as f64 + 0.5) * turns[axis]).fract())
    };
    let checked = [0, 1, count - 1];
    let values = checked.map(|j| {
        (0..POINTS)
            .map(|n| noise.mode(j, point(n)))
            .collect::<Vec<_>>()
    });
    for (a, i) in checked.into_iter().enumerate() {
        for (b, j) in checked.into_iter().enumerate() {
            let sum: f64 = values[a].iter().zip(&values[b]).map(|(u, v)| u * v).sum();
            let product = volume * sum / POINTS as f64 / (exact[i] * exact[j]).sqrt();
            assert_abs_diff_eq!(product, f64::from(i == j), epsilon = 0.03);
        }
    }
}

#[test]
fn short_kernels_have_their_exact_spectra_in_the_plane() {
    assert_exact_spectrum([1.0, 1.0], 0.02, 6);
    assert_exact_spectrum([3.0, 0.5], 0.3, 40);
}

#[test]
fn short_kernels_have_their_exact_spectra_in_space() {
    assert_exact_spectrum([1.0, 1.0, 0.7], 0.1, 6);
}

#[test]
fn a_kernel_too_short_to_resolve_is_refused() {
    let mesh = SimplexMesh::cuboid([0.0; 3], [1.0; 3], [2; 3]).unwrap();
    let noise = QWiener::<3, f64>::karhunen_loeve(&mesh, 2, exponential(0.01));
    refused(noise, "longer correlation length");
}

#[test]
fn a_domain_that_fills_little_of_its_bounds_has_the_same_spectrum() {
    // A strip along the diagonal, with the kernel turned likewise.
    let strip = SimplexMesh::rectangle([0.0; 2], [2.0, 0.2], [10, 2]).unwrap();
    let turn = |x: Vector<2>, sin: f64| Vector([0.8 * x[0] - sin * x[1], sin * x[0] + 0.8 * x[1]]);
    let mesh = strip.mapped(|x| turn(x, 0.6)).unwrap();
    let kernel = move |x, y| exponential(0.05)(turn(x, -0.6), turn(y, -0.6));
    let noise = QWiener::<2>::karhunen_loeve(&mesh, 8, kernel).unwrap();
    let held: f64 = exact_eigenvalues([2.0, 0.2], 0.05, 8).iter().sum();
    assert_relative_eq!(
        noise.variance_share().unwrap(),
        held / 0.4,
        max_relative = 0.02
    );
    assert_eq!(QWiener::<2>::sine_modes(2).variance_share(), None);
}

#[test]
fn a_kernel_along_one_axis_is_resolved_without_the_lattice() {
    let skew = |x: Vector<3>| {
        x + Vector::unit(0) * (0.3 * (6.0 * x[1] + 4.0 * x[2]).sin() * x[0] * (1.0 - x[0]))
    };
    let mesh = SimplexMesh::grid([0.0; 3], [1.0; 3], [6; 3])
        .unwrap()
        .mapped(skew)
        .unwrap();
    let kernel = |x: Vector<3>, y: Vector<3>| (-2.0 * (x[0] - y[0]).abs()).exp();
    let noise = QWiener::<3, f64>::karhunen_loeve(&mesh, 10, kernel).unwrap();
    for (j, exact) in exact_eigenvalues([1.0], 0.5, 10).into_iter().enumerate() {
        let square = |i: u8| {
            noise
                .mode(j, Vector([(f64::from(i) + 0.5) / 200.0, 0.4, 0.4]))
                .powi(2)
        };
        assert_relative_eq!(
            (0..200).map(square).sum::<f64>() / 200.0,
            exact,
            max_relative = 0.05
        );
    }
}
