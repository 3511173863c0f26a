//! The stand-in for the inverse of the Schur complement, after Cahouet and Chabard.

use super::border::Subset;
use super::leading::LeadingBlock;
use super::multigrid::{Multigrid, SMALL_FACTOR, exact_inverse};
use super::saddle::Coupling;
use super::{ApproximateInverse, Preconditioner};
use crate::error::{Error, Result};
use crate::linalg::{Block, LinearSystem, SparseMatrix};

/// The factors of the algebraic terms, found by trial on Taylor-Hood elements.
const LAPLACIAN_WEIGHT: f64 = 0.6;
const MASS_WEIGHT: f64 = 2.5;

/// Treats the dense multipliers exactly and apart, unless the user's `terms` stand for all.
pub(super) fn approximate_inverse(
    leading: &LeadingBlock,
    coupling: &Coupling,
    terms: Vec<SparseMatrix>,
    is_dense: &[bool],
    scales: &[f64],
    epsilon: f64,
) -> Result<ApproximateInverse> {
    let (dense, local): (Vec<usize>, Vec<usize>) = (0..is_dense.len()).partition(|&i| is_dense[i]);
    if dense.is_empty() || !terms.is_empty() {
        return sum_of_terms(leading, coupling, terms, scales, epsilon);
    }
    let local_scales: Vec<f64> = local.iter().map(|&i| scales[i]).collect();
    let local = Subset::new(coupling, &local)?;
    let inverse = sum_of_terms(leading, &local.coupling, terms, &local_scales, epsilon)?;
    let on_local = local.extend(inverse);
    let dense = Subset::new(coupling, &dense)?;
    let inverse = dense.schur_inverse(leading)?;
    let on_dense = dense.extend(inverse);
    Ok(Box::new(move |rhs, x| {
        let mut part = Block::zeros(rhs.rows(), rhs.width());
        on_dense(rhs, &mut part)?;
        on_local(rhs, x)?;
        x.add_scaled(1.0, &part)
    }))
}

/// `Σ H⁻¹` over the `terms`, or over algebraic ones if there are none, plus a term for constants.
fn sum_of_terms(
    leading: &LeadingBlock,
    coupling: &Coupling,
    mut terms: Vec<SparseMatrix>,
    scales: &[f64],
    epsilon: f64,
) -> Result<ApproximateInverse> {
    if coupling.multipliers() == 0 {
        return Ok(Box::new(|_, _| Ok(())));
    }
    let constants = Constants::new(leading, coupling, scales, epsilon)?;
    if terms.is_empty() {
        terms = algebraic_terms(leading, coupling)?;
    }
    // Such a factor costs about as much to apply as a multigrid cycle does.
    let affordable = |term: &SparseMatrix| SMALL_FACTOR.max(8 * term.entry_count());
    let invert = |term: SparseMatrix| match exact_inverse(&term, true, affordable(&term))? {
        Some(inverse) => Ok(inverse),
        None => Multigrid::new().approximate(&LinearSystem::new(term)?),
    };
    let inverses = terms.into_iter().map(invert).collect::<Result<Vec<_>>>()?;
    Ok(Box::new(move |rhs, x| {
        *x = constants
            .weighted
            .apply(&constants.indicators.apply(rhs)?)?;
        let mut term = Block::zeros(rhs.rows(), rhs.width());
        for inverse in &inverses {
            inverse(rhs, &mut term)?;
            x.add_scaled(1.0, &term)?;
        }
        Ok(())
    }))
}

