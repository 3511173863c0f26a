//! Newton's method for one solution, with GMRES inside.
//!
//! GMRES is preconditioned by the constant factors. When it stalls the coupled system is factored,
//! and that factor then serves until it stalls in turn. Far from the solution Picard steps, which
//! hold one input of each term fixed, converge where Newton's do not.

use super::accuracy::{LEAST_SCALE, Residual};
use super::constant::ConstantSolver;
use super::coupled::CoupledSolver;
use super::residual::Problem;
use super::{Equations, Operator};
use crate::error::{Error, Result};
use crate::flow::layout::Solution;
use crate::flow::term::Frozen;
use crate::linalg::{Block, Gmres};

const MAX_ITERATIONS: usize = 25;
/// A term such as a power law may need many damped steps from a poor start.
const MAX_ITERATIONS_OF_OWN_TERMS: usize = 200;
/// How often a step is halved before another is tried.
const HALVINGS: std::ops::Range<i32> = 0..3;
/// How often it is halved at the most. A term that is flat at the start makes it overshoot vastly.
const FURTHER_HALVINGS: std::ops::Range<i32> = 3..40;
/// A step must lower the residual by this share of what its linear model promises.
const LEAST_GAIN: f64 = 0.2;

/// Which steps the iteration tries.
#[derive(Clone, Copy)]
pub(super) struct Persistence {
    /// How many of the first steps are Picard steps on the convection, if the residual is above `picard_above`.
    pub(super) picard_steps: usize,
    pub(super) picard_above: f64,
    /// Whether there is no easier problem to turn to.
    pub(super) is_last_resort: bool,
}

enum Preconditioner<'a, const D: usize> {
    Constant(ConstantSolver<'a, D>),
    Coupled(CoupledSolver<'a, D>),
}

pub(super) struct Newton<'a, const D: usize> {
    equations: &'a Equations<D>,
    preconditioner: Option<Preconditioner<'a, D>>,
    /// Takes the place of the problem's operator in the coupled matrix, where that could be singular.
    pub(super) regularised: Option<Operator>,
    pub(super) solves: usize,
    pub(super) factorisations: usize,
}

struct Iterate {
    solution: Solution,
    residual: Residual,
}

impl<'a, const D: usize> Newton<'a, D> {
    /// Starts with the factors of a constant operator.
    pub(super) fn new(
        equations: &'a Equations<D>,
        first: &Operator,
        regularised: Option<Operator>,
    ) -> Result<Self> {
        let solver = equations.constant_solver(first, &mut 0)?;
        Ok(Self {
            equations,
            preconditioner: Some(Preconditioner::Constant(solver)),
            regularised,
            solves: 0,
            factorisations: 0,
        })
    }

