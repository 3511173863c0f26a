use crate::measure::{assert_refused, seeded};
use crate::samples::*;
use eddyfem::Error;
use eddyfem::io::{self, AnyMesh};
use proptest::prelude::*;
use proptest::sample::{Index, select};

#[test]
fn errors_name_the_file_the_place_and_the_cause() {
    let triangle = "2 2 2 1 1 1 2 900";
    for (text, from, to, words) in [
        (
            GMSH,
            "2 1.0 0 0",
            "2 1,0 0 0",
            "sample: line 11: expected a coordinate such as -1.5e-3, found \"1,0\"",
        ),
        (
            GMSH,
            "2 1.0 0 0",
            "2 nan 0 0",
            "line 11: a coordinate is NaN",
        ),
        (
            GMSH,
            "2 1.0 0 0",
            "1 1.0 0 0",
            "line 11: node 1 is given two positions",
        ),
        (
            GMSH,
            "$Nodes\n5",
            "$Nodes\n6",
            "line 15: expected a node number",
        ),
        (
            GMSH,
            "$Nodes\n5",
            "$Nodes\n1000000000000",
            "line 9: 1000000000000 nodes are announced",
        ),
        (GMSH, "$Nodes\n5", "$Nodes\n-5", "line 9: expected a count"),
        (GMSH, "2.2", "3.0", "format 3.0 is not supported"),
        (GMSH, "$MeshFormat", "$NOD", "format 1 is not supported"),
        (GMSH, "2.2 0 8", "2.2 1 4", "4 bytes are not supported"),
        (
            GMSH,
            triangle,
            "2 2 2 1 1 1 2 4",
            "line 19: an element uses node 4",
        ),
        (
            GMSH,
            triangle,
            "2 2 2 1 1 1 2 2",
            "sample: invalid mesh: cell 0, at [0.0, 0.0], is degenerate",
        ),
        (
            GMSH,
            triangle,
            "2 3 2 1 1 1 2 900 3",
            "line 19: quadrilateral cells are not supported; mesh with",
        ),
        (GMSH, triangle, "2 3 0 1 2 900 3\n3 5 0", "hexahedral cells"),
        (GMSH, triangle, "2 6 0", "prism cells"),
        (GMSH, triangle, "2 21 0", "order 3"),
        (GMSH, triangle, "2 999 0", "no element type 999"),
        (GMSH, "900 1 1 0", "900 1 1 0.5", "not in the xy plane"),
        (
            GMSH,
            "1 1 2 5 1 1 2",
            "1 1 2 5 1 3 2",
            "group 5 at [0.0, 1.0] is not a side",
        ),
        (
            MEDIT,
            "Triangles\n2",
            "Unknown\n2",
            "no triangles or tetrahedra",
        ),
        (
            MEDIT,
            "Triangles\n2",
            "Triangles\n1",
            "line 20: expected a keyword",
        ),
        (
            MEDIT,
            "Vertices\n4",
            "Vertices\n1000000000000",
            "vertices are announced",
        ),
        (
            MEDIT,
            "Quadrilaterals 0",
            "Quadrilaterals 1 1 2 3 4 0",
            "quadrilateral cells",
        ),
        (MEDIT, "Dimension 2", "Dimension 4", "2D or 3D"),
        (MEDIT, "Dimension 2", "", "the keyword Dimension"),
        (
            FREEFEM,
            "4 2 1",
            "1000000000000 2 1",
            "line 1: 1000000000000 vertices are announced",
        ),
        (
            FREEFEM,
            "4 2 1",
            "4 2 0",
            "line 8: expected the end of the file",
        ),
        (FREEFEM, "0 0 1", "0 0 0 1", "3D FreeFem++"),
        (FREEFEM, FREEFEM, "solid cube", "not the start of a Gmsh"),
        (FREEFEM, FREEFEM, " \n", "empty"),
    ] {
        assert_refused(read_bytes(text.replacen(from, to, 1)), words);
    }
    assert_refused(
        read_bytes(&binary_gmsh_40(false)[..62]),
        "byte 56: expected a count, but the file ends",
    );
}

#[test]
fn what_is_not_a_file_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(
        io::read(folder.path().join("missing.msh")),
        Err(Error::Io { .. })
    ));
    assert_refused(io::read(folder.path()), "folder");
}

#[test]
#[cfg(unix)] // Elsewhere the file might not be sparse.
fn an_oversized_file_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(9 << 30).unwrap();
    assert_refused(io::read(file.path()), "over 8 GiB");
}

fn valid_files() -> Vec<Vec<u8>> {
    let saved = PLATES
        .into_iter()
        .chain(PLUGS)
        .map(|name| std::fs::read(data(name)).unwrap());
    saved
        .chain([
            GMSH.into(),
            MEDIT.into(),
            FREEFEM.into(),
            binary_gmsh_40(true),
        ])
        .collect()
}

#[test]
fn a_file_cut_short_anywhere_in_its_mesh_is_refused() {
    for bytes in valid_files() {
        // A cut after the last number loses only the end marker.
        let find = |marker: &[u8]| bytes.windows(marker.len()).position(|word| word == marker);
        let is_text = str::from_utf8(&bytes).is_ok();
        let whole = match find(b"\n$EndElements").or(find(b"End\n")) {
            Some(marker) if is_text => bytes[..marker].trim_ascii_end().len() + 1,
            Some(marker) => marker,
            None => bytes.len() - 1,
        };
        for length in (0..whole).rev().step_by(1 + bytes.len() / 500) {
            let message = read_bytes(&bytes[..length]).unwrap_err().to_string();
            assert!(
                length == 0
                    || message.contains("sample: line ")
                    || message.contains("sample: byte "),
                "{message}"
            );
        }
    }
}

const WORDS: [&[u8]; 12] = [
    b"0",
    b"-1",
    b"3",
    b" ",
    b"\n",
    b"$",
    b"\"",
    b"1e308 ",
    b"4294967296",
    b"-2147483648",
    &[0xFF; 8],
    &[0; 4],
];

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn a_mutated_file_gives_a_sound_mesh_or_an_error(
        file in any::<Index>(),
        edits in prop::collection::vec((0..5, any::<Index>(), 1..40_usize, any::<u8>(), select(&WORDS[..])), 1..4),
    ) {
        static FILES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(valid_files);
        let mut bytes = file.get(&FILES).clone();
        for (kind, place, length, byte, word) in edits {
            let start = place.index(bytes.len() + 1);
            let range = |length: usize| start..bytes.len().min(start + length);
            let (range, new) = match kind {
                0 => (range(1), vec![byte]),
                1 => (range(word.len()), word.to_vec()),
                2 => (range(0), word.to_vec()),
                3 => (range(length), Vec::new()),
                _ => (range(0), bytes[range(length)].to_vec()),
            };
            bytes.splice(range, new);
        }
        match read_bytes(bytes) {
            Ok(AnyMesh::Triangles(mesh)) => prop_assert!(mesh.measure().is_normal() && mesh.locate(mesh.vertices()[0]).is_some()),
            Ok(AnyMesh::Tetrahedra(mesh)) => prop_assert!(mesh.measure().is_normal() && mesh.locate(mesh.vertices()[0]).is_some()),
            Err(error) => prop_assert!(matches!(error, Error::InvalidFile { .. }) && error.to_string().lines().count() == 1, "{}", error),
        }
    }
}
