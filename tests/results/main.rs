//! VTU files, series and tables. `.ci/vtk_readback.py` checks the VTU files with VTK itself.

mod csv;
#[cfg(unix)]
mod links;
mod pvd;
mod samples;
mod vtu;

use eddyfem::mesh::SimplexMesh;

fn square() -> SimplexMesh<2> {
    SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2, 2]).unwrap()
}
