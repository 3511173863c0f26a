use crate::measure::{assert_refused, curved_measure};
use crate::samples::{PLACEMENTS, centre, holed_ell, placed};
use approx::assert_relative_eq;
use eddyfem::mesh::{Boundary, Curve, MeshBuilder, Mesher, SimplexMesh};
use eddyfem::scalar::Vector;
use std::f64::consts::{PI, TAU};

/// Both meshes in one, with no node in common. Part `i` is the group of cells `i + 1`.
fn side_by_side<const D: usize>(parts: [&SimplexMesh<D>; 2]) -> SimplexMesh<D> {
    let mut builder = MeshBuilder::new();
    for (tag, part) in (1..).zip(parts) {
        let numbers: Vec<_> = part
            .vertices()
            .iter()
            .map(|&x| builder.add_vertex(x))
            .collect();
        for cell in 0..part.cell_count() {
            let corners: Vec<_> = part
                .cell(cell)
                .iter()
                .map(|&vertex| numbers[vertex])
                .collect();
            let cell = builder.add_cell(&corners);
            builder.tag_cell(cell, tag);
        }
        for (edge, ends) in part
            .edges()
            .iter()
            .enumerate()
            .filter(|_| part.order() == 2)
        {
            builder.curve_edge(ends.map(|end| numbers[end]), part.edge_midpoint(edge));
        }
    }
    builder.build().unwrap()
}

/// The unit box in `cells[0]` cubes a side, and next to it along x one in `cells[1]`, moved by `offset`.
fn two_boxes<const D: usize>(cells: [usize; 2], offset: [f64; D]) -> SimplexMesh<D> {
    let [left, right] =
        cells.map(|count| SimplexMesh::grid([0.0; D], [1.0; D], [count; D]).unwrap());
    let right = right
        .mapped(|x| x + Vector::unit(0) + Vector(offset))
        .unwrap();
    side_by_side([&left, &right])
}

fn counts<const D: usize>(mesh: &SimplexMesh<D>) -> [usize; 2] {
    let seams = mesh.seams();
    [seams.doubled().len(), seams.hanging().len()]
}

fn turned<const D: usize>(mesh: &SimplexMesh<D>) -> SimplexMesh<D> {
    let turn = |mut x: Vector<D>| {
        for i in 1..D {
            (x[0], x[i]) = (0.8 * x[0] - 0.6 * x[i], 0.6 * x[0] + 0.8 * x[i]);
        }
        x
    };
    mesh.mapped(turn).unwrap()
}

#[track_caller]
fn check_everywhere<const D: usize>(mesh: &SimplexMesh<D>, expected: [usize; 2]) {
    for placement in PLACEMENTS {
        assert_eq!(counts(&placed(mesh, placement)), expected);
        assert_eq!(counts(&placed(&turned(mesh), placement)), expected);
    }
}

#[test]
fn doubled_and_hanging_nodes_are_told_apart_in_any_unit_and_direction() {
    check_everywhere(&two_boxes([3, 3], [0.0; 2]), [6, 0]);
    check_everywhere(&two_boxes([3, 3], [1e-6; 2]), [6, 0]);
    check_everywhere(&two_boxes([2, 4], [0.0; 2]), [0, 6]);
    check_everywhere(&two_boxes([3, 3], [0.0; 3]), [36, 0]);
    check_everywhere(&two_boxes([2, 3], [0.0; 3]), [0, 26]);
    // Faces that overlap by a tenth, so that no centre of one is on the other.
    check_everywhere(&two_boxes([1, 1], [0.0, 0.9]), [0, 2]);
    check_everywhere(&two_boxes([1, 1], [0.0, 0.9, 0.9]), [0, 4]);
    // The same nodes, but the other diagonal: merging would not help.
    let cube = SimplexMesh::grid([0.0; 3], [1.0; 3], [1; 3]).unwrap();
    let flipped = cube.mapped(|x| [x[0] + 1.0, 1.0 - x[1], x[2]]).unwrap();
    check_everywhere(&side_by_side([&cube, &flipped]), [0, 4]);

    let doubled = two_boxes([1, 1], [0.0; 2]).seams().to_string();
    assert!(doubled.contains("duplicate nodes at the same place, as at [1.0, 0.5]"));
    assert!(doubled.contains("merged("));
    let hanging = two_boxes([1, 2], [0.0; 2]).seams().to_string();
    assert!(hanging.contains("hanging nodes") && hanging.contains("mesh again"));
}

