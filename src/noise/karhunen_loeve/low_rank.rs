//! Nyström's method with a pivoted Cholesky factor `c ≈ L Lᵀ`: quick, and exact for smooth kernels.
//!
//! Stored runs depend on the values and signs of these modes, so the arithmetic must not change.

use super::{Expansion, Kernel, NEGLIGIBLE, Rule};
use crate::error::{Error, Result, require_memory};
use crate::mesh::{CellPoint, SimplexMesh};
use crate::quadrature::{Quadrature, SimplexRule};
use crate::scalar::Vector;
use faer::{Mat, Side};
use std::collections::BTreeMap;

pub(super) struct LowRank<const D: usize> {
    pub(super) expansion: Expansion<D>,
    /// `∫ c(x, x) dx`.
    pub(super) variance: f64,
    /// The part of it that the factor misses. No eigenvalue is short by more.
    pub(super) missed_variance: f64,
}

/// About how many points the modes are found on.
pub(super) fn point_budget(count: usize) -> usize {
    8192.max(16 * count)
}

/// The rank of the factor that is tried first.
pub(super) fn first_rank(count: usize) -> usize {
    200 + 3 * count
}

pub(super) fn modes<const D: usize>(
    mesh: &SimplexMesh<D>,
    count: usize,
    kernel: &Kernel<D>,
) -> Result<LowRank<D>> {
    let rule = domain_rule(mesh, point_budget(count))?;
    modes_on(&rule, count, first_rank(count), kernel)
}

pub(super) fn modes_on<const D: usize>(
    rule: &Rule<D>,
    count: usize,
    max_rank: usize,
    kernel: &Kernel<D>,
) -> Result<LowRank<D>> {
    require_memory(
        (2 * size_of::<f64>() * rule.len() * max_rank) as f64,
        &|| format!("an expansion in {count} modes"),
        "take fewer",
    )?;
    let (pivots, factor) = cholesky(rule, kernel, max_rank)?;
    let rank = pivots.len();
    // The operator has the eigenvalues of Lᵀ W L, and the modes L v.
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
    let leading = (0..rank).rev().take(count);
    let variance: f64 = rule.iter().map(|&(x, weight)| weight * kernel(x, x)).sum();
    let held_variance: f64 = (0..rank).map(|p| gram[(p, p)]).sum();
    Ok(LowRank {
        expansion: Expansion {
            centres: pivots.iter().map(|&q| rule[q].0).collect(),
            weights: leading.clone().map(mode).collect(),
            eigenvalues: leading.map(|column| eigen.S()[column]).collect(),
        },
        variance,
        missed_variance: variance - held_variance,
    })
}

/// About `budget` points and weights that integrate over the mesh, however many cells it has.
pub(super) fn domain_rule<const D: usize>(mesh: &SimplexMesh<D>, budget: usize) -> Result<Rule<D>> {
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
