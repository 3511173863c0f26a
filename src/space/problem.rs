//! Linear problems on constrained spaces, prepared once and solved for many loads.

use super::constraints::CompactMatrix;
use super::{Constraints, Field, FieldValue, VectorField};
use crate::error::{Error, Result};
use crate::linalg::{
    Block, LinearSolver, LinearSystem, PreparedSolver, RunningSolve, SolveReport, SparseMatrix,
};
use crate::opaque::opaque_debug;
use crate::ranks::Sharing;
use crate::scalar::{Real, Vector};

/// `A u = b` under [`Constraints`].
pub struct LinearProblem<const D: usize, V: FieldValue<D> = f64> {
    constraints: Constraints<D, V>,
    lifting: CompactMatrix<V::Scalar>,
    solver: Box<dyn PreparedSolver<V::Scalar>>,
}

impl<const D: usize, T: Real, V: FieldValue<D, Scalar = T>> LinearProblem<D, V> {
    /// Eliminates the constraints from `matrix`, and prepares `solver` for it.
    #[inline(never)]
    pub fn new(
        matrix: &SparseMatrix<T>,
        constraints: &Constraints<D, V>,
        solver: &dyn LinearSolver<T>,
    ) -> Result<Self> {
        let system = constraints
            .add_coarse_space(LinearSystem::new(constraints.reduce(matrix, constraints)?)?)?;
        Ok(Self {
            constraints: constraints.clone(),
            lifting: constraints.lifting(matrix)?,
            solver: system.prepared_by(solver)?,
        })
    }

    /// The solution for one load vector, with the boundary data of `t = 0`.
    pub fn solve(&self, load: &Block<T>) -> Result<Field<D, V>> {
        self.solve_at(0.0, load)
    }

    /// The same with the boundary data of `time`.
    pub fn solve_at(&self, time: f64, load: &Block<T>) -> Result<Field<D, V>> {
        Field::new(
            self.constraints.space(),
            self.solve_block(load, &self.constraints.boundary_values(time)?)?
                .0,
        )
    }

    /// The coefficients of the solutions for a block of loads, and how the solve went.
    ///
    /// `boundary` holds boundary values, as from [`Constraints::boundary_values`]: one vector for all
    /// loads, or one for each.
    #[inline(never)]
    pub fn solve_block(
        &self,
        loads: &Block<T>,
        boundary: &Block<T>,
    ) -> Result<(Block<T>, SolveReport)> {
        let space = self.constraints.space();
        loads.require_shape(space.dof_count(), loads.width())?;
        loads.require_same_copies(space.sharing())?;
        self.solve_own_block(loads, boundary)
    }

    /// The same for loads that the crate has made, and so need not compare between ranks.
    #[inline(never)]
    pub(crate) fn solve_own_block(
        &self,
        loads: &Block<T>,
        boundary: &Block<T>,
    ) -> Result<(Block<T>, SolveReport)> {
        self.solve_with(loads, Some(boundary), |rhs, free| {
            checked_solve(&*self.solver, rhs, free)
        })
    }

    /// The same for inner loops: to about the relative `accuracy`, unmeasured, with zero boundary
    /// values if none are given. A NaN stays in its column, and is not an error.
    #[inline(never)]
    pub fn solve_within(
        &self,
        accuracy: f64,
        loads: &Block<T>,
        boundary: Option<&Block<T>>,
    ) -> Result<Block<T>> {
        let solve =
            |rhs: &Block<T>, free: &mut Block<T>| self.solver.solve_within(accuracy, rhs, free);
        Ok(self.solve_with(loads, boundary, solve)?.0)
    }

    fn solve_with<R>(
        &self,
        loads: &Block<T>,
        boundary: Option<&Block<T>>,
        solve: impl FnOnce(&Block<T>, &mut Block<T>) -> Result<R>,
    ) -> Result<(Block<T>, R)> {
        let mut rhs = self.constraints.restrict(loads)?;
        if let Some(boundary) = boundary {
            boundary.require_shape(loads.rows(), boundary.width())?;
            let moved = lifted(
                &self.lifting,
                self.constraints.space().zeros(boundary.width()),
                boundary,
            );
            rhs.add_scaled(T::of(1.0), &self.constraints.restrict(&moved)?)?;
        }
        let mut free = rhs.zeros_like();
        let outcome = solve(&rhs, &mut free)?;
        let mut solutions = self.constraints.expand(&free)?;
        if let Some(boundary) = boundary {
            solutions.add_scaled(T::of(1.0), boundary)?;
        }
        Ok((solutions, outcome))
    }
}

