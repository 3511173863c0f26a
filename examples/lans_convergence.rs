//! Strong and weak convergence of stochastic LANS-α in the step, the mesh and the filter length.

#[path = "support/box_case.rs"]
mod box_case;
#[path = "support/coupling.rs"]
mod coupling;
#[path = "support/periodic_case.rs"]
mod periodic_case;
mod support;

use box_case::{BoxCase, unit_box};
use eddyfem::{plot, prelude::*};
use support::{Common, Outcome, Report};

const END: f64 = 0.5;

/// Errors of stochastic LANS-α at t = 0.5 on coupled paths: against k on an exact solution, without
/// and with Milstein's correction, and against h and α on the box case
#[derive(clap::Parser)]
struct Flags {
    /// Paths of the two studies in k; the other two take an eighth as many
    #[arg(long, default_value_t = 256)]
    paths: usize,
    /// Seed of the Brownian paths
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    common: Common,
}

fn main() -> std::process::ExitCode {
    support::run(study)
}

fn study(flags: Flags) -> Outcome {
    let (mut report, ranks) = (Report::start(&flags.common)?, Ranks::world()?);
    let few = (flags.paths / 8).max(2);
    let bar = support::progress("paths", flags.paths.saturating_add(few).saturating_mul(2));
    let advance = |paths| bar.inc(paths as u64);
    let settle = |study: Convergence<'static, _>, paths| {
        study
            .paths(paths)
            .seed(flags.seed)
            .ranks(&ranks)
            .on_progress(&advance)
    };
    let boxed = |n, alpha| {
        BoxCase {
            dt: 0.01,
            nu: 0.05,
            alpha,
            modes: 4,
            ..BoxCase::DEFAULT
        }
        .builder(&unit_box::<2>(n)?)?
        .build()
    };

    let steps = [16.0, 32.0, 64.0, 128.0, 256.0].map(f64::recip);
    let in_step = settle(
        Convergence::new("k", &steps, periodic_case::model)?,
        flags.paths,
    )
    .against_exact(END, periodic_case::errors)?;

    // Its errors are so small that, later on, the lagged scheme's growing ripples would hide them.
    let corrected = Convergence::new(
        "k",
        &steps.map(|step| 2.0 * step),
        periodic_case::corrected_model,
    )?;
    let corrected =
        settle(corrected, flags.paths).against_exact(0.5 * END, periodic_case::errors)?;

    let meshes = Convergence::new("side of a square", &[0.25, 0.125, 0.0625], |side| {
        boxed(side.recip() as usize, 0.1)
    })?;
    let in_mesh = settle(meshes, few).against(&boxed(48, 0.1)?, END, coupling::gaps)?;

    let filters = Convergence::new("α", &[0.02, 0.01, 0.005, 0.0025], |alpha| boxed(16, alpha))?;
    let in_alpha = settle(filters, few).against(&boxed(16, 0.0)?, END, coupling::gaps)?;
    bar.finish_and_clear();
    if ranks.rank() > 0 {
        return Ok(());
    }

    for (key, study) in [
        ("k", &in_step),
        ("milstein", &corrected),
        ("h", &in_mesh),
        ("alpha", &in_alpha),
    ] {
        for (kind, curve) in [("strong", &study.strong), ("weak", &study.weak)] {
            report.figure(
                &format!("{key}_{kind}_order"),
                curve.order.map(|order| order.value),
            );
            report.figure(
                &format!("{key}_{kind}_order_stderr"),
                curve.order.map(|order| order.standard_error),
            );
        }
    }
    if let Some(file) = report.file("convergence.png") {
        plot::grid(2)
            .panel(in_step.plot().title("Against the exact solution"))
            .panel(
                corrected
                    .plot()
                    .title("With Milstein's correction, at t = 0.25"),
            )
            .panel(in_mesh.plot().title("Against a finer mesh"))
            .panel(in_alpha.plot().title("Against Navier-Stokes"))
            .title("Strong error of the velocity, and weak error of the energy")
            .save(file)?;
    }
    report.finish()
}
