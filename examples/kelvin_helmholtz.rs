//! A shear layer that rolls up into four vortices, which then pair (Schroeder et al., Comput. Math. Appl. 77, 2019).

#[path = "support/flow_files.rs"]
mod flow_files;
mod support;

use eddyfem::{plot, prelude::*};
use std::f64::consts::PI;
use support::{Common, Report, positive};

/// The thickness of the layer, which is also the unit of time.
const DELTA: f64 = 1.0 / 28.0;
/// The enstrophy at the start; and after 100 units, by the Reynolds number, as read from their figures.
const FIRST_ENSTROPHY: f64 = 37.634;
const PUBLISHED: [(f64, f64); 2] = [(100.0, 10.939), (10_000.0, 26.754)];

/// The Kelvin-Helmholtz instability in the unit square, periodic in x and with slip walls.
#[derive(clap::Parser)]
struct Flags {
    /// Reynolds number, on the thickness of the layer
    #[arg(long, default_value_t = 10_000.0, value_parser = positive)]
    re: f64,
    /// Cells along each side [default: by the Reynolds number and the order]
    #[arg(long, value_parser = clap::value_parser!(u16).range(2..))]
    n: Option<u16>,
    /// Order of the velocity
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(2..=4))]
    order: u8,
    /// The end, in units of time of 1/28
    #[arg(long, default_value_t = 100.0, value_parser = positive)]
    end: f64,
    #[command(flatten)]
    common: Common,
}

/// The layer, and a small disturbance of eight and of twenty half waves.
fn initial_velocity(x: Vector<2>) -> [f64; 2] {
    let height = (x[1] - 0.5) / DELTA;
    let envelope = 1e-3 * (-height * height).exp();
    let waves = (8.0 * PI * x[0]).cos() + (20.0 * PI * x[0]).cos();
    let slope = -8.0 * PI * (8.0 * PI * x[0]).sin() - 20.0 * PI * (20.0 * PI * x[0]).sin();
    let u = (2.0 * height).tanh() - 2.0 * height / DELTA * envelope * waves;
    [u, -envelope * slope]
}

fn main() -> std::process::ExitCode {
    support::run(|flags: Flags| {
        let mut report = Report::start(&flags.common)?;
        let order = usize::from(flags.order);
        // With a multiple of four cells the mesh repeats as the vortices do, and starts no pairing itself.
        let nodes = (28.0 * flags.re.powf(1.0 / 6.0)).clamp(112.0, 192.0);
        let by_default = 4 * (nodes / (4 * order) as f64).round() as usize;
        let n = flags.n.map_or(by_default, usize::from);
        let spacing = 1.0 / (n * order) as f64;

        let square = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [n, n])?;
        let mut run = NavierStokes::builder(&FlowSpaces::taylor_hood(&square, order)?)
            .viscosity(DELTA / flags.re)
            .periodic("left", "right")
            .slip(["bottom", "top"])
            .initial_velocity(initial_velocity)
            .convection(Convection::SkewSymmetric)
            .grad_div(spacing)
            .pressure_correction()
            .treatment(Treatment::Extrapolated)
            .integrator(Bdf3)
            .step_control(StepControl::cfl(0.08, DELTA / 8.0))
            .build()?
            .start()?;

        let mut series = flow_files::Series::new(report.file("flow.pvd"), 10.0 * DELTA)?;
        let mut times = Vec::new();
        let mut enstrophies = Vec::new();
        let units = flags.end.ceil() as usize;
        let bar = support::progress("units of time", units);
        for unit in 0..=units {
            let time = flags.end.min(unit as f64);
            run.run_until(time * DELTA, |_| Ok(Progress::Continue))?;
            let state = run.state()?;
            times.push(time);
            enstrophies.push(state.velocity().enstrophy()?);
            series.offer(&state)?;
            bar.set_position(unit as u64);
        }
        bar.finish_and_clear();

        let state = run.state()?;
        report.figure("steps", run.steps());
        report.figure("energy", state.energy());
        report.figure("enstrophy", enstrophies[units]);
        let mut curve = plot::lines().line("computed", &times, &enstrophies);
        let published = PUBLISHED.iter().find(|entry| entry.0 == flags.re);
        curve = match published.filter(|_| flags.end >= 100.0) {
            Some(&(_, last)) => curve.points("published", [0.0, 100.0], [FIRST_ENSTROPHY, last]),
            None => curve.points("published", [0.0], [FIRST_ENSTROPHY]),
        };
        if let Some(file) = report.file("layer.png") {
            let vorticity = state.velocity().vorticity()?;
            plot::row()
                .panel(
                    plot::scalar(&vorticity)
                        .diverging()
                        .title("Vorticity at the end"),
                )
                .panel(curve.labels("t / δ", "‖curl u‖² / 2").title("Enstrophy"))
                .title(format!("Kelvin-Helmholtz instability at Re {}", flags.re))
                .save(file)?;
        }
        report.finish()
    })
}
