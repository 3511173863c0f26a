//! The edge length wanted at each point.

use super::plane::Point;
use crate::error::{Error, Result};
use crate::mesh::box_tree::BoxTree;
use crate::scalar::Vector;

/// `h(x) = min(cap(x), minᵢ (hᵢ + grading |x - xᵢ|))`, over edges of length `hᵢ` at `xᵢ`.
pub(super) struct SizeField<'a> {
    cap: &'a dyn Fn(Point) -> f64,
    grading: f64,
    /// `(xᵢ, hᵢ / grading)`: with the length as a third coordinate, a box bounds `h` from below.
    edges: Vec<Vector<3>>,
    tree: BoxTree<3>,
}

impl<'a> SizeField<'a> {
    /// Takes the middle and the length of each edge that the mesh is to grow from.
    pub(super) fn new(cap: &'a dyn Fn(Point) -> f64, grading: f64, edges: &[(Point, f64)]) -> Self {
        let edges: Vec<_> = edges
            .iter()
            .map(|&(x, length)| Vector([x[0], x[1], length / grading]))
            .collect();
        Self {
            cap,
            grading,
            tree: BoxTree::new(edges.iter().map(|&edge| [edge; 2])),
            edges,
        }
    }

    pub(super) fn at(&self, x: Point) -> Result<f64> {
        require_size(self.unchecked(x), x)
    }

    /// Passes on a cap that is not a finite number above zero.
    pub(super) fn unchecked(&self, x: Point) -> f64 {
        let cap = (self.cap)(x);
        if !is_size(cap) || self.edges.is_empty() {
            return cap;
        }
        let bound = |[low, high]: [Vector<3>; 2]| {
            let gap = Point::from_fn(|i| (low[i] - x[i]).max(x[i] - high[i]).max(0.0));
            self.grading * (low[2] + gap.norm())
        };
        self.tree
            .least(cap, bound, |edge| bound([self.edges[edge]; 2]))
    }
}

fn is_size(size: f64) -> bool {
    size > 0.0 && size.is_finite()
}

/// Checks the size that was found at `x`.
pub(super) fn require_size(size: f64, x: Point) -> Result<f64> {
    if is_size(size) {
        return Ok(size);
    }
    Err(Error::parameter(
        "size",
        format!("it is {size} at {:?}; give a finite number above zero", x.0),
    ))
}
