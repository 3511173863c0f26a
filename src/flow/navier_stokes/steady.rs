use super::{FlowState, NavierStokes};
use crate::error::{Error, Result, require_positive};
use crate::flow::Convection;
use crate::flow::equations::{BalancedLoad, Coefficients, Lag, Newton, Problem, Solution};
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

/// The flow without convection, from which the iteration starts.
struct StokesFlow<'a, const D: usize> {
    newton: Newton<'a, D>,
    coefficients: Coefficients,
    load: BalancedLoad,
    /// For the rest of the load.
    solution: Solution,
    /// The norm of its viscous forces.
    forces: f64,
}

impl<const D: usize> NavierStokes<D> {
    /// The steady flow without convection, for the data of `t = 0`.
    ///
    /// It has no momentum along a translation or rotation that no boundary resists. A net force or
    /// torque along one is [`Error::Singular`], whose message gives it, times `ρ`.
    #[inline(never)]
    pub fn stokes(&self) -> Result<FlowState<D>> {
        let stokes = self.stokes_flow()?;
        let mut state = self.steady_state(stokes.solution, &stokes.load)?;
        state.convection = Convection::None;
        Ok(state)
    }

    /// The steady flow for the data of `t = 0`.
    ///
    /// From Stokes flow it takes Picard steps, then Newton steps. Where they fail it solves for
    /// a larger `ν` first, and works down from there. Free rigid motions are as in [`stokes`](Self::stokes).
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
        let StokesFlow {
            mut newton,
            coefficients,
            load,
            solution: mut start,
            forces,
        } = self.stokes_flow()?;
        let mut convection = load.rest.clone();
        equations
            .transport
            .add(-1.0, Lag::Neither, &start, &mut convection)?;
        let scale = forces
            .max(load.rest.norms()[0])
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
            let problem = Problem {
                coefficients: equations.momentum(0.0, 1.0, viscosity),
                weight: 1.0,
                load: &load.rest,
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
                    self.check_momentum_flux(coefficients, &solution, &load)?;
                    return Ok(SteadyFlow {
                        state: self.steady_state(solution, &load)?,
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

    fn stokes_flow(&self) -> Result<StokesFlow<'_, D>> {
        let equations = &self.0.equations;
        let viscosity = require_positive("viscosity of a steady flow", equations.viscosity)?;
        let coefficients = equations.momentum(0.0, 1.0, viscosity);
        let boundary = equations.boundaries.values(0.0)?;
        let mut given = Block::zeros(boundary.rows(), 1);
        self.add_load(0.0, 1.0, &mut given)?;
        let load = equations.balance(coefficients, &given, &boundary)?;
        if let Some(null_space) = equations.stokes.null_space(coefficients)? {
            let error = self.quadrature_error(&given)?;
            null_space.check_load(&given, &load.rest, &error, equations.settings.density)?;
        }
        let newton = Newton::new(equations, coefficients)?;
        let (solution, forces) = newton.stokes(coefficients, &load.rest, &boundary)?;
        Ok(StokesFlow {
            newton,
            coefficients,
            load,
            solution,
            forces,
        })
    }

    /// How a finer quadrature rule changes the load.
    fn quadrature_error(&self, load: &Block) -> Result<Block> {
        let degree = 2 * self.spaces().velocity().degree() + 4;
        let mut error = load.clone();
        let on_boundary = self.0.equations.boundaries.loads(0.0);
        for term in on_boundary.chain(self.body_force(0.0)) {
            term.degree(degree).add_to(-1.0, &mut error)?;
        }
        Ok(error)
    }

    /// Fails if what flows in and out pushes the fluid along a free rigid motion.
    fn check_momentum_flux(
        &self,
        coefficients: Coefficients,
        solution: &Solution,
        load: &BalancedLoad,
    ) -> Result<()> {
        let equations = &self.0.equations;
        let Some(null_space) = equations.stokes.null_space(coefficients)? else {
            return Ok(());
        };
        let mut convection = Block::zeros(load.rest.rows(), 1);
        equations
            .transport
            .add(-1.0, Lag::Neither, solution, &mut convection)?;
        null_space.check_convection(&load.rest, &convection, equations.settings.density)
    }

    fn steady_state(&self, mut solution: Solution, load: &BalancedLoad) -> Result<FlowState<D>> {
        solution.pressure.add_scaled(1.0, &load.pressure)?;
        let rate = Block::zeros(solution.unfiltered.rows(), 1);
        FlowState::new(self, 0.0, solution, Some(rate))
    }
}
