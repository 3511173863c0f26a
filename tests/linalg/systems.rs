//! The systems that the tests solve.

use eddyfem::element::Lagrange;
use eddyfem::linalg::{LinearSolver, LinearSystem, Lu, PreparedSolver};
use eddyfem::prelude::*;
use std::sync::Mutex;

pub(crate) fn unit_box<const D: usize>(cells: usize) -> SimplexMesh<D> {
    SimplexMesh::grid([0.0; D], [1.0; D], [cells; D]).unwrap()
}

pub(crate) fn from_rows<const N: usize>(rows: [[f64; N]; N]) -> LinearSystem {
    let entries = |i: usize| {
        rows[i]
            .into_iter()
            .enumerate()
            .filter(|entry| entry.1 != 0.0)
    };
    LinearSystem::new(SparseMatrix::from_rows(N, N, |i, row| row.extend(entries(i))).unwrap())
        .unwrap()
}

/// The system that a problem hands to its solver.
fn captured<P>(problem: impl FnOnce(&dyn LinearSolver) -> Result<P>) -> LinearSystem {
    struct Capture(Mutex<Option<LinearSystem>>);
    impl LinearSolver for Capture {
        fn prepare(&self, system: LinearSystem) -> Result<Box<dyn PreparedSolver>> {
            *self.0.lock().unwrap() = Some(system);
            Lu::new().prepare(from_rows([[1.0]]))
        }
    }
    let capture = Capture(Mutex::new(None));
    problem(&capture).unwrap();
    capture.0.into_inner().unwrap().unwrap()
}

/// The stiffness matrix of quadratic elements, with zero boundary values or with no condition.
pub(crate) fn poisson<const D: usize>(mesh: &SimplexMesh<D>, is_held: bool) -> LinearSystem {
    let space = Space::scalar(mesh, 2).unwrap();
    let free = Constraints::builder(&space);
    let constraints = if is_held {
        free.zero(Boundary::All)
    } else {
        free
    }
    .build()
    .unwrap();
    captured(|solver| LinearProblem::new(&Stiffness.on(&space).matrix()?, &constraints, solver))
}

/// The spaces of flow in a closed domain.
pub(crate) struct Flow<const D: usize> {
    pub(crate) velocity: Constraints<D, Vector<D>>,
    pub(crate) pressure: Constraints<D>,
}

impl<const D: usize> Flow<D> {
    fn new(mesh: &SimplexMesh<D>, pressure: Result<Space<D>>, order: usize) -> Self {
        let velocity =
            Constraints::builder(&Space::vector(mesh, order).unwrap()).zero(Boundary::All);
        let pressure = Constraints::builder(&pressure.unwrap()).zero_mean();
        Self {
            velocity: velocity.build().unwrap(),
            pressure: pressure.build().unwrap(),
        }
    }

    pub(crate) fn taylor_hood(mesh: &SimplexMesh<D>, order: usize) -> Self {
        Self::new(mesh, Space::scalar(mesh, order - 1), order)
    }

    pub(crate) fn scott_vogelius(mesh: &SimplexMesh<D>) -> Self {
        let mesh = mesh.refined_barycentric().unwrap();
        Self::new(
            &mesh,
            Space::new(&mesh, Lagrange::discontinuous(D - 1).unwrap()),
            D,
        )
    }

    /// The same spaces with the level of the pressure left open.
    pub(crate) fn unpinned(self) -> Self {
        Self {
            pressure: Constraints::builder(self.pressure.space()).build().unwrap(),
            ..self
        }
    }

    pub(crate) fn with_block(&self, a: &SparseMatrix) -> LinearSystem {
        let b = Divergence
            .between(self.velocity.space(), self.pressure.space())
            .matrix()
            .unwrap();
        captured(|solver| SaddlePointProblem::new(a, &b, &self.velocity, &self.pressure, solver))
    }

    fn block(&self, mass: f64, viscosity: f64) -> SparseMatrix {
        let space = self.velocity.space();
        let (m, k) = (
            Mass.on(space).matrix().unwrap(),
            Stiffness.on(space).matrix().unwrap(),
        );
        SparseMatrix::sum(&[(mass, &m), (viscosity, &k)]).unwrap()
    }

    /// With the leading block `mass · M + viscosity · K`.
    pub(crate) fn stokes(&self, mass: f64, viscosity: f64) -> LinearSystem {
        self.with_block(&self.block(mass, viscosity))
    }
}

impl Flow<2> {
    /// Steady flow in a wind that turns about the centre.
    pub(crate) fn oseen(&self, viscosity: f64) -> LinearSystem {
        let space = self.velocity.space();
        let wind = space.interpolate(|x| [0.5 - x[1], x[0] - 0.5]).unwrap();
        let convection = Convective.on(space).matrix_given_first(&wind).unwrap();
        self.with_block(
            &SparseMatrix::sum(&[(1.0, &self.block(0.0, viscosity)), (1.0, &convection)]).unwrap(),
        )
    }
}

/// Second differences on a grid with `side` points along each axis, and zeros around it.
pub(crate) fn laplacian<const D: usize>(side: usize) -> SparseMatrix {
    let size = side.pow(D as u32);
    SparseMatrix::from_rows(size, size, |i, row| {
        row.push((i, 2.0 * D as f64));
        for stride in (0..D as u32).map(|axis| side.pow(axis)) {
            let place = i / stride % side;
            row.extend((place > 0).then(|| (i - stride, -1.0)));
            row.extend((place + 1 < side).then(|| (i + stride, -1.0)));
        }
    })
    .unwrap()
}
