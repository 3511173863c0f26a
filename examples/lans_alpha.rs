//! Stochastic LANS-α in a box or on a mesh of your own: one path, or the mean energy of many.

#[path = "support/box_case.rs"]
mod box_case;
mod support;

use box_case::BoxCase;
use eddyfem::flow::{LansRun, LansState};
use eddyfem::io::{self, AnyMesh, Pvd, Vtu};
use eddyfem::{plot, prelude::*};
use rayon::prelude::*;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use support::{Common, Outcome, Report};

/// Paths that share each pass through the factors.
const BLOCK: u64 = 16;
/// Steps in the ParaView series, and checkpoints, in a run.
const FRAMES: u64 = 20;

/// Stochastic LANS-α: a forced vortex between no-slip walls, driven by a Q-Wiener process.
#[derive(clap::Parser)]
struct Flags {
    /// 2 for the unit square, 3 for the unit cube
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(2..=3))]
    dim: u8,
    /// Cells along each side
    #[arg(long, default_value_t = 48)]
    n: usize,
    /// A mesh file in place of the box; it decides the dimension
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    /// Number of time steps
    #[arg(long, default_value_t = 1000)]
    steps: u64,
    #[command(flatten)]
    case: BoxCase,
    /// Time scheme
    #[arg(long, value_enum, default_value_t = Scheme::Lagged)]
    scheme: Scheme,
    /// Seed of the Brownian paths
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Replay the standard normals in this file, a row for each step, on path 0
    #[arg(long, value_name = "FILE")]
    normals: Option<PathBuf>,
    /// Number of paths
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=100_000_000))]
    paths: u64,
    /// Linear solver: ldlt, lu or cg; auto lets the library choose
    #[arg(long, default_value_t = Backend::Auto)]
    solver: Backend,
    /// Save the run here as it goes, and resume from here if the file exists
    #[arg(long, value_name = "FILE", conflicts_with = "paths")]
    checkpoint: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Scheme {
    /// The published one, with the old vorticity: linear, but only for k |U|² up to about 2ν
    Lagged,
    /// Backward Euler
    Implicit,
    /// The midpoint rule
    Midpoint,
}

fn main() -> std::process::ExitCode {
    support::run(|flags: Flags| {
        let report = Report::start(&flags.common)?;
        match flags.mesh.as_ref().map(io::read).transpose()? {
            Some(AnyMesh::Triangles(mesh)) => simulate(&flags, &mesh, report),
            Some(AnyMesh::Tetrahedra(mesh)) => simulate(&flags, &mesh, report),
            None if flags.dim == 2 => simulate(&flags, &box_case::unit_box::<2>(flags.n)?, report),
            None => simulate(&flags, &box_case::unit_box::<3>(flags.n)?, report),
        }
    })
}

struct BlockResult<const D: usize> {
    energies: Vec<f64>,
    /// Path 0, if it is in this block.
    first: Option<LansState<D>>,
    on_files: Duration,
    fastest: Duration,
}

