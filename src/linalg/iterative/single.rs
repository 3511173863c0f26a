//! GMRES on a symmetric saddle point in single precision, a few digits at a time.
//!
//! Its time goes into reading matrices and vectors, which are half as long so. The system is equilibrated
//! beforehand, and each cycle starts from a residual in double precision, so no accuracy is lost.

use super::leading::LeadingBlock;
use super::multigrid::Level;
use super::saddle::Coupling;
use super::{ApproximateInverse, Iteration};
use crate::error::Result;
use crate::linalg::gmres::flexible_cycle;
use crate::linalg::memory::keep_much_freed_memory;
use crate::linalg::{Block, SparseMatrix};

/// One cycle is trusted to reduce the residual by this factor.
const REACH: f64 = 2e-5;
/// If a cycle leaves more of the residual than this, double precision takes over.
const LEAST_GAIN: f64 = 0.1;
/// With scales in this range, the coarse level's vectors fit single precision.
const SCALES: std::ops::Range<f64> = 1e-15..1e15;

/// From this many entries on, the vectors of a cycle are more than an allocator keeps by itself.
const LONG_BLOCK: usize = 500_000;

/// `[A, Bᵀ; B, 0]`, equilibrated.
pub(super) struct SingleSaddle {
    leading: Level<f32>,
    copies: usize,
    upper: SparseMatrix<f32>,
    lower: SparseMatrix<f32>,
    /// One over the scale of each multiplier.
    multiplier_units: Vec<f64>,
}

impl SingleSaddle {
    /// `None` for a system of any other kind.
    pub(super) fn new(
        leading: &LeadingBlock,
        coupling: &Coupling,
        scales: &[f64],
    ) -> Result<Option<Self>> {
        let suits = coupling.multipliers() > 0
            && coupling.corner.entry_count() == 0
            && scales.iter().all(|scale| SCALES.contains(scale));
        let Some(level) = leading.level.as_ref().filter(|_| suits) else {
            return Ok(None);
        };
        let (primal, multiplier) = scales.split_at(leading.rows());
        let upper = coupling.upper.rounded(&|i| primal[i], &|j| multiplier[j])?;
        Ok(Some(Self {
            leading: level.rounded(&|i| primal[i * leading.copies])?,
            copies: leading.copies,
            lower: upper.transpose(),
            upper,
            multiplier_units: multiplier.iter().map(|scale| scale.recip()).collect(),
        }))
    }

    /// Solves the block triangle for `v`, and adds the matrix times that solution to `y`, which is zero.
    fn precondition_and_multiply(
        &self,
        schur_inverse: &ApproximateInverse,
        v: &Block<f32>,
        y: &mut Block<f32>,
    ) -> Result<[Block<f32>; 2]> {
        let (primals, width) = (self.upper.rows(), v.width());
        let mut divergence = v.sub_rows(primals, self.lower.rows())?.converted();
        divergence.scale_rows(&self.multiplier_units);
        let mut p = Block::zeros(divergence.rows(), width);
        schur_inverse(&divergence, &mut p)?;
        p.scale_rows(&self.multiplier_units);
        p.scale(-1.0);
        let p = p.converted();

        let (upper, lower) = y.split_at_mut(primals * width);
        self.upper.add_product(1.0, width, &p, upper);
        let (nodes, columns) = (primals / self.copies, width * self.copies);
        let rest = Block::appended(nodes, columns, |entries| {
            let pairs = v.iter().zip(upper.iter());
            entries.extend(pairs.map(|(entry, gradient)| entry - gradient))
        });
        let u = self.leading.apply(&rest)?;
        self.leading.matrix.add_product(1.0, columns, &u, upper);
        self.lower.add_product(1.0, width, &u, lower);
        Ok([u.reshaped(primals, width), p])
    }
}

impl Iteration {
    /// Adds the solution for a right-hand side of unit columns to `x`, which is zero. Gives the iterations.
    pub(super) fn in_single_precision(
        &self,
        single: &SingleSaddle,
        accuracy: f64,
        rhs: &Block,
        x: &mut Block,
    ) -> Result<usize> {
        if rhs.len() >= LONG_BLOCK {
            keep_much_freed_memory();
        }
        let mut residual = None;
        let mut share = 1.0;
        let mut iterations = 0;
        loop {
            let wanted = accuracy / share;
            let steps = self.restart.min(self.max_iterations - iterations);
            let load = residual.as_ref().unwrap_or(rhs);
            let (taken, gain) =
                self.add_cycle(single, (load, share), wanted.max(REACH), steps, x)?;
            iterations += taken;
            if gain <= wanted && wanted >= REACH {
                return Ok(iterations);
            }
            let left = residual.insert(rhs.clone());
            self.add_product(-1.0, x, left);
            let before = share;
            share = left
                .weighted_norms(&self.scales)
                .into_iter()
                .fold(0.0, f64::max);
            if share <= accuracy {
                return Ok(iterations);
            }
            if share > LEAST_GAIN * before || iterations == self.max_iterations {
                break;
            }
        }
        // Rounding may be what stops it, and then the caller's refinement has the last word.
        if share <= super::GMRES_REACH {
            return Ok(iterations);
        }
        x.fill(0.0);
        Ok(iterations + self.gmres(accuracy, rhs, x)?)
    }

