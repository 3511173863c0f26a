//! Problems in several fields, interior facets, eigenvalues and adaptive meshes.

mod bad_input;
mod dual;
mod eigenvalues;
mod exchange;
mod facets;
mod fields;
mod flow_modes;
mod jacobian;
mod newton;
mod refinement;
mod regions;
mod second_derivatives;
mod stabilised_flow;
mod stepping;

use eddyfem::element::Lagrange;
use eddyfem::prelude::*;

fn unit_box<const D: usize>(n: usize) -> SimplexMesh<D> {
    SimplexMesh::grid([0.0; D], [1.0; D], [n; D]).unwrap()
}

/// The same with cells of unequal shapes.
fn warped_box<const D: usize>(n: usize) -> SimplexMesh<D> {
    let bubble = |x: Vector<D>| (0..D).map(|i| 4.0 * x[i] * (1.0 - x[i])).product::<f64>();
    let warp = |x: Vector<D>| x + Vector::from_fn(|i| 0.07 - 0.06 * i as f64) * bubble(x);
    unit_box(n).mapped(warp).unwrap()
}

fn free<const D: usize>(mesh: &SimplexMesh<D>, order: usize) -> Constraints<D> {
    Constraints::builder(&Space::scalar(mesh, order).unwrap())
        .build()
        .unwrap()
}

fn discontinuous<const D: usize>(mesh: &SimplexMesh<D>, order: usize) -> Constraints<D> {
    let space = ScalarSpace::<D>::new(mesh, Lagrange::discontinuous(order).unwrap()).unwrap();
    Constraints::builder(&space).build().unwrap()
}

fn number<const D: usize>(mesh: &SimplexMesh<D>) -> Constraints<D> {
    Constraints::builder(&ScalarSpace::constant(mesh).unwrap())
        .build()
        .unwrap()
}

fn given<const D: usize>(
    mesh: &SimplexMesh<D>,
    order: usize,
    boundary: impl Into<Boundary>,
    value: impl Fn(Vector<D>) -> f64 + Send + Sync + 'static,
) -> Constraints<D> {
    let space = Space::scalar(mesh, order).unwrap();
    Constraints::builder(&space)
        .dirichlet(boundary, move |_t, x| value(x))
        .build()
        .unwrap()
}

/// The wave vector of the solution `sin(k·x)`.
fn wave<const D: usize>() -> Vector<D> {
    Vector::from_fn(|i| [1.0, 2.0, 1.5][i])
}

fn sine<const D: usize>(x: Vector<D>) -> f64 {
    wave().dot(x).sin()
}

fn sine_gradient<const D: usize>(x: Vector<D>) -> Vector<D> {
    wave() * wave().dot(x).cos()
}

fn wind<const D: usize>() -> Vector<D> {
    Vector::from_fn(|i| [0.8, -0.5, 0.3][i])
}

#[track_caller]
fn assert_order(least: f64, n: usize, error: impl Fn(usize) -> f64) {
    let (coarse, fine) = (error(n), error(2 * n));
    let order = (coarse / fine).log2();
    assert!(order >= least, "order {order}, from {coarse} and {fine}");
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} for {expected}"
    );
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let message = outcome.err().expect("it was accepted").to_string();
    assert!(message.contains(words), "{message}");
}
