//! Your own time integrator driving the crate's Navier-Stokes model.
//!
//! The run fails unless the velocity's error on the Kim-Moin vortices falls at second order.

#[path = "support/exact.rs"]
mod exact;
#[path = "support/flow_files.rs"]
mod flow_files;
mod support;

use eddyfem::time::{History, Stage, System, TimeIntegrator};
use eddyfem::{plot, prelude::*};
use support::{Common, Outcome, Report};

/// The two-stage, L-stable SDIRK method. Its last stage is the new state, and so is divergence-free.
///
/// ```text
///  γ │ γ
///  1 │ 1 - γ   γ       γ = 1 - 1/√2
/// ```
struct Sdirk2;

impl TimeIntegrator for Sdirk2 {
    fn order(&self) -> usize {
        2
    }

    fn step(&self, system: &dyn System, history: &History, k: f64) -> Result<Block> {
        const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
        let (time, start) = (history.clock().time(), &history.states()[0]);
        // Solves M (y - base) = γk F(t + ck, y). Both stages have one γk, and so share a factorisation.
        let stage = |c: f64, base: &Block| {
            system.solve_stage(&Stage::new(
                time + c * k,
                GAMMA * k,
                base,
                &history.extrapolate(c * k, 2),
            ))
        };
        let first = stage(GAMMA, start)?;

        // The first stage's slope is (first - start) / γk.
        let mut base = start.clone();
        base.add_scaled((1.0 - GAMMA) / GAMMA, &first)?;
        base.add_scaled((GAMMA - 1.0) / GAMMA, start)?;
        stage(1.0, &base)
    }
}

/// Steps the Kim-Moin vortices to t = 1 with an SDIRK method, and checks its order.
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side; the P4/P3 elements must keep the error in space below that in time
    #[arg(long, default_value_t = 16)]
    n: usize,
    /// Steps of the first run; two more runs double them
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    steps: u32,
    /// Kinematic viscosity
    #[arg(long, default_value_t = 0.05)]
    nu: f64,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let exact = exact::kim_moin(flags.nu);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(flags.n)?, 4)?;
    let sizes = [1, 2, 4].map(|factor| 1.0 / f64::from(factor * flags.steps));
    let bar = support::progress("steps", 7 * flags.steps as usize);
    let (mut flows, mut errors) = (Vec::new(), Vec::new());
    for k in sizes {
        let mut run = exact
            .builder(&spaces)
            .integrator(Sdirk2)
            .time_step(k)
            .build()?
            .start()?;
        run.run_until(1.0, |_| {
            bar.inc(1);
            Ok(Progress::Continue)
        })?;
        let flow = run.state()?;
        errors.push(flow.velocity().l2_error(|x| exact.velocity(1.0, x))?);
        flows.push(flow);
    }
    bar.finish_and_clear();

    report.figure("step_sizes", sizes.to_vec());
    report.figure("u_errors", errors.clone());
    report.check("u_order", (errors[1] / errors[2]).log2(), 2.0, 0.15)?;
    flow_files::save(&flows[2], report.file("flow.vtu"))?;
    if let Some(file) = report.file("order.png") {
        plot::log_log()
            .labels("step k", "L^{2} error of the velocity at t = 1")
            .line("SDIRK", sizes, errors)
            .markers()
            .slope("k²", 2.0)
            .save(file)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
