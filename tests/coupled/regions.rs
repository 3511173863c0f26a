//! Groups of cells, as materials.

use crate::*;
use eddyfem::mesh::{Curve, Mesher};
use std::f64::consts::PI;

fn plate_with_core() -> Mesher<'static> {
    Mesher::new()
        .boundary(Curve::rectangle([-1.0, -1.0], [1.0, 1.0]))
        .interior(Curve::circle([0.0, 0.0], 0.5).segments(32))
        .max_size(0.3)
}

#[test]
fn an_integrand_reads_the_region_and_the_size() -> Result<()> {
    let mesh = plate_with_core()
        .region([0.1, 0.0], 3, "core")
        .region([0.9, 0.9], 8, "plate")
        .build()?;
    let one = Space::scalar(&mesh, 1)?.interpolate(|_| 1.0)?;
    assert_near(
        one.integrate(|_, at| f64::from(at.group == Some(3)))?,
        PI / 4.0,
        1e-5,
    );
    assert_eq!(
        mesh.cells("core")?.len() + mesh.cells(8)?.len(),
        mesh.cell_count()
    );

    let space = Space::scalar(&unit_box::<3>(2), 1)?;
    let sizes = source(&space, |at| at.size + f64::from(at.group.is_some())).vector()?;
    assert_near(sizes.iter().sum(), 0.75f64.sqrt(), 1e-13);
    Ok(())
}

#[test]
fn a_region_needs_a_place_of_its_own() {
    assert_refused(
        plate_with_core().region([2.0, 0.0], 1, "").build(),
        "region",
    );
    assert_refused(
        plate_with_core()
            .region([0.1, 0.0], 1, "")
            .region([0.0, 0.1], 2, "")
            .build(),
        "region",
    );
}
