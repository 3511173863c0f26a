//! The quadrature points of an integral on each side, and the bases there.

use crate::element::Element;
use crate::error::Result;
use crate::form::batch::Slot;
use crate::mesh::{Side, SimplexMesh};
use crate::quadrature::{Quadrature, SimplexRule};
use crate::scalar::{Tensor, Vector, barycentric};
use crate::space::{Patch, Region};
use std::collections::BTreeMap;

/// Second derivatives are differences of gradients over this step, by a rule that is exact up to degree 5.
const DIFFERENCE_STEP: f64 = 1.0 / 1024.0;

/// Where an integral is taken.
#[derive(Clone)]
pub(crate) enum Support {
    OneSided(Region),
    /// The two sides of each facet. A translation carries the first onto the second, if they are periodic.
    TwoSided(Vec<[Side; 2]>),
}

/// The two sides of the interior facets, and of those that have a periodic `partner`.
pub(crate) fn facing_sides<const D: usize>(
    mesh: &SimplexMesh<D>,
    partner: &dyn Fn(usize) -> Option<usize>,
    is_wanted: &dyn Fn(usize, [Side; 2]) -> bool,
) -> Vec<[Side; 2]> {
    let mut pairs = Vec::new();
    for facet in 0..mesh.facet_count() {
        let inner = mesh.side(facet);
        let image = partner(facet).filter(|&image| image > facet);
        let outer = mesh
            .other_side(inner)
            .or(image.map(|image| mesh.side(image)));
        pairs.extend(
            outer
                .map(|outer| [inner, outer])
                .filter(|&pair| is_wanted(facet, pair)),
        );
    }
    pairs
}

/// A basis function at a point, with its derivatives in reference coordinates.
#[derive(Clone, Copy)]
pub(super) struct Shape<const D: usize> {
    pub(super) value: f64,
    pub(super) grad: Vector<D>,
    pub(super) hessian: Tensor<D>,
}

/// A patch with, for each basis, the shapes of all nodes, point by point.
pub(super) struct SideTables<const D: usize> {
    pub(super) patch: Patch<D>,
    pub(super) shapes: Vec<Vec<Shape<D>>>,
}

/// For each patch its one or two sides, whose cells and points correspond.
pub(super) fn tabulate<const D: usize>(
    mesh: &SimplexMesh<D>,
    support: &Support,
    degree: usize,
    bases: &[Slot<D>],
) -> Result<Vec<Vec<SideTables<D>>>> {
    let patches = match support {
        Support::OneSided(region) => {
            let patches = region.patches(mesh, degree, None)?;
            patches.into_iter().map(|patch| vec![patch]).collect()
        }
        Support::TwoSided(pairs) => facing_patches(mesh, pairs, degree)?,
    };
    let tables = |patch: Patch<D>| SideTables {
        shapes: bases
            .iter()
            .map(|basis| shapes(&*basis.map.element, &patch.points))
            .collect(),
        patch,
    };
    Ok(patches
        .into_iter()
        .map(|sides| sides.into_iter().map(tables).collect())
        .collect())
}

/// The facets, sorted by the way in which their two cells meet.
fn facing_patches<const D: usize>(
    mesh: &SimplexMesh<D>,
    pairs: &[[Side; 2]],
    degree: usize,
) -> Result<Vec<Vec<Patch<D>>>> {
    let mut kinds = BTreeMap::<_, [Vec<usize>; 2]>::new();
    for &[inner, outer] in pairs {
        let curved = mesh.is_curved(inner.cell) || mesh.is_curved(outer.cell);
        let kind = (inner.opposite, mesh.facing_corners(inner, outer), curved);
        let cells = kinds.entry(kind).or_default();
        cells[0].push(inner.cell);
        cells[1].push(outer.cell);
    }
    let mut patches = Vec::new();
    for ((opposite, corners, curved), [inner_cells, outer_cells]) in kinds {
        let degree = degree.saturating_add(if curved { D } else { 0 });
        let rule = SimplexRule::<D>::on_facet(degree, opposite)?;
        let from_outside = |&point: &Vector<D>| {
            let mut weights = [0.0; 4];
            for (corner, weight) in barycentric(point).into_iter().enumerate().take(D + 1) {
                weights[corners[corner]] = weight;
            }
            Vector::from_fn(|axis| weights[axis + 1])
        };
        let patch = |cells, points, opposite| Patch {
            cells,
            points,
            weights: rule.weights().to_vec(),
            curved,
            opposite: Some(opposite),
        };
        let outer_points = rule.points().iter().map(from_outside).collect();
        patches.push(vec![
            patch(inner_cells, rule.points().to_vec(), opposite),
            patch(outer_cells, outer_points, corners[opposite]),
        ]);
    }
    Ok(patches)
}

fn shapes<const D: usize>(element: &dyn Element<D>, points: &[Vector<D>]) -> Vec<Shape<D>> {
    let nodes = element.nodes().len();
    let gradients_at = |point| {
        let mut gradients = vec![Vector::zero(); nodes];
        element.gradients(point, &mut gradients);
        gradients
    };
    let mut shapes = Vec::new();
    let mut values = vec![0.0; nodes];
    for &point in points {
        element.values(point, &mut values);
        let mut hessians = vec![Tensor::zero(); nodes];
        for axis in 0..D {
            let [far_back, back, ahead, far_ahead] = [-2.0, -1.0, 1.0, 2.0]
                .map(|steps| gradients_at(point + Vector::unit(axis) * (steps * DIFFERENCE_STEP)));
            for (n, hessian) in hessians.iter_mut().enumerate() {
                let change = (ahead[n] - back[n]) * 8.0 - (far_ahead[n] - far_back[n]);
                hessian[axis] = change / (12.0 * DIFFERENCE_STEP);
            }
        }
        for (n, grad) in gradients_at(point).into_iter().enumerate() {
            shapes.push(Shape {
                value: values[n],
                grad,
                hessian: hessians[n].symmetric(),
            });
        }
    }
    shapes
}
