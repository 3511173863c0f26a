//! Steady flows, by continuation in the share of the convection.

use super::NavierStokes;
use super::pseudo_time::{Outcome, PseudoTime};
use crate::error::{Error, Result};
use crate::flow::FlowState;
use crate::flow::equations::SteadyProblem;
use crate::flow::layout::{Snapshot, Solution};
use crate::flow::term::FlowKind;
use crate::flow::watch::check_steady_flow;
use std::sync::Arc;

/// Shares that are tried before continuation gives up.
const MAX_ATTEMPTS: usize = 100;
/// Steps of the scalars' pseudo-time, those that are redone included.
const MAX_PSEUDO_STEPS: usize = 600;
/// While the first flow is found, this share of their first step all but holds them.
const HELD: f64 = 1e-9;
/// Flows on the way to the wanted one are only starting points.
const ROUGH_TOLERANCE: f64 = 1e-4;
/// Continuation ends when its stride falls below this part of the share that it has reached.
const LEAST_STRIDE: f64 = 1e-2;
/// After a stride that took no more iterations than this, the next is twice as long.
const EASY_ITERATIONS: usize = 3;

/// A steady flow, and how it was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SteadyFlow<const D: usize> {
    /// The flow.
    pub state: FlowState<D>,
    /// Every iteration, those of abandoned attempts included.
    pub history: Vec<SteadyIteration>,
}

/// One iteration toward a steady flow.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SteadyIteration {
    /// The viscosity that continuation had reached: `ν` over the share of the convection.
    /// It is infinite while added terms are solved for without convection.
    pub viscosity: f64,
    /// Whether it was a Picard step, and not one of Newton's method.
    pub picard: bool,
    /// The relative residual after it.
    pub residual: f64,
}

impl<const D: usize> NavierStokes<D> {
    /// The steady flow without convection of momentum, for the data of `t = 0`.
    ///
    /// It has no momentum along a translation or rotation that no boundary or term resists. A net force or
    /// torque along one is [`Error::Singular`], whose message gives it, times `ρ`.
    #[inline(never)]
    pub fn stokes(&self) -> Result<FlowState<D>> {
        Ok(self.continuation(FlowKind::Stokes, &mut |_| {})?.state)
    }

    /// The steady flow for the data of `t = 0`, without any noise.
    ///
    /// From the flow without convection it takes Picard steps, then Newton steps. Where they fail it solves for
    /// a lower Reynolds number first, and works up from there. Free rigid motions are as in [`stokes`](Self::stokes).
    ///
    /// Scalars with added terms may have several steady states. They are followed in ever longer steps,
    /// from their `initial` values or else from the solution without those terms. That mostly gives the state that
    /// a run would reach. But stability is not checked, of the scalars or of the flow.
    pub fn steady(&self) -> Result<SteadyFlow<D>> {
        self.steady_with(|_| {})
    }

    /// As [`steady`](Self::steady), showing each iteration to an observer.
    pub fn steady_with(&self, mut observer: impl FnMut(&SteadyIteration)) -> Result<SteadyFlow<D>> {
        self.continuation(FlowKind::Steady, &mut observer)
    }

    #[inline(never)]
    fn continuation(
        &self,
        kind: FlowKind,
        observer: &mut dyn FnMut(&SteadyIteration),
    ) -> Result<SteadyFlow<D>> {
        let equations = &self.0.equations;
        let (problem, mut start) = SteadyProblem::new(equations, kind)?;
        let mut pseudo_time = PseudoTime::start(equations, &mut start)?;
        let mut continuation = Continuation {
            problem,
            viscosity: equations.viscosity,
            tolerance: equations.settings.tolerance,
            history: Vec::new(),
            observer,
        };
        let solution = match &mut pseudo_time {
            Some(pseudo_time) => {
                let first = continuation.first_flow(pseudo_time, start)?;
                continuation.settle(pseudo_time, first)?
            }
            None => continuation.run(start)?,
        };
        let snapshot = Snapshot {
            time: 0.0,
            solution: continuation.problem.finish(solution)?,
            rates: equations.layout.zero_loads(1),
        };
        check_steady_flow(&self.0, &snapshot.solution)?;
        let mut state = FlowState::new(self, Arc::new(snapshot))?;
        state.kind = kind;
        Ok(SteadyFlow {
            state,
            history: continuation.history,
        })
    }
}

struct Continuation<'a, const D: usize> {
    problem: SteadyProblem<'a, D>,
    viscosity: f64,
    tolerance: f64,
    history: Vec<SteadyIteration>,
    observer: &'a mut dyn FnMut(&SteadyIteration),
}

