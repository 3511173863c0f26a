//! The constant solves behind every step: momentum and then the filter, and each scalar by itself.

use super::correction::VelocitySolver;
use super::filter::ReadyFilter;
use super::multipliers::{Responses, powerless};
use super::{Equations, Operator, Prescribed};
use crate::error::Result;
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::term::Multiplier;
use crate::linalg::{Block, RunningSolve};
use crate::space::{LinearProblem, SaddlePointProblem};
use std::sync::Arc;

/// The responses to the multipliers' forces serve all solves, so they are as exact as can be.
pub(super) const FULL_ACCURACY: f64 = 1e-13;
/// A force is a gradient, which moves nothing, if the pressure leaves less than this share of it.
const GRADIENT_REST: f64 = 1e-8;

/// The equations with their constant operators alone, ready to solve.
pub(super) struct ConstantSolver<'a, const D: usize> {
    equations: &'a Equations<D>,
    momentum: MomentumSolver<D>,
    filter: Option<ReadyFilter<'a, D>>,
    scalars: Vec<Arc<LinearProblem<D>>>,
    responses: Option<Arc<Responses>>,
}

/// The velocities `V` and `U` from which iterative solvers may start.
#[derive(Clone, Copy, Default)]
pub(super) struct Guess<'a> {
    pub(super) unfiltered: Option<&'a Block>,
    pub(super) filtered: Option<&'a Block>,
}

enum MomentumSolver<const D: usize> {
    Coupled(Arc<SaddlePointProblem<D>>),
    /// Its solutions have no pressure.
    Split(Arc<VelocitySolver<D>>),
}

impl<const D: usize> Equations<D> {
    /// Counts the matrices that were not kept from before.
    pub(super) fn constant_solver(
        &self,
        operator: &Operator,
        factorisations: &mut usize,
    ) -> Result<ConstantSolver<'_, D>> {
        let mut filter = self.ready_filter(factorisations)?;
        let momentum = match self.correction.as_ref().filter(|_| operator.is_split) {
            Some(correction) => {
                filter = filter.map(ReadyFilter::for_any_velocity);
                MomentumSolver::Split(correction.velocity_solver(
                    self,
                    operator.momentum,
                    factorisations,
                )?)
            }
            None => MomentumSolver::Coupled(
                self.stokes
                    .get_counting(operator.momentum, factorisations)?,
            ),
        };
        let mut scalars = Vec::new();
        for (scalar, &weights) in self.scalars.iter().zip(&operator.scalars) {
            scalars.push(scalar.problems.get_or_make(weights, || {
                *factorisations += 1;
                LinearProblem::new(
                    &scalar.matrix(weights)?,
                    &scalar.constraints,
                    &*self.settings.solver,
                )
            })?);
        }
        let mut solver = ConstantSolver {
            equations: self,
            momentum,
            filter,
            scalars,
            responses: None,
        };
        if !self.terms.multipliers.is_empty() {
            let responses = self
                .responses
                .get_or_make((operator.momentum, operator.is_split), || {
                    solver.responses()
                })?;
            solver.responses = Some(responses);
        }
        Ok(solver)
    }

    /// Prepares the solves of stages with this `γ`.
    pub(in crate::flow) fn prepare_stage(&self, gamma: f64) -> Result<()> {
        self.constant_solver(&self.stage_operator(self.viscosity, gamma), &mut 0)
            .map(drop)
    }

    /// The change of all fields that an impulse on each equation makes at once.
    pub(in crate::flow) fn response_to_impulses(&self, impulses: &[Block]) -> Result<Solution> {
        let solver = self.constant_solver(&self.operator(1.0, 0.0), &mut 0)?;
        solver.solve(self.settings.tolerance, impulses, None)
    }

    /// The pressure with which a stage answers an impulse. It takes the model's viscosity, whose factor paths share.
    pub(in crate::flow) fn pressure_of_impulse(
        &self,
        gamma: f64,
        impulse: &Block,
    ) -> Result<Block> {
        let viscosity = self.settings.viscosity.unwrap_or(self.viscosity);
        let problem = self
            .stokes
            .get(self.operator_with(viscosity, 1.0, gamma).momentum)?;
        let [_, pressure] = problem.solve_within(self.settings.tolerance, impulse, None)?;
        Ok(pressure)
    }

    /// Fails if the pressure of its response balances all of a multiplier's force.
    pub(super) fn require_motion(&self, multiplier: &Multiplier, pressure: &Block) -> Result<()> {
        let mut rest = multiplier.force.clone();
        self.stokes.add_gradient(-1.0, pressure, &mut rest)?;
        let rest = self.restrict(MOMENTUM, &rest)?.norms()[0];
        if rest > GRADIENT_REST * multiplier.force.norms()[0] {
            Ok(())
        } else {
            Err(powerless(multiplier))
        }
    }
}

