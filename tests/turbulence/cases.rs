//! Flows with exact solutions, and meshes, that several modules share.

use crate::{Pair, vector};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::f64::consts::PI;

pub(crate) const DENSITY: f64 = 3.0;
pub(crate) const VISCOSITY: f64 = 0.2;
const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];

/// A builder whose warnings are errors.
pub(crate) fn fluid<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    NavierStokes::builder(spaces)
        .fluid(DENSITY, DENSITY * VISCOSITY)
        .on_warning(|warning| Err(warning.into()))
}

/// Periodic along all axes but `y`, with walls at rest across that.
pub(crate) fn channel<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    let mut builder = fluid(spaces).no_slip(["bottom", "top"]);
    for axis in (0..D).filter(|&axis| axis != 1) {
        builder = builder.periodic(SIDES[axis][0], SIDES[axis][1]);
    }
    builder
}

/// A unit vector along the walls of a channel, which in 3D is along no axis.
pub(crate) fn stream<const D: usize>() -> Vector<D> {
    let direction = vector([0.6, 0.0, 0.8]);
    direction / direction.norm()
}

/// `u = 2y` along the stream, under gravity.
pub(crate) fn couette<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    channel(spaces)
        .velocity("top", |_, _| stream() * 2.0)
        .forcing(|_, _| vector([0.0, -10.0, 0.0]))
}

/// `u = 4y (1 - y)` along the stream.
pub(crate) fn poiseuille<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    channel(spaces).forcing(|_, _| stream() * (8.0 * VISCOSITY))
}

/// The ring between the radii ½ and 1, with curved cells.
pub(crate) fn annulus(size: f64) -> Result<SimplexMesh<2>> {
    Mesher::new()
        .boundary(Curve::circle([0.0, 0.0], 1.0).group(1, "outer"))
        .boundary(Curve::circle([0.0, 0.0], 0.5).group(2, "inner"))
        .max_size(size)
        .build()
}

/// The rotation about the `z` axis, at unit rate.
pub(crate) fn rotation<const D: usize>(x: Vector<D>) -> Vector<D> {
    vector([-x[1], x[0], 0.0])
}

/// In that ring, or one layer of it, `u_θ = (1/r - r) / 3`, and so the shear stress is `2μ / 3r²`.
pub(crate) fn circular_couette<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    let builder = fluid(spaces)
        .no_slip("outer")
        .velocity("inner", |_, x| rotation(x));
    match D {
        2 => builder,
        _ => builder.periodic("back", "front"),
    }
}

/// The unit square or cube, with its inner vertices moved off the grid.
pub(crate) fn distorted_box<const D: usize>(cells: usize) -> Result<SimplexMesh<D>> {
    SimplexMesh::grid([0.0; D], [1.0; D], [cells; D])?.mapped(|x| {
        let bump: f64 = x.0.iter().map(|x| 4.0 * x * (1.0 - x)).product();
        x + vector([0.06, -0.08, 0.05]) * bump
    })
}

/// It has `|k|² = D`, and meets slip walls at the multiples of `π`.
pub(crate) fn taylor_green<const D: usize>(x: Vector<D>) -> Vector<D> {
    let along_z = if D == 3 { x[D - 1].cos() } else { 1.0 };
    vector([x[0].sin() * x[1].cos(), -x[0].cos() * x[1].sin(), 0.0]) * along_z
}

/// That vortex in `[0, π]ᴰ`.
pub(crate) fn vortex_box<const D: usize>(
    pair: Pair,
    cells: usize,
) -> Result<NavierStokesBuilder<D>> {
    let mesh = SimplexMesh::grid([0.0; D], [PI; D], [cells; D])?;
    Ok(fluid(&pair.on(&mesh)?)
        .slip(Boundary::All)
        .initial_velocity(taylor_green))
}

/// The level of the scalar in the [`ramp`]. Sums of squares about zero would lose its variance.
pub(crate) const LEVEL: f64 = 1e4;

/// `u = (ty, 1 - 2t, -ty)`, `p = 3t (y - ½)` and `T = LEVEL + ty`, which every pair and integrator holds exactly.
pub(crate) fn ramp<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    let velocity = |t: f64, x: Vector<D>| vector([t * x[1], 1.0 - 2.0 * t, -t * x[1]]);
    // The material derivative of `ty`.
    let rate = |t: f64, x: Vector<D>| x[1] + (1.0 - 2.0 * t) * t;
    let scalar = Scalar::new("T")
        .diffusivity(0.5)
        .initial(|_| LEVEL)
        .value(["bottom", "top"], |t, x| LEVEL + t * x[1])
        .source(rate);
    channel(spaces)
        .velocity(["bottom", "top"], velocity)
        .initial_velocity(|x| velocity(0.0, x))
        .forcing(move |t, x| vector([rate(t, x), 3.0 * t - 2.0, -rate(t, x)]))
        .scalar(scalar)
        .treatment(Treatment::Implicit)
        .tolerance(1e-13)
        .time_step(0.1)
}
