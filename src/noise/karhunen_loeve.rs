//! The leading eigenpairs of a covariance operator, by Nyström's method with a pivoted Cholesky factor.

use crate::error::{Error, Result};
use crate::mesh::{CellPoint, SimplexMesh};
use crate::quadrature::{Quadrature, SimplexRule};
use crate::scalar::Vector;
use faer::{Mat, Side};
use std::collections::BTreeMap;

const MAX_MODES: usize = 1000;
/// The share of the largest variance at which the rest counts as rounding.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) type Kernel<const D: usize> = dyn Fn(Vector<D>, Vector<D>) -> f64 + Send + Sync;

/// Modes `√λⱼ eⱼ(x) = Σₚ aⱼₚ c(x, xₚ)`, which need no mesh to be evaluated.
pub(super) struct KarhunenLoeve<const D: usize> {
    kernel: Box<Kernel<D>>,
    pivots: Vec<Vector<D>>,
    weights: Vec<Vec<f64>>,
}

impl<const D: usize> KarhunenLoeve<D> {
    pub(super) fn new(mesh: &SimplexMesh<D>, count: usize, kernel: Box<Kernel<D>>) -> Result<Self> {
        if !(1..=MAX_MODES).contains(&count) {
            return Err(Error::parameter(
                "number of modes",
                format!("got {count}; give 1 to {MAX_MODES}"),
            ));
        }
        let rule = domain_rule(mesh, 8192.max(16 * count))?;
        let (pivots, factor) = cholesky(&rule, &*kernel, 200 + 3 * count)?;
        let rank = pivots.len();
        // With c ≈ L Lᵀ, the operator has the eigenvalues of Lᵀ W L, and the modes L v.
        let scaled = Mat::from_fn(rule.len(), rank, |q, p| rule[q].1.sqrt() * factor[p][q]);
        let gram = scaled.transpose() * &scaled;
        let eigen = gram
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| Error::non_finite("the covariance"))?;
        let mode = |column: usize| {
            let mut weights: Vec<f64> = eigen.U().col(column).iter().copied().collect();
            for p in (0..rank).rev() {
                let known: f64 = (p + 1..rank)
                    .map(|r| factor[p][pivots[r]] * weights[r])
                    .sum();
                weights[p] = (weights[p] - known) / factor[p][pivots[p]];
            }
            weights
        };
        let weights = (0..rank).rev().take(count).map(mode).collect();
        Ok(Self {
            kernel,
            pivots: pivots.iter().map(|&q| rule[q].0).collect(),
            weights,
        })
    }

    pub(super) fn count(&self) -> usize {
        self.weights.len()
    }

    /// Fills `values` with the modes at `x`, from mode `first` on.
    pub(super) fn modes(&self, first: usize, x: Vector<D>, values: &mut [f64]) {
        let covariances: Vec<f64> = self
            .pivots
            .iter()
            .map(|&pivot| (self.kernel)(x, pivot))
            .collect();
        for (value, weights) in values.iter_mut().zip(&self.weights[first..]) {
            *value = weights
                .iter()
                .zip(&covariances)
                .map(|(weight, c)| weight * c)
                .sum();
        }
    }
}

/// About `budget` points and weights that integrate over the mesh, however many cells it has.
fn domain_rule<const D: usize>(
    mesh: &SimplexMesh<D>,
    budget: usize,
) -> Result<Vec<(Vector<D>, f64)>> {
    let mut rule = SimplexRule::<D>::new(2)?;
    for finer in (4..=40).step_by(2).map(SimplexRule::new) {
        let finer = finer?;
        if finer.points().len() * mesh.cell_count() > budget {
            break;
        }
        rule = finer;
    }
    let terms = (0..mesh.cell_count()).flat_map(|cell| {
        let term = move |(&reference, weight)| {
            (
                mesh.position(CellPoint { cell, reference }),
                weight * mesh.cell_measure(cell),
            )
        };
        rule.points().iter().zip(rule.weights()).map(term)
    });
    if rule.points().len() * mesh.cell_count() <= 2 * budget {
        return Ok(terms.collect());
    }
    // Lump the points in each box of a grid at their centre of mass.
    let (origin, side) = (
        mesh.bounds()[0],
        (mesh.measure() / budget as f64).powf(1.0 / D as f64),
    );
    let mut boxes = BTreeMap::<[u64; D], (Vector<D>, f64)>::new();
    for (x, weight) in terms {
        let sums = boxes
            .entry((x - origin).0.map(|offset| (offset / side) as u64))
            .or_default();
        *sums = (sums.0 + (x - origin) * weight, sums.1 + weight);
    }
    Ok(boxes
        .into_values()
        .map(|(moment, weight)| (origin + moment * (1.0 / weight), weight))
        .collect())
}

/// The pivots and columns of `L`, where `L Lᵀ` is the kernel at the points, up to a rank.
fn cholesky<const D: usize>(
    rule: &[(Vector<D>, f64)],
    kernel: &Kernel<D>,
    max_rank: usize,
) -> Result<(Vec<usize>, Vec<Vec<f64>>)> {
    let refusal = |flaw| {
        Error::parameter(
            "covariance",
            format!("it is {flaw}; give a symmetric, positive semi-definite kernel"),
        )
    };
    let mut rest: Vec<f64> = rule.iter().map(|&(x, _)| kernel(x, x)).collect();
    let scale = rest
        .iter()
        .fold(0.0, |scale, variance| variance.abs().max(scale));
    let (mut pivots, mut factor) = (Vec::new(), Vec::<Vec<f64>>::new());
    loop {
        if !rest.iter().all(|variance| variance.is_finite()) {
            return Err(Error::non_finite("the covariance kernel"));
        }
        if rest.iter().any(|&variance| variance < -1e-6 * scale) {
            return Err(refusal("indefinite"));
        }
        let pivot = (0..rest.len())
            .max_by(|&a, &b| rest[a].total_cmp(&rest[b]))
            .unwrap_or(0);
        if pivots.len() == max_rank || rest[pivot] <= NEGLIGIBLE * scale {
            return if pivots.is_empty() {
                Err(refusal("zero"))
            } else {
                Ok((pivots, factor))
            };
        }
        let (y, root) = (rule[pivot].0, rest[pivot].sqrt());
        let mut column: Vec<f64> = rule.iter().map(|&(x, _)| kernel(x, y)).collect();
        if pivots
            .iter()
            .any(|&q: &usize| (kernel(y, rule[q].0) - column[q]).abs() > 1e-9 * scale)
        {
            return Err(refusal("not symmetric"));
        }
        for earlier in &factor {
            let weight = earlier[pivot];
            column
                .iter_mut()
                .zip(earlier)
                .for_each(|(entry, term)| *entry -= weight * term);
        }
        for (entry, variance) in column.iter_mut().zip(&mut rest) {
            *entry /= root;
            *variance -= *entry * *entry;
        }
        pivots.push(pivot);
        factor.push(column);
    }
}
