//! The elementary functions of a dual number, and the traits that make it a scalar of generic code.

use super::Dual;
use num_traits::{Float, Num, NumCast, One, ToPrimitive, Zero};
use std::f64::consts::{LN_2, LN_10};
use std::num::FpCategory;

/// Functions `y` of one argument `x`, each with its derivative: as methods, and in `Float` with its other items.
macro_rules! functions {
    (|$x:ident, $y:ident| $($name:ident => $derivative:expr),*; $($others:tt)*) => {
        impl Dual {
            $(
                #[doc = concat!("As [`f64::", stringify!($name), "`].")]
                #[inline(always)]
                #[allow(unused_variables)] // Most derivatives need only one of the two.
                pub fn $name(self) -> Self {
                    let $x = self.value;
                    let $y = $x.$name();
                    self.chain($y, $derivative)
                }
            )*
        }

        impl Float for Dual {
            $(
                #[inline(always)]
                fn $name(self) -> Self {
                    Dual::$name(self)
                }
            )*
            $($others)*
        }
    };
}

/// Items of `Float` that have no derivative.
macro_rules! plain {
    (constants $($name:ident),*) => { $(fn $name() -> Self { <f64 as Float>::$name().into() })* };
    (steps $($name:ident),*) => { $(fn $name(self) -> Self { self.value.$name().into() })* };
    (tests $($name:ident),*) => { $(fn $name(self) -> bool { self.value.$name() })* };
}

/// Items of `Float` with a second argument, which the methods take in more forms.
macro_rules! binary {
    ($($name:ident),*) => {
        $(#[inline(always)] fn $name(self, other: Self) -> Self { Dual::$name(self, other) })*
    };
}

functions! {
    |x, y|
    abs => 1.0_f64.copysign(x),
    recip => -y * y,
    sqrt => 0.5 / y,
    cbrt => 1.0 / (3.0 * y * y),
    exp => y,
    exp2 => y * LN_2,
    exp_m1 => x.exp(),
    ln => 1.0 / x,
    ln_1p => 1.0 / (1.0 + x),
    log2 => 1.0 / (x * LN_2),
    log10 => 1.0 / (x * LN_10),
    sin => x.cos(),
    cos => -x.sin(),
    tan => 1.0 + y * y,
    asin => 1.0 / (1.0 - x * x).sqrt(),
    acos => -1.0 / (1.0 - x * x).sqrt(),
    atan => 1.0 / (1.0 + x * x),
    sinh => x.cosh(),
    cosh => x.sinh(),
    tanh => x.cosh().powi(-2),
    asinh => 1.0 / x.hypot(1.0),
    acosh => 1.0 / (x * x - 1.0).sqrt(),
    atanh => 1.0 / (1.0 - x * x);

    plain!(constants nan, infinity, neg_infinity, neg_zero, epsilon);
    plain!(constants min_value, min_positive_value, max_value);
    plain!(steps floor, ceil, round, trunc, signum);
    plain!(tests is_nan, is_infinite, is_finite, is_normal, is_sign_positive, is_sign_negative);
    binary!(powf, max, min, hypot, atan2);

    #[inline(always)]
    fn powi(self, power: i32) -> Self {
        Dual::powi(self, power)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn fract(self) -> Self {
        self - self.value.trunc()
    }

    fn log(self, base: Self) -> Self {
        self.ln() / base.ln()
    }

    fn abs_sub(self, other: Self) -> Self {
        (self - other).max(0.0)
    }

    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    fn classify(self) -> FpCategory {
        self.value.classify()
    }

    fn integer_decode(self) -> (u64, i16, i8) {
        Float::integer_decode(self.value)
    }
}

impl Dual {
    /// As [`f64::powi`].
    #[inline(always)]
    pub fn powi(self, power: i32) -> Self {
        let derivative = match power {
            0 => 0.0,
            _ => power as f64 * self.value.powi(power.saturating_sub(1)),
        };
        self.chain(self.value.powi(power), derivative)
    }

    /// As [`f64::powf`].
    #[inline(always)]
    pub fn powf(self, power: impl Into<Self>) -> Self {
        let power = power.into();
        let value = self.value.powf(power.value);
        let by_base = match power.value {
            0.0 => 0.0,
            power => power * self.value.powf(power - 1.0),
        };
        let by_power = match value {
            0.0 => 0.0,
            value => value * self.value.ln(),
        };
        self.chain(value, by_base) + power.chain(0.0, by_power)
    }

    /// The larger, with its slope. Unlike [`f64::max`], it passes a NaN on.
    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        if other > self || other.value.is_nan() {
            other
        } else {
            self
        }
    }

    /// The smaller, likewise.
    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        -(-self).max(-other.into())
    }

    /// As [`f64::hypot`], with no slope at the origin.
    #[inline(always)]
    pub fn hypot(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let value = self.value.hypot(other.value);
        let half_slope_of_square = self.value * self.slope + other.value * other.slope;
        Self::new(0.0, half_slope_of_square).chain(value, 1.0 / value)
    }

    /// As [`f64::atan2`].
    #[inline(always)]
    pub fn atan2(self, other: impl Into<Self>) -> Self {
        let (y, x) = (self, other.into());
        let turning = Self::new(0.0, x.value * y.slope - y.value * x.slope);
        turning.chain(y.value.atan2(x.value), x.value.hypot(y.value).powi(-2))
    }
}

