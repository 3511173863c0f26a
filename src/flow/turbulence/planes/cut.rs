//! The part of a plane that lies in a mesh, as segments or triangles in the reference cells.
//!
//! The height over the plane is linear in a straight cell, so the cut is found from its corners. In a
//! curved cell it is quadratic. Such a cell is halved, again and again, until the height is all but
//! linear in each part that the plane may meet.

use crate::mesh::{CellPoint, SimplexMesh, local_edges};
use crate::quadrature::{Quadrature, SimplexRule};
use crate::scalar::Vector;

/// A height below this share of the mesh's extent along the axis counts as zero: mesh files round so.
const ON_PLANE: f64 = 1e-10;
/// But none does that is above this share of the extent of the thinnest cell.
const ON_PLANE_IN_CELL: f64 = 1e-4;
/// A part of a cell is flat once its heights are linear to this share of the cell's extent.
const FLAT: f64 = 5e-4;

/// The corners of a simplex in reference coordinates. In 2D the last is not used.
type Corners<const D: usize> = [Vector<D>; 4];

/// What lies in the mesh of one plane.
pub(super) struct Cut<const D: usize> {
    axis: usize,
    position: f64,
    pieces: Vec<Piece<D>>,
}

/// A segment, or in 3D a triangle.
struct Piece<const D: usize> {
    cell: usize,
    corners: [Vector<D>; D],
}

impl<const D: usize> Cut<D> {
    /// The cut at each position. It is empty where the plane misses the mesh.
    pub(super) fn all(mesh: &SimplexMesh<D>, axis: usize, positions: &[f64]) -> Vec<Self> {
        let empty = |&position| Self {
            axis,
            position,
            pieces: Vec::new(),
        };
        let mut cuts: Vec<Self> = positions.iter().map(empty).collect();
        let range_of = |cell| {
            let coordinate = |reference| mesh.position(CellPoint { cell, reference })[axis];
            range(&whole_cell(), coordinate)
        };
        let ranges: Vec<[f64; 2]> = (0..mesh.cell_count()).map(range_of).collect();
        let tolerance = height_tolerance(mesh.bounds().map(|corner| corner[axis]), &ranges);
        for (cell, &[low, high]) in ranges.iter().enumerate() {
            for cut in &mut cuts {
                if (low - tolerance..=high + tolerance).contains(&cut.position) {
                    let cutter = Cutter {
                        mesh,
                        cell,
                        axis,
                        position: cut.position,
                        tolerance,
                        flatness: FLAT * (high - low) + 2.0 * tolerance,
                    };
                    cutter.cut_cell(&mut cut.pieces);
                }
            }
        }
        cuts
    }

    pub(super) fn piece_count(&self) -> usize {
        self.pieces.len()
    }

    /// Shows the points of a rule on each piece, with weights above zero that sum to the area.
    #[inline]
    pub(super) fn for_each_point(
        &self,
        mesh: &SimplexMesh<D>,
        rule: &SimplexRule<D>,
        mut visit: impl FnMut(CellPoint<D>, f64),
    ) {
        for piece in &self.pieces {
            let cell = piece.cell;
            let is_curved = mesh.is_curved(cell);
            let mut area = self.area(mesh, piece, piece.corners[0]);
            for (shares, weight) in rule.points().iter().zip(rule.weights()) {
                let reference = (0..D).map(|i| piece.corners[i] * shares[i]).sum();
                let mut point = CellPoint { cell, reference };
                if is_curved {
                    area = self.area(mesh, piece, reference);
                    // Between its corners the piece bends off the plane. A step of Newton's method leads back.
                    let height = mesh.position(point)[self.axis] - self.position;
                    let upward = mesh.inverse_jacobian(point) * Vector::unit(self.axis);
                    point.reference -= upward * height;
                }
                if area > 0.0 {
                    visit(point, weight * area);
                }
            }
        }
    }

    /// The area that a piece would cover on the plane, were its cell's map everywhere as at `reference`.
    fn area(&self, mesh: &SimplexMesh<D>, piece: &Piece<D>, reference: Vector<D>) -> f64 {
        let cell = piece.cell;
        let jacobian = mesh.jacobian(CellPoint { cell, reference });
        let edge = |corner: usize| jacobian * (piece.corners[corner] - piece.corners[0]);
        let [i, j] = [1, 2].map(|step| (self.axis + step) % D);
        if D == 2 {
            return edge(1)[i].abs();
        }
        let [first, second] = [edge(1), edge(2)];
        0.5 * (first[i] * second[j] - first[j] * second[i]).abs()
    }
}

/// The height that counts as zero, from the ranges of the coordinate in the mesh and in each cell.
///
/// All cells share it. Were two to differ on whether their facet lies in a plane, it would count twice or not at all.
fn height_tolerance([low, high]: [f64; 2], in_cells: &[[f64; 2]]) -> f64 {
    let extents = in_cells.iter().map(|[low, high]| high - low);
    let thinnest = extents.fold(f64::INFINITY, f64::min);
    let rounding = 8.0 * f64::EPSILON * low.abs().max(high.abs());
    f64::min(ON_PLANE * (high - low), ON_PLANE_IN_CELL * thinnest) + rounding
}

