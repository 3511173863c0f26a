//! PETSc's conjugate gradients around an operator and a preconditioner that the crate applies.
//!
//! PETSc's vectors hold every row of a rank, each over the root of the number of ranks that have it. Their dot
//! products are then right as they stand, and a product needs one exchange: the sum of its shared rows.

use super::binding::{Applied, Ksp, Verdict};
use crate::error::Result;
use crate::linalg::Block;
use crate::ranks::Sharing;

/// For systems `A x = b` whose rows have `weights` `w`, with the preconditioner `w⁻¹ Q w⁻¹`.
pub(crate) struct MatrixFreeCg {
    ksp: Ksp,
    sharing: Sharing,
    /// From PETSc's entries to the unknowns, and from the rows' sums to PETSc's entries.
    inward: Vec<f64>,
    outward: Vec<f64>,
}

/// Overwrites its last argument with this rank's terms of `A` or `Q` times the one before.
pub(crate) type Product<'a> = &'a mut dyn FnMut(Applied, &Block<f32>, &mut Block<f32>);

impl MatrixFreeCg {
    pub(crate) fn new(sharing: &Sharing, weights: &[f64]) -> Result<Self> {
        let options = "-ksp_type cg -ksp_norm_type unpreconditioned";
        let mut ksp = Ksp::new(&sharing.team(), weights.len(), options)?;
        ksp.set_shells()?;
        let mut holders = vec![1.0; weights.len()];
        sharing.sum(1, &mut holders);
        let pairs = || holders.iter().zip(weights);
        Ok(Self {
            ksp,
            sharing: sharing.clone(),
            inward: pairs()
                .map(|(holders, weight)| (holders / weight).sqrt())
                .collect(),
            outward: pairs()
                .map(|(holders, weight)| (holders * weight).sqrt().recip())
                .collect(),
        })
    }

    /// Adds `gain · x` to `solution`, for the load `factor · load`, with `‖b / √w‖ = 1`.
    ///
    /// Gives the norm of its residual, which is infinite if the operator is not definite, and the iterations.
    pub(crate) fn add_solution(
        &self,
        product: Product,
        (factor, load): (f64, &Block),
        (reduction, limit): (f64, usize),
        (gain, solution): (f64, &mut Block),
    ) -> Result<(f64, usize)> {
        let mut rhs: Vec<f64> = load
            .iter()
            .zip(&self.outward)
            .map(|(load, outward)| factor * load * outward)
            .collect();
        let mut given = Block::<f32>::zeros(rhs.len(), 1);
        let mut image = given.clone();
        let mut callback = |applied: Applied, x: &[f64], y: &mut [f64]| {
            for ((given, x), inward) in given.iter_mut().zip(x).zip(&self.inward) {
                *given = (x * inward) as f32;
            }
            product(applied, &given, &mut image);
            self.sharing.sum(1, &mut image);
            for ((y, &image), outward) in y.iter_mut().zip(image.iter()).zip(&self.outward) {
                *y = f64::from(image) * outward;
            }
        };
        let mut x = vec![0.0; rhs.len()];
        let outcome = self
            .ksp
            .solve(&mut callback, (reduction, Some(limit)), &mut rhs, &mut x)?;
        if !matches!(
            outcome.verdict,
            Verdict::Converged | Verdict::IterationLimit
        ) || limit == 0
        {
            return Ok((f64::INFINITY, outcome.iterations.min(limit)));
        }
        for ((entry, x), inward) in solution.iter_mut().zip(x).zip(&self.inward) {
            *entry += gain * x * inward;
        }
        // Vector instructions may round a copy differently from its owner.
        self.sharing.take_owners(1, solution);
        Ok((outcome.residual, outcome.iterations))
    }
}
