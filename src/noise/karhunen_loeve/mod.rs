//! The leading eigenpairs of a covariance operator `(C e)(x) = ∫ c(x, y) e(y) dy`.
//!
//! A factor of low rank serves smooth kernels. It misses much of a rough or short one, so unless it
//! provably holds enough, the whole kernel on a lattice decides, and takes over where they disagree.

mod eigenpairs;
mod full_rank;
mod lattice;
mod low_rank;

use crate::error::{Error, Result};
use crate::mesh::SimplexMesh;
use crate::scalar::Vector;
use faer::Mat;
use low_rank::LowRank;

const MAX_MODES: usize = 1000;
/// A factor of this rank on the finer rule takes about 500 MB.
const MAX_RANK: usize = 1400;
/// The share of the largest variance at which the rest counts as rounding.
const NEGLIGIBLE: f64 = 1e-12;
/// The relative error that an eigenvalue may have; that of its mode's amplitude is half as much.
const TOLERANCE: f64 = 0.05;
/// Below this share of the first, an eigenvalue adds too little to need a smaller error.
const MINOR: f64 = 1e-3;
/// The points at which modes are evaluated in one product of matrices.
const BATCH: usize = 256;

pub(super) type Kernel<const D: usize> = dyn Fn(Vector<D>, Vector<D>) -> f64 + Send + Sync;
/// Points and weights that integrate over the domain.
type Rule<const D: usize> = Vec<(Vector<D>, f64)>;

/// The modes of a kernel. They need no mesh to be evaluated.
pub(super) struct KarhunenLoeve<const D: usize> {
    kernel: Box<Kernel<D>>,
    expansion: Expansion<D>,
    /// `∫ c(x, x) dx`, the sum of all eigenvalues.
    variance: f64,
}

/// Modes `√λⱼ eⱼ(x) = Σₚ aⱼₚ c(x, xₚ)`.
struct Expansion<const D: usize> {
    /// The `xₚ`.
    centres: Vec<Vector<D>>,
    /// The `aⱼₚ`, mode by mode.
    weights: Vec<Vec<f64>>,
    eigenvalues: Vec<f64>,
}

impl<const D: usize> KarhunenLoeve<D> {
    /// The modes of the low-rank factor, however much it misses.
    pub(super) fn unchecked(
        mesh: &SimplexMesh<D>,
        count: usize,
        kernel: Box<Kernel<D>>,
    ) -> Result<Self> {
        mesh.require_whole("finding Karhunen-Loève modes")?;
        let quick = low_rank::modes(mesh, require_count(count)?, &*kernel)?;
        Ok(Self {
            kernel,
            expansion: quick.expansion,
            variance: quick.variance,
        })
    }

    /// The same modes if they are within the tolerance, and otherwise better ones.
    pub(super) fn checked(
        mesh: &SimplexMesh<D>,
        count: usize,
        kernel: Box<Kernel<D>>,
    ) -> Result<Self> {
        mesh.require_whole("finding Karhunen-Loève modes")?;
        let quick = low_rank::modes(mesh, require_count(count)?, &*kernel)?;
        let mut expansion = None;
        if !is_proven(&quick, mesh, count, &*kernel)? {
            match full_rank::modes(mesh, count, &*kernel) {
                Ok(full)
                    if largest_gap(&quick.expansion.eigenvalues, &full.eigenvalues) > TOLERANCE =>
                {
                    expansion = Some(full)
                }
                Err(refusal) if !has_settled(&quick, mesh, count, &*kernel)? => {
                    return Err(refusal);
                }
                _ => {}
            }
        }
        Ok(Self {
            kernel,
            expansion: expansion.unwrap_or(quick.expansion),
            variance: quick.variance,
        })
    }

    pub(super) fn count(&self) -> usize {
        self.expansion.weights.len()
    }

    pub(super) fn variance_share(&self) -> f64 {
        let held: f64 = self.expansion.eigenvalues.iter().sum();
        (held / self.variance).min(1.0)
    }