/// One cell and one plane.
struct Cutter<'a, const D: usize> {
    mesh: &'a SimplexMesh<D>,
    cell: usize,
    axis: usize,
    position: f64,
    /// A height up to this is zero.
    tolerance: f64,
    /// A height that is linear to this is linear.
    flatness: f64,
}

impl<const D: usize> Cutter<'_, D> {
    fn height(&self, reference: Vector<D>) -> f64 {
        let cell = self.cell;
        let height = self.mesh.position(CellPoint { cell, reference })[self.axis] - self.position;
        if height.abs() <= self.tolerance {
            0.0
        } else {
            height
        }
    }

    /// By how much the height in the middle of an edge exceeds the mean of its ends.
    fn bulge(&self, from: Vector<D>, to: Vector<D>) -> f64 {
        self.height((from + to) * 0.5) - 0.5 * (self.height(from) + self.height(to))
    }

    fn cut_cell(&self, pieces: &mut Vec<Piece<D>>) {
        let corners = whole_cell();
        for opposite in 0..=D {
            let facet: [_; D] = std::array::from_fn(|i| corners[i + usize::from(i >= opposite)]);
            let is_level = |&[a, b]: &[usize; 2]| {
                let points = [facet[a], facet[b], (facet[a] + facet[b]) * 0.5];
                points.iter().all(|&point| self.height(point) == 0.0)
            };
            if local_edges(D - 1).iter().all(is_level) {
                // A facet in the plane must count once: for the cell above it, if there is one.
                let is_above = self.height(corners[opposite]) > 0.0;
                if is_above || self.mesh.neighbour(self.cell, opposite).is_none() {
                    self.push(&facet, pieces);
                }
                return;
            }
        }
        self.cut_part(corners, pieces);
    }

    fn cut_part(&self, corners: Corners<D>, pieces: &mut Vec<Piece<D>>) {
        let edges = local_edges(D);
        let is_flat =
            |&[a, b]: &[usize; 2]| self.bulge(corners[a], corners[b]).abs() <= self.flatness;
        if !self.mesh.is_curved(self.cell) || edges.iter().all(is_flat) {
            return self.cut_flat_part(&corners, pieces);
        }
        let [low, high] = range(&corners, |reference| self.height(reference));
        if low > 0.0 || high <= 0.0 {
            return;
        }
        // Halving the longest edge shrinks all of them in turn, and their bulges with their squares.
        let length = |[a, b]: [usize; 2]| (corners[a] - corners[b]).norm();
        let mut longest = edges[0];
        for &edge in edges {
            if length(edge) > length(longest) {
                longest = edge;
            }
        }
        for end in longest {
            let mut half = corners;
            half[end] = (corners[longest[0]] + corners[longest[1]]) * 0.5;
            self.cut_part(half, pieces);
        }
    }

    fn cut_flat_part(&self, corners: &Corners<D>, pieces: &mut Vec<Piece<D>>) {
        let is_above = |corner: &Vector<D>| self.height(*corner) > 0.0;
        let (above, below): (Vec<_>, Vec<_>) = corners[..=D].iter().copied().partition(is_above);
        let mut crossings = Vec::new();
        for &upper in &above {
            crossings.extend(below.iter().map(|&lower| self.crossing(lower, upper)));
        }
        // Of four crossings the middle two are a diagonal of their quadrilateral.
        for corners in crossings.windows(D) {
            self.push(corners, pieces);
        }
    }

    /// The point of zero height between one that is not above the plane and one that is.
    fn crossing(&self, lower: Vector<D>, upper: Vector<D>) -> Vector<D> {
        let depth = -self.height(lower);
        if depth == 0.0 {
            return lower;
        }
        // The height is `a s² + b s - depth` at the share `s` of the way.
        let a = match self.mesh.is_curved(self.cell) {
            true => -4.0 * self.bulge(lower, upper),
            false => 0.0,
        };
        let b = self.height(upper) + depth - a;
        let root = (b * b + 4.0 * a * depth).max(0.0).sqrt();
        let share = (2.0 * depth / (b + root)).min(1.0);
        lower + (upper - lower) * share
    }

    /// Keeps a piece, unless the plane only touches a corner or an edge.
    fn push(&self, corners: &[Vector<D>], pieces: &mut Vec<Piece<D>>) {
        let has_length = |&[a, b]: &[usize; 2]| corners[a] != corners[b];
        if local_edges(D - 1).iter().all(has_length) {
            pieces.push(Piece {
                cell: self.cell,
                corners: std::array::from_fn(|i| corners[i]),
            });
        }
    }
}

fn whole_cell<const D: usize>() -> Corners<D> {
    let [x, y, z] = [0, 1, 2].map(Vector::unit);
    [Vector::zero(), x, y, z]
}

/// Bounds on a quadratic function in a simplex: the least and the greatest of its Bézier coefficients.
fn range<const D: usize>(corners: &Corners<D>, function: impl Fn(Vector<D>) -> f64) -> [f64; 2] {
    let at_corners = corners.map(&function);
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for &[a, b] in local_edges(D) {
        let middle = function((corners[a] + corners[b]) * 0.5);
        let control = 2.0 * middle - 0.5 * (at_corners[a] + at_corners[b]);
        for coefficient in [at_corners[a], at_corners[b], control] {
            low = low.min(coefficient);
            high = high.max(coefficient);
        }
    }
    [low, high]
}
