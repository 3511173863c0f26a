//! The modes of five steady flows: a disturbance grows as `exp(λt)`.
//!
//! The Stokes cases print `-λ`, the eigenvalues of the Stokes operator, the least first. The others print `λ`, the
//! largest real part first, and one of each conjugate pair. Where a value is published, the run fails if it misses that.

mod support;

use eddyfem::flow::{Disturbance, FlowState, NavierStokesBuilder};
use eddyfem::linalg::{Complex, Eigensolver, Mode};
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::{io::Vtu, plot, prelude::*};
use std::f64::consts::{FRAC_PI_2, TAU};
use support::{Common, Outcome, Report, positive};

type Modes = Vec<Mode<Disturbance<2>>>;

/// The modes nearest to each shift, the least stable first.
fn modes_near(flow: &FlowState<2>, shifts: &[Complex], count: usize) -> Result<Modes> {
    let linearisation = flow.linearisation()?;
    let mut modes = Modes::new();
    for &shift in shifts {
        let mut found = linearisation.modes(&Eigensolver::new().shift(shift).count(count))?;
        found.retain(|mode| {
            let is_known = |known: &Mode<_>| (known.eigenvalue - mode.eigenvalue).norm() < 1e-8;
            mode.eigenvalue.im > -1e-8 && !modes.iter().any(is_known)
        });
        modes.extend(found);
    }
    modes.sort_by(|a, b| b.eigenvalue.re.total_cmp(&a.eigenvalue.re));
    Ok(modes)
}

fn fluid(mesh: &SimplexMesh<2>, order: usize, viscosity: f64) -> Result<NavierStokesBuilder<2>> {
    Ok(NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, order)?).viscosity(viscosity))
}

fn stokes(mesh: &SimplexMesh<2>) -> Result<Modes> {
    let model = fluid(mesh, 4, 1.0)?.no_slip(Boundary::All).build()?;
    modes_near(&model.stokes()?, &[0.0.into()], 6)
}

/// `(-1, 1)²` less a quadrant. The modes are singular in the corner, so the cells shrink toward it.
fn l_shape() -> Result<SimplexMesh<2>> {
    let corners = [
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 1.0],
        [-1.0, 1.0],
        [-1.0, -1.0],
        [0.0, -1.0],
    ];
    let mut mesh = Mesher::new()
        .boundary(Curve::polygon(corners))
        .max_size(0.2)
        .build()?;
    for _ in 0..12 {
        let is_in_corner = |&cell: &usize| {
            mesh.cell(cell)
                .iter()
                .any(|&v| mesh.vertices()[v].norm() == 0.0)
        };
        let marked: Vec<usize> = (0..mesh.cell_count()).filter(is_in_corner).collect();
        mesh = mesh.refined_at(&marked, &[])?;
    }
    Ok(mesh)
}

/// `U = 1 - y²` on `(-1, 1)`, with the period 2π.
fn poiseuille(reynolds: f64) -> Result<Modes> {
    let mesh = SimplexMesh::rectangle([0.0, -1.0], [TAU, 1.0], [20, 32])?
        .mapped(|x| [x[0], 0.2 * x[1] + 0.8 * (FRAC_PI_2 * x[1]).sin()])?;
    let model = fluid(&mesh, 4, 1.0 / reynolds)?
        .periodic("left", "right")
        .no_slip(["bottom", "top"])
        .forcing(move |_t, _x| [2.0 / reynolds, 0.0])
        .build()?;
    // The slow decay of the mean flow, and the Tollmien-Schlichting wave.
    modes_near(
        &model.steady()?.state,
        &[0.0.into(), Complex::new(0.0, 0.26)],
        3,
    )
}

/// A layer between rigid plates, heated from below and one critical wavelength wide.
fn benard(rayleigh: f64) -> Result<Modes> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [TAU / 3.11632, 1.0], [8, 6])?;
    let temperature = Scalar::new("θ")
        .diffusivity(1.0)
        .value("bottom", |_t, _x| 1.0)
        .value("top", |_t, _x| 0.0)
        .buoyancy([0.0, rayleigh], 0.5);
    let model = fluid(&mesh, 4, 1.0)?
        .periodic("left", "right")
        .no_slip(["bottom", "top"])
        .scalar(temperature)
        .build()?;
    modes_near(&model.steady()?.state, &[3.0.into()], 5)
}

/// The Rayleigh number at which the leading mode is neutral, by the secant method, and the modes there.
fn onset_of_convection() -> Outcome<(f64, Modes)> {
    let mut before = (1500.0, benard(1500.0)?[0].eigenvalue.re);
    let mut rayleigh = 1800.0;
    for _ in 0..10 {
        let modes = benard(rayleigh)?;
        let growth = modes[0].eigenvalue.re;
        if growth.abs() < 1e-7 {
            return Ok((rayleigh, modes));
        }
        let slope = (growth - before.1) / (rayleigh - before.0);
        before = (rayleigh, growth);
        rayleigh -= growth / slope;
    }
    Err("the growth rate has no zero near Ra = 1800".into())
}

