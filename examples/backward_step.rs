//! The backward-facing step.

#[path = "support/flow_files.rs"]
mod flow_files;
#[path = "support/recirculation.rs"]
mod recirculation;
mod support;

use eddyfem::plot;
use support::{Common, Report};

/// Steady flow behind a step (Gartling, 1990): where it leaves and rejoins the walls.
#[derive(clap::Parser)]
struct Flags {
    /// Reynolds number
    #[arg(long, default_value_t = 800.0, value_parser = support::positive)]
    re: f64,
    /// Cells across the inlet
    #[arg(long, default_value_t = 5)]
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
            &recirculation::step(flags.re, flags.n, flags.order)?,
            &mut report,
        )?;
        let u = flow.velocity();
        let (lower, upper) = (
            recirculation::bubble(u, -0.5)?,
            recirculation::bubble(u, 0.5)?,
        );
        report.figure("lower_reattachment", lower.map(|ends| ends[1]));
        report.figure("upper_separation", upper.map(|ends| ends[0]));
        report.figure("upper_reattachment", upper.map(|ends| ends[1]));
        flow_files::save(&flow, report.file("flow.vtu"))?;
        if let Some(file) = report.file("flow.png") {
            plot::speed(u)
                .streamlines(u)
                .window([0.0, -0.5], [14.0, 0.5])
                .stretch(2.0)
                .title(format!("Velocity at Re = {}", flags.re))
                .save(file)?;
        }
        report.finish()
    })
}
