//! Refinement, maps and extrusion.

use crate::measure::{assert_refused, curved_measure};
use crate::samples::{bend, centre, holed_ell};
use approx::assert_relative_eq;
use eddyfem::mesh::{Boundary, CellPoint, SimplexMesh};
use eddyfem::scalar::Vector;
use std::f64::consts::PI;

/// The L, with every third cell in a group and an interior facet in another.
fn tagged_ell() -> SimplexMesh<2> {
    let mesh = holed_ell();
    let mut builder = mesh.to_builder();
    (0..mesh.cell_count())
        .step_by(3)
        .for_each(|cell| builder.tag_cell(cell, 8));
    builder.name_cell_group(8, "thirds");
    let corner = (0..3)
        .find(|&corner| mesh.neighbour(0, corner).is_some())
        .unwrap();
    builder.tag_facet(mesh.facet(mesh.cell_facets(0)[corner]), 4);
    builder.build().unwrap()
}

fn check_children<const D: usize>(
    coarse: &SimplexMesh<D>,
    fine: &SimplexMesh<D>,
    cells: usize,
    facets: usize,
) {
    assert_eq!(fine.cell_count(), cells * coarse.cell_count());
    assert_relative_eq!(
        curved_measure(fine),
        curved_measure(coarse),
        max_relative = 1e-12
    );
    assert_eq!(
        fine.facets(Boundary::All).unwrap().len(),
        facets * coarse.facets(Boundary::All).unwrap().len()
    );
    for cell in 0..fine.cell_count() {
        let x = fine.position(CellPoint {
            cell,
            reference: Vector([0.2; D]),
        });
        assert_eq!(coarse.locate(x).unwrap().cell, cell / cells);
    }
    assert_eq!(fine.facet_groups().len(), coarse.facet_groups().len());
    for (old, new) in coarse.facet_groups().iter().zip(fine.facet_groups()) {
        assert_eq!(
            (new.tag(), new.name(), new.members().len()),
            (old.tag(), old.name(), facets * old.members().len())
        );
        let mut corners = old.members().iter().flat_map(|&facet| coarse.facet(facet));
        assert!(corners.all(|vertex| {
            new.members()
                .iter()
                .any(|&facet| fine.facet(facet).contains(&vertex))
        }));
    }
    let children = coarse
        .cells(8)
        .unwrap()
        .into_iter()
        .flat_map(|cell| cell * cells..(cell + 1) * cells);
    assert_eq!(fine.cells("thirds").unwrap(), children.collect::<Vec<_>>());
}

#[test]
fn refinement_keeps_the_shape_and_the_groups() {
    let flat = tagged_ell();
    check_children(&flat, &flat.refined().unwrap(), 4, 2);
    check_children(&flat, &flat.refined_barycentric().unwrap(), 3, 1);
    let solid = flat.extruded(&[0.0, 0.3]).unwrap();
    check_children(&solid, &solid.refined().unwrap(), 8, 4);
    check_children(&solid, &solid.refined_barycentric().unwrap(), 4, 1);
    assert_eq!(
        solid.refined().unwrap().facets(Boundary::Untagged).unwrap(),
        []
    );
}

#[test]
fn repeated_refinement_does_not_flatten_tetrahedra() {
    let cube = SimplexMesh::cuboid([0.0; 3], [1.0; 3], [1; 3]).unwrap();
    let skewed = cube
        .mapped(|x| {
            [
                x[0] + 0.4 * x[1] * x[2],
                x[1] - 0.3 * x[0],
                0.7 * x[2] + 0.2 * x[1],
            ]
        })
        .unwrap();
    for mesh in [cube, skewed] {
        let once = mesh.refined().unwrap();
        let often = (0..3).fold(once.clone(), |mesh, _| mesh.refined().unwrap());
        assert!(often.quality().max_aspect_ratio < 1.001 * once.quality().max_aspect_ratio);
    }
}

#[test]
fn extrusion_keeps_groups_and_curved_sides() {
    let flat = tagged_ell();
    let solid = flat.extruded(&[-1.0, -0.9, 0.5]).unwrap();
    assert_eq!(solid.cell_count(), 6 * flat.cell_count());
    assert_relative_eq!(
        curved_measure(&solid),
        1.5 * curved_measure(&flat),
        max_relative = 1e-12
    );
    assert_eq!(solid.facets(Boundary::Untagged).unwrap(), []);
    for (name, tag, z) in [("back", 5, -1.0), ("front", 6, 0.5)] {
        assert_eq!(solid.facets(name).unwrap().len(), flat.cell_count());
        assert!(
            solid
                .facets(tag)
                .unwrap()
                .iter()
                .all(|&facet| centre(&solid, facet)[2] == z)
        );
    }
    assert_eq!(
        solid.facets("round").unwrap().len(),
        4 * flat.facets("round").unwrap().len()
    );
    for side in solid
        .facets("round")
        .unwrap()
        .into_iter()
        .map(|facet| solid.side(facet))
    {
        let reference = Vector::from_fn(|i| {
            if i + 1 == side.opposite {
                0.0
            } else {
                1.0 / 3.0
            }
        });
        let x = solid.position(CellPoint {
            cell: side.cell,
            reference,
        });
        assert_relative_eq!((x[0] - 0.5).hypot(x[1] - 0.5), 0.3, max_relative = 1e-3);
        assert!(solid.normal(side, reference)[2].abs() < 1e-12);
    }
    let of_group = |measure: &dyn Fn(usize) -> f64, cells: Vec<usize>| {
        cells.into_iter().map(measure).sum::<f64>()
    };
    assert_relative_eq!(
        of_group(
            &|cell| solid.cell_measure(cell),
            solid.cells("thirds").unwrap()
        ),
        of_group(
            &|cell| 1.5 * flat.cell_measure(cell),
            flat.cells("thirds").unwrap()
        ),
        max_relative = 1e-12
    );
}

#[test]
fn grading_keeps_cells_straight_and_bending_converges_at_fourth_order() {
    let graded = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4; 2])
        .unwrap()
        .mapped(|x| [-x[0], x[1] * x[1]])
        .unwrap();
    assert_eq!(
        (graded.order(), graded.measure(), graded.vertices()[6]),
        (1, 1.0, Vector([-0.25, 0.0625]))
    );
    assert_eq!(graded.facets("top").unwrap().len(), 4);
    let [coarse, fine] = [4, 8].map(|count| curved_measure(&bend(count)) - 0.75 * PI);
    assert_relative_eq!(coarse / fine, 16.0, max_relative = 0.02);
}

#[test]
fn bad_maps_and_levels_are_refused() {
    let mesh = SimplexMesh::rectangle([-1.0; 2], [1.0; 2], [40; 2]).unwrap();
    assert_refused(mesh.mapped(|x| [x[0].abs(), x[1]]), "overlap");
    assert_refused(mesh.mapped(|x| [x[0], 0.0]), "degenerate");
    assert_refused(mesh.mapped_curved(|x| x.map(f64::sqrt)), "finite");
    for levels in [
        &[][..],
        &[0.0],
        &[0.0, 0.0],
        &[1.0, 0.0],
        &[0.0, f64::NAN],
        &[0.0, f64::INFINITY],
    ] {
        assert_refused(mesh.extruded(levels), "invalid levels");
    }
    assert_refused(
        mesh.extruded(&(0..100_000).map(f64::from).collect::<Vec<_>>()),
        "too large",
    );
    assert_refused(
        mesh.with_boundary_group(i32::MAX, "all", |_| true)
            .unwrap()
            .extruded(&[0.0, 1.0]),
        "group number",
    );
}
