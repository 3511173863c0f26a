//! The nonlinear problem of one solution: its residual and its derivative.

use super::accuracy::{Accuracy, Residual, Sizes};
use super::null_space::NullSpace;
use super::{Equations, Operator};
use crate::error::Result;
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::term::{BoundTerms, Frozen, Operands, Role};
use crate::form::Integral;
use crate::linalg::Block;

/// The share of a scalar's values that is rounding, with a margin.
const ROUNDING_OF_VALUES: f64 = 1e-14;

/// The constant operators, applied without their factors.
pub(in crate::flow) struct Products<'a, const D: usize> {
    equations: &'a Equations<D>,
    pub(super) operator: Operator,
    momentum: Vec<Integral<'static, D, 2>>,
}

impl<const D: usize> Equations<D> {
    pub(in crate::flow) fn products(&self, operator: &Operator) -> Products<'_, D> {
        Products {
            equations: self,
            operator: operator.clone(),
            momentum: self.stokes.terms(operator.momentum),
        }
    }
}

impl<const D: usize> Products<'_, D> {
    /// `A` times its own field, for each equation.
    pub(super) fn apply(&self, solution: &Solution) -> Result<Vec<Block>> {
        let equations = self.equations.layout.equations();
        equations
            .map(|equation| self.apply_to(equation, solution))
            .collect()
    }

    /// The same for one equation.
    pub(in crate::flow) fn apply_to(&self, equation: usize, solution: &Solution) -> Result<Block> {
        let equations = self.equations;
        let field = &solution.fields[equations.layout.own_field(equation)];
        let mut sum = field.zeros_like();
        if let Some(scalar) = equations.scalar(equation) {
            scalar.add_product(self.operator.scalars[equation - 1], field, &mut sum)?;
            return Ok(sum);
        }
        for term in &self.momentum {
            term.apply_add(1.0, field, &mut sum)?;
        }
        if let Some(matrix) = &equations.stokes.constant_terms {
            matrix.apply_add(self.operator.momentum.constant, field, &mut sum)?;
        }
        Ok(sum)
    }

    /// About the diagonal of the diffusion in an equation.
    fn diffusion_diagonal(&self, equation: usize, cell_size: f64) -> f64 {
        let diffusion = match equation {
            MOMENTUM => self.operator.momentum.diffusion,
            _ => self.operator.scalars[equation - 1].diffusion,
        };
        diffusion * cell_size.powi(D as i32 - 2)
    }
}

/// `A V + weight · N + Bᵀ p - Σ λⱼ forceⱼ = load`, and the like for each scalar.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a, const D: usize> {
    pub(super) equations: &'a Equations<D>,
    pub(super) operator: &'a Products<'a, D>,
    pub(super) terms: &'a BoundTerms<'a, D>,
    pub(super) weight: f64,
    pub(super) loads: &'a [Block],
    pub(super) tolerance: f64,
    /// What linearised terms read.
    pub(super) guess: Option<&'a Solution>,
    /// The rigid motions along which a steady flow feels no load.
    pub(super) free_motions: Option<&'a NullSpace<D>>,
}

