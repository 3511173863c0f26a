//! Seams: boundary facets that lie against each other, because the cells there share no nodes.
//!
//! A tree of boxes gives the boundary facets near each one. If one of those faces it and covers a
//! part of it, a point just outside that part is probed. In a true gap the
//! probe is in no cell; in a seam it is in the cell across.

use super::box_tree::{BoxTree, Corners};
use super::geometry::enclose;
use super::{CellPoint, Side, SimplexMesh};
use crate::scalar::{Vector, barycentric, barycentric_gradient};
use std::cell::RefCell;
use std::fmt;

/// How far outside a facet it is probed, as a share of the thinner cell. A narrower gap counts as a seam.
const PROBE_DEPTH: f64 = 1e-4;
/// Two corners within this share of the shorter edge around them are at the same place.
const SAME_PLACE: f64 = 1e-3;
/// How far a facet's box is grown, as a share of its shortest edge, to hold the chords of a curved seam.
const BOX_MARGIN: f64 = 0.1;
/// Normals that are over 135° apart face each other.
const FACING_COSINE: f64 = -std::f64::consts::FRAC_1_SQRT_2;
/// Facets that overlap by less than this share of the smaller one only touch at their rims.
const RIM: f64 = 1e-3;
/// The same for facets that may be the sides of a sharp wedge, which come close along their rims.
const RIM_OF_A_WEDGE: f64 = 0.1;

/// The boundary facets of a mesh that lie against other cells: see [`SimplexMesh::seams`].
///
/// It prints as their cause, a place and the remedy.
#[derive(Clone, Debug, Default)]
pub struct Seams {
    doubled: Vec<usize>,
    hanging: Vec<usize>,
    /// The centre of a facet; of one with hanging nodes, if there is any.
    place: Vec<f64>,
    /// A tolerance that merges all the doubled nodes.
    tolerance: f64,
}

impl Seams {
    /// The facets that have a copy on other nodes. [`SimplexMesh::merged`] joins the two.
    pub fn doubled(&self) -> &[usize] {
        &self.doubled
    }

    /// The facets that lie against facets with other corners, as at a hanging node.
    pub fn hanging(&self) -> &[usize] {
        &self.hanging
    }

    /// Whether there are none of either kind.
    pub fn is_empty(&self) -> bool {
        self.doubled.is_empty() && self.hanging.is_empty()
    }
}

impl fmt::Display for Seams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return write!(f, "no boundary facet lies against another");
        }
        let count = self.doubled.len() + self.hanging.len();
        let place = &self.place;
        write!(f, "the mesh is cut along {count} of its boundary facets, ")?;
        if self.hanging.is_empty() {
            return write!(
                f,
                "which lie against others and have duplicate nodes at the same place, as at \
                 {place:?}; unless that is a wall, merge them with `mesh.merged({:.0e})`",
                self.tolerance
            );
        }
        let cause = match self.doubled.is_empty() {
            true => "hanging nodes",
            false => "duplicate nodes at the same place, or hanging nodes",
        };
        write!(
            f,
            "which lie against others and have {cause}, as at {place:?}; unless that is a wall, \
             mesh again so that the parts share their facets (in Gmsh, by BooleanFragments or Coherence)"
        )
    }
}

/// How a boundary facet lies against another.
#[derive(Clone, Copy)]
enum Contact {
    /// With the greatest distance between a corner and its copy.
    Doubled(f64),
    Hanging,
}

impl<const D: usize> SimplexMesh<D> {
    /// The boundary facets that lie against other cells, with a gap below 10⁻⁴ of a cell.
    ///
    /// Parts that were meshed one by one leave such a seam, and so does a deliberate slit. Nothing
    /// flows across it.
    pub fn seams(&self) -> Seams {
        self.seams_among(&self.0.topology.boundary)
    }

    /// If some of these facets are part of a seam: its cause, a place and the remedy.
    pub(crate) fn unfused(&self, facets: &[usize]) -> Option<String> {
        let seams = self.seams_among(facets);
        (!seams.is_empty()).then(|| seams.to_string())
    }

