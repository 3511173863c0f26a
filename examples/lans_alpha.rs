//! Stochastic LANS-α in a box or on a mesh of your own: one path, or the mean energy of many.

#[path = "support/box_case.rs"]
mod box_case;
mod support;

use box_case::BoxCase;
use eddyfem::flow::{LansRun, LansState};
use eddyfem::io::{self, AnyMesh, Pvd, Vtu};
use eddyfem::{plot, prelude::*};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use support::{Common, Outcome, Report};

/// Paths that share each pass through the factors.
const BLOCK: usize = 16;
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
    /// Strength of Stratonovich transport noise; it needs --scheme midpoint
    #[arg(long, default_value_t = 0.0, value_name = "A")]
    transport: f64,
    /// Strength of Lie transport noise (SALT); it needs --scheme midpoint
    #[arg(long, default_value_t = 0.0, value_name = "A")]
    salt: f64,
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
    /// Pressure correction: the fastest in 3D, for steps well under a cell's crossing time
    Split,
}

fn main() -> std::process::ExitCode {
    support::run(|flags: Flags| {
        let ranks = support::ranks()?;
        let ranks = ranks.as_ref();
        let report = Report::start(&flags.common)?.on(ranks);
        match flags.mesh.as_ref().map(io::read).transpose()? {
            Some(AnyMesh::Triangles(mesh)) => {
                simulate(&flags, &support::part_of(mesh, ranks)?, report)
            }
            Some(AnyMesh::Tetrahedra(mesh)) => {
                simulate(&flags, &support::part_of(mesh, ranks)?, report)
            }
            None if flags.dim == 2 => simulate(&flags, &unit_box::<2>(flags.n, ranks)?, report),
            None => simulate(&flags, &unit_box::<3>(flags.n, ranks)?, report),
        }
    })
}

fn unit_box<const D: usize>(n: usize, ranks: Option<&Ranks>) -> Result<SimplexMesh<D>> {
    match ranks {
        Some(ranks) => SimplexMesh::grid_in_parts([0.0; D], [1.0; D], [n; D], ranks),
        None => box_case::unit_box(n),
    }
}

fn simulate<const D: usize>(flags: &Flags, mesh: &SimplexMesh<D>, mut report: Report) -> Outcome {
    let first_path = match &flags.normals {
        Some(file) => BrownianPath::read_normals(file)?,
        None => BrownianPath::new(flags.seed, 0),
    };
    let scheme = match flags.scheme {
        Scheme::Lagged => LansScheme::Lagged,
        Scheme::Implicit => LansScheme::Implicit,
        Scheme::Midpoint => LansScheme::Midpoint,
        Scheme::Split => LansScheme::Split,
    };
    let is_stratonovich = flags.transport != 0.0 || flags.salt != 0.0;
    if is_stratonovich && scheme != LansScheme::Midpoint {
        return Err("--transport and --salt are Stratonovich noise, which this scheme would give another drift; add --scheme midpoint".into());
    }
    let builder = flags
        .case
        .with_transport(mesh, flags.transport, flags.salt)?;
    let blocks = flags.paths.div_ceil(BLOCK as u64);
    let solver = Watched {
        model: builder.scheme(scheme).solver(flags.solver).build()?,
        flags,
        first_path,
        series: report.file("flow.pvd"),
        bar: support::progress("steps", blocks.saturating_mul(flags.steps) as usize),
        first: Mutex::default(),
    };

    let start = Instant::now();
    let mut energy = None;
    if flags.paths == 1 {
        let mut block = solver.start(&[BrownianPath::new(flags.seed, 0)])?;
        while block.run.steps() < flags.steps {
            solver.step(&mut block, &[], 0)?;
        }
        solver.state(&block, 0)?;
    } else {
        let ensemble = Ensemble::new(&solver)
            .paths(flags.paths as usize)
            .seed(flags.seed)
            .block_width(BLOCK);
        let end = flags.steps as f64 * flags.case.dt;
        energy = Some(ensemble.mean_at(end, LansState::energy)?);
    }
    let elapsed = start.elapsed();
    solver.bar.finish_and_clear();

    let first = solver
        .first
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    let first = first.ok_or("path 0 has no state")?;
    let state = &first.state;
    report.figure("regime", solver.model.regime().to_string());
    report.figure(
        "velocity_unknowns",
        solver.model.spaces().velocity().total_dof_count(),
    );
    for (name, value) in box_case::norms(state)? {
        report.figure(name, value);
    }
    report.figure("u_probe", box_case::probe(state).map(|u| u.0.to_vec()));
    report.figure(
        "step_seconds",
        elapsed.saturating_sub(first.on_files).as_secs_f64(),
    );
    report.figure(
        "fastest_step_seconds",
        first.fastest_step.map(|step| step.as_secs_f64()),
    );
    if let Some(energy) = energy {
        report.figure("energy_mean", energy.mean);
        report.figure("energy_stderr", energy.standard_error);
    }
    if let Some(file) = report.file_of_whole_mesh("flow.png") {
        draw(state, file)?;
    }
    report.finish()
}

/// The model, with an eye on path 0: that may be replayed, and is written out as it goes.
struct Watched<'a, const D: usize> {
    model: LansAlpha<D>,
    flags: &'a Flags,
    first_path: BrownianPath,
    series: Option<PathBuf>,
    bar: indicatif::ProgressBar,
    first: Mutex<Option<FirstPath<D>>>,
}

struct WatchedBlock<'a, const D: usize> {
    run: LansRun<D>,
    /// For the block of path 0.
    recorder: Option<Recorder<'a>>,
    fastest_step: Option<Duration>,
}

/// Path 0 at its end, and the timings of its block.
struct FirstPath<const D: usize> {
    state: LansState<D>,
    on_files: Duration,
    fastest_step: Option<Duration>,
}

impl<'a, const D: usize> PathSolver for Watched<'a, D> {
    type Run = WatchedBlock<'a, D>;
    type State = LansState<D>;

    fn time_step(&self) -> f64 {
        self.model.time_step()
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Self::Run> {
        let mut paths = paths.to_vec();
        let is_first = paths[0].index() == 0;
        if is_first {
            paths[0] = self.first_path.clone();
        }
        let run = match self.flags.checkpoint.as_ref().filter(|file| file.exists()) {
            Some(file) => self.model.resume(file, &paths)?,
            None => self.model.start(&paths)?,
        };
        let recorder = is_first.then(|| Recorder::new(&run, self.series.as_ref(), self.flags));
        Ok(WatchedBlock {
            recorder: recorder.transpose()?,
            run,
            fastest_step: None,
        })
    }

    fn step(&self, block: &mut Self::Run, _paths: &[BrownianPath], _step: u64) -> Result<()> {
        let start = Instant::now();
        block.run.step()?;
        let elapsed = start.elapsed();
        block.fastest_step = Some(
            block
                .fastest_step
                .map_or(elapsed, |fastest| fastest.min(elapsed)),
        );
        if let Some(recorder) = &mut block.recorder {
            recorder.record(&block.run)?;
        }
        self.bar.inc(1);
        Ok(())
    }

    fn state(&self, block: &Self::Run, column: usize) -> Result<LansState<D>> {
        let state = block.run.state(column)?;
        if let (Some(recorder), 0) = (&block.recorder, column) {
            *self.first.lock().unwrap_or_else(PoisonError::into_inner) = Some(FirstPath {
                state: state.clone(),
                on_files: recorder.spent,
                fastest_step: block.fastest_step,
            });
        }
        Ok(state)
    }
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
