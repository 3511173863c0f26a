//! Stochastic LANS-α in a cube under divergence-free noise: one path beside an ensemble's statistics.

#[path = "support/box_case.rs"]
mod box_case;
mod support;

use box_case::{BoxCase, unit_box};
use eddyfem::io::Vtu;
use eddyfem::plot::{self, Plane};
use eddyfem::prelude::*;
use support::{Common, Outcome, Report};

/// The box case in the unit cube, with divergence-free modes in place of the sine modes
#[derive(clap::Parser)]
#[command(mut_arg("dt", |dt| dt.default_value("0.01")), mut_arg("modes", |modes| modes.default_value("4")))]
#[command(mut_arg("additive", |additive| additive.default_value("5")), mut_arg("alpha", |alpha| alpha.default_value("0.5")))]
struct Flags {
    /// Cells along each side
    #[arg(long, default_value_t = 8)]
    n: usize,
    /// Number of time steps
    #[arg(long, default_value_t = 50)]
    steps: u32,
    #[command(flatten)]
    case: BoxCase,
    /// Number of paths
    #[arg(long, default_value_t = 32)]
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

fn study(
    Flags {
        n,
        steps,
        case,
        paths,
        seed,
        common,
    }: Flags,
) -> Outcome {
    let (mut report, ranks) = (Report::start(&common)?, Ranks::world()?);
    let (mesh, end) = (unit_box::<3>(n)?, f64::from(steps) * case.dt);
    let noise = QWiener::divergence_free_modes(case.modes);
    let model = case
        .builder(&mesh)?
        .noise(noise, move |_t, _x, u, dw| case.intensity(u, dw))
        .build()?;
    let bar = support::progress("paths", paths);
    let estimate = Ensemble::new(&model)
        .paths(paths)
        .seed(seed)
        .ranks(&ranks)
        .on_progress(&|paths| bar.inc(paths as u64))
        .mean_at(end, |state| (state.energy(), state.velocity().clone()))?;
    bar.finish_and_clear();
    if ranks.rank() > 0 {
        return Ok(());
    }

    let first = model.solve_path(&BrownianPath::new(seed, 0), end)?;
    let (u, mean) = (first.velocity(), &estimate.mean.1);
    let variance = estimate
        .variance
        .1
        .map(|variances| variances.0.iter().sum::<f64>())?;
    report.figure("regime", model.regime().to_string());
    report.figure("velocity_unknowns", u.space().dof_count());
    report.figure("energy", first.energy());
    report.figure("energy_mean", estimate.mean.0);
    report.figure("energy_stderr", estimate.standard_error.0);
    if let [Some(picture), Some(fields)] = ["slices.png", "cube.vtu"].map(|name| report.file(name))
    {
        let row = |(name, plane): (&str, Plane)| {
            [
                plot::speed(u)
                    .streamlines(u)
                    .title(format!("U of path 0 at {name}")),
                plot::speed(mean)
                    .streamlines(mean)
                    .title(format!("Mean of {paths} paths")),
                plot::scalar(&variance).title("Variance, E|U - EU|^{2}"),
            ]
            .map(|panel| panel.slice(plane))
        };
        let panels = [("z = 0.5", Plane::z(0.5)), ("x = 0.3", Plane::x(0.3))]
            .into_iter()
            .flat_map(row);
        plot::grid(3)
            .panels(panels)
            .title(format!("Stochastic LANS-α at t = {end:.3}"))
            .save(picture)?;
        let path = Vtu::new(&mesh)
            .field("U", u)
            .field("pressure", first.pressure());
        path.field("mean", mean)
            .field("variance", &variance)
            .save(fields)?;
    }
    report.finish()
}
