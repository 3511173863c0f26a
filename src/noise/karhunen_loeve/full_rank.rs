//! Nyström's method with the whole kernel, on a lattice.
//!
//! The eigenvector `v` of `√wᵢ c(xᵢ, xⱼ) √wⱼ` extends to `ψ(x) = Σ c(x, xⱼ) √wⱼ vⱼ ≈ λ e(x)`. The matrix's
//! own eigenvalue is too large, as each point sits on the peak of its kernel. Between the points
//! that error averages out, so `‖ψ‖` on scattered points is a far better `λ`. The gap between the
//! two measures how well the lattice resolves the kernel: `ψ` has a ripple of up to half that size.

use super::eigenpairs::{self, SymmetricMatrix};
use super::lattice::Lattice;
use super::{Expansion, Kernel, NEGLIGIBLE, TOLERANCE, largest_gap};
use crate::error::{Error, Result, require_memory};
use crate::mesh::SimplexMesh;

/// The lattices to try, as their points and the gap that they may leave. The last takes 270 MB.
const LATTICES: [(usize, f64); 2] = [(2048, TOLERANCE / 4.0), (8192, 2.0 * TOLERANCE)];
/// With fewer points for each mode, the last modes are not resolved.
const POINTS_PER_MODE: usize = 8;

pub(super) fn modes<const D: usize>(
    mesh: &SimplexMesh<D>,
    count: usize,
    kernel: &Kernel<D>,
) -> Result<Expansion<D>> {
    let mut gap = f64::INFINITY;
    for (points, allowed_gap) in LATTICES {
        if points < POINTS_PER_MODE * count {
            continue;
        }
        let Some(lattice) = Lattice::new(mesh, points) else {
            continue;
        };
        let expansion = extended_eigenvectors(&lattice, count, kernel)?;
        let squares = expansion.squared_norms(kernel, &lattice.scattered)?;
        let norms: Vec<f64> = squares.iter().map(|square| square.sqrt()).collect();
        gap = largest_gap(&expansion.eigenvalues, &norms);
        if gap <= allowed_gap && !norms.is_empty() {
            return Ok(normalised(&expansion, &norms));
        }
    }
    let finding = if gap.is_finite() {
        format!("its eigenvalues are uncertain by {:.0}%", 100.0 * gap)
    } else {
        "the domain or the kernel's support is too thin".to_owned()
    };
    Err(Error::parameter(
        "covariance",
        format!(
            "it varies too fast to resolve on this domain ({finding}); give a longer correlation length or fewer modes, or give the modes themselves to `QWiener::from_modes`. To resume a run of version 0.1, use `QWiener::karhunen_loeve_release_0_1`"
        ),
    ))
}

/// The functions `ψ`, with the eigenvalues of the matrix.
fn extended_eigenvectors<const D: usize>(
    lattice: &Lattice<D>,
    count: usize,
    kernel: &Kernel<D>,
) -> Result<Expansion<D>> {
    let rule = &lattice.centres;
    require_memory(
        eigenpairs::bytes(rule.len(), count),
        &|| format!("a covariance matrix of {} points", rule.len()),
        "give a smoother kernel or fewer modes",
    )?;
    let roots: Vec<f64> = rule.iter().map(|(_, weight)| weight.sqrt()).collect();
    let entry = |i: usize, j: usize| roots[i] * kernel(rule[i].0, rule[j].0) * roots[j];
    let (mut eigenvalues, vectors) = SymmetricMatrix::new(rule.len(), &entry).leading(count)?;
    let floor = NEGLIGIBLE * eigenvalues[0];
    eigenvalues.retain(|&eigenvalue| eigenvalue > floor);
    let weights = |j: usize| {
        (0..rule.len())
            .map(|p| roots[p] * vectors[(p, j)])
            .collect()
    };
    Ok(Expansion {
        centres: rule.iter().map(|&(x, _)| x).collect(),
        weights: (0..eigenvalues.len()).map(weights).collect(),
        eigenvalues,
    })
}

/// The modes `ψ / √‖ψ‖`, largest first.
fn normalised<const D: usize>(extended: &Expansion<D>, norms: &[f64]) -> Expansion<D> {
    let mut order: Vec<usize> = (0..norms.len()).filter(|&j| norms[j] > 0.0).collect();
    order.sort_by(|&a, &b| norms[b].total_cmp(&norms[a]));
    let weights = |&j: &usize| {
        let root = norms[j].sqrt();
        extended.weights[j].iter().map(|a| a / root).collect()
    };
    Expansion {
        centres: extended.centres.clone(),
        weights: order.iter().map(weights).collect(),
        eigenvalues: order.iter().map(|&j| norms[j]).collect(),
    }
}
