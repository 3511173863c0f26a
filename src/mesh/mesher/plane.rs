//! Measures of points and triangles in the plane.

use crate::scalar::Vector;

pub(super) type Point = Vector<2>;

pub(super) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// `a`, turned a quarter to the left.
pub(super) fn left_of(a: Point) -> Point {
    Vector([-a[1], a[0]])
}

/// The angle between two directions, from 0 to π.
pub(super) fn angle(a: Point, b: Point) -> f64 {
    cross(a, b).abs().atan2(a.dot(b))
}

pub(super) fn circumcentre([a, b, c]: [Point; 3]) -> Point {
    let (u, v) = (b - a, c - a);
    a + left_of(v * u.dot(u) - u * v.dot(v)) / (-2.0 * cross(u, v))
}

/// The sine of the least angle; negative if the triangle is clockwise.
pub(super) fn least_sine([a, b, c]: [Point; 3]) -> f64 {
    let [p, q, r] = [b - a, c - b, a - c].map(|side| side.dot(side));
    cross(b - a, c - a) / (p * q).max(q * r).max(r * p).sqrt()
}

pub(super) fn distance_to_segment(x: Point, [a, b]: [Point; 2]) -> f64 {
    let along = ((x - a).dot(b - a) / (b - a).dot(b - a)).clamp(0.0, 1.0);
    (x - a - (b - a) * along).norm()
}
