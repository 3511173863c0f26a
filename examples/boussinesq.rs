//! Air in a square cavity with a hot and a cold side: a flow that carries its temperature.
//!
//! `(u·∇)u + ∇p = Pr Δu + Ra Pr (θ - ½) eᵧ`, `div u = 0` and `u·∇θ = Δθ`. Where a Nusselt number is
//! published, the run fails if it misses that by more than 0.5%.

mod support;

use eddyfem::{io::Vtu, plot, prelude::*};
use std::f64::consts::TAU;
use support::{Common, Outcome, Report};

const PRANDTL: f64 = 0.71;

/// Rayleigh numbers and mean Nusselt numbers. The first three are from G. de Vahl Davis, Int. J. Numer.
/// Methods Fluids 3 (1983), 249-264, and the last from P. Le Quéré, Comput. Fluids 20 (1991), 29-41.
const BENCHMARK: [(f64, f64); 4] = [(1e3, 1.118), (1e4, 2.243), (1e5, 4.519), (1e6, 8.825)];

fn heated_cavity(mesh: &SimplexMesh<2>, rayleigh: f64) -> Result<NavierStokes<2>> {
    let temperature = Scalar::new("θ")
        .diffusivity(1.0)
        .value("left", |_t, _x| 1.0)
        .value("right", |_t, _x| 0.0)
        .buoyancy([0.0, rayleigh * PRANDTL], 0.5);
    NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, 2)?)
        .viscosity(PRANDTL)
        .no_slip(Boundary::All)
        .scalar(temperature)
        .build()
}

/// Natural convection in a heated cavity, checked against published Nusselt numbers.
#[derive(clap::Parser)]
struct Flags {
    /// Rayleigh number; above 1e6, raise --n too
    #[arg(long, default_value_t = 1e5)]
    ra: f64,
    /// Cells along each side
    #[arg(long, default_value_t = 16)]
    n: usize,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    if !flags.ra.is_finite() {
        return Err("give --ra a finite number".into());
    }
    let mut report = Report::start(&flags.common)?;
    // Cells are thinner at the walls, where the boundary layers are.
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [flags.n; 2])?
        .mapped(|x| x.map(|s| s - 0.6 * (TAU * s).sin() / TAU))?;
    let flow = support::steady(&heated_cavity(&mesh, flags.ra)?, &mut report)?;

    let nusselt = flow.scalar_flux("θ", "right")?;
    let published = BENCHMARK
        .iter()
        .find(|row| row.0 == flags.ra)
        .map(|row| row.1);
    match published {
        Some(published) => report.check("nusselt", nusselt, published, 0.005 * published)?,
        None => report.figure("nusselt", nusselt),
    }
    report.figure("nusselt_published", published);

    if let (Some(picture), Some(fields)) = (report.file("flow.png"), report.file("flow.vtu")) {
        let velocity = flow.velocity();
        let temperature = flow.scalar("θ")?;
        plot::row()
            .panel(
                plot::scalar(temperature)
                    .diverging()
                    .range(0.0, 1.0)
                    .title("Temperature θ"),
            )
            .panel(
                plot::speed(velocity)
                    .streamlines(velocity)
                    .title("Velocity"),
            )
            .title(format!("Heated cavity at Ra = {:e}", flags.ra))
            .save(picture)?;
        Vtu::new(&mesh)
            .field("velocity", velocity)
            .field("temperature", temperature)
            .save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
