//! Gmsh's element types.

use super::super::cursor::{Cursor, Parsed};
use super::super::listing::{Simplex, unsupported_shape};
use super::Reader;

/// The edges of a second-order tetrahedron, in the order of its nodes.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];

/// The type numbers of the simplices, by order and dimension.
const TYPES: [[i32; 4]; 2] = [[15, 1, 2, 4], [15, 8, 9, 11]];

/// The type number and the nodes of a simplex of order 1 or 2.
pub(super) fn simplex(order: usize, dimension: usize) -> (i32, Simplex) {
    let nodes = if order == 1 {
        Simplex::straight(dimension)
    } else {
        Simplex::quadratic(dimension, &EDGES)
    };
    (TYPES[order - 1][dimension], nodes)
}

/// The group that a physical tag stands for. A minus sign only asks for the element to be reversed.
pub(super) fn group_of(tag: i32) -> i32 {
    tag.saturating_abs()
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Simplex(Simplex),
    Quadrilateral { nodes: usize },
}

impl<'a> Reader<'_, 'a> {
    /// Reads a type number.
    pub(super) fn element_kind(&mut self) -> Parsed<Kind> {
        let number = self.cursor.int("an element type")?;
        if let Some(index) = TYPES
            .as_flattened()
            .iter()
            .position(|&known| known == number)
        {
            return Ok(Kind::Simplex(simplex(1 + index / 4, index % 4).1));
        }
        let nodes = match number {
            3 => 4,
            10 => 9,
            16 => 8,
            5 | 12 | 17 => return Err(unsupported_shape(self.cursor, "hexahedral")),
            6 | 13 | 18 => return Err(unsupported_shape(self.cursor, "prism")),
            7 | 14 | 19 => return Err(unsupported_shape(self.cursor, "pyramid")),
            20..=140 => {
                return Err(self.cursor.error(format_args!(
                    "elements of order 3 or more (here of type {number}) are not supported; \
                     mesh triangles or tetrahedra with -order 1 or -order 2"
                )));
            }
            _ => {
                return Err(self
                    .cursor
                    .damaged(format_args!("there is no element type {number}")));
            }
        };
        self.quadrilaterals
            .get_or_insert_with(|| unsupported_shape(self.cursor, "quadrilateral"));
        Ok(Kind::Quadrilateral { nodes })
    }

    /// Reads the nodes of an element, each with `number`.
    pub(super) fn element(
        &mut self,
        kind: Kind,
        number: fn(&mut Cursor<'a>, &str) -> Parsed<u64>,
    ) -> Parsed {
        match kind {
            Kind::Simplex(simplex) => self.listing.read_element(self.cursor, simplex, number),
            Kind::Quadrilateral { nodes } => {
                (0..nodes).try_for_each(|_| number(self.cursor, "a node number").map(drop))
            }
        }
    }
}
