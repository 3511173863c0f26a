//! Nodal bases on the reference cell.
//!
//! The reference cell has corner 0 at the origin and corner `i + 1` at the end of axis `i`.

mod check;
mod lagrange;
mod mini;

pub(crate) use check::{MAX_CELL_NODES, checked};
pub use lagrange::Lagrange;
pub(crate) use lagrange::{is_quadratic, quadratic_values};
pub use mini::Mini;

use crate::scalar::Vector;

/// A scalar nodal basis: function `i` is 1 at node `i` and 0 at the other nodes.
///
/// That is all a space needs. It shares a node between cells if the node lies on a vertex, edge or
/// facet, so the nodes must be placed alike on every vertex, edge and facet. At most 64 nodes.
/// A space refuses a basis that is not nodal, or whose gradients are not those of its values.
pub trait Element<const D: usize>: Send + Sync + 'static {
    /// The highest polynomial degree of a basis function. It picks the quadrature rules.
    fn degree(&self) -> usize;

    /// The reference coordinates of the nodes.
    fn nodes(&self) -> &[Vector<D>];

    /// Writes the value of each basis function at `point`, one for each node.
    fn values(&self, point: Vector<D>, values: &mut [f64]);

    /// Writes the gradient in reference coordinates of each basis function at `point`.
    fn gradients(&self, point: Vector<D>, gradients: &mut [Vector<D>]);

    /// Whether neighbouring cells share nodes. If not, functions jump between cells.
    fn shares_nodes(&self) -> bool {
        true
    }
}
