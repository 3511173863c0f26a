//! Flaws that lose nothing. Gmsh 4.15 reads past them too, unless a comment says otherwise.

use crate::measure::assert_refused;
use crate::samples::{GMSH, MEDIT, binary_gmsh_40, read_bytes, read_triangles, sizes};

/// The square of the other samples, in format 4.1.
const GMSH_41: &str = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n\
    $Entities\n0 1 1 0\n3 0 0 0 1 0 0 1 5 0\n6 0 0 0 1 1 0 1 1 0\n$EndEntities\n\
    $Nodes\n1 4 1 4\n2 6 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n\
    $Elements\n2 3 1 3\n1 3 1 1\n1 1 2\n2 6 2 2\n2 1 2 3\n3 1 3 4\n$EndElements\n";

#[track_caller]
fn check_square(bytes: impl AsRef<[u8]>) {
    let mesh = read_triangles(bytes);
    assert_eq!(mesh.measure(), 1.0);
    assert_eq!(sizes(mesh.cell_groups()), [(1, 2)]);
    assert_eq!(sizes(mesh.facet_groups()), [(5, 1)]);
}

#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from));
    text.replacen(from, to, 1)
}

#[test]
fn wrong_totals_are_passed_over() {
    for header in ["1 9 1 4", "1 4000000000000 1 4", "1 4 0 0"] {
        check_square(edited(GMSH_41, "1 4 1 4", header));
    }
    for header in ["2 9 1 3", "2 0 1 3", "2 3 7 7"] {
        check_square(edited(GMSH_41, "2 3 1 3", header));
    }
    let mut binary = binary_gmsh_40(false);
    let nodes = binary.windows(7).position(|word| word == b"$Nodes\n");
    binary[nodes.unwrap() + 7 + 8] = 200;
    check_square(binary);
}

#[test]
fn nodes_and_names_beyond_their_count_are_read() {
    check_square(edited(GMSH, "$Nodes\n5", "$Nodes\n4"));
    // Gmsh drops the name.
    let mesh = read_triangles(edited(GMSH, "Names\n1", "Names\n0"));
    assert_eq!(mesh.facet_groups()[0].name(), Some("Süd #1"));
}

#[test]
fn end_markers_may_be_missing_or_follow_text() {
    for text in [GMSH, GMSH_41] {
        for ending in ["", "$ENDELEMENTS\n", "$EndElements\n$Notes\nby hand"] {
            check_square(edited(text, "$EndElements\n", ending));
        }
        check_square(edited(text, "$EndNodes", "checked 2 times\n$EndNodes"));
        // Gmsh skips the next section.
        check_square(edited(text, "$EndNodes\n", ""));
    }
    let binary = binary_gmsh_40(true);
    check_square(&binary[..binary.len() - "\n$EndElements\n".len()]);
    for ending in ["", "# no more\n", "Ridges\n2\n1\n2\n"] {
        check_square(edited(MEDIT, "End\n", ending));
    }
}

#[test]
fn a_flaw_that_may_lose_something_is_refused() {
    for (text, from, to, words) in [
        (
            GMSH,
            "$Elements\n3",
            "$Elements\n2",
            "expected $EndElements",
        ),
        (GMSH_41, "2 3 1 3", "1 3 1 3", "expected $EndElements"),
        (GMSH_41, "2 6 2 2", "2 6 2 1", "expected $EndElements"),
        (GMSH_41, "0 1 1 0\n3", "0 1 0 0\n3", "expected $EndEntities"),
        (GMSH_41, "\n$EndElements\n", "", "the end of the line"),
        (
            GMSH,
            "$EndElements\n",
            "$EndElements\n$NodeData\n1\n",
            "not opened and closed",
        ),
        (MEDIT, "\nEnd\n", "", "the end of the line"),
        (MEDIT, "1 4 3 1\nEnd\n", "", "cut short"),
        (MEDIT, "End\n", "Ridges\n3\n1\n", "cut short"),
    ] {
        assert_refused(read_bytes(edited(text, from, to)), words);
    }
}

/// One triangle, with `copies` elements of each lower dimension, all in the groups 1 to 256.
fn in_many_groups(copies: [usize; 2]) -> String {
    let groups: String = (1..=256).map(|tag| format!(" {tag}")).collect();
    let [points, lines] = copies;
    format!(
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n1 1 0 0\n\
         1 0 0 0 256{groups}\n1 0 0 0 1 0 0 256{groups} 0\n$EndEntities\n\
         $Nodes\n1 3 1 3\n2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0\n0 1 0\n$EndNodes\n\
         $Elements\n3 0 0 0\n2 1 2 1\n1 1 2 3\n0 1 15 {points}\n{}1 1 1 {lines}\n{}$EndElements\n",
        "1 1\n".repeat(points),
        "1 1 2\n".repeat(lines),
    )
}

#[test]
fn groups_may_overlap_in_proportion_to_the_file() {
    let mesh = read_triangles(in_many_groups([100_000, 1000]));
    assert_eq!(mesh.facet_groups().len(), 256);
    assert_refused(read_bytes(in_many_groups([0, 100_000])), "25600000 members");
}
