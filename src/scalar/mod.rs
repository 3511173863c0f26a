//! Numbers: the scalar bound [`Real`], the small [`Vector`] and [`Tensor`] over it, and [`Dual`] numbers.

mod barycentric;
mod dual;
pub(crate) mod simd;
mod tensor;
mod vector;

pub use barycentric::{barycentric, barycentric_gradient};
pub use dual::{Dual, DualTensor, DualVector};
pub use tensor::Tensor;
pub use vector::Vector;

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

/// The scalar of fields, forms and matrices: `f64` (the default everywhere) or `f32`.
///
/// Meshes, rules and reference bases are always held in `f64`, and rounded once when tabulated.
pub trait Real:
    num_traits::Float
    + num_traits::NumAssign
    + faer::traits::RealField
    + simd::Lanewise
    + Sum
    + Default
    + Debug
    + Display
    + LowerExp
    + Send
    + Sync
    + 'static
{
    /// The nearest value to `value`.
    fn of(value: f64) -> Self;

    /// This value as an `f64`, exactly.
    fn as_f64(self) -> f64;
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn as_f64(self) -> f64 {
        self
    }
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn as_f64(self) -> f64 {
        f64::from(self)
    }
}
