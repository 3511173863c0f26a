//! Averages over planes, at one time.

use crate::cases::{annulus, distorted_box, fluid, vortex_box};
use crate::{P2, PAIRS, Pair, assert_near, assert_near_vector, assert_refused};
use crate::{initial_state, vector};
use eddyfem::flow::turbulence::Planes;
use eddyfem::prelude::*;
use std::f64::consts::PI;

/// The walls, a layer of vertices, and two that cut cells.
const POSITIONS: [f64; 5] = [0.0, 0.5, 1.0, 0.123, 0.77];

fn check_polynomials<const D: usize>(mesh: &SimplexMesh<D>) -> Result<()> {
    for pair in PAIRS {
        let space = pair.on(mesh)?.velocity().clone();
        let order = pair.order::<D>() as i32;
        let field = space.interpolate(|x| x.map(|x| x.powi(order)))?;
        for axis in 0..D {
            let planes = Planes::new(space.mesh(), axis, POSITIONS)?;
            assert_eq!(planes.positions(), POSITIONS);
            for (plane, mean) in planes.mean(&field)?.into_iter().enumerate() {
                let mut exact = Vector([1.0 / f64::from(order + 1); D]);
                exact[axis] = POSITIONS[plane].powi(order);
                assert_near_vector(1e-13, mean, exact);
                assert_near(1e-13, planes.areas()[plane], 1.0);
            }
        }
    }
    Ok(())
}

#[test]
fn the_means_of_polynomials_are_exact_on_any_straight_mesh() -> Result<()> {
    check_polynomials(&SimplexMesh::grid([0.0; 2], [1.0; 2], [4; 2])?)?;
    check_polynomials(&SimplexMesh::grid([0.0; 3], [1.0; 3], [2; 3])?)?;
    check_polynomials(&distorted_box::<2>(4)?)?;
    check_polynomials(&distorted_box::<3>(2)?)
}

#[test]
fn a_plane_close_to_facets_between_thin_and_thick_cells_counts_once() -> Result<()> {
    let square = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [2; 2])?;
    let mesh = square.extruded(&[0.0, 0.001, 0.999, 1.0])?;
    let mut positions = Vec::new();
    for exponent in 6..17 {
        let offset = 3.0 * 0.1_f64.powi(exponent);
        positions.extend([
            0.001 - offset,
            0.001 + offset,
            0.999 - offset,
            0.999 + offset,
        ]);
    }
    for &area in Planes::new(&mesh, 2, positions)?.areas() {
        assert_near(1e-9, area, 1.0);
    }
    Ok(())
}

#[test]
fn a_wall_that_a_file_has_rounded_counts_whole() -> Result<()> {
    let square = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?;
    let mesh = square.mapped(|x| [x[0], x[1].powi(4) + 1e-12 * (20.0 * x[0]).sin()])?;
    assert_near(1e-12, Planes::new(&mesh, 1, [0.0])?.areas()[0], 1.0);
    Ok(())
}

#[test]
fn a_jump_is_read_on_its_upper_side() -> Result<()> {
    let spaces = Pair::ScottVogelius.on_unit_box::<2>(2)?;
    let mesh = spaces.mesh();
    let steps = spaces.pressure().interpolate_by_cell(|point| {
        let is_up = |&vertex: &usize| mesh.vertices()[vertex][1] > 0.51;
        f64::from(mesh.cell(point.cell).iter().any(is_up))
    })?;
    let means = Planes::new(mesh, 1, [0.499, 0.5])?.mean(&steps)?;
    assert_near(1e-14, means[0], 0.0);
    assert_near(1e-14, means[1], 1.0);
    Ok(())
}

/// For the ring, or a layer of it that has unit height.
fn check_chords<const D: usize>(mesh: &SimplexMesh<D>) -> Result<()> {
    let positions = [0.0, 0.3, -0.45, 0.7, 0.95];
    let planes = Planes::new(mesh, 0, positions)?;
    let squares = Space::scalar(mesh, 4)?.interpolate(|x| x[1] * x[1])?;
    for (plane, mean) in planes.mean(&squares)?.into_iter().enumerate() {
        let half_chord = |radius: f64| (radius.powi(2) - positions[plane].powi(2)).max(0.0).sqrt();
        let [inner, outer] = [0.5, 1.0].map(half_chord);
        assert_near(2e-4, planes.areas()[plane], 2.0 * (outer - inner));
        assert_near(
            2e-4,
            mean,
            (outer.powi(3) - inner.powi(3)) / (3.0 * (outer - inner)),
        );
    }
    Ok(())
}

#[test]
fn planes_follow_curved_walls_and_leave_out_holes() -> Result<()> {
    let ring = annulus(0.15)?;
    let tube = ring.extruded(&[0.0, 1.0])?;
    check_chords(&ring)?;
    check_chords(&tube)?;
    for &area in Planes::new(&tube, 2, [0.0, 0.3, 1.0])?.areas() {
        assert_near(2e-4, area, 0.75 * PI);
    }
    Ok(())
}

