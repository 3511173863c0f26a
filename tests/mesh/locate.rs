use crate::samples::{PLACEMENTS, bend, holed_ell, placed, random, random_point};
use eddyfem::mesh::{Boundary, CellPoint, SimplexMesh};
use eddyfem::scalar::Vector;

fn check_location<const D: usize>(mesh: &SimplexMesh<D>) {
    for (scale, shift) in PLACEMENTS {
        let mesh = placed(mesh, (scale, shift));
        let tolerance = 1e-13 * scale + 1e-15 * shift;
        let middles = (0..mesh.edges().len()).map(|edge| mesh.edge_midpoint(edge));
        for x in mesh.vertices().iter().copied().chain(middles) {
            assert!((mesh.position(mesh.locate(x).unwrap()) - x).norm() < tolerance);
        }
        let mut random = random();
        for point in (0..500).map(|_| random_point(&mesh, &mut random)) {
            let found = mesh.locate(mesh.position(point)).unwrap();
            assert_eq!(found.cell, point.cell);
            assert!((found.reference - point.reference).norm() < 100.0 * tolerance / scale);
        }
        for side in mesh
            .facets(Boundary::All)
            .unwrap()
            .into_iter()
            .map(|facet| mesh.side(facet))
        {
            let reference = Vector::from_fn(|i| {
                if i + 1 == side.opposite {
                    0.0
                } else {
                    1.0 / D as f64
                }
            });
            let x = mesh.position(CellPoint {
                cell: side.cell,
                reference,
            });
            let margin = if mesh.is_curved(side.cell) {
                1e-2
            } else {
                1e-5
            };
            assert_eq!(mesh.locate(x).unwrap().cell, side.cell);
            assert_eq!(
                mesh.locate(
                    x + mesh.normal(side, reference) * margin * mesh.cell_diameter(side.cell)
                ),
                None
            );
        }
        for far in [f64::NAN, f64::INFINITY, -1e300] {
            assert_eq!(mesh.locate([far; D]), None);
        }
    }
}

#[test]
fn points_inside_and_on_every_entity_are_found_and_those_just_outside_are_not() {
    check_location(&SimplexMesh::rectangle([0.1, -0.3], [0.7, 1.0], [7, 9]).unwrap());
    check_location(&SimplexMesh::cuboid([0.1; 3], [0.7; 3], [3; 3]).unwrap());
    check_location(&holed_ell());
    check_location(&bend(3));
    check_location(&holed_ell().extruded(&[0.0, 0.2, 0.5]).unwrap());
}

#[test]
fn points_on_the_true_circle_are_found_although_the_edges_are_parabolas() {
    let mesh = crate::samples::channel(16, 0.1).build().unwrap();
    for angle in (0..360).map(|degrees| f64::from(degrees).to_radians()) {
        assert!(
            mesh.locate([0.2 + 0.05 * angle.cos(), 0.2 + 0.05 * angle.sin()])
                .is_some()
        );
    }
}