    fn seams_among(&self, facets: &[usize]) -> Seams {
        let boundary = &self.0.topology.boundary;
        let boxes: Vec<_> = boundary
            .iter()
            .map(|&facet| self.facet_box(facet))
            .collect();
        let tree = BoxTree::new(boxes.iter().copied());
        let mut seams = Seams::default();
        for &facet in facets {
            let Ok(own) = boundary.binary_search(&facet) else {
                continue;
            };
            let near = overlapping(&tree, &boxes, boxes[own]);
            match self.contact(facet, near.iter().map(|&other| boundary[other])) {
                Some(Contact::Doubled(distance)) => {
                    let least = 1e-6 * self.shortest_side(facet);
                    seams.tolerance = seams.tolerance.max(least).max(2.0 * distance);
                    seams.doubled.push(facet);
                }
                Some(Contact::Hanging) => seams.hanging.push(facet),
                None => {}
            }
        }
        if let Some(&facet) = seams.hanging.first().or(seams.doubled.first()) {
            seams.place = self.side_centre(self.side(facet)).0.to_vec();
        }
        seams
    }

    fn contact(&self, facet: usize, near: impl Iterator<Item = usize>) -> Option<Contact> {
        let normal = self.straight_normal(facet);
        let facing = near.filter(|&other| self.straight_normal(other).dot(normal) < FACING_COSINE);
        let mut contact = None;
        for other in facing {
            if let Some(distance) = self.distance_to_copy(facet, other) {
                return Some(Contact::Doubled(distance));
            }
            if contact.is_none() && self.lies_against(facet, other) {
                contact = Some(Contact::Hanging);
            }
        }
        contact
    }

    /// How far `other` is from `facet`, if it is just outside it and has the same corners.
    fn distance_to_copy(&self, facet: usize, other: usize) -> Option<f64> {
        let copies = self.facet_corners(other);
        let to_copy = |corner: Vector<D>| {
            let distances = copies.map(|copy| (copy - corner).norm());
            distances.into_iter().fold(f64::INFINITY, f64::min)
        };
        let distances = self.facet_corners(facet).map(to_copy);
        let distance = distances.into_iter().fold(0.0, f64::max);
        let rounding = self.affine(self.side(facet).cell).rounding();
        let is_copy = distance <= (SAME_PLACE + rounding) * self.shortest_side(facet);
        (is_copy && self.lies_against(facet, other)).then_some(distance)
    }

    fn lies_against(&self, facet: usize, other: usize) -> bool {
        let across = self.cell(self.side(other).cell);
        let shares_a_vertex = self
            .facet(facet)
            .iter()
            .any(|vertex| across.contains(vertex));
        let least_share = if shares_a_vertex { RIM_OF_A_WEDGE } else { RIM };
        let covered = self.covered_part(facet, other, least_share);
        if covered.is_empty() {
            return false;
        }
        let centre = covered.iter().copied().sum::<Vector<D>>() / covered.len() as f64;
        if self.is_backed(facet, other, centre) {
            return true;
        }
        // Two polygons on one curve touch only near their corners.
        let mut near_corners = covered.iter().map(|&x| x + (centre - x) * RIM);
        !shares_a_vertex && near_corners.any(|x| self.is_backed(facet, other, x))
    }

    /// The corners of the part of `facet` that `other` covers, seen along the normal, in the reference
    /// coordinates of the facet's cell. There are none if it is below `least_share` of the smaller facet.
    fn covered_part(&self, facet: usize, other: usize, least_share: f64) -> Vec<Vector<D>> {
        let Side { cell, opposite } = self.side(facet);
        let affine = self.affine(cell);
        let normal = self.straight_normal(facet);
        let on_facet = self.facet_corners(facet)[0];
        let project = |x: Vector<D>| {
            let height = (x - on_facet).dot(normal);
            affine.inverse * (x - affine.origin - normal * height)
        };
        let mut covered = self.facet_corners(other).map(project).to_vec();
        let smaller = measure(&covered).min(1.0);
        for corner in (0..=D).filter(|&corner| corner != opposite) {
            covered = clip(&covered, |x| barycentric(x)[corner]);
        }
        if measure(&covered) <= (least_share + affine.rounding()) * smaller {
            covered.clear();
        }
        covered
    }