impl<const D: usize> ConstantSolver<'_, D> {
    /// The solutions for a load on each equation. What is not prescribed is zero.
    pub(super) fn solve(
        &self,
        accuracy: f64,
        loads: &[Block],
        prescribed: Option<&Prescribed>,
    ) -> Result<Solution> {
        self.solve_on(&mut [], Guess::default(), accuracy, loads, prescribed)
    }

    /// Whether the momentum's solve takes work for each digit.
    pub(super) fn iterates(&self) -> bool {
        match &self.momentum {
            MomentumSolver::Coupled(problem) => problem.iterates(),
            MomentumSolver::Split(solver) => matches!(**solver, VelocitySolver::MatrixFree(_)),
        }
    }

    /// One for the momentum equation, and one for each time that its solution is filtered.
    pub(super) fn running_solves(&self) -> Vec<RunningSolve> {
        let depth = self
            .equations
            .filter
            .as_ref()
            .map_or(0, |filter| filter.depth());
        vec![RunningSolve::default(); 1 + depth]
    }

    /// [`solve`](Self::solve) as one round of these running solves.
    pub(super) fn solve_on(
        &self,
        running: &mut [RunningSolve],
        guess: Guess,
        accuracy: f64,
        loads: &[Block],
        prescribed: Option<&Prescribed>,
    ) -> Result<Solution> {
        let boundary = |equation: usize| prescribed.map(|values| &values.boundary[equation]);
        let load = &loads[MOMENTUM];
        let mut running = running.iter_mut();
        let of_momentum = running.next();
        let [unfiltered, pressure] = match &self.momentum {
            MomentumSolver::Coupled(problem) => problem.solve_on(
                of_momentum,
                guess.unfiltered,
                accuracy,
                load,
                boundary(MOMENTUM),
            )?,
            MomentumSolver::Split(solver) => [
                solver.solve(accuracy, load, boundary(MOMENTUM), guess.unfiltered)?,
                self.equations.layout.zero_pressure(load.width()),
            ],
        };
        let width = pressure.width();
        let mut fields = vec![unfiltered];
        if let Some(filter) = &self.filter {
            let filtered = filter.apply_on(
                running.next(),
                guess.filtered,
                accuracy,
                &fields[0],
                boundary(MOMENTUM),
            )?;
            let carrier = filter.deconvolve(
                running.into_slice(),
                accuracy,
                &filtered,
                boundary(MOMENTUM),
            )?;
            fields.push(filtered);
            fields.extend(carrier);
        }
        for (equation, problem) in (1..).zip(&self.scalars) {
            let load = &loads[equation];
            let (values, _) = match boundary(equation) {
                Some(values) => problem.solve_own_block(load, values)?,
                None => problem.solve_own_block(load, &Block::zeros(load.rows(), 1))?,
            };
            fields.push(values);
        }
        let multipliers = &self.equations.terms.multipliers;
        let mut solution = Solution {
            fields,
            multipliers: Block::zeros(multipliers.len(), width),
            pressure,
        };
        if let Some(responses) = &self.responses {
            let targets = prescribed.map(|values| &values.targets);
            responses.enforce(multipliers, targets, &mut solution)?;
        }
        Ok(solution)
    }

    fn responses(&self) -> Result<Responses> {
        let equations = self.equations;
        Responses::new(
            &equations.terms.multipliers,
            equations.layout.velocity(),
            |multiplier| {
                let mut loads = equations.layout.zero_loads(1);
                loads[MOMENTUM] = multiplier.force.clone();
                let response = self.solve(FULL_ACCURACY, &loads, None)?;
                equations.require_motion(multiplier, &response.pressure)?;
                Ok(response)
            },
        )
    }
}
