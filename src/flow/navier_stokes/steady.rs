use super::{FlowState, NavierStokes};
use crate::error::{Error, Result, require_positive};
use crate::flow::Convection;
use crate::flow::equations::{Lag, Newton, Problem, Solution};
use crate::linalg::Block;

/// Viscosities that are tried before continuation gives up.
const MAX_ATTEMPTS: usize = 40;
/// Flows on the way to the wanted viscosity are only starting points.
const ROUGH_TOLERANCE: f64 = 1e-4;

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
    /// The viscosity that continuation had reached.
    pub viscosity: f64,
    /// Whether it was a Picard step, and not one of Newton's method.
    pub picard: bool,
    /// The relative residual after it.
    pub residual: f64,
}

impl<const D: usize> NavierStokes<D> {
    /// The steady flow without convection, for the data of `t = 0`.
    #[inline(never)]
    pub fn stokes(&self) -> Result<FlowState<D>> {
        let mut state = self.steady_state(self.stokes_start()?.2)?;
        state.convection = Convection::None;
        Ok(state)
    }

    /// The steady flow for the data of `t = 0`.
    ///
    /// From Stokes flow it takes Picard steps, then Newton steps. Where they fail it solves for
    /// a larger `ν` first, and works down from there.
    pub fn steady(&self) -> Result<SteadyFlow<D>> {
        self.steady_with(|_| {})
    }

    /// As [`steady`](Self::steady), showing each iteration to an observer.
    pub fn steady_with(&self, mut observer: impl FnMut(&SteadyIteration)) -> Result<SteadyFlow<D>> {
        self.continuation(&mut observer)
    }

    #[inline(never)]
    fn continuation(&self, observer: &mut dyn FnMut(&SteadyIteration)) -> Result<SteadyFlow<D>> {
        let (equations, mut history) = (&self.0.equations, Vec::new());
        let (mut newton, load, mut start, forces) = self.stokes_start()?;
        let mut convection = load.clone();
        equations
            .transport
            .add(-1.0, Lag::Neither, &start, &mut convection)?;
        let scale = forces
            .max(load.norms()[0])
            .max(convection.norms()[0])
            .max(f64::MIN_POSITIVE);

        // Continuation runs in the share of the wanted Reynolds number.
        let (mut reached, mut stride) = (0.0, 1.0_f64);
        for _ in 0..MAX_ATTEMPTS {
            let share = (reached + stride).min(1.0);
            let viscosity = equations.viscosity / share;
            let tolerance =
                equations
                    .settings
                    .tolerance
                    .max(if share < 1.0 { ROUGH_TOLERANCE } else { 0.0 });
            let coefficients = equations.momentum(0.0, 1.0, viscosity);
            let problem = Problem {
                coefficients,
                weight: 1.0,
                load: &load,
                lag: Lag::Neither,
                scale,
                tolerance,
                picard_steps: if reached == 0.0 { 2 } else { 0 },
            };
            let mut solution = start.clone();
            let outcome = newton.solve(&problem, &mut solution, &mut |picard, residual| {
                let iteration = SteadyIteration {
                    viscosity,
                    picard,
                    residual,
                };
                observer(&iteration);
                history.push(iteration);
            });
            match outcome {
                Ok(()) if share == 1.0 => {
                    return Ok(SteadyFlow {
                        state: self.steady_state(solution)?,
                        history,
                    });
                }
                Ok(()) => (start, reached, stride) = (solution, share, 1.25 * stride),
                Err(
                    Error::NotConverged { .. } | Error::NonFinite { .. } | Error::Singular { .. },
                ) => stride = (share - reached) / 3.0,
                Err(error) => return Err(error),
            }
            if stride < 1e-2 * reached {
                break;
            }
        }
        Err(Error::NotConverged {
            method: "continuation toward a steady flow",
            iterations: history.len(),
            residual: history.last().map_or(1.0, |iteration| iteration.residual),
            remedy: "refine the mesh, raise the viscosity, or step in time: there may be no steady flow",
        })
    }

    /// The iteration, the load, the Stokes flow, and the size of its forces.
    fn stokes_start(&self) -> Result<(Newton<'_, D>, Block, Solution, f64)> {
        let equations = &self.0.equations;
        let coefficients = equations.momentum(
            0.0,
            1.0,
            require_positive("viscosity of a steady flow", equations.viscosity)?,
        );
        let (boundary, mut load) = (
            equations.boundaries.values(0.0)?,
            Block::zeros(self.spaces().velocity().dof_count(), 1),
        );
        self.add_load(0.0, 1.0, &mut load)?;
        let newton = Newton::new(equations, coefficients)?;
        let (solution, forces) = newton.stokes(coefficients, &load, &boundary)?;
        Ok((newton, load, solution, forces))
    }

    fn steady_state(&self, solution: Solution) -> Result<FlowState<D>> {
        FlowState::new(
            self,
            0.0,
            solution,
            Block::zeros(self.spaces().velocity().dof_count(), 1),
        )
    }
}
