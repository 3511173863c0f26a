//! One orientation for a surface of interior facets.
//!
//! An interior facet has two sides, and nothing but the numbering of the cells prefers one. A flux
//! through a section needs the same side throughout. The choice spreads from facet to facet across
//! their shared ridges (vertices in 2D, edges in 3D), and a rule on the geometry then fixes its sign.

use super::topology::connected_parts;
use super::{Side, SimplexMesh, local_edges, topology::NONE};
use crate::error::{Error, Result};
use crate::scalar::Vector;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A surface whose normals sum to less than this share of its measure encloses something.
const NEARLY_CLOSED: f64 = 0.25;

impl<const D: usize> SimplexMesh<D> {
    /// The same facet from the cell across it; `None` on the boundary.
    pub(crate) fn other_side(&self, side: Side) -> Option<Side> {
        let cell = self.neighbour(side.cell, side.opposite)?;
        let facet = self.facet_of(side);
        let opposite = (0..=D).find(|&corner| self.cell_facets(cell)[corner] == facet)?;
        Some(Side { cell, opposite })
    }

    /// The one side of a boundary facet, or the two of an interior one.
    pub(crate) fn sides(&self, facet: usize) -> impl Iterator<Item = Side> + use<D> {
        let first = self.side(facet);
        std::iter::once(first).chain(self.other_side(first))
    }

    pub(crate) fn facet_of(&self, side: Side) -> usize {
        self.cell_facets(side.cell)[side.opposite]
    }

    pub(crate) fn is_interior(&self, facet: usize) -> bool {
        let side = self.side(facet);
        self.neighbour(side.cell, side.opposite).is_some()
    }

    /// A side of each facet, such that the normals of each interior section agree.
    pub(crate) fn oriented_sides(&self, facets: &[usize]) -> Result<Vec<Side>> {
        let (interior, boundary): (Vec<usize>, Vec<usize>) =
            facets.iter().partition(|&&facet| self.is_interior(facet));
        let mut sides: Vec<Side> = boundary.iter().map(|&facet| self.side(facet)).collect();
        let pieces = self.oriented_pieces(&interior)?;
        for mut section in self.join_pieces(&interior, pieces) {
            if !self.faces_forward(&section) {
                self.flip(&mut section);
            }
            sides.extend(section);
        }
        Ok(sides)
    }

    /// Makes [`side`](Self::side) follow the orientation of each group, in a mesh that is not yet shared.
    pub(super) fn with_oriented_groups(mut self) -> Self {
        let mut groups: Vec<&[usize]> = self.facet_groups().iter().map(|g| g.members()).collect();
        // Where groups overlap, the larger one decides.
        groups.sort_by_key(|members| members.len());
        let mut slots = BTreeMap::new();
        for members in groups {
            for side in self.oriented_sides(members).unwrap_or_default() {
                slots.insert(self.facet_of(side), side.cell * (D + 1) + side.opposite);
            }
        }
        if let Some(data) = Arc::get_mut(&mut self.0) {
            for (facet, slot) in slots {
                data.topology.facet_sides[facet] = slot;
            }
        }
        self
    }