/// `A u + Bᵀ p = f` and `B u = 0`, for a vector field `u` and a scalar field `p` under [`Constraints`].
pub struct SaddlePointProblem<const D: usize, T: Real = f64> {
    primal: Constraints<D, Vector<D, T>>,
    multiplier: Constraints<D, T>,
    liftings: [CompactMatrix<T>; 2],
    /// Of the free unknowns of both.
    sharing: Sharing,
    solver: Box<dyn PreparedSolver<T>>,
}

impl<const D: usize, T: Real> SaddlePointProblem<D, T> {
    /// Eliminates the constraints from `a` and `b`, and prepares `solver` for them.
    ///
    /// The multiplier may have a zero mean, ties and periodicity, but no boundary data.
    #[inline(never)]
    pub fn new(
        a: &SparseMatrix<T>,
        b: &SparseMatrix<T>,
        primal: &Constraints<D, Vector<D, T>>,
        multiplier: &Constraints<D, T>,
        solver: &dyn LinearSolver<T>,
    ) -> Result<Self> {
        if !multiplier.is_homogeneous() {
            return Err(Error::parameter(
                "multiplier constraints",
                "they have boundary data; give a pressure as a load on the boundary",
            ));
        }
        let system =
            LinearSystem::saddle_point(&primal.reduce(a, primal)?, &multiplier.reduce(b, primal)?)?;
        let liftings = [primal.lifting(a)?, primal.lifting(b)?];
        Ok(Self {
            primal: primal.clone(),
            multiplier: multiplier.clone(),
            liftings,
            sharing: system.matrix().row_sharing().clone(),
            solver: primal.add_coarse_space(system)?.prepared_by(solver)?,
        })
    }

    /// `u` and `p` for one load vector `f`, with the boundary data of `t = 0`.
    pub fn solve(&self, load: &Block<T>) -> Result<(VectorField<D, T>, Field<D, T>)> {
        self.solve_at(0.0, load)
    }

    /// The same with the boundary data of `time`.
    pub fn solve_at(&self, time: f64, load: &Block<T>) -> Result<(VectorField<D, T>, Field<D, T>)> {
        let ([u, p], _) = self.solve_block(load, &self.primal.boundary_values(time)?)?;
        Ok((
            Field::new(self.primal.space(), u)?,
            Field::new(self.multiplier.space(), p)?,
        ))
    }

    /// The coefficients of `u` and `p` for a block of loads, and how the solve went.
    ///
    /// `boundary` is as in [`LinearProblem::solve_block`].
    #[inline(never)]
    pub fn solve_block(
        &self,
        loads: &Block<T>,
        boundary: &Block<T>,
    ) -> Result<([Block<T>; 2], SolveReport)> {
        let space = self.primal.space();
        loads.require_shape(space.dof_count(), loads.width())?;
        loads.require_same_copies(space.sharing())?;
        self.solve_own_block(loads, boundary)
    }

    /// The same for loads that the crate has made, and so need not compare between ranks.
    #[inline(never)]
    pub(crate) fn solve_own_block(
        &self,
        loads: &Block<T>,
        boundary: &Block<T>,
    ) -> Result<([Block<T>; 2], SolveReport)> {
        self.solve_with(loads, Some(boundary), |rhs, free| {
            checked_solve(&*self.solver, rhs, free)
        })
    }

    /// The same for inner loops: to about the relative `accuracy`, unmeasured, with zero boundary
    /// values if none are given. A NaN stays in its column, and is not an error.
    #[inline(never)]
    pub fn solve_within(
        &self,
        accuracy: f64,
        loads: &Block<T>,
        boundary: Option<&Block<T>>,
    ) -> Result<[Block<T>; 2]> {
        Ok(self
            .solve_with(loads, boundary, |rhs, free| {
                self.solver.solve_within(accuracy, rhs, free)
            })?
            .0)
    }

