use crate::measure::{curved_measure, seeded};
use crate::samples::{PLACEMENTS, centre, channel};
use approx::assert_relative_eq;
use eddyfem::mesh::{Boundary, Curve, Mesher, SimplexMesh};
use eddyfem::scalar::Vector;
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

/// `V - E + F`: the number of parts less the number of holes.
fn euler(mesh: &SimplexMesh<2>) -> isize {
    (mesh.vertices().len() + mesh.cell_count()) as isize - mesh.edges().len() as isize
}

/// The least, the mean and the greatest length of an edge over the size wanted at its middle.
fn length_ratios(mesh: &SimplexMesh<2>, size: impl Fn(Vector<2>) -> f64) -> [f64; 3] {
    let ends = mesh
        .edges()
        .iter()
        .map(|ends| ends.map(|vertex| mesh.vertices()[vertex]));
    let mut ratios: Vec<_> = ends
        .map(|[a, b]| (b - a).norm() / size((a + b) * 0.5))
        .collect();
    ratios.sort_by(f64::total_cmp);
    [
        ratios[0],
        ratios.iter().sum::<f64>() / ratios.len() as f64,
        ratios[ratios.len() - 1],
    ]
}

#[test]
fn the_cylinder_channel_is_well_shaped_from_coarse_to_fine() {
    for (segments, size, grading) in [(8, 0.2, 0.6), (16, 0.1, 0.3), (64, 0.03, 0.2)] {
        let mesh = channel(segments, size).grading(grading).build().unwrap();
        let quality = mesh.quality();
        assert!(
            quality.min_angle > 35.0 && quality.min_jacobian_ratio > 0.7,
            "{quality:?}"
        );
        assert_eq!(
            (mesh.facets("cylinder").unwrap().len(), euler(&mesh)),
            (segments, 0)
        );
        assert_eq!(mesh.facets(Boundary::Untagged).unwrap(), []);
        for probe in [[0.15, 0.2], [0.25, 0.2]] {
            assert!(
                mesh.vertices()
                    .iter()
                    .any(|&x| (x - probe.into()).norm() < 1e-16)
            );
        }
        assert!(
            mesh.facets("right")
                .unwrap()
                .iter()
                .all(|&facet| centre(&mesh, facet)[0] == 2.2)
        );
        // Archimedes: a parabola adds to its chord 4/3 of the triangle through its middle.
        let polygon = |sides: f64| 0.5 * sides * 0.05 * 0.05 * (TAU / sides).sin();
        let hole = (4.0 * polygon(2.0 * segments as f64) - polygon(segments as f64)) / 3.0;
        assert_relative_eq!(
            curved_measure(&mesh),
            2.2 * 0.41 - hole,
            max_relative = 1e-11
        );
        let walls = |cell| {
            (0..3)
                .filter(|&corner| mesh.neighbour(cell, corner).is_none())
                .count()
        };
        assert!((0..mesh.cell_count()).all(|cell| walls(cell) < 2));
        assert!(mesh.same_cells(&channel(segments, size).grading(grading).build().unwrap()));
    }
}

#[test]
fn edges_follow_the_size_function_or_the_boundary() {
    let square = || Mesher::new().boundary(Curve::rectangle([0.0; 2], [1.0; 2]));
    let size = |x: Vector<2>| 0.002 + 0.2 * (x - Vector([0.3, 0.6])).norm();
    let from_cylinder = |x: Vector<2>| {
        (TAU * 0.05 / 64.0 + 0.25 * ((x - Vector([0.2; 2])).norm() - 0.05)).min(0.04)
    };
    let ratios = [
        length_ratios(&square().size(size).build().unwrap(), size),
        length_ratios(&square().max_size(0.02).build().unwrap(), |_| 0.02),
        length_ratios(
            &Mesher::new()
                .boundary(Curve::circle([0.0; 2], 1.0).spacing(0.05))
                .build()
                .unwrap(),
            |_| 0.05,
        ),
        length_ratios(&channel(64, 0.04).build().unwrap(), from_cylinder),
    ];
    assert!(
        ratios
            .iter()
            .all(|&[low, mean, high]| low > 0.5 && high < 2.0 && (0.9..1.1).contains(&mean)),
        "{ratios:?}"
    );
}

