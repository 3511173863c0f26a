//! How much of a field is ripples of the size of a cell.
//!
//! The cells at a vertex agree on the gradient of a field that they resolve, however steep it is. So
//! the measure is their disagreement, as in the error estimate of Zienkiewicz and Zhu (1987). It is
//! zero for any polynomial of the space, and near 1 for random values at the nodes.

use crate::linalg::Block;
use crate::mesh::CellPoint;
use crate::scalar::Vector;
use crate::space::ScalarSpace;

pub(super) struct Ripples {
    /// The variance of the gradient among the cells at each vertex, as a share of its mean square.
    pub(super) share: f64,
    /// The root mean square of the ripples that would give that variance.
    pub(super) height: f64,
}

/// Sums over the cells at a vertex, weighted by their measure.
#[derive(Clone, Copy)]
struct AtVertex<const D: usize> {
    measure: f64,
    /// Of each component.
    gradients: [Vector<D>; D],
    squares: f64,
    /// Of the diameter.
    lengths: f64,
}

/// For one column of a field with this many components on these nodes.
#[inline(never)]
pub(super) fn ripples<const D: usize>(
    nodes: &ScalarSpace<D>,
    components: usize,
    values: &Block,
) -> Ripples {
    let mesh = nodes.mesh();
    let element = nodes.element();
    let corner = |i: usize| {
        if i == 0 {
            Vector::zero()
        } else {
            Vector::unit(i - 1)
        }
    };
    let mut shapes = vec![vec![Vector::<D>::zero(); element.nodes().len()]; D + 1];
    for (i, shapes) in shapes.iter_mut().enumerate() {
        element.gradients(corner(i), shapes);
    }

    let nothing = AtVertex {
        measure: 0.0,
        gradients: [Vector::zero(); D],
        squares: 0.0,
        lengths: 0.0,
    };
    let mut vertices = vec![nothing; mesh.vertices().len()];
    for cell in 0..mesh.cell_count() {
        let measure = mesh.affine(cell).determinant.abs();
        let length = if D == 2 {
            measure.sqrt()
        } else {
            measure.cbrt()
        };
        for (i, &vertex) in mesh.cell(cell).iter().enumerate() {
            let inverse = mesh
                .inverse_jacobian(CellPoint {
                    cell,
                    reference: corner(i),
                })
                .transpose();
            let sums = &mut vertices[vertex];
            sums.measure += measure;
            sums.lengths += measure * length;
            for c in 0..components {
                let terms = nodes.cell_nodes(cell).iter().zip(&shapes[i]);
                let reference: Vector<D> = terms
                    .map(|(&node, &shape)| shape * values[node * components + c])
                    .sum();
                let gradient = inverse * reference;
                sums.gradients[c] += gradient * measure;
                sums.squares += measure * gradient.dot(gradient);
            }
        }
    }

    let (mut squares, mut variance, mut heights, mut measure) = (0.0, 0.0, 0.0, 0.0);
    for sums in vertices.iter().filter(|sums| sums.measure > 0.0) {
        let of_mean: f64 = sums
            .gradients
            .iter()
            .map(|sum| sum.dot(*sum) / sums.measure)
            .sum();
        let here = (sums.squares - of_mean).max(0.0);
        // A ripple rises to its height in about a quarter of the spacing of the nodes.
        let rise = sums.lengths / sums.measure / (4 * nodes.degree()) as f64;
        squares += sums.squares;
        variance += here;
        heights += here * rise * rise;
        measure += sums.measure;
    }
    Ripples {
        share: variance / squares.max(f64::MIN_POSITIVE),
        height: (heights / measure).sqrt(),
    }
}
