//! A user's own linear problems, and PETSc as their solver.

use crate::{Check, Cut, Figures, Job, require_close, require_error, waves};
use eddyfem::linalg::{Gmres, LinearSolver, Petsc};
use eddyfem::prelude::*;

pub(crate) const CHECKS: &[(&str, Check)] = &[
    ("a quadratic is solved exactly", quadratic),
    ("periodic Poisson with zero mean", |job| {
        job.compare(periodic_poisson)
    }),
    ("Stokes by each solver", stokes_by_each_solver),
    ("iterations stay flat", iterations_stay_flat),
    ("errors of PETSc", errors),
    ("GMRES on a closure, with a load by hand", |job| {
        job.compare(by_hand)
    }),
    ("blocks of a matrix that overlap", |job| {
        job.compare(overlapping_blocks)
    }),
];

fn laplace(mesh: &SimplexMesh<3>, solver: &dyn LinearSolver) -> Result<(ScalarField<3>, usize)> {
    let space = Space::scalar(mesh, 2)?;
    let walls = Constraints::builder(&space)
        .dirichlet(["left", "bottom", "top", "back", "front"], |_t, x| exact(x))
        .build()?;
    let matrix = bilinear(&space, &space, |u, v, _| u.grad.dot(v.grad)).matrix()?;
    let mut load = source(&space, |_| -2.0).vector()?;
    linear(&space, |v, at| (2.0 * at.x[0] + at.x[1]) * v.value)
        .over_facets(&mesh.facets("right")?)
        .add_to(1.0, &mut load)?;
    let problem = LinearProblem::new(&matrix, &walls, solver)?;
    let (solution, report) = problem.solve_block(&load, &walls.boundary_values(0.0)?)?;
    Ok((Field::new(&space, solution)?, report.iterations))
}

fn exact(Vector([x, y, z]): Vector<3>) -> f64 {
    x * x + x * y - z
}

fn quadratic(job: &Job) -> Result<()> {
    let whole = Cut(None).unit_box(4)?;
    for mesh in [job.cut().unit_box(4)?, job.cut().of(whole.clone())?, whole] {
        for solver in [
            &Backend::Auto as &dyn LinearSolver,
            &Backend::Cg,
            &Petsc::direct(),
            &Petsc::iterative(),
            &Petsc::new().options("-ksp_type cg -pc_type gamg"),
        ] {
            let (u, _) = laplace(&mesh, solver)?;
            assert!(u.l2_error(exact)? < 1e-10);
            assert!((u.mean()? - (1.0 / 3.0 + 0.25 - 0.5)).abs() < 1e-10);
            assert_eq!(u.space().total_dof_count(), 9 * 9 * 9);
        }
    }
    Ok(())
}

fn periodic_poisson(cut: Cut) -> Figures {
    let mut figures = Vec::new();
    for mesh in [cut.unit_box::<2>(6)?, cut.of(Cut(None).unit_box(7)?)?] {
        let space = Space::scalar(&mesh, 3)?;
        let torus = Constraints::builder(&space)
            .periodic("left", "right")
            .periodic("bottom", "top")
            .zero_mean()
            .build()?;
        let matrix = bilinear(&space, &space, |u, v, _| u.grad.dot(v.grad)).matrix()?;
        let load = source(&space, |at| 40.0 * (waves(at.x)[0] + waves(at.x)[1])).vector()?;
        for backend in [Backend::Auto, Backend::Cg] {
            let u = LinearProblem::new(&matrix, &torus, &backend)?.solve(&load)?;
            figures.extend([u.l2_norm()?, u.mean()?, u.value_at([0.5, 0.5])?]);
            figures.push(matrix.apply(u.coefficients())?.dots(u.coefficients())?[0]);
        }
    }
    Ok(figures)
}

fn stokes(mesh: &SimplexMesh<2>, solver: &dyn LinearSolver) -> Result<(Vec<f64>, usize)> {
    let (velocities, pressures) = (Space::vector(mesh, 2)?, Space::scalar(mesh, 1)?);
    let walls = Constraints::builder(&velocities)
        .zero(Boundary::All)
        .build()?;
    let level = Constraints::builder(&pressures).zero_mean().build()?;
    let a = bilinear(&velocities, &velocities, |u, v, _| {
        0.01 * u.grad.dot(v.grad)
    })
    .matrix()?;
    let b = bilinear(&velocities, &pressures, |u, q, _| -q.value * u.div()).matrix()?;
    let load = source(&velocities, |at| waves(at.x)).vector()?;
    let problem = SaddlePointProblem::new(&a, &b, &walls, &level, solver)?;
    let ([u, p], report) = problem.solve_block(&load, &walls.boundary_values(0.0)?)?;
    let (u, p) = (Field::new(&velocities, u)?, Field::new(&pressures, p)?);
    let figures = vec![u.l2_norm()?, p.l2_norm()?, u.vorticity()?.l2_norm()?];
    Ok((figures, report.iterations))
}

