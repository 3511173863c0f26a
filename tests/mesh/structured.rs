use crate::measure::assert_refused;
use crate::samples::centre;
use approx::assert_relative_eq;
use eddyfem::mesh::{Boundary, SimplexMesh};
use eddyfem::scalar::Vector;

/// Checks a grid of unit cubes against what its documentation says.
fn check_grid<const D: usize>(counts: [usize; D], cells_per_cube: usize) {
    let high = counts.map(|count| count as f64);
    let mesh = SimplexMesh::grid([0.0; D], high, counts).unwrap();
    let cubes: usize = counts.iter().product();
    assert_eq!(mesh.cell_count(), cubes * cells_per_cube);
    assert_relative_eq!(mesh.measure(), cubes as f64, max_relative = 1e-14);
    for cell in 0..mesh.cell_count() {
        let corners: Vec<_> = mesh
            .cell(cell)
            .iter()
            .map(|&vertex| mesh.vertices()[vertex])
            .collect();
        assert!(
            corners
                .iter()
                .any(|&low| corners.contains(&(low + Vector([1.0; D])))),
            "no main diagonal"
        );
        for corner in 0..=D {
            let facet = mesh.cell_facets(cell)[corner];
            assert!(!mesh.facet(facet).contains(&mesh.cell(cell)[corner]));
            assert!(
                mesh.neighbour(cell, corner)
                    .is_none_or(|other| mesh.cell_facets(other).contains(&facet))
            );
        }
    }
    assert!(mesh.facets(Boundary::Untagged).unwrap().is_empty());
    for (side, name) in ["left", "right", "bottom", "top", "back", "front"][..2 * D]
        .iter()
        .enumerate()
    {
        let (axis, end) = (side / 2, (side % 2) as f64);
        let facets = mesh.facets(*name).unwrap();
        assert_eq!(facets, mesh.facets(side as i32 + 1).unwrap());
        assert_eq!(facets.len(), cubes / counts[axis] * (D - 1));
        for facet in facets {
            assert_eq!(centre(&mesh, facet)[axis], end * high[axis]);
            assert_eq!(
                mesh.normal(mesh.side(facet), Vector::zero()),
                Vector::unit(axis) * (2.0 * end - 1.0)
            );
        }
    }
}

#[test]
fn squares_and_cubes_are_cut_around_their_main_diagonal() {
    check_grid([3, 2], 2);
    check_grid([1, 1, 1], 6);
    check_grid([2, 3, 4], 6);
}

#[test]
fn quality_matches_the_known_shapes() {
    let halves = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4; 2])
        .unwrap()
        .quality();
    let sixths = SimplexMesh::cuboid([0.0; 3], [1.0; 3], [2; 3])
        .unwrap()
        .quality();
    // The inradii, in cube edges, are 1 / (2 + √2) and 1 / (2 + 2√2).
    let root = 2.0_f64.sqrt();
    for (quality, diameter, aspect) in [
        (halves, root / 4.0, (1.0 + root) / 3.0_f64.sqrt()),
        (sixths, 0.75_f64.sqrt(), (1.0 + root) / root),
    ] {
        let found = [
            quality.min_angle,
            quality.max_angle,
            quality.min_diameter,
            quality.max_aspect_ratio,
            quality.mean_aspect_ratio,
        ];
        assert_relative_eq!(
            found[..],
            [45.0, 90.0, diameter, aspect, aspect][..],
            max_relative = 1e-13
        );
    }
}

#[test]
fn bad_boxes_and_overflowing_sizes_are_refused() {
    for high in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(
            SimplexMesh::rectangle([0.0; 2], [1.0, high], [2; 2]),
            "invalid box",
        );
    }
    assert_refused(
        SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2, 0]),
        "at least one cell",
    );
    assert_refused(
        SimplexMesh::rectangle([0.0; 2], [1.0; 2], [usize::MAX; 2]),
        "too large",
    );
    assert_refused(
        SimplexMesh::cuboid([0.0; 3], [1.0; 3], [1 << 22; 3]),
        "too large",
    );
    assert_refused(
        SimplexMesh::rectangle([1e16; 2], [1e16 + 4.0; 2], [8; 2]),
        "degenerate",
    );
}
