//! Making one side of the domain a translated copy of another.
//!
//! Each side is cut where the other has the end of a piece. The pieces then pair off as twins, with
//! one path and one direction, and the outline divides and splits twins alike.

use super::curve::{Piece, Twin};
use super::plane::{Point, distance_to_segment};
use crate::error::{Error, Result};
use crate::mesh::box_tree::BoxTree;
use crate::mesh::geometry::enclose;
use crate::mesh::{Boundary, Group, GroupId};
use crate::scalar::Vector;
use std::collections::{BTreeMap, BTreeSet};

/// The points at which a piece is compared with its twin.
const COMPARED_POINTS: u8 = 61;
/// Each step keeps two thirds of an interval, so this many leave only rounding.
const TERNARY_STEPS: usize = 80;

/// The pieces, cut and given their twins. Points within `tolerance` are the same.
pub(super) fn match_sides<'a>(
    mut pieces: Vec<Piece<'a>>,
    pairs: &[[Boundary; 2]],
    tolerance: f64,
) -> Result<Vec<Piece<'a>>> {
    // Cutting renumbers the pieces, so all of it comes first.
    for pair in pairs {
        let cuts = Pair::new(&pieces, pair, tolerance)?.cuts()?;
        let mut parts = Vec::new();
        for (piece, parameters) in pieces.iter().zip(cuts) {
            parts.extend(piece.cut(parameters, tolerance)?);
        }
        pieces = parts;
    }
    for pair in pairs {
        let pair = Pair::new(&pieces, pair, tolerance)?;
        let shift = pair.shift;
        for [original, copy] in pair.twins()? {
            join(&mut pieces, [original, copy], shift)?;
        }
    }
    Ok(pieces)
}

/// Gives `copy` the path and the direction of `original`.
fn join(pieces: &mut [Piece], [original, copy]: [usize; 2], shift: Point) -> Result<()> {
    match [original, copy].map(|piece| pieces[piece].twin.map(|twin| twin.piece)) {
        [None, None] => {}
        [Some(twin), _] if twin == copy => return Ok(()),
        _ => {
            let place = pieces[original].at(0.5)?.0;
            return Err(refusal(format!(
                "the pair through {place:?} shares a side with another pair; give each side one partner"
            )));
        }
    }
    pieces[copy] = pieces[copy].following(&pieces[original], shift);
    for (piece, other, shift) in [(original, copy, shift), (copy, original, -shift)] {
        pieces[piece].twin = Some(Twin {
            piece: other,
            shift,
            spacing: pieces[other].spacing,
        });
    }
    Ok(())
}

fn refusal(problem: impl Into<String>) -> Error {
    Error::parameter("periodic sides", problem)
}

fn no_translates(place: Point) -> Error {
    refusal(format!(
        "they are not translates of each other, as the point {:?} has no partner; \
         give two sides of one shape, length and direction",
        place.0
    ))
}

struct Pair<'p, 'a> {
    pieces: &'p [Piece<'a>],
    sides: [Side; 2],
    /// From the first side to the second.
    shift: Point,
    tolerance: f64,
}

struct Side {
    members: Vec<usize>,
    tree: BoxTree<2>,
    /// The lowest corner of the box around it.
    low: Point,
}

impl<'p, 'a> Pair<'p, 'a> {
    fn new(pieces: &'p [Piece<'a>], [from, to]: &[Boundary; 2], tolerance: f64) -> Result<Self> {
        let sides = [
            Side::new(pieces, from, tolerance)?,
            Side::new(pieces, to, tolerance)?,
        ];
        let shift = sides[1].low - sides[0].low;
        if sides[0].members == sides[1].members {
            return Err(refusal("both are the same side; name two different ones"));
        }
        Ok(Self {
            pieces,
            sides,
            shift,
            tolerance,
        })
    }

    /// The piece and the parameter of the point that is across from `x`, which lies on side `from`.
    fn partner(&self, from: usize, x: Point) -> Result<(usize, f64)> {
        let image = [x + self.shift, x - self.shift][from];
        let other = &self.sides[1 - from];
        let mut near = Vec::new();
        other.tree.search(image, &mut |member| {
            near.push(other.members[member]);
            false
        });
        for piece in near {
            let (t, distance) = nearest(&self.pieces[piece], image)?;
            if distance <= self.tolerance {
                return Ok((piece, t));
            }
        }
        Err(no_translates(x))
    }

    /// For each piece, the parameters across from the ends of other pieces.
    fn cuts(&self) -> Result<Vec<Vec<f64>>> {
        let mut cuts = vec![Vec::new(); self.pieces.len()];
        for (from, side) in self.sides.iter().enumerate() {
            for end in side
                .members
                .iter()
                .flat_map(|&piece| self.pieces[piece].ends)
            {
                let (piece, t) = self.partner(from, end)?;
                cuts[piece].push(t);
            }
        }
        Ok(cuts)
    }

    /// Each piece of the first side, with its translate on the second.
    fn twins(&self) -> Result<Vec<[usize; 2]>> {
        let mut twins = [BTreeSet::new(), BTreeSet::new()];
        for (from, side) in self.sides.iter().enumerate() {
            for &piece in &side.members {
                for point in 1..=COMPARED_POINTS {
                    let t = f64::from(point) / f64::from(COMPARED_POINTS + 1);
                    self.partner(from, self.pieces[piece].at(t)?)?;
                }
                let (other, _) = self.partner(from, self.pieces[piece].at(0.5)?)?;
                twins[from].insert([[piece, other], [other, piece]][from]);
            }
        }
        match twins[0].symmetric_difference(&twins[1]).next() {
            Some(&[piece, _]) => Err(no_translates(self.pieces[piece].at(0.5)?)),
            None => Ok(twins[0].iter().copied().collect()),
        }
    }
}

