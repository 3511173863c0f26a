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

pub(super) fn parse(cursor: &mut Cursor) -> Parsed<Listing> {
    let mut listing = Listing::default();
    let mut dimension = None;
    // Set while the data of a keyword that is of no use goes by.
    let mut skipping = false;
    let mut quadrilaterals = None;
    loop {
        let Some(word) = cursor.word() else {
            return Err(cursor.unexpected("the keyword End", None));
        };
        if !word[0].is_ascii_alphabetic() {
            if !skipping {
                return Err(cursor.unexpected("a keyword", Some(word)));
            }
            if word[0] == b'"' && !word[1..].contains(&b'"') {
                cursor.skip_past(b"\"");
            }
            continue;
        }
        skipping = false;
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
                skipping = true;
                if let Some((_, shape)) = OTHER_SHAPES
                    .iter()
                    .find(|shape| keyword.starts_with(shape.0))
                    && cursor.count("elements")? > 0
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
