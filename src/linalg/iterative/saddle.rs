//! The block operations on `[A, Bᵀ; B, C]`, with Schur complement `S = B A⁻¹ Bᵀ - C`.

use super::Iteration;
use super::conjugate::ConjugateGradients;
use super::leading::LeadingBlock;
use crate::error::Result;
use crate::linalg::{Block, SparseMatrix};
use std::ops::Range;

/// The blocks that touch the multipliers.
pub(super) struct Coupling {
    /// `Bᵀ`.
    pub(super) upper: SparseMatrix,
    /// `B`.
    pub(super) lower: SparseMatrix,
    /// `C`.
    pub(super) corner: SparseMatrix,
}

impl Coupling {
    pub(super) fn new(matrix: &SparseMatrix, primals: usize) -> Result<Self> {
        let block = |rows: Range<usize>, columns: Range<usize>| {
            SparseMatrix::from_rows(rows.len(), columns.len(), |i, row| {
                let inside = matrix
                    .row(rows.start + i)
                    .filter(|(j, value)| columns.contains(j) && *value != 0.0);
                row.extend(inside.map(|(j, value)| (j - columns.start, value)));
            })
        };
        let (u, p) = (|| 0..primals, || primals..matrix.rows());
        Ok(Self {
            upper: block(u(), p())?,
            lower: block(p(), u())?,
            corner: block(p(), p())?,
        })
    }

    pub(super) fn multipliers(&self) -> usize {
        self.lower.rows()
    }

    /// `y ← y + S p`, as exactly as `leading` inverts.
    pub(super) fn add_schur_product(
        &self,
        leading: &LeadingBlock,
        p: &Block,
        y: &mut Block,
    ) -> Result<()> {
        self.lower
            .apply_add(1.0, &leading.invert(self.upper.apply(p)?)?, y)?;
        self.corner.apply_add(-1.0, p, y)
    }
}

impl Iteration {
    fn split(&self, x: &Block) -> Result<[Block; 2]> {
        let primals = self.leading.rows();
        Ok([
            x.sub_rows(0, primals)?,
            x.sub_rows(primals, self.coupling.multipliers())?,
        ])
    }

    /// `y ← y + factor · [A, Bᵀ; B, C] x`.
    pub(super) fn add_product(&self, factor: f64, x: &Block, y: &mut Block) {
        let width = x.width();
        let (u, p) = x.split_at(self.leading.rows() * width);
        self.coupling
            .upper
            .add_product(factor, width, p, &mut y[..u.len()]);
        self.add_all_but_upper(factor, u, p, y);
    }

    fn add_all_but_upper(&self, factor: f64, u: &[f64], p: &[f64], y: &mut Block) {
        let width = y.width();
        let (f, g) = y.split_at_mut(u.len());
        self.leading.add_product(factor, width, u, f);
        self.coupling.lower.add_product(factor, width, u, g);
        self.coupling.corner.add_product(factor, width, p, g);
    }

    /// Solves `[A, Bᵀ; 0, -S] [u; p] = rhs` with the stand-ins for `A` and `S`. Returns `u`, `p`, `Bᵀ p`.
    fn solve_triangle(&self, rhs: &Block) -> Result<[Block; 3]> {
        let [mut f, g] = self.split(rhs)?;
        let mut p = Block::zeros(g.rows(), g.width());
        (self.schur_inverse)(&g, &mut p)?;
        p.scale(-1.0);
        let gradient = self.coupling.upper.apply(&p)?;
        f.add_scaled(-1.0, &gradient)?;
        Ok([self.leading.invert(f)?, p, gradient])
    }

    pub(super) fn precondition(&self, x: &mut Block) -> Result<()> {
        let [u, p, _] = self.solve_triangle(x)?;
        *x = Block::stack(&[&u, &p])?;
        Ok(())
    }

    pub(super) fn precondition_and_multiply(&self, x: &mut Block) -> Result<()> {
        let [u, p, gradient] = self.solve_triangle(x)?;
        let (f, g) = x.split_at_mut(u.len());
        f.copy_from_slice(&gradient);
        g.fill(0.0);
        self.add_all_but_upper(1.0, &u, &p, x);
        Ok(())
    }

    /// Conjugate gradients on `S p = B A⁻¹ f - g`, and then `u = A⁻¹ (f - Bᵀ p)`.
    pub(super) fn schur_complement(
        &self,
        accuracy: f64,
        rhs: &Block,
        x: &mut Block,
    ) -> Result<usize> {
        let [mut f, mut g] = self.split(rhs)?;
        g.scale(-1.0);
        self.coupling
            .lower
            .apply_add(1.0, &self.leading.invert(f.clone())?, &mut g)?;
        let mut p = Block::zeros(g.rows(), g.width());
        let iterations = ConjugateGradients {
            operator: &|p, y| self.coupling.add_schur_product(&self.leading, p, y),
            preconditioner: &self.schur_inverse,
            weights: &self.scales[f.rows()..],
            max_iterations: self.max_iterations,
        }
        .solve(accuracy, g, &mut p)?;
        self.coupling.upper.apply_add(-1.0, &p, &mut f)?;
        *x = Block::stack(&[&self.leading.invert(f)?, &p])?;
        Ok(iterations)
    }
}
