use crate::picture::{Picture, Rgb, WHITE, is_close, refusal};
use crate::{scalar, unit_box, vector};
use eddyfem::element::Lagrange;
use eddyfem::mesh::{Curve, Mesher, SimplexMesh};
use eddyfem::plot::{self, Plane};
use eddyfem::space::ScalarSpace;
use std::f64::consts::TAU;

/// Matplotlib's viridis at 0, 0.3, 0.5, 0.8 and 1.
const LOWEST: Rgb = [0x44, 0x01, 0x54];
const AT_30: Rgb = [0x35, 0x5f, 0x8d];
const AT_50: Rgb = [0x21, 0x91, 0x8c];
const AT_80: Rgb = [0x7a, 0xd1, 0x51];
const HIGHEST: Rgb = [0xfd, 0xe7, 0x25];

#[track_caller]
fn assert_colours(picture: &Picture, expected: &[([f64; 2], Rgb)]) {
    for &([x, y], colour) in expected {
        assert!(
            is_close(picture.at(x, y), colour),
            "{:?} at {x}, {y}, not {colour:?}",
            picture.at(x, y)
        );
    }
}

#[test]
fn a_quartic_is_resolved_inside_cells_at_any_scale() {
    for (name, origin, size) in [
        ("unit", 0.0, 1.0),
        ("micro", 0.0, 3e-6),
        ("far", 5e6, 2.0),
        ("kilo", -4e5, 8e5),
    ] {
        let mesh = SimplexMesh::rectangle([origin; 2], [origin + size; 2], [1, 1]).unwrap();
        let field = scalar(&mesh, |x| {
            size * ((x[0] - origin) / size).powi(3) * (x[1] - origin) / size
        });
        let picture = Picture::of(
            &format!("quartic_{name}"),
            plot::scalar(&field).title("x³y"),
        );
        assert_colours(
            &picture,
            &[([0.8, 0.3 / 0.512], AT_30), ([0.95, 0.8 / 0.857375], AT_80)],
        );
    }
}

#[test]
fn jumps_stay_sharp_and_a_range_clips() {
    let space = ScalarSpace::<2>::new(&unit_box(1), Lagrange::discontinuous(0).unwrap()).unwrap();
    let field = space.interpolate(|x| x[0] - x[1]).unwrap();
    let picture = Picture::of("jump", plot::scalar(&field).range(-0.1, 0.1));
    assert_colours(&picture, &[([0.51, 0.5], HIGHEST), ([0.49, 0.5], LOWEST)]);
}

#[test]
fn constant_fields_take_the_middle_colour() {
    for value in [0.0, -7.0, 1e-200, 1e200] {
        let picture = Picture::of(
            &format!("constant_{value:e}"),
            plot::scalar(&scalar(&unit_box::<2>(2), |_| value)),
        );
        assert_eq!(picture.find(|colour| !is_close(colour, AT_50)).len(), 0);
    }
    let still = vector(&unit_box(2), |_| [0.0; 2]);
    for plot in [
        plot::speed(&still).streamlines(&still),
        plot::speed(&still).arrows(&still),
    ] {
        assert_eq!(
            Picture::of("still", plot)
                .find(|colour| !is_close(colour, AT_50))
                .len(),
            0
        );
    }
}

#[test]
fn vorticity_is_red_anticlockwise_and_white_at_zero() {
    let u = vector(&unit_box(2), |[x, _]| [0.0, (x - 0.25).powi(2)]);
    let picture = Picture::of("vorticity", plot::vorticity(&u).bar_label("ω"));
    let redness = |x| i32::from(picture.at(x, 0.5)[0]) - i32::from(picture.at(x, 0.5)[2]);
    assert!(redness(0.05) < -30 && redness(0.25).abs() < 6 && redness(0.8) > 90);
}

#[test]
fn slices_show_the_right_plane_the_right_way_up() {
    let field = scalar(&unit_box(2), |[x, y, z]| 0.1 * x + 0.3 * y + 0.6 * z);
    let slice = |name, plane| Picture::of(name, plot::scalar(&field).range(0.0, 1.0).slice(plane));
    assert_colours(&slice("slice_x", Plane::x(0.5)), &[([0.1, 0.7], AT_50)]);
    assert_colours(&slice("slice_y", Plane::y(0.0)), &[([0.2, 0.8], AT_50)]);
    assert_colours(&slice("slice_z", Plane::z(1.0)), &[([0.2, 0.6], AT_80)]);
    let diagonal = slice("slice_diagonal", Plane::through([0.5; 3], [1.0, -1.0, 0.0]));
    assert_colours(&diagonal, &[([0.2, 0.7], AT_50), ([0.6, 0.1], AT_30)]);
    assert!((diagonal.frame[0] as f64 / diagonal.frame[1] as f64 - 2f64.sqrt()).abs() < 0.01);
}

