//! The Taylor-Green vortex: a smooth flow that breaks down into turbulence, and decays.

#[path = "support/flow_files.rs"]
mod flow_files;
mod support;

use eddyfem::flow::{FlowRun, terms};
use eddyfem::form::{Helmholtz, HelmholtzOperator};
use eddyfem::{plot, prelude::*};
use std::f64::consts::PI;
use std::time::Instant;
use support::{Common, Outcome, Report, positive};

const END: f64 = 12.0;
/// The time between two readings of the energy.
const READING_INTERVAL: f64 = 0.04;

/// At Re 1600, by a spectral method on 512³ points (Wang et al., Int. J. Numer. Meth. Fluids 72, 2013).
const PUBLISHED_TIMES: [f64; 6] = [2.0, 4.0, 6.0, 8.0, 10.0, 12.0];
const PUBLISHED_ENERGIES: [f64; 6] = [
    0.1239168, 0.1215082, 0.1135811, 0.0982899, 0.0744792, 0.0544417,
];
const PUBLISHED_ENSTROPHIES: [f64; 6] =
    [0.566048, 1.652964, 4.424761, 8.298340, 9.017462, 6.688733];
/// The Reynolds number and the peak of the dissipation: from there, and from a figure of Brachet et
/// al., J. Fluid Mech. 130 (1983).
const PUBLISHED_PEAKS: [(f64, f64); 2] = [(1600.0, 0.0128575), (100.0, 0.0130)];

