//! Laplace's equation on an L-shaped domain, whose solution `r^(2/3) sin(2θ/3)` has an infinite gradient in the corner.
//!
//! With `N` unknowns of P2, its H1 error falls as `N^(-1/3)` on uniform meshes. Refining where the solution
//! has the largest kinks restores the `1/N` of a smooth solution. The run fails unless it does.

mod support;

use eddyfem::mesh::{Curve, Mesher, mark_cells};
use eddyfem::{io::Vtu, plot, prelude::*};
use std::f64::consts::{FRAC_PI_4, PI};
use support::{Common, Outcome, Report};

/// The share of the estimated squared error whose cells are refined in each round.
const SHARE: f64 = 0.4;
/// The rate is measured from this many unknowns on.
const SETTLED: f64 = 500.0;

/// The angle from the positive x axis, which runs to 3π/2 in the domain.
fn angle(x: Vector<2>) -> f64 {
    (x[1].atan2(x[0]) + FRAC_PI_4).rem_euclid(2.0 * PI) - FRAC_PI_4
}

fn exact(x: Vector<2>) -> f64 {
    x.norm().powf(2.0 / 3.0) * (2.0 / 3.0 * angle(x)).sin()
}

fn exact_gradient(x: Vector<2>) -> Vector<2> {
    let (sin, cos) = (angle(x) / 3.0).sin_cos();
    2.0 / 3.0 / x.norm().cbrt() * Vector([-sin, cos])
}

fn solve(mesh: &SimplexMesh<2>) -> Result<ScalarField<2>> {
    let space = Space::scalar(mesh, 2)?;
    let walls = Constraints::builder(&space)
        .dirichlet(Boundary::All, |_t, x| exact(x))
        .build()?;
    let problem = LinearProblem::new(&Stiffness.on(&space).matrix()?, &walls, &Backend::Auto)?;
    problem.solve(&Block::zeros(space.dof_count(), 1))
}

/// The solutions on one mesh after another, until one has so many unknowns.
fn solutions(
    unknowns: usize,
    refine: impl Fn(&ScalarField<2>) -> Result<SimplexMesh<2>>,
) -> Result<Vec<ScalarField<2>>> {
    let corners = [
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 1.0],
        [-1.0, 1.0],
        [-1.0, -1.0],
        [0.0, -1.0],
    ];
    let mut mesh = Mesher::new()
        .boundary(Curve::polygon(corners))
        .max_size(0.5)
        .build()?;
    let mut solutions = Vec::new();
    loop {
        let u = solve(&mesh)?;
        solutions.push(u.clone());
        if u.space().dof_count() >= unknowns {
            return Ok(solutions);
        }
        mesh = refine(&u)?;
    }
}

fn adapt(u: &ScalarField<2>) -> Result<SimplexMesh<2>> {
    let marked = mark_cells(&u.error_indicators(None)?, SHARE)?;
    u.space().mesh().refined_at(&marked, &[])
}

struct Errors {
    unknowns: Vec<f64>,
    errors: Vec<f64>,
}

impl Errors {
    fn of(solutions: &[ScalarField<2>]) -> Result<Self> {
        Ok(Self {
            unknowns: solutions
                .iter()
                .map(|u| u.space().dof_count() as f64)
                .collect(),
            errors: solutions
                .iter()
                .map(|u| u.h1_error(exact_gradient))
                .collect::<Result<_>>()?,
        })
    }

    /// `r` in `N⁻ʳ`.
    fn rate(&self) -> f64 {
        let last = self.unknowns.len() - 1;
        let first = self
            .unknowns
            .partition_point(|&count| count < SETTLED)
            .min(last - 1);
        (self.errors[first] / self.errors[last]).ln()
            / (self.unknowns[last] / self.unknowns[first]).ln()
    }
}

/// Adaptive refinement for a corner singularity, beside uniform refinement.
#[derive(clap::Parser)]
struct Flags {
    /// Refine until there are so many unknowns
    #[arg(long, default_value_t = 30_000, value_parser = clap::value_parser!(u32).range(3000..=2_000_000))]
    unknowns: u32,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    let unknowns = flags.unknowns as usize;
    let bar = support::progress("unknowns", unknowns);
    let rounds = solutions(unknowns, |u| {
        bar.set_position(u.space().dof_count() as u64);
        adapt(u)
    })?;
    let adaptive = Errors::of(&rounds)?;
    let uniform = Errors::of(&solutions(unknowns / 2, |u| u.space().mesh().refined())?)?;
    bar.finish_and_clear();

    let counts = rounds.iter().map(|u| u.space().dof_count());
    report.figure("unknowns", counts.collect::<Vec<_>>());
    report.figure("errors", adaptive.errors.clone());
    report.check("rate", adaptive.rate(), 1.0, 0.15)?;
    report.check("uniform_rate", uniform.rate(), 1.0 / 3.0, 0.05)?;

    if let (Some(picture), Some(fields)) = (report.file("meshes.png"), report.file("solution.vtu"))
    {
        let mesh_of =
            |round: usize| plot::mesh(rounds[round].space().mesh()).title(format!("Round {round}"));
        let curves = plot::log_log()
            .labels("unknowns", "H1 error")
            .line("uniform", &uniform.unknowns, &uniform.errors)
            .markers()
            .slope("N^(-1/3)", -1.0 / 3.0)
            .line("adaptive", &adaptive.unknowns, &adaptive.errors)
            .markers()
            .slope("1/N", -1.0);
        let last = rounds.len() - 1;
        plot::grid(2)
            .panels([0, last / 2, 3 * last / 4].map(mesh_of))
            .panel(curves)
            .save(picture)?;
        Vtu::new(rounds[last].space().mesh())
            .field("u", &rounds[last])
            .save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
