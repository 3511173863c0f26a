//! Refining marked cells.

use crate::*;
use eddyfem::mesh::{Curve, Mesher, mark_cells};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn measure_of<const D: usize>(mesh: &SimplexMesh<D>, group: &str) -> f64 {
    mesh.cells(group)
        .unwrap()
        .iter()
        .map(|&cell| mesh.cell_measure(cell))
        .sum()
}

/// A hanging node would add facets with one cell, inside the box.
fn keeps_its_shape<const D: usize>(picks: &[usize]) -> Result<()> {
    let first = warped_box::<D>(2).with_cell_group(7, "west", |x| x[0] < 0.5)?;
    let mut mesh = first.clone();
    for pick in picks {
        let cell = pick % mesh.cell_count();
        let finer = mesh.refined_at(&[cell], &[["left", "right"].map(Boundary::from)])?;
        assert!(finer.cell_count() >= mesh.cell_count() + (1 << D) - 1);
        mesh = finer;
    }
    let space = Space::scalar(&mesh, 2)?;
    let area = |boundary: Boundary| -> Result<f64> {
        Ok(source(&space, |_at| 1.0)
            .over_facets(&mesh.facets(boundary)?)
            .vector()?
            .iter()
            .sum())
    };
    assert_near(area(Boundary::All)?, 2.0 * D as f64, 1e-12);
    assert_near(area("top".into())?, 1.0, 1e-12);
    assert_near(measure_of(&mesh, "west"), measure_of(&first, "west"), 1e-13);
    assert!(mesh.quality().min_angle >= first.quality().min_angle / D as f64);
    Constraints::builder(&space)
        .periodic("left", "right")
        .build()?;

    let field = Space::scalar(&first, 2)?.interpolate(sine)?;
    assert_near(
        field.interpolate_into(&space)?.l2_norm()?,
        field.l2_norm()?,
        1e-13,
    );
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_marks_keep_a_mesh_conforming_with_its_groups_and_periods(picks in prop::collection::vec(0..10_000_usize, 1..8)) {
        keeps_its_shape::<2>(&picks).unwrap();
        keeps_its_shape::<3>(&picks).unwrap();
    }
}

fn shrinks_toward_a_point<const D: usize>() -> Result<()> {
    let first = warped_box::<D>(2);
    let mut mesh = first.clone();
    let point = Vector::from_fn(|i| 0.31 + 0.13 * i as f64);
    for _ in 0..10 {
        mesh = mesh.refined_at(&[mesh.locate(point).unwrap().cell], &[])?;
    }
    assert!(mesh.cell_diameter(mesh.locate(point).unwrap().cell) < 0.01);
    assert!(
        mesh.cell_count() < [300, 8000][D - 2],
        "{}",
        mesh.cell_count()
    );
    assert!(
        mesh.quality().min_angle >= first.quality().min_angle / D as f64,
        "{:?}",
        mesh.quality()
    );
    Ok(())
}

#[test]
fn refinement_stays_local_and_keeps_the_angles() -> Result<()> {
    shrinks_toward_a_point::<2>()?;
    shrinks_toward_a_point::<3>()
}

fn keeps_its_volume<const D: usize>(mesh: &SimplexMesh<D>) -> Result<()> {
    let volume =
        |mesh: &SimplexMesh<D>| Field::zero(&Space::scalar(mesh, 2)?).integrate(|_, _| 1.0);
    let every_third: Vec<usize> = (0..mesh.cell_count()).step_by(3).collect();
    assert_near(
        volume(&mesh.refined_at(&every_third, &[])?)?,
        volume(mesh)?,
        1e-12,
    );
    Ok(())
}

#[test]
fn curved_cells_keep_their_shape() -> Result<()> {
    let disc = Mesher::new()
        .boundary(Curve::circle([0.0, 0.0], 1.0).segments(12))
        .build()?;
    keeps_its_volume(&disc)?;
    keeps_its_volume(&disc.extruded(&[0.0, 0.5, 1.0])?)
}

#[test]
fn the_indicator_measures_a_kink() -> Result<()> {
    let space = Space::scalar(&unit_box::<2>(4), 2)?;
    let kinked = space.interpolate(|x| (x[0] - 0.5).abs() + x[1] * x[1])?;
    let indicators = kinked.error_indicators(None)?;
    assert_near(indicators.iter().sum(), 0.25 * 2.0 * 2.0, 1e-12);
    assert_eq!(mark_cells(&indicators, 0.99)?.len(), 8);

    let joined = Constraints::builder(&space)
        .periodic("left", "right")
        .build()?;
    assert_near(
        kinked.error_indicators(Some(&joined))?.iter().sum(),
        2.0,
        1e-12,
    );
    let smooth = Space::vector(&warped_box::<3>(2), 2)?.interpolate(|x| x * x[0])?;
    assert!(
        smooth
            .error_indicators(None)?
            .iter()
            .all(|&square| square < 1e-25)
    );
    Ok(())
}