/// Stand-ins for the two terms: the diagonal of `B D⁻¹ Bᵀ - C`, and `B (Θ D)⁻¹ Bᵀ - C`.
///
/// `D` is the diagonal of `A`, and `Θ` the share of it that smooth vectors feel: near one where mass
/// dominates `A`, and small where viscosity does.
fn algebraic_terms(leading: &LeadingBlock, coupling: &Coupling) -> Result<Vec<SparseMatrix>> {
    let Coupling {
        upper,
        lower,
        corner,
    } = coupling;
    let diagonal = leading.diagonal();
    let response = leading.invert(Block::from_slice(&diagonal))?;
    let weights = |i: usize| {
        lower
            .row(i)
            .map(|(k, value)| (k, value * value / diagonal[k]))
    };
    let lumped: Vec<f64> = (0..lower.rows())
        .map(|i| weights(i).map(|entry| entry.1).sum())
        .collect();
    // The response jumps from node to node, so it is averaged around each multiplier, and back.
    let mean = |i: usize| {
        weights(i)
            .map(|(k, weight)| weight * response[k].abs())
            .sum::<f64>()
            / lumped[i]
    };
    let inverse_shares: Vec<_> = (0..lower.rows()).map(|i| mean(i).max(1e-3)).collect();
    let weighted = SparseMatrix::from_rows(upper.rows(), upper.columns(), |k, row| {
        let sum: f64 = upper.row(k).map(|(i, _)| inverse_shares[i]).sum();
        let weight = LAPLACIAN_WEIGHT * sum / (upper.row(k).count() as f64 * diagonal[k]);
        row.extend(upper.row(k).map(|(i, value)| (i, weight * value)));
    })?;
    let laplacian = SparseMatrix::sum(&[(1.0, &lower.times(&weighted)?), (-1.0, corner)])?;
    let viscous_share = |i: usize| (1.0 - inverse_shares[i].recip()).max(0.01);
    let mass = |i: usize| MASS_WEIGHT * (lumped[i] + corner.get(i, i).abs()) / viscous_share(i);
    Ok(vec![
        SparseMatrix::from_diagonal(&(0..lower.rows()).map(mass).collect::<Vec<_>>())?,
        laplacian,
    ])
}

/// The term `Σ z zᵀ / (zᵀ S z)` over the indicators `z` of the connected sets of multipliers.
///
/// Pinning one pressure leaves the constant on all others with almost no energy. A mass matrix
/// misses that, by a factor that grows with the mesh.
struct Constants {
    indicators: SparseMatrix,
    weighted: SparseMatrix,
}

impl Constants {
    fn new(
        leading: &LeadingBlock,
        coupling: &Coupling,
        scales: &[f64],
        epsilon: f64,
    ) -> Result<Self> {
        let (size, (sets, count)) = (coupling.multipliers(), connected_sets(coupling));
        let indicators =
            SparseMatrix::from_triplets(count, size, (0..size).map(|i| (sets[i], i, 1.0)))?;
        let mut product = Block::zeros(size, 1);
        coupling.add_schur_product(leading, &Block::from_fn(size, 1, |_, _| 1.0), &mut product)?;
        let energies = indicators.apply(&product)?;
        let local = indicators.apply(&Block::from_fn(size, 1, |i, _| scales[i].powi(-2)))?;
        // For a true null vector `B A⁻¹ Bᵀ z` is rounding error, and its sum is smaller still.
        if (0..count).any(|set| energies[set].abs() <= (64.0 * epsilon).powi(2) * local[set]) {
            return Err(Error::Singular {
                cause: "a constant can be added to the multipliers".into(),
            });
        }
        let weighted = SparseMatrix::from_rows(size, count, |i, row| {
            row.push((sets[i], energies[sets[i]].abs().recip()))
        })?;
        Ok(Self {
            indicators,
            weighted,
        })
    }
}

/// The set of each multiplier, where those that share a primal unknown are joined; and the number of sets.
fn connected_sets(coupling: &Coupling) -> (Vec<usize>, usize) {
    let mut sets = vec![usize::MAX; coupling.multipliers()];
    let (mut is_used, mut count) = (vec![false; coupling.upper.rows()], 0);
    for seed in 0..sets.len() {
        if sets[seed] != usize::MAX {
            continue;
        }
        sets[seed] = count;
        let mut stack = vec![seed];
        while let Some(i) = stack.pop() {
            let fresh = coupling
                .lower
                .row(i)
                .filter(|&(k, _)| !std::mem::replace(&mut is_used[k], true));
            for (j, _) in fresh.flat_map(|(k, _)| coupling.upper.row(k)) {
                if sets[j] == usize::MAX {
                    sets[j] = count;
                    stack.push(j);
                }
            }
        }
        count += 1;
    }
    (sets, count)
}
