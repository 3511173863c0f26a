//! Poisson's equation against a manufactured solution.

use crate::skewed_box;
use eddyfem::element::Lagrange;
use eddyfem::prelude::*;

/// The L2 and H1 errors for `u = sin(k·x)`.
fn poisson_errors<const D: usize>(
    mesh: &SimplexMesh<D>,
    order: usize,
    solver: Backend,
) -> Result<[f64; 2]> {
    let (space, k) = (
        Space::scalar(mesh, order)?,
        Vector::<D>::from_fn(|i| 2.0 - 0.7 * i as f64),
    );
    let constraints = Constraints::builder(&space)
        .dirichlet(Boundary::All, move |_, x| k.dot(x).sin())
        .build()?;
    let load = source(&space, |at| k.dot(k) * k.dot(at.x).sin()).vector()?;
    let u =
        LinearProblem::new(&Stiffness.on(&space).matrix()?, &constraints, &solver)?.solve(&load)?;
    Ok([
        u.l2_error(|x| k.dot(x).sin())?,
        u.h1_error(|x| k * k.dot(x).cos())?,
    ])
}

fn check_orders<const D: usize>(order: usize, n: usize) {
    let [coarse, fine] =
        [n, 2 * n].map(|n| poisson_errors(&skewed_box::<D>(n), order, Backend::Auto).unwrap());
    let [l2, h1] = [0, 1].map(|norm| (coarse[norm] / fine[norm]).log2());
    assert!(
        (l2 - (order + 1) as f64).abs() < 0.2 && (h1 - order as f64).abs() < 0.2,
        "P{order} in {D}D: {l2}, {h1}"
    );
}

#[test]
fn every_order_converges_optimally() {
    (1..=4).for_each(|order| check_orders::<2>(order, 6));
    (1..=4).for_each(|order| check_orders::<3>(order, if order < 3 { 4 } else { 2 }));
}

#[test]
fn backends_agree() {
    let [ldlt, lu, cg] = [Backend::Ldlt, Backend::Lu, Backend::Cg]
        .map(|solver| poisson_errors(&skewed_box::<2>(12), 2, solver).unwrap()[0]);
    assert!((ldlt - lu).abs() < 1e-11 && (ldlt - cg).abs() < 1e-9);
}

#[test]
fn single_precision_converges_too() -> Result<()> {
    let error = |n| {
        let space = ScalarSpace::<2, f32>::new(&skewed_box::<2>(n), Lagrange::new(2)?)?;
        let exact = |x: Vector<2, f32>| {
            (x * std::f32::consts::PI)
                .0
                .map(f32::sin)
                .iter()
                .product::<f32>()
        };
        let load = source(&space, |at| {
            2.0 * std::f32::consts::PI.powi(2) * exact(at.x)
        })
        .vector()?;
        let constraints = Constraints::builder(&space).zero(Boundary::All).build()?;
        let matrix = bilinear(&space, &space, |u, v, _| u.grad.dot(v.grad)).matrix()?;
        LinearProblem::new(&matrix, &constraints, &Backend::Ldlt)?
            .solve(&load)?
            .l2_error(exact)
    };
    assert!(((error(6)? / error(12)?).log2() - 3.0).abs() < 0.2);
    Ok(())
}
