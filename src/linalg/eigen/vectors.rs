//! From the pairs of the shifted operator to checked and normalised modes.

use super::krylov::Pair;
use super::shifted::Shifted;
use super::{Complex, Mode};
use crate::error::{Error, Result};
use crate::linalg::{Block, SparseMatrix};

/// An eigenvalue is real if its imaginary part is below this many tolerances of its distance from the shift.
const REAL: f64 = 100.0;
/// Matrices are symmetric if they differ from their transposes by less than this share of each row.
const ASYMMETRY: f64 = 1e-12;
/// `x* M x` is rounding below this share of its terms.
const NO_MASS: f64 = 1e-8;

/// The real part and the imaginary part, as two columns.
type Vector = Block;

pub(super) fn modes(
    operator: &Shifted,
    pairs: Vec<Pair>,
    tolerance: f64,
) -> Result<Vec<Mode<Block>>> {
    let are_orthogonal =
        operator.is_real() && is_symmetric(operator.a)? && is_symmetric(operator.m)?;
    let mut modes: Vec<Mode<Block>> = Vec::new();
    for (value, vector) in pairs {
        let mut distance = value.inv();
        let mut vector = operator.whole_images(vector.as_mat())?;
        if operator.is_real() && distance.im.abs() <= (REAL * tolerance).min(1e-6) * distance.norm()
        {
            // Rounding may split a double real eigenvalue into a pair, whose parts are its two vectors.
            let part = usize::from(distance.im < 0.0);
            vector = Block::from_fn(vector.rows(), 2, |i, j| {
                if j == 0 { vector[2 * i + part] } else { 0.0 }
            });
            distance.im = 0.0;
            if are_orthogonal {
                orthogonalise(operator.m, &mut vector, &modes)?;
            }
        }
        let eigenvalue = operator.shift + distance;
        normalise(operator.m, &mut vector)?;
        check(operator, eigenvalue, &vector, tolerance)?;
        modes.push(Mode {
            eigenvalue,
            real: vector.column(0)?,
            imaginary: vector.column(1)?,
        });
    }
    Ok(modes)
}

fn entry(vector: &Vector, i: usize) -> Complex {
    Complex::new(vector[2 * i], vector[2 * i + 1])
}

fn is_symmetric(matrix: &SparseMatrix) -> Result<bool> {
    let skew = SparseMatrix::sum(&[(1.0, matrix), (-1.0, &matrix.transpose())])?;
    let size = |matrix: &SparseMatrix, i| matrix.row(i).map(|entry| entry.1.abs()).sum::<f64>();
    Ok((0..matrix.rows()).all(|i| size(&skew, i) <= ASYMMETRY * size(matrix, i)))
}

/// Takes the earlier real modes out of a real vector.
fn orthogonalise(m: &SparseMatrix, vector: &mut Vector, earlier: &[Mode<Block>]) -> Result<()> {
    let mut real = vector.column(0)?;
    for mode in earlier.iter().filter(|mode| mode.eigenvalue.im == 0.0) {
        let weighted = m.apply(&mode.real)?;
        let square = weighted.dots(&mode.real)?[0];
        if square.abs() > 0.5 {
            real.add_scaled(-weighted.dots(&real)?[0] / square, &mode.real)?;
        }
    }
    vector.set_column(0, &real)
}

/// Makes `|x* M x|` one, and the entry with the most mass real and positive.
fn normalise(m: &SparseMatrix, vector: &mut Vector) -> Result<()> {
    let weighted = m.apply(vector)?;
    let term = |i: usize| entry(vector, i).conj() * entry(&weighted, i);
    let rows = || 0..vector.rows();
    let square = rows().map(term).sum::<Complex>().norm();
    let norm = match square > NO_MASS * rows().map(|i| term(i).norm()).sum::<f64>() {
        true => square.sqrt(),
        false => vector.norms().into_iter().fold(0.0, f64::hypot),
    };
    let heaviest = rows().max_by(|&i, &j| term(i).norm().total_cmp(&term(j).norm()));
    let phase = entry(vector, heaviest.unwrap_or(0)).conj();
    let factor = if phase.norm() > 0.0 {
        phase / phase.norm()
    } else {
        1.0.into()
    } / norm;
    for i in 0..vector.rows() {
        let scaled = entry(vector, i) * factor;
        (vector[2 * i], vector[2 * i + 1]) = (scaled.re, scaled.im);
    }
    Ok(())
}

/// Fails unless `A x - λ M x` is small beside its terms. A shift that is all but an eigenvalue spoils the others.
fn check(operator: &Shifted, eigenvalue: Complex, vector: &Vector, tolerance: f64) -> Result<()> {
    let (left, right) = (operator.a.apply(vector)?, operator.m.apply(vector)?);
    let rest = |i| (entry(&left, i) - eigenvalue * entry(&right, i)).norm();
    let residual = (0..vector.rows()).map(rest).fold(0.0, f64::hypot);
    let size = |matrix: &SparseMatrix| {
        let mut terms = Block::zeros(vector.rows(), 2);
        matrix.add_magnitudes(2, vector, &mut terms);
        terms.norms().into_iter().fold(0.0, f64::hypot)
    };
    let share = residual
        / (size(operator.a) + (eigenvalue.norm() + operator.shift.norm()) * size(operator.m));
    if share <= tolerance.powf(0.75) {
        return Ok(());
    }
    Err(Error::NotConverged {
        method: "the eigensolver",
        iterations: 0,
        residual: share,
        remedy: "the shift is too near one eigenvalue for the others to be accurate; move it away, or ask for one only",
    })
}
