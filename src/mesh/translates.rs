//! Matching the facets of two boundaries under a translation.

use super::{SimplexMesh, enclose};
use crate::error::{Error, Result};
use crate::scalar::Vector;

/// Two boundaries, of which a translation carries one onto the other.
pub(crate) struct Translates<const D: usize> {
    pub(crate) shift: Vector<D>,
    /// Each facet of the first boundary, with its image.
    pub(crate) pairs: Vec<[usize; 2]>,
    /// The distance within which two points are one.
    pub(crate) tolerance: f64,
}

impl<const D: usize> Translates<D> {
    pub(crate) fn new(mesh: &SimplexMesh<D>, from: &[usize], to: &[usize]) -> Result<Self> {
        let centre = |facet: usize| mesh.side_centre(mesh.side(facet));
        if let Some(&facet) = from.iter().chain(to).find(|&&f| mesh.is_interior(f)) {
            return Err(refusal(format!(
                "the facet at {:?} is inside the domain; choose two sides of its boundary",
                centre(facet).0
            )));
        }
        if from.len() != to.len() {
            return Err(unmatched(format!(
                "one has {} facets and the other {}",
                from.len(),
                to.len()
            )));
        }
        let lowest = |facets: &[usize]| {
            let corners = facets
                .iter()
                .flat_map(|&f| mesh.side_vertices(mesh.side(f)));
            enclose(corners)[0]
        };
        let origin = lowest(from);
        let shift = lowest(to) - origin;
        let smallest = from
            .iter()
            .map(|&facet| mesh.cell_diameter(mesh.side(facet).cell))
            .fold(f64::INFINITY, f64::min);
        let tolerance = 1e-6 * smallest + 16.0 * f64::EPSILON * (origin.norm() + shift.norm());

        // Along a direction that no lattice shares, few facets are as far as each other.
        let direction = Vector::<D>::from_fn(|i| [0.6, 0.5 * 2f64.sqrt(), 0.2 * 3f64.sqrt()][i]);
        let mut images: Vec<_> = to
            .iter()
            .map(|&facet| (centre(facet) - shift - origin, facet))
            .collect();
        images.sort_by(|a, b| a.0.dot(direction).total_cmp(&b.0.dot(direction)));
        let mut pairs = Vec::with_capacity(from.len());
        for &facet in from {
            let x = centre(facet) - origin;
            let distance = |image: &(Vector<D>, usize)| (image.0 - x).dot(direction);
            let first = images.partition_point(|image| distance(image) < -tolerance);
            let image = images[first..]
                .iter()
                .take_while(|image| distance(image) <= tolerance)
                .find(|image| (image.0 - x).norm() <= tolerance);
            let Some(&(_, image)) = image else {
                let place = centre(facet).0;
                return Err(unmatched(format!("the facet at {place:?} has no partner")));
            };
            // What leaves through one side must enter through the other.
            let [normal, other] = [facet, image].map(|facet| mesh.area_normal(mesh.side(facet)));
            if normal.dot(other) > 0.0 {
                return Err(refusal(format!(
                    "the facets at {:?} and {:?} face the same way, so the domain does not repeat under a translation; mesh the whole of a shape that repeats under a rotation",
                    centre(facet).0,
                    centre(image).0
                )));
            }
            pairs.push([facet, image]);
        }
        Ok(Self {
            shift,
            pairs,
            tolerance,
        })
    }
}

fn refusal(problem: String) -> Error {
    Error::parameter("periodic boundaries", problem)
}

pub(crate) fn unmatched(what: String) -> Error {
    refusal(format!(
        "{what}; the sides must be translates that are meshed alike, which `Mesher::periodic` or Gmsh's `Periodic` sees to"
    ))
}
