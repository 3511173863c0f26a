//! Groups of cells, each of which fills a region between curves.

use super::outline::Outline;
use super::plane::Point;
use crate::error::{Error, Result};
use crate::mesh::{Side, SimplexMesh};
use crate::scalar::barycentric;
use std::collections::HashSet;

/// A seed is on an edge if it is this near, as a share of its cell.
const ON_EDGE: f64 = 1e-9;

pub(super) struct Region {
    pub(super) seed: Point,
    pub(super) tag: i32,
    pub(super) name: String,
}

/// The mesh with each region's cells in its group. The vertices of the outline have not moved.
pub(super) fn with_regions(
    mesh: SimplexMesh<2>,
    outline: &Outline,
    regions: &[Region],
) -> Result<SimplexMesh<2>> {
    if regions.is_empty() {
        return Ok(mesh);
    }
    let key = |ends: [Point; 2]| {
        let [a, b] = ends.map(|end| end.0.map(f64::to_bits));
        [a.min(b), a.max(b)]
    };
    let chords = (0..outline.segments.len()).map(|segment| key(outline.chord(segment)));
    let chords: HashSet<_> = chords.collect();
    let across = |cell: usize, opposite: usize| {
        let is_curve = chords.contains(&key(mesh.side_vertices(Side { cell, opposite })));
        mesh.neighbour(cell, opposite).filter(|_| !is_curve)
    };

    let mut builder = mesh.to_builder();
    let mut tags = vec![None; mesh.cell_count()];
    for region in regions {
        let misplaced = |place: &str| {
            let problem = format!(
                "its point {:?} is {place}; give one well inside it",
                region.seed.0
            );
            Error::parameter("region", problem)
        };
        let seed = mesh
            .locate(region.seed)
            .ok_or_else(|| misplaced("outside the domain"))?;
        if tags[seed.cell].is_some_and(|tag| tag != region.tag) {
            let problem = format!(
                "no curve parts its point {:?} from that of another; add one with `interior`",
                region.seed.0
            );
            return Err(Error::parameter("region", problem));
        }
        let mut is_reached = vec![false; mesh.cell_count()];
        let mut pending = vec![seed.cell];
        while let Some(cell) = pending.pop() {
            if !std::mem::replace(&mut is_reached[cell], true) {
                builder.tag_cell(cell, region.tag);
                tags[cell] = Some(region.tag);
                pending.extend((0..3).filter_map(|opposite| across(cell, opposite)));
            }
        }
        let weights = barycentric(seed.reference);
        let is_touched = |cell: &usize| {
            let mut corners = (0..3).filter(|&corner| weights[corner] > ON_EDGE);
            corners.all(|corner| mesh.cell(*cell).contains(&mesh.cell(seed.cell)[corner]))
        };
        if (0..mesh.cell_count())
            .filter(is_touched)
            .any(|cell| !is_reached[cell])
        {
            return Err(misplaced("on a curve between two regions"));
        }
        if !region.name.is_empty() {
            builder.name_cell_group(region.tag, &region.name);
        }
    }
    builder.build()
}
