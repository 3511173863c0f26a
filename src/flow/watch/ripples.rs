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

impl<const D: usize> AtVertex<D> {
    fn to_numbers(self) -> Vec<f64> {
        let gradients = self.gradients.map(|gradient| gradient.0);
        [
            &[self.measure, self.squares, self.lengths],
            gradients.as_flattened(),
        ]
        .concat()
    }

    fn add_numbers(&mut self, numbers: &[f64]) {
        self.measure += numbers[0];
        self.squares += numbers[1];
        self.lengths += numbers[2];
        for (sum, gradient) in self.gradients.iter_mut().zip(numbers[3..].as_chunks().0) {
            *sum += Vector(*gradient);
        }
    }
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
    // At each corner, the nodes whose basis functions have a gradient there.
    let mut shapes = Vec::new();
    for i in 0..=D {
        let mut gradients = vec![Vector::<D>::zero(); element.nodes().len()];
        element.gradients(corner(i), &mut gradients);
        let numbered = gradients.into_iter().enumerate();
        let sloping = numbered.filter(|(_, gradient)| *gradient != Vector::zero());
        shapes.push(sloping.collect::<Vec<_>>());
    }
    // The components that a scalar lacks stay zero.
    let mut local = vec![[0.0; D]; element.nodes().len()];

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
        for (local, &node) in local.iter_mut().zip(nodes.cell_nodes(cell)) {
            for c in (0..D).filter(|&c| c < components) {
                local[c] = values[node * components + c];
            }
        }
        for (i, &vertex) in mesh.cell(cell).iter().enumerate() {
            let inverse = match mesh.is_curved(cell) {
                true => mesh.inverse_jacobian(CellPoint {
                    cell,
                    reference: corner(i),
                }),
                false => mesh.affine(cell).inverse,
            };
            let mut reference = [Vector::zero(); D];
            for &(node, shape) in &shapes[i] {
                for c in 0..D {
                    reference[c] += shape * local[node][c];
                }
            }
            let sums = &mut vertices[vertex];
            sums.measure += measure;
            sums.lengths += measure * length;
            for c in 0..D {
                let gradient = inverse.transpose() * reference[c];
                sums.gradients[c] += gradient * measure;
                sums.squares += measure * gradient.dot(gradient);
            }
        }
    }

    let (mut squares, mut variance, mut heights, mut measure) = (0.0, 0.0, 0.0, 0.0);
    let sharing = mesh.vertex_sharing();
    for (vertex, lists) in sharing.joined_lists(|vertex| vertices[vertex].to_numbers()) {
        vertices[vertex] = nothing;
        for numbers in lists.chunks_exact(3 + D * D) {
            vertices[vertex].add_numbers(numbers);
        }
    }
    let owned = sharing
        .owned(0..vertices.len())
        .map(|vertex| &vertices[vertex]);
    for sums in owned.filter(|sums| sums.measure > 0.0) {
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
    let [squares, variance, heights, measure] =
        mesh.team().sums([squares, variance, heights, measure]);
    Ripples {
        share: variance / squares.max(f64::MIN_POSITIVE),
        height: (heights / measure).sqrt(),
    }
}
