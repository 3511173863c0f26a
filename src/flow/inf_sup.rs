//! The discrete inf-sup constant, by Lanczos iteration on `M⁻¹ B K⁻¹ Bᵀ`.
//!
//! Its spectrum lies in `[β², D]` on every mesh, so the iteration needs no shift.

use super::equations::{Coefficients, StokesOperators};
use crate::error::{Error, Result};
use crate::form::{BilinearForm, Mass};
use crate::linalg::Block;
use crate::space::LinearProblem;

const MAX_ITERATIONS: usize = 1000;

pub(super) fn inf_sup_constant<const D: usize>(stokes: &StokesOperators<D>) -> Result<f64> {
    let (spaces, boundaries) = (&stokes.spaces, &stokes.boundaries);
    let (mass, divergence) = (Mass.on(spaces.pressure()).matrix()?, stokes.divergence()?);
    let gradient = divergence.transpose();
    let stiffness = Coefficients {
        mass: 0.0,
        ..Coefficients::filter(1.0)
    };
    let inverse_stiffness = LinearProblem::new(
        &stokes.matrix(stiffness)?,
        &boundaries.velocity,
        &*stokes.solver_for(stiffness)?,
    )?;
    let inverse_mass = LinearProblem::new(&mass, &boundaries.floating_pressure, &*stokes.solver)?;
    let (no_velocity, no_pressure) = (
        Block::zeros(gradient.rows(), 1),
        Block::zeros(mass.rows(), 1),
    );

    // Any start with a part in every mode will do; the golden ratio gives one without symmetry.
    let start = Block::from_fn(boundaries.pressure.free_count(), 1, |i, _| {
        ((i + 1).pow(2) as f64 * 0.618_033_988_749_895).fract() - 0.5
    });
    let mut next = boundaries.pressure.expand(&start)?;
    let (mut basis, mut diagonal, mut couplings) = (Vec::<Block>::new(), Vec::new(), Vec::new());
    let mut least = f64::INFINITY;
    for iteration in 0..MAX_ITERATIONS {
        for _ in 0..2 {
            let weighted = mass.apply(&next)?;
            basis
                .iter()
                .try_for_each(|old| next.add_scaled(-old.dots(&weighted)?[0], old))?;
            boundaries.pressure.remove_mean(&mut next)?;
        }
        let norm = mass.apply(&next)?.dots(&next)?[0].sqrt();
        let exhausted = iteration == start.rows() || (iteration > 0 && norm < 1e-8);
        if exhausted || iteration % 10 == 9 {
            let previous = std::mem::replace(&mut least, least_eigenvalue(&diagonal, &couplings));
            if exhausted || previous - least < 1e-11 {
                return Ok(least.sqrt());
            }
        }
        next.scale(1.0 / norm);
        let image = divergence.apply(
            &inverse_stiffness
                .solve_block(&gradient.apply(&next)?, &no_velocity)?
                .0,
        )?;
        couplings.push(if iteration == 0 { 0.0 } else { norm });
        diagonal.push(image.dots(&next)?[0]);
        basis.push(std::mem::replace(
            &mut next,
            inverse_mass.solve_block(&image, &no_pressure)?.0,
        ));
    }
    Err(Error::NotConverged {
        method: "the Lanczos iteration for the inf-sup constant",
        iterations: MAX_ITERATIONS,
        residual: least,
        remedy: "use a coarser mesh",
    })
}

/// Bisects on whether `T - λI` has only positive pivots, for a tridiagonal `T` with spectrum in `[0, 4]`.
fn least_eigenvalue(diagonal: &[f64], couplings: &[f64]) -> f64 {
    let is_below = |shift: f64| {
        let next = |pivot: f64, (entry, coupling): (&f64, &f64)| {
            Some(entry - shift - coupling * coupling / pivot).filter(|&pivot| pivot > 0.0)
        };
        diagonal.iter().zip(couplings).try_fold(1.0, next).is_some()
    };
    let halve = |(low, high): (f64, f64), _| {
        if is_below(0.5 * (low + high)) {
            (0.5 * (low + high), high)
        } else {
            (low, 0.5 * (low + high))
        }
    };
    (0..60).fold((0.0, 4.0), halve).0
}
