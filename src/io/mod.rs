//! Files: meshes in and out, results for ParaView, tables and checkpoints.

mod mesh_file;
mod results;

pub use mesh_file::{AnyMesh, read, read_mesh, write_gmsh};
pub use results::*;
