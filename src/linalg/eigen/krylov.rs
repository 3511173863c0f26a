//! The eigenvalues of largest size of an operator, by block Arnoldi with thick restarts.
//!
//! It keeps an orthonormal basis `V` and its images `W`, and takes Ritz pairs from `V* W`. A full basis is cut
//! down to the best Ritz vectors, and grows again from their residuals (Morgan, Math. Comp. 65, 1996). As `W` is
//! stored, each residual is a true one. A block, unlike a single vector, finds the copies of a multiple eigenvalue.

use super::Complex;
use super::shifted::Shifted;
use crate::error::{Error, Result};
use crate::linalg::noise;
use faer::{Col, Mat, MatRef, Scale};

const MAX_RESTARTS: usize = 200;
/// The blocks by which the basis grows between restarts, at least.
const LEAST_DEPTH: usize = 10;
/// A vector is taken to lie in the basis if less than this share of it is outside.
const DEPENDENT: f64 = 1e-12;
/// The same for Ritz vectors and residuals, which have fewer digits.
const REPEATED: f64 = 1e-7;
/// An eigenvalue below this share of the largest is rounding of zero.
const ZERO: f64 = 1e-12;

pub(super) struct Krylov<'a> {
    operator: &'a Shifted<'a>,
    count: usize,
    block: usize,
    /// The Ritz vectors that a restart keeps, and the most vectors in the basis.
    kept: usize,
    capacity: usize,
    basis: Basis,
    images: Mat<Complex>,
    /// The random vectors that have been drawn.
    draws: usize,
}

/// An eigenvalue and its vector.
pub(super) type Pair = (Complex, Col<Complex>);

/// Orthonormal columns.
struct Basis(Mat<Complex>);

impl Basis {
    fn empty(rows: usize) -> Self {
        Self(Mat::zeros(rows, 0))
    }

    fn len(&self) -> usize {
        self.0.ncols()
    }

    /// Adds what is new in a vector, if that is more than this share of it. Real vectors stay real.
    fn push(&mut self, mut vector: Col<Complex>, least_share: f64) {
        let least = least_share * vector.norm_l2();
        let mut norm = f64::INFINITY;
        // A pass that cancels much leaves rounding along the basis, for the next to take out.
        for _ in 0..4 {
            vector -= &self.0 * (self.0.adjoint() * &vector);
            let before = std::mem::replace(&mut norm, vector.norm_l2());
            if norm <= least {
                return;
            } else if norm > 0.5 * before {
                break;
            }
        }
        self.0
            .push_col((vector * Scale(Complex::from(1.0 / norm))).as_ref());
    }
}

impl<'a> Krylov<'a> {
    pub(super) fn new(operator: &'a Shifted<'a>, count: usize, block: usize) -> Self {
        let size = operator.size();
        let kept = count.min(size) * 3 / 2 + 2 * block;
        Self {
            capacity: (kept + kept.max(LEAST_DEPTH * block)).min(size),
            basis: Basis::empty(size),
            images: Mat::zeros(size, 0),
            draws: 0,
            operator,
            count,
            block,
            kept,
        }
    }

    /// Of the basis, its images, and their copies in a restart.
    pub(super) fn bytes(&self) -> f64 {
        3.0 * size_of::<Complex>() as f64 * self.capacity as f64 * self.operator.size() as f64
    }

    /// The pairs, the largest first.
    pub(super) fn largest(mut self, tolerance: f64) -> Result<Vec<Pair>> {
        let mut worst = f64::INFINITY;
        for _ in 0..MAX_RESTARTS {
            let is_exhausted = self.grow()?;
            let ritz = self.ritz_pairs()?;
            let is_finite = |pair: &&Pair| pair.0.norm() > ZERO * ritz[0].0.norm();
            let finite = ritz.iter().filter(is_finite).count();
            if finite < self.count && (is_exhausted || finite == 0) {
                let problem = format!(
                    "only {finite} eigenvalues are finite, or the shift is all but one of them; ask for fewer, or move the shift"
                );
                return Err(Error::parameter("count", problem));
            }

            let mut pairs = Vec::new();
            let mut residuals = Vec::new();
            for (value, weights) in ritz.iter().take(self.kept) {
                let vector = &self.basis.0 * weights;
                let residual = &self.images * weights - &vector * Scale(*value);
                residuals.push((
                    residual.norm_l2() / (value.norm() * vector.norm_l2()),
                    residual,
                ));
                pairs.push((*value, vector));
            }
            let wanted = residuals.iter().take(self.count);
            worst = wanted.map(|residual| residual.0).fold(0.0, f64::max);
            if worst <= tolerance && finite >= self.count {
                pairs.truncate(self.count);
                return Ok(pairs);
            }
            residuals.retain(|residual| residual.0 > 0.1 * tolerance);
            self.restart(&ritz, residuals.into_iter().map(|residual| residual.1));
        }
        Err(Error::NotConverged {
            method: "the eigensolver",
            iterations: MAX_RESTARTS,
            residual: worst,
            remedy: "move the shift nearer to the eigenvalues that are wanted but not onto one, ask for another number of them, or raise the tolerance",
        })
    }

