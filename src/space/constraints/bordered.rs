//! Constraints for an operator that may see constants: a zero mean is then an equation, and pins no node.

use super::Constraints;
use crate::error::Result;
use crate::linalg::{Block, SparseMatrix};
use crate::space::FieldValue;
use std::sync::Arc;

/// [`Constraints`] on a scalar or a vector, as `u = P x + g(t)` with `W u = 0`.
#[derive(Clone)]
pub(crate) struct BorderedConstraints {
    /// `P`, with a column for each pinned coefficient after the free unknowns.
    pub(crate) basis: SparseMatrix,
    pub(crate) basis_transposed: SparseMatrix,
    /// `W`: the mean of each component on each part that holds it at zero.
    pub(crate) means: SparseMatrix,
    /// Those pinned coefficients.
    pins: Vec<usize>,
    inner: Arc<dyn Untyped>,
}

trait Untyped: Send + Sync {
    fn boundary_values(&self, time: f64) -> Result<Block>;
    fn free_values(&self, coefficients: &Block) -> Block;
}

impl<const D: usize, V: FieldValue<D, Scalar = f64>> Untyped for Constraints<D, V> {
    fn boundary_values(&self, time: f64) -> Result<Block> {
        Constraints::boundary_values(self, time)
    }

    fn free_values(&self, coefficients: &Block) -> Block {
        Constraints::free_values(self, coefficients)
    }
}

impl BorderedConstraints {
    #[inline(never)]
    pub(crate) fn new<const D: usize, V: FieldValue<D, Scalar = f64>>(
        constraints: &Constraints<D, V>,
    ) -> Result<Self> {
        let components = V::COMPONENTS;
        let mut pins = Vec::new();
        let mut released = Vec::new();
        let mut means = Vec::new();
        for part in &constraints.0.floating {
            let Some(&pin) = part
                .nodes()
                .iter()
                .find(|&&node| !constraints.is_tied(node))
            else {
                continue;
            };
            let is_pin = |node: usize| constraints.leader(node) == constraints.leader(pin);
            let share_of_pin = |node: usize| match constraints.0.ties.get(&node) {
                Some(others) => others
                    .iter()
                    .filter(|tie| is_pin(tie.0))
                    .map(|tie| tie.1)
                    .sum(),
                None => f64::from(is_pin(node)),
            };
            for c in 0..components {
                for (&node, &weight) in part.nodes().iter().zip(part.weights()) {
                    released.push((node * components + c, pins.len(), share_of_pin(node)));
                    means.push((pins.len(), node * components + c, weight));
                }
                pins.push(pin * components + c);
            }
        }
        released.retain(|entry| entry.2 != 0.0);

        let (rows, free) = (constraints.space().dof_count(), constraints.free_count());
        let released = SparseMatrix::from_triplets(rows, pins.len(), released)?;
        let blocks = [(0, 0, 1.0, constraints.basis()), (0, free, 1.0, &released)];
        let basis = SparseMatrix::from_blocks(rows, free + pins.len(), &blocks)?;
        Ok(Self {
            basis_transposed: basis.transpose(),
            basis,
            means: SparseMatrix::from_triplets(pins.len(), rows, means)?,
            pins,
            inner: Arc::new(constraints.clone()),
        })
    }

    /// `g(t)`.
    pub(crate) fn boundary_values(&self, time: f64) -> Result<Block> {
        self.inner.boundary_values(time)
    }

    /// The function that meets the conditions with these boundary values, and is otherwise this one.
    pub(crate) fn admissible(&self, coefficients: &Block, boundary: &Block) -> Result<Block> {
        let pinned = Block::from_fn(self.pins.len(), 1, |i, _| coefficients[self.pins[i]]);
        let free = Block::stack(&[&self.inner.free_values(coefficients), &pinned])?;
        let mut admissible = self.basis.apply(&free)?;
        admissible.add_scaled(1.0, boundary)?;
        for (row, mean) in self.means.apply(&admissible)?.iter().enumerate() {
            for (dof, _) in self.means.row(row) {
                admissible[dof] -= mean;
            }
        }
        Ok(admissible)
    }

    /// `Pᵀ b`, less the uniform load on each part that the multiplier of its mean takes up.
    pub(crate) fn restrict(&self, load: &Block) -> Result<Block> {
        let mut load = load.clone();
        for row in 0..self.means.rows() {
            let total: f64 = self.means.row(row).map(|(dof, _)| load[dof]).sum();
            for (dof, weight) in self.means.row(row) {
                load[dof] -= weight * total;
            }
        }
        self.basis_transposed.apply(&load)
    }
}
