//! Files: meshes in and out, results for ParaView, tables and checkpoints.

mod atomic;
mod checkpoint;
mod mesh_file;
mod results;

pub(crate) use checkpoint::Stretch;
pub use checkpoint::{Checkpoint, Fingerprint};
pub use mesh_file::{AnyMesh, read, read_mesh, write_gmsh};
pub use results::{Csv, Pvd, Vtu};
