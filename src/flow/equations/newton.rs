//! Newton's method for one solution, with GMRES inside.
//!
//! GMRES is preconditioned by the constant factors. When it stalls the coupled system is factored,
//! and that factor then serves until it stalls in turn.

use super::preconditioner::Preconditioner;
use super::transport::Linearisation;
use super::{Coefficients, Equations, Lag, Solution};
use crate::error::{Error, Result};
use crate::form::Integral;
use crate::linalg::{Block, Gmres};

const MAX_ITERATIONS: usize = 25;

/// `A V + weight · N(U, V) + Bᵀ p = load`.
#[derive(Clone, Copy)]
pub(in crate::flow) struct Problem<'a> {
    pub(in crate::flow) coefficients: Coefficients,
    pub(in crate::flow) weight: f64,
    pub(in crate::flow) load: &'a Block,
    pub(in crate::flow) lag: Lag<'a>,
    /// The norm that the residual is relative to.
    pub(in crate::flow) scale: f64,
    pub(in crate::flow) tolerance: f64,
    /// How many of the first steps lag one velocity, which converges from further away.
    pub(in crate::flow) picard_steps: usize,
}

pub(in crate::flow) struct Newton<'a, const D: usize> {
    equations: &'a Equations<D>,
    preconditioner: Option<Preconditioner<'a, D>>,
}

impl<'a, const D: usize> Newton<'a, D> {
    /// Starts with the factors of these coefficients.
    pub(in crate::flow) fn new(
        equations: &'a Equations<D>,
        coefficients: Coefficients,
    ) -> Result<Self> {
        let preconditioner = Some(Preconditioner::split(equations, coefficients)?);
        Ok(Self {
            equations,
            preconditioner,
        })
    }

    /// The solution without convection, and the norm of its viscous and pressure forces.
    pub(in crate::flow) fn stokes(
        &self,
        coefficients: Coefficients,
        load: &Block,
        boundary: &Block,
    ) -> Result<(Solution, f64)> {
        let solution = self.equations.split(coefficients)?.solve(
            0.01 * self.equations.settings.tolerance,
            load,
            Some(boundary),
        )?;
        let forces = self.linear_part(&self.equations.stokes.terms(coefficients), &solution)?;
        Ok((solution, forces.norms()[0]))
    }

    /// Improves a `solution` that meets the constraints, and reports of each step whether it was a
    /// Picard step and its relative residual. After an error the solution is the last iterate.
    pub(in crate::flow) fn solve(
        &mut self,
        problem: &Problem,
        solution: &mut Solution,
        report: &mut dyn FnMut(bool, f64),
    ) -> Result<()> {
        let (terms, target) = (
            self.equations.stokes.terms(problem.coefficients),
            problem.tolerance * problem.scale,
        );
        let linear = matches!(problem.lag, Lag::One(_));
        let mut residual = self.residual(problem, &terms, solution)?;
        let mut iterations = 0;
        while iterations < MAX_ITERATIONS {
            let size = residual.norms()[0];
            if size <= target {
                return Ok(());
            }
            let picard = iterations < problem.picard_steps;
            let about = self.equations.transport.linearise(
                if picard {
                    Lag::One(solution)
                } else {
                    problem.lag
                },
                solution,
            );
            let reduction = if linear {
                0.0
            } else if picard {
                1e-2
            } else {
                (size / problem.scale).clamp(1e-6, 1e-3)
            };
            let change = self.correction(
                problem,
                &terms,
                &about,
                &residual,
                reduction.max(0.3 * target / size).max(1e-12),
            )?;
            // Rounding may keep the residual from falling any further.
            let negligible =
                change.unfiltered.norms()[0] <= problem.tolerance * solution.unfiltered.norms()[0];
            iterations += 1;
            let mut accepted = None;
            for damping in [1.0, 0.5, 0.25] {
                let mut trial = solution.clone();
                trial.add_scaled(damping, &change)?;
                let residual = self.residual(problem, &terms, &trial)?;
                if picard || negligible || residual.norms()[0] < (1.0 - 0.2 * damping) * size {
                    accepted = Some((trial, residual));
                    break;
                }
            }
            let Some(accepted) = accepted else { break };
            (*solution, residual) = accepted;
            report(picard, residual.norms()[0] / problem.scale);
            if negligible {
                return Ok(());
            }
        }
        let residual = residual.norms()[0] / problem.scale;
        Err(Error::NotConverged {
            method: "Newton's method",
            iterations,
            residual,
            remedy: "take smaller time steps, or linearise the convection",
        })
    }

    /// `A V + Bᵀ p`.
    fn linear_part(&self, terms: &[Integral<D, 2>], solution: &Solution) -> Result<Block> {
        let mut sum = Block::zeros(solution.unfiltered.rows(), 1);
        self.equations
            .stokes
            .add_gradient(1.0, &solution.pressure, &mut sum)?;
        terms
            .iter()
            .try_for_each(|term| term.apply_add(1.0, &solution.unfiltered, &mut sum))?;
        Ok(sum)
    }

    /// The load that is left over, on the free velocities.
    fn residual(
        &self,
        problem: &Problem,
        terms: &[Integral<D, 2>],
        solution: &Solution,
    ) -> Result<Block> {
        let mut rest = problem.load.clone();
        rest.add_scaled(-1.0, &self.linear_part(terms, solution)?)?;
        self.equations
            .transport
            .add(-problem.weight, problem.lag, solution, &mut rest)?;
        self.restrict(problem, rest)
    }

    /// What the free velocities feel of a load. Along a free rigid motion they feel nothing.
    fn restrict(&self, problem: &Problem, mut load: Block) -> Result<Block> {
        if let Some(null_space) = self.equations.stokes.null_space(problem.coefficients)? {
            null_space.remove_net(&mut load)?;
        }
        self.equations.boundaries.velocity.restrict(&load)
    }

    /// The change that leaves the share `reduction` of the residual of the linearised equations.
    fn correction(
        &mut self,
        problem: &Problem,
        terms: &[Integral<D, 2>],
        about: &Linearisation,
        residual: &Block,
        reduction: f64,
    ) -> Result<Solution> {
        let equations = self.equations;
        let exact = 0.01 * equations.settings.tolerance;
        if let Some(preconditioner) = &self.preconditioner {
            // About as many solves as a factorisation costs.
            let limit = if D == 2 { 40 } else { 120 };
            let operator = |accuracy: f64, load: &Block, image: &mut Block| {
                let change = preconditioner.correct(equations, 0.01 * accuracy, load)?;
                let mut sum = self.linear_part(terms, &change)?;
                equations
                    .transport
                    .add_linear(problem.weight, about, &change, &mut sum)?;
                *image = self.restrict(problem, sum)?;
                Ok(())
            };
            let mut load = Block::zeros(residual.rows(), 1);
            if Gmres::new()
                .tolerance(reduction.min(0.5))
                .max_iterations(limit)
                .restart(limit)
                .solve(operator, residual, &mut load)?
                .converged
            {
                return preconditioner.correct(equations, exact, &load);
            }
        }
        // The old factor goes first, so that two are never held.
        self.preconditioner = None;
        let coupled =
            Preconditioner::coupled(equations, problem.coefficients, problem.weight, about)?;
        self.preconditioner
            .insert(coupled)
            .correct(equations, exact, residual)
    }
}
