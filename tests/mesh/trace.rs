use crate::samples::{PLACEMENTS, bend, holed_ell, placed, random, random_point};
use eddyfem::mesh::{Boundary, SimplexMesh};
use eddyfem::scalar::Vector;
use rand::RngExt;

/// The least `s` at which `from + s step` is on the boundary, from the roots for each parabola.
fn first_hit(mesh: &SimplexMesh<2>, from: Vector<2>, step: Vector<2>) -> f64 {
    let across = |x: Vector<2>| x[0] * step[1] - x[1] * step[0];
    let mut first = f64::INFINITY;
    for facet in mesh.facets(Boundary::All).unwrap() {
        let ends = mesh.facet(facet);
        let edge = mesh
            .edges()
            .binary_search(&[ends[0].min(ends[1]), ends[0].max(ends[1])])
            .unwrap();
        let [p, q] = ends.map(|vertex| mesh.vertices()[vertex]);
        let bulge = (mesh.edge_midpoint(edge) - (p + q) * 0.5) * 4.0;
        let (a, b, c) = (-across(bulge), across(q - p + bulge), across(p - from));
        let root = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
        for t in [root / a, c / root]
            .into_iter()
            .filter(|t| (0.0..=1.0).contains(t))
        {
            let s = (p - from + (q - p) * t + bulge * (t * (1.0 - t))).dot(step) / step.dot(step);
            first = if s > 0.0 { first.min(s) } else { first };
        }
    }
    first
}

fn check_lines<const D: usize>(mesh: &SimplexMesh<D>, hit: impl Fn(Vector<D>, Vector<D>) -> f64) {
    for (scale, shift) in PLACEMENTS {
        let moved = placed(mesh, (scale, shift));
        let (tolerance, mut random, mut exits) = (1e-10 + 1e-13 * shift, random(), 0);
        for length in [0.03, 0.3, 3.0].repeat(1000) {
            let start = random_point(mesh, &mut random);
            let (from, step) = (
                mesh.position(start),
                Vector::from_fn(|_| random.random_range(-length..length)),
            );
            let (trace, expected) = (moved.trace(start, step * scale), hit(from, step));
            assert_eq!(
                trace.exit.is_some(),
                expected < 1.0,
                "from {from:?} along {step:?}"
            );
            let miss = (mesh.position(trace.end) - from - step * expected.min(1.0)).norm();
            assert!(
                miss < tolerance,
                "off by {miss} from {from:?} along {step:?}"
            );
            if let Some(exit) = trace.exit {
                assert!((exit.fraction - expected).abs() * step.norm() < tolerance);
                assert_eq!(mesh.side(exit.facet).cell, trace.end.cell);
                exits += 1;
            }
        }
        assert!((500..2500).contains(&exits));
    }
}

#[test]
fn lines_stop_at_holes_reentrant_corners_and_curved_walls() {
    for flat in [
        holed_ell(),
        bend(3),
        SimplexMesh::rectangle([0.0; 2], [2.0; 2], [40; 2]).unwrap(),
    ] {
        check_lines(&flat, |from, step| first_hit(&flat, from, step));
        check_lines(&flat.extruded(&[0.0, 0.4, 1.0]).unwrap(), |from, step| {
            let end = (f64::from(step[2] > 0.0) - from[2]) / step[2];
            end.min(first_hit(
                &flat,
                Vector([from[0], from[1]]),
                Vector([step[0], step[1]]),
            ))
        });
    }
}

/// In a convex mesh every vertex sees every other: through vertices, along edges and along walls.
fn check_vertex_pairs<const D: usize>(count: usize) {
    let grid = SimplexMesh::grid([0.0; D], [1.0; D], [count; D]).unwrap();
    let slanted = grid
        .mapped(|x| Vector::from_fn(|i| x[i] + 0.3 * x[(i + 1) % D]))
        .unwrap();
    for (mesh, (scale, shift)) in PLACEMENTS
        .into_iter()
        .flat_map(|placement| [(&grid, placement), (&slanted, placement)])
    {
        let mesh = placed(mesh, (scale, shift));
        for &from in mesh.vertices() {
            for &to in mesh.vertices() {
                let trace = mesh.trace(mesh.locate(from).unwrap(), to - from);
                let miss = (mesh.position(trace.end) - to).norm();
                assert!(
                    miss < 1e-11 * scale + 1e-14 * shift,
                    "{from:?} to {to:?}: {trace:?}"
                );
            }
        }
    }
}

#[test]
fn lines_pass_through_vertices_and_along_edges_and_walls() {
    check_vertex_pairs::<2>(9);
    check_vertex_pairs::<3>(4);
}

#[test]
fn extreme_displacements_end() {
    let mesh = holed_ell();
    let start = mesh.locate([0.5, 1.5]).unwrap();
    assert_eq!(mesh.trace(start, Vector::zero()).end, start);
    let far = mesh.trace(start, Vector([1e200, 0.0]));
    assert!(far.exit.is_some() && (mesh.position(far.end) - Vector([1.0, 1.5])).norm() < 1e-12);
    for bad in [f64::NAN, f64::INFINITY] {
        assert!(
            !mesh
                .trace(start, Vector([bad, 1.0]))
                .end
                .reference
                .is_finite()
        );
    }
}
