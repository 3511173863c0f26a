//! The automatic Jacobian beside ones derived by hand.

use crate::*;
use eddyfem::coupled::{CoupledProblem, Flux};

fn assert_same(found: &SparseMatrix, expected: &SparseMatrix) {
    let [found, expected] = [found, expected].map(|matrix| matrix.to_faer().to_dense());
    assert!((&found - &expected).norm_max() <= 1e-13 * expected.norm_max());
}

fn navier_stokes<const D: usize>(mesh: &SimplexMesh<D>) -> Result<()> {
    let (velocities, pressures) = (Space::vector(mesh, 2)?, Space::scalar(mesh, 1)?);
    let flow = velocities
        .interpolate(sine_gradient)?
        .plus_scaled(1.0, &velocities.interpolate(|x| x)?)?;
    let by_hand = bilinear(&velocities, &velocities, |u, v, at| {
        let w = flow.jet_in(at.point);
        (u.grad * w.value + w.grad * u.value).dot(v.value) + 0.3 * u.grad.dot(v.grad)
    });
    let momentum = by_hand.degree(5).matrix()?;
    let divergence = bilinear(&velocities, &pressures, |u, q, _at| -u.div() * q.value)
        .degree(5)
        .matrix()?;
    let gradient = divergence.transpose();
    let (first, size) = (momentum.rows(), momentum.rows() + divergence.rows());
    let blocks = [
        (0, 0, 1.0, &momentum),
        (0, first, 1.0, &gradient),
        (first, 0, 1.0, &divergence),
    ];
    let expected = SparseMatrix::from_blocks(size, size, &blocks)?;

    let problem =
        CoupledProblem::builder((&Constraints::builder(&velocities).build()?, &free(mesh, 1)))
            .in_cells(|(u, p), _at| {
                let stress = 0.3 * u.grad - p.value * Tensor::identity();
                (Flux::new(u.grad * u.value, stress), Flux::value(-u.div()))
            })
            .build()?;
    assert_same(
        &problem
            .state(&(flow.clone(), Field::zero(&pressures)))?
            .jacobian()?,
        &expected,
    );
    Ok(())
}

#[test]
fn that_of_navier_stokes_is_the_same_matrix() -> Result<()> {
    navier_stokes(&warped_box::<2>(3))?;
    navier_stokes(&unit_box::<2>(2).mapped_curved(|x| [x[0] + 0.2 * x[1] * x[1], x[1]])?)?;
    navier_stokes(&warped_box::<3>(2))
}

#[test]
fn with_facets_and_second_derivatives_it_is_the_slope_of_the_residual() -> Result<()> {
    let field = discontinuous(&warped_box::<2>(2), 2);
    let problem = CoupledProblem::builder(&field)
        .in_cells(|u, _at| {
            Flux::grad(u.grad * (1.0 + u.grad.dot(u.grad)).sqrt())
                + Flux::laplacian(u.value.sin() * u.laplacian())
        })
        .on_interior_facets(|u, at| {
            Flux::new(
                u.inner.value.exp() * u.outer.laplacian(),
                u.jump().value.powi(3) * at.normal,
            )
            .on_jump()
        })
        .on_boundary("top", |u, at| {
            Flux::value(u.value.tanh() * u.grad.dot(at.normal))
        })
        .build()?;
    let vector = |seed: usize| {
        Block::from_fn(field.space().dof_count(), 1, |i, _| {
            ((i * i + seed) as f64).sin()
        })
    };
    let at = |step: f64| {
        let mut moved = vector(1);
        moved.add_scaled(step, &vector(2))?;
        problem.state_from_block(0.0, &moved)
    };
    let slope = at(0.0)?.jacobian()?.apply(&vector(2))?;
    let mut miss = slope.clone();
    for step in [1e-5, -1e-5] {
        miss.add_scaled(-0.5 / step, at(step)?.residuals()?.coefficients())?;
    }
    assert!(miss.norms()[0] < 1e-8 * slope.norms()[0]);
    Ok(())
}
