//! Anderson's acceleration of a fixed-point iteration `x ← g(x)`, for each column of a block by itself.
//!
//! With the last few changes `Δrᵢ` of the residual `r = g(x) - x`, and `Δgᵢ` of `g`, it finds the `θ` that
//! makes `r - Σ θᵢ Δrᵢ` least, and steps by `r - Σ θᵢ Δgᵢ`. On a linear problem that is much like GMRES, but
//! it needs no derivative and no restart. See Walker and Ni, SIAM J. Numer. Anal. 49 (2011).

use super::accuracy::LEAST_SCALE;
use crate::error::Result;
use crate::linalg::Block;
use faer::linalg::solvers::Solve;
use std::collections::VecDeque;

/// The changes that are kept. Each costs two passes over the block in every round.
const DEPTH: usize = 8;
/// This share is added to the diagonal of the normal equations, in case two changes are nearly parallel.
const REGULARISATION: f64 = 1e-10;

/// A load on each equation.
type Loads = Vec<Block>;

pub(super) struct Acceleration {
    /// By equation and column, the weight that gives each equation the same say.
    weights: Vec<Vec<f64>>,
    /// The oldest first.
    rounds: VecDeque<Round>,
    residual: Loads,
    step: Loads,
}

/// What one round has changed. The products have an entry for each column.
struct Round {
    of_residual: Loads,
    of_image: Loads,
    /// Of `of_residual` with that of each round before it, the oldest first, and last with itself.
    products: VecDeque<Vec<f64>>,
    with_residual: Vec<f64>,
}

impl Acceleration {
    /// Starts at an iterate with this residual, from which it takes a plain step.
    pub(super) fn new(residual: &[Block], scales: &[Vec<f64>]) -> Self {
        let weight = |scale: &f64| scale.clamp(LEAST_SCALE, 1.0 / LEAST_SCALE).powi(-2);
        let weights = |scales: &Vec<f64>| scales.iter().map(weight).collect();
        Self {
            weights: scales.iter().map(weights).collect(),
            rounds: VecDeque::new(),
            residual: residual.to_vec(),
            step: residual.to_vec(),
        }
    }

    pub(super) fn residual(&self) -> &[Block] {
        &self.residual
    }

    /// The change of `x` to be made next.
    pub(super) fn step(&self) -> &[Block] {
        &self.step
    }

    /// Takes in the change of `g` that the step has made, and finds the next one.
    pub(super) fn advance(&mut self, of_image: Loads) -> Result<()> {
        let mut of_residual = of_image.clone();
        for (equation, change) in of_residual.iter_mut().enumerate() {
            change.add_scaled(-1.0, &self.step[equation])?;
            self.residual[equation].add_scaled(1.0, change)?;
        }
        if self.rounds.len() == DEPTH {
            self.rounds.pop_front();
            for round in &mut self.rounds {
                round.products.pop_front();
            }
        }

        let mut products = VecDeque::new();
        for round in &mut self.rounds {
            let product = dots(&self.weights, &round.of_residual, &of_residual)?;
            for (sum, change) in round.with_residual.iter_mut().zip(&product) {
                *sum += change;
            }
            products.push_back(product);
        }
        products.push_back(dots(&self.weights, &of_residual, &of_residual)?);
        self.rounds.push_back(Round {
            with_residual: dots(&self.weights, &of_residual, &self.residual)?,
            of_residual,
            of_image,
            products,
        });

        let columns = 0..self.residual[0].width();
        let shares: Vec<Vec<f64>> = columns.map(|column| self.shares(column)).collect();
        self.step.clone_from(&self.residual);
        for (i, round) in self.rounds.iter().enumerate() {
            let factors: Vec<f64> = shares.iter().map(|shares| -shares[i]).collect();
            for (step, change) in self.step.iter_mut().zip(&round.of_image) {
                step.add_scaled_columns(&factors, change);
            }
        }
        Ok(())
    }

    /// `θ`, from the normal equations scaled to a unit diagonal.
    fn shares(&self, column: usize) -> Vec<f64> {
        let count = self.rounds.len();
        let product = |i: usize, j: usize| self.rounds[i.max(j)].products[i.min(j)][column];
        let scaling = |i: usize| match product(i, i) {
            square if square.is_normal() => 1.0 / square.sqrt(),
            _ => 0.0,
        };
        let scalings: Vec<f64> = (0..count).map(scaling).collect();
        let matrix = faer::Mat::from_fn(count, count, |i, j| match i == j {
            true => 1.0 + REGULARISATION,
            false => product(i, j) * scalings[i] * scalings[j],
        });
        let wanted = faer::Col::from_fn(count, |i| {
            self.rounds[i].with_residual[column] * scalings[i]
        });
        let scaled = matrix.partial_piv_lu().solve(wanted);
        (0..count).map(|i| scaled[i] * scalings[i]).collect()
    }
}

fn dots(weights: &[Vec<f64>], first: &[Block], second: &[Block]) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; first[0].width()];
    for (equation, weights) in weights.iter().enumerate() {
        let dots = first[equation].dots(&second[equation])?;
        for (column, sum) in sums.iter_mut().enumerate() {
            *sum += weights[column] * dots[column];
        }
    }
    Ok(sums)
}