    /// Fills the basis, block by block. Tells whether it then spans all that the operator gives.
    fn grow(&mut self) -> Result<bool> {
        loop {
            let first = self.images.ncols();
            if self.basis.len() < (first + self.block).min(self.capacity) {
                let fresh = self.random_images(first + self.block - self.basis.len())?;
                self.extend(fresh.as_ref());
            }
            if self.basis.len() == first {
                return Ok(first < self.capacity || first == self.operator.size());
            }
            let images = self.operator.apply(self.basis.0.get(.., first..))?;
            for image in images.col_iter() {
                self.images.push_col(image);
            }
            self.extend(images.as_ref());
        }
    }

    fn extend(&mut self, vectors: MatRef<Complex>) {
        for vector in vectors.col_iter() {
            if self.basis.len() < self.capacity {
                self.basis.push(vector.to_owned(), DEPENDENT);
            }
        }
    }

    /// Vectors in the range of the operator, which meet the constraints of a singular `M`.
    fn random_images(&mut self, count: usize) -> Result<Mat<Complex>> {
        let size = self.operator.size();
        let random = Mat::from_fn(size, count, |i, j| {
            Complex::from(noise((self.draws + j) * size + i))
        });
        self.draws += count;
        self.operator.apply(random.as_ref())
    }

    /// The eigenpairs of `V* W`, the largest first.
    fn ritz_pairs(&self) -> Result<Vec<Pair>> {
        let projected = self.basis.0.adjoint() * &self.images;
        let size = projected.nrows();
        if size == 0 {
            return Ok(Vec::new());
        }
        let decomposition = match self.operator.is_real() {
            true => Mat::from_fn(size, size, |i, j| projected[(i, j)].re).eigen(),
            false => projected.eigen(),
        };
        let decomposition =
            decomposition.map_err(|_| Error::non_finite("the projected eigenproblem"))?;
        let pair = |j: usize| (decomposition.S()[j], decomposition.U().col(j).to_owned());
        let mut pairs: Vec<Pair> = (0..size).map(pair).collect();
        pairs.sort_by(|a, b| {
            b.0.norm()
                .total_cmp(&a.0.norm())
                .then(a.0.im.total_cmp(&b.0.im))
        });
        Ok(pairs)
    }

    /// Keeps the span of the best Ritz vectors, and adds a block from the residuals.
    fn restart(&mut self, ritz: &[Pair], residuals: impl Iterator<Item = Col<Complex>>) {
        let mut weights = Basis::empty(self.basis.len());
        for (_, vector) in ritz.iter().take(self.kept) {
            for part in self.parts(vector) {
                weights.push(part, DEPENDENT);
            }
        }
        let mut directions = Basis::empty(self.operator.size());
        for residual in residuals {
            for part in self.parts(&residual) {
                if directions.len() < self.block {
                    directions.push(part, REPEATED);
                }
            }
        }
        self.basis.0 = &self.basis.0 * &weights.0;
        self.images = &self.images * &weights.0;
        self.extend(directions.0.as_ref());
    }

    /// A vector itself, or for a real operator its real and imaginary parts.
    fn parts(&self, vector: &Col<Complex>) -> Vec<Col<Complex>> {
        if !self.operator.is_real() {
            return vec![vector.clone()];
        }
        let part =
            |part: fn(Complex) -> f64| Col::from_fn(vector.nrows(), |i| part(vector[i]).into());
        vec![part(|entry| entry.re), part(|entry| entry.im)]
    }
}
