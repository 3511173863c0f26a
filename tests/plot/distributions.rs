use crate::picture::{Picture, Rgb, is_close, refusal};
use eddyfem::plot::{self, LinePlot};

/// The first colour at an opacity of 0.2 on white, once and twice, and the colour itself.
const LIGHT: Rgb = [208, 224, 239];
const DARK: Rgb = [171, 199, 226];
const LINE: Rgb = [0x15, 0x65, 0xb0];

fn unit_axes() -> LinePlot {
    plot::lines().x_range(0.0, 1.0).y_range(0.0, 1.0)
}

/// Asserts the lowest and highest place of a colour, near `x`.
#[track_caller]
fn assert_spans(picture: &Picture, colour: Rgb, x: f64, expected: [f64; 2]) {
    let places = picture.find(|found| is_close(found, colour));
    let heights = places
        .iter()
        .filter(|at| (at[0] - x).abs() < 0.01)
        .map(|at| at[1]);
    let low = heights.clone().fold(1.0, f64::min);
    let high = heights.fold(0.0, f64::max);
    let is_right = (low - expected[0]).abs() < 0.01 && (high - expected[1]).abs() < 0.01;
    assert!(is_right, "{low} to {high}");
}

#[test]
fn bars_are_as_high_as_the_density() {
    // Three bins of width 1 hold 75%, nothing and 25%.
    let values = [0.0, 0.2, 0.9, 3.0];
    let linear = unit_axes().x_range(0.0, 3.0).histogram("", values, 3);
    let picture = Picture::of("histogram", linear);
    assert_spans(&picture, LIGHT, 0.15, [0.0, 0.75]);
    assert_spans(&picture, LIGHT, 0.85, [0.0, 0.25]);
    assert!(!is_close(picture.at(0.45, 0.05), LIGHT));

    let logarithmic = plot::semilog_y()
        .y_range(0.025, 2.5)
        .histogram("", values, 3);
    assert_spans(
        &Picture::of("histogram_log", logarithmic),
        LIGHT,
        0.85,
        [0.0, 0.5],
    );
}

#[test]
fn a_fan_spans_the_quantiles() {
    // The quantile at `p` is `p²`, where the mean is 1/3.
    let paths: Vec<Vec<f64>> = (0..=100)
        .rev()
        .map(|i| vec![f64::from(i * i) / 1e4; 2])
        .collect();
    let picture = Picture::of("fan", unit_axes().fan("", [0.0, 1.0], &paths));
    assert_spans(&picture, LIGHT, 0.45, [0.0025, 0.9025]);
    assert_spans(&picture, DARK, 0.45, [0.0625, 0.5625]);
    assert_spans(&picture, LINE, 0.45, [0.25, 0.25]);
}

#[test]
fn bad_distributions_are_errors_of_save() {
    let x = [0.0, 1.0];
    for (plot, words) in [
        (
            plot::lines().histogram("drag", x, 0),
            "\"drag\", invalid number of bins",
        ),
        (plot::lines().histogram("", &x[..0], 3), "there are none"),
        (
            plot::lines().histogram("", [1.0, f64::NAN], 3).dashed(),
            "NaN",
        ),
        (
            plot::lines().fan("", x, [&x[..], &x[1..]]),
            "path 1 has 1 values for 2",
        ),
        (plot::lines().fan("", x, [[0.0, f64::INFINITY]]), "infinite"),
        (plot::lines().fan("", x, [x; 0]), "there are none"),
    ] {
        let message = refusal(plot);
        assert!(message.contains(words), "{message}");
    }
}
