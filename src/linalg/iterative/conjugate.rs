use super::{not_converged, not_definite};
use crate::error::Result;
use crate::linalg::Block;

type Map<'a> = &'a dyn Fn(&Block, &mut Block) -> Result<()>;

/// Preconditioned conjugate gradients on the columns of a block, each with its own recurrence.
pub(super) struct ConjugateGradients<'a> {
    /// Adds `A x` to its second argument.
    pub(super) operator: Map<'a>,
    pub(super) preconditioner: Map<'a>,
    /// The weight of each row in the norm of the residual.
    pub(super) weights: &'a [f64],
    pub(super) max_iterations: usize,
}

impl ConjugateGradients<'_> {
    /// Adds `A⁻¹ residual` to `x`, until the residual's norm is at most `target`. Returns the iterations.
    pub(super) fn solve(&self, target: f64, mut residual: Block, x: &mut Block) -> Result<usize> {
        let width = residual.width();
        let [mut direction, mut work] = [(); 2].map(|()| Block::zeros(residual.rows(), width));
        let (mut previous, mut iterations) = (vec![f64::INFINITY; width], 0);
        loop {
            let norms = residual.weighted_norms(self.weights);
            let is_active: Vec<_> = norms
                .iter()
                .map(|&norm| norm > target || norm.is_nan())
                .collect();
            let Some(column) = is_active.iter().position(|&active| active) else {
                return Ok(iterations);
            };
            if iterations == self.max_iterations || !norms[column].is_finite() {
                return Err(not_converged("CG", iterations, norms[column]));
            }
            let ratios = |above: &[f64], below: &[f64]| -> Vec<f64> {
                (0..width)
                    .map(|j| {
                        if is_active[j] {
                            above[j] / below[j]
                        } else {
                            0.0
                        }
                    })
                    .collect()
            };
            (self.preconditioner)(&residual, &mut work)?;
            let alignments = residual.dots(&work)?;
            direction.scale_columns(&ratios(&alignments, &previous));
            direction.add_scaled(1.0, &work)?;
            work.fill(0.0);
            (self.operator)(&direction, &mut work)?;
            let steps = ratios(&alignments, &direction.wide_dots(&work));
            if steps.iter().any(|&step| step < 0.0) {
                return Err(not_definite());
            }
            x.add_scaled_columns(&steps, &direction);
            residual.add_scaled_columns(&steps.iter().map(|step| -step).collect::<Vec<_>>(), &work);
            (previous, iterations) = (alignments, iterations + 1);
        }
    }
}