#[test]
fn any_unit_of_length_and_any_origin_will_do() {
    for (scale, shift) in PLACEMENTS {
        let ellipse = Curve::parametric(|t| {
            [
                shift + 2.0 * scale * (TAU * t).cos(),
                shift + scale * (TAU * t).sin(),
            ]
        });
        let hole = Curve::circle([shift; 2], 0.5 * scale);
        let mesh = Mesher::new()
            .boundary(ellipse)
            .boundary(hole)
            .max_size(0.1 * scale)
            .build()
            .unwrap();
        assert_relative_eq!(
            curved_measure(&mesh) / (scale * scale),
            1.75 * PI,
            max_relative = 1e-6
        );
        assert!(mesh.quality().min_angle > 35.0);
    }
}

#[test]
fn open_curves_join_in_any_order_and_direction() {
    let mesh = Mesher::new()
        .boundary(
            Curve::polyline([[0.0, 0.0], [1.0, 0.0]])
                .group(1, "")
                .group(3, "base"),
        )
        .boundary(Curve::parametric(|t| [(PI * t).cos(), (PI * t).sin()]).group(2, "arch"))
        .boundary(Curve::polyline([[0.0, 0.0], [0.0, 0.0], [-1.0, 0.0]]).group(3, "base"))
        .interior(
            Curve::polyline([[0.0, 0.0], [0.0, 0.5]])
                .group(4, "mast")
                .segments(10),
        )
        .max_size(0.1)
        .build()
        .unwrap();
    assert_relative_eq!(curved_measure(&mesh), PI / 2.0, max_relative = 1e-6);
    assert_eq!(
        (
            mesh.facet_groups()[0].name(),
            mesh.facets("mast").unwrap().len()
        ),
        (None, 10)
    );
    assert_eq!(
        mesh.facets("base").unwrap().len(),
        2 * mesh.facets(1).unwrap().len()
    );
    assert_eq!(
        mesh.facets([2, 3]).unwrap(),
        mesh.facets(Boundary::All).unwrap()
    );
}

#[test]
fn a_curve_may_end_anywhere_on_a_straight_one() {
    let divider = Curve::polyline([[0.3, 0.0], [0.6, 1.0]]).group(5, "divider");
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([0.0; 2], [1.0; 2]))
        .interior(divider)
        .build()
        .unwrap();
    let length = |group: &str| {
        let ends = mesh
            .facets(group)
            .unwrap()
            .into_iter()
            .map(|facet| mesh.facet(facet));
        ends.map(|[a, b]| (mesh.vertices()[a] - mesh.vertices()[b]).norm())
            .sum::<f64>()
    };
    assert_relative_eq!(
        ["divider", "bottom", "top"].map(length)[..],
        [0.3_f64.hypot(1.0), 1.0, 1.0][..],
        epsilon = 1e-14
    );
}

#[test]
fn islands_narrow_gaps_and_holes_under_an_arc_are_resolved() {
    let circles = |circles: &[([f64; 2], f64)]| {
        let add = |mesher: Mesher<'static>, &(centre, radius): &([f64; 2], f64)| {
            mesher.boundary(Curve::circle(centre, radius))
        };
        circles
            .iter()
            .fold(Mesher::new().max_size(10.0).least_angle(30.0), add)
            .build()
            .unwrap()
    };
    let origin = [0.0; 2];
    for (mesh, area, parts_less_holes) in [
        (circles(&[(origin, 1.0)]), 1.0, 1),
        (
            circles(&[(origin, 3.0), (origin, 2.0), (origin, 1.0)]),
            6.0,
            1,
        ),
        (circles(&[(origin, 1.0), ([0.003, 0.002], 0.99)]), 0.0199, 0),
        (circles(&[(origin, 1.0), ([0.9, 0.373], 0.001)]), 1.0, 0),
    ] {
        assert_eq!(euler(&mesh), parts_less_holes);
        assert_relative_eq!(curved_measure(&mesh), area * PI, max_relative = 2e-3);
        assert!(mesh.quality().min_angle >= 30.0 - 1e-9);
    }
}

