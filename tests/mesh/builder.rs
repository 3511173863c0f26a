use crate::measure::{assert_refused, curved_measure};
use approx::assert_relative_eq;
use eddyfem::mesh::{Boundary, Mesh, MeshBuilder, SimplexMesh};
use eddyfem::scalar::Vector;

const SQUARE: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

fn builder<const D: usize>(vertices: &[[f64; D]], cells: &[&[usize]]) -> MeshBuilder<D> {
    let mut builder = MeshBuilder::new();
    for &vertex in vertices {
        builder.add_vertex(vertex);
    }
    for cell in cells {
        builder.add_cell(cell);
    }
    builder
}

fn square(change: impl FnOnce(&mut MeshBuilder<2>)) -> eddyfem::Result<SimplexMesh<2>> {
    let mut builder = builder(&SQUARE, &[&[0, 1, 2], &[0, 3, 2]]);
    change(&mut builder);
    builder.build()
}

#[test]
fn bad_cells_are_refused_by_cause() {
    assert_refused(MeshBuilder::<3>::new().build(), "no cells");
    assert_refused(builder(&SQUARE, &[&[0, 1, 2, 3]]).build(), "4 corners");
    assert_refused(
        builder(&SQUARE, &[&[0, 1, usize::MAX]]).build(),
        "keep indices below 4",
    );
    assert_refused(builder(&SQUARE, &[&[0, 1, 1]]).build(), "degenerate");
    assert_refused(
        builder(&SQUARE, &[&[0, 1, 2], &[2, 1, 0]]).build(),
        "overlap",
    );
    assert_refused(
        builder(&SQUARE, &[&[0, 1, 2], &[0, 1, 3]]).build(),
        "overlap",
    );
    for (apex, cause) in [
        ([0.3, 2.1], "degenerate"),
        ([f64::NAN, 0.0], "finite"),
        ([0.0, f64::INFINITY], "finite"),
    ] {
        assert_refused(
            builder(&[[0.0, 0.0], [0.1, 0.7], apex], &[&[0, 1, 2]]).build(),
            cause,
        );
    }
    let fan = [[0.0, 0.0], [1.0, 0.0], [0.5, 1.0], [0.5, -1.0], [0.5, 2.0]];
    assert_refused(
        builder(&fan, &[&[0, 1, 2], &[0, 1, 3], &[0, 1, 4]]).build(),
        "non-manifold",
    );
    assert_refused(
        builder(
            &SQUARE.map(|[x, y]| [x, y, 0.1 * x + 0.3 * y]),
            &[&[0, 1, 2, 3]],
        )
        .build(),
        "degenerate",
    );
}

#[test]
fn bad_groups_and_curves_are_refused_by_cause() {
    assert_refused(
        square(|mesh| mesh.tag_facet([1, 3], 9)),
        "group 9 at [1.0, 0.0] is not a side",
    );
    assert_refused(square(|mesh| mesh.tag_facet([1 << 40, 1], 9)), "not a side");
    assert_refused(square(|mesh| mesh.tag_cell(2, 9)), "holds cell 2");
    assert_refused(
        square(|mesh| mesh.curve_edge([1, 3], [0.5, 0.6])),
        "not an edge",
    );
    assert_refused(square(|mesh| mesh.curve_edge([0, 1], [0.5, 0.4])), "folds");
    assert_refused(
        square(|mesh| mesh.curve_edge([0, 1], [0.5, 1e300])),
        "folds",
    );
    assert_refused(
        square(|mesh| mesh.curve_edge([0, 1], [0.5, f64::NAN])),
        "finite",
    );
}

#[test]
fn separate_parts_and_unused_vertices_are_valid() {
    let vertices = [
        [f64::NAN, 0.0],
        [0.0, 0.0],
        [1.0, 0.0],
        [0.0, 1.0],
        [5.0, 0.0],
        [7.0, 0.0],
        [5.0, 1.0],
    ];
    let mesh = builder(&vertices, &[&[1, 2, 3], &[4, 6, 5]])
        .build()
        .unwrap();
    assert_eq!(
        (mesh.vertices().len(), mesh.cell_parts(), mesh.measure()),
        (6, &[0, 1][..], 1.5)
    );
    assert_eq!(mesh.locate([5.5, 0.2]).unwrap().cell, 1);
    assert_eq!(mesh.locate([3.0, 0.2]), None);
}

#[test]
fn a_parabolic_edge_adds_two_thirds_of_its_box() {
    let mesh = square(|mesh| mesh.curve_edge([1, 0], [0.5, -0.3])).unwrap();
    assert_eq!(
        (mesh.order(), mesh.is_curved(0), mesh.is_curved(1)),
        (2, true, false)
    );
    assert_relative_eq!(curved_measure(&mesh), 1.2, epsilon = 1e-14);
    // The edge y = x² - 0.8 x is lowest between its nodes, at x = 0.4.
    let mut slanted = builder(&[[0.0, 0.0], [1.0, 0.2], [0.5, 2.0]], &[&[0, 1, 2]]);
    slanted.curve_edge([0, 1], [0.5, -0.15]);
    assert_relative_eq!(
        slanted.build().unwrap().bounds()[0][1],
        -0.16,
        epsilon = 1e-15
    );
}

#[test]
fn groups_overlap_lie_inside_and_are_listed_when_unknown() {
    let mesh = square(|mesh| {
        [([0, 1], 1), ([1, 0], 1), ([0, 1], 2), ([0, 2], 2)]
            .into_iter()
            .for_each(|(ends, tag)| mesh.tag_facet(ends, tag));
        mesh.name_facet_group(2, "cut");
        mesh.name_facet_group(3, "empty");
        mesh.tag_cell(1, 1);
    })
    .unwrap();
    let choices = [
        1.into(),
        "cut".into(),
        [1, 2].into(),
        Boundary::All,
        Boundary::Untagged,
    ];
    assert_eq!(
        choices.map(|choice| mesh.facets(choice).unwrap().len()),
        [1, 2, 2, 4, 3]
    );
    assert_eq!(mesh.cells(1).unwrap(), [1]);
    assert_refused(mesh.facets("empty"), r#"[1, 2 "cut"]"#);
    let lidded = mesh.with_boundary_group(5, "lid", |x| x[1] > 0.9).unwrap();
    assert!(lidded.same_cells(&mesh));
    assert_eq!(
        lidded
            .facet(lidded.facets("lid").unwrap()[0])
            .iter()
            .sum::<usize>(),
        2 + 3
    );
    assert_eq!(
        (lidded.facets("cut").unwrap().len(), lidded.cell_groups()),
        (2, mesh.cell_groups())
    );
}

#[test]
fn a_users_own_mesh_type_converts() {
    struct Square;
    impl Mesh<2> for Square {
        fn vertex_count(&self) -> usize {
            4
        }
        fn vertex(&self, vertex: usize) -> Vector<2> {
            SQUARE[vertex].into()
        }
        fn cell_count(&self) -> usize {
            2
        }
        fn cell_vertex(&self, cell: usize, corner: usize) -> usize {
            [[0, 1, 2], [0, 3, 2]][cell][corner]
        }
    }
    assert!(
        Square
            .to_simplex_mesh()
            .unwrap()
            .same_cells(&square(|_| {}).unwrap())
    );
}
