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

/// Finds facets by their centres.
pub(crate) struct FacetFinder<const D: usize> {
    /// The centres, less an origin that keeps their digits, ascending along the direction.
    centres: Vec<(Vector<D>, usize)>,
    origin: Vector<D>,
    tolerance: f64,
}

impl<const D: usize> FacetFinder<D> {
    /// Along a direction that no lattice shares, few facets are as far as each other.
    fn direction() -> Vector<D> {
        Vector::from_fn(|i| [0.6, 0.5 * 2f64.sqrt(), 0.2 * 3f64.sqrt()][i])
    }

    pub(crate) fn new(mesh: &SimplexMesh<D>, facets: &[usize], tolerance: f64) -> Self {
        let centre = |facet: usize| mesh.side_centre(mesh.side(facet));
        let origin = facets
            .first()
            .map_or(Vector::zero(), |&facet| centre(facet));
        let mut centres: Vec<_> = facets
            .iter()
            .map(|&facet| (centre(facet) - origin, facet))
            .collect();
        let direction = Self::direction();
        centres.sort_by(|a, b| a.0.dot(direction).total_cmp(&b.0.dot(direction)));
        Self {
            centres,
            origin,
            tolerance,
        }
    }

    pub(crate) fn facet_at(&self, centre: Vector<D>) -> Option<usize> {
        let x = centre - self.origin;
        let direction = Self::direction();
        let distance = |entry: &(Vector<D>, usize)| (entry.0 - x).dot(direction);
        let first = self
            .centres
            .partition_point(|entry| distance(entry) < -self.tolerance);
        let mut near = self.centres[first..]
            .iter()
            .take_while(|entry| distance(entry) <= self.tolerance);
        near.find(|entry| (entry.0 - x).norm() <= self.tolerance)
            .map(|entry| entry.1)
    }
}

impl<const D: usize> Translates<D> {
    /// The translation alone, with no pairs. The facets may be this rank's share of each boundary.
    pub(crate) fn without_pairs(
        mesh: &SimplexMesh<D>,
        from: &[usize],
        to: &[usize],
    ) -> Result<Self> {
        if let Some(&facet) = from.iter().chain(to).find(|&&f| mesh.is_interior(f)) {
            return Err(refusal(format!(
                "the facet at {:?} is inside the domain; choose two sides of its boundary",
                mesh.side_centre(mesh.side(facet)).0
            )));
        }
        let team = mesh.team();
        let counts = [from, to].map(|facets| team.total(facets.len()));
        if counts[0] != counts[1] {
            return Err(unmatched(format!(
                "one has {} facets and the other {}",
                counts[0], counts[1]
            )));
        }
        let lowest = |facets: &[usize]| {
            let corners = facets
                .iter()
                .flat_map(|&f| mesh.side_vertices(mesh.side(f)));
            -Vector(team.greatest_of_each((-enclose(corners)[0]).0))
        };
        let origin = lowest(from);
        let shift = lowest(to) - origin;
        let diameters = from
            .iter()
            .map(|&facet| mesh.cell_diameter(mesh.side(facet).cell));
        let [smallest, _] = team.range(diameters);
        Ok(Self {
            shift,
            pairs: Vec::new(),
            tolerance: 1e-6 * smallest + 16.0 * f64::EPSILON * (origin.norm() + shift.norm()),
        })
    }

    /// On a whole mesh.
    pub(crate) fn new(mesh: &SimplexMesh<D>, from: &[usize], to: &[usize]) -> Result<Self> {
        let mut sides = Self::without_pairs(mesh, from, to)?;
        let images = FacetFinder::new(mesh, to, sides.tolerance);
        for &facet in from {
            let centre = mesh.side_centre(mesh.side(facet));
            let Some(image) = images.facet_at(centre + sides.shift) else {
                return Err(unmatched(format!(
                    "the facet at {:?} has no partner",
                    centre.0
                )));
            };
            // What leaves through one side must enter through the other.
            let [normal, other] = [facet, image].map(|facet| mesh.area_normal(mesh.side(facet)));
            if normal.dot(other) > 0.0 {
                return Err(facing_the_same_way(
                    centre,
                    mesh.side_centre(mesh.side(image)),
                ));
            }
            sides.pairs.push([facet, image]);
        }
        Ok(sides)
    }
}

pub(crate) fn facing_the_same_way<const D: usize>(centre: Vector<D>, image: Vector<D>) -> Error {
    refusal(format!(
        "the facets at {:?} and {:?} face the same way, so the domain does not repeat under a translation; mesh the whole of a shape that repeats under a rotation",
        centre.0, image.0
    ))
}

fn refusal(problem: String) -> Error {
    Error::parameter("periodic boundaries", problem)
}

pub(crate) fn unmatched(what: String) -> Error {
    refusal(format!(
        "{what}; the sides must be translates that are meshed alike, which `Mesher::periodic` or Gmsh's `Periodic` sees to"
    ))
}
