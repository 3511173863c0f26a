//! Catches an integrand that is not linear where it must be, which would give a wrong matrix in silence.
//!
//! A factor of -2 on its argument is exact in floating point, so a linear integrand follows it to the bit. One
//! with a constant, a power or an absolute value does not.

use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::scalar::{Real, Vector};
use crate::space::{At, FieldValue, Jet, PointGeometry};

const FACTOR: f64 = -2.0;
/// The share by which it may miss that, as where a constant is added and taken away again.
const TOLERANCE: f64 = 1e-4;
/// Where all terms vanish, an integrand that takes differences still leaves this share of their usual size.
const NOISE: f64 = 1e-9;
/// Near the least numbers of single precision, even that factor rounds.
const UNDERFLOW: f64 = 1e-36;
/// The test function is tried in at most so many cells of a region.
const SAMPLES: usize = 256;

/// An integrand at a point, for a multiple of one test function.
pub(crate) type TestProbe<'a, const D: usize, T> = dyn Fn(f64, At<D, T>) -> T + Send + Sync + 'a;

/// `factor` times a jet without zeros or symmetry. Each `seed` gives another.
pub(crate) fn sample_jet<const D: usize, V: FieldValue<D>>(seed: usize, factor: f64) -> Jet<D, V> {
    let entry = |i: usize| V::Scalar::of(factor * scattered(16 * seed + i));
    let row = |c: usize| Vector::from_fn(|axis| entry(4 * c + axis + 1));
    Jet::new(
        V::from_components(|c| entry(4 * c)),
        V::gradient_from_rows(row),
    )
}

/// From ¼ to ¾.
fn scattered(index: usize) -> f64 {
    0.25 + 0.5 * (((index + 1) as f64).sqrt() * 61.803_398_874_989_5).fract()
}

/// Fails unless the integrand is linear in its test function, at a point of some of these cells.
#[inline(never)]
pub(crate) fn check_test_function<const D: usize, T: Real>(
    probe: &TestProbe<D, T>,
    (mesh, cells): (&SimplexMesh<D>, &[usize]),
    reference: Vector<D>,
    opposite: Option<usize>,
) -> Result<()> {
    for &cell in cells.iter().step_by(cells.len().div_ceil(SAMPLES).max(1)) {
        let point = CellPoint { cell, reference };
        let at = PointGeometry::new(mesh, point, opposite).at(mesh, point);
        let [once, scaled, again] = [1.0, FACTOR, 1.0].map(|factor| probe(factor, at).as_f64());
        let is_linear = (scaled - FACTOR * once).abs() <= TOLERANCE * once.abs() + UNDERFLOW;
        // One that is not finite here, or that draws random numbers, tells nothing.
        if !is_linear && once.is_finite() && once == again {
            let problem =
                "it is not linear in its test function; give each of its terms one factor of that";
            return Err(Error::parameter("integrand", problem));
        }
    }
    Ok(())
}

/// Fails unless a form that is applied to so many coefficients is linear in them.
#[inline(never)]
pub(super) fn check_trial_function<T: Real>(
    rows: usize,
    apply: &dyn Fn(&Block<T>) -> Result<Block<T>>,
) -> Result<()> {
    // A constant has no gradient, whose terms would hide a load or a reaction on a fine mesh.
    let entry = |i: usize, column: usize| if column == 0 { scattered(i) } else { 0.5 };
    let at = |factor: f64| apply(&Block::from_fn(rows, 2, |i, j| T::of(factor * entry(i, j))));
    let once = at(1.0)?;
    let is_linear = match at(FACTOR) {
        Err(Error::NonFinite { .. }) => false,
        scaled => {
            let mut miss = scaled?;
            miss.add_scaled(T::of(-FACTOR), &once)?;
            let (misses, sizes) = (miss.norms(), once.norms());
            let floor = NOISE * sizes[0].as_f64() + UNDERFLOW;
            (0..2).all(|j| misses[j].as_f64() <= TOLERANCE * sizes[j].as_f64() + floor)
        }
    };
    if is_linear || at(1.0)? != once {
        return Ok(());
    }
    let problem = "it is not linear in the function that its matrix acts on; move a load to a linear form, and give a nonlinear term to a `CoupledProblem`";
    Err(Error::parameter("integrand", problem))
}