/// The Taylor-Green vortex in [0, π]³ with slip walls, an eighth of the periodic box, up to t = 12.
#[derive(clap::Parser)]
struct Flags {
    /// Cubes along each side [default: by the Reynolds number and the order]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    n: Option<u16>,
    /// Order of the velocity
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(2..=4))]
    order: u8,
    /// Reynolds number
    #[arg(long, default_value_t = 1600.0, value_parser = positive)]
    re: f64,
    /// Time step [default: by the spacing of the nodes]
    #[arg(long, value_parser = positive)]
    dt: Option<f64>,
    /// Number of steps [default: up to t = 12]
    #[arg(long)]
    steps: Option<u32>,
    /// Weight of the grad-div term
    #[arg(long, default_value_t = 0.02)]
    grad_div: f64,
    /// Model of the scales that the mesh does not hold
    #[arg(long, value_enum, default_value_t = Model::None)]
    model: Model,
    /// Time scheme
    #[arg(long, value_enum, default_value_t = Scheme::Split)]
    scheme: Scheme,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Model {
    None,
    /// An eddy viscosity, with the constant 0.1 on the spacing of the nodes
    Smagorinsky,
    /// With α a quarter of the spacing of the nodes
    NsAlpha,
    /// Likewise
    LerayAlpha,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Scheme {
    /// Pressure correction
    Split,
    /// Velocity and pressure together
    Coupled,
}

fn main() -> std::process::ExitCode {
    support::run(|flags: Flags| {
        let ranks = Ranks::world()?;
        let mut report = Report::start(&flags.common)?.on(Some(&ranks));
        let order = usize::from(flags.order);
        let nodes = (6.0 * flags.re.cbrt()).clamp(18.0, 48.0);
        let n = flags
            .n
            .map_or((nodes / order as f64).round() as usize, usize::from);
        let spacing = PI / (n * order) as f64;
        let cfl = if order == 4 { 0.08 } else { 1.0 / 9.0 };
        let step = flags.dt.unwrap_or(1.0 / (cfl * spacing).recip().ceil());
        let steps = flags.steps.unwrap_or((END / step - 1e-9).ceil() as u32);

        let mesh = SimplexMesh::grid_in_parts([0.0; 3], [PI; 3], [n; 3], &ranks)?;
        let spaces = FlowSpaces::taylor_hood(&mesh, order)?;
        let mut builder = NavierStokes::builder(&spaces)
            .viscosity(1.0 / flags.re)
            .slip(Boundary::All)
            .initial_velocity(|x| {
                let amplitude = x[2].cos();
                let u = amplitude * x[0].sin() * x[1].cos();
                let v = -amplitude * x[0].cos() * x[1].sin();
                [u, v, 0.0]
            })
            .convection(Convection::SkewSymmetric)
            .treatment(Treatment::Extrapolated)
            .integrator(Bdf3)
            .grad_div(flags.grad_div)
            .tolerance(1e-8)
            // At Re 1600 no mesh of this size holds the smallest eddies: the enstrophy is a fifth too low.
            .silence(WarningKind::GridNoise)
            .time_step(step);
        builder = match flags.model {
            Model::None => builder,
            Model::Smagorinsky => builder.term(terms::smagorinsky(0.1).timing(Timing::Explicit)),
            Model::NsAlpha => builder
                .ns_alpha(0.25 * spacing)
                .convection(Convection::Momentum),
            Model::LerayAlpha => builder.leray_alpha(0.25 * spacing),
        };
        if let Scheme::Split = flags.scheme {
            builder = builder.pressure_correction();
        }
        let mut run = builder.build()?.start()?;

        let mut decay = Decay::new(&run)?;
        let mut seconds = Vec::new();
        let stride = (READING_INTERVAL / step).round().max(1.0) as u32;
        let bar = support::progress("steps", steps as usize);
        for number in 1..=steps {
            let start = Instant::now();
            run.step()?;
            seconds.push(start.elapsed().as_secs_f64());
            if number % stride == 0 || number == steps {
                decay.read(&run)?;
            }
            bar.inc(1);
        }
        bar.finish_and_clear();

        let state = run.state()?;
        let (_, dissipations) = decay.dissipation();
        let whole_times = 0..=(run.time() + 1e-9) as u32;
        let energies = whole_times.map(|time| decay.energy_at(f64::from(time)));
        report.figure("velocity_unknowns", spaces.velocity().total_dof_count());
        report.figure("energy", decay.energy_at(run.time()));
        report.figure("enstrophy", state.velocity().enstrophy()? / PI.powi(3));
        report.figure("energies", energies.collect::<Vec<_>>());
        report.figure(
            "peak_dissipation",
            dissipations.into_iter().reduce(f64::max),
        );
        report.figure("step_seconds", seconds.iter().sum::<f64>());
        // The first steps also find the pressure, and set up the solves.
        if let Some(later) = seconds.get(3..).filter(|later| !later.is_empty()) {
            report.figure(
                "seconds_per_later_step",
                later.iter().sum::<f64>() / later.len() as f64,
            );
        }
        flow_files::save(&state, report.file("flow.vtu"))?;
        decay.draw(flags.re, &mut report)?;
        report.finish()
    })
}

/// The mean of `|u|² / 2` over time. Under a filter, `u` is the filtered velocity.
struct Decay {
    mass: HelmholtzOperator<3>,
    times: Vec<f64>,
    energies: Vec<f64>,
}

impl Decay {
    fn new(run: &FlowRun<3>) -> Result<Self> {
        let space = run.state()?.velocity().space().clone();
        let mut decay = Self {
            mass: HelmholtzOperator::new(&space, Helmholtz::new(0.5 / PI.powi(3), 0.0))?,
            times: Vec::new(),
            energies: Vec::new(),
        };
        decay.read(run)?;
        Ok(decay)
    }

    fn read(&mut self, run: &FlowRun<3>) -> Result<()> {
        let state = run.state()?;
        let u = state.velocity().coefficients();
        self.times.push(run.time());
        self.energies.push(self.mass.apply(u)?.dots(u)?[0]);
        Ok(())
    }

    fn energy_at(&self, time: f64) -> f64 {
        let next = self.times.partition_point(|&reading| reading < time);
        if next == 0 || next == self.times.len() {
            return self.energies[next.saturating_sub(1)];
        }
        let share = (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
        (1.0 - share) * self.energies[next - 1] + share * self.energies[next]
    }

    /// The times halfway between the readings, and `-dE/dt` at each.
    fn dissipation(&self) -> (Vec<f64>, Vec<f64>) {
        let pairs = self.times.windows(2).zip(self.energies.windows(2));
        pairs
            .map(|(t, e)| (0.5 * (t[0] + t[1]), (e[0] - e[1]) / (t[1] - t[0])))
            .unzip()
    }

    fn draw(&self, re: f64, report: &mut Report) -> Outcome {
        if self.times.len() < 2 {
            return Ok(());
        }
        let (times, dissipations) = self.dissipation();
        let mut energy = plot::lines().line("computed", &self.times, &self.energies);
        let mut dissipation = plot::lines().line("computed", &times, &dissipations);
        if re == PUBLISHED_PEAKS[0].0 {
            let published = PUBLISHED_ENSTROPHIES.map(|enstrophy| 2.0 * enstrophy / re);
            energy = energy.points("spectral, 512³", PUBLISHED_TIMES, PUBLISHED_ENERGIES);
            dissipation = dissipation.points("spectral, 512³", PUBLISHED_TIMES, published);
        }
        if let Some((_, peak)) = PUBLISHED_PEAKS.iter().find(|entry| entry.0 == re) {
            dissipation = dissipation.level("published peak", *peak);
        }
        if let Some(file) = report.file_of_first_rank("decay.png") {
            plot::row()
                .panel(energy.labels("t", "E").title("Energy"))
                .panel(dissipation.labels("t", "-dE/dt").title("Dissipation"))
                .title(format!("Taylor-Green vortex at Re {re}"))
                .save(file)?;
        }
        Ok(())
    }
}
