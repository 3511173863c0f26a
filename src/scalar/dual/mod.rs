//! Dual numbers `a + a′ε` with `ε² = 0`: arithmetic on them carries an exact derivative along.
//!
//! This is the forward mode of Griewank and Walther, *Evaluating Derivatives* (SIAM, 2008). The type is
//! our own, as a slope of zero must stay zero through a root at 0: else `|u| u` has no derivative at rest.

mod functions;
mod tensor;

pub use tensor::{DualTensor, DualVector};

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, Sub, SubAssign};

/// A number with its derivative. It mixes with `f64`, has the usual functions, and compares by its value.
///
/// It is a [`num_traits::Float`], so a function that is generic over its scalar takes it too.
///
/// ```
/// use eddyfem::scalar::Dual;
/// let x = Dual::new(3.0, 1.0);
/// let y = 2.0 * x.powi(2) + 1.0;
/// assert_eq!((y.value(), y.slope()), (19.0, 12.0));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Dual {
    value: f64,
    slope: f64,
}

impl Dual {
    /// `value + slope ε`.
    #[inline(always)]
    pub fn new(value: f64, slope: f64) -> Self {
        Self { value, slope }
    }

    /// The number alone. What is computed from this has no derivative, so a Jacobian takes it for a constant.
    #[inline(always)]
    pub fn value(self) -> f64 {
        self.value
    }

    /// The derivative.
    #[inline(always)]
    pub fn slope(self) -> f64 {
        self.slope
    }

    /// `f(self)`, from the `value` and the `derivative` that a function of your own has here.
    #[inline(always)]
    pub fn chain(self, value: f64, derivative: f64) -> Self {
        let slope = if self.slope == 0.0 {
            0.0
        } else {
            derivative * self.slope
        };
        Self::new(value, slope)
    }
}

impl From<f64> for Dual {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::new(value, 0.0)
    }
}

/// An operator between two duals `a` and `b`, and with a plain number on either side.
macro_rules! operator {
    ($trait:ident, $method:ident, $assign:ident, $assign_method:ident,
     |$a:ident, $b:ident| $both:expr, $plain_right:expr, $plain_left:expr) => {
        operator!(@one $trait, $method, Dual, Dual, |$a, $b| $both);
        operator!(@one $trait, $method, Dual, f64, |$a, $b| $plain_right);
        operator!(@one $trait, $method, f64, Dual, |$a, $b| $plain_left);
        impl<R> $assign<R> for Dual
        where
            Dual: $trait<R, Output = Dual>,
        {
            #[inline(always)]
            fn $assign_method(&mut self, other: R) {
                *self = self.$method(other);
            }
        }
    };
    (@one $trait:ident, $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $result:expr) => {
        impl $trait<$right> for $left {
            type Output = Dual;
            #[inline(always)]
            fn $method(self, $b: $right) -> Dual {
                let $a = self;
                $result
            }
        }
    };
}

operator!(
    Add,
    add,
    AddAssign,
    add_assign,
    |a, b| Dual::new(a.value + b.value, a.slope + b.slope),
    Dual::new(a.value + b, a.slope),
    Dual::new(a + b.value, b.slope)
);
operator!(
    Sub,
    sub,
    SubAssign,
    sub_assign,
    |a, b| Dual::new(a.value - b.value, a.slope - b.slope),
    Dual::new(a.value - b, a.slope),
    Dual::new(a - b.value, -b.slope)
);
operator!(
    Mul,
    mul,
    MulAssign,
    mul_assign,
    |a, b| Dual::new(a.value * b.value, a.slope * b.value + a.value * b.slope),
    Dual::new(a.value * b, a.slope * b),
    Dual::new(a * b.value, a * b.slope)
);
operator!(
    Div,
    div,
    DivAssign,
    div_assign,
    |a, b| Dual::new(
        a.value / b.value,
        (a.slope - a.value / b.value * b.slope) / b.value
    ),
    Dual::new(a.value / b, a.slope / b),
    b.chain(a / b.value, -a / b.value / b.value)
);

impl Rem for Dual {
    type Output = Self;
    #[inline(always)]
    fn rem(self, other: Self) -> Self {
        let whole = (self.value / other.value).trunc();
        Self::new(self.value % other.value, self.slope - whole * other.slope)
    }
}

impl Neg for Dual {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.value, -self.slope)
    }
}

impl Sum for Dual {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

impl<R: Into<Dual> + Copy> PartialEq<R> for Dual {
    #[inline(always)]
    fn eq(&self, other: &R) -> bool {
        self.value == (*other).into().value
    }
}

impl<R: Into<Dual> + Copy> PartialOrd<R> for Dual {
    #[inline(always)]
    fn partial_cmp(&self, other: &R) -> Option<Ordering> {
        self.value.partial_cmp(&(*other).into().value)
    }
}
