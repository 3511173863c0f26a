//! The multifrontal solver beside faer's sparse Cholesky and LU, on the matrices that flows give.
//!
//! Set `RAYON_NUM_THREADS=1` for one core. faer runs on one in any case.

use eddyfem::faer::linalg::solvers::Solve;
use eddyfem::faer::{Mat, Side};
use eddyfem::linalg::{Auto, Ldlt, LinearSolver, LinearSystem, Lu};
use eddyfem::prelude::*;
use std::time::Instant;

const WIDTHS: [usize; 2] = [1, 16];

/// The last result, and the least time of three in milliseconds.
fn timed<T>(mut work: impl FnMut() -> Result<T>) -> Result<(T, f64)> {
    let mut once = || {
        let start = Instant::now();
        work().map(|result| (result, 1e3 * start.elapsed().as_secs_f64()))
    };
    let least = once()?.1.min(once()?.1);
    once().map(|(result, time)| (result, time.min(least)))
}

fn load(rows: usize, width: usize) -> Block {
    Block::from_fn(rows, width, |i, j| ((i * i + j) as f64).sin())
}

/// The times to order and factor, and to solve for each width.
fn ours(solver: impl LinearSolver, system: &LinearSystem) -> Result<Vec<f64>> {
    let (factor, time) = timed(|| solver.prepare(system.clone()))?;
    let mut times = vec![time];
    for width in WIDTHS {
        let rhs = load(system.matrix().rows(), width);
        let mut x = rhs.clone();
        times.push(timed(|| factor.solve_within(1e-12, &rhs, &mut x))?.1);
    }
    Ok(times)
}

fn theirs<S: Solve<f64>>(rows: usize, factorise: impl Fn() -> Result<S>) -> Result<Vec<f64>> {
    let (factor, time) = timed(factorise)?;
    let mut times = vec![time];
    for width in WIDTHS {
        // By columns, as faer likes it.
        let rhs: Mat<f64> = load(rows, width).as_faer().to_owned();
        times.push(timed(|| Ok(factor.solve(&rhs)))?.1);
    }
    Ok(times)
}

fn print(name: &str, system: &LinearSystem, ours: &[f64], theirs: &[f64]) -> Result<()> {
    let quick = self::ours(Auto::new().few_solves(), system)?;
    print!("{name:22} {:6}", system.matrix().rows());
    for work in 0..ours.len() {
        print!(
            " | {:7.2} {:7.2} {:7.2}",
            ours[work], quick[work], theirs[work]
        );
    }
    println!();
    Ok(())
}

fn compare<const D: usize>(cells: usize) -> Result<()> {
    let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [cells; D])?;
    let scalars = Space::scalar(&mesh, 2)?;
    let walls = Constraints::builder(&scalars).zero(Boundary::All).build()?;
    let poisson = walls.reduce(&Stiffness.on(&scalars).matrix()?, &walls)?;
    let (rows, copy) = (poisson.rows(), poisson.to_faer());
    let cholesky = theirs(rows, || copy.sp_cholesky(Side::Lower).map_err(Error::other))?;
    let system = LinearSystem::new(poisson)?;
    let name = format!("{D}D Poisson, Cholesky");
    print(&name, &system, &ours(Ldlt::new(), &system)?, &cholesky)?;

    let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [cells / 2; D])?;
    let (velocities, pressures) = (Space::vector(&mesh, 2)?, Space::scalar(&mesh, 1)?);
    let walls = Constraints::builder(&velocities)
        .zero(Boundary::All)
        .build()?;
    let level = Constraints::builder(&pressures).zero_mean().build()?;
    let oseen = bilinear(&velocities, &velocities, |u, v, at| {
        (u.grad * at.x).dot(v.value) + 0.01 * u.grad.dot(v.grad)
    });
    let divergence = level.reduce(
        &Divergence.between(&velocities, &pressures).matrix()?,
        &walls,
    )?;
    let system = LinearSystem::saddle_point(&walls.reduce(&oseen.matrix()?, &walls)?, &divergence)?;
    let (rows, copy) = (system.matrix().rows(), system.matrix().to_faer());
    let lu = theirs(rows, || copy.sp_lu().map_err(Error::other))?;
    let name = format!("{D}D Oseen, LU");
    print(&name, &system, &ours(Lu::new(), &system)?, &lu)
}

fn main() -> Result<()> {
    println!("milliseconds to factor | solve one column | sixteen: ours, with few_solves, faer's");
    compare::<2>(32)?;
    compare::<2>(128)?;
    compare::<3>(8)?;
    compare::<3>(16)
}
