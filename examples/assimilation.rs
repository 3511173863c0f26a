//! A twin experiment: one path plays the truth, and an ensemble Kalman filter follows it from a few noisy probes.

mod support;

use eddyfem::ensemble::Samples;
use eddyfem::flow::FlowRun;
use eddyfem::io::Vtu;
use eddyfem::{plot, prelude::*};
use std::f64::consts::TAU;
use support::{Common, Outcome, Report, positive};

const STEP: f64 = 0.025;
/// The steps from one set of measurements to the next.
const STEPS_IN_CYCLE: usize = 4;

/// Randomly stirred flow on the torus, estimated from probes of its velocity, beside an ensemble that is given none
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side
    #[arg(long, default_value_t = 16)]
    n: usize,
    /// Members of each ensemble
    #[arg(long, default_value_t = 64)]
    members: u64,
    /// Number of probes
    #[arg(long, default_value_t = 8)]
    probes: u32,
    /// Standard deviation of a measurement's error
    #[arg(long, default_value_t = 0.02, value_parser = positive)]
    deviation: f64,
    /// Number of analyses, 0.1 apart
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    cycles: u32,
    /// Factor on the members' deviations before each analysis
    #[arg(long, default_value_t = 1.03)]
    inflation: f64,
    /// Distance at which a probe has no more effect
    #[arg(long, default_value_t = 2.0)]
    radius: f64,
    /// Seed of the truth, the members and the measurements
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    common: Common,
}

fn main() -> std::process::ExitCode {
    support::run(experiment)
}

/// Each path starts from its own random field, and is stirred by its own noise.
fn model(cells: usize) -> Result<NavierStokes<2>> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [cells, cells])?;
    let spaces = FlowSpaces::taylor_hood(&mesh, 2)?;
    let eddies = |size| QWiener::divergence_free_fourier_modes(2).scaled(size);
    let space = spaces.velocity().clone();
    NavierStokes::builder(&spaces)
        .viscosity(2e-3)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .convection(Convection::SkewSymmetric)
        .noise(eddies(0.04), |_t, _x, _u, dw| dw)
        .path_data(move |draws| {
            Ok(PathData::new().initial_field(&draws.field(&eddies(0.1), &space)?))
        })
        .tolerance(1e-6)
        .time_step(STEP)
        .build()
}

/// The mean of an ensemble, its distance from the truth, and its spread, both in L2.
struct Skill {
    mean: VectorField<2>,
    error: f64,
    spread: f64,
}

impl Skill {
    fn of(run: &FlowRun<2>, truth: &VectorField<2>) -> Result<Self> {
        let velocity = |member| Ok(run.path_state(member)?.velocity().clone());
        let members = (0..run.paths().len())
            .map(velocity)
            .collect::<Result<_>>()?;
        let estimate = Samples::new(members)?.estimate()?;
        let variance: Vector<2> = estimate.variance.mean()?;
        Ok(Self {
            error: estimate.mean.plus_scaled(-1.0, truth)?.l2_norm()?,
            spread: (variance[0] + variance[1]).sqrt(),
            mean: estimate.mean,
        })
    }
}

fn experiment(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let model = model(flags.n)?;
    let path = |index| BrownianPath::new(flags.seed, index);
    let mut truth = model.start_paths(&[path(0)])?;
    let mut errors = path(u64::MAX).draws();
    let mut filtered = model.start_paths(&(1..=flags.members).map(path).collect::<Vec<_>>())?;
    let mut free = filtered.clone();
    let filter = KalmanFilter::new()
        .inflation(flags.inflation)
        .localisation(flags.radius);
    // A lattice whose slope is the golden ratio covers the torus evenly.
    let probe = |i: u32| {
        let along = f64::from(i) + 0.5;
        Vector([along / f64::from(flags.probes), (0.618_034 * along).fract()])
    };

    let bar = support::progress("analyses", flags.cycles as usize);
    let mut times = Vec::new();
    let mut misfits = Vec::new();
    let mut skills = Vec::new();
    for _ in 0..flags.cycles {
        let cycle = |run: &mut FlowRun<2>| (0..STEPS_IN_CYCLE).try_for_each(|_| run.step());
        cycle(&mut truth)?;
        let (with_probes, without) = rayon::join(|| cycle(&mut filtered), || cycle(&mut free));
        with_probes.and(without)?;

        let true_state = truth.state()?;
        let mut measurements = Vec::new();
        for x in (0..flags.probes).map(probe) {
            let error = Vector([errors.normal(), errors.normal()]) * flags.deviation;
            let value = true_state.velocity().value_at(x)? + error;
            measurements.extend(Measurement::velocity(x, value, flags.deviation));
        }
        misfits.push(filter.assimilate(&mut filtered, &measurements)?.misfit);
        times.push(truth.time());
        skills.push([
            Skill::of(&filtered, true_state.velocity())?,
            Skill::of(&free, true_state.velocity())?,
        ]);
        bar.inc(1);
    }
    bar.finish_and_clear();

    let series = |figure: fn(&[Skill; 2]) -> f64| skills.iter().map(figure).collect::<Vec<_>>();
    let curves = [
        ("error", series(|[filtered, _]| filtered.error)),
        ("spread", series(|[filtered, _]| filtered.spread)),
        ("free_error", series(|[_, free]| free.error)),
        ("free_spread", series(|[_, free]| free.spread)),
    ];
    // The figures are taken over the second half, once the filter has settled.
    let late = times.len() / 2..;
    let count = times[late.clone()].len() as f64;
    for (name, values) in &curves {
        let squares: f64 = values[late.clone()].iter().map(|value| value * value).sum();
        report.figure(name, (squares / count).sqrt());
    }
    report.figure("misfit", misfits[late].iter().sum::<f64>() / count);

    if let [Some(picture), Some(fields)] =
        ["assimilation.png", "estimate.vtu"].map(|name| report.file(name))
    {
        let true_state = truth.state()?;
        let [estimate, unaided] = skills.last().ok_or("there was no analysis")?;
        let history = plot::semilog_y()
            .labels("t", "L^{2} norm")
            .line("error with probes", &times, &curves[0].1)
            .line("its spread", &times, &curves[1].1)
            .same_colour()
            .dashed()
            .line("error without", &times, &curves[2].1)
            .line("its spread", &times, &curves[3].1)
            .same_colour()
            .dashed();
        let largest = TAU * 2.0 * true_state.velocity().l2_norm()?;
        let vorticity = |velocity| plot::vorticity(velocity).range(-largest, largest);
        plot::grid(2)
            .panel(vorticity(true_state.velocity()).title("Vorticity of the truth"))
            .panel(vorticity(&estimate.mean).title(format!("Mean with {} probes", flags.probes)))
            .panel(vorticity(&unaided.mean).title("Mean without"))
            .panel(history.title("Error and spread"))
            .save(picture)?;
        Vtu::new(model.spaces().mesh())
            .field("truth", true_state.velocity())
            .field("estimate", &estimate.mean)
            .save(fields)?;
    }
    report.finish()
}
