//! Following a straight line from cell to cell.

use super::locate::depth;
use super::{CellPoint, SimplexMesh};
use crate::scalar::{Vector, barycentric};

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
    #[inline]
    pub fn trace(&self, start: CellPoint<D>, displacement: Vector<D>) -> Trace<D> {
        let reference = start.reference + self.affine(start.cell).inverse * displacement;
        if depth(reference) >= 0.0 && !self.is_curved(start.cell) {
            return Trace { end: CellPoint { cell: start.cell, reference }, exit: None };
        }
        self.walk(start, displacement)
    }

    fn walk(&self, start: CellPoint<D>, displacement: Vector<D>) -> Trace<D> {
        let from = self.position(start);
        let to = from + displacement;
        let (mut cell, mut previous) = (start.cell, None);
        // A line meets each cell once; the bound only guards against rounding.
        for _ in 0..=self.cell_count() {
            let affine = self.affine(cell);
            let straight_end = affine.inverse * (to - affine.origin);
            let reference = if self.is_curved(cell) { self.pull_back(cell, to) } else { Some(straight_end) };
            if let Some(reference) = reference.filter(|&reference| depth(reference) >= -SLACK) {
                return Trace { end: CellPoint { cell, reference }, exit: None };
            }
            // Curved facets are crossed as their chords, unless the end is between the two.
            let end = reference.filter(|_| depth(straight_end) >= -SLACK).unwrap_or(straight_end);
            let begin = end - affine.inverse * displacement;
            let (before, after) = (barycentric(begin), barycentric(end));
            let mut first: Option<(usize, f64)> = None;
            for corner in 0..=D {
                if after[corner] < -SLACK && (previous.is_none() || self.neighbour(cell, corner) != previous)
                {
                    let ahead = before[corner].max(0.0);
                    let fraction = ahead / (ahead - after[corner]);
                    if first.is_none_or(|first| fraction < first.1) {
                        first = Some((corner, fraction));
                    }
                }
            }
            let Some((corner, fraction)) = first else {
                return Trace { end: clamped(cell, end), exit: None };
            };
            let Some(next) = self.neighbour(cell, corner) else {
                let exit = Exit { facet: self.cell_facets(cell)[corner], fraction };
                return Trace { end: clamped(cell, begin + (end - begin) * fraction), exit: Some(exit) };
            };
            (previous, cell) = (Some(cell), next);
        }
        Trace { end: self.locate(to).unwrap_or(start), exit: None }
    }
}

/// A point of the cell near `reference`.
fn clamped<const D: usize>(cell: usize, reference: Vector<D>) -> CellPoint<D> {
    let weights = barycentric(reference).map(|weight| weight.max(0.0));
    let total: f64 = weights.iter().sum();
    CellPoint { cell, reference: Vector::from_fn(|i| weights[i + 1] / total) }
}
