//! Carrying a field over to another space or mesh.

use super::{Field, FieldValue, Space};
use crate::error::{Error, Result};
use crate::mesh::{Boundary, CellPoint, SAME_SURFACE, Side, SimplexMesh};
use crate::scalar::{Vector, barycentric};
use std::cell::LazyCell;
use std::collections::BTreeMap;

/// How far a chord may lie off its arc, over its length: a hexagon in a circle has 0.134.
const CHORD_GAP: f64 = 0.15;
/// How far a polynomial is continued past its cell, in reference coordinates. Further, it runs wild.
const LARGEST_EXTRAPOLATION: f64 = 0.25;

/// A node is looked for this share of the way toward the centre of its cell.
const APPROACH: f64 = 1e-7;

impl<const D: usize, V: FieldValue<D>> Field<D, V> {
    /// The interpolant of this field in another space, on this mesh or on another of the same shape.
    ///
    /// Two meshes of one curved shape do not quite cover each other. So a node may lie outside by what
    /// the bend of the boundary explains, and by 15% of the nearest cell's height. It takes its value
    /// from that cell. A vertex further out is [`Error::OutsideMesh`].
    ///
    /// A jump across facets that both meshes have is kept, if the new space can jump there too.
    pub fn interpolate_into(&self, space: &Space<D, V>) -> Result<Self> {
        let team = self.space().mesh().team();
        if team.all(space.require_same(self.space(), "the field").is_ok()) {
            return Self::new(space, self.coefficients().clone());
        }
        let source = self.space().mesh();
        if team.all(space.mesh().same_cells(source)) {
            return space.interpolate_by_cell(|point| self.value_in(point));
        }
        source.require_whole("carrying a field over to another mesh")?;
        let mut values = Vec::with_capacity(space.nodes().len());
        let centres = cell_centres(space);
        let margins = LazyCell::new(|| margins(source));
        for (node, own_gap) in chord_gaps(space).into_iter().enumerate() {
            let x = space.nodes()[node];
            let point = locate_from(source, x, centres[node])
                .or_else(|| source.locate(x))
                .or_else(|| locate_outside(source, &margins, x, own_gap))
                .ok_or_else(|| Error::OutsideMesh {
                    point: x.0.to_vec(),
                })?;
            values.push(self.value_in(point));
        }
        space.field_from_nodes(values.into_iter())
    }
}

/// For each node, the centre of one of its cells.
fn cell_centres<const D: usize, V: FieldValue<D>>(space: &Space<D, V>) -> Vec<Vector<D>> {
    let reference = Vector([1.0 / (D + 1) as f64; D]);
    let mut centres = space.nodes().to_vec();
    for cell in 0..space.mesh().cell_count() {
        let centre = space.mesh().position(CellPoint { cell, reference });
        for &node in space.cell_nodes(cell) {
            centres[node] = centre;
        }
    }
    centres
}

/// Finds `x` as it is approached from `centre`: on a facet across which the field jumps, on that side.
fn locate_from<const D: usize>(
    mesh: &SimplexMesh<D>,
    x: Vector<D>,
    centre: Vector<D>,
) -> Option<CellPoint<D>> {
    let above_rounding = 64.0 * f64::EPSILON * x.norm() / (centre - x).norm();
    let mut point = mesh.locate(x + (centre - x) * APPROACH.max(above_rounding).min(1.0))?;
    point.reference += mesh.inverse_jacobian(point) * (x - mesh.position(point));
    Some(point)
}

/// How far each node may lie outside the true shape. Vertices do not.
fn chord_gaps<const D: usize, V: FieldValue<D>>(space: &Space<D, V>) -> Vec<f64> {
    let element = space.element();
    let mut gaps = vec![0.0; space.nodes().len()];
    for cell in 0..space.mesh().cell_count() {
        let gap = CHORD_GAP * space.mesh().cell_diameter(cell);
        for (&node, &reference) in space.cell_nodes(cell).iter().zip(element.nodes()) {
            if !barycentric(reference).contains(&1.0) {
                gaps[node] = gap.max(gaps[node]);
            }
        }
    }
    gaps
}

/// For each boundary facet, how far beyond it the true shape may reach.
fn margins<const D: usize>(mesh: &SimplexMesh<D>) -> BTreeMap<usize, f64> {
    let facets = mesh.facets(Boundary::All).unwrap_or_default();
    let sides: Vec<_> = facets.iter().map(|&facet| mesh.side(facet)).collect();
    let margin = |(&side, angle): (&Side, f64)| {
        let height = D as f64 * mesh.cell_measure(side.cell) / mesh.area_normal(side).norm();
        // A chord lies off its arc by a quarter of its length times its angle to the tangent.
        CHORD_GAP * height + 0.5 * angle * mesh.cell_diameter(side.cell)
    };
    let margins = sides
        .iter()
        .zip(mesh.normal_errors(&sides, SAME_SURFACE))
        .map(margin);
    facets.into_iter().zip(margins).collect()
}

/// Reference coordinates, beyond those of a cell, for a position that is just outside the mesh.
fn locate_outside<const D: usize>(
    mesh: &SimplexMesh<D>,
    margins: &BTreeMap<usize, f64>,
    x: Vector<D>,
    own_gap: f64,
) -> Option<CellPoint<D>> {
    let (facet, mut point) = mesh.nearest_on_boundary(x)?;
    let offset = x - mesh.position(point);
    if offset.norm() > own_gap + margins[&facet] {
        return None;
    }
    let beyond = mesh.inverse_jacobian(point) * offset;
    let depth = barycentric(point.reference + beyond)
        .into_iter()
        .fold(0.0, |depth: f64, weight| depth.max(-weight));
    point.reference += beyond * (LARGEST_EXTRAPOLATION / depth).min(1.0);
    Some(point)
}
