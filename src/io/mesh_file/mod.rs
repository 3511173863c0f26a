//! Mesh files: Gmsh, Medit and FreeFem++ in, Gmsh out.

mod cursor;
mod freefem;
mod gmsh;
mod listing;
mod medit;

use crate::error::{Error, Result};
use crate::mesh::SimplexMesh;
use cursor::{Cursor, Parsed};
use std::path::Path;

pub use gmsh::write_gmsh;

/// The longest file that is read. It is held in memory whole.
const MAX_FILE_BYTES: u64 = 8 << 30;

/// A mesh whose dimension the file decided.
#[derive(Clone, Debug)]
pub enum AnyMesh {
    /// Triangles in the plane.
    Triangles(SimplexMesh<2>),
    /// Tetrahedra.
    Tetrahedra(SimplexMesh<3>),
}

impl AnyMesh {
    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Triangles(_) => 2,
            Self::Tetrahedra(_) => 3,
        }
    }
}

/// Reads a mesh of either dimension, telling the format from the file's content.
///
/// It takes Gmsh 2.x, 4.0 and 4.1 (text or binary), Medit `.mesh` and FreeFem++ 2D `.msh`.
/// Second-order elements give curved cells. Physical groups, references and labels other than 0
/// become the groups of facets and of cells.
///
/// A damaged or unsupported file gives [`Error::InvalidFile`], with the line or the byte offset.
pub fn read(path: impl AsRef<Path>) -> Result<AnyMesh> {
    read_any(path.as_ref())
}

/// [`read`], for a file that must hold a mesh of dimension `D`.
pub fn read_mesh<const D: usize>(path: impl AsRef<Path>) -> Result<SimplexMesh<D>> {
    let path = path.as_ref();
    let mesh = read_any(path)?;
    let inner: &dyn std::any::Any = match &mesh {
        AnyMesh::Triangles(mesh) => mesh,
        AnyMesh::Tetrahedra(mesh) => mesh,
    };
    inner.downcast_ref().cloned().ok_or_else(|| {
        Error::file(
            path,
            format!(
                "it holds a {}D mesh; give a file with a {D}D one",
                mesh.dimension()
            ),
        )
    })
}

fn read_any(path: &Path) -> Result<AnyMesh> {
    let metadata = std::fs::metadata(path).map_err(|source| Error::io(path, source))?;
    if !metadata.is_file() {
        return Err(Error::file(
            path,
            "it is a folder, pipe or device; give the path of a mesh file",
        ));
    }
    if metadata.len() > MAX_FILE_BYTES {
        let limit = MAX_FILE_BYTES >> 30;
        return Err(Error::file(
            path,
            format!("it is over {limit} GiB; read a coarser mesh and refine it"),
        ));
    }
    let bytes = std::fs::read(path).map_err(|source| Error::io(path, source))?;
    let file_bytes = bytes.len();
    let listing = parse(&without_byte_order_mark(bytes));
    listing
        .and_then(|listing| listing.into_mesh(file_bytes))
        .map_err(|problem| Error::file(path, problem))
}

fn parse(bytes: &[u8]) -> Parsed<listing::Listing> {
    let mut cursor = Cursor::new(bytes);
    match cursor.peek() {
        None => Err("the file is empty; save the mesh again".into()),
        Some(word) if word.eq_ignore_ascii_case(b"MeshVersionFormatted") => {
            medit::parse(&mut cursor)
        }
        Some(_) if gmsh::recognises(bytes) => gmsh::parse(&mut cursor),
        Some(_) if freefem::recognises(&cursor) => freefem::parse(&mut cursor),
        Some(_) => Err(
            "line 1: this is not the start of a Gmsh, Medit (text) or FreeFem++ mesh; \
                        save the mesh in one of these formats, uncompressed"
                .into(),
        ),
    }
}

/// Drops the mark, and turns UTF-16 into UTF-8.
fn without_byte_order_mark(mut bytes: Vec<u8>) -> Vec<u8> {
    let unit = match bytes[..] {
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        [0xEF, 0xBB, 0xBF, ..] => return bytes.split_off(3),
        _ => return bytes,
    };
    let units: Vec<_> = bytes[2..]
        .as_chunks()
        .0
        .iter()
        .map(|&pair| unit(pair))
        .collect();
    String::from_utf16_lossy(&units).into_bytes()
}
