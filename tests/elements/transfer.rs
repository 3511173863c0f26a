//! Fields carried between meshes of one curved shape.

use eddyfem::prelude::*;

/// A quarter of a ring or of a tube, with this many cells along its arc.
fn arch<const D: usize>(cells: usize, curved: bool) -> Result<SimplexMesh<D>> {
    let counts = std::array::from_fn(|axis| if axis == 1 { cells } else { cells.div_ceil(3) });
    let grid = SimplexMesh::grid([0.0; D], [1.0; D], counts)?;
    let bend = |mut x: Vector<D>| {
        let (radius, (sin, cos)) = (1.0 + x[0], (1.5 * x[1]).sin_cos());
        (x[0], x[1]) = (radius * cos, radius * sin);
        x
    };
    if curved {
        grid.mapped_curved(bend)
    } else {
        grid.mapped(bend)
    }
}

fn check<const D: usize>() -> Result<()> {
    let linear = |x: Vector<D>| 1.0 + x[0] - 2.0 * x[1] + x[D - 1];
    for (from, to) in [(3, 11), (11, 3), (7, 8)] {
        for [from_curved, to_curved] in [[false, false], [false, true], [true, false], [true, true]]
        {
            let field = Space::scalar(&arch(from, from_curved)?, 2)?.interpolate(linear)?;
            let carried = field.interpolate_into(&Space::scalar(&arch(to, to_curved)?, 2)?)?;
            assert!(carried.l2_error(linear)? < 1e-3, "{from} to {to}");
        }
    }
    let field = Space::scalar(&arch(11, true)?, 2)?.interpolate(linear)?;
    let larger = Space::scalar(&arch::<D>(3, true)?.mapped(|x| x * 1.1)?, 2)?;
    assert!(matches!(
        field.interpolate_into(&larger),
        Err(Error::OutsideMesh { .. })
    ));
    Ok(())
}

#[test]
fn a_field_reaches_nodes_just_outside_and_no_further() -> Result<()> {
    check::<2>()?;
    check::<3>()
}

#[test]
fn long_cells_along_a_flat_wall_do_not_reach_far_beyond_it() -> Result<()> {
    let channel = |height| {
        Space::scalar(
            &SimplexMesh::rectangle([0.0; 2], [100.0, height], [10, 8])?,
            2,
        )
    };
    let outcome = channel(1.0)?
        .interpolate(|x| x[1])?
        .interpolate_into(&channel(1.1)?);
    assert!(matches!(outcome, Err(Error::OutsideMesh { .. })));
    Ok(())
}
