//! Terms in a group of cells, and on interior facets.

use crate::cases::{Builder, WALLS, forchheimer, on_mesh, porous, viscosity_of_height};
use crate::{assert_below, assert_within, profile_error, simulate, steady};
use eddyfem::flow::FlowState;
use eddyfem::prelude::*;

/// The unit square, with the cells "plug" in `x > ½` and "upper" in `y > ½`, and the facets "screen" at `x = ½`.
fn square() -> Result<Builder> {
    let grid = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?;
    let mut builder = grid.to_builder();
    for (axis, tag, name) in [(0, 1, "plug"), (1, 2, "upper")] {
        for cell in 0..grid.cell_count() {
            if grid
                .cell(cell)
                .iter()
                .all(|&v| grid.vertices()[v][axis] >= 0.5)
            {
                builder.tag_cell(cell, tag);
            }
        }
        builder.name_cell_group(tag, name);
    }
    for facet in 0..grid.facet_count() {
        let corners = grid.facet(facet);
        if corners.iter().all(|&v| grid.vertices()[v][0] == 0.5) {
            builder.tag_facet(corners, 9);
        }
    }
    builder.name_facet_group(9, "screen");
    on_mesh(&builder.build()?)
}

/// The steady flow, and that of a long run, under a pressure drop of 8 between slip walls.
fn pushed_through(term: &Term<2>) -> Result<[FlowState<2>; 2]> {
    let model = || -> Result<_> {
        Ok(square()?
            .fluid(3.0, 1.5)
            .slip(WALLS)
            .pressure("left", |_, _| 8.0)
            .outflow("right")
            .integrator(BackwardEuler)
            .term(term.clone()))
    };
    Ok([steady(model()?)?, simulate(model()?, 100.0, 10)?])
}

#[test]
fn a_porous_plug_takes_the_whole_pressure_drop() -> Result<()> {
    for term in [porous(|_| 8.0), forchheimer(4.0)] {
        for flow in pushed_through(&term.in_cells("plug"))? {
            assert_below(profile_error(&flow, &|_| 2.0)?, 1e-8);
            let exact = |x: Vector<2>| (16.0 * (1.0 - x[0])).min(8.0);
            assert_below(flow.pressure()?.l2_error(exact)?, 1e-7);
        }
    }
    Ok(())
}

#[test]
fn the_pressure_jumps_across_a_screen_and_pushes_it() -> Result<()> {
    for term in [porous(|_| 4.0), forchheimer(2.0)] {
        for flow in pushed_through(&term.on_facets("screen"))? {
            assert_below(profile_error(&flow, &|_| 2.0)?, 1e-8);
            let exact = |x: Vector<2>| if x[0] < 0.5 { 8.0 } else { 0.0 };
            assert_below(flow.pressure()?.l2_error(exact)?, 1e-7);
            assert_below((flow.force("screen")? - Vector([24.0, 0.0])).norm(), 1e-7);
            assert_below((flow.force("top")? - Vector([0.0, 12.0])).norm(), 1e-7);
        }
    }
    Ok(())
}

#[test]
fn two_layers_of_fluid_carry_the_same_stress() -> Result<()> {
    // The viscosity is 1 below and 3 above, and the stress is 6. The outflows cross both layers.
    let model = square()?
        .viscosity(1.0)
        .no_slip("bottom")
        .velocity("top", |_, _| [4.0, 0.0])
        .outflow(["left", "right"])
        .term(viscosity_of_height(|_| 2.0).in_cells("upper"));
    let flow = steady(model)?;
    assert_below(
        profile_error(&flow, &|y| (6.0 * y).min(2.0 + 2.0 * y))?,
        1e-8,
    );
    for y in [0.2, 0.8] {
        assert_within(1e-8, flow.stress_at([0.4, y])?[0][1], 6.0);
    }
    assert_within(1e-8, flow.force("top")?[0], -6.0);
    assert_within(1e-8, flow.force("bottom")?[0], 6.0);
    Ok(())
}
