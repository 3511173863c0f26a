//! Domains, flows and terms that several tests share. Each closure of a term compiles a kernel.

use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;

pub(crate) type Builder = NavierStokesBuilder<2>;

pub(crate) const WALLS: [&str; 2] = ["bottom", "top"];

pub(crate) fn on_mesh(mesh: &SimplexMesh<2>) -> Result<Builder> {
    Ok(NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, 2)?))
}

/// `[0, 1] × [-1, 1]`, without conditions.
pub(crate) fn strip(rows: usize) -> Result<Builder> {
    on_mesh(&SimplexMesh::rectangle([0.0, -1.0], [1.0, 1.0], [3, rows])?)
}

/// The strip, periodic between no-slip walls.
pub(crate) fn channel(rows: usize) -> Result<Builder> {
    Ok(strip(rows)?.no_slip(WALLS).periodic("left", "right"))
}

pub(crate) fn torus(side: f64, cells: usize) -> Result<Builder> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [side; 2], [cells; 2])?;
    Ok(on_mesh(&mesh)?
        .periodic("left", "right")
        .periodic("bottom", "top"))
}

/// The unit square under a lid whose speed is smooth, and 1 at most.
pub(crate) fn cavity(cells: usize) -> Result<Builder> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [cells; 2])?;
    Ok(on_mesh(&mesh)?
        .no_slip(Boundary::All)
        .velocity("top", |_, x| [4.0 * x[0] * (1.0 - x[0]), 0.0]))
}

/// A flow with both shear and stretching, which quadratic elements hold exactly.
pub(crate) fn bend(x: Vector<2>) -> Vector<2> {
    Vector([x[0] * x[0], -2.0 * x[0] * x[1]])
}

/// `(u·∇)u` for [`bend`].
pub(crate) fn bend_convection(x: Vector<2>) -> Vector<2> {
    x * (2.0 * x[0] * x[0])
}

/// `[1, 2]²`, with [`bend`] on its boundary.
pub(crate) fn bend_box(cells: usize, order: usize) -> Result<Builder> {
    let mesh = SimplexMesh::rectangle([1.0; 2], [2.0; 2], [cells; 2])?;
    let spaces = FlowSpaces::taylor_hood(&mesh, order)?;
    Ok(NavierStokes::builder(&spaces).velocity(Boundary::All, |_, x| bend(x)))
}

/// The drag `c |u| u`.
pub(crate) fn forchheimer(c: f64) -> Term<2> {
    Term::implicit(move |_, u, _| Jet::from_value(u.value * (c * u.value.norm())))
        .named("Forchheimer")
}

/// The drag `σ(t, x) u`, as a closure.
pub(crate) fn linear_drag(resistance: fn(f64, Vector<2>) -> f64) -> Term<2> {
    Term::implicit(move |t, u, at| Jet::from_value(u.value * resistance(t, at.x)))
}

pub(crate) fn porous(resistance: fn(Vector<2>) -> f64) -> Term<2> {
    terms::porous_drag(resistance)
}

pub(crate) fn viscosity_of_height(viscosity: fn(f64) -> f64) -> Term<2> {
    terms::viscosity(move |at: At<2>, _| viscosity(at.x[1]))
}

/// Holds the flux along `x`.
pub(crate) fn flux_of(rate: fn(f64) -> f64) -> Term<2> {
    terms::flow_rate("left", [1.0, 0.0], rate)
}

/// The noise `(additive + multiplicative u) dβ` along `x`, for one Brownian motion.
pub(crate) fn shaken(model: Builder, additive: f64, multiplicative: f64) -> Builder {
    model.noise(QWiener::scalar_brownian(), move |_, _, u, dw| {
        [(additive + multiplicative * u[0]) * dw[0], 0.0]
    })
}

/// The normals of two steps, for each of three paths.
pub(crate) const NORMALS: [[f64; 2]; 3] = [[0.7, -1.1], [-0.4, 0.2], [1.5, 0.9]];

pub(crate) fn replayed_paths() -> [BrownianPath; 3] {
    NORMALS.map(|path| BrownianPath::replay(path.iter().map(|&normal| vec![normal]).collect()))
}
