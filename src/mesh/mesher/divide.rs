//! Dividing a piece of a curve into edges of the wanted length.

use super::curve::Piece;
use super::plane::{Point, angle};
use super::size::SizeField;
use crate::error::{Error, Result};

/// The most edges on the curves.
pub(super) const MAX_CURVE_EDGES: usize = 1_000_000;
/// The most that a curve turns along one edge.
const MAX_TURN: f64 = std::f64::consts::FRAC_PI_4;

/// A place on a piece: its parameter, and the arc length and the number of edges up to it.
#[derive(Clone, Copy, Default)]
pub(super) struct Station {
    pub(super) t: f64,
    pub(super) length: f64,
    edges: f64,
}

/// The ends of the edges, which share `∫ ds / h` equally. There may be at most `budget` edges.
pub(super) fn divide(piece: &Piece, size: &SizeField, budget: usize) -> Result<Vec<Station>> {
    let table = tabulate(piece, size, budget)?;
    let end = table[table.len() - 1];
    // A length that is a whole number of spacings, but for the error of the table, gets that number.
    let count = (end.edges - 0.05).ceil().max(1.0);
    let inner = (1..count as usize).map(|i| {
        let edges = end.edges * i as f64 / count;
        let next = table.partition_point(|station| station.edges < edges);
        let (a, b) = (table[next - 1], table[next]);
        let part = (edges - a.edges) / (b.edges - a.edges);
        Station {
            t: a.t + part * (b.t - a.t),
            length: a.length + part * (b.length - a.length),
            edges,
        }
    });
    Ok([table[0]].into_iter().chain(inner).chain([end]).collect())
}

/// The length of an edge at `x`, which must suit the piece's twin too.
fn wanted_length(piece: &Piece, size: &SizeField, x: Point) -> Result<f64> {
    let mut length = size.at(x)?.min(piece.spacing.unwrap_or(f64::INFINITY));
    if let Some(twin) = piece.twin {
        length = length.min(size.at(x + twin.shift)?);
        length = length.min(twin.spacing.unwrap_or(f64::INFINITY));
    }
    Ok(length)
}

/// Stations at most a quarter of an edge apart, found by bisection.
fn tabulate(piece: &Piece, size: &SizeField, budget: usize) -> Result<Vec<Station>> {
    // Without a floor, a kink would draw ever shorter edges.
    let shortest_for_turning = piece.length()? / 500.0;
    // A prime number of intervals is unlikely to be in step with a wavy curve.
    let intervals = if piece.is_curved() { 31 } else { 1 };
    let mut pending: Vec<f64> = (1..=intervals)
        .rev()
        .map(|i| f64::from(i) / f64::from(intervals))
        .collect();
    let (mut last, mut from) = (Station::default(), piece.at(0.0)?);
    let mut table = vec![last];
    while let Some(&t) = pending.last() {
        let half = last.t.midpoint(t);
        let (middle, to): (Point, Point) = (piece.at(half)?, piece.at(t)?);
        let length = (middle - from).norm() + (to - middle).norm();
        let turn = if piece.is_curved() {
            2.0 * angle(middle - from, to - middle)
        } else {
            0.0
        };
        let wanted = wanted_length(piece, size, middle)?;
        let edges = (length / wanted).max((turn / MAX_TURN).min(length / shortest_for_turning));
        if edges <= 0.25 {
            (last, from) = (
                Station {
                    t,
                    length: last.length + length,
                    edges: last.edges + edges,
                },
                to,
            );
            table.push(last);
            pending.pop();
        } else if t - last.t > 1e-13 {
            pending.push(half);
        } else {
            return Err(Error::parameter(
                "curve",
                format!(
                    "near {:?} it jumps, or its edges would be too short; make it continuous, or the size larger",
                    middle.0
                ),
            ));
        }
        if last.edges > budget as f64 {
            return Err(Error::TooLarge {
                what: format!("a mesh with over {MAX_CURVE_EDGES} edges on its curves"),
                remedy: "give a larger spacing or size".into(),
            });
        }
    }
    Ok(table)
}