#[test]
fn an_aerofoil_with_a_sharp_trailing_edge_is_meshed_outside_and_in() {
    // The half thickness is 0.2 √x (1 - x), so the area is 8/75.
    let aerofoil = Curve::parametric(|t| {
        let s = (PI * t).cos();
        [s * s, 0.2 * s * (1.0 - s * s)]
    });
    let inside = Mesher::new().boundary(aerofoil.clone()).build().unwrap();
    assert_relative_eq!(curved_measure(&inside), 8.0 / 75.0, max_relative = 1e-4);
    let far_field = Curve::rectangle([-50.0; 2], [50.0; 2]);
    let outside = Mesher::new()
        .boundary(aerofoil.spacing(0.02))
        .boundary(far_field)
        .build()
        .unwrap();
    assert_relative_eq!(
        1e4 - curved_measure(&outside),
        8.0 / 75.0,
        max_relative = 1e-4
    );
    assert!(outside.quality().min_angle >= 25.0);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn star_shaped_polygons_keep_their_area_and_the_least_angle(
        rays in prop::collection::vec((0.0..0.95, 0.2..1.0), 5..14),
        size in 0.05..1.0,
        grading in 0.1..1.0,
        least_angle in 20.0..=30.0,
    ) {
        let count = rays.len();
        let corner = |i: usize| {
            let (turn, radius): (f64, f64) = rays[i % count];
            let angle = TAU * ((i % count) as f64 + turn) / count as f64;
            Vector([angle.cos(), angle.sin()]) * radius
        };
        let polygon = Curve::polygon((0..count).map(corner));
        let mesh = Mesher::new().boundary(polygon).max_size(size).grading(grading).least_angle(least_angle).build()?;
        let area: f64 = (0..count).map(|i| corner(i)[0] * corner(i + 1)[1] - corner(i)[1] * corner(i + 1)[0]).sum();
        assert_relative_eq!(mesh.measure(), area / 2.0, max_relative = 1e-12);
        prop_assert_eq!(euler(&mesh), 1);
        prop_assert!(mesh.max_diameter() < 2.0 * size, "{}", mesh.max_diameter() / size);
        let is_sharp = |i: usize| {
            let (a, b) = (corner(i) - corner(i + 1), corner(i + 2) - corner(i + 1));
            a.dot(b) > 0.5 * a.norm() * b.norm() && a[0] * b[1] < a[1] * b[0]
        };
        prop_assert!((0..count).any(is_sharp) || mesh.quality().min_angle > least_angle - 1e-9);
    }

    #[test]
    fn wavy_curves_around_a_hole_keep_their_area_and_the_least_angle(
        waves in 2..9,
        height in 0.0..0.5,
        phase in 0.0..TAU,
        gap in 0.005..0.4,
        size in 0.1..2.0,
        grading in 0.1..1.0,
    ) {
        let flower = Curve::parametric(|t| {
            Vector([(TAU * t).cos(), (TAU * t).sin()]) * (1.0 + height * (TAU * t * f64::from(waves) + phase).cos())
        });
        let radius: f64 = 1.0 - height - gap;
        let mesher = Mesher::new().boundary(flower).boundary(Curve::circle([0.0; 2], radius));
        let mesh = mesher.max_size(size).grading(grading).least_angle(30.0).build()?;
        assert_relative_eq!(curved_measure(&mesh), PI * (1.0 + height * height / 2.0 - radius * radius), max_relative = 1e-2);
        let quality = mesh.quality();
        prop_assert!(euler(&mesh) == 0 && quality.min_angle > 30.0 - 1e-9 && quality.min_jacobian_ratio > 0.2, "{:?}", quality);
    }
}
