//! Your own solver for `-div(2ν D(u)) + ∇p = f` and `div u = 0`, with Taylor-Hood elements.
//!
//! The run fails unless the errors fall at the orders that theory gives.

mod support;

use eddyfem::{io::Vtu, plot, prelude::*};
use std::f64::consts::PI;
use support::{Common, Outcome, Report};

const VISCOSITY: f64 = 0.1;

fn solve(mesh: &SimplexMesh<2>) -> Result<(VectorField<2>, ScalarField<2>)> {
    let (velocities, pressures) = (Space::vector(mesh, 2)?, Space::scalar(mesh, 1)?);
    let walls = Constraints::builder(&velocities)
        .dirichlet(Boundary::All, |_t, x| velocity(x))
        .build()?;
    let level = Constraints::builder(&pressures).zero_mean().build()?;

    // a(u, v) + b(v, p) = (f, v) and b(u, q) = 0.
    let a = bilinear(&velocities, &velocities, |u, v, _| {
        2.0 * VISCOSITY * u.sym_grad().dot(v.sym_grad())
    });
    let b = bilinear(&velocities, &pressures, |u, q, _| -q.value * u.div());
    let load = source(&velocities, |at| force(at.x));

    SaddlePointProblem::new(&a.matrix()?, &b.matrix()?, &walls, &level, &Backend::Auto)?
        .solve(&load.vector()?)
}

fn velocity(x: Vector<2>) -> Vector<2> {
    let [x, y] = (PI * x).0;
    Vector([x.sin() * y.cos(), -x.cos() * y.sin()])
}

fn pressure(x: Vector<2>) -> f64 {
    let [x, y] = (PI * x).0;
    x.cos() * y.cos()
}

/// `-νΔu + ∇p` for the exact flow.
fn force(position: Vector<2>) -> Vector<2> {
    let [x, y] = (PI * position).0;
    2.0 * PI * PI * VISCOSITY * velocity(position)
        - PI * Vector([x.sin() * y.cos(), x.cos() * y.sin()])
}

/// Solves the Stokes equations on two meshes, and checks the orders of their errors.
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side of the coarser mesh
    #[arg(long, default_value_t = 24)]
    n: usize,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [flags.n; 2])?;
    let bar = support::progress("meshes", 2);
    let solve = |mesh| solve(mesh).inspect(|_| bar.inc(1));
    let finer = mesh.refined()?;
    let ((u, p), (coarse_u, coarse_p)) = (solve(&finer)?, solve(&mesh)?);
    bar.finish_and_clear();

    let (u_error, p_error) = (u.l2_error(velocity)?, p.l2_error(pressure)?);
    report.figure("u_error", u_error);
    report.figure("p_error", p_error);
    report.check(
        "u_order",
        (coarse_u.l2_error(velocity)? / u_error).log2(),
        3.0,
        0.15,
    )?;
    report.check(
        "p_order",
        (coarse_p.l2_error(pressure)? / p_error).log2(),
        2.0,
        0.15,
    )?;
    if let (Some(picture), Some(fields)) = (report.file("flow.png"), report.file("flow.vtu")) {
        plot::row()
            .panel(plot::speed(&u).streamlines(&u).title("Velocity"))
            .panel(plot::scalar(&p).diverging().title("Pressure"))
            .save(picture)?;
        Vtu::new(&finer)
            .field("velocity", &u)
            .field("pressure", &p)
            .save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
