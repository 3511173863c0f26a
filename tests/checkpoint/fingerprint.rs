use eddyfem::element::Lagrange;
use eddyfem::io::Fingerprint;
use eddyfem::mesh::{MeshBuilder, SimplexMesh};
use eddyfem::space::{ScalarSpace, Space};
use std::collections::HashSet;

fn triangle(sag: f64) -> SimplexMesh<2> {
    let mut builder = MeshBuilder::new();
    let corners = [[0.0, 0.0], [2.0, 0.0], [0.0, 1.0]].map(|corner| builder.add_vertex(corner));
    builder.add_cell(&corners);
    builder.curve_edge([0, 1], [1.0, -sag]);
    builder.build().unwrap()
}

/// Saved files depend on these values, which come from the manual's recipe, worked in Python.
#[test]
fn fingerprints_never_change() {
    let (new, mesh) = (Fingerprint::new(), triangle(0.125));
    for (fingerprint, pinned) in [
        (
            new.numbers(&[0.01, -2.5])
                .integers(&[7, u64::MAX])
                .text("LANS-α"),
            0xce45_dbc2_a1af_5159_u64,
        ),
        (new.mesh(&mesh), 0x6dcb_6153_9b0f_e095),
        (
            new.space(&Space::vector(&mesh, 2).unwrap()),
            0x6e96_8fde_5ef4_c2c0,
        ),
    ] {
        assert_eq!(format!("{fingerprint:?}"), format!("Fingerprint({pinned})"));
    }
}

#[test]
fn different_things_differ() {
    let new = Fingerprint::new();
    let square = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2, 2]).unwrap();
    let all = [
        new,
        new.numbers(&[]),
        new.numbers(&[0.0]),
        new.integers(&[0]),
        new.numbers(&[1.0, 2.0]),
        new.numbers(&[2.0, 1.0]),
        new.numbers(&[1.0]).numbers(&[2.0]),
        new.numbers(&[1.0, 2.0f64.next_up()]),
        new.mesh(&triangle(0.125)),
        new.mesh(&triangle(0.126)),
        new.space(&Space::scalar(&square, 1).unwrap()),
        new.space(&Space::scalar(&square, 2).unwrap()),
        new.space(&Space::vector(&square, 1).unwrap()),
        new.space(&ScalarSpace::<2>::new(&square, Lagrange::discontinuous(1).unwrap()).unwrap()),
    ];
    assert_eq!(HashSet::from(all).len(), all.len());
    assert_eq!(
        new.numbers(&[-0.0, f64::NAN]),
        new.numbers(&[0.0, -f64::NAN])
    );
}
