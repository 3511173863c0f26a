//! The equations of a small disturbance, on the unknowns of the coupled matrix.

use super::coupled::Unknowns;
use super::residual::Problem;
use super::{Coefficients, Equations};
use crate::error::Result;
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::term::{Entry, FlowKind};
use crate::linalg::{Block, LinearSystem, SparseMatrix};

/// `A` and `M` of `M δẏ = A δy` about a solution. The multipliers of held conditions come last.
fn linearised<const D: usize>(
    problem: &Problem<D>,
    solution: &Solution,
) -> Result<[SparseMatrix; 2]> {
    let equations = problem.equations;
    let unknowns = Unknowns::new(equations, false);
    let primal =
        unknowns.primal_matrix(problem, &problem.operator.operator, solution, |_| false)?;
    let system = LinearSystem::saddle_point(&primal, &unknowns.divergences()?)?;
    let first_multiplier = system.matrix().rows();
    let measured = equations.layout.velocity() * unknowns.velocities();
    let mut border = Vec::new();
    for (row, multiplier) in (first_multiplier..).zip(equations.terms.multipliers.iter()) {
        let force = equations.restrict(MOMENTUM, &multiplier.force)?;
        let measure = equations.restrict(MOMENTUM, &multiplier.measure)?;
        border.extend(force.iter().enumerate().map(|(i, &entry)| (i, row, entry)));
        border.extend(
            measure
                .iter()
                .enumerate()
                .map(|(j, &entry)| (row, measured + j, entry)),
        );
    }
    border.retain(|entry| entry.2 != 0.0);
    let size = first_multiplier + equations.terms.multipliers.len();
    let border = SparseMatrix::from_triplets(size, size, border)?;
    let operator = SparseMatrix::from_blocks(
        size,
        size,
        &[(0, 0, -1.0, system.matrix()), (0, 0, 1.0, &border)],
    )?;

    let mut masses = vec![(
        MOMENTUM,
        1.0,
        equations.stokes.matrix(Coefficients::filter(0.0))?,
    )];
    masses.extend(
        (1..)
            .zip(equations.scalars.iter())
            .map(|(equation, scalar)| (equation, 1.0, scalar.mass.clone())),
    );
    for term in problem.terms.iter() {
        let added = term.added_mass(problem.operands(solution))?;
        masses.extend(added.map(|(weight, matrix)| (term.entry.equation, weight, matrix)));
    }
    for (equation, _, matrix) in &mut masses {
        *matrix = unknowns.reduce(*equation, equations.layout.own_field(*equation), matrix)?;
    }
    let first = |equation: &usize| unknowns.first_row(*equation);
    let blocks: Vec<_> = masses
        .iter()
        .map(|(equation, weight, matrix)| (first(equation), first(equation), *weight, matrix))
        .collect();
    Ok([operator, SparseMatrix::from_blocks(size, size, &blocks)?])
}

impl<const D: usize> Equations<D> {
    /// The same for the terms of a kind of flow, at a time.
    pub(in crate::flow) fn linearised(
        &self,
        kind: FlowKind,
        time: f64,
        solution: &Solution,
    ) -> Result<[SparseMatrix; 2]> {
        let is_wanted = |entry: &Entry<D>| {
            entry.reads_fields() && !entry.is_factored && entry.piece.counts_in(kind)
        };
        let problem = Problem {
            equations: self,
            operator: &self.products(&self.operator(0.0, 1.0)),
            terms: &self.terms.at(time, time, is_wanted),
            weight: 1.0,
            loads: &[],
            tolerance: self.settings.tolerance,
            guess: None,
            free_motions: None,
        };
        linearised(&problem, solution)
    }

    /// The fields of a vector of those unknowns.
    pub(in crate::flow) fn disturbance(&self, free: &Block) -> Result<Solution> {
        Unknowns::new(self, false).solution(free)
    }
}
