//! Points that are located once, and read many times.

use super::require_mesh;
use crate::error::Result;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{Field, FieldValue, Jet};
use rayon::prelude::*;
use std::sync::Arc;

/// For fewer points than this, waking another thread costs more than it saves.
const POINTS_PER_TASK: usize = 8192;

/// Fixed points, at which any field on one mesh is read without a search. A clone shares them.
///
/// On a facet, a gradient or a discontinuous field is always read from the same one of its cells.
///
/// ```
/// use eddyfem::{flow::turbulence::Probes, prelude::*};
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// let probes = Probes::new(&mesh, [[0.3, 0.5], [1.0, 1.0]])?;
/// let field = Space::scalar(&mesh, 2)?.interpolate(|x| x[0] * x[1])?;
/// assert!((probes.values(&field)?[0] - 0.15).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Probes<const D: usize> {
    mesh: SimplexMesh<D>,
    /// `None` for one that another rank reads.
    points: Arc<Vec<Option<CellPoint<D>>>>,
}

impl<const D: usize> Probes<D> {
    /// Locates the positions. The first that lies in no cell is [`Error::OutsideMesh`](crate::Error::OutsideMesh).
    pub fn new<P: Into<Vector<D>>>(
        mesh: &SimplexMesh<D>,
        positions: impl IntoIterator<Item = P>,
    ) -> Result<Self> {
        let positions: Vec<Vector<D>> = positions.into_iter().map(Into::into).collect();
        Self::locate(mesh, &positions)
    }

    #[inline(never)]
    fn locate(mesh: &SimplexMesh<D>, positions: &[Vector<D>]) -> Result<Self> {
        let tasks = positions.par_iter().with_min_len(POINTS_PER_TASK);
        let found: Vec<_> = tasks.map(|&x| mesh.locate(x)).collect();
        Ok(Self {
            mesh: mesh.clone(),
            points: Arc::new(mesh.located_once(positions, found)?),
        })
    }

    /// The field's value at each point, in their order. A field on another mesh is [`Error::SpaceMismatch`](crate::Error::SpaceMismatch).
    #[inline(never)]
    pub fn values<V: FieldValue<D>>(&self, field: &Field<D, V>) -> Result<Vec<V>> {
        require_mesh(&self.mesh, field.space().mesh())?;
        if self.mesh.team().has_several() {
            return Ok(self.jets(field)?.into_iter().map(|jet| jet.value).collect());
        }
        let tasks = self.points.par_iter().with_min_len(POINTS_PER_TASK);
        Ok(tasks
            .map(|point| point.map_or_else(V::default, |point| field.value_in(point)))
            .collect())
    }

    /// The same, with the gradients: `(f, ∇f)` at each point.
    pub fn jets<V: FieldValue<D>>(&self, field: &Field<D, V>) -> Result<Vec<Jet<D, V>>> {
        require_mesh(&self.mesh, field.space().mesh())?;
        let read =
            |point: &Option<_>| point.map_or([0.0; 12], |point| field.jet_in(point).to_numbers());
        let mut numbers: Vec<[f64; 12]> = self.points.iter().map(read).collect();
        self.mesh.team().sum_each(numbers.as_flattened_mut());
        Ok(numbers.iter().map(Jet::from_numbers).collect())
    }
}

opaque_debug!([const D: usize] Probes<D>);
