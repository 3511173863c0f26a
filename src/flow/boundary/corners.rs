//! Pressures that no velocity determines.
//!
//! If all the tetrahedra at a vertex have all their edges on walls, Taylor-Hood elements leave the
//! pressure at that vertex free. It is extrapolated from the nearest sound cell, which keeps the
//! order of accuracy.

use crate::error::Result;
use crate::flow::FlowSpaces;
use crate::flow::spaces::lagrange_order;
use crate::mesh::{CellPoint, SimplexMesh, local_edges};
use crate::scalar::Vector;
use std::collections::BTreeMap;

/// For each such pressure node, the nodes and weights that give its value, from its own side of any `jumps`.
pub(super) fn pressure_ties<const D: usize>(
    spaces: &FlowSpaces<D>,
    walls: &[usize],
    jumps: &[usize],
) -> Result<BTreeMap<usize, Vec<(usize, f64)>>> {
    let (mesh, pressure, element) = (
        spaces.mesh(),
        spaces.pressure(),
        spaces.pressure().element(),
    );
    let mut ties = BTreeMap::new();
    let orders = lagrange_order(&*spaces.velocity().element()).zip(lagrange_order(&*element));
    if D < 3 || !element.shares_nodes() || orders.is_none_or(|(k, l)| l + 1 != k) {
        return Ok(ties);
    }
    let sound = sound_nodes(spaces, walls);
    let is_sound = |cell: usize, corner: usize| sound[pressure.cell_nodes(cell)[corner]];
    for cell in 0..mesh.cell_count() {
        for (corner, &vertex) in mesh
            .cell(cell)
            .iter()
            .enumerate()
            .filter(|&(corner, _)| !is_sound(cell, corner))
        {
            let Some(donor) = nearest(mesh, cell, jumps, |other| {
                (0..=D).all(|corner| is_sound(other, corner))
            })?
            else {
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
    Ok(ties)
}

/// Whether each pressure node is in a cell that has an edge off the walls.
fn sound_nodes<const D: usize>(spaces: &FlowSpaces<D>, walls: &[usize]) -> Vec<bool> {
    let (mesh, pressure) = (spaces.mesh(), spaces.pressure());
    let mut on_wall = vec![0.0; mesh.edges().len()];
    for side in walls.iter().map(|&facet| mesh.side(facet)) {
        for (ends, &edge) in local_edges(D).iter().zip(mesh.cell_edges(side.cell)) {
            if !ends.contains(&side.opposite) {
                on_wall[edge] = 1.0;
            }
        }
    }
    mesh.edge_sharing().take_greatest(&mut on_wall);
    let mut sound = vec![0.0; pressure.dof_count()];
    for cell in (0..mesh.cell_count()).filter(|&cell| {
        mesh.cell_edges(cell)
            .iter()
            .any(|&edge| on_wall[edge] == 0.0)
    }) {
        for &node in pressure.cell_nodes(cell) {
            sound[node] = 1.0;
        }
    }
    pressure.sharing().take_greatest(&mut sound);
    sound.into_iter().map(|mark| mark == 1.0).collect()
}

/// The first cell that passes `test`, in a breadth-first search from `start` that crosses no `jumps`.
fn nearest<const D: usize>(
    mesh: &SimplexMesh<D>,
    start: usize,
    jumps: &[usize],
    test: impl Fn(usize) -> bool,
) -> Result<Option<usize>> {
    let (mut queue, mut next) = (vec![start], 0);
    while let Some(&cell) = queue.get(next) {
        if test(cell) {
            return Ok(Some(cell));
        }
        if mesh
            .cell_facets(cell)
            .iter()
            .any(|facet| mesh.borders().binary_search(facet).is_ok())
        {
            mesh.require_whole(
                "a corner with all its edges on walls, at the border between two parts,",
            )?;
        }
        let unseen: Vec<_> = (0..=D)
            .filter(|&corner| {
                jumps
                    .binary_search(&mesh.cell_facets(cell)[corner])
                    .is_err()
            })
            .filter_map(|corner| mesh.neighbour(cell, corner))
            .filter(|other| !queue.contains(other))
            .collect();
        queue.extend(unseen);
        next += 1;
    }
    Ok(None)
}
