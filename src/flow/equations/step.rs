//! One implicit stage `(M + γ viscous) V + γ N(U, V) + Bᵀ γp = load`, for a block of loads.
//!
//! The fast path moves `N` to the right-hand side and iterates with the constant factors. Each
//! round solves only for the change, so later rounds need few digits.

use super::{Equations, Lag, Newton, Problem, Solution, StageLoad};
use crate::error::{Error, Result};
use crate::linalg::Block;

/// If a round leaves more of the residual than this, Krylov iterations are cheaper.
const SLOW: f64 = 0.4;

impl<const D: usize> Equations<D> {
    /// Prepares the solves of stages with this `γ`.
    pub(in crate::flow) fn prepare_stage(&self, gamma: f64) -> Result<()> {
        self.split(self.momentum(1.0, gamma, self.viscosity))
            .map(drop)
    }

    /// The solutions at `time`. Without a `lag`, the loads already hold the convection.
    pub(in crate::flow) fn solve_stage(
        &self,
        time: f64,
        gamma: f64,
        load: &StageLoad,
        boundary: &Block,
        guess: &Solution,
        lag: Option<Lag>,
    ) -> Result<Solution> {
        let solve = || {
            let Some(balanced) = self.balance_stage(gamma, load, boundary, &guess.pressure)? else {
                return self.iterate(gamma, &load.total, boundary, guess, lag);
            };
            let mut solution = self.iterate(gamma, &balanced.rest, boundary, guess, lag)?;
            solution.pressure.add_scaled(1.0, &balanced.pressure)?;
            Ok(solution)
        };
        let mut solution = solve().map_err(|error| error.or_diverged(time))?;
        // Energies and norms must stay finite too.
        let parts = [
            Some(&solution.unfiltered),
            solution.filtered.as_ref(),
            Some(&solution.pressure),
        ];
        let bounded = parts
            .into_iter()
            .flatten()
            .flat_map(Block::norms)
            .all(|norm| norm < 1e100);
        solution.pressure.scale(1.0 / gamma);
        if bounded && solution.pressure.is_finite() {
            Ok(solution)
        } else {
            Err(Error::Diverged { time })
        }
    }

    fn iterate(
        &self,
        gamma: f64,
        loads: &Block,
        boundary: &Block,
        guess: &Solution,
        lag: Option<Lag>,
    ) -> Result<Solution> {
        let coefficients = self.momentum(1.0, gamma, self.viscosity);
        let (split, tolerance) = (self.split(coefficients)?, self.settings.tolerance);
        let Some(lag) = lag else {
            return split.solve(0.1 * tolerance, loads, Some(boundary));
        };

        // `convection` is that of the last iterate, and the residual is how it changes in a round.
        let (mut convection, mut residual) =
            (Block::zeros(loads.rows(), loads.width()), loads.clone());
        self.transport.add(-gamma, lag, guess, &mut convection)?;
        residual.add_scaled(1.0, &convection)?;
        let mut solution = split.solve(0.1 * tolerance, &residual, Some(boundary))?;
        let (scales, mut previous) = (self.scales(loads, &solution)?, f64::INFINITY);
        loop {
            residual.fill(0.0);
            self.transport.add(-gamma, lag, &solution, &mut residual)?;
            residual
                .iter_mut()
                .zip(convection.iter_mut())
                .for_each(|(new, old)| (*new, *old) = (*new - *old, *new));
            let worst = residual
                .norms()
                .iter()
                .zip(&scales)
                .map(|(norm, scale)| norm / scale)
                .fold(0.0, f64::max);
            if worst <= tolerance {
                return Ok(solution);
            }
            if worst >= SLOW * previous || worst > 1.0 {
                break;
            }
            solution.add_scaled(
                1.0,
                &split.solve((0.3 * tolerance / worst).min(1e-2), &residual, None)?,
            )?;
            // The next residual is no larger in proportion, unless the iteration slows tenfold.
            if 10.0 * worst * (worst / previous) <= tolerance && previous.is_finite() {
                return Ok(solution);
            }
            previous = worst;
        }

        for column in 0..loads.width() {
            let pick = |solution: &Solution| solution.map(|part| part.column(column));
            let (guess, load, mut single) = (pick(guess)?, loads.column(column)?, pick(&solution)?);
            let mut newton = Newton::new(self, coefficients)?;
            let mut problem = Problem {
                coefficients,
                weight: gamma,
                load: &load,
                scale: scales[column],
                lag: Lag::One(&guess),
                tolerance,
                picard_steps: 0,
            };
            if let Lag::Neither = lag {
                // The iteration may have run far off; a linear problem brings it back.
                newton.solve(
                    &Problem {
                        tolerance: tolerance.max(1e-3),
                        ..problem
                    },
                    &mut single,
                    &mut |_, _| {},
                )?;
                problem = Problem {
                    lag,
                    picard_steps: 2,
                    ..problem
                };
            }
            newton
                .solve(&problem, &mut single, &mut |_, _| {})
                .map_err(swamped)?;
            solution.update(&single, |part, single| part.set_column(column, single))?;
        }
        Ok(solution)
    }

    /// What the residual of each column is measured against.
    fn scales(&self, loads: &Block, solution: &Solution) -> Result<Vec<f64>> {
        let mut scales = loads.norms();
        if !self.boundaries.velocity.is_homogeneous() {
            scales
                .iter_mut()
                .zip(self.mass_times(&solution.unfiltered)?.norms())
                .for_each(|(scale, norm)| *scale = scale.max(norm));
        }
        Ok(scales
            .into_iter()
            .map(|scale| scale.clamp(f64::MIN_POSITIVE, f64::MAX))
            .collect())
    }
}

/// The constant part has been solved, so a singular coupled system is one that convection swamps.
fn swamped(error: Error) -> Error {
    if matches!(error, Error::Singular { .. }) {
        Error::non_finite("the convection")
    } else {
        error
    }
}