    /// Whether the cell of `other` lies just outside this point of `facet`.
    fn is_backed(&self, facet: usize, other: usize, reference: Vector<D>) -> bool {
        let sides = [self.side(facet), self.side(other)];
        let [cell, across] = sides.map(|side| side.cell);
        let [own_depth, other_depth] = sides.map(|side| {
            let height = 1.0 / self.inward(side).norm();
            (PROBE_DEPTH + self.affine(side.cell).rounding()) * height
        });
        let outward = self.normal(sides[0], reference) * own_depth.min(other_depth);
        let between = self.affine(cell).origin - self.affine(across).origin;
        let probe = between + self.offset(CellPoint { cell, reference }) + outward;
        self.pull_back(across, probe)
            .is_some_and(|found| barycentric(found)[..=D].iter().all(|&weight| weight >= 0.0))
    }

    fn facet_corners(&self, facet: usize) -> [Vector<D>; D] {
        self.facet(facet).map(|vertex| self.vertices()[vertex])
    }

    /// The length of the shortest edge of a facet, between its corners.
    pub(super) fn shortest_side(&self, facet: usize) -> f64 {
        let corners = self.facet_corners(facet);
        let lengths = (0..D).map(|i| (corners[i] - corners[(i + 1) % D]).norm());
        lengths.fold(f64::INFINITY, f64::min)
    }

    /// The outward unit normal of the plane through a facet's corners.
    fn straight_normal(&self, facet: usize) -> Vector<D> {
        let inward = self.inward(self.side(facet));
        inward / -inward.norm()
    }

    /// The gradient of the function that is 0 on a side of the straight cell, and 1 at its apex.
    fn inward(&self, Side { cell, opposite }: Side) -> Vector<D> {
        self.affine(cell).inverse.transpose() * barycentric_gradient(opposite)
    }

    fn facet_box(&self, facet: usize) -> Corners<D> {
        let [low, high] = enclose(self.facet_corners(facet).into_iter());
        let margin = Vector([BOX_MARGIN * self.shortest_side(facet); D]);
        [low - margin, high + margin]
    }
}

/// The items of a tree whose boxes meet `window`.
fn overlapping<const D: usize>(
    tree: &BoxTree<D>,
    boxes: &[Corners<D>],
    window: Corners<D>,
) -> Vec<usize> {
    let meets = |[low, high]: Corners<D>| {
        (0..D).all(|axis| low[axis] <= window[1][axis] && window[0][axis] <= high[axis])
    };
    let found = RefCell::new(Vec::new());
    // As no item lowers the least value, the search goes into every box with a lower bound.
    let bound = |corners| if meets(corners) { 0.0 } else { 1.0 };
    tree.least(1.0, bound, |item| {
        if meets(boxes[item]) {
            found.borrow_mut().push(item);
        }
        1.0
    });
    found.into_inner()
}

/// The part of a segment or a convex polygon where the linear function `weight` is not negative.
fn clip<const D: usize>(
    corners: &[Vector<D>],
    weight: impl Fn(Vector<D>) -> f64,
) -> Vec<Vector<D>> {
    let mut kept = Vec::new();
    for (i, &from) in corners.iter().enumerate() {
        let to = corners[(i + 1) % corners.len()];
        if weight(from) >= 0.0 {
            kept.push(from);
        }
        let closes_a_segment = D == 2 && i == 1;
        if (weight(from) >= 0.0) != (weight(to) >= 0.0) && !closes_a_segment {
            kept.push(from + (to - from) * (weight(from) / (weight(from) - weight(to))));
        }
    }
    kept
}

/// The length of a segment, or twice the area of a convex polygon: about 1 for a reference facet.
fn measure<const D: usize>(corners: &[Vector<D>]) -> f64 {
    let Some((&first, rest)) = corners.split_first() else {
        return 0.0;
    };
    if D == 2 {
        return rest.iter().map(|&x| (x - first).norm()).sum();
    }
    let twice_area = |pair: &[Vector<D>]| {
        let [u, v] = [pair[0] - first, pair[1] - first];
        Vector::<D>::from_fn(|i| u[i] * v[(i + 1) % D] - v[i] * u[(i + 1) % D]).norm()
    };
    rest.windows(2).map(twice_area).sum()
}
