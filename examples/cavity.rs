//! The lid-driven cavity.

#[path = "support/flow_files.rs"]
mod flow_files;
#[path = "support/recirculation.rs"]
mod recirculation;
mod support;

use eddyfem::plot;
use support::{Common, Report};

/// Steady flow in the unit square under a moving lid: the extreme velocities on its centre lines.
#[derive(clap::Parser)]
struct Flags {
    /// Reynolds number
    #[arg(long, default_value_t = 1000.0, value_parser = support::positive)]
    re: f64,
    /// Cells along each side
    #[arg(long, default_value_t = 32)]
    n: usize,
    /// Order of the velocity
    #[arg(long, default_value_t = 4)]
    order: usize,
    #[command(flatten)]
    common: Common,
}

fn main() -> std::process::ExitCode {
    support::run(|flags: Flags| {
        let mut report = Report::start(&flags.common)?;
        let flow = support::steady(
            &recirculation::cavity(flags.re, flags.n, flags.order)?,
            &mut report,
        )?;
        let u = flow.velocity();
        for (name, value) in ["u_min", "v_max", "v_min"]
            .into_iter()
            .zip(recirculation::cavity_extrema(u))
        {
            report.figure(name, value);
        }
        report.figure(
            "psi_min",
            u.stream_function()?
                .coefficients()
                .iter()
                .copied()
                .fold(0.0, f64::min),
        );
        flow_files::save(&flow, report.file("flow.vtu"))?;
        if let Some(file) = report.file("flow.png") {
            let [(y, across), (x, up)] = [0, 1].map(|component| {
                recirculation::centre_line(u, component)
                    .into_iter()
                    .unzip::<_, _, Vec<_>, Vec<_>>()
            });
            plot::row()
                .panel(
                    plot::speed(u)
                        .streamlines(u)
                        .title(format!("Velocity at Re = {}", flags.re)),
                )
                .panel(
                    plot::lines()
                        .title("Centre lines")
                        .labels("position", "velocity")
                        .line("u(0.5, y)", y, across)
                        .line("v(x, 0.5)", x, up),
                )
                .save(file)?;
        }
        report.finish()
    })
}
