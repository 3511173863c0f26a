//! Forces whose strengths `λ` are unknowns, fixed by conditions `measureᵢ · U = targetᵢ`.
//!
//! Their dense rows never reach the linear solver. It solves once for each force, and each solution
//! then gets the combination of those responses that meets the conditions.

use crate::error::{Error, Result};
use crate::flow::layout::Solution;
use crate::flow::term::Multiplier;
use crate::linalg::Block;
use faer::linalg::solvers::{PartialPivLu, Solve};

/// Forces count as unable to change their measures below this share of the most that they could.
const LEAST_EFFECT: f64 = 1e-6;

pub(super) struct Responses {
    solutions: Vec<Solution>,
    /// The field that the conditions hold on.
    measured: usize,
    /// Of the matrix of `measureᵢ · responseⱼ`.
    effects: PartialPivLu<f64>,
}

impl Responses {
    /// `solve` gives the solution for a load on the momentum equation, with zero boundary values.
    pub(super) fn new(
        multipliers: &[Multiplier],
        measured: usize,
        mut solve: impl FnMut(&Multiplier) -> Result<Solution>,
    ) -> Result<Self> {
        let mut solutions = Vec::new();
        for (index, multiplier) in multipliers.iter().enumerate() {
            let mut solution = solve(multiplier)?;
            solution.multipliers[index] = 1.0;
            solutions.push(solution);
        }
        let count = multipliers.len();
        let effect =
            |i: usize, j: usize| multipliers[i].measure_of(&solutions[j].fields[measured], 0);
        let effects = faer::Mat::from_fn(count, count, effect);

        let total = |block: &Block| {
            block
                .sharing()
                .sum_over(0..block.rows(), |i| block[i].abs())
        };
        let peak = |block: &Block| block.team().range(block.iter().map(|entry| entry.abs()))[1];
        let shares = faer::Mat::from_fn(count, count, |i, j| {
            effects[(i, j)]
                / (total(&multipliers[i].measure) * peak(&solutions[j].fields[measured]))
        });
        let pivots = shares.partial_piv_lu();
        for (i, multiplier) in multipliers.iter().enumerate() {
            let pivot = pivots.U()[(i, i)];
            if pivot.is_nan() || pivot.abs() < LEAST_EFFECT {
                return Err(powerless(multiplier));
            }
        }
        Ok(Self {
            solutions,
            measured,
            effects: effects.partial_piv_lu(),
        })
    }

    /// Makes each column meet the conditions, with zero targets if none are given.
    pub(super) fn enforce(
        &self,
        multipliers: &[Multiplier],
        targets: Option<&Block>,
        solution: &mut Solution,
    ) -> Result<()> {
        let width = solution.width();
        let misses = faer::Mat::from_fn(multipliers.len(), width, |i, column| {
            let measure = multipliers[i].measure_of(&solution.fields[self.measured], column);
            targets.map_or(0.0, |targets| targets[i]) - measure
        });
        let strengths = self.effects.solve(misses);
        for (j, response) in self.solutions.iter().enumerate() {
            let strengths: Vec<f64> = (0..width).map(|column| strengths[(j, column)]).collect();
            solution.update(response, |part, response| {
                Solution::add_outer(response, &strengths, part);
                Ok(())
            })?;
        }
        Ok(())
    }
}

impl Multiplier {
    /// What it holds, of one column of velocities.
    fn measure_of(&self, velocities: &Block, column: usize) -> f64 {
        let width = velocities.width();
        let term = |i: usize| velocities[i * width + column] * self.measure[i];
        self.measure.sharing().sum_over(0..velocities.rows(), term)
    }
}

pub(super) fn powerless(multiplier: &Multiplier) -> Error {
    let problem = format!(
        "the force of {:?} cannot change what it is to hold, which the boundaries or another such term fix already; make the flow periodic or open along it, or leave the term out",
        multiplier.name
    );
    Error::parameter("term", problem)
}
