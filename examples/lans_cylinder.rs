//! The noisy wake of a cylinder in the channel of Schäfer and Turek (1996): the distribution of its drag.

mod support;

use eddyfem::ensemble::Trajectory;
use eddyfem::flow::LansState;
use eddyfem::io::{Csv, Vtu};
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::{plot, prelude::*};
use std::f64::consts::PI;
use support::{Common, Outcome, Report, positive};

const HEIGHT: f64 = 0.41;
const DIAMETER: f64 = 0.1;
/// The inflow rises to a mean speed of 1 in this time.
const RAMP: f64 = 0.25;
/// The noise acts between the inlet and this `x`, ahead of the cylinder.
const GUSTS_END: f64 = 0.14;
/// The longest step. The midpoint rule has no limit; this one resolves the shedding.
const STEP: f64 = 0.005;
/// Under white noise the drag is rough in time, so the fan chart shows means over so many steps.
const WINDOW: usize = 10;

/// Stochastic LANS-α past a cylinder, with gusts in the oncoming stream. Built with `--features mpi`, it runs under mpirun
#[derive(clap::Parser)]
struct Flags {
    /// Reynolds number, from the mean inflow and the diameter
    #[arg(long, default_value_t = 100.0, value_parser = positive)]
    re: f64,
    /// Filter length; the diameter is 0.1
    #[arg(long, default_value_t = 0.001)]
    alpha: f64,
    /// Strength of the gusts
    #[arg(long, default_value_t = 0.1)]
    noise: f64,
    /// Number of paths
    #[arg(long, default_value_t = 32)]
    paths: usize,
    /// End of each path; the drag is averaged over the second half
    #[arg(long, default_value_t = 5.0, value_parser = positive)]
    end: f64,
    /// Seed of the Brownian paths
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    common: Common,
}

fn main() -> std::process::ExitCode {
    support::run(study)
}

fn model(flags: &Flags, step: f64) -> Result<LansAlpha<2>> {
    let cylinder = Curve::circle([0.2, 0.2], 0.5 * DIAMETER).group(5, "cylinder");
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [2.2, HEIGHT]))
        .boundary(cylinder.segments(20))
        .size(|x| 0.055 * (1.0 + 1.2 * (x[0] - 0.7).max(0.0)))
        .grading(0.3)
        .build()?;
    let inflow = |t: f64, x: Vector<2>| {
        let rise = (0.5 * PI * (t / RAMP).min(1.0)).sin().powi(2);
        [rise * 6.0 * x[1] * (HEIGHT - x[1]) / (HEIGHT * HEIGHT), 0.0]
    };
    let gusts = QWiener::sine_modes(3)
        .on_box([0.0, 0.0], [GUSTS_END, HEIGHT])
        .confined(|x| x[0] < GUSTS_END)
        .scaled(flags.noise);
    LansAlpha::builder(&FlowSpaces::taylor_hood(&mesh, 3)?)
        .viscosity(DIAMETER / flags.re)
        .alpha(flags.alpha)
        .velocity("left", inflow)
        .no_slip(["bottom", "top", "cylinder"])
        .outflow("right")
        .backflow_stabilisation(1.0)
        .noise(gusts, |_t, _x, _u, dw| dw)
        .scheme(LansScheme::Midpoint)
        .grad_div(0.03)
        // Far below the error of sampling.
        .tolerance(1e-6)
        .time_step(step)
        .build()
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let ranks = Ranks::world()?;
    // An even number of steps, so that one ends in the middle.
    let steps = 2.0 * (0.5 * flags.end / STEP).ceil();
    let step = flags.end / steps;
    let model = model(&flags, step)?;

    let bar = support::progress("steps", flags.paths.saturating_mul(steps as usize + 1));
    let observe = |state: &LansState<2>| {
        bar.inc(1);
        let drag = 2.0 * state.force("cylinder")?[0] / DIAMETER;
        let is_last = state.time() > flags.end - 0.5 * step;
        Ok((drag, is_last.then(|| state.velocity().clone())))
    };
    let summarise = |path: &Trajectory<(f64, Option<VectorField<2>>)>| {
        let drag = path.map(|(drag, _)| *drag);
        let average = drag.since(0.5 * flags.end)?.average()?;
        let velocity = path
            .values()
            .last()
            .and_then(|(_, velocity)| velocity.clone());
        Ok((average, drag.values().to_vec(), velocity))
    };
    let ensemble = Ensemble::new(&model)
        .paths(flags.paths)
        .seed(flags.seed)
        .ranks(&ranks);
    let samples = ensemble.samples_along(flags.end, observe, summarise)?;
    bar.finish_and_clear();
    if ranks.rank() > 0 {
        return Ok(());
    }

    let averages = samples.map(|path| path.0)?;
    let estimate = averages.estimate()?;
    let quantiles = [0.05, 0.5, 0.95].map(|share| averages.quantile(share));
    report.figure("velocity_unknowns", model.spaces().velocity().dof_count());
    report.figure("paths", estimate.paths);
    report.figure("drag_mean", estimate.mean);
    report.figure("drag_stderr", estimate.standard_error);
    report.figure(
        "drag_quantiles",
        quantiles.into_iter().collect::<Result<Vec<_>>>()?,
    );

    let files =
        ["drag.png", "variance.png", "statistics.vtu", "drag.csv"].map(|name| report.file(name));
    if let [Some(drag), Some(wake), Some(fields), Some(table)] = files {
        // The fan leaves out the push that starts the stream.
        let first = (1.2 * RAMP / step).min(0.5 * steps) as usize + 1;
        let window = WINDOW.min(steps as usize + 1 - first);
        let means = |drags: &[f64]| {
            let windows = drags[first..].chunks_exact(window);
            windows
                .map(|drags| drags.iter().sum::<f64>() / window as f64)
                .collect::<Vec<_>>()
        };
        let histories = samples.map(|path| means(&path.1))?;
        let middle = |i: usize| ((first - 1) as f64 + (i as f64 + 0.5) * window as f64) * step;
        let times = (0..histories.values()[0].len()).map(middle);
        let fan =
            plot::lines()
                .labels("t", "drag coefficient")
                .fan("drag", times, histories.values());
        let bins = (flags.paths as f64).sqrt().ceil() as usize;
        let histogram = plot::lines()
            .labels("time-averaged drag coefficient", "density")
            .histogram("", averages.values(), bins);
        plot::row()
            .panel(fan.title(format!("Drag, in means over {window} steps")))
            .panel(histogram.title("Its average over the second half"))
            .title(format!("{} paths at Re = {}", estimate.paths, flags.re))
            .save(drag)?;

        let velocity = samples.map(|path| path.2.clone())?.estimate()?;
        let (mean, variance) = velocity
            .mean
            .zip(velocity.variance)
            .ok_or("no last state")?;
        let one_path = samples.values()[0].2.as_ref().ok_or("no last state")?;
        let total_variance = variance.map(|variance| variance[0] + variance[1])?;
        plot::column()
            .panel(plot::speed(one_path).title("Speed of path 0"))
            .panel(plot::speed(&mean).title("Speed of the mean"))
            .panel(plot::scalar(&total_variance).title("Variance, E|U - EU|^{2}"))
            .title(format!("The wake at t = {}", flags.end))
            .save(wake)?;
        Vtu::new(model.spaces().mesh())
            .field("mean", &mean)
            .field("variance", &variance)
            .save(fields)?;
        let mut table = Csv::create(table, &["path", "drag"])?;
        for (path, &average) in averages.values().iter().enumerate() {
            table.row(&[path as f64, average])?;
        }
    }
    report.finish()
}
