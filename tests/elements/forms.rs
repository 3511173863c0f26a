use crate::skewed_box;
use approx::assert_relative_eq;
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use proptest::prelude::*;
use std::f64::consts::PI;

fn noise(rows: usize, width: usize, seed: u64) -> Block {
    let mut block = Block::zeros(rows, width);
    BrownianPath::new(seed, 0).normals(0, &mut block).unwrap();
    block
}

fn assert_close(a: &Block, b: &Block) {
    let size = a.iter().fold(0.0, |size, entry| entry.abs().max(size));
    assert!(
        size > 0.0
            && a.len() == b.len()
            && a.iter()
                .zip(b.iter())
                .all(|(a, b)| (a - b).abs() < 1e-12 * size)
    );
}

#[test]
fn named_forms_give_integrals_worked_by_hand() -> Result<()> {
    let mesh = skewed_box::<2>(3);
    let (space, scalars) = (Space::vector(&mesh, 2)?, Space::scalar(&mesh, 1)?);
    let w = space.interpolate(|x| [x[1], 1.0])?;
    let u = space.interpolate(|x| [x[0] * x[1], x[0] * x[0]])?;
    let v = space.interpolate(|x| [x[1] * x[1], x[0]])?;
    let tested = |load: Result<Block>| load.unwrap().dots(v.coefficients()).unwrap()[0];
    assert_relative_eq!(
        tested(Mass.on(&space).apply(&u)),
        1.0 / 8.0 + 1.0 / 4.0,
        epsilon = 1e-13
    );
    assert_relative_eq!(
        tested(Stiffness.on(&space).apply(&u)),
        0.5 + 1.0,
        epsilon = 1e-13
    );
    // ∇u + ∇uᵀ has 3x off the diagonal, where ∇v has 2y and 1.
    assert_relative_eq!(
        tested(SymmetricGradient.on(&space).apply(&u)),
        3.0,
        epsilon = 1e-13
    );
    // (w·∇)u = (y² + x, 2xy) and (w·∇)v = (2y, y).
    let (convective, reversed) = (1.0 / 5.0 + 1.0 / 6.0 + 1.0 / 3.0, 1.0 / 3.0 + 1.0 / 6.0);
    assert_relative_eq!(
        tested(Convective.on(&space).apply(&w, &u)),
        convective,
        epsilon = 1e-13
    );
    assert_relative_eq!(
        tested(SkewSymmetric.on(&space).apply(&w, &u)),
        0.5 * (convective - reversed),
        epsilon = 1e-13
    );
    // curl u = x, and w × v = xy - y².
    assert_relative_eq!(
        tested(Rotational.on(&space).apply(&w, &u)),
        1.0 / 6.0 - 1.0 / 6.0,
        epsilon = 1e-13
    );
    assert_relative_eq!(
        tested(
            Rotational
                .on(&space)
                .apply(&space.interpolate(|_| [1.0, 0.0])?, &u)
        ),
        1.0 / 3.0,
        epsilon = 1e-13
    );
    let q = scalars.interpolate(|x| x[0])?;
    assert_relative_eq!(
        Divergence
            .between(&space, &scalars)
            .apply(&u)?
            .dots(q.coefficients())?[0],
        -0.25,
        epsilon = 1e-13
    );
    Ok(())
}

fn check_identities<const D: usize>(seed: u64, width: usize) -> Result<()> {
    let space = Space::vector(&skewed_box::<D>(2), 2)?;
    let [w, u] = [0, 1].map(|shift| noise(space.dof_count(), width, seed + shift));
    let rotational = Rotational.on(&space).apply(&w, &u)?;
    let skew = SkewSymmetric.on(&space).apply(&w, &u)?;
    assert!(
        rotational
            .dots(&w)?
            .iter()
            .chain(&skew.dots(&u)?)
            .all(|product| product.abs() < 1e-12)
    );
    for column in [0, width - 1] {
        let (w, u) = (w.column(column)?, u.column(column)?);
        assert_close(
            &rotational.column(column)?,
            &Rotational.on(&space).matrix_given_second(&u)?.apply(&w)?,
        );
        assert_close(
            &skew.column(column)?,
            &SkewSymmetric.on(&space).matrix_given_first(&w)?.apply(&u)?,
        );
    }
    let by_closure = trilinear(&space, &space, &space, |w, u, v, _| {
        ((u.grad - u.grad.transpose()) * w.value).dot(v.value)
    });
    assert_close(&rotational, &by_closure.apply(&w, &u)?);
    assert_close(
        &SymmetricGradient.on(&space).apply(&u)?,
        &SymmetricGradient.on(&space).matrix()?.apply(&u)?,
    );
    Ok(())
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    #[test]
    fn convection_is_skew_and_blocks_agree_with_matrices(seed in 0..1000u64, width in 1..20usize) {
        check_identities::<2>(seed, width).unwrap();
        check_identities::<3>(seed, width).unwrap();
    }
}

#[test]
fn curved_cells_and_facets_give_the_disc_its_area_to_fourth_order() -> Result<()> {
    let errors = [16, 32].map(|segments| {
        let disc = Mesher::new()
            .boundary(Curve::circle([0.0, 0.0], 1.0).segments(segments))
            .build()
            .unwrap();
        let space = Space::vector(&disc, 2).unwrap();
        let position = space.interpolate(|x| x).unwrap();
        let total = |load: Result<Block>| load.unwrap().dots(position.coefficients()).unwrap()[0];
        let inside = total(linear(&space, |v, _| v.div()).vector());
        let outside = total(
            source(&space, |at| at.normal)
                .over_facets(&disc.facets(Boundary::All).unwrap())
                .vector(),
        );
        assert_relative_eq!(inside, outside, epsilon = 1e-12);
        (inside - 2.0 * PI).abs()
    });
    assert!(
        errors[0] < 1e-3 && errors[0] / errors[1] > 15.0,
        "{errors:?}"
    );
    Ok(())
}

#[test]
fn regions_and_degrees_can_be_chosen() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [2.0, 1.0], [2, 1])?;
    let space = Space::scalar(&mesh, 1)?;
    let form = || source(&space, |at| at.x[0].powi(9));
    let left: Vec<_> = (0..4)
        .filter(|&cell| {
            mesh.cell(cell)
                .iter()
                .all(|&vertex| mesh.vertices()[vertex][0] < 1.5)
        })
        .collect();
    assert_relative_eq!(
        form()
            .degree(9)
            .over_cells(&left)
            .vector()?
            .iter()
            .sum::<f64>(),
        0.1,
        epsilon = 1e-14
    );
    assert_relative_eq!(
        form()
            .degree(9)
            .over_facets(&mesh.facets("top")?)
            .vector()?
            .iter()
            .sum::<f64>(),
        102.4,
        epsilon = 1e-11
    );
    assert!((form().vector()?.iter().sum::<f64>() - 102.4).abs() > 1e-3);
    Ok(())
}

#[test]
fn threads_do_not_change_a_bit() -> Result<()> {
    let space = Space::vector(&skewed_box::<2>(40), 2)?;
    let u = noise(space.dof_count(), 24, 3);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            (
                Convective.on(&space).apply(&u, &u).unwrap(),
                SymmetricGradient.on(&space).degree(8).matrix().unwrap(),
            )
        })
    });
    assert!(one == three);
    Ok(())
}
