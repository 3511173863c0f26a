//! Channels with a wall of no thickness in them.

use eddyfem::prelude::*;

/// The mesh with the interior facets whose corners all pass `test` in a new group.
pub(crate) fn with_interior_group<const D: usize>(
    mesh: &SimplexMesh<D>,
    tag: i32,
    name: &str,
    test: impl Fn(Vector<D>) -> bool,
) -> Result<SimplexMesh<D>> {
    let mut builder = mesh.to_builder();
    for facet in 0..mesh.facet_count() {
        let side = mesh.side(facet);
        let corners = mesh.facet(facet);
        let is_interior = mesh.neighbour(side.cell, side.opposite).is_some();
        if is_interior && corners.iter().all(|&vertex| test(mesh.vertices()[vertex])) {
            builder.tag_facet(corners, tag);
        }
    }
    builder.name_facet_group(tag, name);
    builder.build()
}

/// The unit box, with the group "plate" in the plane `x = ½` up to `y = height`.
pub(crate) fn box_with_plate<const D: usize>(cells: usize, height: f64) -> Result<SimplexMesh<D>> {
    let grid = SimplexMesh::grid([0.0; D], [1.0; D], [cells; D])?;
    with_interior_group(&grid, 9, "plate", |x| x[0] == 0.5 && x[1] <= height)
}

/// The model of `thin_wall_v1.checkpoint`: a pressure drop across a plate that closes the channel.
pub(crate) fn closed_channel() -> Result<NavierStokes<2>> {
    NavierStokes::builder(&FlowSpaces::taylor_hood(&box_with_plate(4, 1.0)?, 2)?)
        .viscosity(0.1)
        .no_slip(["bottom", "top", "plate"])
        .pressure("left", |_, _| 2.0)
        .outflow("right")
        .time_step(0.5)
        .build()
}

/// The model of `thin_wall_lans_v1.checkpoint`: a stirred cube with a baffle.
pub(crate) fn baffled_cube() -> Result<LansAlpha<3>> {
    LansAlpha::builder(&FlowSpaces::taylor_hood(&box_with_plate(2, 0.5)?, 2)?)
        .viscosity(0.1)
        .alpha(0.1)
        .no_slip(Boundary::All)
        .no_slip("plate")
        .forcing(|_, x, _| [x[1], 0.0, 0.0])
        .noise(QWiener::sine_modes(2), |_, _, _, dw| 0.1 * dw)
        .remove_noise_gradient(true)
        .time_step(0.05)
        .build()
}
