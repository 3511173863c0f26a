//! A space in a checkpoint: a list of integers for its element and its numbering.

use super::Checkpoint;
use super::mesh::{indices, words};
use crate::element::{Element, Lagrange, Mini, checked};
use crate::error::{Error, Result};
use crate::mesh::SimplexMesh;
use crate::space::{FieldValue, Space};
use std::sync::Arc;

const FOREIGN: u64 = 0;
const LAGRANGE: u64 = 1;
const DISCONTINUOUS: u64 = 2;
const MINI: u64 = 3;

impl Checkpoint {
    /// Stores the family and degree of the element, and then the nodes of each cell.
    pub(crate) fn put_space<const D: usize, V: FieldValue<D>>(
        &mut self,
        name: &str,
        space: &Space<D, V>,
    ) {
        let own = space.element();
        let degree = own.degree();
        let is_own = |family: &u64| {
            element::<D>(*family, degree).is_some_and(|known| {
                known.degree() == degree
                    && known.nodes() == own.nodes()
                    && known.shares_nodes() == own.shares_nodes()
            })
        };
        let family = [LAGRANGE, DISCONTINUOUS, MINI].into_iter().find(is_own);
        let mut list = vec![family.unwrap_or(FOREIGN), degree as u64];
        let cells = 0..space.mesh().cell_count();
        list.extend(words(
            cells.flat_map(|cell| space.cell_nodes(cell)).copied(),
        ));
        self.put_integers(name, &list);
    }

    /// The nodes of each cell of a stored space.
    pub(super) fn stored_cell_nodes(&self, name: &str) -> Result<&[u64]> {
        Ok(self.integers(name)?.get(2..).unwrap_or_default())
    }

    /// The space that was stored with this mesh.
    pub(crate) fn space<const D: usize, V: FieldValue<D>>(
        &self,
        name: &str,
        mesh: &SimplexMesh<D>,
    ) -> Result<Space<D, V>> {
        let misfit = || self.mismatch(format!("has a {name} that does not fit its mesh"));
        let list = self.integers(name)?;
        let (&[family, degree], nodes) = list.split_first_chunk().ok_or_else(misfit)?;
        let element = element(family, degree as usize).ok_or_else(|| {
            Error::unsupported(format!(
                "the {name} has an element that is not this crate's; resume the run with its model to read it"
            ))
        })?;
        if nodes.len() != mesh.cell_count() * element.nodes().len() {
            return Err(misfit());
        }
        Space::numbered(mesh.clone(), checked(element)?, indices(nodes))
    }
}

fn element<const D: usize>(family: u64, degree: usize) -> Option<Arc<dyn Element<D>>> {
    match family {
        LAGRANGE => Some(Arc::new(Lagrange::new(degree).ok()?)),
        DISCONTINUOUS => Some(Arc::new(Lagrange::discontinuous(degree).ok()?)),
        MINI => Some(Arc::new(Mini::new())),
        _ => None,
    }
}
