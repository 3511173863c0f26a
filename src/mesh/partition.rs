//! Cutting a mesh into a part for each rank, by METIS (Karypis and Kumar, SIAM J. Sci. Comput. 20, 1998).

use super::part::Origin;
use super::{Group, MeshBuilder, SimplexMesh, local_edges};
use crate::error::{Error, Result};
use crate::ranks::{Ranks, Team};

/// A tetrahedron with all its edges on the boundary may take its pressure from cells so many facets away.
const REACH_OF_CORNERS: usize = 2;

impl<const D: usize> SimplexMesh<D> {
    /// This rank's part of the mesh, on which the same program solves one problem with the other ranks.
    ///
    /// Every rank must give the same mesh, and can drop it afterwards. On several ranks it needs the `petsc` feature.
    /// Counts and numbers of cells, facets and nodes are then this rank's own, and norms, forces and probes those of the whole.
    /// `docs/parallel.md` says what works, and what is refused.
    ///
    /// ```no_run
    /// use eddyfem::prelude::*;
    /// let ranks = Ranks::world()?;
    /// let mesh = eddyfem::io::read_mesh::<3>("pipe.msh")?.partitioned(&ranks)?;
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(never)]
    pub fn partitioned(&self, ranks: &Ranks) -> Result<Self> {
        self.require_whole("partitioning")?;
        let team = ranks.team()?;
        if !team.is_of_mpi() {
            return Ok(self.clone());
        }
        let corners = self.0.cells.iter().map(|&vertex| vertex as u64);
        let coordinates = self.vertices().iter().flat_map(|x| x.0.map(f64::to_bits));
        if !team.is_unanimous(corners.chain(coordinates)) {
            return Err(Error::mesh(
                "the ranks have given different meshes to be partitioned; give all the same",
            ));
        }

        let mut cells_of_ranks = vec![Vec::new(); team.count()];
        let owners = team.is_first().then(|| self.owners_of_cells(team.count()));
        for (cell, owner) in (0..).zip(team.agree(owners.transpose())?.unwrap_or_default()) {
            cells_of_ranks[owner].push(cell);
        }
        let cells = team.exchange(cells_of_ranks).swap_remove(0);
        if team.any(cells.is_empty()) {
            return Err(too_few_cells(team.count()));
        }
        self.part_with(&team, cells.into_iter().map(|cell| cell as usize).collect())
    }

    fn owners_of_cells(&self, count: usize) -> Result<Vec<usize>> {
        if count == 1 {
            return Ok(vec![0; self.cell_count()]);
        }
        if self.cell_count() < count {
            return Err(too_few_cells(count));
        }
        let mut owners = self.cut_by_metis(count)?;
        for cluster in self.clusters_around_corners() {
            let owner = owners[cluster[0]];
            for cell in cluster {
                owners[cell] = owner;
            }
        }
        Ok(owners)
    }

    #[cfg(feature = "petsc")]
    fn cut_by_metis(&self, count: usize) -> Result<Vec<usize>> {
        let mut starts = vec![0];
        let mut neighbours = Vec::new();
        for cell in 0..self.cell_count() {
            let own = (0..=D).filter_map(|corner| self.neighbour(cell, corner));
            neighbours.extend(own.map(|other| other as metis::Idx));
            starts.push(neighbours.len() as metis::Idx);
        }
        let graph = metis::Graph::new(1, count as metis::Idx, &starts, &neighbours)
            .map_err(Error::other)?;
        let mut owners = vec![0; self.cell_count()];
        graph.part_recursive(&mut owners).map_err(Error::other)?;
        Ok(owners.into_iter().map(|owner| owner as usize).collect())
    }

    #[cfg(not(feature = "petsc"))]
    fn cut_by_metis(&self, _count: usize) -> Result<Vec<usize>> {
        Err(Error::unsupported(
            "partitioning needs the `petsc` feature; turn it on",
        ))
    }

    /// The cells that one rank must have together: those near the tetrahedra that have all their edges on the boundary.
    fn clusters_around_corners(&self) -> Vec<Vec<usize>> {
        if D < 3 {
            return Vec::new();
        }
        let mut is_on_boundary = vec![false; self.edges().len()];
        for side in self
            .0
            .topology
            .boundary
            .iter()
            .map(|&facet| self.side(facet))
        {
            for (ends, &edge) in local_edges(D).iter().zip(self.cell_edges(side.cell)) {
                is_on_boundary[edge] |= !ends.contains(&side.opposite);
            }
        }
        let is_corner = |cell: usize| {
            self.cell_edges(cell)
                .iter()
                .all(|&edge| is_on_boundary[edge])
        };
        let neighbours =
            |cell: usize| (0..=D).filter_map(move |corner| self.neighbour(cell, corner));
        let mut is_near: Vec<bool> = (0..self.cell_count()).map(is_corner).collect();
        for _ in 0..REACH_OF_CORNERS {
            let reaches =
                |cell: usize| is_near[cell] || neighbours(cell).any(|other| is_near[other]);
            is_near = (0..self.cell_count()).map(reaches).collect();
        }

        let mut clusters = Vec::new();
        for seed in 0..self.cell_count() {
            let mut cluster = Vec::new();
            let mut waiting = vec![seed];
            while let Some(cell) = waiting.pop() {
                if std::mem::take(&mut is_near[cell]) {
                    cluster.push(cell);
                    waiting.extend(neighbours(cell));
                }
            }
            if !cluster.is_empty() {
                clusters.push(cluster);
            }
        }
        clusters
    }

    /// The part with these cells, ascending.
    fn part_with(&self, team: &Team, cells: Vec<usize>) -> Result<Self> {
        let corners = cells.iter().flat_map(|&cell| self.cell(cell)).copied();
        let vertices = super::group::sorted_set(corners.collect());
        let local = |vertex: usize| vertices.partition_point(|&other| other < vertex);
        let mut builder = MeshBuilder::new();
        for &vertex in &vertices {
            builder.add_vertex(self.vertices()[vertex]);
        }
        for &cell in &cells {
            let corners: Vec<usize> = self
                .cell(cell)
                .iter()
                .map(|&vertex| local(vertex))
                .collect();
            builder.add_cell(&corners);
            for &edge in self.cell_edges(cell).iter().filter(|_| self.order() == 2) {
                builder.curve_edge(self.edges()[edge].map(local), self.edge_midpoint(edge));
            }
        }

        let mut interior_groups = Vec::new();
        for Group { tag, members, .. } in self.facet_groups() {
            if team.has_several() && members.iter().any(|&facet| self.is_interior(facet)) {
                interior_groups.push(*tag);
            }
            for &facet in members {
                let is_here = cells.binary_search(&self.side(facet).cell).is_ok();
                if is_here && !(team.has_several() && self.is_interior(facet)) {
                    builder.tag_facet(self.facet(facet).map(local), *tag);
                }
            }
        }
        for Group { tag, members, .. } in self.cell_groups() {
            for cell in members
                .iter()
                .filter_map(|member| cells.binary_search(member).ok())
            {
                builder.tag_cell(cell, *tag);
            }
        }
        builder.name_groups_after(self);
        builder.origin = Some(Origin {
            team: team.clone(),
            cells,
            vertices,
            interior_groups,
        });
        builder.build()
    }
}

pub(super) fn too_few_cells(ranks: usize) -> Error {
    Error::mesh(format!(
        "it has too few cells to give each of {ranks} ranks a part, where those near a corner tetrahedron must stay together; use more cells, or fewer ranks"
    ))
}