impl Side {
    fn new(pieces: &[Piece], boundary: &Boundary, tolerance: f64) -> Result<Self> {
        let mut members = Vec::new();
        let mut boxes = Vec::new();
        let mut low = Vector([f64::INFINITY; 2]);
        for member in choose(pieces, boundary)? {
            let piece = &pieces[member];
            let length = piece.length()?;
            if length <= tolerance {
                continue;
            }
            for axis in 0..2 {
                low[axis] = low[axis].min(minimum(piece, |x| x[axis])?.1);
            }
            // Between its samples a curve bulges out of their box.
            let margin = Vector([tolerance + 0.01 * length; 2]);
            let [least, most] = enclose(piece.samples()?.into_iter());
            boxes.push([least - margin, most + margin]);
            members.push(member);
        }
        if members.is_empty() {
            return Err(refusal(
                "one has no curves; name two groups of the boundary",
            ));
        }
        Ok(Self {
            members,
            tree: BoxTree::new(boxes.into_iter()),
            low,
        })
    }
}

/// The pieces that a `Boundary` stands for.
fn choose(pieces: &[Piece], boundary: &Boundary) -> Result<Vec<usize>> {
    let tags = match boundary {
        Boundary::Groups(ids) => tags_of(pieces, ids)?,
        Boundary::All | Boundary::Untagged => BTreeSet::new(),
    };
    let is_chosen = |piece: &Piece| match boundary {
        Boundary::All => !piece.interior,
        Boundary::Untagged => !piece.interior && piece.groups.is_empty(),
        Boundary::Groups(_) => piece.groups.iter().any(|group| tags.contains(&group.0)),
    };
    let chosen = (0..pieces.len()).filter(|&piece| is_chosen(&pieces[piece]));
    Ok(chosen.collect())
}

fn tags_of(pieces: &[Piece], ids: &[GroupId]) -> Result<BTreeSet<i32>> {
    let mut names = BTreeMap::<i32, Option<String>>::new();
    for (tag, name) in pieces.iter().flat_map(|piece| &piece.groups) {
        let known = names.entry(*tag).or_default();
        if !name.is_empty() {
            *known = Some(name.clone());
        }
    }
    // Groups whose one member is their own place in the list.
    let groups: Vec<_> = (0..)
        .zip(names)
        .map(|(place, (tag, name))| Group {
            tag,
            name,
            members: vec![place],
        })
        .collect();
    let mut tags = BTreeSet::new();
    for id in ids {
        tags.extend(id.members(&groups)?.iter().map(|&place| groups[place].tag));
    }
    Ok(tags)
}

/// The parameter of the point of a piece that is nearest to `x`, and its distance.
fn nearest(piece: &Piece, x: Point) -> Result<(f64, f64)> {
    if piece.is_curved() {
        return minimum(piece, |point| (point - x).norm());
    }
    let [a, b] = piece.ends;
    let t = (x - a).dot(b - a) / (b - a).dot(b - a);
    Ok((t.clamp(0.0, 1.0), distance_to_segment(x, piece.ends)))
}

/// Where on a piece `measure` is least, and its value: a ternary search in each dip of the samples.
fn minimum(piece: &Piece, measure: impl Fn(Point) -> f64) -> Result<(f64, f64)> {
    let values: Vec<_> = piece.samples()?.into_iter().map(&measure).collect();
    let last = values.len() - 1;
    let mut best = (0.0, f64::INFINITY);
    for sample in 0..=last {
        let around = [sample.saturating_sub(1), last.min(sample + 1)];
        if around.iter().any(|&other| values[other] < values[sample]) {
            continue;
        }
        let [mut low, mut high] = around.map(|other| other as f64 / last as f64);
        for _ in 0..TERNARY_STEPS {
            let third = (high - low) / 3.0;
            if measure(piece.at(low + third)?) < measure(piece.at(high - third)?) {
                high -= third;
            } else {
                low += third;
            }
        }
        for t in [sample as f64 / last as f64, low] {
            let value = measure(piece.at(t)?);
            if value < best.1 {
                best = (t, value);
            }
        }
    }
    Ok(best)
}