/// The steady wake of a cylinder of diameter 1, in a stream of speed 1.
fn cylinder(reynolds: f64) -> Result<Modes> {
    let size = |x: Vector<2>| {
        let beside_wake = (x[1].abs() - 1.5 - 0.04 * x[0].abs())
            .max(0.0)
            .hypot((-x[0] - 1.0).max(0.0));
        (0.4 + 0.025 * x[0].max(0.0) + 0.35 * beside_wake).min(10.0)
    };
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([-40.0, -40.0], [80.0, 40.0]))
        .boundary(
            Curve::circle([0.0, 0.0], 0.5)
                .segments(24)
                .group(5, "cylinder"),
        )
        .size(size)
        .build()?;
    let model = fluid(&mesh, 3, 1.0 / reynolds)?
        .velocity("left", |_t, _x| [1.0, 0.0])
        .outflow(["right", "bottom", "top"])
        .no_slip("cylinder")
        .build()?;
    // Many damped modes crowd the imaginary axis. From the right of it, the one that sheds is the nearest.
    modes_near(&model.steady()?.state, &[Complex::new(0.1, 0.74)], 3)
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum Case {
    /// The Stokes operator on the unit square
    StokesSquare,
    /// The same on an L-shaped domain
    StokesL,
    /// Plane Poiseuille flow
    Poiseuille,
    /// The onset of Rayleigh-Bénard convection
    Benard,
    /// The wake of a cylinder, near the frequency at which it sheds
    Cylinder,
}

/// Eigenvalues and modes of steady flows, beside their published values.
#[derive(clap::Parser)]
struct Flags {
    /// The flow
    #[arg(long, value_enum, default_value_t = Case::Poiseuille)]
    case: Case,
    /// Reynolds number [default: 7500 for poiseuille, and 60 for cylinder]
    #[arg(long, value_parser = positive)]
    re: Option<f64>,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let bar = support::progress("spectra", 1);
    // Each published eigenvalue comes with the distance from it that is allowed.
    let mut published: Vec<(Complex, f64)> = Vec::new();
    let mut sign = 1.0;
    let modes = match (flags.case, flags.re) {
        (Case::Poiseuille, reynolds) => {
            // By Chebyshev collocation.
            let known = (Complex::new(0.0022349756, 0.2498915365), 1e-6);
            published.extend(reynolds.is_none_or(|re| re == 7500.0).then_some(known));
            poiseuille(reynolds.unwrap_or(7500.0))?
        }
        (Case::Cylinder, reynolds) => {
            // Fabre et al., Appl. Mech. Rev. 70 (2018).
            let known = (Complex::new(0.0468, 0.7451), 2e-3);
            published.extend(reynolds.is_none_or(|re| re == 60.0).then_some(known));
            cylinder(reynolds.unwrap_or(60.0))?
        }
        (_, Some(_)) => {
            return Err(
                "only poiseuille and cylinder have a Reynolds number; leave out --re".into(),
            );
        }
        (Case::StokesSquare, None) => {
            // From J. Gedicke's fem4m, as is that of the L-shape.
            published.push((52.344691168.into(), 5e-5));
            published.extend([(Complex::from(92.124393972), 9e-4); 2]);
            sign = -1.0;
            stokes(&SimplexMesh::rectangle([0.0; 2], [1.0; 2], [16; 2])?)?
        }
        (Case::StokesL, None) => {
            published.push((32.13269465.into(), 3e-3));
            sign = -1.0;
            stokes(&l_shape()?)?
        }
        (Case::Benard, None) => {
            let (rayleigh, modes) = onset_of_convection()?;
            report.check("critical_rayleigh", rayleigh, 1707.7618, 0.85)?;
            modes
        }
    };
    bar.finish_and_clear();

    let shown = |mode: &Mode<_>| Complex::new(sign * mode.eigenvalue.re, mode.eigenvalue.im);
    let eigenvalues: Vec<Complex> = modes.iter().map(shown).collect();
    let pairs = eigenvalues.iter().map(|value| vec![value.re, value.im]);
    report.figure("eigenvalues", pairs.collect::<Vec<_>>());
    for (number, (found, (known, allowed))) in (1..).zip(eigenvalues.iter().zip(&published)) {
        report.check(
            &format!("distance_{number}"),
            (found - known).norm(),
            0.0,
            *allowed,
        )?;
    }
    draw(flags.case, &modes[0], &eigenvalues, &published, &mut report)?;
    report.finish()
}

fn draw(
    case: Case,
    leading: &Mode<Disturbance<2>>,
    eigenvalues: &[Complex],
    published: &[(Complex, f64)],
    report: &mut Report,
) -> Outcome {
    let (Some(picture), Some(fields)) = (report.file("modes.png"), report.file("mode.vtu")) else {
        return Ok(());
    };
    let mut spectrum = plot::lines()
        .title("Spectrum")
        .labels("real part", "imaginary part")
        .points(
            "computed",
            eigenvalues.iter().map(|value| value.re),
            eigenvalues.iter().map(|value| value.im),
        );
    if !published.is_empty() {
        let known = || published.iter().map(|known| known.0);
        spectrum = spectrum.points(
            "published",
            known().map(|value| value.re),
            known().map(|value| value.im),
        );
    }
    let velocity = leading.real.velocity();
    let mode = plot::vorticity(velocity).title("Vorticity of the leading mode");
    let mode = match case {
        Case::Cylinder => mode.window([-3.0, -6.0], [27.0, 6.0]),
        Case::StokesL => plot::speed(velocity)
            .streamlines(velocity)
            .title("The leading mode"),
        _ => mode.streamlines(velocity),
    };
    plot::row().panel(spectrum).panel(mode).save(picture)?;
    Vtu::new(velocity.space().mesh())
        .field("real velocity", velocity)
        .field("imaginary velocity", leading.imaginary.velocity())
        .field("real pressure", leading.real.pressure())
        .field("imaginary pressure", leading.imaginary.pressure())
        .save(fields)?;
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