    /// The sets of facets that are joined through ridges, each with agreeing sides.
    fn oriented_pieces(&self, facets: &[usize]) -> Result<Vec<Vec<Side>>> {
        let mut at_ridge: BTreeMap<[usize; D], Vec<(usize, bool)>> = BTreeMap::new();
        for (index, &facet) in facets.iter().enumerate() {
            for (ridge, direction) in self.ridges(self.side(facet)) {
                at_ridge.entry(ridge).or_default().push((index, direction));
            }
        }
        let ambiguous = |ridge: [usize; D], shape: &str| {
            let place = self.vertices()[ridge[0]].0;
            let problem = format!(
                "it {shape} at {place:?}, so it has no one orientation; give each part a group of its own"
            );
            Error::parameter("interior section", problem)
        };

        let mut flipped: Vec<Option<bool>> = vec![None; facets.len()];
        let mut pieces = Vec::new();
        for seed in 0..facets.len() {
            if flipped[seed].is_some() {
                continue;
            }
            flipped[seed] = Some(false);
            let mut pending = vec![self.side(facets[seed])];
            let mut piece = Vec::new();
            while let Some(side) = pending.pop() {
                piece.push(side);
                for (ridge, direction) in self.ridges(side) {
                    if at_ridge[&ridge].len() > 2 {
                        return Err(ambiguous(ridge, "branches"));
                    }
                    for &(next, next_direction) in &at_ridge[&ridge] {
                        if facets[next] == self.facet_of(side) {
                            continue;
                        }
                        // Facets that agree run through their ridge in opposite directions.
                        let flip = next_direction == direction;
                        match flipped[next].replace(flip) {
                            None => pending.extend(self.sides(facets[next]).nth(flip.into())),
                            Some(before) if before != flip => {
                                return Err(ambiguous(ridge, "twists onto its other side"));
                            }
                            Some(_) => {}
                        }
                    }
                }
            }
            pieces.push(piece);
        }
        Ok(pieces)
    }

    /// The ridges of a side, as sorted vertices padded with [`NONE`], and the direction it gives each.
    fn ridges(&self, side: Side) -> [([usize; D], bool); D] {
        let mut vertices = self.side_corners(side).map(|c| self.cell(side.cell)[c]);
        let inversions = local_edges(D - 1)
            .iter()
            .filter(|&&[a, b]| vertices[a] > vertices[b])
            .count();
        vertices.sort_unstable();
        std::array::from_fn(|left_out| {
            let mut ridge = vertices;
            ridge[left_out] = NONE;
            ridge.sort_unstable();
            (ridge, (inversions + side.opposite + left_out) % 2 == 1)
        })
    }

    /// Joins the pieces that part the same two regions, such as those on either side of an obstacle.
    fn join_pieces(&self, facets: &[usize], pieces: Vec<Vec<Side>>) -> Vec<Vec<Side>> {
        if pieces.len() < 2 {
            return pieces;
        }
        let mut neighbours = self.0.topology.neighbours.clone();
        for side in facets.iter().flat_map(|&facet| self.sides(facet)) {
            neighbours[side.cell * (D + 1) + side.opposite] = NONE;
        }
        let regions = connected_parts(&neighbours, D + 1);

        let mut sections = Vec::new();
        let mut between: BTreeMap<[usize; 2], Vec<Side>> = BTreeMap::new();
        for mut piece in pieces {
            let behind = regions[piece[0].cell];
            let ahead = self
                .other_side(piece[0])
                .map_or(behind, |side| regions[side.cell]);
            if behind == ahead {
                sections.push(piece);
                continue;
            }
            if behind > ahead {
                self.flip(&mut piece);
            }
            let pair = [behind.min(ahead), behind.max(ahead)];
            between.entry(pair).or_default().extend(piece);
        }
        sections.extend(between.into_values());
        sections
    }

    /// Whether the normals point out of a closed section, or along the axis that an open one faces most.
    fn faces_forward(&self, section: &[Side]) -> bool {
        let mut measure = 0.0;
        let mut moment = Vector::<D>::zero();
        let mut total = Vector::<D>::zero();
        for &side in section {
            let normal = self.area_normal(side);
            measure += normal.norm();
            moment += self.side_centre(side) * normal.norm();
            total += normal;
        }
        if total.norm() < NEARLY_CLOSED * measure {
            let centroid = moment / measure;
            let outward =
                |&side: &Side| (self.side_centre(side) - centroid).dot(self.area_normal(side));
            return section.iter().map(outward).sum::<f64>() > 0.0;
        }
        // On a diagonal the first axis wins, whatever the rounding.
        let mut axis = 0;
        for other in 1..D {
            if total[other].abs() > 1.000_001 * total[axis].abs() {
                axis = other;
            }
        }
        total[axis] > 0.0
    }

    fn flip(&self, sides: &mut [Side]) {
        for side in sides {
            *side = self.other_side(*side).unwrap_or(*side);
        }
    }
}
