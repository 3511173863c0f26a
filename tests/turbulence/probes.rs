//! Values and gradients at points that are located once.

use crate::cases::{annulus, distorted_box};
use crate::{PAIRS, assert_near, assert_near_vector, assert_refused, vector};
use eddyfem::flow::turbulence::Probes;
use eddyfem::prelude::*;

fn check_polynomials<const D: usize>() -> Result<()> {
    // Inside a cell, on the boundary, and at two corners.
    let positions = [[0.31, 0.72, 0.13], [1.0, 0.4, 0.6], [0.0; 3], [1.0; 3]].map(vector::<D>);
    let slope = vector([0.5, -0.3, 0.4]);
    for pair in PAIRS {
        let spaces = pair.on(&distorted_box(2)?)?;
        let order = pair.order::<D>() as i32;
        let exact = |x: Vector<D>| slope * (1.0 + slope.dot(x)).powi(order);
        let velocity = spaces.velocity().interpolate(exact)?;
        let pressure = spaces.pressure().interpolate(|x| slope.dot(x))?;

        let probes = Probes::new(spaces.mesh(), positions)?;
        let velocities = probes.values(&velocity)?;
        let pressures = probes.values(&pressure)?;
        let jets = probes.jets(&velocity)?;
        for (i, &x) in positions.iter().enumerate() {
            assert_near_vector(1e-13, velocities[i], exact(x));
            assert_near(1e-13, pressures[i], slope.dot(x));
            let derivative = f64::from(order) * (1.0 + slope.dot(x)).powi(order - 1);
            let error = jets[i].grad - Tensor::outer(slope, slope) * derivative;
            assert_near(1e-12, error.dot(error).sqrt(), 0.0);
        }
    }
    Ok(())
}

#[test]
fn probes_read_the_polynomials_of_every_pair() -> Result<()> {
    check_polynomials::<2>()?;
    check_polynomials::<3>()
}

#[test]
fn many_probes_on_a_curved_wall_keep_their_order() -> Result<()> {
    let mesh = annulus(0.15)?;
    let angles = || (0..20_000).map(|i| 1e-3 * f64::from(i));
    let probes = Probes::new(&mesh, angles().map(|angle| [angle.cos(), angle.sin()]))?;
    let values = probes.values(&Space::scalar(&mesh, 2)?.interpolate(|x| x[1])?)?;
    assert_eq!(values.len(), 20_000);
    let errors = angles()
        .zip(values)
        .map(|(angle, y)| (y - angle.sin()).abs());
    assert_near(1e-12, errors.fold(0.0, f64::max), 0.0);
    Ok(())
}

#[test]
fn points_outside_the_fluid_and_fields_of_other_meshes_are_refused() -> Result<()> {
    let mesh = annulus(0.3)?;
    let in_hole = Probes::new(&mesh, [[0.7, 0.0], [0.1, 0.2]]);
    assert_refused(in_hole, "OutsideMesh", "[0.1, 0.2]");
    assert_refused(Probes::new(&mesh, [[f64::NAN, 0.7]]), "OutsideMesh", "NaN");

    let probes = Probes::new(&mesh, [[0.7, 0.0]])?;
    let foreign = Field::zero(&Space::scalar(&mesh.refined()?, 1)?);
    assert_refused(probes.values(&foreign), "SpaceMismatch", "another mesh");
    assert_refused(probes.jets(&foreign), "SpaceMismatch", "another mesh");
    Ok(())
}
