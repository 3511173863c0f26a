use crate::measure::{assert_refused, curved_measure};
use crate::samples::{data, sizes};
use approx::assert_relative_eq;
use eddyfem::Error;
use eddyfem::io::{read_mesh, write_gmsh};
use eddyfem::mesh::SimplexMesh;

fn check_round_trip<const D: usize>(mesh: &SimplexMesh<D>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    write_gmsh(file.path(), mesh).unwrap();
    let copy = read_mesh::<D>(file.path()).unwrap();
    assert_eq!(
        (copy.vertices(), copy.edges(), copy.facet_groups()),
        (mesh.vertices(), mesh.edges(), mesh.facet_groups())
    );
    assert!(
        (0..mesh.edges().len()).all(|edge| copy.edge_midpoint(edge) == mesh.edge_midpoint(edge))
    );
    assert_eq!(sizes(copy.cell_groups()), sizes(mesh.cell_groups()));
    for (old, new) in mesh.cell_groups().iter().zip(copy.cell_groups()) {
        assert_eq!(new.name(), old.name());
        assert!(old.members().iter().all(|&cell| {
            new.members()
                .iter()
                .any(|&twin| copy.cell(twin) == mesh.cell(cell))
        }));
    }
    assert_relative_eq!(
        curved_measure(&copy),
        curved_measure(mesh),
        max_relative = 1e-13
    );
}

#[test]
fn a_written_mesh_reads_back_to_the_last_digit() {
    let mut plate = read_mesh::<2>(data("plate_22.msh")).unwrap().to_builder();
    plate.tag_cell(3, 9);
    let plate = plate.build().unwrap();
    check_round_trip(&plate);
    check_round_trip(&plate.extruded(&[0.0, 0.1, 1.0 / 3.0]).unwrap());
    check_round_trip(&SimplexMesh::rectangle([0.0; 2], [1e-7; 2], [3; 2]).unwrap());
    check_round_trip(&SimplexMesh::cuboid([5e6; 3], [5e6 + 0.1; 3], [3; 3]).unwrap());
}

#[test]
fn what_cannot_be_written_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [1; 2]).unwrap();
    assert!(matches!(
        write_gmsh(folder.path().join("missing/mesh.msh"), &mesh),
        Err(Error::Io { .. })
    ));
    let path = folder.path().join("mesh.msh");
    for (tag, name) in [(0, "zero"), (-3, "negative"), (9, "a\"b"), (9, "a\n$Nodes")] {
        assert_refused(
            write_gmsh(
                &path,
                &mesh.with_boundary_group(tag, name, |_| true).unwrap(),
            ),
            "cannot hold group",
        );
        assert!(!path.exists());
    }
}