    /// Improves a `solution` that meets the constraints, and gives its relative residual. Reports of
    /// each step whether it was a Picard step, and the residual after it.
    pub(super) fn solve(
        &mut self,
        problem: &Problem<D>,
        persistence: Persistence,
        solution: &mut Solution,
        report: &mut dyn FnMut(bool, f64),
    ) -> Result<f64> {
        let tolerance = problem.tolerance;
        let has_own_terms = problem.has_own_terms();
        let is_linear = problem.terms.is_linear(problem.operands(solution));
        let mut now = Iterate {
            residual: problem.residual(solution, None)?,
            solution: solution.clone(),
        };
        let starts_with_picard =
            !is_linear && !has_own_terms && now.residual.relative() > persistence.picard_above;
        let limit = if has_own_terms {
            MAX_ITERATIONS_OF_OWN_TERMS
        } else {
            MAX_ITERATIONS
        };

        let mut iterations = 0;
        while now.residual.relative() > tolerance {
            let size = now.residual.relative();
            let failure = Error::NotConverged {
                method: "Newton's method",
                iterations,
                residual: size,
                remedy: "start nearer to the solution",
            };
            if iterations == limit {
                return Err(failure);
            }
            let least_reduction = (0.3 * tolerance / size).max(1e-12);
            let picard_reduction = least_reduction.max(1e-2);
            iterations += 1;

            if starts_with_picard && iterations <= persistence.picard_steps {
                let convection: Frozen<D> = |entry| entry.piece.role.is_convective();
                let change = self.correction(problem, &now, convection, picard_reduction)?;
                now = now.moved(problem, 1.0, &change)?;
                report(true, now.residual.relative());
                continue;
            }
            // A nonlinear step gains about as many digits as it starts with, so more are wasted.
            let reduction = if is_linear {
                0.0
            } else {
                size.clamp(1e-6, 1e-3)
            };
            let change =
                self.correction(problem, &now, |_| false, reduction.max(least_reduction))?;
            if now.is_settled(problem, &change, tolerance) {
                now = now.moved(problem, 1.0, &change)?;
                report(false, now.residual.relative());
                break;
            }
            let mut next = now.search(problem, &change, HALVINGS)?;
            let mut is_picard = false;
            if next.is_none() && (persistence.is_last_resort || has_own_terms) {
                let picard = self.correction(problem, &now, |_| true, picard_reduction)?;
                next = now.search(problem, &picard, HALVINGS)?;
                is_picard = next.is_some();
                if next.is_none() && persistence.is_last_resort && has_own_terms {
                    next = now.search(problem, &change, FURTHER_HALVINGS)?;
                }
                if next.is_none() && persistence.is_last_resort && problem.has_own_picard_steps() {
                    // For a fluid that thins with shear they converge, although the residual need not fall.
                    next = Some(now.moved(problem, 1.0, &picard)?);
                    is_picard = true;
                }
            }
            now = next.ok_or(failure)?;
            report(is_picard, now.residual.relative());
        }
        *solution = now.solution;
        Ok(now.residual.relative())
    }

    /// The change that leaves the share `reduction` of the residual of the linearised equations.
    fn correction(
        &mut self,
        problem: &Problem<D>,
        now: &Iterate,
        frozen: Frozen<D>,
        reduction: f64,
    ) -> Result<Solution> {
        if let Some((change, true)) = self.krylov(problem, now, frozen, reduction)? {
            return Ok(change);
        }
        // The old factor goes first, so that two are never held.
        self.preconditioner = None;
        let operator = self
            .regularised
            .as_ref()
            .unwrap_or(&problem.operator.operator);
        let coupled = CoupledSolver::new(self.equations, problem, operator, &now.solution, frozen)?;
        self.factorisations += 1;
        self.solves += 1;
        let change = coupled.solve(self.exact(), &now.residual.free)?;
        self.preconditioner = Some(Preconditioner::Coupled(coupled));
        if self.regularised.is_some()
            && let Some((improved, _)) = self.krylov(problem, now, frozen, reduction)?
        {
            return Ok(improved);
        }
        Ok(change)
    }

    /// The change by GMRES with the present preconditioner, and whether it has converged.
    fn krylov(
        &mut self,
        problem: &Problem<D>,
        now: &Iterate,
        frozen: Frozen<D>,
        reduction: f64,
    ) -> Result<Option<(Solution, bool)>> {
        let Some(preconditioner) = &self.preconditioner else {
            return Ok(None);
        };
        let residual = &now.residual;
        let operator = |accuracy: f64, loads: &Block, image: &mut Block| {
            let change = preconditioner.solve(
                self.equations,
                0.01 * accuracy,
                &unstack(residual, loads)?,
            )?;
            *image = stack(
                residual,
                problem.derivative(&now.solution, frozen, &change)?,
            )?;
            Ok(())
        };
        // About as many solves as a factorisation costs.
        let limit = if D == 2 { 40 } else { 120 };
        let gmres = Gmres::new()
            .tolerance(reduction.min(0.5))
            .max_iterations(limit)
            .restart(limit);
        let wanted = stack(residual, residual.free.clone())?;
        let mut loads = Block::zeros(wanted.rows(), 1);
        let outcome = gmres.solve(operator, &wanted, &mut loads)?;
        self.solves += outcome.iterations;
        if !outcome.converged && self.regularised.is_none() {
            return Ok(None);
        }
        let change =
            preconditioner.solve(self.equations, self.exact(), &unstack(residual, &loads)?)?;
        Ok(Some((change, outcome.converged)))
    }

