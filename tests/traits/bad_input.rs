//! Implementations that break the promises of their traits, and sizes that no memory holds.

use crate::element::CrouzeixRaviart;
use crate::geometry::{Corners, Fan, Renumbered};
use crate::stochastic::Shaking;
use crate::time::{Richardson, heat_error};
use crate::{assert_refused, poisson, unit_box};
use eddyfem::element::Element;
use eddyfem::linalg::{ApproximateInverse, Cg, Preconditioner};
use eddyfem::linalg::{LinearSolver, LinearSystem, PreparedSolver, SolveReport};
use eddyfem::prelude::*;
use eddyfem::space::FunctionSpace;
use eddyfem::time::{Stage, System};

/// An element that claims a degree, and scales its values and its gradients.
struct Slipped(CrouzeixRaviart<2>, usize, f64, f64);

impl Element<2> for Slipped {
    fn degree(&self) -> usize {
        self.1
    }

    fn nodes(&self) -> &[Vector<2>] {
        self.0.nodes()
    }

    fn values(&self, point: Vector<2>, values: &mut [f64]) {
        self.0.values(point, values);
        values.iter_mut().for_each(|value| *value *= self.2);
    }

    fn gradients(&self, point: Vector<2>, gradients: &mut [Vector<2>]) {
        self.0.gradients(point, gradients);
        gradients
            .iter_mut()
            .for_each(|gradient| *gradient = *gradient * self.3);
    }
}

#[test]
fn an_element_with_a_slip_is_refused() {
    for (degree, values, gradients, words) in [
        (usize::MAX, 1.0, 1.0, "its degree"),
        (1, 2.0, 2.0, "function 0 is 2 at node 0"),
        (1, f64::NAN, 1.0, "function 0 is NaN"),
        (1, 1.0, -1.0, "gradient of function 0"),
        (1, 1.0, f64::NAN, "gradient of function 0"),
    ] {
        let element = Slipped(CrouzeixRaviart::new(), degree, values, gradients);
        assert_refused(ScalarSpace::<2>::new(&Fan(4), element), words);
    }
}

#[test]
fn a_broken_mesh_rule_numbering_or_noise_is_refused() -> Result<()> {
    for (sides, words) in [
        (0, "invalid mesh"),
        (2, "invalid mesh"),
        (usize::MAX - 1, "too large"),
    ] {
        assert_refused(Space::scalar(&Fan(sides), 1), words);
    }
    let space = Space::scalar(&unit_box::<2>(1), 1)?;
    for weight in [1.0 / 6.0, f64::NAN] {
        assert_refused(
            Mass.on(&space).quadrature(Corners([weight; 3])).matrix(),
            "quadrature rule",
        );
    }
    for (second, words) in [
        (vec![1, 2, 4], "gaps"),
        (vec![1, 2, usize::MAX], "gaps"),
        (vec![1], "nodes of a cell"),
    ] {
        assert_refused(
            Renumbered(space.clone(), vec![vec![0, 1, 2], second]).to_space(),
            words,
        );
    }
    assert_refused(
        Shaking(Vec::new()).discretise(&space.with_value()),
        "number of modes",
    );
    assert_refused(
        Shaking(vec![1.0, f64::NAN]).discretise(&space.with_value()),
        "mode 1",
    );
    Ok(())
}

/// Answers every question with a block of this entry, and this many rows too many.
#[derive(Clone, Copy)]
struct Garbage(f64, usize);

impl Garbage {
    fn like(self, block: &Block) -> Block {
        Block::from_fn(block.rows() + self.1, block.width(), |_, _| self.0)
    }
}

impl LinearSolver for Garbage {
    fn prepare(&self, _: LinearSystem) -> Result<Box<dyn PreparedSolver>> {
        Ok(Box::new(*self))
    }
}

impl PreparedSolver for Garbage {
    fn solve(&self, rhs: &Block, x: &mut Block) -> Result<SolveReport> {
        *x = self.like(rhs);
        Ok(SolveReport::new(0.0, 0))
    }
}

impl Preconditioner for Garbage {
    fn approximate(&self, _: &LinearSystem) -> Result<ApproximateInverse> {
        let garbage = *self;
        Ok(Box::new(move |r, z| {
            *z = garbage.like(r);
            Ok(())
        }))
    }
}

impl System for Garbage {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        Ok(self.like(stage.base))
    }
}

#[test]
fn garbage_from_a_solver_preconditioner_or_system_is_an_error() -> Result<()> {
    let walls = Constraints::builder(&Space::scalar(&unit_box::<2>(4), 1)?)
        .zero(Boundary::All)
        .build()?;
    for garbage in [Garbage(f64::NAN, 0), Garbage(1.0, 1)] {
        assert!(poisson(&walls, &|_| 1.0, &garbage).is_err());
        assert!(poisson(&walls, &|_| 1.0, &Cg::new().preconditioner(garbage)).is_err());
        let mut run = Stepper::new(
            garbage,
            CrankNicolson,
            StepControl::fixed(0.1),
            Block::zeros(2, 1),
        )?;
        assert!(run.step().is_err() && run.time() == 0.0);
    }
    Ok(())
}