impl<const D: usize> Continuation<'_, D> {
    fn run(&mut self, start: Solution) -> Result<Solution> {
        let has_convection = self.problem.has_convection();
        let mut last = self.attempt(0.0, !has_convection, 0, &start).map_err(|error| match error {
            Error::NotConverged { .. } => self.failure(
                "check that the added terms are continuous and can balance the forces, give scalars an `initial` near their values, or step in time",
            ),
            error => error,
        })?;
        if !has_convection {
            return Ok(last);
        }

        let mut reached = 0.0;
        let mut stride = 1.0_f64;
        for _ in 0..MAX_ATTEMPTS {
            let share = (reached + stride).min(1.0);
            let picard_steps = if reached == 0.0 { 2 } else { 0 };
            let before = self.history.len();
            match self.attempt(share, share == 1.0, picard_steps, &last) {
                Ok(solution) if share == 1.0 => return Ok(solution),
                Ok(solution) => {
                    let was_easy = self.history.len() - before <= EASY_ITERATIONS + picard_steps;
                    stride *= if was_easy { 2.0 } else { 1.25 };
                    reached = share;
                    last = solution;
                }
                Err(
                    Error::NotConverged { .. } | Error::NonFinite { .. } | Error::Singular { .. },
                ) => {
                    stride = (share - reached) / 3.0;
                }
                Err(error) => return Err(error),
            }
            if stride < LEAST_STRIDE * reached {
                break;
            }
        }
        Err(self.failure(
            "refine the mesh, raise the viscosity, or step in time: there may be no steady flow",
        ))
    }

    /// The flow for the scalars of the start. Their buoyancy may have none, and then they move too.
    fn first_flow(&mut self, pseudo_time: &PseudoTime<D>, start: Solution) -> Result<Solution> {
        self.problem
            .set_pseudo_step(Some(HELD * pseudo_time.step()), &start);
        match self.run(start.clone()) {
            Err(Error::NotConverged { .. }) => {
                self.problem.set_pseudo_step(None, &start);
                self.run(start)
            }
            outcome => outcome,
        }
    }

    /// Lets the scalars move until they are steady, and the flow with them.
    fn settle(&mut self, pseudo_time: &mut PseudoTime<D>, mut last: Solution) -> Result<Solution> {
        for _ in 0..MAX_PSEUDO_STEPS {
            self.problem
                .set_pseudo_step(Some(pseudo_time.step()), &last);
            let next = match self.attempt(1.0, true, 0, &last) {
                Err(
                    Error::NotConverged { .. } | Error::NonFinite { .. } | Error::Singular { .. },
                ) => None,
                next => Some(next?),
            };
            match (pseudo_time.judge(&last, next.as_ref()), next) {
                (Outcome::Accepted, Some(next)) => last = next,
                (Outcome::Settled, Some(next)) => {
                    last = next;
                    self.problem.set_pseudo_step(None, &last);
                    match self.attempt(1.0, true, 0, &last) {
                        Ok(steady) if pseudo_time.is_near(&last, &steady) => return Ok(steady),
                        Ok(_)
                        | Err(
                            Error::NotConverged { .. }
                            | Error::NonFinite { .. }
                            | Error::Singular { .. },
                        ) => {}
                        Err(error) => return Err(error),
                    }
                }
                (Outcome::Hopeless, _) => break,
                _ => {}
            }
        }
        Err(self.failure(
            "the scalars do not settle: check that their sources can be balanced, give them another `initial`, or step in time",
        ))
    }

    fn attempt(
        &mut self,
        share: f64,
        is_last: bool,
        picard_steps: usize,
        start: &Solution,
    ) -> Result<Solution> {
        let tolerance = self
            .tolerance
            .max(if is_last { 0.0 } else { ROUGH_TOLERANCE });
        let viscosity = if share > 0.0 {
            self.viscosity / share
        } else {
            f64::INFINITY
        };
        let mut solution = start.clone();
        self.problem.solve(
            share,
            (tolerance, picard_steps),
            &mut solution,
            &mut |picard, residual| {
                let iteration = SteadyIteration {
                    viscosity,
                    picard,
                    residual,
                };
                (self.observer)(&iteration);
                self.history.push(iteration);
            },
        )?;
        Ok(solution)
    }

    fn failure(&self, remedy: &'static str) -> Error {
        Error::NotConverged {
            method: "continuation toward a steady flow",
            iterations: self.history.len(),
            residual: self
                .history
                .last()
                .map_or(1.0, |iteration| iteration.residual),
            remedy,
        }
    }
}