    /// Fills `values` with the modes at `x`, from mode `first` on.
    pub(super) fn modes(&self, first: usize, x: Vector<D>, values: &mut [f64]) {
        let centres = self.expansion.centres.iter();
        let covariances: Vec<f64> = centres.map(|&centre| (self.kernel)(x, centre)).collect();
        for (value, weights) in values.iter_mut().zip(&self.expansion.weights[first..]) {
            *value = weights
                .iter()
                .zip(&covariances)
                .map(|(weight, c)| weight * c)
                .sum();
        }
    }
}

impl<const D: usize> Expansion<D> {
    /// The integral of each mode's square, which should be its eigenvalue.
    fn squared_norms(&self, kernel: &Kernel<D>, rule: &Rule<D>) -> Result<Vec<f64>> {
        let size = self.centres.len();
        let weights = Mat::from_fn(size, self.weights.len(), |p, j| self.weights[j][p]);
        let mut squares = vec![0.0; self.weights.len()];
        for batch in rule.chunks(BATCH) {
            let covariances = Mat::from_fn(batch.len(), size, |q, p| {
                kernel(batch[q].0, self.centres[p])
            });
            let values = covariances * &weights;
            for (j, square) in squares.iter_mut().enumerate() {
                for (q, (_, weight)) in batch.iter().enumerate() {
                    *square += weight * values[(q, j)].powi(2);
                }
            }
        }
        if !squares.iter().all(|square| square.is_finite()) {
            return Err(Error::non_finite("the covariance kernel"));
        }
        Ok(squares)
    }
}

fn require_count(count: usize) -> Result<usize> {
    if (1..=MAX_MODES).contains(&count) {
        return Ok(count);
    }
    Err(Error::parameter(
        "number of modes",
        format!("got {count}; give 1 to {MAX_MODES}"),
    ))
}

/// Whether the factor misses too little to matter, and its modes keep their norms on other points.
fn is_proven<const D: usize>(
    quick: &LowRank<D>,
    mesh: &SimplexMesh<D>,
    count: usize,
    kernel: &Kernel<D>,
) -> Result<bool> {
    let found = &quick.expansion.eigenvalues;
    let least = found[found.len() - 1].max(MINOR * found[0]);
    if quick.missed_variance > TOLERANCE * least {
        return Ok(false);
    }
    let norms = quick
        .expansion
        .squared_norms(kernel, &finer_rule(mesh, count)?)?;
    Ok(largest_gap(found, &norms) <= TOLERANCE / 2.0)
}

/// Whether the modes have the variances that a factor of much higher rank finds on more points. That
/// vouches for a kernel that varies along one axis, of which a lattice sees too few values.
fn has_settled<const D: usize>(
    quick: &LowRank<D>,
    mesh: &SimplexMesh<D>,
    count: usize,
    kernel: &Kernel<D>,
) -> Result<bool> {
    let rank = 4 * low_rank::first_rank(count);
    if rank > MAX_RANK {
        return Ok(false);
    }
    let rule = finer_rule(mesh, count)?;
    let richer = low_rank::modes_on(&rule, count, rank, kernel)?;
    let norms = quick.expansion.squared_norms(kernel, &rule)?;
    Ok(largest_gap(&norms, &richer.expansion.eigenvalues) <= TOLERANCE / 2.0)
}

fn finer_rule<const D: usize>(mesh: &SimplexMesh<D>, count: usize) -> Result<Rule<D>> {
    low_rank::domain_rule(mesh, 3 * low_rank::point_budget(count))
}

/// The largest relative error of the eigenvalues `found`. One that a list lacks is zero.
fn largest_gap(found: &[f64], reference: &[f64]) -> f64 {
    let at = |list: &[f64], j: usize| list.get(j).copied().unwrap_or(0.0);
    let floor = MINOR * at(reference, 0);
    let gap = |j| (at(found, j) - at(reference, j)).abs() / at(reference, j).max(floor);
    let count = found.len().max(reference.len());
    (0..count).map(gap).fold(0.0, f64::max)
}
