//! Small files, and ways to read and compare them.

use eddyfem::Result;
use eddyfem::io::{self, AnyMesh};
use eddyfem::mesh::{Group, SimplexMesh};
use std::path::{Path, PathBuf};

/// Each of these is the unit square in two triangles of group 1, with its lower side in group 5.
pub(crate) const GMSH: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
    $PhysicalNames\n1\n1 5 \"Süd #1\"\n$EndPhysicalNames\n\
    $Nodes\n5\n1 0 0 0\n2 1.0 0 0\n900 1 1 0\n3 0 1 0\n77 9 9 9\n$EndNodes\n\
    $Elements\n3\n1 1 2 5 1 1 2\n2 2 2 1 1 1 2 900\n3 2 2 1 1 1 3 900\n$EndElements\n";
pub(crate) const MEDIT: &str = "MeshVersionFormatted 2\nDimension 2\nIdentifier\n\"no Triangles here\"\n\
    Vertices\n4\n0 0 1\n1.0 0 1\n1 1 1\n0 1 1\nCorners 2 1 2\nQuadrilaterals 0\n\
    Edges\n2\n1 2 5\n2 3 0\nTriangles\n2\n1 2 3 1\n1 4 3 1\nEnd\n";
pub(crate) const FREEFEM: &str = "4 2 1\n0 0 1\n1.0 0 1\n1 1 1\n0 1 1\n1 2 3 1\n1 4 3 1\n1 2 5\n";

/// The same square in binary Gmsh 4.0, which Gmsh no longer writes.
pub(crate) fn binary_gmsh_40(big_endian: bool) -> Vec<u8> {
    let pack = |fields: &str| -> Vec<u8> {
        let bytes = |field: &str| {
            let mut bytes = match field.split_at(1) {
                ("i", number) => number.parse::<i32>().unwrap().to_le_bytes().to_vec(),
                ("n", number) => number.parse::<u64>().unwrap().to_le_bytes().to_vec(),
                _ => field.parse::<f64>().unwrap().to_le_bytes().to_vec(),
            };
            if big_endian {
                bytes.reverse();
            }
            bytes
        };
        fields.split(' ').flat_map(bytes).collect()
    };
    let sections = [
        ("$MeshFormat\n4 1 8\n", "i1"),
        (
            "\n$EndMeshFormat\n$Entities\n",
            "n0 n1 n1 n0 i3 0 0 0 1 0 0 n1 i-5 n0 i6 0 0 0 1 1 0 n1 i1 n1 i3",
        ),
        (
            "\n$EndEntities\n$Nodes\n",
            "n1 n4 i6 i2 i0 n4 i1 0 0 0 i2 1 0 0 i3 1 1 0 i4 0 1 0",
        ),
        (
            "\n$EndNodes\n$Elements\n",
            "n2 n3 i3 i1 i1 n1 i1 i1 i2 i6 i2 i2 n2 i2 i1 i2 i3 i3 i1 i4 i3",
        ),
    ];
    let body = sections
        .into_iter()
        .flat_map(|(text, fields)| text.bytes().chain(pack(fields)));
    body.chain(*b"\n$EndElements\n").collect()
}

pub(crate) const PLATES: [&str; 5] = [
    "plate_22.msh",
    "plate_22_binary_parametric.msh",
    "plate_40_parametric.msh",
    "plate_41_parametric.msh",
    "plate_41_binary_partitioned.msh",
];
pub(crate) const PLUGS: [&str; 3] = ["plug_22_binary.msh", "plug_41.msh", "plug.mesh"];

pub(crate) fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/mesh_files/data")
        .join(name)
}

pub(crate) fn read_bytes(bytes: impl AsRef<[u8]>) -> Result<AnyMesh> {
    let file = tempfile::Builder::new()
        .suffix("sample")
        .tempfile()
        .unwrap();
    std::io::Write::write_all(&mut file.as_file(), bytes.as_ref()).unwrap();
    io::read(file.path())
}

#[track_caller]
pub(crate) fn read_triangles(bytes: impl AsRef<[u8]>) -> SimplexMesh<2> {
    match read_bytes(bytes).unwrap() {
        AnyMesh::Triangles(mesh) => mesh,
        solid => panic!("read {solid:?}"),
    }
}

/// The number and the size of each group.
pub(crate) fn sizes(groups: &[Group]) -> Vec<(i32, usize)> {
    groups
        .iter()
        .map(|group| (group.tag(), group.members().len()))
        .collect()
}
