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

    /// A rule with far fewer points than [`new`](Self::new) gives, if there is one.
    ///
    /// It is only for integrands that are polynomials: stored runs hold integrals of data by the usual rules.
    pub(crate) fn lean(degree: usize) -> Option<Self> {
        symmetric::lean_rule(D, degree).map(|nodes| Self::from_nodes(&nodes, Some))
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
        Ok(Self::from_nodes(&nodes, position))
    }

    fn from_nodes(nodes: &[Node], position: impl Fn(usize) -> Option<usize>) -> Self {
        let total: f64 = nodes.iter().map(|node| node.1).sum();
        let point = |node: &Node| {
            Vector::from_fn(|axis| position(axis + 1).map_or(0.0, |corner| node.0[corner]))
        };
        Self {
            points: nodes.iter().map(point).collect(),
            weights: nodes.iter().map(|node| node.1 / total).collect(),
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lean_rule_is_exact_for_each_monomial() {
        let rule = SimplexRule::<3>::lean(8).unwrap();
        assert_eq!(rule.points().len(), 46);
        let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
        for a in 0..=8 {
            for b in 0..=8 - a {
                for c in 0..=8 - a - b {
                    let exact =
                        6.0 * factorial(a) * factorial(b) * factorial(c) / factorial(a + b + c + 3);
                    let terms = rule.points().iter().zip(rule.weights());
                    let mean: f64 = terms
                        .map(|(x, w)| w * x[0].powi(a) * x[1].powi(b) * x[2].powi(c))
                        .sum();
                    assert!((mean / exact - 1.0).abs() < 1e-13, "{a} {b} {c}");
                }
            }
        }
    }
}
