use crate::measure::{assert_refused, seeded};
use crate::samples::{PLACEMENTS, random, random_point};
use eddyfem::mesh::{Curve, Mesher, SimplexMesh};
use eddyfem::scalar::Vector;
use proptest::prelude::*;
use std::f64::consts::TAU;

fn square<'a>() -> Mesher<'a> {
    Mesher::new().boundary(Curve::rectangle([0.0; 2], [1.0; 2]))
}

/// The widest cell that holds one of the points.
fn widest(mesh: &SimplexMesh<2>, points: impl Iterator<Item = Vector<2>>) -> f64 {
    let cells = points.filter_map(|x| mesh.locate(x));
    let widths = cells.map(|found| mesh.cell_diameter(found.cell));
    widths.reduce(f64::max).unwrap()
}

fn along(from: Vector<2>, to: Vector<2>) -> impl Iterator<Item = Vector<2>> {
    (0..=500).map(move |step| from + (to - from) * (f64::from(step) / 500.0))
}

#[test]
fn a_fine_strip_is_resolved_in_any_unit_and_costs_few_other_cells() {
    for (scale, shift) in PLACEMENTS {
        let size = |x: Vector<2>| {
            let [x, y] = x.0.map(|coordinate| (coordinate - shift) / scale);
            let is_fine = (0.2..0.7).contains(&x) && (0.6..0.64).contains(&y);
            scale * if is_fine { 0.01 } else { 0.15 }
        };
        let outline = Curve::rectangle([shift; 2], [shift + scale; 2]);
        let mesh = Mesher::new().boundary(outline).size(size).build().unwrap();
        for y in [0.6001, 0.62, 0.6399] {
            let [from, to] = [0.2001, 0.6999].map(|x| Vector([x, y]).map(|c| shift + scale * c));
            assert!(widest(&mesh, along(from, to)) < 0.02 * scale);
        }
        // The strip takes 460 ideal cells, and the grading around it 1,400.
        assert!(mesh.cell_count() < 2400, "{mesh:?}");
        assert!(mesh.quality().min_angle >= 25.0);
    }
}

#[test]
fn a_strip_narrower_than_the_samples_is_followed_to_its_ends() {
    let is_fine = |x: Vector<2>| (0.4..0.5).contains(&x[0]) && (x[1] - 0.37).abs() < 1e-4;
    let mesher = square().size(|x| if is_fine(x) { 2e-4 } else { 0.2 });
    let middle = along(Vector([0.4, 0.37]), Vector([0.4999, 0.37]));
    assert!(widest(&mesher.build().unwrap(), middle) < 5e-4);
}

#[test]
fn a_size_that_is_fine_only_on_a_part_of_a_wall_holds_there() {
    let is_fine = |x: Vector<2>| x[1] == 0.0 && (0.61..0.62).contains(&x[0]);
    let mesher = square().size(|x| if is_fine(x) { 1e-3 } else { 0.3 });
    let wall = along(Vector([0.61, 0.0]), Vector([0.6199, 0.0]));
    assert!(widest(&mesher.build().unwrap(), wall) < 2.5e-3);
}

#[test]
fn a_size_need_not_exist_outside_the_domain() {
    let size = |x: Vector<2>| 0.1 + 0.1 * (x.norm() - 0.5 + 1e-12).sqrt();
    let [outer, inner] = [1.0, 0.5].map(|radius| Curve::circle([0.0; 2], radius));
    assert!(
        Mesher::new()
            .boundary(outer)
            .boundary(inner)
            .size(size)
            .build()
            .is_ok()
    );
}

#[test]
fn a_bad_or_hopeless_size_in_a_spot_is_refused() {
    let with = |inside: f64| {
        let spot = Vector([0.43, 0.58]);
        square().size(move |x| {
            if (x - spot).norm() < 0.03 {
                inside
            } else {
                0.3
            }
        })
    };
    assert_refused(with(f64::NAN).build(), "it is NaN at [0.4");
    assert_refused(with(1e-7).build(), "too large");
}

#[test]
fn slanted_lines_give_the_same_mesh_every_time() {
    for slope in (1..=12).map(|step| 0.04 * f64::from(step)) {
        let wedge = Curve::polygon([[0.0, 0.0], [2.0, 0.0], [2.0, 3.0 * slope]]);
        let plate = Curve::polyline([[0.1, 0.5 - 0.8 * slope], [0.9, 0.5 + 0.8 * slope]]);
        for mesher in [Mesher::new().boundary(wedge), square().interior(plate)] {
            let mesher = mesher.max_size(0.06);
            let first = mesher.build().unwrap();
            // Each hash set gets other keys, within a process as between two.
            assert!((0..4).all(|_| mesher.build().unwrap().same_cells(&first)));
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_fine_spot_holds_in_the_open_and_on_or_near_any_curve(
        radius in prop::sample::select(vec![0.3, 0.31, 0.45, 0.6, 0.8, 0.99, 1.0]),
        turn in 0.0..TAU,
        width in 0.004..0.04,
        grading in 0.2..1.0,
    ) {
        let spot = Vector([turn.cos(), turn.sin()]) * radius;
        let size = |x: Vector<2>| if (x - spot).norm() < width { width / 3.0 } else { 0.3 };
        let mesh = Mesher::new()
            .boundary(Curve::circle([0.0; 2], 1.0))
            .boundary(Curve::circle([0.0; 2], 0.3))
            .interior(Curve::circle([0.0; 2], 0.6))
            .size(size)
            .grading(grading)
            .build()?;
        for direction in [[1.0, 0.0], [0.6, 0.8], [-0.6, 0.8]] {
            let reach = Vector(direction) * (0.99 * width);
            prop_assert!(widest(&mesh, along(spot - reach, spot + reach)) < 2.5 * width / 3.0);
        }
        prop_assert!(mesh.quality().min_angle > 25.0 - 1e-9);
    }

    #[test]
    fn a_steep_jump_holds_up_to_its_edge(turn in 0.0..TAU, fine in 0.01..0.03) {
        let normal = Vector([turn.cos(), turn.sin()]);
        let size = |x: Vector<2>| if (x - Vector([0.5; 2])).dot(normal) > 0.2 { fine } else { 0.4 };
        let mesh = square().size(size).build()?;
        let mut random = random();
        for _ in 0..5000 {
            let point = random_point(&mesh, &mut random);
            prop_assert!(mesh.cell_diameter(point.cell) < 2.5 * size(mesh.position(point)));
        }
    }
}
