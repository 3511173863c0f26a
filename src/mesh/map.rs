//! Moving the nodes of a mesh.

use super::SimplexMesh;
use crate::error::Result;
use crate::scalar::Vector;

impl<const D: usize> SimplexMesh<D> {
    /// A copy with each node `x` moved to `map(x)`, to grade, shift or reshape the mesh.
    ///
    /// Straight edges stay straight, and groups are kept. A map that folds cells is an error.
    pub fn mapped<P: Into<Vector<D>>>(&self, map: impl Fn(Vector<D>) -> P) -> Result<Self> {
        self.move_nodes(&|x| map(x).into(), false)
    }

    /// Like [`mapped`](Self::mapped), but every edge bends to pass through the image of its middle.
    pub fn mapped_curved<P: Into<Vector<D>>>(&self, map: impl Fn(Vector<D>) -> P) -> Result<Self> {
        self.move_nodes(&|x| map(x).into(), true)
    }

    fn move_nodes(&self, map: &dyn Fn(Vector<D>) -> Vector<D>, bend_all: bool) -> Result<Self> {
        let bends = |&edge: &usize| {
            bend_all
                || self
                    .0
                    .bulges
                    .get(edge)
                    .is_some_and(|&b| b != Vector::zero())
        };
        let midpoints = (0..self.edges().len())
            .filter(bends)
            .map(|edge| (self.edges()[edge], map(self.edge_midpoint(edge))));
        self.builder_with(
            self.vertices().iter().map(|&x| map(x)).collect(),
            midpoints.collect(),
        )
        .build()
    }
}
