//! The heated cavity as a problem of your own: one residual in three fields, solved by Newton's method.
//!
//! `(u·∇)u + ∇p = Pr Δu + Ra Pr (θ - ½) eᵧ`, `div u = 0` and `u·∇θ = Δθ`. Where a Nusselt number is
//! published, the run fails if it misses that by more than 0.5%.

mod support;

use eddyfem::coupled::{CoupledProblem, CoupledState, Flux};
use eddyfem::{io::Vtu, plot, prelude::*};
use std::f64::consts::TAU;
use support::{Common, Outcome, Report, positive};

const PRANDTL: f64 = 0.71;

/// Rayleigh numbers and mean Nusselt numbers. The first three are from G. de Vahl Davis, Int. J. Numer.
/// Methods Fluids 3 (1983), 249-264, and the last from P. Le Quéré, Comput. Fluids 20 (1991), 29-41.
const BENCHMARK: [(f64, f64); 4] = [(1e3, 1.118), (1e4, 2.243), (1e5, 4.519), (1e6, 8.825)];

/// Velocity, pressure and temperature.
type State = CoupledState<2, (Vector<2>, f64, f64)>;

fn heated_cavity(mesh: &SimplexMesh<2>, rayleigh: f64) -> Result<State> {
    let velocity = Constraints::builder(&Space::vector(mesh, 2)?)
        .zero(Boundary::All)
        .build()?;
    let pressure = Constraints::builder(&Space::scalar(mesh, 1)?)
        .zero_mean()
        .build()?;
    let temperature = Constraints::builder(&Space::scalar(mesh, 2)?)
        .dirichlet("left", |_t, _x| 1.0)
        .zero("right")
        .build()?;

    let problem = CoupledProblem::builder((&velocity, &pressure, &temperature))
        .in_cells(|(u, p, theta), at| {
            let rayleigh = at.parameter;
            let buoyancy = rayleigh * PRANDTL * (theta.value - 0.5) * Vector([0.0, 1.0]);
            let stress = PRANDTL * u.grad - p.value * Tensor::identity();
            (
                Flux::new(u.grad * u.value - buoyancy, stress),
                Flux::value(-u.div()),
                Flux::new(u.value.dot(theta.grad), theta.grad),
            )
        })
        .build()?;

    // From pure conduction, at Ra = 0.
    problem.solve()?.continued_to(rayleigh)
}

/// The heat that crosses the cavity, over that of conduction.
fn nusselt(state: &State) -> Result<f64> {
    state.integrate(|(u, _p, theta), _at| u.value[0] * theta.value - theta.grad[0])
}

/// Natural convection in a heated cavity, from its residual alone.
#[derive(clap::Parser)]
struct Flags {
    /// Rayleigh number; above 1e6, raise --n too
    #[arg(long, default_value_t = 1e5, value_parser = positive)]
    ra: f64,
    /// Cells along each side
    #[arg(long, default_value_t = 16)]
    n: usize,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    // Cells are thinner at the walls, where the boundary layers are.
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [flags.n; 2])?
        .mapped(|x| x.map(|s| s - 0.6 * (TAU * s).sin() / TAU))?;
    let bar = support::progress("solves", 1);
    let state = heated_cavity(&mesh, flags.ra)?;
    bar.finish_and_clear();

    match BENCHMARK.iter().find(|row| row.0 == flags.ra) {
        Some(&(_, published)) => {
            report.check("nusselt", nusselt(&state)?, published, 0.005 * published)?
        }
        None => report.figure("nusselt", nusselt(&state)?),
    }
    let residuals: Vec<f64> = state
        .history()
        .iter()
        .map(|iterate| iterate.residual)
        .collect();
    report.figure("residuals", residuals.clone());

    if let (Some(picture), Some(fields)) = (report.file("flow.png"), report.file("flow.vtu")) {
        let (velocity, pressure, temperature) = state.fields()?;
        let steps = (0..residuals.len()).map(|step| step as f64);
        plot::row()
            .panel(
                plot::scalar(&temperature)
                    .diverging()
                    .streamlines(&velocity)
                    .title("Temperature θ"),
            )
            .panel(
                plot::semilog_y()
                    .labels("Newton step", "residual")
                    .line("", steps, residuals)
                    .markers()
                    .title("The last solve"),
            )
            .save(picture)?;
        Vtu::new(&mesh)
            .field("velocity", &velocity)
            .field("pressure", &pressure)
            .field("temperature", &temperature)
            .save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
