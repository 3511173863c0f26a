use crate::picture::{Picture, Rgb, bytes, is_close, refusal};
use eddyfem::plot;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FIRST: Rgb = [0x15, 0x65, 0xb0];
const NONE: [f64; 0] = [];

fn curve(picture: &Picture) -> Vec<[f64; 2]> {
    picture.find(|colour| is_close(colour, FIRST))
}

#[test]
fn each_kind_of_axis_straightens_its_own_law() {
    let linear: fn(f64) -> f64 = |t| 1.0 + 999.0 * t;
    let geometric: fn(f64) -> f64 = |t| 1000f64.powf(t);
    let laws = [
        (plot::lines(), [linear, linear]),
        (plot::semilog_x(), [geometric, linear]),
        (plot::semilog_y(), [linear, geometric]),
        (plot::log_log(), [geometric, geometric]),
    ];
    for (index, (axes, [x, y])) in laws.into_iter().enumerate() {
        // The line runs on beyond both ends of the frame.
        let t = [-1e-4, 0.2, 0.7, 3.0];
        let plot = axes
            .line("", t.map(x), t.map(|t| y(0.5 * t)))
            .x_range(1.0, 1e3)
            .y_range(1.0, 1e3);
        let picture = Picture::of(&format!("law_{index}"), plot);
        let curve = curve(&picture);
        assert!(curve.len() > 1500 && curve.iter().all(|[x, y]| (y - 0.5 * x).abs() < 0.006));
        assert!(
            picture.count(FIRST) < curve.len() + 60,
            "nothing is drawn outside the frame"
        );
    }
}

#[test]
fn a_guide_of_the_true_order_is_parallel_to_the_errors() {
    let h = [0.5, 0.1, 0.01];
    let picture = Picture::of(
        "guide",
        plot::log_log()
            .line("", h, h.map(|h| 7.0 * h * h * h))
            .slope("", 3.0),
    );
    let slope = |points: Vec<[f64; 2]>| {
        let (first, last) = (points[0], points[points.len() - 1]);
        (last[1] - first[1]) / (last[0] - first[0])
    };
    let guide = picture.find(|colour| is_close(colour, [0x66; 3]));
    assert!((slope(guide) - slope(curve(&picture))).abs() < 0.02);
}

#[test]
fn bars_and_bands_span_their_intervals() {
    let axes = || plot::lines().x_range(0.0, 1.0).y_range(0.0, 1.0);
    let span = |points: Vec<[f64; 2]>| {
        points
            .iter()
            .fold([1.0f64, 0.0], |[a, b], at| [a.min(at[1]), b.max(at[1])])
    };
    let bars = Picture::of("bars", axes().points("", [0.5], [0.6]).error_bars([0.25]));
    let band = Picture::of(
        "band",
        axes()
            .line("", [0.1, 0.9], [0.6; 2])
            .band([0.35; 2], [0.7, 0.85]),
    );
    for picture in [bars, band] {
        let [low, high] = span(picture.find(|[red, _, blue]| blue > red.saturating_add(20)));
        assert!(
            (low - 0.35).abs() < 0.005 && (high - 0.85).abs() < 0.005,
            "{low} to {high}"
        );
    }
}

#[test]
fn points_without_a_place_leave_a_gap_and_a_note() {
    let plot = |middle: f64| {
        plot::semilog_y().line("", [0.0, 1.0, 2.0, 3.0, 4.0], [1.0, 2.0, middle, 2.0, 1.0])
    };
    let whole = Picture::of("whole", plot(1.5));
    for middle in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let picture = Picture::of("gap", plot(middle));
        let curve = curve(&picture);
        assert!(curve.len() > 1000 && curve.iter().all(|[x, _]| (x - 0.5).abs() > 0.22));
        assert!(
            picture.rows.len() > whole.rows.len() + 15,
            "the note takes a line"
        );
    }
}

#[test]
fn empty_constant_and_single_series_are_drawn() {
    for axes in [plot::lines, plot::log_log] {
        assert!(
            curve(&Picture::of(
                "empty",
                axes().line("", NONE, NONE).slope("h", 1.0)
            ))
            .is_empty()
        );
        for (x, y) in [
            (&[3.0][..], &[5.0][..]),
            (&[1.0, 2.0], &[5.0, 5.0f64.next_up()]),
        ] {
            let curve = curve(&Picture::of("flat", axes().line("", x, y)));
            assert!(curve.len() > 50 && curve.iter().all(|[_, y]| (y - 0.5).abs() < 0.02));
        }
    }
}