/// The flow `u = A x` with `T = b·x`. On a plane, each other coordinate has the variance 1/12.
fn check_linear_flow<const D: usize>(pair: Pair) -> Result<()> {
    let rows = [[1.0, 2.0, -0.5], [0.5, -1.0, 3.0], [-2.0, 0.7, 0.0]];
    let gradient = Tensor::<D>::from_fn(|i, j| rows[i][j]);
    let slope = vector([2.0, -1.0, 4.0]);
    let scalar = Scalar::new("T")
        .diffusivity(1.0)
        .order(1)
        .initial(move |x| slope.dot(x));
    let spaces = pair.on(&distorted_box(2)?)?;
    // The force gives it the pressure `b·x`, less its mean.
    let builder = fluid(&spaces)
        .velocity(Boundary::All, move |_, x| gradient * x)
        .initial_velocity(|x| gradient * x)
        .forcing(move |_, x| gradient * (gradient * x) + slope)
        .scalar(scalar);
    let planes = Planes::new(spaces.mesh(), 1, POSITIONS)?;
    let profile = planes.profile(&initial_state(builder)?)?;
    let scalar = profile.scalar("T")?;

    let middle = Vector([0.5; D]);
    let covariance = |a: Vector<D>, b: Vector<D>| (a.dot(b) - a[1] * b[1]) / 12.0;
    let row = |i: usize| vector::<D>(rows[i]);
    for (plane, &position) in profile.positions.iter().enumerate() {
        let mut centre = middle;
        centre[1] = position;
        assert_near_vector(1e-10, profile.velocity[plane], gradient * centre);
        let stress = Tensor::from_fn(|i, j| covariance(row(i), row(j)));
        let error = profile.reynolds_stress[plane] - stress;
        assert_near(1e-10, error.dot(error).sqrt(), 0.0);
        assert_near(1e-8, profile.pressure[plane], slope.dot(centre - middle));
        assert_near(
            1e-8,
            profile.pressure_variance[plane],
            covariance(slope, slope),
        );
        assert_near(1e-10, scalar.mean[plane], slope.dot(centre));
        assert_near(1e-10, scalar.variance[plane], covariance(slope, slope));
        let flux = Vector::from_fn(|i| covariance(row(i), slope));
        assert_near_vector(1e-10, scalar.turbulent_flux[plane], flux);
    }
    Ok(())
}

#[test]
fn a_linear_flow_has_its_exact_stresses_and_fluxes() -> Result<()> {
    for pair in PAIRS {
        check_linear_flow::<2>(pair)?;
        check_linear_flow::<3>(pair)?;
    }
    Ok(())
}

#[test]
fn under_a_filter_the_stresses_are_those_of_the_filtered_velocity() -> Result<()> {
    let state = initial_state(vortex_box::<2>(Pair::TaylorHood(4), 6)?.ns_alpha(0.5))?;
    let y: f64 = 0.4;
    let profile = Planes::new(state.velocity().space().mesh(), 1, [y])?.profile(&state)?;
    let mean = 2.0 / PI * y.cos();
    assert_near(1e-5, profile.velocity[0][0], mean);
    assert_near(1e-3, profile.unfiltered_velocity[0][0], 1.5 * mean);
    let stress = profile.reynolds_stress[0];
    assert_near(1e-5, stress[0][0], 0.5 * y.cos().powi(2) - mean * mean);
    assert_near(1e-5, stress[1][1], 0.5 * y.sin().powi(2));
    Ok(())
}

#[test]
fn bad_planes_and_fields_are_refused() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(2)?;
    let mesh = spaces.mesh();
    assert_refused(Planes::new(mesh, 2, [0.5]), "InvalidParameter", "axis");
    assert_refused(Planes::new(mesh, 0, []), "InvalidParameter", "at least one");
    for position in [-1e-6, 1.5, f64::NAN, f64::INFINITY] {
        let outcome = Planes::new(mesh, 0, [0.5, position]);
        assert_refused(outcome, "InvalidParameter", "spans 0 to 1");
    }
    let diamond = mesh.mapped(|x| [x[0] - x[1], x[0] + x[1]])?;
    let at_corner = Planes::new(&diamond, 1, [2.0]);
    assert_refused(at_corner, "InvalidParameter", "no area");

    let planes = Planes::new(mesh, 0, [0.5])?;
    let foreign = initial_state(vortex_box::<2>(P2, 3)?)?;
    assert_refused(planes.mean(foreign.velocity()), "SpaceMismatch", "mesh");
    assert_refused(planes.profile(&foreign), "SpaceMismatch", "mesh");
    let profile = planes.profile(&initial_state(fluid(&spaces).no_slip(Boundary::All))?)?;
    assert_refused(profile.scalar("T"), "InvalidParameter", "none called \"T\"");
    Ok(())
}
