//! The operator and its solve, against quadrature and a factored matrix.

use crate::{assert_refused, shapes};
use eddyfem::form::{Helmholtz, HelmholtzOperator, HelmholtzProblem};
use eddyfem::prelude::*;

fn rough(rows: usize, width: usize) -> Block {
    Block::from_fn(rows, width, |i, j| ((i * i + 7 * j) as f64).sin())
}

fn gap(ours: &Block, expected: &Block) -> f64 {
    let mut difference = ours.clone();
    difference.add_scaled(-1.0, expected).unwrap();
    let shares = difference.norms().into_iter().zip(expected.norms());
    shares.map(|(gap, size)| gap / size).sum()
}

fn forms() -> [Helmholtz; 3] {
    [
        Helmholtz::new(2.0, 0.0),
        Helmholtz::new(1.0, 1e-3).grad_div(4e-3),
        Helmholtz::new(3.0, 2e-3).symmetric_gradient(),
    ]
}

fn check_products<const D: usize>(mesh: &SimplexMesh<D>) -> Result<()> {
    let mut spaces = vec![FlowSpaces::mini(mesh)?.velocity().clone()];
    for order in 1..=4 {
        spaces.push(Space::vector(mesh, order)?);
    }
    for space in spaces {
        let u = rough(space.dof_count(), 2);
        for form in forms() {
            let ours = HelmholtzOperator::new(&space, form)?.apply(&u)?;
            let gap = gap(&ours, &form.on(&space).apply(&u)?);
            assert!(gap < 1e-11, "{form:?} on {space:?}: {gap:e}");
        }
    }
    Ok(())
}

#[test]
fn the_product_is_that_of_quadrature_on_straight_and_curved_cells() -> Result<()> {
    check_products(&shapes::annulus(0.3))?;
    check_products(&shapes::pipe(7))?;
    // Enough cells for several chunks.
    check_products(&SimplexMesh::cuboid([0.0; 3], [1.0, 2.0, 0.5], [5, 6, 5])?)
}

#[test]
fn the_form_has_its_stated_value() -> Result<()> {
    let space = Space::vector(&SimplexMesh::cuboid([0.0; 3], [1.0; 3], [2; 3])?, 2)?;
    let u = space.interpolate(|x| [x[0] * x[0] + x[1], 2.0 * x[0], 0.0])?;
    let u = u.into_coefficients();
    let form = Helmholtz::new(0.0, 3.0).symmetric_gradient().grad_div(6.0);
    // ∫|∇u|² = 4/3 + 5, ∫∇uᵀ:∇u = 4/3 + 4, and ∫(div u)² = 4/3.
    let value = HelmholtzOperator::new(&space, form)?.apply(&u)?.dots(&u)?[0];
    assert!((value - 43.0).abs() < 1e-11, "{value}");
    Ok(())
}

fn check_solves<const D: usize>(constraints: &Constraints<D, Vector<D>>) -> Result<()> {
    let space = constraints.space();
    let mut loads = Mass.on(space).apply(&rough(space.dof_count(), 3))?;
    loads.scale(7.0);
    let boundary = constraints.boundary_values(0.5)?;
    for form in forms() {
        let factored = LinearProblem::new(&form.on(space).matrix()?, constraints, &Backend::Ldlt)?;
        let (expected, _) = factored.solve_block(&loads, &boundary)?;
        let problem =
            HelmholtzProblem::new(&HelmholtzOperator::new(space, form)?, None, constraints)?;
        for accuracy in [1e-3, 1e-11] {
            let (ours, _) = problem.solve_within(accuracy, &loads, Some(&boundary), None)?;
            let gap = gap(&ours, &expected);
            assert!(gap < 30.0 * accuracy, "{form:?}: {gap:e} for {accuracy:e}");
        }
        let (_, report) = problem.solve_within(1e-9, &loads, Some(&boundary), Some(&expected))?;
        assert_eq!(report.iterations, 0);
    }
    Ok(())
}

#[test]
fn the_solve_is_that_of_a_factor_under_each_constraint() -> Result<()> {
    let ring = Space::vector(&shapes::annulus(0.3), 3)?;
    let turning = Constraints::builder(&ring).dirichlet(2, |t, x| [-t * x[1], x[0]]);
    check_solves(&turning.slip(1).build()?)?;
    let cube = Space::vector(&SimplexMesh::cuboid([0.0; 3], [1.0; 3], [3; 3])?, 2)?;
    let channel = Constraints::builder(&cube).periodic("left", "right");
    check_solves(&channel.slip("top").zero("bottom").build()?)?;
    let pipe = Space::vector(&shapes::pipe(7), 2)?;
    let inflow = Constraints::builder(&pipe).dirichlet(2, |t, _| [0.0, 0.0, t]);
    check_solves(&inflow.slip(1).build()?)
}

#[test]
fn what_the_iteration_cannot_solve_is_an_error() -> Result<()> {
    let space = Space::vector(&SimplexMesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?, 2)?;
    let walls = Constraints::builder(&space).zero(Boundary::All).build()?;
    let problem =
        |form| HelmholtzProblem::new(&HelmholtzOperator::new(&space, form)?, None, &walls);
    assert_refused(problem(Helmholtz::new(0.0, 1.0)), "mass");
    assert_refused(problem(Helmholtz::new(1.0, f64::NAN)), "coefficient");
    let mass = HelmholtzOperator::new(&space, Helmholtz::new(1e-6, 0.0))?;
    let penalty = Mass.on(&space).over_cells(&[40]).matrix()?;
    assert_refused(
        HelmholtzProblem::new(&mass, Some(&penalty), &walls),
        "penalty",
    );
    let load = rough(space.dof_count(), 1);
    let indefinite = problem(Helmholtz::new(1.0, -0.01))?;
    assert_refused(indefinite.solve_within(1e-8, &load, None, None), "definite");
    let stiff = problem(Helmholtz::new(1.0, 10.0))?.max_iterations(10);
    assert_refused(
        stiff.solve_within(1e-8, &load, None, None),
        "smaller time steps",
    );
    Ok(())
}
