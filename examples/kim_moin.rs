//! Unsteady Navier-Stokes against the exact solution of Kim and Moin.

#[path = "support/exact.rs"]
mod exact;
#[path = "support/flow_files.rs"]
mod flow_files;
#[path = "support/schemes.rs"]
mod schemes;
mod support;

use eddyfem::{plot, prelude::*};
use schemes::Scheme;
use support::{Common, Report};

/// Decaying vortices from t = 0 to 1, with P2/P1 elements: the errors against the exact solution.
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side
    #[arg(long, default_value_t = 32)]
    n: usize,
    /// Number of time steps
    #[arg(long, default_value_t = 128, value_parser = clap::value_parser!(u32).range(1..))]
    steps: u32,
    /// Kinematic viscosity
    #[arg(long, default_value_t = 0.01)]
    nu: f64,
    /// Linear solver: ldlt, lu or cg; auto lets the library choose
    #[arg(long, default_value_t = Backend::Auto)]
    solver: Backend,
    /// Time scheme
    #[arg(long, value_enum, default_value_t = Scheme::Characteristics)]
    scheme: Scheme,
    #[command(flatten)]
    common: Common,
}

fn main() -> std::process::ExitCode {
    support::run(|flags: Flags| {
        let mut report = Report::start(&flags.common)?;
        let exact = exact::kim_moin(flags.nu);
        let spaces = FlowSpaces::taylor_hood(&exact.mesh(flags.n)?, 2)?;
        let model = flags
            .scheme
            .apply(exact.builder(&spaces))
            .solver(flags.solver)
            .time_step(1.0 / f64::from(flags.steps))
            .build()?;

        let (mut run, mut series) = (
            model.start()?,
            flow_files::Series::new(report.file("flow.pvd"), 0.125)?,
        );
        let bar = support::progress("steps", flags.steps as usize);
        run.run_until(1.0, |run| {
            bar.inc(1);
            series.offer(&run.state()?)?;
            Ok(Progress::Continue)
        })?;
        bar.finish_and_clear();

        let state = run.state()?;
        let [u_error, p_error] = exact.errors(&state)?;
        report.figure("u_error", u_error);
        report.figure("p_error", p_error);
        if let Some(file) = report.file("flow.png") {
            plot::row()
                .panel(
                    plot::speed(state.velocity())
                        .streamlines(state.velocity())
                        .title("Velocity"),
                )
                .panel(
                    plot::scalar(&state.pressure()?)
                        .diverging()
                        .title("Pressure"),
                )
                .title("Kim-Moin vortices at t = 1")
                .save(file)?;
        }
        report.finish()
    })
}
