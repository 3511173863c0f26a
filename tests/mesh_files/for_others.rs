//! The files that `.ci/meshio_readback.py` reads, in the folder that `EDDYFEM_VTK_SAMPLES` names.

use eddyfem::io::{read_mesh, write_gmsh};
use eddyfem::mesh::{MeshBuilder, SimplexMesh};
use eddyfem::scalar::Vector;
use std::path::{Path, PathBuf};

fn without_groups<const D: usize>(mesh: &SimplexMesh<D>) -> SimplexMesh<D> {
    let mut builder = MeshBuilder::new();
    for &position in mesh.vertices() {
        builder.add_vertex(position);
    }
    for cell in 0..mesh.cell_count() {
        builder.add_cell(mesh.cell(cell));
    }
    builder.build().unwrap()
}

/// Adds the cells below x = ½ and those below y = ½, and the whole boundary, as groups.
fn with_overlaps<const D: usize>(mesh: &SimplexMesh<D>) -> SimplexMesh<D> {
    let mesh = mesh
        .with_boundary_group(9, "the box's walls", |_| true)
        .unwrap();
    let mut builder = mesh.to_builder();
    for (axis, tag, name) in [(0, 1, "west"), (1, 2, "south")] {
        builder.name_cell_group(tag, name);
        for cell in 0..mesh.cell_count() {
            if mesh
                .cell(cell)
                .iter()
                .all(|&vertex| mesh.vertices()[vertex][axis] <= 0.5)
            {
                builder.tag_cell(cell, tag);
            }
        }
    }
    builder.build().unwrap()
}

fn write_samples<const D: usize>(folder: &Path) {
    let sides = SimplexMesh::grid([0.0; D], [1.0; D], [2; D]).unwrap();
    let bend = |x: Vector<D>| x + Vector::unit(1) * (0.3 * x[0] * x[0]);
    for (name, mesh) in [
        ("bare", without_groups(&sides)),
        ("overlapping", with_overlaps(&sides)),
        ("curved", sides.mapped_curved(bend).unwrap()),
        ("sides", sides),
    ] {
        let path = folder.join(format!("{name}_{D}d.msh"));
        write_gmsh(&path, &mesh).unwrap();
        let copy = read_mesh::<D>(&path).unwrap();
        assert_eq!(copy.cell_groups().len(), mesh.cell_groups().len());
    }
}

#[test]
fn cells_in_no_group_stay_in_none() {
    let scratch = tempfile::tempdir().unwrap();
    let kept = std::env::var_os("EDDYFEM_VTK_SAMPLES").map(PathBuf::from);
    let folder = kept.unwrap_or(scratch.path().to_owned());
    std::fs::create_dir_all(&folder).unwrap();
    write_samples::<2>(&folder);
    write_samples::<3>(&folder);
}
