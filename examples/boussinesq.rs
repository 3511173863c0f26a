//! Your own coupled solver: air in a square cavity with a hot and a cold side.
//!
//! `∂u/∂t + (u·∇)u + ∇p = Pr Δu + Ra Pr θ eᵧ`, `div u = 0` and `∂θ/∂t + u·∇θ = Δθ` are stepped
//! until steady. The run fails if the Nusselt number misses the published one by more than 0.5%.

mod support;

use eddyfem::{io::Vtu, plot, prelude::*};
use std::f64::consts::TAU;
use support::{Common, Outcome, Report};

const PRANDTL: f64 = 0.71;

/// Rayleigh numbers and mean Nusselt numbers, from G. de Vahl Davis, "Natural convection of air in a
/// square cavity: a bench mark numerical solution", Int. J. Numer. Methods Fluids 3 (1983), 249-264.
const BENCHMARK: [(f64, f64); 4] = [(1e3, 1.118), (1e4, 2.243), (1e5, 4.519), (1e6, 8.800)];

/// The largest `|∂θ/∂t|` of a flow that counts as steady.
const STEADY: f64 = 1e-3;

/// The steady velocity and temperature. `observe` sees the largest `|∂θ/∂t|` of each step.
fn solve(
    mesh: &SimplexMesh<2>,
    rayleigh: f64,
    observe: impl Fn(f64),
) -> Result<(VectorField<2>, ScalarField<2>)> {
    let (vectors, scalars) = (Space::vector(mesh, 2)?, Space::scalar(mesh, 2)?);
    let pressures = Space::scalar(mesh, 1)?;
    let walls = Constraints::builder(&vectors).zero(Boundary::All).build()?;
    let level = Constraints::builder(&pressures).zero_mean().build()?;
    let sides = Constraints::builder(&scalars)
        .dirichlet("left", |_t, _x| 1.0)
        .zero("right")
        .build()?;

    // Only diffusion is implicit, so each matrix is factored once. That needs k < 2 Pr / |u|².
    let k = 15.0 / rayleigh;
    let a = bilinear(&vectors, &vectors, |u, v, _| {
        u.value.dot(v.value) / k + PRANDTL * u.grad.dot(v.grad)
    });
    let b = Divergence.between(&vectors, &pressures);
    let c = bilinear(&scalars, &scalars, |theta, s, _| {
        theta.value * s.value / k + theta.grad.dot(s.grad)
    });
    let flow = SaddlePointProblem::new(&a.matrix()?, &b.matrix()?, &walls, &level, &Backend::Auto)?;
    let heat = LinearProblem::new(&c.matrix()?, &sides, &Backend::Auto)?;

    // The loads are applied without a matrix.
    let momentum = trilinear(&scalars, &vectors, &vectors, |theta, u, v, _| {
        (u.value / k - u.grad * u.value).dot(v.value)
            + rayleigh * PRANDTL * theta.value * v.value[1]
    });
    let warmth = trilinear(&vectors, &scalars, &scalars, |u, theta, s, _| {
        (theta.value / k - u.value.dot(theta.grad)) * s.value
    });

    let (mut u, mut theta) = (Field::zero(&vectors), scalars.interpolate(|x| 1.0 - x[0])?);
    for _ in 0..(3.0 / k) as usize {
        u = flow.solve(&momentum.apply(&theta, &u)?)?.0;
        let next = heat.solve(&warmth.apply(&u, &theta)?)?;
        let change = next.plus_scaled(-1.0, &theta)?;
        let rate = change
            .coefficients()
            .iter()
            .fold(0.0, |most, change| change.abs().max(most))
            / k;
        observe(rate);
        if rate < STEADY {
            return Ok((u, next));
        }
        theta = next;
    }
    Err(Error::other("the flow is not steady by t = 3; raise --n"))
}

/// Natural convection in a heated cavity, checked against the Nusselt number of de Vahl Davis.
#[derive(clap::Parser)]
struct Flags {
    /// Rayleigh number: 1e3, 1e4, 1e5 or 1e6
    #[arg(long, default_value_t = 1e5)]
    ra: f64,
    /// Cells along each side
    #[arg(long, default_value_t = 16)]
    n: usize,
    #[command(flatten)]
    common: Common,
}

fn study(flags: Flags) -> Outcome {
    let &(rayleigh, published) = (BENCHMARK.iter().find(|row| row.0 == flags.ra))
        .ok_or("no Nusselt number is published for this --ra; give 1e3, 1e4, 1e5 or 1e6")?;
    let mut report = Report::start(&flags.common)?;
    // Cells are thinner at the walls, where the boundary layers are.
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [flags.n; 2])?
        .mapped(|x| x.map(|s| s - 0.6 * (TAU * s).sin() / TAU))?;
    let bar = support::progress("digits", 5);
    let (u, theta) = solve(&mesh, rayleigh, |rate| {
        bar.set_position((5.0 - (rate / STEADY).log10()) as u64)
    })?;
    bar.finish_and_clear();

    // The mean horizontal heat flux.
    let nusselt =
        theta.integrate(|theta, at| u.value_in(at.point)[0] * theta.value - theta.grad[0])?;
    report.check("nusselt", nusselt, published, 0.005 * published)?;
    report.figure("nusselt_published", published);
    if let (Some(picture), Some(fields)) = (report.file("flow.png"), report.file("flow.vtu")) {
        plot::row()
            .panel(
                plot::scalar(&theta)
                    .diverging()
                    .range(0.0, 1.0)
                    .title("Temperature θ"),
            )
            .panel(plot::speed(&u).streamlines(&u).title("Velocity"))
            .title(format!(
                "Heated cavity at Ra = 10^{{{}}}",
                rayleigh.log10().round()
            ))
            .save(picture)?;
        Vtu::new(&mesh)
            .field("velocity", &u)
            .field("temperature", &theta)
            .save(fields)?;
    }
    report.finish()
}

fn main() -> std::process::ExitCode {
    support::run(study)
}
