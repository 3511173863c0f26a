use crate::measure::{assert_refused, curved_measure, seeded};
use crate::samples::PLACEMENTS;
use approx::assert_relative_eq;
use eddyfem::mesh::{Boundary, Curve, Mesher, SimplexMesh};
use eddyfem::scalar::Vector;
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

/// The corners of each facet of a side, and the middles of its edges.
fn nodes<const D: usize>(mesh: &SimplexMesh<D>, side: i32) -> Vec<Vec<Vector<D>>> {
    let of_facet = |facet: usize| {
        let corners = mesh.facet(facet);
        let edges = mesh.cell_edges(mesh.side(facet).cell).iter();
        let own = edges.filter(|&&edge| mesh.edges()[edge].iter().all(|end| corners.contains(end)));
        let middles = own.map(|&edge| mesh.edge_midpoint(edge));
        middles
            .chain(corners.map(|vertex| mesh.vertices()[vertex]))
            .collect()
    };
    mesh.facets(side)
        .unwrap()
        .into_iter()
        .map(of_facet)
        .collect()
}

#[track_caller]
fn check_facets<const D: usize>(mesh: &SimplexMesh<D>, sides: [i32; 2], shift: Vector<D>) {
    let [from, to] = sides.map(|side| nodes(mesh, side));
    let tolerance = 1e-10 * shift.norm() + 1e-15 * mesh.bounds()[1].norm();
    assert_eq!(from.len(), to.len());
    for facet in from {
        let is_copy = |copy: &Vec<Vector<D>>| {
            let has = |x: Vector<D>| copy.iter().any(|&y| (y - x).norm() < tolerance);
            facet.iter().all(|&x| has(x + shift))
        };
        assert!(to.iter().any(is_copy), "{facet:?} has no copy");
    }
}

/// The sides must match in the mesh, and in those that are made from it.
#[track_caller]
fn check_match(mesh: &SimplexMesh<2>, sides: [i32; 2], shift: [f64; 2]) {
    for mesh in [mesh, &mesh.refined().unwrap()] {
        check_facets(mesh, sides, Vector(shift));
        let solid = mesh.extruded(&[0.0, Vector(shift).norm()]).unwrap();
        check_facets(&solid, sides, Vector([shift[0], shift[1], 0.0]));
    }
}

fn cell<'a>() -> Mesher<'a> {
    Mesher::new().boundary(Curve::rectangle([0.0; 2], [1.0; 2]))
}

fn line<'a>(from: [f64; 2], to: [f64; 2], tag: i32) -> Curve<'a> {
    Curve::polyline([from, to]).group(tag, "")
}

#[test]
fn both_pairs_match_in_any_unit_and_at_any_size() {
    for (scale, shift) in PLACEMENTS {
        for size in [0.2, 5.0] {
            let post = Curve::circle([shift + 0.22 * scale, shift + 0.3 * scale], 0.2 * scale);
            let square = Curve::rectangle([shift; 2], [shift + scale; 2]);
            let mesher = Mesher::new().boundary(square).max_size(size * scale);
            let mesher = mesher.periodic("left", "right").periodic(4, 3);
            let bare = mesher.build().unwrap();
            for mesh in [bare, mesher.boundary(post).build().unwrap()] {
                check_match(&mesh, [1, 2], [scale, 0.0]);
                check_match(&mesh, [3, 4], [0.0, scale]);
                assert!(mesh.quality().min_angle > 25.0 - 1e-6);
            }
        }
    }
}

#[test]
fn curved_sides_match_whatever_their_direction_and_parameter() {
    let wave = |x: f64, y: f64| [x, y + 0.1 * (TAU * x).sin()];
    let mesh = Mesher::new()
        .boundary(
            Curve::parametric(|t| wave(t, 0.0))
                .group(3, "")
                .spacing(0.06),
        )
        .boundary(Curve::parametric(|t| wave(1.0 - 0.5 * t * (1.0 + t), 0.7)).group(4, ""))
        .boundary(line([0.0, 0.0], [0.0, 0.7], 1))
        .boundary(line([1.0, 0.7], [1.0, 0.0], 2))
        .periodic(3, 4)
        .periodic(1, 2)
        .max_size(0.2)
        .build()
        .unwrap();
    check_match(&mesh, [3, 4], [0.0, 0.7]);
    check_match(&mesh, [1, 2], [1.0, 0.0]);
    assert_relative_eq!(curved_measure(&mesh), 0.7, max_relative = 1e-12);
    for x in nodes(&mesh, 4).concat() {
        assert!((x[1] - wave(x[0], 0.7)[1]).abs() < 1e-12);
    }
}

