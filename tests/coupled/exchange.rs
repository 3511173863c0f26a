//! Matrices and blocks as faer's.

use crate::*;

#[test]
fn faer_multiplies_them_alike() -> Result<()> {
    let mesh = warped_box::<2>(2);
    let matrix = Divergence
        .between(&Space::vector(&mesh, 2)?, &Space::scalar(&mesh, 1)?)
        .matrix()?;
    let block = Block::from_fn(matrix.columns(), 3, |i, j| ((3 * i * i + j) as f64).sin());
    let theirs = matrix.to_faer().to_dense() * block.as_faer();
    let mut miss = Block::from(theirs.as_ref());
    miss.add_scaled(-1.0, &matrix.apply(&block)?)?;
    assert!(miss.norms().iter().all(|&norm| norm < 1e-14));
    assert!(
        SparseMatrix::from_faer_rows(matrix.to_faer().as_ref().transpose())? == matrix.transpose()
    );
    Ok(())
}

#[test]
fn a_view_writes_through() {
    let mut block = Block::<f64>::zeros(3, 2);
    block.as_faer_mut()[(2, 0)] = 5.0;
    assert_eq!(block.column(0).unwrap()[..], [0.0, 0.0, 5.0]);
}

#[test]
fn the_order_for_few_solves_gives_the_known_solution() -> Result<()> {
    use eddyfem::linalg::{Auto, LinearSolver, LinearSystem};
    let mesh = warped_box::<2>(6);
    let (velocities, pressures) = (Space::vector(&mesh, 2)?, Space::scalar(&mesh, 1)?);
    let walls = Constraints::builder(&velocities)
        .zero(Boundary::All)
        .build()?;
    let level = Constraints::builder(&pressures).zero_mean().build()?;
    let divergence = Divergence.between(&velocities, &pressures).matrix()?;
    for wind in [0.0, 30.0] {
        let oseen = bilinear(&velocities, &velocities, move |u, v, at| {
            wind * (u.grad * at.x).dot(v.value) + u.grad.dot(v.grad)
        });
        let system = LinearSystem::saddle_point(
            &walls.reduce(&oseen.matrix()?, &walls)?,
            &level.reduce(&divergence, &walls)?,
        )?;
        let known = Block::from_fn(system.matrix().rows(), 1, |i, _| (i as f64).sin());
        let load = system.matrix().apply(&known)?;
        let mut miss = load.clone();
        Auto::new()
            .few_solves()
            .prepare(system)?
            .solve(&load, &mut miss)?;
        miss.add_scaled(-1.0, &known)?;
        assert!(miss.norms()[0] < 1e-8 * known.norms()[0]);
    }
    Ok(())
}
