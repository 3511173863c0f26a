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
