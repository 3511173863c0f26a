//! The Kim-Moin vortices on several meshes, step sizes and solvers: errors, times and fields.
//!
//! The run fails if the direct solver and conjugate gradients disagree.

#[path = "support/exact.rs"]
mod exact;
#[path = "support/flow_files.rs"]
mod flow_files;
#[path = "support/schemes.rs"]
mod schemes;
mod support;

use eddyfem::flow::FlowState;
use eddyfem::io::Csv;
use eddyfem::plot::{self, Figure};
use eddyfem::prelude::*;
use exact::Exact;
use indicatif::ProgressBar;
use schemes::Scheme;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use support::{Common, Outcome, Report};

/// How often a run measures its errors, at most.
const SAMPLES: u32 = 16;
const QUANTITIES: [&str; 2] = ["Velocity", "Pressure"];

/// Decaying vortices from t = 0 to 1 with P2/P1 elements, by a direct solver and by CG.
///
/// For a quick look, give --n 8,16 --steps 16,32,64.
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side, for each mesh
    #[arg(long, value_delimiter = ',', default_value = "32,64")]
    n: Vec<usize>,
    /// Numbers of time steps
    #[arg(long, value_delimiter = ',', default_value = "32,64,128,256", value_parser = clap::value_parser!(u32).range(1..))]
    steps: Vec<u32>,
    /// Kinematic viscosity
    #[arg(long, default_value_t = 0.01)]
    nu: f64,
    /// Time scheme
    #[arg(long, value_enum, default_value_t = Scheme::Characteristics)]
    scheme: Scheme,
    #[command(flatten)]
    common: Common,
}

/// One solver's run.
struct Run {
    times: Vec<f64>,
    /// Of the velocity and the pressure, at each of those times.
    errors: Vec<[f64; 2]>,
    /// For building the model and stepping it, without measuring errors.
    seconds: f64,
    last: FlowState<2>,
}

/// The runs on one mesh with one step size.
struct Case {
    n: usize,
    steps: u32,
    direct: Run,
    cg: Run,
}

impl Run {
    fn new(
        flags: &Flags,
        spaces: &FlowSpaces<2>,
        steps: u32,
        solver: Backend,
        bar: &ProgressBar,
    ) -> Result<Self> {
        let (exact, start, mut measuring) =
            (exact::kim_moin(flags.nu), Instant::now(), Duration::ZERO);
        let builder = flags.scheme.apply(exact.builder(spaces));
        let mut run = builder
            .solver(solver)
            .time_step(1.0 / f64::from(steps))
            .build()?
            .start()?;
        let (mut times, mut errors) = (Vec::new(), Vec::new());
        for remaining in (0..steps).rev() {
            run.step()?;
            bar.inc(1);
            if remaining.is_multiple_of(steps.div_ceil(SAMPLES)) {
                let pause = Instant::now();
                times.push(run.time());
                errors.push(exact.errors(&run.state()?)?);
                measuring += pause.elapsed();
            }
        }
        Ok(Self {
            times,
            errors,
            seconds: (start.elapsed() - measuring).as_secs_f64(),
            last: run.state()?,
        })
    }

    fn history(&self, quantity: usize) -> impl Iterator<Item = f64> {
        self.errors.iter().map(move |errors| errors[quantity])
    }

    fn final_error(&self, quantity: usize) -> f64 {
        self.errors[self.errors.len() - 1][quantity]
    }
}

impl Case {
    fn step_size(&self) -> f64 {
        1.0 / f64::from(self.steps)
    }

    /// The L2 distance between the two solvers' last velocities, or pressures if that is more.
    fn solver_gap(&self) -> Result<f64> {
        let (direct, cg) = (&self.direct.last, &self.cg.last);
        let velocity = direct
            .velocity()
            .plus_scaled(-1.0, cg.velocity())?
            .l2_norm()?;
        Ok(velocity.max(
            direct
                .pressure()?
                .plus_scaled(-1.0, &cg.pressure()?)?
                .l2_norm()?,
        ))
    }
}

/// The cases of each mesh.
fn run_all(flags: &Flags) -> Result<Vec<Vec<Case>>> {
    let exact = exact::kim_moin(flags.nu);
    let spaces = flags
        .n
        .iter()
        .map(|&n| FlowSpaces::taylor_hood(&exact.mesh(n)?, 2));
    let spaces = spaces.collect::<Result<Vec<_>>>()?;
    let total: usize = flags.steps.iter().map(|&steps| steps as usize).sum();
    let bar = support::progress("steps", 2 * spaces.len() * total);
    let case = |n, spaces, steps| {
        let run = |solver| Run::new(flags, spaces, steps, solver, &bar);
        Ok(Case {
            n,
            steps,
            direct: run(Backend::Ldlt)?,
            cg: run(Backend::Cg)?,
        })
    };
    let meshes = flags.n.iter().zip(&spaces);
    meshes
        .map(|(&n, spaces)| {
            flags
                .steps
                .iter()
                .map(|&steps| case(n, spaces, steps))
                .collect()
        })
        .collect()
}

fn errors_over_time(meshes: &[Vec<Case>]) -> Figure {
    let panel = |cases: &[Case], quantity: usize| {
        let title = format!("{}, n = {}", QUANTITIES[quantity], cases[0].n);
        cases.iter().fold(
            plot::semilog_y().title(title).labels("t", "L^{2} error"),
            |axes, case| {
                axes.line(
                    format!("k = 1/{}", case.steps),
                    &case.direct.times,
                    case.direct.history(quantity),
                )
                .points("", &case.cg.times, case.cg.history(quantity))
                .same_colour()
            },
        )
    };
    plot::grid(2)
        .panels(
            meshes
                .iter()
                .flat_map(|cases| [panel(cases, 0), panel(cases, 1)]),
        )
        .title("Errors over time: direct solver (lines) and CG (markers)")
}

