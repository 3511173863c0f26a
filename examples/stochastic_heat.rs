//! Your own path solver in an `Ensemble`: the stochastic heat equation `du = νΔu dt + dW`.
//!
//! On the unit square with `u = 0` at the start and on the boundary, each sine mode is an
//! Ornstein-Uhlenbeck process, so `E‖u‖²` is known. The run fails if its estimate disagrees.

mod support;

use eddyfem::io::Vtu;
use eddyfem::noise::DiscreteNoise;
use eddyfem::plot;
use eddyfem::prelude::*;
use std::f64::consts::PI;
use support::{Common, Outcome, Report};

const DIFFUSIVITY: f64 = 0.1;
const MODES: u32 = 4;
const STEPS: u32 = 100;

/// Runs the stochastic heat equation through an ensemble, and checks E‖u‖² against its exact value
#[derive(clap::Parser)]
struct Flags {
    /// Cells along a side
    #[arg(long, default_value_t = 16)]
    n: usize,
    /// Number of paths
    #[arg(long, default_value_t = 1024)]
    paths: usize,
    /// Seed of the Brownian paths
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    common: Common,
}

/// Crank-Nicolson, `(M + kνK/2) uᵐ = (M - kνK/2) uᵐ⁻¹ + M ΔW`, with one factor for all paths.
struct Heat {
    space: ScalarSpace<2>,
    noise: DiscreteNoise,
    mass: SparseMatrix,
    explicit: SparseMatrix,
    implicit: LinearProblem<2>,
}

impl Heat {
    fn new(space: ScalarSpace<2>) -> Result<Self> {
        let matrix = |weight: f64| {
            bilinear(&space, &space, move |u, v, _| {
                u.value * v.value + weight * u.grad.dot(v.grad)
            })
            .matrix()
        };
        let (walls, half) = (
            Constraints::builder(&space).zero(Boundary::All).build()?,
            DIFFUSIVITY / f64::from(2 * STEPS),
        );
        Ok(Self {
            noise: QWiener::sine_modes(MODES as usize).discretise(&space)?,
            mass: matrix(0.0)?,
            explicit: matrix(-half)?,
            implicit: LinearProblem::new(&matrix(half)?, &walls, &Backend::default())?,
            space,
        })
    }
}

impl PathSolver for Heat {
    type Run = Block;
    type State = ScalarField<2>;

    fn time_step(&self) -> f64 {
        1.0 / f64::from(STEPS)
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Block> {
        Ok(Block::zeros(self.space.dof_count(), paths.len()))
    }

    fn step(&self, u: &mut Block, paths: &[BrownianPath], step: u64) -> Result<()> {
        let mut load = self.explicit.apply(u)?;
        self.mass.apply_add(
            1.0,
            &self.noise.increments(paths, step, self.time_step())?,
            &mut load,
        )?;
        *u = self
            .implicit
            .solve_block(&load, &Block::zeros(u.rows(), 1))?
            .0;
        Ok(())
    }

    fn state(&self, u: &Block, column: usize) -> Result<ScalarField<2>> {
        Field::new(&self.space, u.column(column)?)
    }
}

/// `E‖u(t)‖² = Σ λⱼ (1 - exp(-2μⱼt)) / 2μⱼ`, with `λⱼ = |j|⁻⁴` and `μⱼ = νπ²|j|²`.
fn exact(time: f64) -> f64 {
    let term = |square: f64| {
        let rate = 2.0 * DIFFUSIVITY * PI * PI * square;
        -(-rate * time).exp_m1() / (rate * square * square)
    };
    (1..=MODES)
        .flat_map(|i| (1..=MODES).map(move |j| term(f64::from(i * i + j * j))))
        .sum()
}

fn study(flags: Flags) -> Outcome {
    let (mut report, ranks) = (Report::start(&flags.common)?, Ranks::world()?);
    let heat = Heat::new(Space::scalar(
        &SimplexMesh::rectangle([0.0; 2], [1.0; 2], [flags.n; 2])?,
        2,
    )?)?;
    let times: Vec<f64> = (0..=10).map(|i| f64::from(i) / 10.0).collect();
    let bar = support::progress("paths", flags.paths);
    let series = Ensemble::new(&heat)
        .paths(flags.paths)
        .seed(flags.seed)
        .ranks(&ranks)
        .on_progress(&|paths| bar.inc(paths as u64))
        .mean_series(&times, |u| Ok((u.l2_norm()?.powi(2), u.clone())))?;
    drop(bar);
    if ranks.rank() > 0 {
        return Ok(());
    }

    let [low, high] = series.confidence_interval(0.9999)?.map(|end| end[10].0);
    if !(low..=high).contains(&exact(1.0)) {
        return Err(format!(
            "the exact {:.5} is outside the 99.99% interval {low:.5} to {high:.5}; raise --n or --paths",
            exact(1.0)
        )
        .into());
    }
    report.figure("square_norm_mean", series.mean[10].0);
    report.figure("square_norm_stderr", series.standard_error[10].0);
    report.figure("square_norm_exact", exact(1.0));
    if let (Some(picture), Some(fields)) = (report.file("heat.png"), report.file("heat.vtu")) {
        let [low, high] = series
            .confidence_interval(0.95)?
            .map(|end| end.into_iter().map(|pair| pair.0));
        let growth = plot::lines()
            .labels("t", "E‖u‖^{2}")
            .line(
                "mean, with 95% band",
                &times,
                series.mean.iter().map(|pair| pair.0),
            )
            .band(low, high)
            .points("exact", &times, times.iter().copied().map(exact));
        let (mean, variance) = (&series.mean[10].1, &series.variance[10].1);
        plot::row()
            .panel(growth)
            .panel(plot::scalar(variance).title("Variance of u at t = 1"))
            .save(picture)?;
        Vtu::new(heat.space.mesh())
            .field("mean", mean)
            .field("variance", variance)
            .save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
