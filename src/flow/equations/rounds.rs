//! The constant solves of one stage, as parts of a single iteration.
//!
//! A factor solves each round exactly. An iterative solver gains only about as many digits in a round as
//! the terms do, so that convection, divergence and filter converge together.

use super::Prescribed;
use super::constant::{ConstantSolver, Guess};
use crate::error::Result;
use crate::flow::layout::Solution;
use crate::linalg::{Block, RunningSolve};

/// The share of its residual that a round leaves, before anything is known of the terms' rate.
const FIRST_REDUCTION: f64 = 1e-2;
/// An acceleration takes each round for exact, and stalls on rougher ones than this.
const ACCELERATED_REDUCTION: f64 = 1e-3;
/// Other rounds stay in this range.
const REDUCTIONS: (f64, f64) = (1e-4, 0.05);

/// The solves aim to stay this many times behind the terms: many short runs gain more than a few long ones.
const LAG: f64 = 10.0;

pub(super) struct Rounds<'a, const D: usize> {
    solver: &'a ConstantSolver<'a, D>,
    running: Vec<RunningSolve>,
    tolerance: f64,
    reduction: f64,
}

impl<'a, const D: usize> Rounds<'a, D> {
    pub(super) fn new(solver: &'a ConstantSolver<'a, D>, tolerance: f64) -> Self {
        Self {
            solver,
            running: solver.running_solves(),
            tolerance,
            reduction: FIRST_REDUCTION,
        }
    }

    /// The first solution, for the whole loads.
    pub(super) fn first(
        &mut self,
        guess: Guess,
        loads: &[Block],
        prescribed: &Prescribed,
    ) -> Result<Solution> {
        // A running solve errs only once, and where this is the only round nothing else does.
        let share = match self.solver.iterates() {
            true if self.reduction == 0.0 => 1.0,
            true => 0.5,
            false => 0.1,
        };
        self.solve(guess, share * self.tolerance, loads, Some(prescribed))
    }

    /// The change of the solution with a change of the loads, whose relative size is given.
    pub(super) fn next(&mut self, change: &[Block], size: f64) -> Result<Solution> {
        let accuracy = (0.3 * self.tolerance / size.max(self.unsolved())).min(1e-2);
        self.solve(Guess::default(), accuracy, change, None)
    }

    fn solve(
        &mut self,
        guess: Guess,
        accuracy: f64,
        loads: &[Block],
        prescribed: Option<&Prescribed>,
    ) -> Result<Solution> {
        for solve in &mut self.running {
            solve.reduction = self.reduction;
        }
        self.solver
            .solve_on(&mut self.running, guess, accuracy, loads, prescribed)
    }

    /// The relative residual that the solves have left, or zero if they are done.
    pub(super) fn unsolved(&self) -> f64 {
        let excesses = self.running.iter().map(RunningSolve::excess);
        match excesses.fold(0.0, f64::max) {
            ..=1.0 => 0.0,
            // It is no sign of divergence.
            excess => (excess * self.tolerance).min(0.5),
        }
    }

    /// Sets the next round's reduction, so that the solves keep pace with this residual of the terms.
    pub(super) fn keep_pace(&mut self, of_terms: f64) {
        let lead = of_terms / self.unsolved();
        if lead.is_finite() {
            self.reduction = (self.reduction * lead * LAG).clamp(REDUCTIONS.0, REDUCTIONS.1);
        }
    }

    /// Makes each round accurate enough for an acceleration to learn from.
    pub(super) fn keep_steady(&mut self) {
        self.reduction = ACCELERATED_REDUCTION;
    }

    /// Makes the next round leave nothing unsolved.
    pub(super) fn finish(&mut self) {
        self.reduction = 0.0;
    }
}
