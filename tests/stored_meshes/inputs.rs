//! What the mesher and the flow were given. The stored files depend on every digit here.

use eddyfem::io::Fingerprint;
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::f64::consts::{PI, TAU};

fn square() -> Mesher<'static> {
    Mesher::new().boundary(Curve::rectangle([0.0; 2], [1.0; 2]))
}

/// The benchmark's channel, with its cylinder at `centre`.
fn channel(length: f64, centre: f64, segments: usize) -> Mesher<'static> {
    let cylinder = Curve::circle([centre, 0.2], 0.05).group(5, "cylinder");
    Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [length, 0.41]))
        .boundary(cylinder.segments(segments))
}

/// The cross-section of the `cylinder` example.
fn wake(length: f64, centre: f64, segments: usize, far: f64, stretch: f64) -> Mesher<'static> {
    channel(length, centre, segments)
        .size(move |x| far * (1.0 + stretch * (x[0] - centre - 0.5).max(0.0)))
        .grading(0.3)
}

/// A coarse square around a post, with a size that varies gently.
pub(crate) fn post() -> Mesher<'static> {
    square()
        .boundary(Curve::circle([0.45, 0.55], 0.2).segments(8))
        .size(|x| 0.25 + 0.1 * x[0])
}

/// A square with a fine spot, which version 0.1 overlooked.
pub(crate) fn overlooked_spot() -> Mesher<'static> {
    let spot = Vector([0.4, 0.6]);
    square().size(move |x| if (x - spot).norm() < 0.03 { 0.02 } else { 0.3 })
}

/// Inputs that version 0.1 meshed repeatably, and true to their sizes.
pub(crate) fn meshers() -> Vec<(&'static str, Mesher<'static>)> {
    let polygon = |corners: &[[f64; 2]]| Mesher::new().boundary(Curve::polygon(corners.to_vec()));
    let flower = Curve::parametric(|t| {
        Vector([(TAU * t).cos(), (TAU * t).sin()]) * (1.0 + 0.3 * (5.0 * TAU * t).cos())
    });
    let aerofoil = Curve::parametric(|t| {
        let s = (PI * t).cos();
        [s * s, 0.2 * s * (1.0 - s * s)]
    });
    let ell = [
        [0.0, 0.0],
        [2.0, 0.0],
        [2.0, 1.0],
        [1.0, 1.0],
        [1.0, 2.0],
        [0.0, 2.0],
    ];
    let tilted = |[x, y]: [f64; 2]| {
        let plate = Curve::polyline([[-x, y], [x, -y]]);
        let channel = Curve::rectangle([-1.0, -0.5], [1.0, 0.5]);
        Mesher::new().boundary(channel).interior(plate)
    };
    let wedge = |x: f64, y: f64| polygon(&[[0.0, 0.0], [x, 0.0], [x, y]]);
    let focus = Vector([0.3, 0.6]);
    vec![
        ("default square", square()),
        ("post", post()),
        ("tutorial", channel(2.2, 0.2, 32).max_size(0.04)),
        ("manual", channel(2.2, 0.2, 16).size(|x| 0.05 + 0.04 * x[0])),
        ("mesh_info", channel(2.2, 0.2, 32).max_size(0.05)),
        ("rustdoc", channel(2.2, 0.2, 24).max_size(0.08)),
        ("cylinder 2D", wake(2.2, 0.2, 16, 0.06, 1.5)),
        ("cylinder 2D periodic", wake(2.2, 0.2, 20, 0.06 / 1.25, 1.5)),
        ("cylinder 2D steady", wake(2.2, 0.2, 40, 0.06 / 2.5, 1.5)),
        ("cylinder 3D", wake(2.5, 0.5, 16, 0.1, 2.0)),
        (
            "cone",
            square().size(move |x| 0.002 + 0.2 * (x - focus).norm()),
        ),
        ("boundary layer", square().size(|x| 0.01 + 0.3 * x[1])),
        (
            "ripples",
            square().size(|x| 0.06 + 0.02 * (9.0 * x[0]).sin()),
        ),
        (
            "mild jump",
            square().size(|x| if x[0] < 0.5 { 0.05 } else { 0.07 }),
        ),
        (
            "divider",
            square().interior(Curve::polyline([[0.5, 0.0], [0.5, 1.0]])),
        ),
        (
            "plate",
            square().interior(Curve::polyline([[0.3, 0.5], [0.7, 0.5]]).spacing(0.02)),
        ),
        // In these five the order of collinear vertices was left to chance, but did not matter.
        ("tilted plate", tilted([0.35, 0.3]).max_size(0.15)),
        ("flatter plate", tilted([0.45, 0.15]).max_size(0.2)),
        ("short wedge", wedge(0.75, 1.0).max_size(0.1)),
        ("middling wedge", wedge(1.5, 1.0).max_size(0.1)),
        ("long wedge", wedge(3.0, 1.0).max_size(0.15)),
        (
            "inner circle",
            square().interior(Curve::circle([0.5, 0.4], 0.2).segments(40)),
        ),
        (
            "ell",
            polygon(&ell)
                .boundary(Curve::circle([0.5; 2], 0.3))
                .max_size(0.3),
        ),
        (
            "disc",
            Mesher::new().boundary(Curve::circle([0.0; 2], 1.0).spacing(0.1)),
        ),
        (
            "flower",
            Mesher::new()
                .boundary(flower)
                .least_angle(30.0)
                .grading(0.15),
        ),
        (
            "narrow gap",
            square().boundary(Curve::circle([0.5, 0.21], 0.2)),
        ),
        (
            "aerofoil",
            Mesher::new()
                .boundary(aerofoil.spacing(0.02))
                .boundary(Curve::rectangle([-5.0; 2], [5.0; 2])),
        ),
        (
            "far away",
            Mesher::new().boundary(Curve::rectangle([5e6; 2], [5e6 + 2.0, 5e6 + 1.0])),
        ),
    ]
}

/// A row of `fingerprints.csv`: the name, then the mesh, its refinement and its extrusion.
pub(crate) fn row(name: &str, mesher: &Mesher) -> Result<String> {
    let mesh = mesher.build()?;
    let plain = Fingerprint::new().mesh(&mesh);
    let refined = Fingerprint::new().mesh(&mesh.refined()?);
    let extruded = Fingerprint::new().mesh(&mesh.extruded(&[0.0, 0.1, 0.3])?);
    let digits =
        |print: Fingerprint| format!("{print:?}").replace(|c: char| !c.is_ascii_digit(), "");
    Ok(format!(
        "{name},{}",
        [plain, refined, extruded].map(digits).join(",")
    ))
}

/// A fluid at rest between walls, which a force then stirs.
pub(crate) fn stirred<const D: usize>(mesh: &SimplexMesh<D>) -> Result<NavierStokes<D>> {
    NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, 2)?)
        .viscosity(0.05)
        .no_slip(Boundary::All)
        .forcing(|t, x| Vector::<D>::unit(0) * (10.0 * t * x[1]))
        .time_step(0.05)
        .build()
}
