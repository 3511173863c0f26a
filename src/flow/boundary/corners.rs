//! Pressures that no velocity determines.
//!
//! If all the tetrahedra at a vertex have all their edges on walls, Taylor-Hood elements leave the
//! pressure at that vertex free. It is extrapolated from the nearest sound cell, which keeps the
//! order of accuracy.

use crate::flow::FlowSpaces;
use crate::flow::spaces::lagrange_order;
use crate::mesh::{CellPoint, SimplexMesh, local_edges};
use crate::scalar::Vector;
use std::collections::BTreeMap;

/// For each such pressure node, the nodes and weights that give its value.
pub(super) fn pressure_ties<const D: usize>(
    spaces: &FlowSpaces<D>,
    walls: &[usize],
) -> BTreeMap<usize, Vec<(usize, f64)>> {
    let (mesh, pressure, element) = (
        spaces.mesh(),
        spaces.pressure(),
        spaces.pressure().element(),
    );
    let mut ties = BTreeMap::new();
    let orders = lagrange_order(&*spaces.velocity().element()).zip(lagrange_order(&*element));
    if D < 3 || !element.shares_nodes() || orders.is_none_or(|(k, l)| l + 1 != k) {
        return ties;
    }
    let sound = sound_vertices(mesh, walls);
    for cell in 0..mesh.cell_count() {
        for (corner, &vertex) in mesh
            .cell(cell)
            .iter()
            .enumerate()
            .filter(|&(_, &vertex)| !sound[vertex])
        {
            let Some(donor) = nearest(mesh, cell, |other| {
                mesh.cell(other).iter().all(|&vertex| sound[vertex])
            }) else {
                continue;
            };
            let centre = CellPoint {
                cell: donor,
                reference: Vector([0.25; D]),
            };
            let Some(inverse) = mesh.jacobian(centre).inverse() else {
                continue;
            };
            let mut weights = vec![0.0; element.nodes().len()];
            element.values(
                centre.reference + inverse * (mesh.vertices()[vertex] - mesh.position(centre)),
                &mut weights,
            );
            ties.entry(pressure.cell_nodes(cell)[corner])
                .or_insert_with(|| {
                    pressure
                        .cell_nodes(donor)
                        .iter()
                        .copied()
                        .zip(weights)
                        .collect()
                });
        }
    }
    ties
}

/// Whether each vertex is in a cell that has an edge off the walls.
fn sound_vertices<const D: usize>(mesh: &SimplexMesh<D>, walls: &[usize]) -> Vec<bool> {
    let mut on_wall = vec![false; mesh.edges().len()];
    for side in walls.iter().map(|&facet| mesh.side(facet)) {
        for (ends, &edge) in local_edges(D).iter().zip(mesh.cell_edges(side.cell)) {
            on_wall[edge] |= !ends.contains(&side.opposite);
        }
    }
    let mut sound = vec![false; mesh.vertices().len()];
    for cell in (0..mesh.cell_count())
        .filter(|&cell| mesh.cell_edges(cell).iter().any(|&edge| !on_wall[edge]))
    {
        mesh.cell(cell)
            .iter()
            .for_each(|&vertex| sound[vertex] = true);
    }
    sound
}

/// The first cell that passes `test`, in a breadth-first search from `start`.
fn nearest<const D: usize>(
    mesh: &SimplexMesh<D>,
    start: usize,
    test: impl Fn(usize) -> bool,
) -> Option<usize> {
    let (mut queue, mut next) = (vec![start], 0);
    while let Some(&cell) = queue.get(next) {
        if test(cell) {
            return Some(cell);
        }
        let unseen: Vec<_> = (0..=D)
            .filter_map(|corner| mesh.neighbour(cell, corner))
            .filter(|other| !queue.contains(other))
            .collect();
        queue.extend(unseen);
        next += 1;
    }
    None
}
