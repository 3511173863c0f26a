//! The whole linearised system as one matrix.
//!
//! Its unknowns are the free ones of `V`, `GV`, `G²V`, … as far as the filter `G` goes, then those of
//! the scalars, and last a pressure for each of the velocities.

use super::constant::FULL_ACCURACY;
use super::multipliers::Responses;
use super::residual::Problem;
use super::{Coefficients, Equations, Operator};
use crate::error::Result;
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::term::Frozen;
use crate::linalg::{Block, LinearSolver, LinearSystem, PreparedSolver, SparseMatrix};
use crate::ranks::Sharing;
use crate::space::Constraints;

pub(super) struct CoupledSolver<'a, const D: usize> {
    unknowns: Unknowns<'a, D>,
    solver: Box<dyn PreparedSolver>,
    sharing: Sharing,
    responses: Option<Responses>,
}

/// Where the unknowns of each field stand.
pub(super) struct Unknowns<'a, const D: usize> {
    equations: &'a Equations<D>,
    /// The number of velocities.
    levels: usize,
    /// Whether the first has a given pressure, and so none among the unknowns.
    is_split: bool,
}

impl<'a, const D: usize> Unknowns<'a, D> {
    pub(super) fn new(equations: &'a Equations<D>, is_split: bool) -> Self {
        Self {
            equations,
            levels: 1 + equations.filter.as_ref().map_or(0, |filter| filter.depth()),
            is_split,
        }
    }

    pub(super) fn velocities(&self) -> usize {
        self.equations.boundaries.velocity.free_count()
    }

    /// The velocities that are divergence-free.
    fn constrained_levels(&self) -> std::ops::Range<usize> {
        usize::from(self.is_split)..self.levels
    }

    /// The first row of an equation. After the last one, that of the pressures.
    pub(super) fn first_row(&self, equation: usize) -> usize {
        if equation == MOMENTUM {
            return 0;
        }
        let scalars = self.equations.scalars[..equation - 1].iter();
        self.levels * self.velocities() + scalars.map(|s| s.constraints.free_count()).sum::<usize>()
    }

    fn primal_count(&self) -> usize {
        self.first_row(self.equations.layout.equations().end)
    }

    /// The constraints of a field, if it is a scalar.
    fn scalar(&self, field: usize) -> Option<&Constraints<D>> {
        let equation = field.checked_sub(self.equations.layout.carrier())?;
        Some(&self.equations.scalar(equation)?.constraints)
    }

    /// A field as a sum of runs of unknowns: the first of each, and its weight.
    fn of_field(&self, field: usize) -> Vec<(usize, f64)> {
        let layout = &self.equations.layout;
        if field > layout.carrier() {
            return vec![(self.first_row(field - layout.carrier()), 1.0)];
        }
        match &self.equations.filter {
            Some(filter) if field > layout.velocity() => {
                let firsts = (1..).map(|level| level * self.velocities());
                firsts.zip(filter.weights.iter().copied()).collect()
            }
            _ => vec![(field * self.velocities(), 1.0)],
        }
    }

    /// A matrix from a field to an equation, on the free unknowns of both.
    pub(super) fn reduce(
        &self,
        equation: usize,
        field: usize,
        matrix: &SparseMatrix,
    ) -> Result<SparseMatrix> {
        let velocity = &self.equations.boundaries.velocity;
        match (self.equations.scalar(equation), self.scalar(field)) {
            (None, None) => velocity.reduce(matrix, velocity),
            (None, Some(trial)) => velocity.reduce(matrix, trial),
            (Some(test), None) => test.constraints.reduce(matrix, velocity),
            (Some(test), Some(trial)) => test.constraints.reduce(matrix, trial),
        }
    }

    /// All but the pressures' rows and columns.
    pub(super) fn primal_matrix(
        &self,
        problem: &Problem<D>,
        operator: &Operator,
        solution: &Solution,
        frozen: Frozen<D>,
    ) -> Result<SparseMatrix> {
        let equations = self.equations;
        let mut matrices = Vec::new();
        // The first row and column of each block, its weight, and the number of its matrix.
        let mut blocks = Vec::new();
        let mut add = |equation: usize, field: usize, weight: f64, matrix: SparseMatrix| {
            for (column, share) in self.of_field(field) {
                blocks.push((
                    self.first_row(equation),
                    column,
                    weight * share,
                    matrices.len(),
                ));
            }
            matrices.push(self.reduce(equation, field, &matrix)?);
            Ok(())
        };
        add(
            MOMENTUM,
            0,
            1.0,
            equations.stokes.matrix_without_springs(operator.momentum)?,
        )?;
        if let Some(free_motions) = problem.free_motions {
            add(
                MOMENTUM,
                0,
                1.0,
                free_motions.springs(spring_viscosity(operator))?,
            )?;
        }
        for (index, scalar) in equations.scalars.iter().enumerate() {
            let field = equations.layout.own_field(index + 1);
            add(
                index + 1,
                field,
                1.0,
                scalar.matrix(operator.scalars[index])?,
            )?;
        }
        problem.terms.for_each_matrix(
            problem.operands(solution),
            frozen,
            |equation, field, weight, matrix| add(equation, field, problem.weight * weight, matrix),
        )?;

        if let Some(filter) = &equations.filter {
            let mass = matrices.len();
            for coefficients in [Coefficients::filter(0.0), filter.coefficients] {
                matrices.push(self.reduce(MOMENTUM, 0, &equations.stokes.matrix(coefficients)?)?);
            }
            for level in 1..self.levels {
                let row = level * self.velocities();
                blocks.push((row, row - self.velocities(), -1.0, mass));
                blocks.push((row, row, 1.0, mass + 1));
            }
        }
        let blocks = blocks.into_iter();
        let blocks: Vec<_> = blocks
            .map(|(i, j, weight, index)| (i, j, weight, &matrices[index]))
            .collect();
        SparseMatrix::from_blocks(self.primal_count(), self.primal_count(), &blocks)
    }

