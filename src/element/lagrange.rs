use super::Element;
use crate::error::{Error, Result};
use crate::scalar::{Vector, barycentric, barycentric_gradient};

const MAX_ORDER: usize = 4;

/// The polynomials `Pₖ` on equally spaced nodes: the corners first, then edges, faces and interior.
///
/// The function of the node `m / k` is `Πᵢ Πⱼ (k λᵢ - j) / (j + 1)`, over the corners `i` and `j < mᵢ`.
#[derive(Clone, Debug)]
pub struct Lagrange<const D: usize> {
    order: usize,
    continuous: bool,
    indices: Vec<[usize; 4]>,
    nodes: Vec<Vector<D>>,
}

impl<const D: usize> Lagrange<D> {
    /// The continuous element of order 1 to 4.
    pub fn new(order: usize) -> Result<Self> {
        Self::checked(order, true)
    }

    /// The element of order 0 to 4 whose nodes belong to one cell each.
    pub fn discontinuous(order: usize) -> Result<Self> {
        Self::checked(order, false)
    }

    fn checked(order: usize, continuous: bool) -> Result<Self> {
        const { assert!(D == 2 || D == 3, "elements have 2 or 3 dimensions") };
        let least = usize::from(continuous);
        if !(least..=MAX_ORDER).contains(&order) {
            return Err(Error::parameter(
                "element order",
                format!("got {order}; give {least} to {MAX_ORDER}"),
            ));
        }
        let base = order + 1;
        let digits = |code: usize| std::array::from_fn(|i| code / base.pow(i as u32) % base);
        let mut indices: Vec<[usize; 4]> = (0..base.pow(D as u32 + 1)).map(digits).collect();
        indices.retain(|index| index.iter().sum::<usize>() == order);
        indices.sort_by_key(|index| {
            let corners: u32 = (0..4).filter(|&i| index[i] > 0).map(|i| 1 << i).sum();
            (corners.count_ones(), corners)
        });
        let coordinate = |m: usize| {
            if order == 0 {
                1.0 / (D + 1) as f64
            } else {
                m as f64 / order as f64
            }
        };
        let nodes = indices
            .iter()
            .map(|index| Vector::from_fn(|axis| coordinate(index[axis + 1])))
            .collect();
        Ok(Self {
            order,
            continuous,
            indices,
            nodes,
        })
    }

    /// For each corner and each `m`, the factor `Πⱼ (k λ - j) / (j + 1)` and its derivative in `λ`.
    #[inline(always)]
    fn factors(&self, point: Vector<D>) -> [[(f64, f64); MAX_ORDER + 1]; 4] {
        const RECIPROCALS: [f64; MAX_ORDER] = [1.0, 0.5, 1.0 / 3.0, 0.25];
        let (weights, k) = (barycentric(point), self.order as f64);
        let mut factors = [[(1.0, 0.0); MAX_ORDER + 1]; 4];
        for corner in 0..=D {
            for j in 0..self.order {
                let (value, slope) = factors[corner][j];
                let term = (k * weights[corner] - j as f64) * RECIPROCALS[j];
                factors[corner][j + 1] = (value * term, slope * term + value * k * RECIPROCALS[j]);
            }
        }
        factors
    }
}

impl<const D: usize> Element<D> for Lagrange<D> {
    fn degree(&self) -> usize {
        self.order
    }

    fn nodes(&self) -> &[Vector<D>] {
        &self.nodes
    }

    fn values(&self, point: Vector<D>, values: &mut [f64]) {
        let factors = self.factors(point);
        for (value, index) in values.iter_mut().zip(&self.indices) {
            *value = (0..=D)
                .map(|corner| factors[corner][index[corner]].0)
                .product();
        }
    }

    fn gradients(&self, point: Vector<D>, gradients: &mut [Vector<D>]) {
        let factors = self.factors(point);
        for (gradient, index) in gradients.iter_mut().zip(&self.indices) {
            let factor = |corner: usize| factors[corner][index[corner]];
            let partial = |i: usize| {
                (0..=D)
                    .map(|j| if i == j { factor(j).1 } else { factor(j).0 })
                    .product::<f64>()
            };
            *gradient = (0..=D)
                .map(|corner| barycentric_gradient(corner) * partial(corner))
                .sum();
        }
    }

    fn shares_nodes(&self) -> bool {
        self.continuous
    }
}

/// Whether an element has the basis of `P₂`. One that is piecewise may have the same nodes and degree.
pub(crate) fn is_quadratic<const D: usize>(element: &dyn Element<D>) -> Result<bool> {
    let quadratic = Lagrange::new(2)?;
    if element.degree() != 2 || element.nodes() != quadratic.nodes() {
        return Ok(false);
    }
    let count = quadratic.nodes.len();
    let (mut own, mut expected) = ([0.0; 10], [0.0; 10]);
    // A point near each node, on no line of symmetry.
    let inside = Vector::from_fn(|axis| [0.171, 0.293, 0.137][axis]);
    Ok(quadratic.nodes.iter().all(|&node| {
        let point = 0.6 * node + 0.4 * inside;
        element.values(point, &mut own[..count]);
        quadratic_values(point, &mut expected);
        (0..count).all(|i| (own[i] - expected[i]).abs() < 1e-12)
    }))
}

/// The usual velocity element, written out: characteristics evaluate it at every foot.
#[inline(always)]
pub(crate) fn quadratic_values<const D: usize>(point: Vector<D>, values: &mut [f64]) {
    let weights = barycentric(point);
    for a in 0..=D {
        values[a] = weights[a] * (2.0 * weights[a] - 1.0);
        for b in 0..a {
            values[D + 1 + a * (a - 1) / 2 + b] = 4.0 * weights[a] * weights[b];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `P₂` with this share of a kink that vanishes at the nodes.
    struct Kinked(Lagrange<2>, f64);

    impl Element<2> for Kinked {
        fn degree(&self) -> usize {
            2
        }

        fn nodes(&self) -> &[Vector<2>] {
            self.0.nodes()
        }

        fn values(&self, point: Vector<2>, values: &mut [f64]) {
            self.0.values(point, values);
            values[1] += self.1 * (point[0] - 0.5).max(0.0) * (1.0 - point[0]);
        }

        fn gradients(&self, point: Vector<2>, gradients: &mut [Vector<2>]) {
            self.0.gradients(point, gradients);
            gradients[1][0] += self.1 * f64::from(point[0] > 0.5) * (1.5 - 2.0 * point[0]);
        }
    }

    #[test]
    fn a_piecewise_basis_on_the_same_nodes_is_not_taken_for_quadratic() -> Result<()> {
        assert!(is_quadratic(&Lagrange::<3>::discontinuous(2)?)?);
        assert!(is_quadratic(&Kinked(Lagrange::new(2)?, 0.0))?);
        assert!(!is_quadratic(&Kinked(Lagrange::new(2)?, 1.0))?);
        Ok(())
    }
}
