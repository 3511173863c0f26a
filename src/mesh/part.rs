//! What a rank's part of a mesh knows of the whole.

use super::{Group, SimplexMesh};
use crate::error::{Error, Result};
use crate::opaque::opaque_debug;
use crate::ranks::{Key, Sharing, Team};
use crate::scalar::Vector;
use std::sync::Arc;

/// Where the cells and vertices of a part come from.
#[derive(Clone)]
pub(super) struct Origin {
    pub(super) team: Team,
    /// Their numbers in the whole mesh, ascending.
    pub(super) cells: Vec<usize>,
    pub(super) vertices: Vec<usize>,
    /// The groups that have facets inside the domain, which the parts leave out.
    pub(super) interior_groups: Vec<i32>,
}

opaque_debug!([] Origin);

pub(super) struct Part<const D: usize> {
    pub(super) origin: Origin,
    _in_use: Arc<Team>,
    /// The facets whose other cell is in another part, ascending.
    borders: Vec<usize>,
    vertex_sharing: Sharing,
    edge_sharing: Sharing,
    total_cells: usize,
    pub(super) measure: f64,
    pub(super) max_diameter: f64,
    pub(super) bounds: [Vector<D>; 2],
}

impl<const D: usize> SimplexMesh<D> {
    /// Makes a mesh that is not yet shared a part of a whole. Its borders are then no boundary.
    pub(super) fn into_part(mut self, origin: Origin) -> Self {
        let team = origin.team.clone();
        let rim = &self.0.topology.boundary;
        let key =
            |vertices: &[usize]| key_of(vertices.iter().map(|&vertex| origin.vertices[vertex]));
        let facets = rim.iter().map(|&facet| (key(&self.facet(facet)), facet));
        let borders = Sharing::by_keys(&team, facets.collect()).shared().to_vec();

        let mut is_on_rim = vec![false; self.vertices().len()];
        for vertex in rim.iter().flat_map(|&facet| self.facet(facet)) {
            is_on_rim[vertex] = true;
        }
        let vertices = (0..is_on_rim.len()).filter(|&vertex| is_on_rim[vertex]);
        let vertices = vertices.map(|vertex| (key(&[vertex]), vertex));
        let vertex_sharing = Sharing::by_keys(&team, vertices.collect());
        let edges = self.edges().iter().enumerate();
        let edges = edges.filter(|(_, ends)| ends.iter().all(|&end| vertex_sharing.is_shared(end)));
        let edge_sharing =
            Sharing::by_keys(&team, edges.map(|(edge, ends)| (key(ends), edge)).collect());

        let [low, high] = self.bounds();
        let is_curved = team.any(self.order() == 2);
        let part = Part {
            _in_use: team.for_a_mesh(),
            total_cells: team.total(self.cell_count()),
            measure: team.sum(self.measure()),
            max_diameter: team.greatest(self.max_diameter()),
            bounds: [
                -Vector(team.greatest_of_each((-low).0)),
                Vector(team.greatest_of_each(high.0)),
            ],
            origin,
            borders,
            vertex_sharing,
            edge_sharing,
        };
        if let Some(data) = Arc::get_mut(&mut self.0) {
            data.topology
                .boundary
                .retain(|facet| part.borders.binary_search(facet).is_err());
            if is_curved {
                data.bulges
                    .resize(data.topology.edges.len(), Vector::zero());
            }
            data.part = Some(part);
        }
        self
    }

    /// The ranks that have a part of it.
    pub(crate) fn team(&self) -> Team {
        self.0
            .part
            .as_ref()
            .map_or_else(Team::default, |part| part.origin.team.clone())
    }

    /// Fails, naming `what`, if other ranks have parts of it.
    pub(crate) fn require_whole(&self, what: &str) -> Result<()> {
        self.team().require_alone(what)
    }

    /// The number of cells in all parts.
    pub(crate) fn total_cell_count(&self) -> usize {
        self.0
            .part
            .as_ref()
            .map_or(self.cell_count(), |part| part.total_cells)
    }

    /// The number of a cell in the whole mesh.
    pub(crate) fn cell_number(&self, cell: usize) -> usize {
        self.0
            .part
            .as_ref()
            .map_or(cell, |part| part.origin.cells[cell])
    }

    /// The cell with this number in the whole mesh, if it is in this part.
    pub(crate) fn cell_with_number(&self, number: usize) -> Option<usize> {
        match &self.0.part {
            Some(part) => part.origin.cells.binary_search(&number).ok(),
            None => (number < self.cell_count()).then_some(number),
        }
    }

    /// What all ranks call the vertex, edge or facet with these vertices. Its last word is zero.
    pub(crate) fn key_of(&self, vertices: impl Iterator<Item = usize>) -> Key {
        let part = self.0.part.as_ref();
        key_of(vertices.map(|vertex| part.map_or(vertex, |part| part.origin.vertices[vertex])))
    }

    /// The facets whose other cell is in another part, ascending.
    pub(crate) fn borders(&self) -> &[usize] {
        self.0.part.as_ref().map_or(&[], |part| &part.borders)
    }

    pub(crate) fn vertex_sharing(&self) -> Sharing {
        self.0
            .part
            .as_ref()
            .map_or_else(Sharing::default, |part| part.vertex_sharing.clone())
    }

    pub(crate) fn edge_sharing(&self) -> Sharing {
        self.0
            .part
            .as_ref()
            .map_or_else(Sharing::default, |part| part.edge_sharing.clone())
    }

    /// Fails for a group that the parts lack some facets of.
    pub(super) fn require_whole_group(&self, group: &Group) -> Result<()> {
        match &self.0.part {
            Some(part) if part.origin.interior_groups.contains(&group.tag) => {
                Err(Error::unsupported(format!(
                    "group {group} has facets inside the domain, which a mesh in parts on several ranks cannot use; mesh a thin wall as a slit, take a flux on the boundary, or use the whole mesh, on one rank"
                )))
            }
            _ => Ok(()),
        }
    }
}

fn key_of(numbers: impl Iterator<Item = usize>) -> Key {
    let mut key = [u64::MAX, u64::MAX, u64::MAX, 0];
    for (word, number) in key.iter_mut().zip(numbers) {
        *word = number as u64;
    }
    key[..3].sort_unstable();
    key
}
