//! Whole figures, of the kinds that go into a paper.

use crate::picture::{Picture, bytes};
use crate::{scalar, unit_box, vector};
use eddyfem::Error;
use eddyfem::mesh::{Curve, Mesher, SimplexMesh};
use eddyfem::plot::{self, Figure, Plane};
use std::f64::consts::PI;

fn vortices([x, y]: [f64; 2]) -> [f64; 2] {
    let [x, y] = [PI * x, PI * y * y];
    [
        2.0 * (y / PI).sqrt() * (2.0 * x).sin() * y.cos(),
        -2.0 * (2.0 * x).cos() * y.sin(),
    ]
}

fn study() -> Figure {
    let mesh = unit_box(12);
    let (u, p) = (
        vector(&mesh, vortices),
        scalar(&mesh, |[x, y]| 1e-3 * (5.0 * x).cos() * (4.0 * y).sin()),
    );
    let h = [0.25, 0.125, 0.0625, 0.03125, 0.015625];
    let errors = plot::log_log()
        .labels("h", "error")
        .title("Convergence, α = 0.1, ν = 10^{−2}");
    let errors = errors
        .line("‖u − u_{h}‖", h, h.map(|h| 0.4 * h * h * h))
        .markers()
        .slope("h³", 3.0);
    let errors = errors
        .line("‖p − p_{h}‖", h, h.map(|h| 2.0 * h * h * (1.0 + h)))
        .markers()
        .slope("h²", 2.0);
    let t: Vec<_> = (0..=100).map(|step| 0.02 * f64::from(step)).collect();
    let energy = |shift: f64| {
        t.iter()
            .map(move |t| 0.2 + (-2.0 * t).exp() + shift * t.sqrt())
    };
    let history = plot::lines()
        .labels("t", "E(t)")
        .title("Energy")
        .level("limit", 0.2);
    let history = history
        .line("mean, 95% band", &t, energy(0.0))
        .band(energy(-0.06), energy(0.06));
    let history = history
        .points("reference", [0.25, 0.75, 1.5], [0.82, 0.41, 0.27])
        .error_bars([0.05; 3]);
    plot::grid(2)
        .panel(
            plot::speed(&u)
                .streamlines(&u)
                .title("Velocity")
                .bar_label("|u|"),
        )
        .panel(
            plot::scalar(&p)
                .diverging()
                .arrows(&u)
                .title("Pressure")
                .bar_label("p"),
        )
        .panels([errors, history])
}

#[test]
fn a_grid_is_the_same_on_any_number_of_threads() {
    let on_threads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| bytes("study.png", &study()).unwrap())
    };
    assert!(on_threads(1) == on_threads(3));
}

#[test]
fn text_never_reaches_an_svg_as_markup() {
    let svg =
        String::from_utf8(bytes("study.svg", &study().title("<script>&\"^{\n")).unwrap()).unwrap();
    let tags = ["<svg ", "<rect ", "<path ", "<image ", "</svg>"];
    assert!(
        svg.lines()
            .all(|line| tags.iter().any(|tag| line.starts_with(tag))
                && line.matches('<').count() == 1)
    );
    assert_eq!(
        (svg.matches("<image ").count(), svg.contains('&')),
        (4, false)
    );
}

#[test]
fn a_curve_under_a_channel_takes_its_width() {
    let hole = Curve::circle([0.2, 0.2], 0.05)
        .group(5, "cylinder")
        .segments(24);
    let mesher = Mesher::new()
        .boundary(Curve::rectangle([0.0; 2], [2.2, 0.41]))
        .boundary(hole);
    let mesh = mesher.max_size(0.04).build().unwrap();
    let u = vector(&mesh, |[x, y]| {
        let (x, y, wake) = (x - 0.2, y - 0.2, 0.4 * (x - 0.3).clamp(0.0, 1.0));
        let decay = 0.0025 / (x * x + y * y).powi(2);
        [
            1.0 - decay * (x * x - y * y) - 9.0 * y * y * wake,
            wake * (14.0 * x).sin() * (7.5 * y).cos() - 2.0 * decay * x * y,
        ]
    });
    let t = || (0..2000).map(|step| 0.004 * f64::from(step));
    let figure = plot::column()
        .title("Flow past a cylinder")
        .panel(plot::lines().labels("t", "c_{L}").line(
            "",
            t(),
            t().map(|t| (18.0 * t).sin() * (t / 3.0).tanh()),
        ))
        .panel(plot::mesh(&mesh).groups().title("Mesh"))
        .panel(plot::speed(&u).streamlines(&u).title("Speed"))
        .panel(
            plot::vorticity(&u)
                .range(-4.0, 4.0)
                .title("Vorticity")
                .bar_label("ω"),
        );
    let width = Picture::of_figure("cylinder", &figure).frame[0];
    assert!(width.abs_diff(Picture::of("channel", plot::mesh(&mesh)).frame[0]) <= 1);
}

#[test]
fn panels_in_a_row_add_their_widths() {
    let mesh = unit_box(4);
    let u = vector(&mesh, |[x, y, z]| {
        [0.5 - y + 0.2 * (x - 0.5), x - 0.5, z * (1.0 - z)]
    });
    let oblique = Plane::through([0.5; 3], [1.0, 1.0, 1.0]);
    let panels = [
        plot::speed(&u).streamlines(&u),
        plot::speed(&u).slice(oblique).arrows(&u).edges(),
    ];
    let widths = panels
        .clone()
        .map(|panel| Picture::of("slice", panel).rows[0].len());
    let together = Picture::of_figure("slices", &plot::row().panels(panels)).rows[0].len();
    assert!(together.abs_diff(widths[0] + widths[1]) < 30);
}

#[test]
fn a_low_frame_has_its_colour_bar_underneath() {
    let mesh = SimplexMesh::rectangle([0.0, -0.5], [30.0, 0.5], [120, 8]).unwrap();
    let u = vector(&mesh, |[x, y]| {
        [
            1.0 - 4.0 * y * y + y * x.sin(),
            (0.125 - 0.5 * y * y) * x.cos(),
        ]
    });
    let picture = Picture::of(
        "long_channel",
        plot::speed(&u)
            .streamlines(&u)
            .bar_label("|u|")
            .title("30 × 1"),
    );
    assert!(
        picture.rows[0].len() < picture.frame[0] + 200
            && picture.rows.len() > picture.frame[1] + 200
    );
}

#[test]
fn bad_figures_and_paths_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    for figure in [
        plot::row(),
        plot::grid(0).panel(plot::lines()),
        plot::grid(9).panels(vec![plot::lines(); 101]),
    ] {
        assert!(matches!(
            figure.save(path("a.png")),
            Err(Error::InvalidParameter { name: "figure", .. })
        ));
    }
    assert!(matches!(
        plot::lines().save(path("a.jpg")),
        Err(Error::InvalidParameter { .. })
    ));
    assert!(matches!(
        plot::lines().save(path("missing/a.png")),
        Err(Error::Io { .. })
    ));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
