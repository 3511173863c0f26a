use crate::measure::{assert_refused, curved_measure};
use crate::samples::*;
use approx::assert_relative_eq;
use eddyfem::io::read_mesh;

// The counts and measures in these two tests are those that Gmsh reports for its files
// (`getJacobians`, with the rule `Gauss4` on triangles and `Gauss3` on tetrahedra).

#[test]
fn every_gmsh_format_gives_the_same_curved_plate() {
    for name in PLATES {
        let mesh = read_mesh::<2>(data(name)).unwrap();
        assert_relative_eq!(
            curved_measure(&mesh),
            1.804126587736521,
            max_relative = 1e-13
        );
        assert_eq!(
            sizes(mesh.facet_groups()),
            [(1, 1), (2, 6), (7, 3)],
            "{name}"
        );
        assert_eq!(sizes(mesh.cell_groups()), [(1, 14), (4, 14)], "{name}");
        assert_eq!(
            mesh.facets(["inlet", "Außen wand"]).unwrap(),
            mesh.facets(7).unwrap()
        );
        assert_eq!(
            (0..mesh.cell_count())
                .filter(|&cell| mesh.is_curved(cell))
                .count(),
            6
        );
    }
}

#[test]
fn second_order_tetrahedra_have_their_nodes_on_the_right_edges() {
    for name in PLUGS {
        let mesh = read_mesh::<3>(data(name)).unwrap();
        assert_relative_eq!(
            curved_measure(&mesh),
            0.7851630303352215,
            max_relative = 1e-12
        );
        assert_eq!(
            (sizes(mesh.facet_groups()), sizes(mesh.cell_groups())),
            (vec![(3, 8)], vec![(1, 17)])
        );
    }
    assert_refused(read_mesh::<2>(data(PLUGS[0])), "holds a 3D mesh");
}

#[track_caller]
fn assert_square(bytes: impl AsRef<[u8]>) {
    let mesh = read_triangles(bytes);
    let corners: Vec<_> = mesh.vertices().iter().map(|x| x.0).collect();
    assert_eq!(corners, [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]);
    assert_eq!(
        (sizes(mesh.facet_groups()), sizes(mesh.cell_groups())),
        (vec![(5, 1)], vec![(1, 2)])
    );
    assert_eq!(
        (mesh.measure(), mesh.facet(mesh.facets(5).unwrap()[0])),
        (1.0, [0, 1])
    );
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(bytes)
        .collect()
}

#[test]
fn text_is_read_however_it_was_saved() {
    for text in [GMSH, MEDIT, FREEFEM] {
        assert_square(text);
        assert_square(text.trim_end());
        assert_square(format!("\u{feff}{text}"));
        assert_square(format!("# 1 2 3\n\n{text}// done\n"));
        assert_square(utf16(text, u16::to_le_bytes));
        assert_square(utf16(text, u16::to_be_bytes));
        for end in ["\r\n", "\r", " \t\n\n  ", " # remark\n"] {
            assert_square(text.replace('\n', end));
        }
        for one in ["1.", "+.1E+01", "0.1D+01", "10d-1", "0.1+001"] {
            assert_square(text.replace("1.0", one));
        }
    }
}

#[test]
fn binary_gmsh_40_is_read_in_either_byte_order() {
    assert_square(binary_gmsh_40(false));
    assert_square(binary_gmsh_40(true));
}

#[test]
fn what_does_not_bear_on_the_mesh_is_passed_over() {
    assert_square(format!(
        "$Comments\n$Nodes\n$EndComments\n{GMSH}$NodeData\n1 x\n$EndNodeData\n"
    ));
    assert_square(format!("A title\n{GMSH}"));
    assert_square(GMSH.replace(
        "$Elements\n3\n",
        "$Elements\n6\n7 15 2 9 9 77\n8 1 0 1 77\n9 2 1 1 900 2 1\n",
    ));
    assert_square(MEDIT.replace("Dimension 2", "Dimension\n3").replace(
        "0 0 1\n1.0 0 1\n1 1 1\n0 1 1",
        "0 0 0 1 1 0 0 1 1 1 1e-17 1 0 1 0 1",
    ));
    assert_square(MEDIT.to_uppercase());
}

#[test]
fn names_survive_every_encoding() {
    let latin1: Vec<u8> = GMSH.chars().map(|letter| letter as u8).collect();
    let without_dimension = GMSH.replace("2.2", "2").replace("1 5 \"", "5 \"");
    for bytes in [
        GMSH.replace('\n', "\r\n").into(),
        latin1,
        utf16(GMSH, u16::to_le_bytes),
        without_dimension.into(),
    ] {
        assert_eq!(
            read_triangles(bytes).facet_groups()[0].name(),
            Some("Süd #1")
        );
    }
}
