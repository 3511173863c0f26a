//! Medit's `.mesh`: keywords, each followed by its data.

use super::cursor::{Cursor, Parsed};
use super::listing::{Listing, Simplex, unsupported_shape};

/// The edges of a second-order tetrahedron, in the order of its nodes.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
const SIMPLICES: [&str; 3] = ["edges", "triangles", "tetrahedra"];
const OTHER_SHAPES: [(&str, &str); 4] = [
    ("hexahedra", "hexahedral"),
    ("prisms", "prism"),
    ("pyramids", "pyramid"),
    ("quadrilaterals", "quadrilateral"),
];

/// The data of a keyword that is of no use, as far as it has gone by.
#[derive(Default)]
struct Skipped {
    /// The first word, if it is a count.
    rows: Option<usize>,
    words: usize,
}

impl Skipped {
    fn pass(&mut self, word: &[u8]) {
        if self.words == 0 {
            self.rows = str::from_utf8(word).ok().and_then(|text| text.parse().ok());
        }
        self.words += 1;
    }

    /// Whether the words after the count make up that many rows of one length.
    fn is_whole(&self) -> bool {
        match self.rows {
            Some(rows @ 1..) => self.words > 1 && (self.words - 1).is_multiple_of(rows),
            _ => self.words > 0,
        }
    }
}

pub(super) fn parse(cursor: &mut Cursor) -> Parsed<Listing> {
    let mut listing = Listing::default();
    let mut dimension = None;
    let mut skipped: Option<Skipped> = None;
    let mut quadrilaterals = None;
    loop {
        let Some(word) = cursor.word() else {
            // `End` may be missing, so long as the last section is whole.
            cursor.require_whole_last_word("the keyword End")?;
            if !listing.has_cells() || skipped.is_some_and(|skipped| !skipped.is_whole()) {
                return Err(quadrilaterals.unwrap_or(cursor.unexpected("more data", None)));
            }
            return quadrilaterals.map_or(Ok(listing), Err);
        };
        if !word[0].is_ascii_alphabetic() {
            let Some(skipped) = &mut skipped else {
                return Err(cursor.unexpected("a keyword", Some(word)));
            };
            skipped.pass(word);
            if word[0] == b'"' && !word[1..].contains(&b'"') {
                cursor.skip_past(b"\"");
            }
            continue;
        }
        skipped = None;
        let keyword = String::from_utf8_lossy(word).to_ascii_lowercase();
        if let Some(simplex) = simplex(cursor, &keyword)? {
            let count = cursor.count("elements")?;
            listing.read_labelled_elements(cursor, count, simplex)?;
            continue;
        }
        match keyword.as_str() {
            "end" => return quadrilaterals.map_or(Ok(listing), Err),
            "dimension" => match cursor.size("the dimension")? {
                found @ (2 | 3) => dimension = Some(found as usize),
                found => {
                    return Err(cursor.error(format_args!(
                        "the dimension is {found}; give a 2D or 3D mesh"
                    )));
                }
            },
            "vertices" => {
                let dimension = dimension
                    .ok_or_else(|| cursor.unexpected("the keyword Dimension", Some(word)))?;
                let count = cursor.count("vertices")?;
                listing.read_labelled_nodes(cursor, count, dimension)?;
            }
            _ => {
                skipped = Some(Skipped::default());
                if let Some((_, shape)) = OTHER_SHAPES
                    .iter()
                    .find(|shape| keyword.starts_with(shape.0))
                    && cursor.clone().count("elements")? > 0
                {
                    if *shape != "quadrilateral" {
                        return Err(unsupported_shape(cursor, shape));
                    }
                    // They may only be the sides of solids, which are then the cause to name.
                    quadrilaterals.get_or_insert_with(|| unsupported_shape(cursor, shape));
                }
            }
        }
    }
}

/// The kind of element that a keyword announces, if it is a simplex.
fn simplex(cursor: &Cursor, keyword: &str) -> Parsed<Option<Simplex>> {
    let split = (1..)
        .zip(SIMPLICES)
        .find_map(|(dimension, name)| Some((dimension, keyword.strip_prefix(name)?)));
    match split {
        Some((dimension, "" | "p1")) => Ok(Some(Simplex::straight(dimension))),
        Some((dimension, "p2")) => Ok(Some(Simplex::quadratic(dimension, &EDGES))),
        Some((_, "p3" | "p4" | "p2ordering")) => Err(cursor.error(
            "elements of order 3 or more, or with their own node order, are not supported; \
             save the mesh at order 1 or 2",
        )),
        _ => Ok(None),
    }
}
