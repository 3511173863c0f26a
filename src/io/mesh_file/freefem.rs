//! The 2D `.msh` of FreeFem++: three counts, then labelled vertices, triangles and edges.

use super::cursor::{Cursor, Parsed};
use super::listing::{Listing, Simplex};

pub(super) fn recognises(cursor: &Cursor) -> bool {
    let mut ahead = cursor.clone();
    (0..3).all(|_| ahead.size("a count").is_ok())
}

pub(super) fn parse(cursor: &mut Cursor) -> Parsed<Listing> {
    let (vertices, triangles, edges) = (
        cursor.count("vertices")?,
        cursor.count("triangles")?,
        cursor.count("edges")?,
    );
    let mut ahead = cursor.clone();
    ahead.word();
    let mut first_row = Cursor::new(ahead.line());
    if std::iter::from_fn(|| first_row.word()).count() == 3 {
        return Err(ahead.error(
            "a vertex has three coordinates, and 3D FreeFem++ .msh files are not supported; \
             use savemesh with a name that ends in .mesh",
        ));
    }
    let mut listing = Listing::default();
    listing.read_labelled_nodes(cursor, vertices, 2)?;
    listing.read_labelled_elements(cursor, triangles, Simplex::straight(2))?;
    listing.read_labelled_elements(cursor, edges, Simplex::straight(1))?;
    match cursor.word() {
        None => Ok(listing),
        extra => Err(cursor.unexpected("the end of the file", extra)),
    }
}
