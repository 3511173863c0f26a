//! One implicit stage `(M + γA) V + γN + Bᵀ γp = load`, for a block of loads.
//!
//! The fast path is a fixed-point iteration with the constant factors. Where that is too slow,
//! Newton's method takes each column in turn.

use super::accuracy::ROUNDING_OF_TERMS;
use super::constant::{ConstantSolver, Guess};
use super::fixed_point::FixedPoint;
use super::newton::{Newton, Persistence};
use super::residual::Problem;
use super::rounds::Rounds;
use super::stopping::Verdict;
use super::viscosities::{Group, GroupViscosities};
use super::{Equations, Operator, OwnViscosities, Prescribed, SolveMethod, StageLoad, StepReport};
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
    /// Under pressure correction.
    pub(in crate::flow) given: Option<GivenPressure<'a>>,
}

#[derive(Clone, Copy)]
pub(in crate::flow) struct GivenPressure<'a> {
    pub(in crate::flow) pressure: &'a Block,
    /// What the velocity is expected to be.
    pub(in crate::flow) velocity: &'a Block,
}

/// The problem of columns that share their factors.
struct SharedProblem<'a, const D: usize> {
    stage: &'a StageProblem<'a, D>,
    viscosities: GroupViscosities,
    operator: Operator,
    solver: ConstantSolver<'a, D>,
}

/// The fixed-point iteration, as it starts.
struct Iteration {
    /// The loads, with the terms at the guess.
    loads: Vec<Block>,
    /// `-γN` at the guess; empty if there is no `N`.
    terms: Vec<Block>,
    /// What the residual of each equation and column is measured against.
    scales: Vec<Vec<f64>>,
}

impl<const D: usize> StageProblem<'_, D> {
    /// The solutions for loads that hold all but `N`. Without `viscosities`, all columns have the model's.
    pub(in crate::flow) fn solve(
        &self,
        load: StageLoad,
        viscosities: Option<OwnViscosities>,
        report: &mut StepReport,
    ) -> Result<Solution> {
        let Some(viscosities) = viscosities else {
            let common = GroupViscosities::all(self.equations.viscosity);
            return self.solve_together(load, common, report);
        };
        let mut groups = viscosities.groups(self.equations, self.gamma);
        if groups.len() == 1 {
            return self.solve_together(load, groups.remove(0).viscosities, report);
        }
        let mut solution = self.guess.clone();
        for Group {
            columns,
            viscosities,
        } in groups
        {
            let select = |values: &Block| match values.width() {
                1 => values.clone(),
                _ => values.select(&columns),
            };
            let given = self
                .given
                .map(|given| [given.pressure, given.velocity].map(select));
            let part = StageProblem {
                given: given
                    .as_ref()
                    .map(|[pressure, velocity]| GivenPressure { pressure, velocity }),
                terms: &self.terms.select(&columns),
                guess: &self.guess.select(&columns)?,
                prescribed: &Prescribed {
                    boundary: self.prescribed.boundary.iter().map(select).collect(),
                    targets: self.prescribed.targets.clone(),
                },
                ..*self
            };
            let solved = part.solve_together(load.select(&columns), viscosities, report)?;
            solution.update(&solved, |whole, part| {
                whole.set_columns(&columns, part);
                Ok(())
            })?;
        }
        Ok(solution)
    }

    fn solve_together(
        &self,
        load: StageLoad,
        viscosities: GroupViscosities,
        report: &mut StepReport,
    ) -> Result<Solution> {
        let operator = self
            .equations
            .stage_operator(viscosities.shared, self.gamma);
        let problem = SharedProblem {
            stage: self,
            solver: self
                .equations
                .constant_solver(&operator, &mut report.factorisations)?,
            viscosities,
            operator,
        };
        problem.solve(load, report)
    }
}

