//! One implicit stage `(M + γA) V + γN + Bᵀ γp = load`, for a block of loads.
//!
//! The fast path moves `N` to the right-hand side and iterates with the constant factors. Each
//! round solves only for the change, so later rounds need few digits. Where that is too slow,
//! Newton's method takes each column in turn.

use super::accuracy::{LEAST_SCALE, ROUNDING_OF_TERMS};
use super::newton::{Newton, Persistence};
use super::residual::Problem;
use super::split::ConstantSolver;
use super::stopping::{StoppingRule, Verdict};
use super::{Equations, Operator, Prescribed, SolveMethod, StageLoad, StepReport};
use crate::error::{Error, Result};
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::term::{BoundTerms, Operands};
use crate::linalg::Block;

/// Above this norm, energies and other squares may overflow.
const LARGEST_NORM: f64 = 1e100;
/// From a relative residual above this, Picard steps come before Newton's.
const FAR: f64 = 0.1;

pub(in crate::flow) struct StageProblem<'a, const D: usize> {
    pub(in crate::flow) equations: &'a Equations<D>,
    pub(in crate::flow) time: f64,
    pub(in crate::flow) gamma: f64,
    /// `N`: the terms that read the unknown, and are not in the constant matrix.
    pub(in crate::flow) terms: &'a BoundTerms<'a, D>,
    pub(in crate::flow) guess: &'a Solution,
    pub(in crate::flow) prescribed: &'a Prescribed,
}

/// The fixed-point iteration, as it starts.
struct Iteration<'a, const D: usize> {
    solver: ConstantSolver<'a, D>,
    /// The loads, with the terms at the guess.
    loads: Vec<Block>,
    /// `-γN` at the last iterate.
    terms: Vec<Block>,
    /// What the residual of each equation and column is measured against.
    scales: Vec<Vec<f64>>,
}

