//! Iteration counts and failures of the Krylov backend.

use crate::systems::{Flow, from_rows, poisson, unit_box};
use crate::{distance, refused, rough, solve};
use eddyfem::linalg::{
    ApproximateInverse, Cg, Ldlt, LinearSolver, LinearSystem, Multigrid, Preconditioner,
};
use eddyfem::prelude::*;

/// The iterations for ten digits, after a check of the solution.
fn iterations(solver: Cg, system: &LinearSystem) -> usize {
    let exact = rough(system.matrix().rows(), 1);
    let (x, report) = solve(
        &solver.tolerance(1e-10),
        system,
        &system.matrix().apply(&exact).unwrap(),
    )
    .unwrap();
    assert!(report.residual <= 1e-10 && distance(&x, &exact) < 1e-5);
    report.iterations
}

fn multigrid() -> Cg {
    Cg::new().preconditioner(Multigrid::new())
}

const BLOCKS: [(f64, f64); 5] = [(1.0, 0.0), (1.0, 1e-5), (1.0, 1e-3), (1.0, 1.0), (0.0, 1.0)];

#[track_caller]
fn assert_bounded<const D: usize>(mesh: &SimplexMesh<D>, solver: &Cg, most: usize) {
    let flow = Flow::taylor_hood(mesh, 2);
    let counts =
        BLOCKS.map(|(mass, viscosity)| iterations(solver.clone(), &flow.stokes(mass, viscosity)));
    assert!(counts.iter().all(|&count| count <= most), "{counts:?}");
}

#[test]
fn multigrid_is_flat_on_poisson() {
    let plane =
        [16, 32, 96].map(|cells| iterations(Cg::new(), &poisson(&unit_box::<2>(cells), true)));
    let cube = [6, 12].map(|cells| iterations(Cg::new(), &poisson(&unit_box::<3>(cells), true)));
    assert!(
        plane.iter().chain(&cube).all(|&count| count <= 15),
        "{plane:?} {cube:?}"
    );
}

#[test]
fn aggregation_needs_no_coarse_space() {
    let bare =
        |cells| LinearSystem::new(poisson(&unit_box::<2>(cells), true).matrix().clone()).unwrap();
    let counts = [16, 64].map(|cells| iterations(Cg::new(), &bare(cells)));
    assert!(counts.iter().all(|&count| count <= 30), "{counts:?}");
}

#[test]
fn saddle_points_are_flat_in_mesh_and_viscosity() {
    for cells in [12, 48] {
        assert_bounded(&unit_box::<2>(cells), &multigrid(), 42);
        assert_bounded(&unit_box::<2>(cells), &Cg::new(), 32);
    }
    for cells in [4, 8] {
        assert_bounded(&unit_box::<3>(cells), &multigrid(), 48);
    }
}

#[test]
fn each_closed_part_gets_its_own_constant() {
    let flow = Flow::taylor_hood(&unit_box::<2>(16), 2);
    let (u, p) = (&flow.velocity, &flow.pressure);
    let twice = |block: SparseMatrix| {
        let (rows, columns) = (block.rows(), block.columns());
        SparseMatrix::from_blocks(
            2 * rows,
            2 * columns,
            &[(0, 0, 1.0, &block), (rows, columns, 5.0, &block)],
        )
        .unwrap()
    };
    let a = u
        .reduce(&Stiffness.on(u.space()).matrix().unwrap(), u)
        .unwrap();
    let b = p
        .reduce(
            &Divergence.between(u.space(), p.space()).matrix().unwrap(),
            u,
        )
        .unwrap();
    let mass = p.reduce(&Mass.on(p.space()).matrix().unwrap(), p).unwrap();
    let one = LinearSystem::saddle_point(&a, &b)
        .unwrap()
        .with_schur_term(mass.clone())
        .unwrap();
    let two = LinearSystem::saddle_point(&twice(a), &twice(b))
        .unwrap()
        .with_schur_term(twice(mass))
        .unwrap();
    let counts = [one, two].map(|system| iterations(Cg::new(), &system));
    assert!(counts[0] <= 28 && counts[1] <= counts[0] + 2, "{counts:?}");
}

#[test]
fn given_schur_terms_are_used() {
    let flow = Flow::taylor_hood(&unit_box::<2>(16), 2);
    let pressure = &flow.pressure;
    let terms = [Stiffness.on(pressure.space()), Mass.on(pressure.space())];
    let [right, wrong] = terms.map(|term| {
        let term = pressure.reduce(&term.matrix().unwrap(), pressure).unwrap();
        iterations(
            Cg::new(),
            &flow.stokes(1.0, 0.0).with_schur_term(term).unwrap(),
        )
    });
    assert!(right <= 15 && wrong > 3 * right, "{right} {wrong}");
}

struct Exact;

impl Preconditioner for Exact {
    fn approximate(&self, system: &LinearSystem) -> Result<ApproximateInverse> {
        let factor = Ldlt::new().prepare(system.clone())?;
        Ok(Box::new(move |rhs, x| factor.solve_within(0.0, rhs, x)))
    }
}

#[test]
fn a_users_exact_preconditioner_takes_one_iteration() {
    assert_eq!(
        iterations(
            Cg::new().preconditioner(Exact),
            &poisson(&unit_box::<2>(16), true)
        ),
        1
    );
}

#[test]
fn failures_name_a_remedy() {
    let stokes = Flow::taylor_hood(&unit_box::<2>(12), 2).stokes(0.0, 1.0);
    for system in [poisson(&unit_box::<2>(16), true), stokes] {
        let outcome = solve(
            &multigrid().max_iterations(2),
            &system,
            &rough(system.matrix().rows(), 1),
        );
        assert!(matches!(
            outcome,
            Err(Error::NotConverged { iterations: 2, .. })
        ));
    }
    for indefinite in [[[1.0, 0.0], [0.0, -1.0]], [[1.0, 1.0], [1.0, 0.0]]] {
        refused(
            solve(
                &Cg::new(),
                &from_rows(indefinite),
                &Block::from_slice(&[1.0, -1.0]),
            ),
            "use Ldlt or Lu",
        );
    }
    for tolerance in [0.0, -1.0, 1.0, f64::NAN] {
        refused(
            Cg::new().tolerance(tolerance).prepare(from_rows([[1.0]])),
            "tolerance",
        );
    }
}
