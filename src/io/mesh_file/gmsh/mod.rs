//! Gmsh's `.msh`: sections from `$Name` to `$EndName`, in text or binary.

mod element;
mod version2;
mod version4;
mod write;

use super::cursor::{Binary, Cursor, Parsed};
use super::listing::Listing;
use std::collections::HashMap;
use std::rc::Rc;

pub use write::write_gmsh;

/// Sections that Gmsh reads and we skip. If one is not closed, the file was cut short.
const SKIPPED_SECTIONS: [&str; 7] = [
    "Periodic",
    "GhostElements",
    "Parametrizations",
    "NodeData",
    "ElementData",
    "ElementNodeData",
    "InterpolationScheme",
];

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V2,
    V40,
    V41,
}

struct Reader<'c, 'a> {
    cursor: &'c mut Cursor<'a>,
    version: Option<Version>,
    listing: Listing,
    /// The physical groups of each entity, by its dimension and number.
    entity_groups: HashMap<(usize, i32), Rc<[i32]>>,
    has_elements: bool,
    /// The refusal of the first quadrilateral. It waits, since that may only be the side of a solid.
    quadrilaterals: Option<String>,
}

pub(super) fn recognises(bytes: &[u8]) -> bool {
    Cursor::new(bytes)
        .word()
        .is_some_and(|word| word[0] == b'$')
        || Cursor::new(&bytes[..bytes.len().min(4096)]).skip_past(b"$MeshFormat")
}

pub(super) fn parse(cursor: &mut Cursor) -> Parsed<Listing> {
    let mut reader = Reader {
        cursor,
        version: None,
        listing: Listing::default(),
        entity_groups: HashMap::new(),
        has_elements: false,
        quadrilaterals: None,
    };
    while let Some(word) = reader.cursor.word() {
        reader.cursor.line();
        // Gmsh ignores text between sections.
        if let Some(name) = word.strip_prefix(b"$") {
            reader.has_elements |= name == b"Elements";
            reader.section(&String::from_utf8_lossy(&name[..name.len().min(64)]))?;
        }
    }
    if !reader.has_elements {
        return Err(reader.cursor.unexpected("$Elements", None));
    }
    reader.quadrilaterals.map_or(Ok(reader.listing), Err)
}

impl Reader<'_, '_> {
    fn section(&mut self, name: &str) -> Parsed {
        let end = format!("$End{name}");
        match (name, self.version) {
            ("MeshFormat", _) => self.format()?,
            ("PhysicalNames", _) => self.physical_names()?,
            ("NOD", None) => return Err(self.unsupported_version("1")),
            ("Nodes" | "Elements" | "Entities", None) => {
                return Err(self
                    .cursor
                    .damaged(format_args!("${name} comes before $MeshFormat")));
            }
            ("Nodes", Some(Version::V2)) => self.node_list(false)?,
            ("ParametricNodes", Some(Version::V2)) => self.node_list(true)?,
            ("Elements", Some(Version::V2)) => self.element_list()?,
            ("Entities", Some(Version::V40 | Version::V41)) => self.entities(false)?,
            ("PartitionedEntities", Some(Version::V40 | Version::V41)) => self.entities(true)?,
            ("Nodes", _) => self.node_blocks()?,
            ("Elements", _) => self.element_blocks()?,
            _ if self.cursor.skip_past(end.as_bytes()) => return Ok(()),
            // Text after the mesh does no harm.
            _ if self.has_elements && !SKIPPED_SECTIONS.contains(&name) => {
                return self.skip_trailer(name);
            }
            _ => return Err(self.unclosed(name)),
        }
        self.close(&end)
    }

    fn unclosed(&self, name: &str) -> String {
        self.cursor.damaged(format_args!(
            "the section {name:?} is not opened and closed"
        ))
    }

    /// Skips the rest of the file, unless it holds more of the mesh.
    fn skip_trailer(&mut self, name: &str) -> Parsed {
        while let Some(word) = self.cursor.word() {
            if matches!(word, b"$Elements" | b"$PhysicalNames") {
                return Err(self.unclosed(name));
            }
        }
        Ok(())
    }

