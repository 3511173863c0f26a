//! Following a straight line from cell to cell.

use super::locate::depth;
use super::{CellPoint, SimplexMesh};
use crate::scalar::{Vector, barycentric, barycentric_gradient};

/// A line may end this far outside a cell, in reference coordinates, and count as in it.
const SLACK: f64 = 1e-12;

/// Where a straight line through the mesh stops.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace<const D: usize> {
    /// The end of the line, or the point at which it first meets the boundary.
    pub end: CellPoint<D>,
    /// Set if it met the boundary.
    pub exit: Option<Exit>,
}

/// How a line left the mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exit {
    /// The boundary facet that it met.
    pub facet: usize,
    /// The part of its length, from 0 to 1, that lies before that facet.
    pub fraction: f64,
}

impl<const D: usize> SimplexMesh<D> {
    /// Walks from `start` along `displacement`, and stops at the first boundary in the way.
    ///
    /// It never jumps a hole or a re-entrant corner. The cost is that of the cells crossed.
    /// A displacement that is not finite gives an end that is not.
    #[inline(always)]
    pub fn trace(&self, start: CellPoint<D>, displacement: Vector<D>) -> Trace<D> {
        let reference = start.reference + self.affine(start.cell).inverse * displacement;
        if depth(reference) >= 0.0 && !self.is_curved(start.cell) {
            return Trace {
                end: CellPoint {
                    cell: start.cell,
                    reference,
                },
                exit: None,
            };
        }
        match self.cross_once(start.cell, reference) {
            Some(end) => Trace { end, exit: None },
            None => self.walk(start, displacement, &[]),
        }
    }

    /// As [`trace`](Self::trace), but these interior facets (ascending) stop the line too.
    #[inline(always)]
    pub(crate) fn trace_between(
        &self,
        walls: &[usize],
        start: CellPoint<D>,
        displacement: Vector<D>,
    ) -> Trace<D> {
        if walls.is_empty() {
            self.trace(start, displacement)
        } else {
            self.walk(start, displacement, walls)
        }
    }

    /// The end of a line that is beyond just one facet of its straight cell, if it is in the next cell.
    #[inline(always)]
    fn cross_once(&self, cell: usize, reference: Vector<D>) -> Option<CellPoint<D>> {
        let weights = barycentric(reference);
        let beyond = (0..=D).fold(0_u32, |set, corner| {
            set | u32::from(weights[corner] < 0.0) << corner
        });
        if !beyond.is_power_of_two() || self.is_curved(cell) {
            return None;
        }
        let next = self
            .neighbour(cell, beyond.trailing_zeros() as usize)
            .filter(|&next| !self.is_curved(next))?;
        let (here, there) = (self.affine(cell), self.affine(next));
        let reference = there.inverse * (here.jacobian * reference + (here.origin - there.origin));
        (depth(reference) >= 0.0).then_some(CellPoint {
            cell: next,
            reference,
        })
    }

    #[inline(never)]
    fn walk(&self, start: CellPoint<D>, displacement: Vector<D>, walls: &[usize]) -> Trace<D> {
        if !displacement.is_finite() {
            return Trace {
                end: CellPoint {
                    reference: Vector([f64::NAN; D]),
                    ..start
                },
                exit: None,
            };
        }
        // Positions relative to a corner keep their digits far from the origin.
        let (anchor, offset) = (self.affine(start.cell).origin, self.offset(start));
        let (mut cell, mut previous, mut fraction) = (start.cell, None, 0.0);
        // A line meets a cell once, or twice if that is curved; the bound only guards against rounding.
        for _ in 0..=2 * self.cell_count() {
            let affine = self.affine(cell);
            let from = offset + (anchor - affine.origin);
            let leg = if self.is_curved(cell) {
                self.curved_leg(cell, from, displacement, fraction, previous)
            } else {
                let reference = affine.inverse * (from + displacement * fraction);
                self.leg(
                    CellPoint { cell, reference },
                    affine.inverse * displacement,
                    fraction,
                    previous,
                )
            };
            fraction = leg.fraction.max(fraction);
            if let Some(corner) = leg.corner
                && let Some(next) = self.neighbour(cell, corner)
                && walls
                    .binary_search(&self.cell_facets(cell)[corner])
                    .is_err()
            {
                (previous, cell) = (Some(cell), next);
                continue;
            }
            let exit = leg.corner.map(|corner| Exit {
                facet: self.cell_facets(cell)[corner],
                fraction,
            });
            return Trace {
                end: clamped(cell, leg.reference),
                exit,
            };
        }
        Trace {
            end: self.locate(anchor + offset + displacement).unwrap_or(start),
            exit: None,
        }
    }

