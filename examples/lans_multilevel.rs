//! Multilevel against plain Monte Carlo for the mean energy of the box case, at the same error.

#[path = "support/box_case.rs"]
mod box_case;
mod support;

use box_case::{BoxCase, unit_box};
use eddyfem::ensemble::{LevelReport, MultilevelReport};
use eddyfem::plot::{self, Figure};
use eddyfem::prelude::*;
use std::time::Instant;
use support::{Common, Outcome, Report};

const END: f64 = 0.5;

/// The mean energy of stochastic LANS-α at t = 0.5, by multilevel and by plain Monte Carlo
#[derive(clap::Parser)]
struct Flags {
    /// Number of levels; level l has 4·2^l cells a side and 8·4^l steps
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=6))]
    levels: u8,
    /// The standard error that both methods must reach
    #[arg(long, default_value_t = 2.5e-3)]
    target_error: f64,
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
    let model = |level: u8| {
        let case = BoxCase {
            dt: END / f64::from(8 << (2 * level)),
            modes: 4,
            ..BoxCase::DEFAULT
        };
        case.builder(&unit_box::<2>(4 << level)?)?.build()
    };
    let models = (0..flags.levels).map(model).collect::<Result<Vec<_>>>()?;

    // The number of paths is not known ahead, so this bar's end keeps moving.
    let bar = support::progress("multilevel paths", 1);
    let advance = |paths| {
        bar.inc(paths as u64);
        bar.set_length(bar.length().unwrap_or(0).max(bar.position()));
    };
    let multilevel = Multilevel::new(&models)
        .target_error(flags.target_error)
        .seed(flags.seed)
        .ranks(&ranks);
    let multilevel = multilevel
        .on_progress(&advance)
        .mean_at(END, |state| state.energy())?;
    let multilevel_seconds: f64 = multilevel.levels.iter().map(|level| level.seconds).sum();

    let finest = models.len() - 1;
    bar.reset();
    bar.set_message("plain paths");
    bar.set_length((multilevel.levels[finest].value.variance / flags.target_error.powi(2)) as u64);
    // Another seed makes the two estimates independent.
    let plain = Ensemble::new(&models[finest])
        .target_error(flags.target_error)
        .seed(!flags.seed)
        .ranks(&ranks);
    let start = Instant::now();
    let plain = plain
        .on_progress(&advance)
        .mean_at(END, |state| state.energy())?;
    let plain_seconds = start.elapsed().as_secs_f64();
    bar.finish_and_clear();
    if ranks.rank() > 0 {
        return Ok(());
    }

    report.figure(
        "level_paths",
        by_level(&multilevel, |level| level.correction.paths),
    );
    report.figure(
        "level_corrections",
        by_level(&multilevel, |level| level.correction.mean),
    );
    report.figure(
        "level_variances",
        by_level(&multilevel, |level| level.correction.variance),
    );
    report.figure(
        "level_seconds",
        by_level(&multilevel, |level| level.seconds),
    );
    report.figure("multilevel_mean", multilevel.mean);
    report.figure("multilevel_stderr", multilevel.standard_error);
    report.figure("multilevel_seconds", multilevel_seconds);
    report.figure("plain_paths", plain.paths);
    report.figure("plain_mean", plain.mean);
    report.figure("plain_stderr", plain.standard_error);
    report.figure("plain_seconds", plain_seconds);
    report.figure("ratio_of_seconds", plain_seconds / multilevel_seconds);
    if let Some(file) = report.file("multilevel.png") {
        let title = format!(
            "Standard error {}: multilevel {multilevel_seconds:.1} s, plain {plain_seconds:.1} s",
            flags.target_error
        );
        figure(&multilevel, plain.paths, plain_seconds)
            .title(title)
            .save(file)?;
    }
    report.finish()
}

fn by_level<T>(report: &MultilevelReport, pick: fn(&LevelReport) -> T) -> Vec<T> {
    report.levels.iter().map(pick).collect()
}

fn figure(report: &MultilevelReport, plain_paths: usize, plain_seconds: f64) -> Figure {
    let costs = by_level(report, |level| level.cost);
    let panel = |name: &str, label: &str, pick| {
        plot::log_log()
            .labels("unknowns × steps of a level", name)
            .line(label, &costs, by_level(report, pick))
            .markers()
    };
    let finest = &costs[costs.len() - 1..];
    let variances = panel("variance", "correction", |level| level.correction.variance);
    plot::row()
        .panel(
            variances
                .line(
                    "energy",
                    &costs,
                    by_level(report, |level| level.value.variance),
                )
                .markers(),
        )
        .panel(
            panel("paths", "multilevel", |level| level.correction.paths as f64).points(
                "plain",
                finest,
                [plain_paths as f64],
            ),
        )
        .panel(
            panel("seconds", "multilevel", |level| level.seconds).points(
                "plain",
                finest,
                [plain_seconds],
            ),
        )
}