    fn solve_with<R>(
        &self,
        loads: &Block<T>,
        boundary: Option<&Block<T>>,
        solve: impl FnOnce(&Block<T>, &mut Block<T>) -> Result<R>,
    ) -> Result<([Block<T>; 2], R)> {
        let boundary = boundary.filter(|_| !self.primal.is_homogeneous());
        let (primals, width) = (self.primal.free_count(), loads.width());
        let mut rhs =
            Block::zeros(primals + self.multiplier.free_count(), width).shared_as(&self.sharing);
        self.primal.add_restricted(loads, &mut rhs)?;
        if let Some(boundary) = boundary {
            boundary.require_shape(loads.rows(), boundary.width())?;
            let ([a, b], mut moved) = (
                &self.liftings,
                Block::zeros(rhs.rows(), boundary.width()).shared_as(&self.sharing),
            );
            let (upper, lower) = moved.split_at_mut(primals * boundary.width());
            self.primal.add_restricted(
                &lifted(a, self.primal.space().zeros(boundary.width()), boundary),
                upper,
            )?;
            self.multiplier.add_restricted(
                &lifted(b, self.multiplier.space().zeros(boundary.width()), boundary),
                lower,
            )?;
            rhs.add_scaled(T::of(1.0), &moved)?;
        }
        let mut free = rhs.zeros_like();
        let outcome = solve(&rhs, &mut free)?;
        free.require_shape(rhs.rows(), width)?;
        let mut u = self.primal.expand_entries(width, &free)?;
        if let Some(boundary) = boundary {
            u.add_scaled(T::of(1.0), boundary)?;
        }
        Ok((
            [
                u,
                self.multiplier
                    .expand_entries(width, &free[primals * width..])?,
            ],
            outcome,
        ))
    }
}

impl<const D: usize> SaddlePointProblem<D> {
    /// Whether its solver takes work for each digit.
    pub(crate) fn iterates(&self) -> bool {
        self.solver.iterative().is_some()
    }

    /// [`solve_within`](Self::solve_within) as one round of a running solve, if one is given and the solver
    /// iterates. It then starts from any `guess` of `u`.
    pub(crate) fn solve_on(
        &self,
        running: Option<&mut RunningSolve>,
        guess: Option<&Block>,
        accuracy: f64,
        loads: &Block,
        boundary: Option<&Block>,
    ) -> Result<[Block; 2]> {
        let Some((running, solver)) = running.zip(self.solver.iterative()) else {
            return self.solve_within(accuracy, loads, boundary);
        };
        let solve = |rhs: &Block, free: &mut Block| {
            if let Some(guess) = guess {
                let values = self.primal.free_values(guess);
                free[..values.len()].copy_from_slice(&values);
            }
            running.advance(solver, (accuracy, rhs), guess.is_some(), free)
        };
        Ok(self.solve_with(loads, boundary, solve)?.0)
    }
}

/// The load that boundary values put on the other unknowns, in a block of zeros.
fn lifted<T: Real>(
    lifting: &CompactMatrix<T>,
    mut load: Block<T>,
    boundary: &Block<T>,
) -> Block<T> {
    lifting.add_product(false, boundary.width(), boundary, &mut load);
    let sharing = load.sharing().clone();
    load.summed_over(&sharing)
}

/// Guards against a NaN on either side of a solver that may be the user's own.
fn checked_solve<T: Real>(
    solver: &dyn PreparedSolver<T>,
    rhs: &Block<T>,
    x: &mut Block<T>,
) -> Result<SolveReport> {
    if !rhs.is_finite() {
        return Err(Error::non_finite("the load vector"));
    }
    let report = solver.solve(rhs, x)?;
    if x.is_finite() {
        Ok(report)
    } else {
        Err(Error::Singular {
            cause: "the solution is not finite".into(),
        })
    }
}

opaque_debug!([const D: usize, V: FieldValue<D>] LinearProblem<D, V>);
opaque_debug!([const D: usize, T: Real] SaddlePointProblem<D, T>);
