use crate::{assert_below, assert_refused, poisson, unit_box};
use eddyfem::linalg::{ApproximateInverse, Cg, Preconditioner};
use eddyfem::linalg::{LinearSolver, LinearSystem, PreparedSolver, SolveReport};
use eddyfem::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Inverts the matrix by Gauss-Jordan elimination, if it has at most this many rows.
struct Dense(usize);

struct Inverse {
    matrix: SparseMatrix,
    inverse: SparseMatrix,
}

impl LinearSolver for Dense {
    fn prepare(&self, system: LinearSystem) -> Result<Box<dyn PreparedSolver>> {
        let (matrix, n) = (system.matrix().clone(), system.matrix().rows());
        if n > self.0 {
            return Err(Error::other("too many rows to invert"));
        }
        let row = |i| {
            (0..n)
                .map(|j| matrix.get(i, j))
                .chain((0..n).map(|j| f64::from(i == j)))
                .collect()
        };
        let mut rows: Vec<Vec<f64>> = (0..n).map(row).collect();
        for j in 0..n {
            let largest = (j..n)
                .max_by(|&a, &b| rows[a][j].abs().total_cmp(&rows[b][j].abs()))
                .unwrap();
            rows.swap(j, largest);
            let pivot: Vec<_> = rows[j].iter().map(|entry| entry / rows[j][j]).collect();
            for row in &mut rows {
                let factor = row[j];
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(entry, above)| *entry -= factor * above);
            }
            rows[j] = pivot;
        }
        let inverse = SparseMatrix::from_rows(n, n, |i, row| {
            row.extend(rows[i][n..].iter().copied().enumerate())
        })?;
        Ok(Box::new(Inverse { matrix, inverse }))
    }
}

impl PreparedSolver for Inverse {
    fn solve(&self, rhs: &Block, x: &mut Block) -> Result<SolveReport> {
        *x = self.inverse.apply(rhs)?;
        let mut residual = rhs.clone();
        self.matrix.apply_add(-1.0, x, &mut residual)?;
        let ratios = residual
            .norms()
            .into_iter()
            .zip(rhs.norms())
            .map(|(left, whole)| left / whole);
        Ok(SolveReport::new(ratios.fold(0.0, f64::max), 0))
    }
}

#[test]
fn a_solver_of_ones_own_finds_poiseuille_flow_and_its_errors_come_through() -> Result<()> {
    let profile = |x: Vector<2>| [4.0 * x[1] * (1.0 - x[1]), 0.0];
    let channel = |solver: Dense| {
        NavierStokes::builder(&FlowSpaces::taylor_hood(&unit_box::<2>(3), 2)?)
            .viscosity(0.1)
            .velocity("left", move |_, x| profile(x))
            .no_slip(["bottom", "top"])
            .outflow("right")
            .solver(solver)
            .build()?
            .steady()
    };
    let flow = channel(Dense(100))?.state;
    assert_below(1e-10, flow.velocity().l2_error(profile)?);
    assert_below(1e-10, flow.pressure()?.l2_error(|x| 0.8 * (1.0 - x[0]))?);
    assert_refused(channel(Dense(10)), "too many rows to invert");
    Ok(())
}

/// The inverse of the diagonal, and how often it was applied.
struct Jacobi(Arc<AtomicUsize>);

impl Preconditioner for Jacobi {
    fn approximate(&self, system: &LinearSystem) -> Result<ApproximateInverse> {
        let (diagonal, calls) = (system.matrix().diagonal(), self.0.clone());
        Ok(Box::new(move |r, z| {
            calls.fetch_add(1, Ordering::Relaxed);
            *z = Block::from_fn(r.rows(), r.width(), |i, j| {
                r[i * r.width() + j] / diagonal[i]
            });
            Ok(())
        }))
    }
}

#[test]
fn conjugate_gradients_take_a_preconditioner_of_ones_own() -> Result<()> {
    let calls = Arc::new(AtomicUsize::new(0));
    let sides = Constraints::builder(&Space::scalar(&unit_box::<2>(8), 2)?)
        .zero(["left", "right"])
        .build()?;
    let u = poisson(
        &sides,
        &|_| 2.0,
        &Cg::new().preconditioner(Jacobi(calls.clone())),
    )?;
    assert_below(1e-10, u.l2_error(|x| x[0] * (1.0 - x[0]))?);
    assert!(
        (10..sides.free_count()).contains(&calls.load(Ordering::Relaxed)),
        "{calls:?}"
    );
    Ok(())
}
