//! The models of the stored runs. Release 0.1.0 compiled this same file to make them.

use eddyfem::flow::LansState;
use eddyfem::prelude::*;

pub(crate) const MODES: usize = 5;
pub(crate) const STEP: f64 = 0.05;
/// When the runs were saved, and when their energies were noted.
pub(crate) const TIMES: [f64; 2] = [0.1, 0.2];

/// Unequal sides keep the eigenvalues apart, so that rounding cannot mix the modes.
pub(crate) fn mesh<const D: usize>() -> SimplexMesh<D> {
    let corner = std::array::from_fn(|axis| [1.0, 0.83, 0.71][axis]);
    SimplexMesh::grid([0.0; D], corner, [5 - D; D]).unwrap()
}

pub(crate) fn smooth<const D: usize>(x: Vector<D>, y: Vector<D>) -> f64 {
    (-(x - y).dot(x - y) / 0.3).exp()
}

/// It has a kink, but is long enough for a few hundred points to resolve.
pub(crate) fn long<const D: usize>(x: Vector<D>, y: Vector<D>) -> f64 {
    (-(x - y).norm()).exp()
}

pub(crate) fn rough<const D: usize>(x: Vector<D>, y: Vector<D>) -> f64 {
    (-(x - y).norm() / 0.06).exp()
}

/// The first component of each of its modes, at three points.
pub(crate) fn mode_values<const D: usize>(noise: &QWiener<D>) -> Vec<f64> {
    let mut values = Vec::new();
    for point in [[0.2, 0.3, 0.4], [0.9, 0.1, 0.6], [0.55, 0.7, 0.15]] {
        let x = Vector::from_fn(|axis| point[axis]);
        values.extend((0..MODES).map(|j| noise.mode(j, x)[0]));
    }
    values
}

pub(crate) fn model<const D: usize>(noise: QWiener<D>, viscosity: f64) -> LansAlpha<D> {
    LansAlpha::builder(&FlowSpaces::taylor_hood(&mesh(), 2).unwrap())
        .viscosity(viscosity)
        .alpha(0.1)
        .no_slip(Boundary::All)
        .noise(noise, |_t, _x, _u, dw| dw)
        .time_step(STEP)
        .build()
        .unwrap()
}

pub(crate) fn paths() -> [BrownianPath; 1] {
    [BrownianPath::new(11, 2)]
}

pub(crate) fn energy_and_speed(state: &LansState<3>) -> Result<[f64; 2]> {
    Ok([state.energy(), state.velocity().l2_norm()?])
}
