//! The characteristic Galerkin load `(u∘X, v)`.

use crate::error::Result;
use crate::flow::boundary::Boundaries;
use crate::form::bilinear_flux;
use crate::linalg::Block;
use crate::mesh::CellPoint;
use crate::scalar::Vector;
use crate::space::{Jet, VectorField};

/// A trajectory that crosses more periodic boundaries than this in one step is cut short.
const MAX_CROSSINGS: usize = 1000;

/// `(carried∘X, v)`, with `X(x) = x - step · carrier(x)` traced from each quadrature point.
pub(super) fn carried_momentum<const D: usize>(
    boundaries: &Boundaries<D>,
    carried: &VectorField<D>,
    carrier: &Block,
    step: f64,
) -> Result<Block> {
    let space = boundaries.spaces.velocity();
    let form = bilinear_flux(
        space,
        space,
        #[inline(always)]
        |u, at| Jet::from_value(carried.value_in(foot(boundaries, at.point, u.value * -step))),
    );
    form.degree(2 * space.degree() + 1).apply(carrier)
}

/// The end of the trajectory, through periodic boundaries; at any other, or a thin wall, the point that it meets.
#[inline(always)]
fn foot<const D: usize>(
    boundaries: &Boundaries<D>,
    start: CellPoint<D>,
    mut displacement: Vector<D>,
) -> CellPoint<D> {
    let mesh = boundaries.spaces.mesh();
    let walls = &boundaries.thin_walls;
    let mut trace = mesh.trace_between(walls, start, displacement);
    for _ in 0..MAX_CROSSINGS {
        let Some(exit) = trace.exit else { break };
        let partner = boundaries
            .velocity
            .periodic_shift(exit.facet)
            .and_then(|shift| mesh.locate(mesh.position(trace.end) + shift));
        let Some(entry) = partner else { break };
        displacement = displacement * (1.0 - exit.fraction);
        trace = mesh.trace_between(walls, entry, displacement);
    }
    trace.end
}
