use crate::skewed_box;
use eddyfem::prelude::*;
use std::f64::consts::TAU;

#[test]
fn where_tags_meet_zero_wins_and_then_the_later_data() -> Result<()> {
    let space = Space::scalar(&skewed_box::<2>(2), 2)?;
    let builder = Constraints::builder(&space)
        .zero("bottom")
        .dirichlet("left", |t, _| t)
        .dirichlet("top", |_, _| 5.0);
    let values = Field::new(
        &space,
        builder
            .dirichlet("right", |_, _| 9.0)
            .natural("right")
            .build()?
            .boundary_values(2.0)?,
    )?;
    for (x, expected) in [
        ([0.0, 0.0], 0.0),
        ([0.0, 0.5], 2.0),
        ([0.0, 1.0], 5.0),
        ([1.0, 1.0], 5.0),
        ([1.0, 0.5], 0.0),
    ] {
        assert!((values.value_at(x)? - expected).abs() < 1e-14, "at {x:?}");
    }
    Ok(())
}

#[test]
fn a_periodic_poisson_problem_has_the_solution_of_zero_mean() -> Result<()> {
    let space = Space::scalar(&skewed_box::<3>(4), 3)?;
    let constraints = Constraints::builder(&space)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .periodic("back", "front")
        .zero_mean()
        .build()?;
    assert_eq!(constraints.free_count(), 12 * 12 * 12 - 1);
    let exact =
        |x: Vector<3>| (TAU * x[0] + 1.0).sin() + (TAU * x[1] + 2.0).sin() + (TAU * x[2]).cos();
    let load = source(&space, |at| TAU * TAU * exact(at.x)).vector()?;
    let u = LinearProblem::new(
        &Stiffness.on(&space).matrix()?,
        &constraints,
        &Backend::Auto,
    )?
    .solve(&load)?;
    assert!(u.l2_error(exact)? < 5e-3 && u.mean()?.abs() < 1e-13);
    Ok(())
}

#[test]
fn periodic_sides_must_match() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [3, 3])?
        .mapped(|x| [x[0], x[1] + 0.2 * x[0] * x[1] * (1.0 - x[1])])?;
    let error = Constraints::builder(&Space::scalar(&mesh, 1)?)
        .periodic("left", "right")
        .build()
        .unwrap_err();
    assert!(error.to_string().contains("periodic"), "{error}");
    Ok(())
}
