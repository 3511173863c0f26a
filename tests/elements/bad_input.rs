use crate::skewed_box;
use eddyfem::prelude::*;
use eddyfem::quadrature::SimplexRule;

#[test]
fn orders_and_degrees_out_of_range_are_refused() {
    let mesh = skewed_box::<2>(2);
    for order in [0, 5, usize::MAX] {
        assert!(matches!(
            Space::scalar(&mesh, order),
            Err(Error::InvalidParameter {
                name: "element order",
                ..
            })
        ));
    }
    assert!(matches!(
        SimplexRule::<3>::new(usize::MAX),
        Err(Error::InvalidParameter { .. })
    ));
    let space = Space::scalar(&mesh, 1).unwrap();
    assert!(matches!(
        Mass.on(&space).degree(usize::MAX).matrix(),
        Err(Error::InvalidParameter { .. })
    ));
    assert!(matches!(
        Mass.on(&space).over_cells(&[8]).matrix(),
        Err(Error::InvalidParameter { name: "cell", .. })
    ));
    assert!(matches!(
        Mass.on(&space).over_facets(&[16]).matrix(),
        Err(Error::InvalidParameter { name: "facet", .. })
    ));
    assert_eq!(
        Mass.on(&space)
            .over_cells(&[])
            .matrix()
            .unwrap()
            .entry_count(),
        0
    );
}

#[test]
fn closures_that_return_nan_are_reported() -> Result<()> {
    let space = Space::scalar(&skewed_box::<2>(2), 2)?;
    let bad = |x: Vector<2>| (x[0] - 0.5).sqrt();
    let data = Constraints::builder(&space)
        .dirichlet("top", move |_, x| bad(x))
        .build()?;
    let outcomes = [
        space.interpolate(bad).map(drop),
        source(&space, |at| bad(at.x)).vector().map(drop),
        bilinear(&space, &space, |u, v, at| bad(at.x) * u.value * v.value)
            .matrix()
            .map(drop),
        Field::zero(&space).l2_error(bad).map(drop),
        data.boundary_values(0.0).map(drop),
    ];
    assert!(
        outcomes
            .iter()
            .all(|outcome| matches!(outcome, Err(Error::NonFinite { .. }))),
        "{outcomes:?}"
    );
    Ok(())
}

#[test]
fn fields_from_another_space_are_refused() -> Result<()> {
    let space = Space::scalar(&skewed_box::<2>(2), 2)?;
    // As many unknowns, on other cells.
    let other = Field::zero(&Space::scalar(&skewed_box::<2>(4), 1)?);
    assert!(matches!(
        Mass.on(&space).apply(&other),
        Err(Error::SpaceMismatch { .. })
    ));
    assert!(matches!(
        Mass.between(other.space(), &space).matrix(),
        Err(Error::SpaceMismatch { .. })
    ));
    assert!(matches!(
        Field::zero(&space).plus_scaled(1.0, &other),
        Err(Error::SpaceMismatch { .. })
    ));
    assert!(matches!(
        Mass.on(&space).apply(&Block::zeros(3, 1)),
        Err(Error::SizeMismatch { .. })
    ));
    assert!(matches!(
        other.value_at([2.0, 0.5]),
        Err(Error::OutsideMesh { .. })
    ));
    assert!(matches!(
        other.value_at([f64::NAN, 0.5]),
        Err(Error::OutsideMesh { .. })
    ));
    Ok(())
}

#[test]
fn a_neumann_problem_without_a_level_is_singular() -> Result<()> {
    let space = Space::scalar(&skewed_box::<2>(4), 2)?;
    let (matrix, load) = (
        Stiffness.on(&space).matrix()?,
        source(&space, |_| 1.0).vector()?,
    );
    for solver in [Backend::Ldlt, Backend::Lu, Backend::Cg] {
        let outcome = LinearProblem::new(&matrix, &Constraints::builder(&space).build()?, &solver)
            .and_then(|problem| problem.solve(&load));
        assert!(
            matches!(
                outcome,
                Err(Error::Singular { .. } | Error::NotConverged { .. })
            ),
            "{solver}: {outcome:?}"
        );
    }
    Ok(())
}