    /// Follows the line from `point`, `fraction` along it, with `rate = dξ/d(fraction)` held fixed.
    #[inline(always)]
    fn leg(
        &self,
        point: CellPoint<D>,
        rate: Vector<D>,
        fraction: f64,
        previous: Option<usize>,
    ) -> Leg<D> {
        let weights = barycentric(point.reference);
        let (mut step, mut exit) = (1.0 - fraction, None);
        let ahead = barycentric(point.reference + rate * step);
        for corner in 0..=D {
            if ahead[corner] >= -SLACK {
                continue;
            }
            let neighbour = self.neighbour(point.cell, corner);
            let speed = -barycentric_gradient(corner).dot(rate);
            if speed <= 0.0 || (neighbour.is_some() && neighbour == previous) {
                continue;
            }
            // The boundary gives way by what rounding could do, so that a line may run along it.
            let give = if neighbour.is_some() {
                0.0
            } else {
                SLACK + self.affine(point.cell).rounding()
            };
            let reach = (weights[corner] + give) / speed;
            if reach < step
                && (neighbour.is_some()
                    || speed > give * rate.0.iter().map(|r| r.abs()).sum::<f64>())
            {
                (step, exit) = (reach, Some((corner, weights[corner] / speed)));
            }
        }
        let step = exit.map_or(step, |exit| exit.1);
        Leg {
            reference: point.reference + rate * step,
            fraction: fraction + step,
            corner: exit.map(|exit| exit.0),
        }
    }

    /// Newton's method on [`leg`](Self::leg), for the line that starts at `from` relative to corner 0.
    #[cold]
    fn curved_leg(
        &self,
        cell: usize,
        from: Vector<D>,
        displacement: Vector<D>,
        entry: f64,
        mut previous: Option<usize>,
    ) -> Leg<D> {
        let (mut fraction, mut tries) = (entry, 0);
        loop {
            let target = from + displacement * fraction;
            let reference = self
                .pull_back(cell, target)
                .unwrap_or(self.affine(cell).inverse * target);
            let point = CellPoint { cell, reference };
            let leg = self.leg(
                point,
                self.inverse_jacobian(point) * displacement,
                fraction,
                previous.take(),
            );
            let distance = (leg.reference - reference).norm();
            tries += 1;
            if distance < 1e-7 || tries == 50 || (fraction == entry && leg.fraction <= entry) {
                return leg;
            }
            // Short steps stay where the map can be inverted, and do not skip a bulge.
            fraction = entry.max(fraction + (leg.fraction - fraction) * (0.25 / distance).min(1.0));
        }
    }
}

/// Where the part of a line that is in one cell ends.
struct Leg<const D: usize> {
    reference: Vector<D>,
    fraction: f64,
    /// The corner opposite the facet through which it leaves, if it does.
    corner: Option<usize>,
}

/// A point of the cell near `reference`.
fn clamped<const D: usize>(cell: usize, reference: Vector<D>) -> CellPoint<D> {
    let weights = barycentric(reference).map(|weight| weight.max(0.0));
    let total: f64 = weights.iter().sum();
    CellPoint {
        cell,
        reference: Vector::from_fn(|i| weights[i + 1] / total),
    }
}