fn simulate<const D: usize>(flags: &Flags, mesh: &SimplexMesh<D>, mut report: Report) -> Outcome {
    let replay = flags
        .normals
        .as_ref()
        .map(BrownianPath::read_normals)
        .transpose()?;
    let scheme = match flags.scheme {
        Scheme::Lagged => LansScheme::Lagged,
        Scheme::Implicit => LansScheme::Implicit,
        Scheme::Midpoint => LansScheme::Midpoint,
    };
    let builder = flags.case.builder(mesh)?.scheme(scheme);
    let model = builder.solver(flags.solver).build()?;
    let (series, blocks) = (report.file("flow.pvd"), flags.paths.div_ceil(BLOCK));
    let bar = support::progress("steps", blocks.saturating_mul(flags.steps) as usize);

    let run_block = |block: u64| {
        let path = |index| {
            replay
                .clone()
                .filter(|_| index == 0)
                .unwrap_or(BrownianPath::new(flags.seed, index))
        };
        let paths: Vec<_> = (block * BLOCK..flags.paths.min((block + 1) * BLOCK))
            .map(path)
            .collect();
        let mut run = match flags.checkpoint.as_ref().filter(|file| file.exists()) {
            Some(file) => model.resume(file, &paths)?,
            None => model.start(&paths)?,
        };
        let mut recorder = Recorder::new(&run, series.as_ref().filter(|_| block == 0), flags)?;
        let mut fastest = Duration::MAX;
        while run.steps() < flags.steps {
            let start = Instant::now();
            run.step()?;
            fastest = fastest.min(start.elapsed());
            recorder.record(&run)?;
            bar.inc(1);
        }
        let energies = (0..paths.len())
            .map(|path| Ok(run.state(path)?.energy()))
            .collect::<Result<Vec<_>>>()?;
        let first = (block == 0).then(|| run.state(0)).transpose()?;
        Ok(BlockResult {
            energies,
            first,
            on_files: recorder.spent,
            fastest,
        })
    };
    let start = Instant::now();
    let results = if blocks == 1 {
        vec![run_block(0)?]
    } else {
        (0..blocks)
            .into_par_iter()
            .map(run_block)
            .collect::<Result<_>>()?
    };
    let seconds = start
        .elapsed()
        .saturating_sub(results[0].on_files)
        .as_secs_f64();
    bar.finish_and_clear();

    let state = results[0].first.as_ref().ok_or("path 0 has no state")?;
    report.figure("regime", model.regime().to_string());
    report.figure("velocity_unknowns", model.spaces().velocity().dof_count());
    box_case::norms(state)?
        .into_iter()
        .for_each(|(name, value)| report.figure(name, value));
    report.figure("u_probe", box_case::probe(state).map(|u| u.0.to_vec()));
    report.figure("step_seconds", seconds);
    report.figure(
        "fastest_step_seconds",
        (results[0].fastest < Duration::MAX).then(|| results[0].fastest.as_secs_f64()),
    );
    if flags.paths > 1 {
        let (energies, count) = (
            results.iter().flat_map(|result| &result.energies),
            flags.paths as f64,
        );
        let mean = energies.clone().sum::<f64>() / count;
        report.figure("energy_mean", mean);
        report.figure(
            "energy_stderr",
            (energies.map(|energy| (energy - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
                .sqrt(),
        );
    }
    report
        .file("flow.png")
        .map_or(Ok(()), |file| draw(state, file))?;
    report.finish()
}

/// Writes path 0 for ParaView, and the checkpoint, every few steps.
struct Recorder<'a> {
    series: Option<Pvd>,
    flags: &'a Flags,
    spent: Duration,
}

impl<'a> Recorder<'a> {
    fn new<const D: usize>(
        run: &LansRun<D>,
        series: Option<&PathBuf>,
        flags: &'a Flags,
    ) -> Result<Self> {
        let open = |file| {
            if run.steps() == 0 {
                Pvd::create(file)
            } else {
                Pvd::resume(file, run.time())
            }
        };
        let mut recorder = Self {
            series: series.map(open).transpose()?,
            flags,
            spent: Duration::ZERO,
        };
        recorder.record(run).map(|()| recorder)
    }

    fn record<const D: usize>(&mut self, run: &LansRun<D>) -> Result<()> {
        if !run
            .steps()
            .is_multiple_of(self.flags.steps.div_ceil(FRAMES))
            && run.steps() != self.flags.steps
        {
            return Ok(());
        }
        let start = Instant::now();
        if let Some(series) = &mut self.series {
            let state = run.state(0)?;
            let frame = Vtu::new(state.velocity().space().mesh())
                .field("U", state.velocity())
                .field("V", state.unfiltered_velocity());
            series.add(run.time(), &frame.field("pressure", state.pressure()))?;
        }
        self.flags
            .checkpoint
            .iter()
            .try_for_each(|file| run.save(file))?;
        self.spent += start.elapsed();
        Ok(())
    }
}

fn draw<const D: usize>(state: &LansState<D>, file: PathBuf) -> Result<()> {
    plot::row()
        .panel(
            plot::speed(state.velocity())
                .streamlines(state.velocity())
                .title("Velocity U"),
        )
        .panel(
            plot::scalar(state.pressure())
                .diverging()
                .title("Pressure Π"),
        )
        .title(format!("Stochastic LANS-α at t = {:.4}", state.time()))
        .save(file)
}
