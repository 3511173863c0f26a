//! The last resort: faer's sparse LU, whose row exchanges cope with any non-singular matrix.

use super::probe::Probe;
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::linalg::checked::Method;
use crate::linalg::scaling::ScaledSystem;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};

pub(super) struct PivotedFactor {
    system: ScaledSystem,
    factor: faer::sparse::linalg::solvers::Lu<usize, f64>,
}

impl PivotedFactor {
    pub(super) fn new(system: ScaledSystem) -> Result<Self> {
        let (size, scales) = (system.matrix.rows(), &system.scaling.scales);
        let row = |i| {
            system
                .matrix
                .row(i)
                .map(move |(j, value)| Triplet::new(i, j, scales[i] * value * scales[j]))
        };
        let triplets: Vec<_> = (0..size).flat_map(row).collect();
        let columns = SparseColMat::try_new_from_triplets(size, size, &triplets).ok();
        let factor = columns.and_then(|columns| columns.sp_lu().ok());
        let factor = factor.ok_or_else(|| Error::Singular {
            cause: "pivoting found no pivot".into(),
        })?;
        let pivoted = Self { system, factor };
        let probe = Probe::new(&pivoted.system, &|rhs, x| pivoted.solve(rhs, x))?;
        if probe.is_usable(pivoted.system.epsilon) {
            Ok(pivoted)
        } else {
            Err(super::ill_conditioned())
        }
    }

    fn solve(&self, rhs: &Block, x: &mut Block) {
        let scales = &self.system.scaling.scales;
        let mut columns = faer::Mat::from_fn(rhs.rows(), rhs.width(), |i, j| {
            scales[i] * rhs[i * rhs.width() + j]
        });
        self.factor.solve_in_place(&mut columns);
        *x = Block::from_fn(rhs.rows(), rhs.width(), |i, j| scales[i] * columns[(i, j)]);
    }
}

impl Method for PivotedFactor {
    fn subtract_product(&self, x: &Block, y: &mut Block) -> Result<()> {
        self.system.matrix.apply_add(-1.0, x, y)
    }

    fn add_magnitudes(&self, x: &Block, y: &mut Block) {
        self.system.matrix.add_magnitudes(x.width(), x, y);
    }

    fn attempt(&self, _: f64, rhs: &Block, x: &mut Block) -> Result<usize> {
        self.solve(rhs, x);
        Ok(0)
    }
}