impl Zero for Dual {
    #[inline(always)]
    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        self.value == 0.0
    }
}

impl One for Dual {
    #[inline(always)]
    fn one() -> Self {
        1.0.into()
    }
}

impl Num for Dual {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Into::into)
    }
}

impl ToPrimitive for Dual {
    fn to_i64(&self) -> Option<i64> {
        self.value.to_i64()
    }

    fn to_u64(&self) -> Option<u64> {
        self.value.to_u64()
    }

    fn to_f64(&self) -> Option<f64> {
        Some(self.value)
    }
}

impl NumCast for Dual {
    #[inline(always)]
    fn from<T: ToPrimitive>(number: T) -> Option<Self> {
        number.to_f64().map(Into::into)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written once for any scalar, with each function inside its range.
    fn all_functions<T: Float>(x: T) -> Vec<T> {
        let y = x * x + x.sin() + T::one();
        let mut results = vec![x.powi(3), x.powi(-2), x.powf(y), y.log(x), x / y, y % x];
        results.extend([
            x.hypot(y),
            x.atan2(y),
            x.max(y),
            x.min(y),
            y.fract(),
            y.acosh(),
        ]);
        results.extend([(-x).abs(), x.mul_add(y, x), y.abs_sub(x), y.floor()]);
        let unary = [
            T::recip,
            T::sqrt,
            T::cbrt,
            T::exp,
            T::exp2,
            T::exp_m1,
            T::ln,
            T::ln_1p,
        ];
        let more = [
            T::log2,
            T::log10,
            T::cos,
            T::tan,
            T::asin,
            T::acos,
            T::atan,
            T::sinh,
        ];
        let last = [T::cosh, T::tanh, T::asinh, T::atanh];
        let functions = unary.iter().chain(&more).chain(&last);
        results.extend(functions.map(|function| function(x)));
        results
    }

    #[test]
    fn slopes_are_those_of_differences() {
        let [ahead, here, behind] = [0.4 + 1e-6, 0.4, 0.4 - 1e-6].map(all_functions);
        for (i, dual) in all_functions(Dual::new(0.4, 1.0)).into_iter().enumerate() {
            assert!((dual.value - here[i]).abs() < 1e-14, "function {i}");
            let difference = (ahead[i] - behind[i]) / 2e-6;
            assert!((dual.slope - difference).abs() < 1e-7, "function {i}");
        }
    }

    #[test]
    fn a_quadratic_drag_has_no_slope_at_rest() {
        let u = Dual::new(0.0, 1.0);
        for speed in [(u * u).sqrt(), u.hypot(0.0), (u * u).powf(0.5)] {
            assert_eq!((speed * u).slope, 0.0);
        }
    }
}
