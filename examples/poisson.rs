//! Your own solver for `-Δu = f`, with `u` given on three sides and `∂u/∂n` on the fourth.
//!
//! The run fails unless the errors fall at the orders that theory gives.

mod support;

use eddyfem::{io::Vtu, plot, prelude::*};
use support::{Common, Outcome, Report};

fn solve(mesh: &SimplexMesh<2>, order: usize) -> Result<ScalarField<2>> {
    let space = Space::scalar(mesh, order)?;
    let walls = Constraints::builder(&space)
        .dirichlet(["left", "bottom", "top"], |_t, x| exact(x))
        .build()?;

    // (∇u, ∇v) = (f, v) + ∮ (∂u/∂n) v, where f = 15 u for the exact solution.
    let matrix = bilinear(&space, &space, |u, v, _| u.grad.dot(v.grad)).matrix()?;
    let mut load = linear(&space, |v, at| 15.0 * exact(at.x) * v.value).vector()?;
    linear(&space, |v, at| {
        exact_gradient(at.x).dot(at.normal) * v.value
    })
    .over_facets(&mesh.facets("right")?)
    .add_to(1.0, &mut load)?;

    LinearProblem::new(&matrix, &walls, &Backend::Auto)?.solve(&load)
}

fn exact(Vector([x, y]): Vector<2>) -> f64 {
    x.exp() * (4.0 * y).sin()
}

fn exact_gradient(Vector([x, y]): Vector<2>) -> Vector<2> {
    x.exp() * Vector([(4.0 * y).sin(), 4.0 * (4.0 * y).cos()])
}

/// Solves Poisson's equation on two meshes, and checks the orders of its errors.
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side of the coarser mesh
    #[arg(long, default_value_t = 16)]
    n: usize,
    /// Order of the elements
    #[arg(long, default_value_t = 2)]
    order: usize,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [flags.n; 2])?;
    let bar = support::progress("meshes", 2);
    let solve = |mesh| solve(mesh, flags.order).inspect(|_| bar.inc(1));
    let finer = mesh.refined()?;
    let (u, coarse) = (solve(&finer)?, solve(&mesh)?);
    bar.finish_and_clear();

    let (l2, h1) = (u.l2_error(exact)?, u.h1_error(exact_gradient)?);
    report.figure("l2_error", l2);
    report.figure("h1_error", h1);
    report.check(
        "l2_order",
        (coarse.l2_error(exact)? / l2).log2(),
        flags.order as f64 + 1.0,
        0.1,
    )?;
    report.check(
        "h1_order",
        (coarse.h1_error(exact_gradient)? / h1).log2(),
        flags.order as f64,
        0.1,
    )?;
    if let (Some(picture), Some(fields)) =
        (report.file("solution.png"), report.file("solution.vtu"))
    {
        plot::scalar(&u)
            .diverging()
            .title("Solution u")
            .save(picture)?;
        Vtu::new(&finer).field("u", &u).save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