    /// The divergence of each velocity.
    pub(super) fn divergences(&self) -> Result<SparseMatrix> {
        let boundaries = &self.equations.boundaries;
        let divergence = self.equations.stokes.divergence()?;
        let divergence = boundaries
            .pressure
            .reduce(&divergence, &boundaries.velocity)?;
        let block = |(index, level)| {
            (
                index * divergence.rows(),
                level * self.velocities(),
                1.0,
                &divergence,
            )
        };
        let blocks: Vec<_> = self.constrained_levels().enumerate().map(block).collect();
        SparseMatrix::from_blocks(
            blocks.len() * divergence.rows(),
            self.primal_count(),
            &blocks,
        )
    }

    pub(super) fn solution(&self, free: &Block) -> Result<Solution> {
        let equations = self.equations;
        let mut fields = Vec::new();
        for field in 0..=equations.layout.carrier() + equations.scalars.len() {
            let scalar = self.scalar(field);
            let count = scalar.map_or(self.velocities(), Constraints::free_count);
            let mut sum = Block::zeros(count, 1);
            for (first, weight) in self.of_field(field) {
                sum.add_scaled(weight, &free.sub_rows(first, count)?)?;
            }
            fields.push(match scalar {
                Some(constraints) => constraints.expand(&sum)?,
                None => equations.boundaries.velocity.expand(&sum)?,
            });
        }
        let pressure = &equations.boundaries.pressure;
        let mut solution = equations.layout.solution_of(fields);
        if !self.is_split {
            solution.pressure =
                pressure.expand(&free.sub_rows(self.primal_count(), pressure.free_count())?)?;
        }
        Ok(solution)
    }
}

/// Springs work at any stiffness that is not far from the matrix's own.
fn spring_viscosity(operator: &Operator) -> f64 {
    Some(operator.momentum.diffusion)
        .filter(|&viscosity| viscosity > 0.0)
        .unwrap_or(1.0)
}

impl<'a, const D: usize> CoupledSolver<'a, D> {
    /// Factors the derivative of a problem at a solution, with this constant operator.
    pub(super) fn new(
        equations: &'a Equations<D>,
        problem: &Problem<D>,
        operator: &Operator,
        solution: &Solution,
        frozen: Frozen<D>,
    ) -> Result<Self> {
        let unknowns = Unknowns::new(equations, operator.is_split);
        let system = LinearSystem::saddle_point(
            &unknowns.primal_matrix(problem, operator, solution, frozen)?,
            &unknowns.divergences()?,
        )?;
        let sharing = system.matrix().row_sharing().clone();
        let backend = equations.settings.solver.clone();
        let solver = match problem.free_motions {
            Some(free_motions) => free_motions
                .solver(spring_viscosity(operator), backend)?
                .prepare(system)?,
            None => system.prepared_by(&*backend)?,
        };
        let mut coupled = Self {
            unknowns,
            solver,
            sharing,
            responses: None,
        };
        let multipliers = &equations.terms.multipliers;
        if !multipliers.is_empty() {
            let responses =
                Responses::new(multipliers, equations.layout.velocity(), |multiplier| {
                    coupled.solve(
                        FULL_ACCURACY,
                        &[equations.restrict(MOMENTUM, &multiplier.force)?],
                    )
                })?;
            coupled.responses = Some(responses);
        }
        Ok(coupled)
    }

    /// The change for loads on the free unknowns of the first equations.
    pub(super) fn solve(&self, accuracy: f64, loads: &[Block]) -> Result<Solution> {
        let unknowns = &self.unknowns;
        let equations = unknowns.equations;
        let rows = unknowns.primal_count()
            + unknowns.constrained_levels().len() * equations.boundaries.pressure.free_count();
        let mut stacked = Block::zeros(rows, 1).shared_as(&self.sharing);
        for (equation, load) in loads.iter().enumerate() {
            stacked[unknowns.first_row(equation)..][..load.rows()].copy_from_slice(load);
        }
        let mut free = Block::zeros(rows, 1);
        self.solver.solve_within(accuracy, &stacked, &mut free)?;
        let mut change = unknowns.solution(&free)?;
        if let Some(responses) = &self.responses {
            responses.enforce(&equations.terms.multipliers, None, &mut change)?;
        }
        Ok(change)
    }
}
