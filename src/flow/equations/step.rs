//! One implicit stage `(M + γ viscous) V + γ N(U, V) + Bᵀ γp = load`, for a block of loads.
//!
//! The fast path moves `N` to the right-hand side and iterates with the constant factors. Each
//! round solves only for the change, so later rounds need few digits.

use super::{Equations, Lag, Newton, Problem, Solution};
use crate::error::{Error, Result};
use crate::linalg::Block;

/// If a round leaves more of the residual than this, Krylov iterations are cheaper.
const SLOW: f64 = 0.4;

impl<const D: usize> Equations<D> {
    /// Prepares the solves of stages with this `γ`.
    pub(in crate::flow) fn prepare_stage(&self, gamma: f64) -> Result<()> {
        self.split(self.momentum(1.0, gamma, self.viscosity)).map(drop)
    }

    /// The solutions at `time`. Without a `lag`, the loads already hold the convection.
    pub(in crate::flow) fn solve_stage(
        &self,
        time: f64,
        gamma: f64,
        loads: &Block,
        boundary: &Block,
        guess: &Solution,
        lag: Option<Lag>,
    ) -> Result<Solution> {
        let coefficients = self.momentum(1.0, gamma, self.viscosity);
        let (split, tolerance) = (self.split(coefficients)?, self.settings.tolerance);
        let iterate = || {
            let Some(lag) = lag else { return split.solve(0.1 * tolerance, loads, Some(boundary)) };
            let rest_after = |solution: &Solution| {
                let mut rest = loads.clone();
                self.transport.add(-gamma, lag, solution, &mut rest).map(|()| rest)
            };
            let mut solved_for = rest_after(guess)?;
            let mut solution = split.solve(0.1 * tolerance, &solved_for, Some(boundary))?;
            let (scales, mut previous) = (self.scales(loads, &solution)?, f64::INFINITY);
            loop {
                let rest = rest_after(&solution)?;
                let mut residual = std::mem::replace(&mut solved_for, rest);
                residual.iter_mut().zip(solved_for.iter()).for_each(|(old, new)| *old = new - *old);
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
                solution
                    .add_scaled(1.0, &split.solve((0.3 * tolerance / worst).min(1e-2), &residual, None)?)?;
                previous = worst;
            }
            for column in 0..loads.width() {
                let pick = |solution: &Solution| solution.map(|part| part.column(column));
                let (guess, load, mut single) = (pick(guess)?, loads.column(column)?, pick(&solution)?);
                let mut newton = Newton::new(self, coefficients)?;
                let linear = Problem {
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
                        &Problem { tolerance: tolerance.max(1e-3), ..linear },
                        &mut single,
                        &mut |_, _| {},
                    )?;
                    newton.solve(&Problem { lag, picard_steps: 2, ..linear }, &mut single, &mut |_, _| {})?;
                } else {
                    newton.solve(&linear, &mut single, &mut |_, _| {})?;
                }
                solution.update(&single, |part, single| part.set_column(column, single))?;
            }
            Ok(solution)
        };
        let mut solution = iterate().map_err(|error| error.or_diverged(time))?;
        solution.pressure.scale(1.0 / gamma);
        // Energies and norms must stay finite too.
        let bounded = |part: &Block| part.iter().fold(true, |bounded, entry| bounded & (entry.abs() < 1e100));
        if bounded(&solution.unfiltered) && bounded(solution.velocity()) && bounded(&solution.pressure) {
            Ok(solution)
        } else {
            Err(Error::Diverged { time })
        }
    }

    /// What the residual of each column is measured against.
    fn scales(&self, loads: &Block, solution: &Solution) -> Result<Vec<f64>> {
        let mut scales = loads.norms();
        if !self.boundaries.velocity.is_homogeneous() {
            scales
                .iter_mut()
                .zip(self.mass.apply(&solution.unfiltered)?.norms())
                .for_each(|(scale, norm)| *scale = scale.max(norm));
        }
        Ok(scales.into_iter().map(|scale| scale.clamp(f64::MIN_POSITIVE, f64::MAX)).collect())
    }
}
