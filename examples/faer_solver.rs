//! One of faer's own sparse factorisations as the backend of a flow model. Any other library goes in the same way.
//!
//! The run fails unless the flow is that of the default backend.

mod support;

use eddyfem::faer::linalg::solvers::Solve;
use eddyfem::faer::sparse::linalg::solvers::Lu;
use eddyfem::linalg::{LinearSolver, LinearSystem, PreparedSolver, SolveReport};
use eddyfem::{io::Vtu, plot, prelude::*};
use support::{Common, Outcome, Report};

struct FaerLu;

struct Factored {
    system: LinearSystem,
    factors: Lu<usize, f64>,
}

impl LinearSolver for FaerLu {
    fn prepare(&self, system: LinearSystem) -> Result<Box<dyn PreparedSolver>> {
        let factors = system.matrix().to_faer().sp_lu().map_err(Error::other)?;
        Ok(Box::new(Factored { system, factors }))
    }
}

impl PreparedSolver for Factored {
    fn solve(&self, rhs: &Block, x: &mut Block) -> Result<SolveReport> {
        *x = rhs.clone();
        self.factors.solve_in_place(x.as_faer_mut());

        let mut residual = rhs.clone();
        self.system.matrix().apply_add(-1.0, x, &mut residual)?;
        let mut worst = 0.0_f64;
        for (left, whole) in residual.norms().into_iter().zip(rhs.norms()) {
            if left.is_nan() || left > 1e-8 * whole {
                let cause =
                    format!("faer's LU leaves a residual of {left:.1e} for a load of {whole:.1e}");
                return Err(Error::Singular { cause });
            }
            worst = worst.max(left / whole);
        }
        Ok(SolveReport::new(worst, 0))
    }
}

/// The lid-driven cavity at Re 100.
fn cavity(mesh: &SimplexMesh<2>, solver: impl LinearSolver + 'static) -> Result<VectorField<2>> {
    let model = NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, 2)?)
        .viscosity(0.01)
        .no_slip(Boundary::All)
        .velocity("top", |_t, _x| [1.0, 0.0])
        .solver(solver)
        .build()?;
    Ok(model.steady()?.state.velocity().clone())
}

/// Solves a cavity flow with faer's sparse LU, and compares it with the default backend's.
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side
    #[arg(long, default_value_t = 16)]
    n: usize,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [flags.n; 2])?;
    let bar = support::progress("backends", 2);
    let velocity = cavity(&mesh, FaerLu)?;
    bar.inc(1);
    let difference = velocity.plus_scaled(-1.0, &cavity(&mesh, Backend::Auto)?)?;
    bar.finish_and_clear();

    report.check("difference", difference.l2_norm()?, 0.0, 1e-9)?;
    if let (Some(picture), Some(fields)) = (report.file("flow.png"), report.file("flow.vtu")) {
        plot::speed(&velocity)
            .streamlines(&velocity)
            .save(picture)?;
        Vtu::new(&mesh).field("velocity", &velocity).save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
