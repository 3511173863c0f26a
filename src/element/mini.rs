use super::Element;
use crate::scalar::{Vector, barycentric, barycentric_gradient};

/// The velocity element of the MINI pair: `P₁` and the bubble `b = (D + 1)^(D + 1) Π λᵢ`.
///
/// The corner functions are `λᵢ - b / (D + 1)`, which makes the basis nodal at the centre.
#[derive(Clone, Debug)]
pub struct Mini<const D: usize> {
    nodes: Vec<Vector<D>>,
}

impl<const D: usize> Mini<D> {
    const CORNERS: f64 = (D + 1) as f64;

    /// The element.
    pub fn new() -> Self {
        let corners = std::iter::once(Vector::zero()).chain((0..D).map(Vector::unit));
        Self {
            nodes: corners.chain([Vector([1.0 / Self::CORNERS; D])]).collect(),
        }
    }
}

impl<const D: usize> Default for Mini<D> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const D: usize> Element<D> for Mini<D> {
    fn degree(&self) -> usize {
        D + 1
    }

    fn nodes(&self) -> &[Vector<D>] {
        &self.nodes
    }

    fn values(&self, point: Vector<D>, values: &mut [f64]) {
        let weights = barycentric(point);
        let bubble: f64 = weights[..=D]
            .iter()
            .map(|weight| weight * Self::CORNERS)
            .product();
        for (node, value) in values.iter_mut().enumerate() {
            *value = if node <= D {
                weights[node] - bubble / Self::CORNERS
            } else {
                bubble
            };
        }
    }

    fn gradients(&self, point: Vector<D>, gradients: &mut [Vector<D>]) {
        let weights = barycentric(point);
        let partial = |i: usize| {
            (0..=D)
                .map(|j| Self::CORNERS * if i == j { 1.0 } else { weights[j] })
                .product::<f64>()
        };
        let bubble: Vector<D> = (0..=D)
            .map(|corner| barycentric_gradient(corner) * partial(corner))
            .sum();
        for (node, gradient) in gradients.iter_mut().enumerate() {
            *gradient = if node <= D {
                barycentric_gradient(node) - bubble / Self::CORNERS
            } else {
                bubble
            };
        }
    }
}
