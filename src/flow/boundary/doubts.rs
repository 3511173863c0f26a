//! Boundaries that are taken as given, though they very likely stand for something else.

use super::condition::{Condition, Placed, facets_where};
use crate::error::{Warning, WarningKind};
use crate::flow::FlowSpaces;
use crate::flow::spaces::lagrange_order;
use crate::mesh::{Boundary, SAME_WALL, SimplexMesh};

/// Flat facets whose normals differ by more than this, in radians, stand for a curved surface.
const VISIBLE_KINK: f64 = 1e-2;

/// A condition on whatever is left also makes a boundary of each seam between parts that were not fused.
pub(super) fn seams<const D: usize>(
    mesh: &SimplexMesh<D>,
    placed: &[Placed<D>],
) -> Option<Warning> {
    let unnamed: Vec<usize> = placed
        .iter()
        .filter(|entry| matches!(entry.boundary, Boundary::All | Boundary::Untagged))
        .flat_map(|entry| entry.facets.iter().copied())
        .collect();
    let seam = (!unnamed.is_empty()).then(|| mesh.unfused(&unnamed));
    let seam = mesh.team().first_text(seam.flatten())?;
    let message = format!("{seam}; if it is a wall, give it a condition by its own group");
    Some(Warning::new(WarningKind::Seam, message))
}

/// Elements of a high order resolve the kinks between flat facets, where a slipping fluid must slow down.
pub(super) fn faceted_slip<const D: usize>(
    spaces: &FlowSpaces<D>,
    placed: &[Placed<D>],
) -> Option<Warning> {
    if lagrange_order(&*spaces.velocity().element()).is_none_or(|order| order < 3) {
        return None;
    }
    let mesh = spaces.mesh();
    let facets = facets_where(placed, Condition::is_slip);
    let sides: Vec<_> = facets.iter().map(|&facet| mesh.side(facet)).collect();
    let errors = mesh.normal_errors(&sides, SAME_WALL);
    let kinked =
        (0..sides.len()).filter(|&i| errors[i] > VISIBLE_KINK && !mesh.is_curved(sides[i].cell));
    // A few kinks are the true corners of a polygon.
    let is_round = 4 * mesh.team().total(kinked.count()) > mesh.team().total(sides.len()).max(32);
    let message = "a curved slip wall is made of flat facets, whose kinks act as friction on elements of order 3 or more; use a mesh with curved cells, or order 2";
    is_round.then(|| Warning::new(WarningKind::FacetedSlip, message))
}