    /// Moves past the end of a section whose content has been read.
    ///
    /// The marker may be missing, or follow some lines of text. More numbers are refused: they mean
    /// that a count was too low, and Gmsh would drop those cells in silence.
    fn close(&mut self, end: &str) -> Parsed {
        loop {
            let mut ahead = self.cursor.clone();
            match ahead.word() {
                None if self.has_elements => return ahead.require_whole_last_word(end),
                Some(word) if is_closing(word) => {
                    *self.cursor = ahead;
                    return Ok(());
                }
                Some([b'$', ..]) => return Ok(()),
                Some([first, ..]) if ahead.binary.is_none() && first.is_ascii_alphabetic() => {
                    ahead.line();
                    *self.cursor = ahead;
                }
                found => return Err(ahead.unexpected(end, found)),
            }
        }
    }

    /// Counts off a row of a list. In text the list goes on while rows come, whatever was announced.
    fn has_row(&self, left: &mut usize) -> bool {
        let was_announced = *left > 0;
        *left = left.saturating_sub(1);
        let is_number = |word: &[u8]| word[0].is_ascii_digit();
        was_announced || self.cursor.binary.is_none() && self.cursor.peek().is_some_and(is_number)
    }

    fn format(&mut self) -> Parsed {
        self.cursor.binary = None;
        self.version = Some(match self.cursor.real("the format's version")? {
            2.0..3.0 => Version::V2,
            4.0 => Version::V40,
            4.1 => Version::V41,
            other => return Err(self.unsupported_version(&format!("{other:?}"))),
        });
        let is_binary = self.cursor.size("0 for text or 1 for binary")? != 0;
        let size_bytes = self.cursor.size("the size of a number")? as usize;
        if !is_binary {
            return Ok(());
        }
        if size_bytes != 8 && (size_bytes != 4 || self.version != Some(Version::V41)) {
            return Err(self.cursor.error(format_args!(
                "numbers of {size_bytes} bytes are not supported; save the mesh as text"
            )));
        }
        self.cursor.line();
        let big_endian = self.cursor.rest().first() == Some(&0);
        self.cursor.binary = Some(Binary {
            big_endian,
            size_bytes,
        });
        match self.cursor.int("the number 1")? {
            1 => Ok(()),
            _ => Err(self
                .cursor
                .damaged("the number that tells the byte order is not 1")),
        }
    }

    fn unsupported_version(&self, version: &str) -> String {
        self.cursor.error(format_args!(
            "Gmsh format {version} is not supported; save with -format msh41"
        ))
    }

    fn physical_names(&mut self) -> Parsed {
        let mut left = self.text_count("names")?;
        while self.has_row(&mut left) {
            let first: i32 = self.cursor.text_integer("the dimension of a group")?;
            // Format 2.0 gives no dimension: a name then holds for every group of its number.
            let (dimensions, tag) = if self.cursor.rest().trim_ascii_start().starts_with(b"\"") {
                (0..=3, first)
            } else {
                let dimension = self.dimension(first)?;
                (
                    dimension..=dimension,
                    self.cursor.text_integer("the number of a group")?,
                )
            };
            let name = unquoted(self.cursor.line());
            for dimension in dimensions.filter(|_| !name.is_empty()) {
                self.listing.name_group(dimension, tag, name.clone());
            }
        }
        Ok(())
    }

    /// A count on a line of its own, which is text even in a binary file.
    fn text_count(&mut self, items: &str) -> Parsed<usize> {
        let count = self.cursor.text_integer("a count")?;
        if self.cursor.binary.is_some() {
            self.cursor.line();
        }
        self.cursor.plausible(count, items)
    }

    fn dimension(&self, found: i32) -> Parsed<usize> {
        match found {
            0..=3 => Ok(found as usize),
            _ => Err(self.cursor.damaged(format_args!("a dimension is {found}"))),
        }
    }
}

/// Whether a word is an end marker, in any case.
fn is_closing(word: &[u8]) -> bool {
    word.get(..4)
        .is_some_and(|start| start.eq_ignore_ascii_case(b"$End"))
}

/// The text between the outer quotes. What is not UTF-8 is taken as Latin-1.
fn unquoted(line: &[u8]) -> String {
    let line = line.trim_ascii();
    let name = match (line.first(), line.iter().rposition(|&byte| byte == b'"')) {
        (Some(b'"'), Some(last @ 1..)) => &line[1..last],
        _ => line,
    };
    str::from_utf8(name).map_or_else(
        |_| name.iter().map(|&byte| char::from(byte)).collect(),
        str::to_owned,
    )
}
