//! How small the residual of a nonlinear problem is.
//!
//! Each equation is measured against the terms that should cancel in it, at the present iterate. Where
//! those are rounding alone, as in a fluid at rest, it is measured against that rounding.

use crate::linalg::Block;

/// The share of the terms that rounding may leave, where a pressure cancels them.
pub(super) const ROUNDING_OF_TERMS: f64 = 1e-12;
/// Residuals are measured against this at least. A field far below it is zero, and solves would underflow.
pub(super) const LEAST_SCALE: f64 = 1e-140;
/// The share of its diagonal part that rounding may leave of the diffusion of a constant.
const ROUNDING_OF_DIFFUSION: f64 = 1e-13;
/// An iterate may have this many times the rounding of the first,
const ROUNDING_GROWTH: f64 = 1e3;
/// or this share of its residual.
const LEAST_PROGRESS: f64 = 1e-4;
/// An equation has been woken by a step that raises its scale this many times.
const WAKING: f64 = 10.0;

/// Norms in one equation, at an iterate.
pub(super) struct Sizes {
    pub(super) residual: f64,

    /// The largest of the parts that move the field.
    pub(super) moving: f64,
    /// The larger of the load and the terms, with all that a pressure balances.
    pub(super) forces: f64,
    /// The field times the diagonal of its diffusion.
    pub(super) diagonal: f64,
    /// How far rounding in the scalars moves the terms.
    pub(super) noise: f64,
}

/// The verdict on one equation.
pub(super) struct Accuracy {
    norm: f64,
    pub(super) scale: f64,
    /// Whether rounding can explain the residual.
    pub(super) may_be_rounding: bool,
    /// Whether the field has grown until the rounding of its diffusion could balance the forces.
    has_run_away: bool,
    /// The most that may pass for rounding, as set by the first iterate. Rounding grows with the
    /// solution, and so would excuse any residual of one that runs away.
    excusable: f64,
    first_diagonal: f64,
    /// Among all iterates so far.
    largest_force: f64,
}

impl Accuracy {
    pub(super) fn new(sizes: &Sizes, tolerance: f64, earlier: Option<&Self>) -> Self {
        let of_diffusion = ROUNDING_OF_DIFFUSION * sizes.diagonal;
        let rounding = ROUNDING_OF_TERMS * sizes.forces + of_diffusion;
        let excusable = match earlier {
            Some(earlier) => earlier.excusable,
            None => (ROUNDING_GROWTH * rounding).max(LEAST_PROGRESS * sizes.residual),
        };
        let first_diagonal = earlier.map_or(sizes.diagonal, |earlier| earlier.first_diagonal);
        let largest_force = earlier
            .map_or(0.0, |earlier| earlier.largest_force)
            .max(sizes.forces)
            .max(sizes.residual);
        let has_grown = sizes.diagonal > ROUNDING_GROWTH * first_diagonal;
        let floor = rounding.min(excusable) + sizes.noise;
        Self {
            norm: sizes.residual,
            scale: sizes.moving.max(floor / tolerance),
            may_be_rounding: sizes.residual
                <= (excusable + sizes.noise).max(LEAST_PROGRESS * sizes.moving),
            has_run_away: has_grown
                && sizes.forces > 0.0
                && of_diffusion > LEAST_PROGRESS * largest_force,
            excusable,
            first_diagonal,
            largest_force,
        }
    }

    pub(super) fn relative(&self) -> f64 {
        self.relative_with(self)
    }

    /// The residual over the larger of its own scale and another's.
    fn relative_with(&self, other: &Self) -> f64 {
        self.norm / self.scale.max(other.scale).max(LEAST_SCALE)
    }
}

/// What is left of each equation.
#[derive(Default)]
pub(super) struct Residual {
    /// The loads on the free unknowns.
    pub(super) free: Vec<Block>,
    pub(super) equations: Vec<Accuracy>,
}

impl Residual {
    pub(super) fn relative(&self) -> f64 {
        self.equations
            .iter()
            .map(Accuracy::relative)
            .fold(0.0, f64::hypot)
    }

    /// The size of the residual after a step over this one's, with both on the same scales.
    ///
    /// A field at rest that the step has set going has nothing to be compared with, so it does not count.
    pub(super) fn ratio_after(&self, next: &Self) -> f64 {
        let worst = self
            .equations
            .iter()
            .map(Accuracy::relative)
            .fold(0.0, f64::max);
        let mut before = 0.0_f64;
        let mut after = 0.0_f64;
        for (old, new) in self.equations.iter().zip(&next.equations) {
            if new.has_run_away {
                return f64::INFINITY;
            }
            let is_woken = new.scale > WAKING * old.scale && old.relative() < worst;
            if !is_woken {
                before = before.hypot(old.relative_with(new));
                after = after.hypot(new.relative_with(old));
            }
        }
        after / before
    }
}
