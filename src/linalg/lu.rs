use super::{Block, LinearSolver, LinearSystem, PreparedSolver, SolveReport, SparseMatrix};
use crate::error::{Error, Result};
use crate::scalar::Real;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};

/// Sparse LU with partial pivoting, for any non-singular matrix.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Lu {}

impl Lu {
    /// The solver with default settings.
    pub fn new() -> Self {
        Self {}
    }
}

struct LuFactor<T> {
    matrix: SparseMatrix<T>,
    factor: faer::sparse::linalg::solvers::Lu<usize, T>,
}

impl<T: Real> LinearSolver<T> for Lu {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        let matrix = system.matrix().clone();
        let n = matrix.rows();
        let triplets: Vec<_> =
            (0..n).flat_map(|i| matrix.row(i).map(move |(j, value)| Triplet::new(i, j, value))).collect();
        let singular = |cause: String| Error::Singular { cause };
        let columns =
            SparseColMat::try_new_from_triplets(n, n, &triplets).map_err(|e| singular(e.to_string()))?;
        let factor = columns.sp_lu().map_err(|e| singular(e.to_string()))?;
        Ok(Box::new(LuFactor { matrix, factor }))
    }
}

impl<T: Real> PreparedSolver<T> for LuFactor<T> {
    fn solve(&self, rhs: &Block<T>, x: &mut Block<T>) -> Result<SolveReport> {
        let (n, width) = (self.matrix.rows(), rhs.width());
        rhs.require_shape(n, width)?;
        let solution = self.factor.solve(faer::MatRef::from_row_major_slice(rhs, n, width));
        *x = Block::from_fn(n, width, |i, j| solution[(i, j)]);
        let mut residual = rhs.clone();
        self.matrix.apply_add(-T::one(), x, &mut residual)?;
        let ratios = residual.norms().into_iter().zip(rhs.norms()).map(|(r, b)| (r / b).as_f64());
        Ok(SolveReport::new(ratios.fold(0.0, f64::max), 0))
    }
}
