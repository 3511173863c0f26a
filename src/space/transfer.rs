//! Carrying a field over to another space or mesh.

use super::{Field, FieldValue, Space};
use crate::error::{Error, Result};
use crate::mesh::{CellPoint, SimplexMesh};
use crate::scalar::{Vector, barycentric};

/// How far a chord may lie off its arc, over its length: a hexagon in a circle has 0.134.
const CHORD_GAP: f64 = 0.15;
/// How far a polynomial is continued past its cell, in reference coordinates. Further, it runs wild.
const LARGEST_EXTRAPOLATION: f64 = 0.25;

/// A node is looked for this share of the way toward the centre of its cell.
const APPROACH: f64 = 1e-7;

impl<const D: usize, V: FieldValue<D>> Field<D, V> {
    /// The interpolant of this field in another space, on this mesh or on another of the same shape.
    ///
    /// Two meshes of one curved shape do not quite cover each other. So a node may lie outside by 15%
    /// of the nearest cell's diameter, and, unless it is a vertex, by as much again of its own cell's.
    /// It takes its value from that nearest cell. A node further out is [`Error::OutsideMesh`].
    ///
    /// A jump across facets that both meshes have is kept, if the new space can jump there too.
    pub fn interpolate_into(&self, space: &Space<D, V>) -> Result<Self> {
        if space.require_same(self.space(), "the field").is_ok() {
            return Self::new(space, self.coefficients().clone());
        }
        let source = self.space().mesh();
        if space.mesh().same_cells(source) {
            return space.interpolate_by_cell(|point| self.value_in(point));
        }
        let mut values = Vec::with_capacity(space.nodes().len());
        let centres = cell_centres(space);
        for (node, own_gap) in chord_gaps(space).into_iter().enumerate() {
            let x = space.nodes()[node];
            let point = locate_from(source, x, centres[node])
                .or_else(|| source.locate(x))
                .or_else(|| locate_outside(source, x, own_gap))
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
    let mut point = mesh.locate(x + (centre - x) * APPROACH)?;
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

/// Reference coordinates, beyond those of a cell, for a position that is just outside the mesh.
fn locate_outside<const D: usize>(
    mesh: &SimplexMesh<D>,
    x: Vector<D>,
    own_gap: f64,
) -> Option<CellPoint<D>> {
    let mut point = mesh.nearest_on_boundary(x)?;
    let offset = x - mesh.position(point);
    if offset.norm() > own_gap + CHORD_GAP * mesh.cell_diameter(point.cell) {
        return None;
    }
    let beyond = mesh.inverse_jacobian(point) * offset;
    let depth = barycentric(point.reference + beyond)
        .into_iter()
        .fold(0.0, |depth: f64, weight| depth.max(-weight));
    point.reference += beyond * (LARGEST_EXTRAPOLATION / depth).min(1.0);
    Some(point)
}