impl<const D: usize> StageProblem<'_, D> {
    /// The solutions for loads that hold all but `N`.
    pub(in crate::flow) fn solve(
        &self,
        mut load: StageLoad,
        report: &mut StepReport,
    ) -> Result<Solution> {
        let equations = self.equations;
        let operator = equations.operator(1.0, self.gamma);
        let solver = equations.constant_solver(&operator, &mut report.factorisations)?;
        let mut terms = Vec::new();
        if !self.terms.is_empty() {
            terms = equations.layout.zero_loads(self.guess.width());
            self.terms
                .add(-self.gamma, Operands::all(self.guess), &mut terms)?;
            for (load, terms) in load.total.iter_mut().zip(&terms) {
                load.add_scaled(1.0, terms)?;
            }
        }

        let mut scales: Vec<Vec<f64>> = load.total.iter().map(Block::norms).collect();
        let guessed_pressure = || {
            let mut pressure = self.guess.pressure.clone();
            pressure.scale(self.gamma);
            pressure
        };
        let boundary = &self.prescribed.boundary[MOMENTUM];
        let balanced = equations
            .balance_stage(
                &solver.momentum,
                (&load, &scales[MOMENTUM]),
                boundary,
                guessed_pressure,
            )
            .map_err(|error| error.or_diverged(self.time))?;
        let mut loads = load.total;
        let mut balancing_pressure = None;
        if let Some(balanced) = balanced {
            scales[MOMENTUM] = balanced.rest.norms();
            if let Some(terms) = terms.first() {
                // Terms that are a gradient, such as buoyancy at rest, leave their rounding.
                let share = ROUNDING_OF_TERMS / equations.settings.tolerance;
                raise(&mut scales[MOMENTUM], share, &terms.norms());
            }
            loads[MOMENTUM] = balanced.rest;
            balancing_pressure = Some(balanced.pressure);
        }

        let iteration = Iteration {
            solver,
            loads,
            terms,
            scales,
        };
        let mut solution = self.iterate(&operator, iteration, report)?;
        if let Some(pressure) = balancing_pressure {
            solution.pressure.add_scaled(1.0, &pressure)?;
        }
        let is_bounded = solution
            .parts()
            .flat_map(Block::norms)
            .all(|norm| norm < LARGEST_NORM);
        solution.pressure.scale(1.0 / self.gamma);
        solution.multipliers.scale(1.0 / self.gamma);
        if is_bounded && solution.pressure.is_finite() {
            Ok(solution)
        } else {
            Err(Error::Diverged { time: self.time })
        }
    }

    fn iterate(
        &self,
        operator: &Operator,
        mut iteration: Iteration<D>,
        report: &mut StepReport,
    ) -> Result<Solution> {
        let tolerance = self.equations.settings.tolerance;
        let solver = &iteration.solver;
        let mut solution = solver
            .solve(0.1 * tolerance, &iteration.loads, Some(self.prescribed))
            .map_err(|error| error.or_diverged(self.time))?;
        report.iterations += 1;
        if self.terms.is_empty() {
            return Ok(solution);
        }
        self.add_prescribed_momentum(&mut iteration.scales, &solution)?;

        let mut rule = StoppingRule::new(tolerance, self.equations.scalars.is_empty());
        let mut changes = self.equations.layout.zero_loads(solution.width());
        let verdict = loop {
            let residual = match self.change_of_terms(&solution, &mut iteration.terms, &mut changes)
            {
                Ok(()) => largest_share(&changes, &iteration.scales),
                // An iterate may leave the range of a term that the solution keeps to.
                Err(Error::NonFinite { .. }) => f64::NAN,
                Err(error) => return Err(error),
            };
            let verdict = rule.judge(residual);
            match verdict {
                Verdict::Converged => {
                    report.note_solve(SolveMethod::FixedPoint, residual);
                    return Ok(solution);
                }
                Verdict::TooSlow | Verdict::Diverging => break verdict,
                Verdict::Continue | Verdict::LastRound { .. } => {}
            }
            let accuracy = (0.3 * tolerance / residual).min(1e-2);
            solution.add_scaled(1.0, &solver.solve(accuracy, &changes, None)?)?;
            report.iterations += 1;
            if let Verdict::LastRound { expected } = verdict {
                report.note_solve(SolveMethod::FixedPoint, expected);
                return Ok(solution);
            }
            changes.iter_mut().for_each(|change| change.fill(0.0));
        };

        if verdict == Verdict::Diverging {
            solution = self.constrained_guess(operator, solver)?;
        }
        let mut loads = iteration.loads;
        self.terms
            .add(self.gamma, Operands::all(self.guess), &mut loads)?;
        for column in 0..solution.width() {
            let single = self.solve_column(operator, &loads, &solution, column, report)?;
            solution.update(&single, |part, single| part.set_column(column, single))?;
        }
        Ok(solution)
    }

    /// Replaces `terms` by `-γN` at the solution. Their change, put into the zero `changes`, is its residual.
    fn change_of_terms(
        &self,
        solution: &Solution,
        terms: &mut [Block],
        changes: &mut [Block],
    ) -> Result<()> {
        let operands = Operands {
            unknown: solution,
            guess: Some(self.guess),
        };
        self.terms.add(-self.gamma, operands, changes)?;
        for (change, terms) in changes.iter_mut().zip(terms) {
            for (new, old) in change.iter_mut().zip(terms.iter_mut()) {
                (*new, *old) = (*new - *old, *new);
            }
        }
        Ok(())
    }

    /// Boundary values and targets move a field without any load.
    fn add_prescribed_momentum(&self, scales: &mut [Vec<f64>], solution: &Solution) -> Result<()> {
        let equations = self.equations;
        for equation in equations.layout.equations() {
            let is_driven = match equations.scalar(equation) {
                Some(scalar) => !scalar.constraints.is_homogeneous(),
                None => {
                    !equations.boundaries.velocity.is_homogeneous()
                        || equations.layout.multipliers > 0
                }
            };
            if is_driven {
                let field = &solution.fields[equations.layout.own_field(equation)];
                raise(
                    &mut scales[equation],
                    1.0,
                    &equations.mass_times(equation, field)?.norms(),
                );
            }
        }
        Ok(())
    }

    /// The solution nearest to the guess that has the boundary values, and meets the other constraints.
    fn constrained_guess(
        &self,
        operator: &Operator,
        solver: &ConstantSolver<D>,
    ) -> Result<Solution> {
        let loads = self.equations.products(operator).apply(self.guess)?;
        let accuracy = 0.1 * self.equations.settings.tolerance;
        solver.solve(accuracy, &loads, Some(self.prescribed))
    }

    fn solve_column(
        &self,
        operator: &Operator,
        loads: &[Block],
        start: &Solution,
        column: usize,
        report: &mut StepReport,
    ) -> Result<Solution> {
        let equations = self.equations;
        let loads = loads.iter().map(|load| load.column(column));
        let loads = loads.collect::<Result<Vec<_>>>()?;
        let guess = self.guess.column(column)?;
        let problem = Problem {
            equations,
            operator: &equations.products(operator),
            terms: self.terms,
            weight: self.gamma,
            loads: &loads,
            tolerance: equations.settings.tolerance,
            guess: Some(&guess),
            free_motions: None,
        };
        let persistence = Persistence {
            picard_steps: 3,
            picard_above: FAR,
            is_last_resort: true,
        };
        let mut solution = start.column(column)?;
        let mut newton = Newton::new(equations, operator, None)?;
        let outcome = newton.solve(&problem, persistence, &mut solution, &mut |_, _| {});
        report.iterations += newton.solves;
        report.factorisations += newton.factorisations;
        let method = match newton.factorisations {
            0 => SolveMethod::NewtonKrylov,
            _ => SolveMethod::NewtonFactored,
        };
        let has_own_terms = problem.has_own_terms();
        match outcome {
            Ok(residual) => report.note_solve(method, residual),
            Err(error @ Error::NonFinite { .. }) if has_own_terms => return Err(error),
            Err(Error::NonFinite { .. }) => return Err(Error::Diverged { time: self.time }),
            // The constant part has been solved, so it is the other terms that defeat the linear solver.
            Err(Error::Singular { .. }) => {
                return Err(failed_step(newton.solves, 1.0, has_own_terms));
            }
            Err(Error::NotConverged {
                iterations,
                residual,
                ..
            }) => {
                return Err(failed_step(iterations, residual, has_own_terms));
            }
            Err(error) => return Err(error),
        }
        Ok(solution)
    }
}

fn failed_step(iterations: usize, residual: f64, has_own_terms: bool) -> Error {
    Error::NotConverged {
        method: "Newton's method for a time step",
        iterations,
        residual,
        remedy: if has_own_terms {
            "take smaller time steps, and check that the added terms are continuous and finite near the solution"
        } else {
            "take smaller time steps"
        },
    }
}

/// Raises each scale to `share` times the norm of its column, if that is more.
fn raise(scales: &mut [f64], share: f64, norms: &[f64]) {
    for (scale, norm) in scales.iter_mut().zip(norms) {
        *scale = scale.max(share * norm);
    }
}

/// The largest norm of any column over its scale.
fn largest_share(blocks: &[Block], scales: &[Vec<f64>]) -> f64 {
    let norms = blocks.iter().flat_map(Block::norms);
    let scales = scales
        .iter()
        .flatten()
        .map(|scale| scale.clamp(LEAST_SCALE, f64::MAX));
    norms
        .zip(scales)
        .map(|(norm, scale)| norm / scale)
        .fold(0.0, f64::max)
}