    /// The accuracy of a change that joins the solution, whose constraints no later step mends.
    fn exact(&self) -> f64 {
        0.01 * self.equations.settings.tolerance
    }
}

impl<const D: usize> Preconditioner<'_, D> {
    /// A change that meets the constraints with zero data, for loads on the free unknowns.
    fn solve(&self, equations: &Equations<D>, accuracy: f64, free: &[Block]) -> Result<Solution> {
        match self {
            Self::Constant(solver) => {
                let loads = free
                    .iter()
                    .enumerate()
                    .map(|(e, free)| equations.spread(e, free));
                solver.solve(accuracy, &loads.collect::<Result<Vec<_>>>()?, None)
            }
            Self::Coupled(solver) => solver.solve(accuracy, free),
        }
    }
}

impl Iterate {
    fn moved<const D: usize>(
        &self,
        problem: &Problem<D>,
        damping: f64,
        change: &Solution,
    ) -> Result<Self> {
        let mut solution = self.solution.clone();
        solution.add_scaled(damping, change)?;
        Ok(Self {
            residual: problem.residual(&solution, Some(&self.residual))?,
            solution,
        })
    }

    /// The first of the halved steps that lowers the residual enough.
    fn search<const D: usize>(
        &self,
        problem: &Problem<D>,
        change: &Solution,
        halvings: std::ops::Range<i32>,
    ) -> Result<Option<Self>> {
        for halving in halvings {
            let damping = 0.5_f64.powi(halving);
            let trial = match self.moved(problem, damping, change) {
                Err(Error::NonFinite { .. }) => continue,
                trial => trial?,
            };
            if self.residual.ratio_after(&trial.residual) < 1.0 - LEAST_GAIN * damping {
                return Ok(Some(trial));
            }
        }
        Ok(None)
    }

    /// Whether a Newton step is too small to matter. Rounding may keep the residual from falling any further.
    fn is_settled<const D: usize>(
        &self,
        problem: &Problem<D>,
        change: &Solution,
        tolerance: f64,
    ) -> bool {
        let layout = &problem.equations.layout;
        let is_small = |equation: usize| {
            let field = layout.own_field(equation);
            change.fields[field].norms()[0] <= tolerance * self.solution.fields[field].norms()[0]
                && self.residual.equations[equation].may_be_rounding
        };
        let is_still = |equation: usize| {
            is_small(equation)
                || self.residual.equations[equation].relative() <= tolerance
                    && layout.equations().any(is_small)
        };
        layout.equations().all(is_still)
    }
}

/// The weight of an equation's loads in GMRES, which gives each the same say.
fn scale_of(residual: &Residual, equation: usize) -> f64 {
    Some(residual.equations[equation].scale)
        .filter(|scale| *scale > LEAST_SCALE)
        .unwrap_or(1.0)
}

fn stack(residual: &Residual, mut loads: Vec<Block>) -> Result<Block> {
    for (equation, load) in loads.iter_mut().enumerate() {
        load.scale(1.0 / scale_of(residual, equation));
    }
    Block::stack(&loads.iter().collect::<Vec<_>>())
}

fn unstack(residual: &Residual, stacked: &Block) -> Result<Vec<Block>> {
    let mut loads = Vec::new();
    let mut first = 0;
    for (equation, free) in residual.free.iter().enumerate() {
        let mut load = stacked.sub_rows(first, free.rows())?;
        load.scale(scale_of(residual, equation));
        loads.push(load);
        first += free.rows();
    }
    Ok(loads)
}
