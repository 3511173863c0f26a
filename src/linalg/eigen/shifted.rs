//! The operator `(A - σM)⁻¹ M`, on the unknowns that `M` reads.
//!
//! The others, such as a pressure, follow from those. Leaving them out of the Krylov vectors removes the
//! Jordan blocks at zero, which rounding would turn into false eigenvalues (Meerbergen and Spence, Math.
//! Comp. 66, 1997). Each unknown is scaled by the root of its mass, so that small cells count for little.

use super::Complex;
use crate::error::{Error, Result};
use crate::linalg::{Block, LinearSolver, LinearSystem, PreparedSolver, SparseMatrix};
use faer::{Mat, MatRef};

pub(super) struct Shifted<'a> {
    pub(super) a: &'a SparseMatrix,
    pub(super) m: &'a SparseMatrix,
    pub(super) shift: Complex,
    /// Under a complex shift, for the real and the imaginary part of each unknown in turn.
    solver: Box<dyn PreparedSolver>,
    /// The unknowns that `M` reads, each with its scale.
    read: Vec<(usize, f64)>,
}

impl<'a> Shifted<'a> {
    pub(super) fn new(
        a: &'a SparseMatrix,
        m: &'a SparseMatrix,
        shift: Complex,
        solver: &dyn LinearSolver,
    ) -> Result<Self> {
        let mut matrix = SparseMatrix::sum(&[(1.0, a), (-shift.re, m)])?;
        if shift.im != 0.0 {
            let real = matrix;
            matrix = SparseMatrix::from_rows(2 * a.rows(), 2 * a.rows(), |row, entries| {
                let (i, part) = (row / 2, row % 2);
                let imaginary = if part == 0 { shift.im } else { -shift.im };
                entries.extend(real.row(i).map(|(j, value)| (2 * j + part, value)));
                entries.extend(
                    m.row(i)
                        .map(|(j, value)| (2 * j + 1 - part, imaginary * value)),
                );
            })?;
        }
        let solver = solver.prepare(LinearSystem::new(matrix)?).map_err(|error| match error {
            Error::Singular { cause } => Error::parameter(
                "shift",
                format!("A - σM is singular ({cause}); if {shift} may be an eigenvalue, move the shift, and else check the boundary conditions"),
            ),
            other => other,
        })?;

        let mut masses = vec![0.0_f64; m.rows()];
        for (j, value) in (0..m.rows()).flat_map(|i| m.row(i)) {
            masses[j] = masses[j].max(value.abs());
        }
        let roots = masses.into_iter().map(f64::sqrt).enumerate();
        Ok(Self {
            read: roots.filter(|entry| entry.1 > 0.0).collect(),
            a,
            m,
            shift,
            solver,
        })
    }

    /// The length of a Krylov vector.
    pub(super) fn size(&self) -> usize {
        self.read.len()
    }

    /// Whether it keeps real vectors real.
    pub(super) fn is_real(&self) -> bool {
        self.shift.im == 0.0
    }

    pub(super) fn apply(&self, vectors: MatRef<Complex>) -> Result<Mat<Complex>> {
        let images = self.whole_images(vectors)?;
        let width = vectors.ncols();
        Ok(Mat::from_fn(self.size(), width, |row, j| {
            let (i, scale) = self.read[row];
            Complex::new(images[2 * i * width + j], images[(2 * i + 1) * width + j]) * scale
        }))
    }

    /// The images on all unknowns. Each row has the real parts of all columns, and then the imaginary ones.
    pub(super) fn whole_images(&self, vectors: MatRef<Complex>) -> Result<Block> {
        let (rows, width) = (self.m.rows(), vectors.ncols());
        let mut whole = Block::zeros(rows, 2 * width);
        for (row, &(i, scale)) in self.read.iter().enumerate() {
            for j in 0..width {
                whole[2 * i * width + j] = vectors[(row, j)].re / scale;
                whole[(2 * i + 1) * width + j] = vectors[(row, j)].im / scale;
            }
        }
        let mut loads = self.m.apply(&whole)?;
        if !self.is_real() {
            loads = loads.reshaped(2 * rows, width);
        }
        let mut images = Block::zeros(loads.rows(), loads.width());
        self.solver.solve(&loads, &mut images)?;
        if !images.is_finite() {
            return Err(Error::non_finite("a solution with the shifted matrix"));
        }
        Ok(images.reshaped(rows, 2 * width))
    }
}
