//! The leading eigenpairs of a dense symmetric matrix, by a restarted block Krylov method.
//!
//! A short kernel has hundreds of nearly equal eigenvalues, which plain subspace iteration would
//! take as many steps to tell apart. Each cycle here finds the best vectors in the span of
//! `X, A X, A² X, ..` by Rayleigh-Ritz, and starts the next from them.

use super::MINOR;
use crate::error::{Error, Result};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par, Side};
use rand::RngExt;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::SeedableRng;
use rayon::prelude::*;

/// The columns of a panel. It is then still in cache for the second of its two products.
const PANEL: usize = 64;
/// Vectors beyond those wanted, which widen the gap that sets the rate of convergence.
const SPARE_VECTORS: usize = 16;
/// A cycle takes as many blocks as fit in this many vectors, within `DEPTHS`.
const BASIS: usize = 600;
const DEPTHS: (usize, usize) = (3, 12);
/// `‖A v - λ v‖ / λ` at which a pair is done. The error of `λ` is about its square.
const RESIDUAL: f64 = 2e-3;
const MAX_CYCLES: usize = 20;

/// The memory that so many pairs of a matrix of this size take.
pub(super) fn bytes(size: usize, count: usize) -> f64 {
    let vectors = BASIS.max(DEPTHS.0 * (count + SPARE_VECTORS));
    (size_of::<f64>() * size * (size / 2 + 3 * vectors)) as f64
}

/// Panels of columns, each from its diagonal block down.
pub(super) struct SymmetricMatrix {
    size: usize,
    panels: Vec<Mat<f64>>,
}

impl SymmetricMatrix {
    pub(super) fn new(size: usize, entry: &(dyn Fn(usize, usize) -> f64 + Sync)) -> Self {
        let panel = |first: usize| {
            let rows = size - first;
            Mat::from_fn(rows, PANEL.min(rows), |i, j| entry(first + i, first + j))
        };
        let panels = (0..size)
            .into_par_iter()
            .step_by(PANEL)
            .map(panel)
            .collect();
        Self { size, panels }
    }

    fn times(&self, x: MatRef<f64>) -> Mat<f64> {
        let mut y = Mat::zeros(self.size, x.ncols());
        for panel in &self.panels {
            let first = self.size - panel.nrows();
            let width = panel.ncols();
            let own = x.subrows(first, width);
            let target = y.subrows_mut(first, panel.nrows());
            matmul(target, Accum::Add, panel, own, 1.0, Par::Seq);
            let below = panel.nrows() - width;
            let mirrored = panel.subrows(width, below).transpose();
            let later = x.subrows(first + width, below);
            let target = y.subrows_mut(first, width);
            matmul(target, Accum::Add, mirrored, later, 1.0, Par::Seq);
        }
        y
    }

    /// The `count` largest eigenvalues in falling order, and their vectors as columns.
    pub(super) fn leading(&self, count: usize) -> Result<(Vec<f64>, Mat<f64>)> {
        let count = count.min(self.size);
        let width = (count + SPARE_VECTORS).min(self.size);
        let depth = (BASIS / width).clamp(DEPTHS.0, DEPTHS.1);
        let mut random = ChaCha20Rng::from_seed([1; 32]);
        let start = Mat::from_fn(self.size, width, |_, _| random.random::<f64>() - 0.5);
        let mut vectors = start.clone();
        let mut worst = f64::INFINITY;
        for _ in 0..MAX_CYCLES {
            let (basis, images) = self.krylov_basis(vectors, depth.min(self.size / width));
            let projected = basis.transpose() * &images;
            let eigen = projected
                .self_adjoint_eigen(Side::Lower)
                .map_err(|_| Error::non_finite("the covariance kernel"))?;
            let rising = eigen.S().column_vector();
            let values: Vec<f64> = rising.iter().rev().take(count).copied().collect();
            let combinations = eigen.U().reverse_cols().subcols(0, width);
            vectors = basis * combinations;
            let products = images * combinations;
            let residual = |j: usize| {
                let gap = products.col(j) - vectors.col(j) * values[j];
                gap.norm_l2() / values[j].max(MINOR * values[0])
            };
            worst = (0..count).map(residual).fold(0.0, f64::max);
            if worst <= RESIDUAL {
                fix_signs(&mut vectors, &start);
                return Ok((values, vectors));
            }
        }
        Err(Error::NotConverged {
            method: "the search for Karhunen-Loève modes",
            iterations: MAX_CYCLES,
            residual: worst,
            remedy: "give a longer correlation length",
        })
    }

    /// An orthonormal basis `Q` of `depth` blocks that starts with the span of `block`, and `A Q`.
    fn krylov_basis(&self, mut block: Mat<f64>, depth: usize) -> (Mat<f64>, Mat<f64>) {
        let width = block.ncols();
        let mut basis = Mat::zeros(self.size, depth * width);
        let mut images = basis.clone();
        for first in (0..depth * width).step_by(width) {
            // Twice, as once leaves rounding error where the block adds little that is new.
            for _ in 0..2 {
                let earlier = basis.subcols(0, first);
                block = &block - earlier * (earlier.transpose() * &block);
                block = block.qr().compute_thin_Q();
            }
            basis.subcols_mut(first, width).copy_from(&block);
            block = self.times(block.as_ref());
            images.subcols_mut(first, width).copy_from(&block);
        }
        (basis, images)
    }
}

/// Turns each vector toward a fixed one, so that its sign does not hang on rounding.
fn fix_signs(vectors: &mut Mat<f64>, fixed: &Mat<f64>) {
    for mut vector in vectors.col_iter_mut() {
        let alignment: f64 = fixed.col(0).transpose() * vector.as_ref();
        vector *= alignment.signum();
    }
}
