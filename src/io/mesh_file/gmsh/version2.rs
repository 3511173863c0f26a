//! Format 2: flat lists of nodes and of elements, each element with its own tags.

use super::super::cursor::{Cursor, Parsed};
use super::Reader;
use super::element::{Kind, group_of};

impl Reader<'_, '_> {
    pub(super) fn node_list(&mut self, parametric: bool) -> Parsed {
        let mut left = self.text_count("nodes")?;
        while self.has_row(&mut left) {
            let number = self.cursor.short_size("a node number")?;
            let position = self.cursor.point(3)?;
            self.listing.add_node(self.cursor, number, position)?;
            if parametric {
                let dimension = self.cursor.int("the dimension of an entity")?;
                self.cursor.int("the number of an entity")?;
                // Nodes on points and in volumes have no parameters.
                self.cursor
                    .skip_reals(self.dimension(dimension)? % 3, "a parameter")?;
            }
        }
        Ok(())
    }

    pub(super) fn element_list(&mut self) -> Parsed {
        let is_binary = self.cursor.binary.is_some();
        let mut left = self.text_count("elements")? as u64;
        while left > 0 {
            // Binary files give the type and the number of tags once for a run of elements.
            if !is_binary {
                self.cursor.short_size("an element number")?;
            }
            let kind = self.element_kind()?;
            let run = if is_binary {
                self.cursor.short_size("a count")?
            } else {
                1
            };
            let overrun = || {
                self.cursor
                    .damaged("there are more elements than were announced")
            };
            left = left.checked_sub(run).ok_or_else(overrun)?;
            let tags = self.cursor.short_size("the number of tags")?;
            for _ in 0..run {
                if is_binary {
                    self.cursor.short_size("an element number")?;
                }
                let group = if tags > 0 {
                    self.cursor.int("a physical group")?
                } else {
                    0
                };
                (1..tags).try_for_each(|_| self.cursor.int("a tag").map(drop))?;
                self.element(kind, Cursor::short_size)?;
                if let Kind::Simplex(simplex) = kind {
                    self.listing.tag_last(simplex.dimension, group_of(group));
                }
            }
        }
        Ok(())
    }
}
