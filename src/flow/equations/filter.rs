//! The differential filter `G`, and the carrier `W = Σ wⱼ Gʲ U` that undoes some of it.

use super::{Coefficients, Equations};
use crate::error::{Error, Result};
use crate::flow::layout::MOMENTUM;
use crate::form::{BilinearForm, Stiffness};
use crate::linalg::{Block, RunningSolve, SparseMatrix};
use crate::space::{SaddlePointProblem, VectorSpace};

/// The weights alternate in sign, so the carrier loses as many digits as their sizes have.
const LARGEST_WEIGHTS: f64 = 1e4;

pub(super) struct Filter {
    pub(super) coefficients: Coefficients,
    /// `wⱼ`; empty if `U` carries.
    pub(super) weights: Vec<f64>,
    /// About `α² λ_max(M⁻¹K)`: the most by which the filter changes a velocity, relatively.
    strength: f64,
    /// `-α²K` for one component, if the filter is weak.
    stiffness: Option<SparseMatrix>,
}

impl Filter {
    /// `None` at `α = 0`.
    pub(super) fn new<const D: usize>(
        space: &VectorSpace<D>,
        alpha: f64,
        weights: &[f64],
    ) -> Result<Option<Self>> {
        let sum: f64 = weights.iter().sum();
        let size: f64 = weights.iter().map(|weight| weight.abs()).sum();
        if !((sum - 1.0).abs() <= 1e-12 * size && size <= LARGEST_WEIGHTS) {
            let problem = format!(
                "its weights sum to {sum}, and their sizes to {size}; give weights with sum 1, and sizes up to {LARGEST_WEIGHTS}"
            );
            return Err(Error::parameter("deconvolution", problem));
        }
        if alpha == 0.0 {
            return Ok(None);
        }
        let mesh = space.mesh();
        let height = |cell| {
            mesh.cell_measure(cell) * (1..=D).product::<usize>() as f64
                / mesh.cell_diameter(cell).powi(D as i32 - 1)
        };
        let [least_height, _] = mesh.team().range((0..mesh.cell_count()).map(height));
        let strength = (4 * D * space.degree().pow(3)) as f64 * (alpha / least_height).powi(2);
        let weak = || {
            let stiffness = Stiffness.on(&space.with_value::<f64>()).matrix()?;
            SparseMatrix::sum(&[(-alpha * alpha, &stiffness)])
        };
        Ok(Some(Self {
            coefficients: Coefficients::filter(alpha),
            weights: if weights.len() > 1 {
                weights.to_vec()
            } else {
                Vec::new()
            },
            strength,
            stiffness: (strength < 1.0).then(weak).transpose()?,
        }))
    }

    /// How many velocities it adds to a solution: `U`, and perhaps `W`.
    pub(super) fn field_count(&self) -> usize {
        1 + usize::from(!self.weights.is_empty())
    }

    /// How often `V` is filtered.
    pub(super) fn depth(&self) -> usize {
        self.weights.len().max(1)
    }
}

/// A filter with its factor.
pub(super) struct ReadyFilter<'a, const D: usize> {
    equations: &'a Equations<D>,
    filter: &'a Filter,
    problem: std::sync::Arc<SaddlePointProblem<D>>,
    /// The filter's, if it is weak and its velocities are divergence-free.
    stiffness: Option<&'a SparseMatrix>,
}

impl<const D: usize> Equations<D> {
    pub(super) fn ready_filter(
        &self,
        factorisations: &mut usize,
    ) -> Result<Option<ReadyFilter<'_, D>>> {
        let Some(filter) = &self.filter else {
            return Ok(None);
        };
        Ok(Some(ReadyFilter {
            equations: self,
            filter,
            stiffness: filter.stiffness.as_ref(),
            problem: self
                .stokes
                .get_counting(filter.coefficients, factorisations)?,
        }))
    }
}

impl<const D: usize> ReadyFilter<'_, D> {
    /// Makes it take velocities that are not divergence-free too.
    pub(super) fn for_any_velocity(mut self) -> Self {
        self.stiffness = None;
        self
    }

    /// `G velocity`, for a divergence-free velocity with these boundary values.
    pub(super) fn apply(
        &self,
        accuracy: f64,
        velocity: &Block,
        boundary: Option<&Block>,
    ) -> Result<Block> {
        self.apply_on(None, None, accuracy, velocity, boundary)
    }

    /// The same as one round of a running solve, which may start from a guess.
    pub(super) fn apply_on(
        &self,
        running: Option<&mut RunningSolve>,
        guess: Option<&Block>,
        accuracy: f64,
        velocity: &Block,
        boundary: Option<&Block>,
    ) -> Result<Block> {
        let momentum = self.equations.mass_times(MOMENTUM, velocity)?;
        let Some(stiffness) = self.stiffness else {
            let [filtered, _] = self
                .problem
                .solve_on(running, guess, accuracy, &momentum, boundary)?;
            return Ok(filtered);
        };
        // The change is small, so fewer of its digits are needed, or none.
        let load = stiffness.apply_to_components(D, velocity)?;
        let mut share = 0.0_f64;
        for (part, whole) in load.norms().into_iter().zip(momentum.norms()) {
            share = share.max((part / whole).min(self.filter.strength));
        }
        let mut filtered = velocity.clone();
        let is_unfinished = running.as_ref().is_some_and(|solve| solve.excess() > 1.0);
        if share > accuracy || is_unfinished {
            let accuracy = (accuracy / share).min(0.1);
            let [change, _] = self
                .problem
                .solve_on(running, None, accuracy, &load, None)?;
            filtered.add_scaled(1.0, &change)?;
        }
        Ok(filtered)
    }

    /// The carrier of a filtered velocity, unless that is the carrier itself.
    pub(super) fn deconvolve(
        &self,
        running: &mut [RunningSolve],
        accuracy: f64,
        filtered: &Block,
        boundary: Option<&Block>,
    ) -> Result<Option<Block>> {
        let Some((&first, others)) = self.filter.weights.split_first() else {
            return Ok(None);
        };
        let size: f64 = self.filter.weights.iter().map(|weight| weight.abs()).sum();
        let mut carrier = filtered.clone();
        carrier.scale(first);
        let mut power = filtered.clone();
        let mut running = running.iter_mut();
        for &weight in others {
            power = self.apply_on(running.next(), None, accuracy / size, &power, boundary)?;
            carrier.add_scaled(weight, &power)?;
        }
        Ok(Some(carrier))
    }
}
