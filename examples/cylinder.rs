//! The DFG benchmarks: drag, lift and pressure drop of a cylinder in a channel.

#[path = "support/cylinder_blocks.rs"]
mod cylinder_blocks;
#[path = "support/cylinder_case.rs"]
mod cylinder_case;
#[path = "support/flow_files.rs"]
mod flow_files;
mod support;

use cylinder_case::{Case, Sample};
use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::io::{self, Csv};
use eddyfem::{plot, prelude::*};
use std::path::PathBuf;
use support::{Common, Outcome, Report};

/// Flow past a cylinder in a channel: the benchmarks of Schäfer and Turek (1996).
#[derive(clap::Parser)]
struct Flags {
    /// The benchmark
    #[arg(long, value_enum, ignore_case = true, default_value_t = Case::Steady)]
    case: Case,
    /// A mesh of the channel in place of the built-in one; its boundaries are found by position
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    /// Divides the cell sizes of the built-in mesh [default: enough for the case]
    #[arg(long, value_parser = support::positive)]
    resolution: Option<f64>,
    /// Order of the velocity [default: 4 in 2D and 3 in 3D; less on a fine mesh from a file]
    #[arg(long)]
    order: Option<usize>,
    #[command(flatten)]
    common: Common,
}

impl Flags {
    fn builder<const D: usize>(
        &self,
        built_in: fn(f64) -> Result<SimplexMesh<D>>,
        ranks: Option<&Ranks>,
    ) -> Result<NavierStokesBuilder<D>> {
        let resolution = self.resolution.unwrap_or(match self.case {
            Case::Steady => 2.5,
            Case::Periodic => 1.25,
            _ => 1.0,
        });
        let mesh = self
            .mesh
            .as_ref()
            .map_or_else(|| built_in(resolution), io::read_mesh)?;
        let order = match (
            D,
            if self.mesh.is_some() {
                mesh.cell_count()
            } else {
                0
            },
        ) {
            (2, ..3000) => 4,
            (_, ..8000) => 3,
            _ => 2,
        };
        let mesh = support::part_of(cylinder_case::with_groups(&mesh)?, ranks)?;
        self.case
            .on_named_groups(&mesh, self.order.unwrap_or(order))
    }
}

fn main() -> std::process::ExitCode {
    support::run(|flags: Flags| {
        let ranks = support::ranks()?;
        let ranks = ranks.as_ref();
        let mut report = Report::start(&flags.common)?.on(ranks);
        match flags.case {
            Case::Steady => steady(
                flags.case,
                flags.builder(cylinder_case::mesh_2d, ranks)?,
                &mut report,
            )?,
            Case::Steady3d => steady(
                flags.case,
                flags.builder(cylinder_case::mesh_3d, ranks)?,
                &mut report,
            )?,
            Case::Periodic => unsteady(
                flags.case,
                flags.builder(cylinder_case::mesh_2d, ranks)?,
                &mut report,
            )?,
            Case::Pulse => unsteady(
                flags.case,
                flags.builder(cylinder_blocks::mesh, ranks)?,
                &mut report,
            )?,
        }
        report.finish()
    })
}

fn steady<const D: usize>(
    case: Case,
    builder: NavierStokesBuilder<D>,
    report: &mut Report,
) -> Outcome {
    let flow = support::steady(&builder.build()?, report)?;
    flow_files::save(&flow, report.file("flow.vtu"))?;
    describe(case.measure(&flow)?, &flow, report)
}

fn unsteady(case: Case, builder: NavierStokesBuilder<2>, report: &mut Report) -> Outcome {
    let (mut series, mut shown) = (
        flow_files::Series::new(report.file("flow.pvd"), 0.25)?,
        None,
    );
    let bar = support::progress(
        "hundredths of a second",
        if case == Case::Pulse { 800 } else { 1000 },
    );
    let (samples, steps) = case.simulate(builder, |state| {
        bar.set_position((100.0 * state.time()) as u64);
        // The vortex street has died down again by the end of the pulse.
        if case == Case::Periodic || state.time() < 6.0 {
            shown = Some(state.clone());
        }
        series.offer(state)
    })?;
    bar.finish_and_clear();

    let (Some((summary, strouhal)), Some(shown)) = (case.summarise(&samples), shown) else {
        return Err("the cylinder shed no vortices; refine the mesh".into());
    };
    report.figure("steps", steps);
    strouhal
        .into_iter()
        .for_each(|strouhal| report.figure("strouhal", strouhal));
    if let (Some(table), Some(picture)) = (
        report.file_of_first_rank("forces.csv"),
        report.file_of_first_rank("forces.png"),
    ) {
        let mut table = Csv::create(table, &["time", "drag", "lift", "pressure_drop"])?;
        samples
            .iter()
            .try_for_each(|s| table.row(&[s.time, s.drag, s.lift, s.pressure_drop]))?;
        let history = |name: &str, value: fn(&Sample) -> f64| {
            plot::lines().labels("t", name).line(
                "",
                samples.iter().map(|s| s.time),
                samples.iter().map(value),
            )
        };
        plot::row()
            .panel(history("drag coefficient", |s| s.drag))
            .panel(history("lift coefficient", |s| s.lift))
            .save(picture)?;
    }
    describe(summary, &shown, report)
}

fn describe<const D: usize>(sample: Sample, flow: &FlowState<D>, report: &mut Report) -> Outcome {
    report.figure(
        "velocity_unknowns",
        flow.velocity().space().total_dof_count(),
    );
    report.figure("drag", sample.drag);
    report.figure("lift", sample.lift);
    report.figure("pressure_drop", sample.pressure_drop);
    if let Some(file) = report.file_of_whole_mesh("flow.png") {
        plot::column()
            .panel(
                plot::speed(flow.velocity())
                    .streamlines(flow.velocity())
                    .title("Velocity"),
            )
            .panel(plot::scalar(&flow.pressure()?).title("Pressure"))
            .save(file)?;
    }
    Ok(())
}
