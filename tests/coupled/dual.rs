//! Dual numbers beside the plain functions and their differences.

use crate::*;
use eddyfem::coupled::Dual;
use num_traits::Float;

fn functions<T: Float>(x: T) -> Vec<T> {
    let (one, other) = (T::one(), x * x + T::one());
    vec![
        x.sqrt(),
        x.cbrt(),
        x.exp(),
        x.exp2(),
        x.exp_m1(),
        x.ln(),
        x.log2(),
        x.log10(),
        x.ln_1p(),
        x.recip(),
        x.sin(),
        x.cos(),
        x.tan(),
        x.asin(),
        x.acos(),
        x.atan(),
        x.sinh(),
        x.cosh(),
        x.tanh(),
        x.asinh(),
        (x + one).acosh(),
        x.atanh(),
        (-x).abs(),
        x.powi(-3),
        x.powf(other),
        x.log(other),
        x.hypot(other),
        x.atan2(-other),
        x.max(other),
        x.min(other),
        x / other,
        other % x,
        x.mul_add(other, x),
        other.fract(),
    ]
}

#[test]
fn each_function_has_its_value_and_slope() {
    for x in [0.3, 0.85] {
        let [below, plain, above] = [-1e-6, 0.0, 1e-6].map(|step| functions(x + step));
        for (i, found) in functions(Dual::new(x, 2.0)).into_iter().enumerate() {
            assert_near(found.value(), plain[i], 1e-14 * plain[i].abs());
            let slope = (above[i] - below[i]) / 1e-6;
            assert_near(found.slope(), slope, 1e-7 * (1.0 + slope.abs()));
        }
    }
}

#[test]
fn a_constant_stays_one_where_a_function_is_steep() {
    let zero = Dual::from(0.0);
    for found in [
        zero.sqrt(),
        zero.powf(0.5),
        zero.hypot(0.0),
        Dual::new(0.0, 1.0).powi(0),
    ] {
        assert_eq!(found.slope(), 0.0);
    }
}
