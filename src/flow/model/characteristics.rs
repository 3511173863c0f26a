//! The characteristic Galerkin load `(u∘X, v)`.

use super::Model;
use crate::error::Result;
use crate::flow::boundary::Boundaries;
use crate::flow::layout::Solution;
use crate::form::bilinear_flux;
use crate::linalg::Block;
use crate::mesh::CellPoint;
use crate::scalar::Vector;
use crate::space::{Field, FieldValue, Jet, Space};

/// A trajectory that crosses more periodic boundaries than this in one step is cut short.
const MAX_CROSSINGS: usize = 1000;

impl<const D: usize> Model<D> {
    /// `(values∘X, v)` for an equation's field, with `X(x) = x - step · u(x)` for the velocity of `flow`.
    pub(in crate::flow) fn carried(
        &self,
        equation: usize,
        values: &Block,
        flow: &Solution,
        step: f64,
    ) -> Result<Block> {
        let equations = &self.equations;
        let boundaries = &equations.boundaries;
        let carriers = &flow.fields[equations.layout.carrier()];
        let trace = |values: Block, carrier: &Block| match equations.scalar(equation) {
            Some(scalar) => carried(
                (boundaries, &scalar.walls),
                scalar.space(),
                values,
                carrier,
                step,
            ),
            None => carried(
                (boundaries, &boundaries.thin_walls),
                boundaries.spaces.velocity(),
                values,
                carrier,
                step,
            ),
        };
        if values.width() == 1 {
            return trace(values.clone(), carriers);
        }
        let mut loads = Block::zeros(values.rows(), values.width());
        for column in 0..values.width() {
            loads.set_column(
                column,
                &trace(values.column(column)?, &carriers.column(column)?)?,
            )?;
        }
        Ok(loads)
    }
}

/// The same for one column, traced from each quadrature point.
fn carried<const D: usize, V: FieldValue<D, Scalar = f64>>(
    (boundaries, walls): (&Boundaries<D>, &[usize]),
    space: &Space<D, V>,
    values: Block,
    carrier: &Block,
    step: f64,
) -> Result<Block> {
    let field = Field::new(space, values)?;
    let form = bilinear_flux(
        boundaries.spaces.velocity(),
        space,
        #[inline(always)]
        |u, at| Jet::from_value(field.value_in(foot(boundaries, walls, at.point, u.value * -step))),
    );
    form.degree(2 * space.degree() + 1).apply(carrier)
}

/// The end of the trajectory, through periodic boundaries; at any other, or a thin wall, the point that it meets.
#[inline(always)]
fn foot<const D: usize>(
    boundaries: &Boundaries<D>,
    walls: &[usize],
    start: CellPoint<D>,
    mut displacement: Vector<D>,
) -> CellPoint<D> {
    let mesh = boundaries.spaces.mesh();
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
