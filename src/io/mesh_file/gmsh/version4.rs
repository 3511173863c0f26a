//! Formats 4.0 and 4.1: nodes and elements in blocks, one to an entity, which carries the groups.

use super::super::cursor::{Cursor, Parsed};
use super::element::{Kind, group_of};
use super::{Reader, Version};

/// The most groups that one entity may be in.
pub(super) const MAX_GROUPS: usize = 256;

impl Reader<'_, '_> {
    pub(super) fn entities(&mut self, partitioned: bool) -> Parsed {
        if partitioned {
            self.cursor.size("the number of partitions")?;
            for _ in 0..2 * self.cursor.count("ghost entities")? {
                self.cursor.int("a ghost entity or its partition")?;
            }
        }
        let counts = (0..4)
            .map(|_| self.cursor.count("entities"))
            .collect::<Parsed<Vec<_>>>()?;
        for (dimension, count) in counts.into_iter().enumerate() {
            (0..count).try_for_each(|_| self.entity(dimension, partitioned))?;
        }
        Ok(())
    }

    fn entity(&mut self, dimension: usize, partitioned: bool) -> Parsed {
        let number = self.cursor.int("the number of an entity")?;
        let mut parent_dimension = dimension;
        if partitioned {
            let parent = self.cursor.int("the dimension of an entity")?;
            parent_dimension = self.dimension(parent)?;
            self.cursor.int("the number of an entity")?;
            self.int_list("partitions")?;
        }
        let is_point = dimension == 0 && self.version == Some(Version::V41);
        self.cursor
            .skip_reals(if is_point { 3 } else { 6 }, "a bound of an entity")?;
        let groups = self.int_list("physical groups")?;
        if groups.len() > MAX_GROUPS {
            let count = groups.len();
            return Err(self.cursor.error(format_args!(
                "an entity is in {count} groups; keep to {MAX_GROUPS}"
            )));
        }
        // A cut between partitions carries the groups of the region that it cuts.
        if parent_dimension == dimension {
            let groups = groups.into_iter().map(group_of).filter(|&tag| tag != 0);
            self.entity_groups
                .insert((dimension, number), groups.collect());
        }
        if dimension > 0 {
            self.int_list("bounding entities")?;
        }
        Ok(())
    }

    fn int_list(&mut self, items: &str) -> Parsed<Vec<i32>> {
        (0..self.cursor.count(items)?)
            .map(|_| self.cursor.int("a whole number"))
            .collect()
    }

    pub(super) fn node_blocks(&mut self) -> Parsed {
        self.blocks(|reader, (dimension, _)| {
            let parameters = if reader.cursor.int("0 or 1")? == 0 {
                0
            } else {
                dimension
            };
            let count = reader.cursor.count("nodes")?;
            // Format 4.1 lists the numbers of a block first; 4.0 gives each with its position.
            let listed = if reader.version == Some(Version::V41) {
                count
            } else {
                0
            };
            let numbers = (0..listed)
                .map(|_| reader.cursor.size("a node number"))
                .collect::<Parsed<Vec<_>>>()?;
            for node in 0..count {
                let number = match numbers.get(node) {
                    Some(&number) => number,
                    None => reader.cursor.short_size("a node number")?,
                };
                let position = reader.cursor.point(3)?;
                reader.listing.add_node(reader.cursor, number, position)?;
                reader.cursor.skip_reals(parameters, "a parameter")?;
            }
            Ok(())
        })
    }

    pub(super) fn element_blocks(&mut self) -> Parsed {
        let number = if self.version == Some(Version::V41) {
            Cursor::size
        } else {
            Cursor::short_size
        };
        self.blocks(|reader, entity| {
            let kind = reader.element_kind()?;
            let count = reader.cursor.count("elements")?;
            for _ in 0..count {
                number(reader.cursor, "an element number")?;
                reader.element(kind, number)?;
            }
            if let Kind::Simplex(simplex) = kind
                && let Some(groups) = reader.entity_groups.get(&entity)
            {
                reader
                    .listing
                    .tag_run(simplex.dimension, count, groups.clone());
            }
            Ok(())
        })
    }

    /// `block` gets the dimension and number of an entity, and reads its items.
    fn blocks(&mut self, block: impl Fn(&mut Self, (usize, i32)) -> Parsed) -> Parsed {
        let is_new = self.version == Some(Version::V41);
        let blocks = self.cursor.count("blocks")?;
        // Each block has its own count. Gmsh itself writes wrong totals, and reads past them.
        self.cursor.size("the total of the blocks")?;
        if is_new {
            self.cursor.size("the lowest number")?;
            self.cursor.size("the highest number")?;
        }
        for _ in 0..blocks {
            let (first, second) = (self.cursor.int("an entity")?, self.cursor.int("an entity")?);
            let (dimension, number) = if is_new {
                (first, second)
            } else {
                (second, first)
            };
            block(self, (self.dimension(dimension)?, number))?;
        }
        Ok(())
    }
}