#[test]
fn a_curved_hole_is_round_in_a_window_in_2d_and_3d() {
    let hole = Curve::circle([0.2, 0.2], 0.05).segments(8);
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([0.0; 2], [2.2, 0.41]))
        .boundary(hole)
        .build()
        .unwrap();
    let solid = mesh.extruded(&[0.0, 0.1]).unwrap();
    let (low, high) = ([0.1; 2], [0.3; 2]);
    for picture in [
        Picture::of(
            "hole_2d",
            plot::scalar(&scalar(&mesh, |_| 1.0)).window(low, high),
        ),
        Picture::of(
            "hole_3d",
            plot::scalar(&scalar(&solid, |_| 1.0)).window(low, high),
        ),
    ] {
        // The chords of eight segments come as close as 0.231.
        for angle in (0..40).map(|i| TAU * f64::from(i) / 40.0) {
            let at = |radius: f64| [0.5 + radius * angle.cos(), 0.5 + radius * angle.sin()];
            assert_colours(&picture, &[(at(0.243), WHITE), (at(0.257), AT_50)]);
        }
    }
}

#[test]
fn thin_domains_keep_their_shape_unless_stretched() {
    let channel =
        |length| plot::mesh(&SimplexMesh::rectangle([0.0; 2], [length, 1.0], [30, 2]).unwrap());
    for (plot, aspect) in [
        (channel(30.0), 30.0),
        (channel(30.0).stretch(5.0), 6.0),
        (channel(1e4), 40.0),
    ] {
        let [width, height] = Picture::of(&format!("thin_{aspect}"), plot)
            .frame
            .map(|side| side as f64);
        assert!((width / aspect - height).abs() <= 2.0, "{width} × {height}");
    }
}

#[test]
fn the_streamlines_of_a_rotation_are_whole_circles() {
    let u = vector(&unit_box(2), |[x, y]| [0.5 - y, x - 0.5]);
    let picture = Picture::of(
        "rotation",
        plot::scalar(&scalar(&unit_box(2), |_| 0.0)).streamlines(&u),
    );
    let lit = picture.find(|colour| colour[0] > 120);
    let rings = |sector: usize| {
        let in_sector = |[x, y]: &&[f64; 2]| {
            ((y - 0.5).atan2(x - 0.5).rem_euclid(TAU) / TAU * 8.0) as usize == sector
        };
        let mut radii: Vec<_> = lit
            .iter()
            .filter(in_sector)
            .map(|[x, y]| (x - 0.5).hypot(y - 0.5))
            .collect();
        radii.sort_by(f64::total_cmp);
        let rings = radii
            .chunk_by(|a, b| b - a < 0.005)
            .map(|ring| ring[ring.len() / 2]);
        rings.filter(|&radius| radius < 0.48).collect::<Vec<_>>()
    };
    assert!(rings(0).len() >= 10);
    for sector in 1..8 {
        assert_eq!(rings(sector).len(), rings(0).len());
        assert!(
            rings(sector)
                .iter()
                .zip(rings(0))
                .all(|(a, b)| (a - b).abs() < 0.003)
        );
    }
}

#[test]
fn arrows_point_along_the_flow() {
    for direction in [[1.0, 0.0], [0.0, -1.0], [-0.6, 0.8]] {
        let u = vector(&unit_box(1), |_| direction);
        let lit = Picture::of("arrows", plot::speed(&u).arrows(&u)).find(|colour| colour[0] > 150);
        // Each arrow is centred on its grid point, and its head draws the centre of its ink forwards.
        let shift =
            [0, 1].map(|axis| lit.iter().map(|at| at[axis] - 0.5).sum::<f64>() / lit.len() as f64);
        let cosine = (shift[0] * direction[0] + shift[1] * direction[1]) / shift[0].hypot(shift[1]);
        assert!(cosine > 0.9, "{shift:?} for {direction:?}");
    }
}

#[test]
fn bad_settings_are_refused_by_name() {
    let plot = || plot::scalar(&scalar(&unit_box::<2>(1), |x| x[0]));
    let solid = || plot::mesh(&unit_box::<3>(1));
    for (message, words) in [
        (refusal(plot().range(1.0, 1.0)), "invalid colour range"),
        (
            refusal(plot().range(0.0, f64::INFINITY)),
            "invalid colour range",
        ),
        (
            refusal(plot().window([1.0, 0.0], [0.0, 1.0])),
            "invalid window",
        ),
        (
            refusal(plot().window([f64::NAN, 0.0], [1.0, 1.0])),
            "invalid window",
        ),
        (
            refusal(plot().window([2.0; 2], [3.0; 2])),
            "no part of the mesh",
        ),
        (refusal(plot().stretch(0.0)), "invalid stretch"),
        (
            refusal(plot().arrows(&vector(&unit_box(2), |x| x))),
            "another mesh",
        ),
        (refusal(solid().slice(Plane::z(1.01))), "misses the mesh"),
        (
            refusal(solid().slice(Plane::through([0.5; 3], [0.0; 3]))),
            "invalid slice",
        ),
        (refusal(solid().slice(Plane::x(f64::NAN))), "invalid slice"),
    ] {
        assert!(message.contains(words), "{message}");
    }
}
