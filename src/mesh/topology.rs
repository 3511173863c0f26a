//! Edges, facets and neighbours, derived from the cells' vertices.

use super::geometry::local_edges;

/// Stands for a missing cell.
pub(super) const NONE: usize = usize::MAX;

pub(super) struct Topology {
    pub(super) edges: Vec<[usize; 2]>,
    pub(super) cell_edges: Vec<usize>,
    pub(super) cell_facets: Vec<usize>,
    /// For each facet, `cell * (D + 1) + opposite` of its first cell.
    pub(super) facet_sides: Vec<usize>,
    pub(super) neighbours: Vec<usize>,
    pub(super) boundary: Vec<usize>,
    pub(super) cell_parts: Vec<usize>,
}

/// The sorted vertices of a facet. Facets are numbered in the order of their keys.
pub(super) type FacetKey<const D: usize> = [u32; D];

/// Why the cells around a facet do not form a mesh.
pub(super) enum Defect<const D: usize> {
    MoreThanTwoCells(FacetKey<D>),
    CellsOnOneSide(FacetKey<D>),
}

impl Topology {
    /// Takes positively oriented cells. Also returns the key of each facet.
    pub(super) fn new<const D: usize>(
        cells: &[usize],
    ) -> Result<(Self, Vec<FacetKey<D>>), Defect<D>> {
        let mut sides: Vec<_> = (0..cells.len())
            .map(|slot| oriented_facet::<D>(cells, slot))
            .collect();
        sides.sort_unstable();
        let (edges, cell_edges) = number_edges(cells, D);
        let mut topology = Self {
            edges,
            cell_edges,
            cell_facets: vec![0; cells.len()],
            facet_sides: Vec::new(),
            neighbours: vec![NONE; cells.len()],
            boundary: Vec::new(),
            cell_parts: Vec::new(),
        };
        let mut keys = Vec::new();
        for (facet, run) in sides.chunk_by(|a, b| a.0 == b.0).enumerate() {
            match *run {
                [_] => topology.boundary.push(facet),
                [(key, _, first_odd), (_, _, second_odd)] if first_odd == second_odd => {
                    return Err(Defect::CellsOnOneSide(key));
                }
                [(_, first, _), (_, second, _)] => {
                    topology.neighbours[first as usize] = second as usize / (D + 1);
                    topology.neighbours[second as usize] = first as usize / (D + 1);
                }
                _ => return Err(Defect::MoreThanTwoCells(run[0].0)),
            }
            run.iter()
                .for_each(|side| topology.cell_facets[side.1 as usize] = facet);
            topology.facet_sides.push(run[0].1 as usize);
            keys.push(run[0].0);
        }
        topology.cell_parts = connected_parts(&topology.neighbours, D + 1);
        Ok((topology, keys))
    }
}

/// The facet opposite the corner in `slot`: its key, the slot, and which side the cell is on.
fn oriented_facet<const D: usize>(cells: &[usize], slot: usize) -> (FacetKey<D>, u32, bool) {
    let opposite = slot % (D + 1);
    let mut key: FacetKey<D> =
        std::array::from_fn(|i| cells[slot - opposite + i + usize::from(i >= opposite)] as u32);
    let inversions = local_edges(D - 1)
        .iter()
        .filter(|&&[a, b]| key[a] > key[b])
        .count();
    key.sort_unstable();
    (key, slot as u32, (inversions + opposite) % 2 == 1)
}

fn number_edges(cells: &[usize], dimension: usize) -> (Vec<[usize; 2]>, Vec<usize>) {
    let mut ends = Vec::new();
    for cell in cells.chunks_exact(dimension + 1) {
        for &[a, b] in local_edges(dimension) {
            ends.push((
                (cell[a].min(cell[b]) as u64) << 32 | cell[a].max(cell[b]) as u64,
                ends.len(),
            ));
        }
    }
    ends.sort_unstable();
    let (mut edges, mut cell_edges) = (Vec::new(), vec![0; ends.len()]);
    for run in ends.chunk_by(|a, b| a.0 == b.0) {
        run.iter().for_each(|end| cell_edges[end.1] = edges.len());
        edges.push([(run[0].0 >> 32) as usize, run[0].0 as u32 as usize]);
    }
    (edges, cell_edges)
}

pub(super) fn connected_parts(neighbours: &[usize], corners: usize) -> Vec<usize> {
    let mut parts = vec![NONE; neighbours.len() / corners];
    let (mut count, mut pending) = (0, Vec::new());
    for seed in 0..parts.len() {
        if parts[seed] != NONE {
            continue;
        }
        pending.push(seed);
        while let Some(cell) = pending.pop() {
            if cell != NONE && parts[cell] == NONE {
                parts[cell] = count;
                pending.extend(&neighbours[cell * corners..][..corners]);
            }
        }
        count += 1;
    }
    parts
}
