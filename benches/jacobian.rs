//! The automatic residual and Jacobian of Navier-Stokes beside those from forms derived by hand.
//!
//! Set `RAYON_NUM_THREADS=1` for one core.

use eddyfem::coupled::{CoupledProblem, Flux};
use eddyfem::prelude::*;
use std::hint::black_box;
use std::time::Instant;

const VISCOSITY: f64 = 0.01;
const REPEATS: usize = 9;

/// The least time of each, in milliseconds. They take turns, so that both meet the same load.
fn race<A, B>(
    name: &str,
    automatic: impl Fn() -> Result<A>,
    by_hand: impl Fn() -> Result<B>,
) -> Result<()> {
    let mut least = [f64::INFINITY; 2];
    for _ in 0..REPEATS {
        let start = Instant::now();
        black_box(automatic()?);
        let middle = Instant::now();
        black_box(by_hand()?);
        least[0] = least[0].min(1e3 * (middle - start).as_secs_f64());
        least[1] = least[1].min(1e3 * middle.elapsed().as_secs_f64());
    }
    let [automatic, by_hand] = least;
    println!(
        "{name}: automatic {automatic:.2} ms, by hand {by_hand:.2} ms, ratio {:.2}",
        automatic / by_hand
    );
    Ok(())
}

fn compare<const D: usize>(cells: usize) -> Result<()> {
    let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [cells; D])?;
    let (velocities, pressures) = (Space::vector(&mesh, 2)?, Space::scalar(&mesh, 1)?);
    let walls = Constraints::builder(&velocities)
        .zero(Boundary::All)
        .build()?;
    let level = Constraints::builder(&pressures).build()?;
    let velocity =
        velocities.interpolate(|x| Vector::from_fn(|i| (x[i] + 2.0 * x[(i + 1) % D]).sin()))?;
    let pressure = pressures.interpolate(|x| x[0])?;

    let problem = CoupledProblem::builder((&walls, &level)).in_cells(|(u, p), _at| {
        let stress = VISCOSITY * u.grad - p.value * Tensor::identity();
        (Flux::new(u.grad * u.value, stress), Flux::value(-u.div()))
    });
    let state = problem
        .build()?
        .state(&(velocity.clone(), pressure.clone()))?;

    let (w, p) = (velocity.coefficients(), pressure.coefficients());
    let linearised = trilinear(&velocities, &velocities, &velocities, |w, u, v, _at| {
        (u.grad * w.value + w.grad * u.value).dot(v.value) + VISCOSITY * u.grad.dot(v.grad)
    })
    .degree(5);
    let momentum = bilinear(&velocities, &velocities, |u, v, _at| {
        (u.grad * u.value).dot(v.value) + VISCOSITY * u.grad.dot(v.grad)
    })
    .degree(5);
    let divergence = bilinear(&velocities, &pressures, |u, q, _at| -u.div() * q.value);
    let gradient = bilinear(&pressures, &velocities, |p, v, _at| -p.value * v.div());
    let jacobian = || {
        let a = walls.reduce(&linearised.matrix_given_first(w)?, &walls)?;
        let b = level.reduce(&divergence.matrix()?, &walls)?;
        let (first, size) = (a.rows(), a.rows() + b.rows());
        SparseMatrix::from_blocks(
            size,
            size,
            &[
                (0, 0, 1.0, &a),
                (0, first, 1.0, &b.transpose()),
                (first, 0, 1.0, &b),
            ],
        )
    };
    let residuals = || Ok((momentum.apply(w)?, gradient.apply(p)?, divergence.apply(w)?));

    let probe = Block::from_fn(jacobian()?.columns(), 1, |i, _| (i as f64).sin());
    let mut miss = jacobian()?.apply(&probe)?;
    let size = miss.norms()[0];
    miss.add_scaled(-1.0, &state.jacobian()?.apply(&probe)?)?;
    assert!(miss.norms()[0] < 1e-13 * size, "the two Jacobians differ");

    race(&format!("{D}D Jacobian"), || state.jacobian(), jacobian)?;
    race(&format!("{D}D residual"), || state.residuals(), residuals)
}

fn main() -> Result<()> {
    compare::<2>(48)?;
    compare::<3>(8)
}
