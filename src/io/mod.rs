//! Files: meshes in and out, results for ParaView, tables and checkpoints.

mod mesh_file;
mod results;

pub use mesh_file::*;
pub use results::*;
