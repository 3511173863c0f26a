//! Problems on a mesh in parts, against the same problems on the whole mesh with the crate's own solvers.
//!
//! It runs on any number of ranks: `mpirun -n 3 PROGRAM FOLDER [NAME]`, where the ranks share `FOLDER`.

mod faults;
mod files;
mod flows;
mod linear;
mod paths;
mod refusals;

use eddyfem::flow::FlowState;
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::path::PathBuf;

const TOLERANCE: f64 = 1e-7;

type Figures = Result<Vec<f64>>;
type Check = fn(&Job) -> Result<()>;

struct Job {
    ranks: Ranks,
    folder: PathBuf,
}

/// Makes whole meshes, or this rank's parts of them.
#[derive(Clone, Copy)]
struct Cut<'a>(Option<&'a Ranks>);

impl Cut<'_> {
    fn of<const D: usize>(self, mesh: SimplexMesh<D>) -> Result<SimplexMesh<D>> {
        match self.0 {
            Some(ranks) => mesh.partitioned(ranks),
            None => Ok(mesh),
        }
    }

    fn unit_box<const D: usize>(self, n: usize) -> Result<SimplexMesh<D>> {
        match self.0 {
            Some(ranks) => SimplexMesh::grid_in_parts([0.0; D], [1.0; D], [n; D], ranks),
            None => SimplexMesh::grid([0.0; D], [1.0; D], [n; D]),
        }
    }

    /// A channel with a curved `hole`, from the `inlet` to the `outlet`.
    fn channel(self) -> Result<SimplexMesh<2>> {
        let mesh = Mesher::new()
            .boundary(Curve::rectangle([0.0, 0.0], [2.0, 1.0]))
            .boundary(Curve::circle([0.9, 0.45], 0.2).segments(16))
            .size(|_| 0.2)
            .build()?
            .with_boundary_group(11, "inlet", |x| x[0] < 1e-9)?
            .with_boundary_group(12, "outlet", |x| x[0] > 2.0 - 1e-9)?
            .with_boundary_group(13, "hole", |x| (x[0] - 0.9).hypot(x[1] - 0.45) < 0.21)?;
        self.of(mesh)
    }
}

impl Job {
    fn cut(&self) -> Cut<'_> {
        Cut(Some(&self.ranks))
    }

    fn compare(&self, problem: impl Fn(Cut) -> Figures) -> Result<()> {
        require_close(&problem(Cut(None))?, &problem(self.cut())?)
    }
}

fn require_close(whole: &[f64], parts: &[f64]) -> Result<()> {
    assert_eq!(whole.len(), parts.len());
    let is_close = |i: usize| (whole[i] - parts[i]).abs() <= TOLERANCE * whole[i].abs().max(1e-2);
    match (0..whole.len()).find(|&i| !is_close(i)) {
        None => Ok(()),
        Some(i) => Err(Error::other(format!(
            "figure {i} is {} on the whole mesh, but {} in parts",
            whole[i], parts[i]
        ))),
    }
}

fn require_error<T>(outcome: Result<T>, words: &str) {
    match outcome {
        Ok(_) => panic!("no error with {words:?}"),
        Err(error) => assert!(error.to_string().contains(words), "{error} lacks {words:?}"),
    }
}

/// A smooth velocity with no symmetry, of period one.
fn waves<const D: usize>(x: Vector<D>) -> Vector<D> {
    let wave = |axis: usize| (std::f64::consts::TAU * x[(axis + 1) % D] + axis as f64 + 0.3).sin();
    Vector::from_fn(|axis| wave(axis) / (1.0 + axis as f64))
}

fn figures_of<const D: usize>(state: &FlowState<D>) -> Figures {
    let (u, p) = (state.velocity(), state.pressure()?);
    let probe = Vector::from_fn(|axis| [0.31, 0.62, 0.43][axis]);
    let mut figures = vec![state.time(), state.energy(), u.l2_norm()?, u.h1_seminorm()?];
    figures.extend([
        u.divergence_norm()?,
        u.enstrophy()?,
        p.l2_norm()?,
        p.mean()?,
    ]);
    figures.push(p.value_at(probe)?);
    figures.extend(u.value_at(probe)?.0);
    Ok(figures)
}

fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let own_folder = tempfile::tempdir().unwrap();
    let job = Job {
        ranks: Ranks::world()?,
        folder: arguments
            .next()
            .map_or_else(|| own_folder.path().into(), PathBuf::from),
    };
    let wanted = arguments.next().unwrap_or_default();
    if let Some(fault) = wanted.strip_prefix("fault-") {
        return faults::plant(&job, fault);
    }
    let groups = [
        linear::CHECKS,
        flows::CHECKS,
        paths::CHECKS,
        files::CHECKS,
        refusals::CHECKS,
    ];
    let mut failures = 0;
    for (name, check) in groups
        .concat()
        .into_iter()
        .filter(|(name, _)| name.contains(&wanted))
    {
        let outcome = check(&job);
        failures += usize::from(outcome.is_err());
        match outcome {
            Ok(()) if job.ranks.rank() == 0 => println!("ok: {name}"),
            Ok(()) => {}
            Err(error) => eprintln!("FAILED on rank {}: {name}: {error}", job.ranks.rank()),
        }
    }
    assert_eq!(failures, 0);
    Ok(())
}