impl<'a, const D: usize> Problem<'a, D> {
    pub(super) fn operands<'s>(&self, unknown: &'s Solution) -> Operands<'s>
    where
        'a: 's,
    {
        Operands {
            unknown,
            guess: self.guess,
        }
    }

    /// Whether it has terms that may be nonlinear in any way.
    pub(super) fn has_own_terms(&self) -> bool {
        let mut pieces = self.terms.iter().map(|term| &term.entry.piece);
        pieces.any(|piece| piece.role == Role::Own && !piece.is_multilinear)
    }

    /// Whether a Picard step differs from Newton's in any of those.
    pub(super) fn has_own_picard_steps(&self) -> bool {
        let mut pieces = self.terms.iter().map(|term| &term.entry.piece);
        pieces.any(|piece| piece.role == Role::Own && piece.input_count() == 2)
    }

    /// The residual of an iterate that follows one with the residual `earlier`, if any.
    pub(super) fn residual(
        &self,
        solution: &Solution,
        earlier: Option<&Residual>,
    ) -> Result<Residual> {
        let equations = self.equations;
        let constant = self.operator.apply(solution)?;
        let [mut others, own] = self.terms_at(solution)?;
        let sizes_of_terms: Vec<f64> = others.iter().map(|terms| terms.norms()[0]).collect();
        let noise = self.rounding_of_scalars(solution, &others)?;
        self.add_constraint_forces(solution, &mut others[MOMENTUM])?;

        let cell_size = equations.spaces().mesh().max_diameter();
        let mut residual = Residual::default();
        for equation in equations.layout.equations() {
            let mut rest = self.loads[equation].clone();
            rest.add_scaled(-1.0, &constant[equation])?;
            rest.add_scaled(-1.0, &others[equation])?;
            let free = self.restrict(equation, rest)?;

            // What a pressure balances moves nothing, so it counts only by its rounding.
            let mut unbalanced = others[equation].clone();
            unbalanced.add_scaled(-1.0, &self.loads[equation])?;
            let unbalanced = equations.restrict(equation, &unbalanced)?.norms()[0];
            let field = solution.fields[equations.layout.own_field(equation)].norms()[0];
            let sizes = Sizes {
                residual: free.norms()[0],
                moving: unbalanced
                    .max(self.size_of_product(equation, &constant[equation])?)
                    .max(own[equation].norms()[0]),
                forces: sizes_of_terms[equation].max(self.loads[equation].norms()[0]),
                diagonal: self.operator.diffusion_diagonal(equation, cell_size) * field,
                noise: noise[equation],
            };
            let earlier = earlier.map(|earlier| &earlier.equations[equation]);
            residual
                .equations
                .push(Accuracy::new(&sizes, self.tolerance, earlier));
            residual.free.push(free);
        }
        Ok(residual)
    }

    /// The norm of `A` times a field, with the reactions of walls. On a slip wall it has normal entries
    /// that grow with a uniform stream and mean nothing, so those are left out.
    fn size_of_product(&self, equation: usize, product: &Block) -> Result<f64> {
        if equation != MOMENTUM {
            return Ok(product.norms()[0]);
        }
        let constraints = &self.equations.boundaries.velocity;
        let at_wall = |node: usize| match constraints.is_fixed(node) {
            true => product[node * D..][..D]
                .iter()
                .map(|entry| entry * entry)
                .sum(),
            false => 0.0,
        };
        let of_walls = constraints
            .space()
            .node_sharing()
            .sum_over(0..product.rows() / D, at_wall);
        let squares = constraints.restrict(product)?.norms()[0].powi(2) + of_walls;
        Ok(squares.sqrt())
    }

    /// `weight · N` for each equation, and the part of it that the user has added.
    fn terms_at(&self, solution: &Solution) -> Result<[Vec<Block>; 2]> {
        let mut all = self.equations.layout.zero_loads(1);
        let mut own = all.clone();
        for term in self.terms.iter() {
            let sums = if term.entry.piece.role == Role::Own {
                &mut own
            } else {
                &mut all
            };
            term.add(
                self.weight,
                self.operands(solution),
                &mut sums[term.entry.equation],
            )?;
        }
        for (all, own) in all.iter_mut().zip(&own) {
            all.add_scaled(1.0, own)?;
        }
        Ok([all, own])
    }

    /// How far rounding in the scalars moves the `terms` of each equation. One such as `T - 300` keeps
    /// the rounding of 300, however small it is.
    fn rounding_of_scalars(&self, solution: &Solution, terms: &[Block]) -> Result<Vec<f64>> {
        if self.equations.scalars.is_empty() {
            return Ok(vec![0.0]);
        }
        let mut shaken = solution.clone();
        for scalar in &mut shaken.fields[self.equations.layout.carrier() + 1..] {
            for (node, value) in scalar.iter_mut().enumerate() {
                // Signs without a pattern that a mesh could share.
                *value *= 1.0
                    + ROUNDING_OF_VALUES
                        * if node.count_ones() % 2 == 0 {
                            1.0
                        } else {
                            -1.0
                        };
            }
        }
        let [moved, _] = self.terms_at(&shaken)?;
        let mut noise = Vec::new();
        for (mut moved, terms) in moved.into_iter().zip(terms) {
            moved.add_scaled(-1.0, terms)?;
            noise.push(moved.norms()[0]);
        }
        Ok(noise)
    }

    /// The derivative of the left-hand sides at a solution, along a change, on the free unknowns.
    pub(super) fn derivative(
        &self,
        solution: &Solution,
        frozen: Frozen<D>,
        change: &Solution,
    ) -> Result<Vec<Block>> {
        let mut sums = self.operator.apply(change)?;
        self.add_constraint_forces(change, &mut sums[MOMENTUM])?;
        self.terms.add_derivative(
            self.weight,
            self.operands(solution),
            frozen,
            change,
            &mut sums,
        )?;
        let sums = sums.into_iter().enumerate();
        sums.map(|(equation, sum)| self.restrict(equation, sum))
            .collect()
    }

    /// Adds `Bᵀ p - Σ λⱼ forceⱼ`.
    fn add_constraint_forces(&self, solution: &Solution, sum: &mut Block) -> Result<()> {
        for (multiplier, strength) in self
            .equations
            .terms
            .multipliers
            .iter()
            .zip(solution.multipliers.iter())
        {
            sum.add_scaled(-strength, &multiplier.force)?;
        }
        self.equations
            .stokes
            .add_gradient(1.0, &solution.pressure, sum)
    }

    /// What the free unknowns feel of a load.
    fn restrict(&self, equation: usize, mut load: Block) -> Result<Block> {
        if let Some(free_motions) = self.free_motions.filter(|_| equation == MOMENTUM) {
            free_motions.remove_net(&mut load)?;
        }
        self.equations.restrict(equation, &load)
    }
}