fn errors_against_step(meshes: &[Vec<Case>], order: f64) -> Figure {
    let panel = |quantity: usize| {
        let axes = plot::log_log()
            .title(QUANTITIES[quantity])
            .labels("step k", "L^{2} error at t = 1");
        let axes = meshes.iter().fold(axes, |axes, cases| {
            let errors = cases.iter().map(|case| case.direct.final_error(quantity));
            axes.line(
                format!("n = {}", cases[0].n),
                cases.iter().map(Case::step_size),
                errors,
            )
            .markers()
        });
        axes.slope(format!("order {order}"), order)
    };
    plot::row().panels([0, 1].map(panel))
}

fn cpu_times(meshes: &[Vec<Case>]) -> Figure {
    let axes = plot::log_log()
        .title("Time on one thread")
        .labels("steps", "seconds");
    plot::row().panel(meshes.iter().fold(axes, |axes, cases| {
        let (n, steps) = (cases[0].n, || {
            cases.iter().map(|case| f64::from(case.steps))
        });
        axes.line(
            format!("direct, n = {n}"),
            steps(),
            cases.iter().map(|case| case.direct.seconds),
        )
        .markers()
        .line(
            format!("CG, n = {n}"),
            steps(),
            cases.iter().map(|case| case.cg.seconds),
        )
        .markers()
        .dashed()
        .same_colour()
    }))
}

fn fields(exact: Exact<2>, case: &Case) -> Result<Figure> {
    let (u, p) = (case.direct.last.velocity(), case.direct.last.pressure()?);
    let exact_u = u.space().interpolate(|x| exact.velocity(1.0, x))?;
    let exact_p = p.space().interpolate(|x| exact.pressure(1.0, x))?;
    // The exact and the computed field share a colour scale.
    let [speed, pressure] = [exact_u.coefficients(), exact_p.coefficients()].map(|values| {
        values
            .iter()
            .fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most))
    });
    let flow = |u: &VectorField<2>| plot::speed(u).streamlines(u).range(0.0, speed);
    let level = |p: &ScalarField<2>| plot::scalar(p).diverging().range(-pressure, pressure);
    Ok(plot::grid(3)
        .panel(flow(&exact_u).title("Exact velocity"))
        .panel(flow(u).title("Computed velocity"))
        .panel(plot::speed(&u.plus_scaled(-1.0, &exact_u)?).title("Difference"))
        .panel(level(&exact_p).title("Exact pressure"))
        .panel(level(&p).title("Computed pressure"))
        .panel(
            plot::scalar(&p.plus_scaled(-1.0, &exact_p)?)
                .diverging()
                .title("Difference"),
        )
        .title(format!(
            "Kim-Moin vortices at t = 1, with n = {} and k = 1/{}",
            case.n, case.steps
        )))
}

fn write_errors(meshes: &[Vec<Case>], file: PathBuf) -> Result<()> {
    let mut table = Csv::create(
        file,
        &["n", "steps", "t", "u_direct", "p_direct", "u_cg", "p_cg"],
    )?;
    for Case {
        n,
        steps,
        direct,
        cg,
    } in meshes.iter().flatten()
    {
        for (i, &t) in direct.times.iter().enumerate() {
            let ([u, p], [u_cg, p_cg]) = (direct.errors[i], cg.errors[i]);
            table.row(&[*n as f64, f64::from(*steps), t, u, p, u_cg, p_cg])?;
        }
    }
    Ok(())
}

fn study(mut flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    flags.n.sort_unstable();
    flags.steps.sort_unstable();
    // On one thread, the time on the clock is CPU time.
    let meshes = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()?
        .install(|| run_all(&flags))?;

    report.figure("steps", flags.steps.clone());
    for cases in &meshes {
        let mut row = |key: &str, value: fn(&Case) -> f64| {
            report.figure(
                &format!("{key}_n{}", cases[0].n),
                cases.iter().map(value).collect::<Vec<_>>(),
            );
        };
        row("u_error", |case| case.direct.final_error(0));
        row("p_error", |case| case.direct.final_error(1));
        row("direct_seconds", |case| case.direct.seconds);
        row("cg_seconds", |case| case.cg.seconds);
    }
    let gaps = meshes
        .iter()
        .flatten()
        .map(Case::solver_gap)
        .collect::<Result<Vec<_>>>()?;
    report.check(
        "solver_gap",
        gaps.into_iter().fold(0.0, f64::max),
        0.0,
        1e-7,
    )?;

    if report.writes_files() {
        let finest = meshes
            .iter()
            .flatten()
            .last()
            .ok_or("there is no run; give --n and --steps")?;
        let order = match flags.scheme {
            Scheme::Characteristics | Scheme::BackwardEuler => 1.0,
            Scheme::CrankNicolson | Scheme::Bdf2 | Scheme::Split => 2.0,
            Scheme::Bdf3 => 3.0,
        };
        for (name, figure) in [
            ("errors_over_time.png", errors_over_time(&meshes)),
            (
                "errors_against_step.png",
                errors_against_step(&meshes, order),
            ),
            ("cpu_time.png", cpu_times(&meshes)),
            ("fields.png", fields(exact::kim_moin(flags.nu), finest)?),
        ] {
            report.file(name).map_or(Ok(()), |file| figure.save(file))?;
        }
        report
            .file("errors.csv")
            .map_or(Ok(()), |file| write_errors(&meshes, file))?;
        flow_files::save(&finest.direct.last, report.file("flow.vtu"))?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
