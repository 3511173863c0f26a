//! Quadrature on triangles, tetrahedra and their facets.

mod collapsed;
mod symmetric;

use crate::error::{Error, Result};
use crate::scalar::Vector;

/// A rule for the mean over the reference cell: `∫ f ≈ |K| Σ w f(ξ)`.
pub trait Quadrature<const D: usize> {
    /// The points `ξ`, in reference coordinates.
    fn points(&self) -> &[Vector<D>];

    /// One weight for each point. They sum to 1.
    fn weights(&self) -> &[f64];
}

/// A rule with positive weights and interior points, exact for polynomials up to a degree.
///
/// Low degrees use fully symmetric rules, and the others collapsed Gauss-Jacobi products.
#[derive(Clone, Debug)]
pub struct SimplexRule<const D: usize> {
    points: Vec<Vector<D>>,
    weights: Vec<f64>,
}

/// Barycentric coordinates, padded with zeros, and a weight.
type Node = ([f64; 4], f64);

impl<const D: usize> SimplexRule<D> {
    const MAX_DEGREE: usize = 60;

    /// The rule on the cell, for a degree up to 60.
    pub fn new(degree: usize) -> Result<Self> {
        Self::embedded(D, degree, Some)
    }

    /// The rule for the mean over the facet opposite a corner, in the cell's coordinates.
    pub fn on_facet(degree: usize, opposite: usize) -> Result<Self> {
        if opposite > D {
            return Err(Error::parameter(
                "corner",
                format!("got {opposite}; a cell has corners 0 to {D}"),
            ));
        }
        Self::embedded(D - 1, degree, |corner| {
            (corner != opposite).then(|| corner - usize::from(corner > opposite))
        })
    }

    /// Places a rule on the sub-simplex in which the cell's `corner` is corner `position(corner)`.
    fn embedded(
        dimension: usize,
        degree: usize,
        position: impl Fn(usize) -> Option<usize>,
    ) -> Result<Self> {
        const { assert!(D == 2 || D == 3, "rules have 2 or 3 dimensions") };
        if degree > Self::MAX_DEGREE {
            return Err(Error::parameter(
                "quadrature degree",
                format!("got {degree}; the most is {}", Self::MAX_DEGREE),
            ));
        }
        let nodes = symmetric::rule(dimension, degree)
            .unwrap_or_else(|| collapsed::rule(dimension, degree));
        let total: f64 = nodes.iter().map(|node| node.1).sum();
        let point = |node: &Node| {
            Vector::from_fn(|axis| position(axis + 1).map_or(0.0, |corner| node.0[corner]))
        };
        Ok(Self {
            points: nodes.iter().map(point).collect(),
            weights: nodes.iter().map(|node| node.1 / total).collect(),
        })
    }
}

impl<const D: usize> Quadrature<D> for SimplexRule<D> {
    fn points(&self) -> &[Vector<D>] {
        &self.points
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }
}