    /// Adds one cycle's answer to a residual of this size. Gives its steps, and the share that it has left.
    fn add_cycle(
        &self,
        single: &SingleSaddle,
        (residual, size): (&Block, f64),
        reduction: f64,
        steps: usize,
        x: &mut Block,
    ) -> Result<(usize, f64)> {
        let width = x.width();
        let mut load = Block::zeros(x.rows(), width);
        let rows = load
            .chunks_exact_mut(width)
            .zip(residual.chunks_exact(width));
        for ((rounded, exact), scale) in rows.zip(&self.scales) {
            let factor = scale / size;
            for (rounded, exact) in rounded.iter_mut().zip(exact) {
                *rounded = (factor * exact) as f32;
            }
        }

        let mut directions = Vec::new();
        let mut operator = |_, v: &Block<f32>, y: &mut Block<f32>| {
            directions.push(single.precondition_and_multiply(&self.schur_inverse, v, y)?);
            Ok(())
        };
        let (weights, gain) = flexible_cycle(&mut operator, load, reduction, steps)?;
        if gain.is_nan() {
            return Ok((weights.len(), gain));
        }
        let mut sums =
            [&single.upper, &single.lower].map(|block| Block::zeros(block.rows(), width));
        for (weights, parts) in weights.iter().zip(&directions) {
            for (sum, part) in sums.iter_mut().zip(parts) {
                sum.add_scaled_columns(weights, part);
            }
        }
        let changes = sums.iter().flat_map(|sum| sum.chunks_exact(width));
        for ((row, changes), scale) in x.chunks_exact_mut(width).zip(changes).zip(&self.scales) {
            for (entry, &change) in row.iter_mut().zip(changes) {
                *entry += size * scale * f64::from(change);
            }
        }
        Ok((weights.len(), gain))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{leading, schur};
    use super::*;

    #[test]
    fn a_cycle_leaves_the_residual_that_it_reports() -> Result<()> {
        // A chain, too long to be factored, in which some neighbours are held together.
        let (primals, multipliers) = (200_000, 50);
        let a = SparseMatrix::from_rows(primals, primals, |i, row| {
            row.push((i, 201.0));
            let neighbours = [i.wrapping_sub(1), i + 1]
                .into_iter()
                .filter(|&j| j < primals);
            row.extend(neighbours.map(|j| (j, -100.0)));
        })?;
        let b = SparseMatrix::from_rows(multipliers, primals, |i, row| {
            row.extend([(7 * i, 3.0), (7 * i + 1, -3.0)]);
        })?;
        let system = crate::linalg::LinearSystem::saddle_point(&a, &b)?;
        let system = crate::linalg::scaling::ScaledSystem::new(system)?;
        let scales = system.scaling.scales;
        let block = leading::extract(&system.matrix, primals, None)?;
        let leading = LeadingBlock::new(block, None, true, true, false)?;
        let coupling = Coupling::new(&system.matrix, primals)?;
        let is_dense = vec![false; multipliers];
        let single = SingleSaddle::new(&leading, &coupling, &scales)?.unwrap();
        let iteration = Iteration {
            schur_inverse: schur::approximate_inverse(
                &leading,
                &coupling,
                Vec::new(),
                &is_dense,
                &scales[primals..],
                f64::EPSILON,
            )?,
            leading,
            coupling,
            single: None,
            symmetric: true,
            scales,
            max_iterations: 20,
            restart: 20,
        };
        let mut residual = Block::from_fn(primals + multipliers, 1, |i, _| (i as f64).sqrt().sin());
        let size = residual.weighted_norms(&iteration.scales)[0];
        let mut x = Block::zeros(residual.rows(), 1);
        let (_, gain) = iteration.add_cycle(&single, (&residual, size), 1e-3, 20, &mut x)?;
        system.matrix.apply_add(-1.0, &x, &mut residual)?;
        let measured = residual.weighted_norms(&iteration.scales)[0] / size;
        assert!(
            gain <= 1e-3 && (measured / gain - 1.0).abs() < 0.05,
            "{gain}, {measured}"
        );
        Ok(())
    }
}
