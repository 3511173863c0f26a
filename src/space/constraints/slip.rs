//! The directions in which the nodes of a slip wall may move.

use crate::error::Result;
use crate::scalar::Vector;
use crate::space::{FieldValue, Region, Space};
use std::collections::BTreeMap;

/// The cosine of 40°: normals further apart belong to different walls.
const SAME_WALL: f64 = 0.766;

/// An orthonormal basis of the tangents at each leader of a node on `facets`.
pub(super) fn tangents<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    facets: &[usize],
    leaders: &[usize],
) -> Result<BTreeMap<usize, Vec<Vector<D>>>> {
    let mesh = space.mesh();
    let mut walls: BTreeMap<usize, Vec<Vector<D>>> = BTreeMap::new();
    for &facet in facets {
        for (node, reference) in space.facet_nodes(facet) {
            let (normal, normals) = (
                mesh.normal(mesh.side(facet), reference),
                walls.entry(leaders[node]).or_default(),
            );
            match normals
                .iter_mut()
                .find(|sum| sum.dot(normal) > SAME_WALL * sum.norm())
            {
                Some(sum) => *sum += normal,
                None => normals.push(normal),
            }
        }
    }

    // On a smooth wall the normal `∮ φ n` lets no mass through (Engelman, Sani and Gresho, 1982).
    // It is of no use where `∮ φ` vanishes, as at the corners of a quadratic triangle.
    let mut moments: BTreeMap<usize, (Vector<D>, f64)> = BTreeMap::new();
    space.for_each_basis_value(&Region::Facets(facets.to_vec()), |node, weight, normal| {
        let (moment, size) = moments.entry(leaders[node]).or_default();
        (*moment, *size) = (*moment + normal * weight, *size + weight.abs());
    })?;
    for (leader, normals) in &mut walls {
        if let ([normal], Some(&(moment, size))) = (&mut normals[..], moments.get(leader))
            && moment.norm() > 0.2 * size
        {
            *normal = moment;
        }
    }
    Ok(walls
        .into_iter()
        .map(|(leader, normals)| (leader, complement(&normals)))
        .collect())
}

/// An orthonormal basis of the vectors orthogonal to `normals`.
fn complement<const D: usize>(normals: &[Vector<D>]) -> Vec<Vector<D>> {
    let mut frame: Vec<Vector<D>> = Vec::new();
    let mut extend = |candidates: &mut dyn Iterator<Item = Vector<D>>, least: f64| {
        for candidate in candidates {
            let rest = frame
                .iter()
                .fold(candidate, |rest, &axis| rest - axis * rest.dot(axis));
            if rest.norm() > least * candidate.norm() {
                // Rounding must not couple the components on a wall that lies along the axes.
                frame.push(
                    (rest / rest.norm()).map(|part| if part.abs() < 1e-14 { 0.0 } else { part }),
                );
            }
        }
        frame.len()
    };
    let blocked = extend(&mut normals.iter().copied(), 0.1);
    extend(&mut (0..D).map(Vector::unit), 0.5);
    frame.split_off(blocked)
}
