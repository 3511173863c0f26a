//! The constant operator of a velocity, applied and inverted without a matrix.
//!
//! In 3D its matrix has 30 to 300 entries in a row, and reading them takes longer than computing each
//! cell's product anew. On a straight cell that product is a few small dense ones with tables of the
//! reference cell (Kirby and Logg, ACM Trans. Math. Softw. 32, 2006), which run at the processor's speed.

mod chunks;
mod conjugate;
mod kernel;
mod problem;
mod reference;
mod wiring;

pub use problem::HelmholtzProblem;

use super::{BilinearForm, Integral};
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::opaque::opaque_debug;
use crate::scalar::{Tensor, Vector};
use crate::space::{At, Jet, VectorSpace};
use chunks::Chunks;
use kernel::CellMatrix;
use reference::Reference;
use std::sync::{Arc, OnceLock};
use wiring::Wiring;

/// `mass (u, v) + diffusion (∇u, ∇v) + transposed (∇uᵀ, ∇v) + grad_div (div u, div v)`, for vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Helmholtz {
    mass: f64,
    diffusion: f64,
    transposed: f64,
    grad_div: f64,
}

impl Helmholtz {
    /// `mass (u, v) + diffusion (∇u, ∇v)`.
    pub fn new(mass: f64, diffusion: f64) -> Self {
        Self {
            mass,
            diffusion,
            transposed: 0.0,
            grad_div: 0.0,
        }
    }

    /// Takes `2 diffusion (D(u), D(v))` for the second term.
    #[must_use]
    pub fn symmetric_gradient(mut self) -> Self {
        self.transposed = self.diffusion;
        self
    }

    /// Adds `weight (div u, div v)`.
    #[must_use]
    pub fn grad_div(mut self, weight: f64) -> Self {
        self.grad_div = weight;
        self
    }

    fn reads_gradients(&self) -> bool {
        self.diffusion != 0.0 || self.grad_div != 0.0
    }
}

impl<const D: usize> BilinearForm<D, Vector<D>, Vector<D>> for Helmholtz {
    fn integrand(&self, u: Jet<D, Vector<D>>, v: Jet<D, Vector<D>>, at: At<D>) -> f64 {
        self.flux(u, at).dot(v)
    }

    #[inline(always)]
    fn flux(&self, u: Jet<D, Vector<D>>, _: At<D>) -> Jet<D, Vector<D>> {
        let stress = u.grad * self.diffusion
            + u.grad.transpose() * self.transposed
            + Tensor::identity() * (self.grad_div * u.grad.trace());
        Jet::new(u.value * self.mass, stress)
    }
}

/// A [`Helmholtz`] form on a space. It applies the form several times as fast as an [`Integral`] does.
///
/// ```
/// use eddyfem::form::{Helmholtz, HelmholtzOperator};
/// use eddyfem::prelude::*;
/// let space = Space::vector(&SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?, 3)?;
/// let u = space.interpolate(|x| [x[1], 0.0])?.into_coefficients();
/// let operator = HelmholtzOperator::new(&space, Helmholtz::new(3.0, 2.0))?;
/// // 3 ∫ y² + 2 ∫ 1
/// assert!((operator.apply(&u)?.dots(&u)?[0] - 3.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct HelmholtzOperator<const D: usize> {
    cells: Arc<Cells<D>>,
    form: Helmholtz,
    on_curved_cells: Option<Arc<Integral<'static, D, 2>>>,
}

/// What all forms on one space share.
struct Cells<const D: usize> {
    space: VectorSpace<D>,
    chunks: Chunks<D>,
    reference: Reference,
    curved: Vec<usize>,
    unconstrained: OnceLock<Wiring>,
}

impl<const D: usize> HelmholtzOperator<D> {
    /// Tabulates the space. Fails unless the form's coefficients are finite.
    #[inline(never)]
    pub fn new(space: &VectorSpace<D>, form: Helmholtz) -> Result<Self> {
        let mesh = space.mesh();
        let cells = Cells {
            space: space.clone(),
            chunks: Chunks::new(space)?,
            reference: Reference::new(&*space.element())?,
            curved: (0..mesh.cell_count())
                .filter(|&cell| mesh.is_curved(cell))
                .collect(),
            unconstrained: OnceLock::new(),
        };
        Self::on_cells(Arc::new(cells), form)
    }

    /// Another form on the same space, which shares the tables.
    pub fn with_form(&self, form: Helmholtz) -> Result<Self> {
        Self::on_cells(self.cells.clone(), form)
    }

    fn on_cells(cells: Arc<Cells<D>>, form: Helmholtz) -> Result<Self> {
        if !(form.mass + form.diffusion + form.grad_div).is_finite() {
            return Err(Error::non_finite("a coefficient of the form"));
        }
        let curved = || Arc::new(form.on(&cells.space).over_cells(&cells.curved));
        Ok(Self {
            on_curved_cells: cells
                .space
                .mesh()
                .team()
                .any(!cells.curved.is_empty())
                .then(curved),
            cells,
            form,
        })
    }

    /// The vector of `a(u, φᵢ)` for each column of `u`.
    #[inline(never)]
    pub fn apply(&self, u: &Block) -> Result<Block> {
        let cells = &*self.cells;
        let rows = cells.space.dof_count();
        u.require_shape(rows, u.width())?;
        let wiring = cells
            .unconstrained
            .get_or_init(|| Wiring::unconstrained(&cells.chunks, rows));
        let matrix = CellMatrix::of_form(&cells.reference, &cells.chunks, self.form, 1.0);
        let mut local = vec![0.0; cells.chunks.local_rows()];
        let mut product = by_column(u, |_, column| {
            let mut product = Block::zeros(rows, 1);
            matrix.apply_in_chunks(&cells.chunks, wiring, column, &mut local);
            wiring.collect_all(&local, &mut product);
            Ok(product)
        })?
        .summed_over(cells.space.sharing());
        if let Some(curved) = &self.on_curved_cells {
            curved.apply_add(1.0, u, &mut product)?;
        }
        Ok(product)
    }
}

/// The block of `function(j, column j)`. The lanes of the kernel hold cells, so it takes one column at a time.
fn by_column(
    block: &Block,
    mut function: impl FnMut(usize, &Block) -> Result<Block>,
) -> Result<Block> {
    if block.width() == 1 {
        return function(0, block);
    }
    let mut results = block.zeros_like();
    for column in 0..block.width() {
        results.set_column(column, &function(column, &block.column(column)?)?)?;
    }
    Ok(results)
}

opaque_debug!([const D: usize] HelmholtzOperator<D>);