#[test]
fn an_integrator_without_a_sound_order_is_refused() {
    for order in [0, usize::MAX] {
        assert_refused(
            heat_error(Richardson(order), StepControl::error(1e-3, 0.1)),
            "its order",
        );
    }
}

#[test]
fn noise_that_no_memory_holds_is_refused() -> Result<()> {
    let noise = QWiener::sine_modes(300).discretise(&Space::vector(&unit_box::<2>(1), 1)?)?;
    assert_refused(
        noise.increments(&vec![BrownianPath::new(0, 0); 100_000], 0, 0.1),
        "too large",
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 30).unwrap();
    assert_refused(BrownianPath::read_normals(&file), "1 GiB");
    Ok(())
}

/// Runs itself again in a process that has 1 GB of addresses, where a missing guard would abort.
#[test]
#[cfg(target_os = "linux")]
fn work_beyond_the_memory_is_refused() -> Result<()> {
    if std::env::var_os("EDDYFEM_CONFINED").is_none() {
        let script = r#"ulimit -v 1000000 && exec "$0" --test-threads 1 work_beyond_the_memory"#;
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", script])
            .arg(std::env::current_exe().unwrap())
            .env("EDDYFEM_CONFINED", "1");
        let output = shell.output().unwrap();
        assert!(
            String::from_utf8_lossy(&output.stdout).contains("1 passed"),
            "{output:?}"
        );
        return Ok(());
    }
    assert_refused(
        SimplexMesh::rectangle([0.0; 2], [1.0; 2], [1000; 2]),
        "a mesh of",
    );
    let mesh = unit_box::<2>(320);
    assert_refused(FlowSpaces::taylor_hood(&mesh, 4), "a flow of");
    // These would fit under pressure correction, so it is the coupled model that is refused.
    for spaces in [FlowSpaces::taylor_hood(&mesh, 2)?, FlowSpaces::mini(&mesh)?] {
        let model = NavierStokes::builder(&spaces).viscosity(1.0);
        assert_refused(model.no_slip(Boundary::All).build(), "a flow of");
    }
    assert_refused(
        Mass.on(&Space::vector(&unit_box::<3>(14), 4)?).matrix(),
        "a matrix of",
    );
    assert_refused(
        QWiener::sine_modes(5000).discretise(&Space::vector(&mesh, 1)?),
        "a noise of",
    );
    Ok(())
}

#[test]
fn a_problem_with_no_free_unknown_gives_its_boundary_data() -> Result<()> {
    let space = Space::scalar(&unit_box::<2>(1), 1)?;
    let walls = Constraints::builder(&space)
        .dirichlet(Boundary::All, |_, x| x[0])
        .build()?;
    for solver in [Backend::Auto, Backend::Ldlt, Backend::Lu, Backend::Cg] {
        crate::assert_below(
            1e-14,
            poisson(&walls, &|_| 1.0, &solver)?.l2_error(|x| x[0])?,
        );
    }
    Ok(())
}

#[test]
fn blocks_of_the_wrong_shape_are_refused_and_empty_ones_stay_empty() -> Result<()> {
    let spaces = FlowSpaces::taylor_hood(&unit_box::<2>(3), 2)?;
    let (space, rows) = (spaces.pressure(), spaces.pressure().dof_count());
    let walls = Constraints::builder(space).zero("left").build()?;
    let (matrix, empty) = (Stiffness.on(space).matrix()?, Block::zeros(rows, 0));
    for solver in [Backend::Ldlt, Backend::Cg] {
        let problem = LinearProblem::new(&matrix, &walls, &solver)?;
        assert_refused(problem.solve(&Block::zeros(rows + 1, 1)), "must be");
        assert_refused(problem.solve(&Block::zeros(rows, 2)), "must be");
        assert!(
            problem
                .solve_block(&empty, &empty)
                .ok()
                .is_none_or(|(x, _)| x.is_empty())
        );
    }
    assert!(
        Mass.on(space)
            .apply(&empty)
            .ok()
            .is_none_or(|x| x.is_empty())
    );
    assert_refused(
        LinearProblem::new(
            &Mass.on(spaces.velocity()).matrix()?,
            &walls,
            &Backend::Auto,
        ),
        "must be",
    );

    let model = NavierStokes::builder(&spaces)
        .viscosity(1.0)
        .no_slip(Boundary::All)
        .build()?;
    let good = model.initial_block()?;
    let length = good.rows();
    for (rows, width) in [
        (0, 1),
        (length, 0),
        (length, 2),
        (length / 2, 2),
        (1, length),
        (length + 1, 1),
    ] {
        let bad = Block::zeros(rows, width);
        assert_refused(model.state_from(0.0, &bad), "must be");
        assert_refused(
            model.solve_stage(&Stage::new(0.1, 0.1, &good, &bad)),
            "must be",
        );
        assert_refused(
            model.solve_stage(&Stage::new(0.1, 0.1, &bad, &good)),
            "must be",
        );
    }
    Ok(())
}
