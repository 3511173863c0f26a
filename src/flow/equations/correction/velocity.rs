//! The velocity's solve with a given pressure: without a matrix where a trial shows that to be fast.

use super::PressureCorrection;
use crate::error::{Error, Result};
use crate::flow::equations::{Coefficients, Equations};
use crate::form::HelmholtzProblem;
use crate::linalg::Block;
use crate::scalar::Vector;
use crate::space::LinearProblem;
use std::sync::Arc;

/// The accuracy of the trial.
const TRIAL_ACCURACY: f64 = 1e-4;
/// The iterations that it may take in 2D, where a factor is cheap, and in 3D.
const TRIAL_ITERATIONS: [usize; 2] = [16, 80];

pub(in crate::flow::equations) enum VelocitySolver<const D: usize> {
    MatrixFree(Box<HelmholtzProblem<D>>),
    Assembled(LinearProblem<D, Vector<D>>),
}

impl<const D: usize> PressureCorrection<D> {
    pub(in crate::flow::equations) fn velocity_solver(
        &self,
        equations: &Equations<D>,
        coefficients: Coefficients,
        factorisations: &mut usize,
    ) -> Result<Arc<VelocitySolver<D>>> {
        self.velocity_solvers.get_or_make(coefficients, || {
            *factorisations += 1;
            if equations.settings.may_iterate
                && let Some(problem) = self.matrix_free(equations, coefficients)?
            {
                return Ok(VelocitySolver::MatrixFree(Box::new(problem)));
            }
            let problem = LinearProblem::new(
                &equations.stokes.matrix(coefficients)?,
                &equations.boundaries.velocity,
                &*equations.settings.solver,
            );
            problem.map(VelocitySolver::Assembled)
        })
    }

    fn matrix_free(
        &self,
        equations: &Equations<D>,
        coefficients: Coefficients,
    ) -> Result<Option<HelmholtzProblem<D>>> {
        let stokes = &equations.stokes;
        let problem = HelmholtzProblem::new(
            &self.mass.with_form(stokes.in_cells(coefficients).form())?,
            stokes.matrix_besides_cells(coefficients)?.as_ref(),
            &equations.boundaries.velocity,
        );
        let problem = match problem {
            Err(Error::Unsupported { .. }) => return Ok(None),
            outcome => outcome?,
        };
        // Both smooth and rough waves, in every cell.
        let rows = equations.spaces().velocity().dof_count();
        let velocity = Block::from_fn(rows, 1, |i, _| (i as f64 * 0.618_033_988_749_895).fract());
        let load = self.mass.apply(&velocity)?;
        let most = TRIAL_ITERATIONS[D - 2];
        let problem = problem.max_iterations(most);
        match problem.solve_within(TRIAL_ACCURACY, &load, None, None) {
            // That is room for four times the digits, at a quarter of the pace.
            Ok(_) => Ok(Some(problem.max_iterations(16 * most))),
            Err(Error::NotConverged { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

impl<const D: usize> VelocitySolver<D> {
    /// The velocities for these loads. Without boundary values they are zero.
    pub(in crate::flow::equations) fn solve(
        &self,
        accuracy: f64,
        loads: &Block,
        boundary: Option<&Block>,
        guess: Option<&Block>,
    ) -> Result<Block> {
        match self {
            Self::MatrixFree(problem) => {
                Ok(problem.solve_within(accuracy, loads, boundary, guess)?.0)
            }
            Self::Assembled(problem) => problem.solve_within(accuracy, loads, boundary),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::error::Result;
    use crate::flow::{FlowSpaces, NavierStokes};
    use crate::mesh::{Boundary, SimplexMesh};

    #[test]
    fn short_steps_need_no_matrix_and_long_ones_in_2d_get_a_factor() -> Result<()> {
        let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [16; 2])?;
        let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?);
        let builder = builder.viscosity(0.01).no_slip(Boundary::All);
        let model = builder.pressure_correction().time_step(1e-3).build()?;
        let equations = &model.0.equations;
        let iterates = |gamma| {
            let operator = equations.stage_operator(0.01, gamma);
            Result::<_>::Ok(equations.constant_solver(&operator, &mut 0)?.iterates())
        };
        assert!(iterates(1e-3)? && !iterates(10.0)?);
        Ok(())
    }
}