#[test]
fn one_spike_in_a_million_points_shows() {
    let x = || (0..1_000_000).map(f64::from);
    let y = x().map(|x| {
        if x == 700_001.0 {
            0.9
        } else {
            0.2 + 0.1 * (x * x).sin()
        }
    });
    let picture = Picture::of(
        "spike",
        plot::lines()
            .line("", x(), y)
            .x_range(0.0, 1e6)
            .y_range(0.0, 1.0),
    );
    let high: Vec<_> = curve(&picture)
        .into_iter()
        .filter(|at| at[1] > 0.31)
        .collect();
    assert!(
        high.iter().all(|[x, _]| (x - 0.7).abs() < 0.005) && high.iter().any(|&[_, y]| y > 0.89)
    );
}

#[test]
fn the_legend_hides_nothing() {
    let x: Vec<_> = (0..400).map(f64::from).collect();
    for (name, frequency) in [("legend_inside", 0.004), ("legend_outside", 0.3)] {
        let plot = |label| plot::lines().line(label, &x, x.iter().map(|x| (frequency * x).sin()));
        let (bare, labelled) = (
            Picture::of(name, plot("")),
            Picture::of(name, plot("sin ωt")),
        );
        assert!(
            curve(&bare)
                .iter()
                .all(|&[x, y]| is_close(labelled.at(x, y), FIRST))
        );
        assert!(labelled.count(FIRST) > bare.count(FIRST) + 80);
    }
}

#[test]
fn bad_settings_are_refused_by_name() {
    let plot = || plot::log_log().line("e", [1.0, 2.0], [1.0, 2.0]);
    for (message, words) in [
        (
            refusal(plot().line("f", [1.0], NONE)),
            "\"f\" has 0 values for 1",
        ),
        (
            refusal(plot().error_bars([1.0])),
            "\"e\" has 1 values for 2",
        ),
        (
            refusal(plot().band([1.0; 2], [1.0; 3])),
            "\"e\" has 3 values for 2",
        ),
        (refusal(plot().slope("", f64::NAN)), "slope"),
        (refusal(plot().x_range(0.0, 1.0)), "above zero"),
        (refusal(plot().y_range(2.0, 1.0)), "invalid y range"),
        (refusal(plot().size(0, u32::MAX)), "invalid plot size"),
        (refusal(plot().title("long ".repeat(400))), "too large"),
        (
            refusal(plot::lines().dashed()),
            "`dashed` comes before any series",
        ),
    ] {
        assert!(message.contains(words), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_numbers_give_a_finite_picture(
        kind in 0..4usize,
        rows in prop::collection::vec(prop::array::uniform4(prop_oneof![prop::num::f64::ANY, -2.0..9.0]), 0..5),
        slope in prop_oneof![prop::num::f64::NORMAL, -3.0..3.0],
        zoom in any::<bool>(),
    ) {
        let column = |j: usize| rows.iter().map(move |row| row[j]);
        let axes = [plot::lines, plot::semilog_x, plot::semilog_y, plot::log_log][kind]();
        let plot = axes.line("a", column(0), column(1)).markers().dashed().error_bars(column(2));
        let plot = plot.band(column(2), column(3)).slope("b", slope);
        let plot = if zoom { plot.x_range(1.0, 2.0).y_range(1.0, 1.0 + 1e-9) } else { plot };
        let svg = String::from_utf8(bytes("any.svg", &plot::row().panel(plot)).unwrap()).unwrap();
        prop_assert!(!svg.contains("NaN") && !svg.contains("inf"));
    }
}

#[test]
fn a_curve_of_over_a_million_dashes_is_drawn() {
    // It runs to and fro across the widest frame.
    let x: Vec<_> = (0..8000).map(|pass| f64::from(pass % 2)).collect();
    let axes = plot::lines().size(4000, 200).y_range(0.0, 1.0);
    let plot = axes.line("", x, vec![0.5; 8000]).dashed();
    assert!(Picture::of("many_dashes", plot).count(FIRST) > 3500);
}

#[test]
fn a_curve_that_stays_in_one_place_shows_as_a_dot() {
    let still = || plot::lines().line("", [2.0; 5], [3.0; 5]);
    for plot in [still(), still().dashed()] {
        assert!(curve(&Picture::of("still", plot)).len() > 3);
    }
}

#[test]
fn a_band_at_one_place_shows_as_a_bar() {
    let gaps = [f64::NAN, 0.1, f64::NAN];
    let axes = plot::lines().x_range(0.0, 1.0).y_range(0.0, 1.0);
    let plot = axes
        .line("", [0.0, 0.53, 1.0], [0.95; 3])
        .band(gaps, [0.8; 3]);
    let picture = Picture::of("lone_band", plot);
    assert_ne!(picture.at(0.53, 0.5), picture.at(0.56, 0.5));
}