fn stokes_by_each_solver(job: &Job) -> Result<()> {
    let (native, _) = stokes(&Cut(None).channel()?, &Backend::Auto)?;
    let by_gamg = Petsc::iterative().options("-fieldsplit_u_pc_type gamg");
    for solver in [Petsc::new(), Petsc::iterative(), by_gamg] {
        require_close(&native, &stokes(&job.cut().channel()?, &solver)?.0)?;
    }
    Ok(())
}

fn iterations_stay_flat(job: &Job) -> Result<()> {
    let of_laplace = |n| Ok(laplace(&job.cut().unit_box(n)?, &Petsc::iterative())?.1);
    let of_stokes = |n| Ok(stokes(&job.cut().unit_box(n)?, &Petsc::iterative())?.1);
    let counts: [Result<usize>; 4] = [of_laplace(4), of_laplace(12), of_stokes(8), of_stokes(32)];
    let counts = counts.into_iter().collect::<Result<Vec<_>>>()?;
    if job.ranks.rank() == 0 {
        println!("iterations: {counts:?}");
    }
    assert!(
        counts[0] > 0 && 2 * counts[1] <= 3 * counts[0],
        "{counts:?}"
    );
    assert!(
        counts[2] > 0 && 2 * counts[3] <= 3 * counts[2],
        "{counts:?}"
    );
    Ok(())
}

fn errors(job: &Job) -> Result<()> {
    let mesh = job.cut().unit_box(4)?;
    let with = |options| laplace(&mesh, &Petsc::iterative().options(options));
    require_error(with("-ksp_tpye cg"), "ksp_tpye");
    require_error(with("-pc_type nonsense"), "nonsense");
    let cut_short = with("-pc_type none -ksp_max_it 2");
    assert!(matches!(cut_short, Err(Error::NotConverged { .. })));

    let space = Space::scalar(&mesh, 1)?;
    let free = Constraints::builder(&space).build()?;
    let matrix = bilinear(&space, &space, |u, v, _| u.grad.dot(v.grad)).matrix()?;
    let load = source(&space, |_| 1.0).vector()?;
    for solver in [Petsc::direct(), Petsc::iterative()] {
        let outcome =
            LinearProblem::new(&matrix, &free, &solver).and_then(|problem| problem.solve(&load));
        assert!(
            matches!(
                outcome,
                Err(Error::Singular { .. } | Error::NotConverged { .. })
            ),
            "{outcome:?}"
        );
    }
    // PETSc works on after its errors.
    assert!(with("")?.0.l2_error(exact)? < 1e-10);
    Ok(())
}

fn overlapping_blocks(cut: Cut) -> Figures {
    let space = Space::scalar(&cut.unit_box::<2>(4)?, 2)?;
    let mass = bilinear(&space, &space, |u, v, _| u.value * v.value).matrix()?;
    let n = mass.rows();
    let pair = SparseMatrix::from_blocks(2 * n, 2 * n, &[(0, 0, 1.0, &mass), (n, n, 2.0, &mass)])?;
    let sum = SparseMatrix::from_blocks(2 * n, 2 * n, &[(0, 0, 1.0, &pair), (0, 0, 3.0, &mass)])?;
    let u = space.interpolate(|x| waves(x)[0])?.into_coefficients();
    Ok(sum.apply(&Block::stack(&[&u, &u])?)?.norms())
}

fn by_hand(cut: Cut) -> Figures {
    let mesh = cut.unit_box::<2>(4)?;
    let space = Space::scalar(&mesh, 1)?;
    let mass = bilinear(&space, &space, |u, v, _| u.value * v.value).matrix()?;
    let mut own = Block::zeros(space.dof_count(), 1);
    for &node in (0..mesh.cell_count()).flat_map(|cell| space.cell_nodes(cell)) {
        own[node] += space.nodes()[node][0].exp();
    }
    let load = space.summed_over_ranks(own)?;
    let operator = |_, v: &Block, y: &mut Block| {
        *y = Block::from_slice(&mass.apply(v)?);
        Ok(())
    };
    let mut x = space.zeros(1);
    assert!(
        Gmres::new()
            .tolerance(1e-12)
            .solve(operator, &load, &mut x)?
            .converged
    );
    Ok(vec![x.norms()[0], Field::new(&space, x)?.mean()?])
}