#[test]
fn sides_that_a_hole_interrupts_match() {
    let half_post = |x: f64, sign: f64| {
        Curve::parametric(move |t| [x + sign * 0.2 * (PI * t).sin(), 0.5 - 0.2 * (PI * t).cos()])
    };
    let mut mesher = Mesher::new()
        .boundary(half_post(0.0, 1.0).spacing(0.03))
        .boundary(half_post(1.0, -1.0))
        .boundary(line([0.0, 0.0], [1.0, 0.0], 3))
        .boundary(line([0.0, 1.0], [1.0, 1.0], 4));
    for (x, tag) in [(0.0, 1), (1.0, 2)] {
        mesher = mesher.boundary(line([x, 0.0], [x, 0.3], tag).group(10 + tag, ""));
        mesher = mesher.boundary(line([x, 0.7], [x, 1.0], tag).group(20 + tag, ""));
    }
    let mesh = mesher.periodic([11, 21], 2).periodic(2, 1).build().unwrap();
    check_match(&mesh, [1, 2], [1.0, 0.0]);
}

#[test]
fn sides_that_are_no_translates_are_refused() {
    assert_refused(cell().periodic("left", "top").build(), "not translates");
    assert_refused(cell().periodic("left", 1).build(), "the same side");
    assert_refused(cell().periodic("left", "east").build(), "2 \"right\"");
    assert_refused(cell().periodic(1, Boundary::Untagged).build(), "no curves");
    let middle = line([0.5, 0.0], [0.5, 1.0], 5);
    let thrice = cell().interior(middle).periodic(1, 2).periodic(1, 5);
    assert_refused(thrice.build(), "one partner");
    let bulging = |bulge: f64, top: f64| {
        let right =
            Curve::parametric(move |t| [1.0 + bulge * (4.0 * PI * t).sin().powi(2), top * t]);
        Mesher::new()
            .boundary(line([0.0, 0.0], [0.0, 1.0], 1))
            .boundary(right.group(2, ""))
            .boundary(line([0.0, 0.0], [1.0, 0.0], 3))
            .boundary(line([0.0, 1.0], [1.0, top], 4))
            .periodic(1, 2)
            .build()
    };
    check_match(&bulging(0.0, 1.0).unwrap(), [1, 2], [1.0, 0.0]);
    assert_refused(bulging(1e-4, 1.0), "not translates");
    assert_refused(bulging(0.0, 1.001), "not translates");
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn a_sheared_cell_matches_with_a_fine_spot_and_a_curve_that_ends_on_its_sides(
        shear in -1.5..1.5,
        heights in [0.1..0.9, 0.1..0.9],
        spot in 0.1..0.9,
    ) {
        let at = |x: f64, y: f64| [x + shear * y, y];
        let is_fine = |x: Vector<2>| (x - Vector(at(1.0, spot))).norm() < 0.04;
        let mesh = Mesher::new()
            .boundary(line(at(0.0, 0.0), at(0.0, 1.0), 1))
            .boundary(line(at(1.0, 1.0), at(1.0, 0.0), 2))
            .boundary(Curve::polyline([at(0.0, 0.0), at(0.3, 0.0), at(1.0, 0.0)]).group(3, ""))
            .boundary(line(at(0.0, 1.0), at(1.0, 1.0), 4))
            .interior(line(at(0.0, heights[0]), at(1.0, heights[1]), 5))
            .size(|x| if is_fine(x) { 0.02 } else { 0.3 })
            .periodic(1, 2)
            .periodic(3, 4)
            .build()?;
        check_match(&mesh, [1, 2], [1.0, 0.0]);
        check_match(&mesh, [3, 4], [shear, 1.0]);
        assert_relative_eq!(mesh.measure(), 1.0, max_relative = 1e-12);
        let across = mesh.locate(at(1e-9, spot)).unwrap();
        prop_assert!(mesh.cell_diameter(across.cell) < 0.05);
    }
}
