//! An ensemble of the box case: mean and variance fields, and the energy with a confidence band.

#[path = "support/box_case.rs"]
mod box_case;
mod support;

use box_case::{BoxCase, unit_box};
use eddyfem::flow::LansState;
use eddyfem::io::{Csv, Vtu};
use eddyfem::{plot, prelude::*};
use std::path::PathBuf;
use std::time::Instant;
use support::{Common, Outcome, Report};

/// Times at which the energy is observed, after the first.
const SAMPLES: u32 = 50;

/// Statistics of stochastic LANS-α over many paths. Built with `--features mpi`, it runs under mpirun
#[derive(clap::Parser)]
#[command(mut_arg("dt", |dt| dt.default_value("0.005")))]
struct Flags {
    /// Cells along each side
    #[arg(long, default_value_t = 24)]
    n: usize,
    /// Number of time steps
    #[arg(long, default_value_t = 200)]
    steps: u32,
    #[command(flatten)]
    case: BoxCase,
    /// Number of paths
    #[arg(long, default_value_t = 128)]
    paths: usize,
    /// Stop sooner, once no standard error of the energy or the velocity is above this
    #[arg(long)]
    target_error: Option<f64>,
    /// Seed of the Brownian paths
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Save the statistics here as they grow, and resume from here if the file exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

fn main() -> std::process::ExitCode {
    support::run(study)
}

fn study(flags: Flags) -> Outcome {
    let (mut report, ranks) = (Report::start(&flags.common)?, Ranks::world()?);
    let (mesh, end) = (
        unit_box::<2>(flags.n)?,
        f64::from(flags.steps) * flags.case.dt,
    );
    let model = flags.case.builder(&mesh)?.build()?;
    let earlier = (0..flags.steps).step_by(flags.steps.div_ceil(SAMPLES).max(1) as usize);
    let times: Vec<f64> = earlier
        .map(|step| f64::from(step) * flags.case.dt)
        .chain([end])
        .collect();

    let bar = support::progress("paths", flags.paths);
    let advance = |paths| bar.inc(paths as u64);
    let mut ensemble = Ensemble::new(&model)
        .paths(flags.paths)
        .seed(flags.seed)
        .ranks(&ranks)
        .on_progress(&advance);
    if let Some(error) = flags.target_error {
        ensemble = ensemble.target_error(error);
    }
    if let Some(file) = flags.checkpoint {
        ensemble = ensemble.checkpoint(file);
    }
    let is_last = |state: &LansState<2>| state.time() > end - flags.case.dt / 2.0;
    let start = Instant::now();
    let series = ensemble.mean_series(&times, |state| {
        (
            state.energy(),
            is_last(state).then(|| state.velocity().clone()),
        )
    })?;
    let seconds = start.elapsed().as_secs_f64();
    bar.finish_and_clear();
    if ranks.rank() > 0 {
        return Ok(());
    }

    let last = times.len() - 1;
    let (mean, variance) = series.mean[last]
        .1
        .as_ref()
        .zip(series.variance[last].1.as_ref())
        .ok_or("no last state")?;
    let total_variance = variance.map(|variance| variance[0] + variance[1])?;
    report.figure("ranks", ranks.count());
    report.figure("paths", series.paths);
    report.figure("energy_mean", series.mean[last].0);
    report.figure("energy_stderr", series.standard_error[last].0);
    report.figure("mean_u_l2", mean.l2_norm()?);
    report.figure("u_variance", total_variance.mean()?);
    report.figure("ensemble_seconds", seconds);

    if let [Some(picture), Some(fields), Some(table)] =
        ["ensemble.png", "statistics.vtu", "energy.csv"].map(|name| report.file(name))
    {
        let energies = |series: &[(f64, _)]| series.iter().map(|pair| pair.0).collect::<Vec<_>>();
        let (energy, [low, high]) = (
            energies(&series.mean),
            series.confidence_interval(0.95)?.map(|end| energies(&end)),
        );
        let history = plot::lines()
            .labels("t", "(V, U) / 2")
            .line("mean, with 95% band", &times, &energy)
            .band(&low, &high);
        plot::row()
            .panel(plot::speed(mean).streamlines(mean).title("Mean of U"))
            .panel(plot::scalar(&total_variance).title("Variance, E|U - EU|^{2}"))
            .panel(history.title("Energy"))
            .title(format!(
                "{} paths of stochastic LANS-α, up to t = {end:.3}",
                series.paths
            ))
            .save(picture)?;
        Vtu::new(&mesh)
            .field("mean", mean)
            .field("variance", variance)
            .save(fields)?;
        let mut table = Csv::create(table, &["time", "mean", "low", "high"])?;
        (0..=last).try_for_each(|i| table.row(&[times[i], energy[i], low[i], high[i]]))?;
    }
    report.finish()
}
