use crate::{assert_within, box_case, distance, taylor_hood};
use eddyfem::faer::linalg::solvers::Solve;
use eddyfem::faer::{Mat, Side};
use eddyfem::flow::Operators;
use eddyfem::prelude::*;

fn check_filter<const D: usize>(n: usize) -> Result<()> {
    let (spaces, alpha) = (taylor_hood::<D>(n), 0.2);
    let operators = Operators::new(&spaces)?;
    let v = operators.project(&spaces.velocity().interpolate(box_case::vortex)?)?;
    assert!(
        distance(&operators.project(&v)?, &v) < 1e-11
            && distance(&operators.elliptic_projection(&v)?, &v) < 1e-11
    );
    let filtered = operators.filter(&v, alpha)?;
    let laplacian = operators.laplacian(&filtered)?;
    assert!(distance(&filtered.plus_scaled(-alpha * alpha, &laplacian)?, &v) < 1e-10);
    let product = v.integrate(|v, at| v.grad.dot(filtered.jet_in(at.point).grad))?;
    assert_within(
        1e-10,
        product,
        filtered.h1_seminorm()?.powi(2) + (alpha * laplacian.l2_norm()?).powi(2),
    );
    Ok(())
}

#[test]
fn the_filter_keeps_its_identities() -> Result<()> {
    check_filter::<2>(8).and(check_filter::<3>(3))
}

#[test]
fn the_laplacian_of_the_elliptic_projection_is_the_projected_laplacian() -> Result<()> {
    let spaces = taylor_hood::<2>(4);
    // The identity needs only (∇z, ∇φ) = -(Δz, φ), which a quartic gives exactly.
    let quartics = Space::vector(spaces.mesh(), 4)?;
    let z = quartics.interpolate(|x| [x[1].powi(4), x[0].powi(3) * x[1]])?;
    let operators = Operators::new(&spaces)?.with_solver(Backend::Lu);
    let expected =
        operators.project(&quartics.interpolate(|x| [12.0 * x[1] * x[1], 6.0 * x[0] * x[1]])?)?;
    assert!(
        distance(
            &operators.laplacian(&operators.elliptic_projection(&z)?)?,
            &expected
        ) < 1e-10 * expected.l2_norm()?
    );
    Ok(())
}

/// The second eigenvalue of the dense problem; the first is that of the constants.
fn dense_inf_sup<const D: usize>(spaces: &FlowSpaces<D>) -> Result<f64> {
    let walls = Constraints::builder(spaces.velocity())
        .zero(Boundary::All)
        .build()?;
    let dense = |matrix: SparseMatrix| {
        Mat::from_fn(matrix.rows(), matrix.columns(), |i, j| matrix.get(i, j))
    };
    let k = dense(walls.reduce(&Stiffness.on(spaces.velocity()).matrix()?, &walls)?);
    let mut b = dense(
        Constraints::builder(spaces.pressure()).build()?.reduce(
            &Divergence
                .between(spaces.velocity(), spaces.pressure())
                .matrix()?,
            &walls,
        )?,
    );
    dense(Mass.on(spaces.pressure()).matrix()?)
        .llt(Side::Lower)
        .unwrap()
        .L()
        .solve_lower_triangular_in_place(b.as_mut());
    let schur = &b * k.llt(Side::Lower).unwrap().solve(b.transpose());
    Ok(schur.self_adjoint_eigenvalues(Side::Lower).unwrap()[1].sqrt())
}

#[test]
fn the_inf_sup_constant_is_that_of_a_dense_eigensolver() -> Result<()> {
    let mesh = box_case::unit_box::<2>(6)?;
    for spaces in [
        taylor_hood(2),
        taylor_hood(8),
        FlowSpaces::mini(&mesh)?,
        FlowSpaces::scott_vogelius(&box_case::unit_box(3)?.refined_barycentric()?, 2)?,
    ] {
        assert_within(
            1e-7,
            Operators::new(&spaces)?.inf_sup_constant()?,
            dense_inf_sup(&spaces)?,
        );
    }
    assert_within(
        1e-7,
        Operators::new(&taylor_hood::<3>(3))?.inf_sup_constant()?,
        dense_inf_sup(&taylor_hood::<3>(3))?,
    );
    Ok(())
}

#[test]
fn a_weak_filter_in_a_steady_flow_acts_in_any_units() -> Result<()> {
    let spaces = FlowSpaces::taylor_hood(&SimplexMesh::rectangle([0.0; 2], [1e-6; 2], [6, 6])?, 2)?;
    let builder = NavierStokes::builder(&spaces)
        .viscosity(1.0)
        .ns_alpha(1e-9)
        .no_slip(Boundary::All);
    let model = builder.forcing(|_, x| box_case::vortex(x * 1e6)).build()?;
    let flow = model.stokes()?;
    let (u, v) = (flow.velocity(), flow.unfiltered_velocity());
    assert!(distance(u, &model.operators().filter(v, 1e-9)?) < 1e-4 * distance(u, v));
    Ok(())
}