impl<const D: usize> SharedProblem<'_, D> {
    /// Adds `factor · γN` as the iteration starts with it.
    fn add_first_terms(&self, factor: f64, loads: &mut [Block]) -> Result<()> {
        self.add_terms(factor, self.stage.guess, &self.viscosities.expected, loads)
    }

    /// Adds `factor · γN`, and the viscosity that the factor lacks for these velocities.
    fn add_terms(
        &self,
        factor: f64,
        unknown: &Solution,
        velocities: &Block,
        loads: &mut [Block],
    ) -> Result<()> {
        let stage = self.stage;
        let factor = factor * stage.gamma;
        let operands = Operands {
            unknown,
            guess: Some(stage.guess),
        };
        stage.terms.add(factor, operands, loads)?;

        self.viscosities
            .add_excess(stage.equations, factor, velocities, &mut loads[MOMENTUM])
    }

    fn solve(&self, mut load: StageLoad, report: &mut StepReport) -> Result<Solution> {
        let stage = self.stage;
        let equations = stage.equations;
        let mut terms = Vec::new();
        if !stage.terms.is_empty() || !self.viscosities.own.is_empty() {
            terms = equations.layout.zero_loads(stage.guess.width());
            self.add_first_terms(-1.0, &mut terms)?;
            for (load, terms) in load.total.iter_mut().zip(&terms) {
                load.add_scaled(1.0, terms)?;
            }
        }

        let mut scales: Vec<Vec<f64>> = load.total.iter().map(Block::norms).collect();
        let times_gamma = |pressure: &Block| {
            let mut pressure = pressure.clone();
            pressure.scale(stage.gamma);
            pressure
        };
        let balanced = match stage.given {
            Some(given) => equations
                .balance_given(times_gamma(given.pressure), &mut load)
                .map(Some),
            None => equations.balance_stage(
                &*equations.stokes.get(self.operator.momentum)?,
                (&load, &scales[MOMENTUM]),
                &stage.prescribed.boundary[MOMENTUM],
                || times_gamma(&stage.guess.pressure),
            ),
        };
        let balanced = balanced.map_err(|error| error.or_diverged(stage.time))?;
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
            loads,
            terms,
            scales,
        };
        let mut solution = self.iterate(iteration, report)?;
        if let Some(pressure) = balancing_pressure {
            solution.pressure.add_scaled(1.0, &pressure)?;
        }
        let is_bounded = solution
            .parts()
            .flat_map(Block::norms)
            .all(|norm| norm < LARGEST_NORM);
        solution.pressure.scale(1.0 / stage.gamma);
        solution.multipliers.scale(1.0 / stage.gamma);
        if is_bounded && solution.pressure.is_finite() {
            Ok(solution)
        } else {
            Err(Error::Diverged { time: stage.time })
        }
    }

    fn iterate(&self, mut iteration: Iteration, report: &mut StepReport) -> Result<Solution> {
        let stage = self.stage;
        let tolerance = stage.equations.settings.tolerance;
        let expected = &stage.guess.fields;
        let guess = Guess {
            unfiltered: Some(
                stage
                    .given
                    .map_or(&expected[MOMENTUM], |given| given.velocity),
            ),
            filtered: Some(&expected[stage.equations.layout.velocity()]),
        };
        let mut rounds = Rounds::new(&self.solver, tolerance);
        if iteration.terms.is_empty() {
            rounds.finish();
        }
        let mut solution = rounds
            .first(guess, &iteration.loads, stage.prescribed)
            .map_err(|error| error.or_diverged(stage.time))?;
        report.iterations += 1;
        if iteration.terms.is_empty() {
            return Ok(solution);
        }
        self.add_prescribed_momentum(&mut iteration.scales, &solution)?;

        let relaxation = |first: &Solution| {
            let velocities = &first.fields[MOMENTUM];
            self.viscosities
                .relaxation(stage.equations, stage.gamma, velocities)
        };
        let fixed_point = FixedPoint {
            relaxation: (!self.viscosities.own.is_empty()).then_some(&relaxation),
            rounds,
            add_terms: &|solution, loads| {
                self.add_terms(-1.0, solution, &solution.fields[MOMENTUM], loads)
            },
            terms: iteration.terms,
            scales: &iteration.scales,
            tolerance,
        };
        match fixed_point.iterate(&mut solution, report)? {
            Verdict::Converged => return Ok(solution),
            Verdict::Diverging => solution = self.constrained_guess()?,
            _ => {}
        }
        let mut loads = iteration.loads;
        self.add_first_terms(1.0, &mut loads)?;
        for column in 0..solution.width() {
            let single = self.solve_column(&loads, &solution, column, report)?;
            solution.update(&single, |part, single| part.set_column(column, single))?;
        }
        Ok(solution)
    }

    /// Boundary values and targets move a field without any load.
    fn add_prescribed_momentum(&self, scales: &mut [Vec<f64>], solution: &Solution) -> Result<()> {
        let equations = self.stage.equations;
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
    fn constrained_guess(&self) -> Result<Solution> {
        let stage = self.stage;
        let loads = stage
            .equations
            .products(&self.operator)
            .apply(stage.guess)?;
        let accuracy = 0.1 * stage.equations.settings.tolerance;
        self.solver.solve(accuracy, &loads, Some(stage.prescribed))
    }

    fn solve_column(
        &self,
        loads: &[Block],
        start: &Solution,
        column: usize,
        report: &mut StepReport,
    ) -> Result<Solution> {
        let stage = self.stage;
        let equations = stage.equations;
        let loads = loads.iter().map(|load| load.column(column));
        let loads = loads.collect::<Result<Vec<_>>>()?;
        let guess = stage.guess.column(column)?;
        let own = equations.stage_operator(self.viscosities.of_column(column), stage.gamma);
        let problem = Problem {
            equations,
            operator: &equations.products(&own),
            terms: &stage.terms.select(&[column]),
            weight: stage.gamma,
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
        let mut newton = Newton::new(equations, &self.operator, None)?;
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
            Err(Error::NonFinite { .. }) => return Err(Error::Diverged { time: stage.time }),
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