#[test]
fn a_hanging_node_within_one_part_is_found() {
    let mut builder = MeshBuilder::new();
    for x in [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.5, 0.5]] {
        builder.add_vertex(x);
    }
    for cell in [[0, 1, 2], [0, 4, 3], [4, 2, 3]] {
        builder.add_cell(&cell);
    }
    check_everywhere(&builder.build().unwrap(), [0, 3]);
}

#[test]
fn gaps_thin_domains_and_cusps_are_no_seams() {
    check_everywhere(&two_boxes([3, 3], [1e-3, 0.0]), [0, 0]);
    check_everywhere(&two_boxes([2, 3], [1e-3, 0.0, 0.0]), [0, 0]);
    check_everywhere(&two_boxes([2, 2], [0.0, 1.0]), [0, 0]);
    check_everywhere(&two_boxes([2, 2], [0.0, 1.0, 0.0]), [0, 0]);
    check_everywhere(&holed_ell(), [0, 0]);
    let film = SimplexMesh::grid([0.0; 3], [1.0, 1.0, 1e-6], [3, 3, 1]).unwrap();
    assert!(film.seams().is_empty());
    let cusped = Curve::parametric(|t| {
        let s = (PI * t).cos();
        [s * s, 0.1 * s * (1.0 - s * s).powf(1.5)]
    });
    let mesher = Mesher::new().boundary(Curve::rectangle([-1.0; 2], [2.0; 2]));
    let wing = mesher.boundary(cusped.spacing(0.05)).build().unwrap();
    assert!(wing.seams().is_empty());
    assert!(wing.extruded(&[0.0, 0.5, 1.0]).unwrap().seams().is_empty());
}

/// A square with a round hole, and a disc in it, with so many edges each on the circle.
fn plugged(edges: [usize; 2], is_curved: bool) -> SimplexMesh<2> {
    let [hole, disc] = edges.map(|count| {
        if is_curved {
            return Curve::circle([0.0; 2], 1.0).segments(count);
        }
        let angles = (0..count).map(|corner| TAU * corner as f64 / count as f64);
        Curve::polygon(angles.map(|angle| [angle.cos(), angle.sin()]))
    });
    let plate = Mesher::new().boundary(Curve::rectangle([-3.0; 2], [3.0; 2]));
    let parts = [plate.boundary(hole), Mesher::new().boundary(disc)];
    let [plate, disc] = parts.map(|mesher| mesher.max_size(1.0).build().unwrap());
    side_by_side([&plate, &disc])
}

#[test]
fn seams_along_a_curve_are_found() {
    for is_curved in [false, true] {
        assert_eq!(counts(&plugged([16, 16], is_curved)), [32, 0]);
        for edges in [[16, 32], [32, 16], [20, 28], [28, 20]] {
            let [doubled, hanging] = counts(&plugged(edges, is_curved));
            assert!(doubled == 0 && hanging >= 16, "{edges:?}: {hanging}");
        }
    }
}

fn check_merging<const D: usize>() {
    let is_on_seam = |x: Vector<D>| (x[0] - 1.0).abs() < 1e-6;
    let apart = two_boxes([3, 3], [1e-8; D]);
    let apart = apart.with_boundary_group(7, "seam", is_on_seam).unwrap();
    assert_eq!(apart.merged(1e-9).unwrap().vertices(), apart.vertices());

    let mesh = apart.merged(1e-7).unwrap();
    assert_eq!(mesh.vertices().len(), 7 * 4_usize.pow(D as u32 - 1));
    assert!(mesh.seams().is_empty() && mesh.cell_parts().iter().all(|&part| part == 0));
    assert_eq!(mesh.cell_groups(), apart.cell_groups());
    let seam = mesh.facets("seam").unwrap();
    assert_eq!(2 * seam.len(), apart.facets("seam").unwrap().len());
    assert!(seam.iter().all(|&facet| is_on_seam(centre(&mesh, facet))));
    let outer = mesh.facets(Boundary::All).unwrap();
    assert!(seam.iter().all(|facet| !outer.contains(facet)));

    assert_refused(apart.merged(0.4), "ends of an edge");
    assert_refused(apart.merged(f64::NAN), "invalid tolerance");
}

#[test]
fn merging_joins_the_parts_and_keeps_groups_and_curves() {
    check_merging::<2>();
    check_merging::<3>();
    let mesh = plugged([16, 16], true).merged(1e-9).unwrap();
    assert!(mesh.seams().is_empty());
    assert_relative_eq!(curved_measure(&mesh), 36.0, max_relative = 1e-13);
    let on_circle = |x: Vector<2>| (x.norm() - 1.0).abs() < 1e-12;
    let middles = (0..mesh.edges().len()).map(|edge| mesh.edge_midpoint(edge));
    assert_eq!(middles.filter(|&x| on_circle(x)).count(), 16);
}
