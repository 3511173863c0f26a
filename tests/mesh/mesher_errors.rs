use crate::measure::{assert_refused, seeded};
use eddyfem::mesh::{Curve, Mesher};
use proptest::prelude::*;

fn square() -> Mesher<'static> {
    Mesher::new().boundary(Curve::rectangle([0.0; 2], [1.0; 2]))
}

#[test]
fn bad_numbers_are_refused() {
    let circle = |radius| Curve::circle([0.5; 2], radius);
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(square().max_size(bad).build(), "invalid size");
        assert_refused(
            square()
                .size(|x| {
                    if (x[0] - 0.5).hypot(x[1] - 0.5) < 0.2 {
                        bad
                    } else {
                        0.1
                    }
                })
                .build(),
            "invalid size",
        );
        assert_refused(square().grading(bad).build(), "invalid grading");
        assert_refused(square().least_angle(bad).build(), "invalid least angle");
        assert_refused(square().boundary(circle(bad)).build(), "invalid radius");
        assert_refused(
            square().boundary(circle(0.1).spacing(bad)).build(),
            "invalid spacing",
        );
    }
    assert_refused(square().least_angle(45.0).build(), "from 1 to 30");
    assert_refused(
        square().boundary(circle(0.1).segments(0)).build(),
        "invalid segment count",
    );
    assert_refused(square().boundary(circle(1e100)).build(), "unit of length");
}

#[test]
fn hopeless_sizes_are_refused_before_the_work() {
    assert_refused(square().max_size(1e-4).build(), "too large");
    assert_refused(square().max_size(1e-9).build(), "too large");
    assert_refused(square().max_size(1e-300).build(), "too short");
}

#[test]
fn bad_curves_are_refused_by_cause() {
    assert_refused(Mesher::new().build(), "no boundary");
    let kissing = square()
        .boundary(Curve::circle([0.3, 0.3], 0.1))
        .boundary(Curve::circle([0.42, 0.46], 0.1));
    assert_refused(kissing.build(), "touch near [0.3");
    assert_refused(
        square()
            .interior(Curve::polyline([[2.0, 0.0], [3.0, 0.0]]))
            .build(),
        "outside the domain",
    );
    for (curve, cause) in [
        (Curve::polygon([[0.5; 2]; 0]), "no finite length"),
        (Curve::polygon([[0.5; 2]; 3]), "no finite length"),
        (
            Curve::polyline([[0.2, 0.2], [0.4, 0.4]]),
            "loose end at [0.2, 0.2]",
        ),
        (
            Curve::polygon([[0.2, 0.2], [0.4, f64::NAN], [0.3, 0.1]]),
            "NaN",
        ),
        (
            Curve::parametric(|t| {
                [
                    0.2 + t * (1.0 - t),
                    if (0.3..0.6).contains(&t) { 0.7 } else { 0.3 },
                ]
            }),
            "jumps",
        ),
        (Curve::polygon([[0.2, 0.2], [0.4, 0.4]]), "overlap"),
        (
            Curve::polygon([[0.2, 0.2], [0.8, 0.7], [0.8, 0.2], [0.2, 0.8]]),
            "cross",
        ),
        (Curve::rectangle([0.0; 2], [1.0; 2]), "overlap"),
        (Curve::circle([0.9, 0.5], 0.3), "cross"),
    ] {
        assert_refused(square().boundary(curve).build(), cause);
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    /// Corners on a coarse lattice cross, touch, overlap and line up in every way.
    #[test]
    fn any_polygon_gives_a_mesh_or_says_why_not(corners in prop::collection::vec([0..5, 0..5], 3..7)) {
        let polygon = Curve::polygon(corners.iter().map(|corner| corner.map(|i| 0.1 * f64::from(i))));
        match Mesher::new().boundary(polygon).max_size(0.1).build() {
            Ok(mesh) => prop_assert!(mesh.quality().min_angle > 1.0 && mesh.cell_count() < 500, "{:?}", mesh),
            Err(error) => prop_assert!(["touch", "length"].iter().any(|word| error.to_string().contains(word)), "{}", error),
        }
    }
}
