//! The part of a mesh that lies in the plane of the picture.

use super::length;
use crate::error::{Error, Result};
use crate::mesh::{CellPoint, SimplexMesh};
use crate::plot::scene::{Point, point};
use crate::scalar::Vector;

/// Into how many pieces the side of a curved facet is cut.
const CURVE_STEPS: usize = 12;

/// The plane of a slice through a 3D mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    point: Vector<3>,
    normal: Vector<3>,
}

impl Plane {
    /// The plane at this `x`, drawn with `y` to the right and `z` upwards.
    pub fn x(x: f64) -> Self {
        Self::through([x, 0.0, 0.0], [1.0, 0.0, 0.0])
    }

    /// The plane at this `y`, drawn with `x` to the right and `z` upwards.
    pub fn y(y: f64) -> Self {
        Self::through([0.0, y, 0.0], [0.0, -1.0, 0.0])
    }

    /// The plane at this `z`, drawn with `x` to the right and `y` upwards.
    pub fn z(z: f64) -> Self {
        Self::through([0.0, 0.0, z], [0.0, 0.0, 1.0])
    }

    /// The plane through `point` whose `normal` points at the viewer, drawn with `z` as far upwards as it goes.
    ///
    /// A direction of the picture that is no coordinate axis is measured from `point`, as `s` or `t`.
    pub fn through(point: impl Into<Vector<3>>, normal: impl Into<Vector<3>>) -> Self {
        Self {
            point: point.into(),
            normal: normal.into(),
        }
    }
}

/// A mesh and the coordinates of a picture of it.
pub(super) struct Section<'a, const D: usize> {
    pub(super) mesh: &'a SimplexMesh<D>,
    origin: Vector<D>,
    /// Rightwards and upwards.
    directions: [Vector<D>; 2],
    pub(super) normal: Vector<3>,
    pub(super) names: [String; 2],
}

impl<'a, const D: usize> Section<'a, D> {
    pub(super) fn new(mesh: &'a SimplexMesh<D>, plane: Option<Plane>) -> Result<Self> {
        let [low, high] = mesh.bounds().map(resized::<D, 3>);
        let centre = (low + high) / 2.0;
        let Plane { point, normal } = plane.filter(|_| D == 3).unwrap_or(Plane::z(centre[2]));
        let normal = normal / length(normal);
        if !point.is_finite() || !normal.is_finite() {
            return Err(Error::parameter(
                "slice",
                "give a finite point, and a finite normal that is not zero",
            ));
        }
        let upright = Vector::unit(if normal[0].hypot(normal[1]) < 1e-9 {
            1
        } else {
            2
        });
        let right = cross(upright, normal) / cross(upright, normal).norm();
        let directions = [right, cross(normal, right)];

        // A plane of facets has two sides. Moving a little towards the centre picks one that is in the mesh.
        let thickness = (high - low).dot(normal.map(f64::abs));
        let mut origin = point + normal * (1e-6 * thickness).copysign((centre - point).dot(normal));
        let mut names = ["s", "t"].map(String::from);
        for (direction, name) in directions.iter().zip(&mut names) {
            if let Some(axis) = (0..3).find(|&axis| direction[axis].abs() > 1.0 - 1e-14) {
                origin[axis] = 0.0;
                *name = format!(
                    "{}{}",
                    if direction[axis] < 0.0 { "−" } else { "" },
                    ["x", "y", "z"][axis]
                );
            }
        }
        Ok(Self {
            mesh,
            origin: resized(origin),
            directions: directions.map(resized),
            normal,
            names,
        })
    }

    /// The position in the mesh of a point of the picture.
    pub(super) fn position(&self, at: Point) -> Vector<D> {
        self.origin + self.directions[0] * at[0] + self.directions[1] * at[1]
    }

    /// The part of a vector that lies in the plane.
    pub(super) fn project(&self, vector: Vector<D>) -> Point {
        point(
            vector.dot(self.directions[0]),
            vector.dot(self.directions[1]),
        )
    }

    pub(super) fn boundary(&self) -> impl Iterator<Item = usize> {
        (0..self.mesh.facet_count()).filter(|&facet| {
            let side = self.mesh.side(facet);
            self.mesh.neighbour(side.cell, side.opposite).is_none()
        })
    }

    /// The segments in which these facets meet the plane.
    pub(super) fn segments(&self, facets: impl Iterator<Item = usize>) -> Vec<[Point; 2]> {
        let mut segments = Vec::new();
        for side in facets.map(|facet| self.mesh.side(facet)) {
            let steps = if self.mesh.is_curved(side.cell) {
                CURVE_STEPS
            } else {
                1
            };
            // Corner 0 wraps round to no axis, which gives the origin.
            let corner =
                |i: usize| Vector::<D>::unit((i + usize::from(i >= side.opposite)).wrapping_sub(1));
            let at = |i: usize, j: usize| {
                let along =
                    (corner(1) - corner(0)) * i as f64 + (corner(D - 1) - corner(0)) * j as f64;
                let reference = corner(0) + along / steps as f64;
                self.mesh.position(CellPoint {
                    cell: side.cell,
                    reference,
                }) - self.origin
            };
            for i in 0..steps {
                if D == 2 {
                    segments.push([at(i, 0), at(i + 1, 0)].map(|end| self.project(end)));
                    continue;
                }
                for j in 0..steps - i {
                    let (a, b) = (at(i + 1, j), at(i, j + 1));
                    segments.extend(self.cut([at(i, j), a, b]));
                    segments.extend(
                        (i + j + 1 < steps)
                            .then(|| self.cut([at(i + 1, j + 1), a, b]))
                            .flatten(),
                    );
                }
            }
        }
        segments
    }

    /// Where a flat triangle, given relative to the origin, crosses the plane.
    fn cut(&self, corners: [Vector<D>; 3]) -> Option<[Point; 2]> {
        let heights = corners.map(|corner| resized(corner).dot(self.normal));
        let crosses = |&[a, b]: &[usize; 2]| (heights[a] > 0.0) != (heights[b] > 0.0);
        let mut crossings = [[0, 1], [1, 2], [2, 0]]
            .into_iter()
            .filter(crosses)
            .map(|[a, b]| {
                self.project(
                    corners[a]
                        + (corners[b] - corners[a]) * (heights[a] / (heights[a] - heights[b])),
                )
            });
        Some([crossings.next()?, crossings.next()?])
    }
}

/// Finds the cells of points of a section, fastest when each lies close to the one before.
pub(super) struct Walker<'a, const D: usize> {
    section: &'a Section<'a, D>,
    last: Option<CellPoint<D>>,
}

impl<'a, const D: usize> Walker<'a, D> {
    pub(super) fn new(section: &'a Section<'a, D>) -> Self {
        Self {
            section,
            last: None,
        }
    }

    pub(super) fn locate(&mut self, at: Point) -> Option<CellPoint<D>> {
        let (mesh, x) = (self.section.mesh, self.section.position(at));
        let walk = self
            .last
            .map(|last| mesh.trace(last, x - mesh.position(last)));
        self.last = walk
            .filter(|walk| walk.exit.is_none())
            .map(|walk| walk.end)
            .or_else(|| mesh.locate(x));
        self.last
    }
}

fn resized<const FROM: usize, const TO: usize>(vector: Vector<FROM>) -> Vector<TO> {
    Vector::from_fn(|axis| vector.0.get(axis).copied().unwrap_or(0.0))
}

fn cross(a: Vector<3>, b: Vector<3>) -> Vector<3> {
    Vector::from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}
