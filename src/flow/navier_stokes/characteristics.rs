//! The characteristic Galerkin load `(u∘X, v)`.

use crate::error::Result;
use crate::form::bilinear_flux;
use crate::linalg::Block;
use crate::mesh::CellPoint;
use crate::scalar::Vector;
use crate::space::{Constraints, Jet, VectorField};

/// A trajectory that crosses more periodic boundaries than this in one step is cut short.
const MAX_CROSSINGS: usize = 1000;

/// `(carried∘X, v)`, with `X(x) = x - step · carrier(x)` traced from each quadrature point.
pub(super) fn carried_momentum<const D: usize>(
    constraints: &Constraints<D, Vector<D>>,
    carried: &VectorField<D>,
    carrier: &Block,
    step: f64,
) -> Result<Block> {
    let space = constraints.space();
    let form = bilinear_flux(
        space,
        space,
        #[inline(always)]
        |u, at| Jet::from_value(carried.value_in(foot(constraints, at.point, u.value * -step))),
    );
    form.degree(2 * space.degree() + 1).apply(carrier)
}

/// The end of the trajectory, through periodic boundaries; at any other, the point where it leaves.
#[inline(always)]
fn foot<const D: usize>(
    constraints: &Constraints<D, Vector<D>>,
    start: CellPoint<D>,
    mut displacement: Vector<D>,
) -> CellPoint<D> {
    let mesh = constraints.space().mesh();
    let mut trace = mesh.trace(start, displacement);
    for _ in 0..MAX_CROSSINGS {
        let Some(exit) = trace.exit else { break };
        let partner = constraints
            .periodic_shift(exit.facet)
            .and_then(|shift| mesh.locate(mesh.position(trace.end) + shift));
        let Some(entry) = partner else { break };
        displacement = displacement * (1.0 - exit.fraction);
        trace = mesh.trace(entry, displacement);
    }
    trace.end
}
