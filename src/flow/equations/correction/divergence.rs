//! `B` and `Bᵀ`: as matrices for low orders, where reading those is faster than computing each cell's product.

use crate::error::{Error, Result};
use crate::flow::equations::StokesOperators;
use crate::form::{BilinearForm, Divergence, Integral};
use crate::linalg::{Block, SparseMatrix};

/// The most pairs of a velocity node and a pressure node in a cell, for matrices: those of P2/P1 in 3D.
const MOST_NODE_PAIRS: usize = 40;

pub(super) enum DivergenceOperator<const D: usize> {
    Assembled {
        divergence: SparseMatrix,
        gradient: SparseMatrix,
    },
    MatrixFree {
        in_cells: Box<Integral<'static, D, 2>>,
        on_slip: Option<SparseMatrix>,
    },
}

impl<const D: usize> DivergenceOperator<D> {
    pub(super) fn new(stokes: &StokesOperators<D>) -> Result<Self> {
        let velocity = stokes.spaces.velocity();
        let pressure = stokes.spaces.pressure();
        if velocity.cell_nodes(0).len() * pressure.cell_nodes(0).len() <= MOST_NODE_PAIRS {
            let mut divergence = stokes.divergence()?;
            divergence.drop_zeros();
            return Ok(Self::Assembled {
                gradient: divergence.transpose(),
                divergence,
            });
        }
        let on_slip = stokes.boundaries.slip_pressure.as_ref();
        Ok(Self::MatrixFree {
            in_cells: Box::new(Divergence.between(velocity, pressure)),
            on_slip: on_slip.map(SparseMatrix::transpose),
        })
    }

    /// `B velocity`.
    pub(super) fn apply(&self, velocity: &Block) -> Result<Block> {
        let (in_cells, on_slip) = match self {
            Self::Assembled { divergence, .. } => return finite(divergence.apply(velocity)?),
            Self::MatrixFree { in_cells, on_slip } => (in_cells, on_slip),
        };
        let mut divergence = in_cells.apply(velocity)?;
        if let Some(on_slip) = on_slip {
            on_slip.apply_add(1.0, velocity, &mut divergence)?;
        }
        Ok(divergence)
    }

    /// Adds `factor · Bᵀ pressure` to the loads.
    pub(super) fn add_transposed(
        &self,
        stokes: &StokesOperators<D>,
        factor: f64,
        pressure: &Block,
        loads: &mut Block,
    ) -> Result<()> {
        match self {
            Self::Assembled { gradient, .. } => gradient.apply_add(factor, pressure, loads),
            Self::MatrixFree { .. } => stokes.add_gradient(factor, pressure, loads),
        }
    }
}

fn finite(divergence: Block) -> Result<Block> {
    match divergence.is_finite() {
        true => Ok(divergence),
        false => Err(Error::non_finite("the divergence of the velocity")),
    }
}
