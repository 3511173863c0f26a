//! The derivative of a residual: by blocks on all coefficients, and as one system on the free unknowns.
//!
//! That system has the free unknowns of each field in turn, and then a multiplier for each zero mean.

use super::equations::Equations;
use crate::error::{Error, Result};
use crate::form::staged::{Arguments, Direction, MatrixBlocks};
use crate::linalg::{Block, LinearSystem, PreparedSolver, SparseMatrix};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The last system of a time step, with its factor. A linear problem has the same in each.
#[derive(Default)]
pub(super) struct KeptFactor(Mutex<Option<(LinearSystem, Arc<dyn PreparedSolver>)>>);

pub(super) struct Jacobian<'a, const D: usize> {
    equations: &'a Equations<D>,
    blocks: MatrixBlocks,
    /// The sum of the sizes of each block's entries.
    weights: BTreeMap<(usize, usize), f64>,
}

impl<const D: usize> Equations<D> {
    /// `of_values · ∂F/∂y + of_rates · ∂F/∂ẏ`.
    pub(super) fn jacobian(
        &self,
        arguments: &Arguments,
        of_values: f64,
        of_rates: f64,
    ) -> Result<Jacobian<'_, D>> {
        let mut blocks = MatrixBlocks::new();
        for part in &self.parts {
            let direction = Direction {
                input: None,
                of_values: part.factor * of_values,
                of_rates: part.factor * of_rates,
            };
            for (key, mut matrix) in part
                .integral
                .matrices((&*part.kernel, arguments), direction)?
            {
                if !matrix.is_finite() {
                    return Err(Error::non_finite(format!(
                        "the derivative of equation {}, as that of a root is at zero,",
                        key.0 + 1
                    )));
                }
                if let Some(earlier) = blocks.get(&key) {
                    matrix = SparseMatrix::sum(&[(1.0, earlier), (1.0, &matrix)])?;
                }
                blocks.insert(key, matrix);
            }
        }
        let weight = |matrix: &SparseMatrix| -> f64 {
            let entries = (0..matrix.rows()).flat_map(|i| matrix.row(i));
            entries.map(|entry| entry.1.abs()).sum()
        };
        Ok(Jacobian {
            equations: self,
            weights: blocks
                .iter()
                .map(|(&key, matrix)| (key, weight(matrix)))
                .collect(),
            blocks,
        })
    }

    /// The first free unknown of a field; after the last, the first multiplier.
    fn first_unknown(&self, field: usize) -> usize {
        let earlier = self.unknowns[..field].iter();
        earlier
            .map(|unknown| unknown.constraints.basis.columns())
            .sum()
    }

    fn system_size(&self) -> usize {
        let means = self
            .unknowns
            .iter()
            .map(|unknown| unknown.constraints.means.rows());
        self.first_unknown(self.unknowns.len()) + means.sum::<usize>()
    }

    /// Each equation's load, tested with its free functions.
    pub(super) fn restrict(&self, loads: &[Block]) -> Result<Vec<Block>> {
        let pairs = self.unknowns.iter().zip(loads);
        pairs
            .map(|(unknown, load)| unknown.constraints.restrict(load))
            .collect()
    }

    /// The coefficients of each field, from a solution of the system.
    pub(super) fn expand(&self, solution: &Block) -> Result<Vec<Block>> {
        let mut fields = Vec::new();
        for (field, unknown) in self.unknowns.iter().enumerate() {
            let basis = &unknown.constraints.basis;
            fields.push(
                basis.apply(&solution.sub_rows(self.first_unknown(field), basis.columns())?)?,
            );
        }
        Ok(fields)
    }

    /// The change of the fields that cancels these restricted residuals.
    pub(super) fn correction(
        &self,
        solver: &dyn PreparedSolver,
        residuals: &[Block],
    ) -> Result<Vec<Block>> {
        let mut load = Block::zeros(self.system_size(), 1);
        let entries = residuals.iter().flat_map(|residual| residual.iter());
        for (load, residual) in load.iter_mut().zip(entries) {
            *load = -residual;
        }
        let mut solution = Block::zeros(load.rows(), 1);
        solver.solve(&load, &mut solution)?;
        if !solution.is_finite() {
            return Err(Error::Singular {
                cause: "the solution is not finite".into(),
            });
        }
        self.expand(&solution)
    }
}

impl<const D: usize> Jacobian<'_, D> {
    /// Adds `J change` to the loads.
    pub(super) fn add_product(&self, change: &[Block], loads: &mut [Block]) -> Result<()> {
        for (&(equation, field), matrix) in &self.blocks {
            matrix.apply_add(1.0, &change[field], &mut loads[equation])?;
        }
        Ok(())
    }

    /// For fields of these `sizes`, the size at which each would weigh as much as all terms of its own equation.
    ///
    /// Its rounding is a share of that, even if it is itself far smaller, as a velocity at rest is under gravity.
    /// A field that its own equation does not read, such as a pressure, takes the least over those that do.
    pub(super) fn levels(&self, sizes: &[f64]) -> Vec<f64> {
        let mut terms = vec![0.0; sizes.len()];
        for (&(equation, field), weight) in &self.weights {
            terms[equation] += weight * sizes[field];
        }
        let level = |field: usize| {
            let in_equation = |equation: usize| {
                let weight = self.weights.get(&(equation, field))?;
                Some(terms[equation] / weight).filter(|level| level.is_finite())
            };
            let elsewhere = || (0..sizes.len()).filter_map(in_equation).reduce(f64::min);
            in_equation(field)
                .or_else(elsewhere)
                .unwrap_or(sizes[field])
        };
        (0..sizes.len()).map(level).collect()
    }

    /// `|J| |fields|`: about the size of the terms that cancel in each row.
    pub(super) fn magnitudes(&self, fields: &[Block]) -> Vec<Block> {
        let mut sums = self.equations.zeros();
        for (&(equation, field), matrix) in &self.blocks {
            matrix.add_magnitudes(1, &fields[field], &mut sums[equation]);
        }
        sums
    }

    /// The matrix of the system, with or without the rows and columns of the means.
    pub(super) fn reduced(&self, with_means: bool) -> Result<SparseMatrix> {
        let equations = self.equations;
        let constraints = |field: usize| &equations.unknowns[field].constraints;
        let mut blocks = Vec::new();
        for (&(equation, field), matrix) in &self.blocks {
            let columns = matrix.times(&constraints(field).basis)?;
            let reduced = constraints(equation).basis_transposed.times(&columns)?;
            blocks.push((
                equations.first_unknown(equation),
                equations.first_unknown(field),
                reduced,
            ));
        }
        let mut first_mean = equations.first_unknown(equations.unknowns.len());
        for field in (0..equations.unknowns.len()).filter(|_| with_means) {
            let means = constraints(field).means.times(&constraints(field).basis)?;
            let count = means.rows();
            blocks.push((
                equations.first_unknown(field),
                first_mean,
                means.transpose(),
            ));
            blocks.push((first_mean, equations.first_unknown(field), means));
            first_mean += count;
        }
        let blocks: Vec<_> = blocks
            .iter()
            .map(|(i, j, block)| (*i, *j, 1.0, block))
            .collect();
        SparseMatrix::from_blocks(equations.system_size(), equations.system_size(), &blocks)
    }

    /// The system, ready to solve. With `keep`, one that equals the last is not prepared again.
    pub(super) fn prepare(&self, keep: bool) -> Result<Arc<dyn PreparedSolver>> {
        let system = LinearSystem::new(self.reduced(true)?)?;
        let prepare = |system| match self.equations.settings.solver.prepare(system) {
            Err(Error::Singular { cause }) => Err(Error::Singular {
                cause: format!(
                    "{cause} (each field needs an integral on all its cells, and the pressure of a closed flow a `zero_mean`)"
                ),
            }),
            outcome => outcome.map(Arc::from),
        };
        if !keep {
            return prepare(system);
        }
        let kept = || {
            self.equations
                .kept
                .0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let last = kept().take();
        let solver = match last.filter(|last| last.0.matrix() == system.matrix()) {
            Some((_, solver)) => solver,
            None => prepare(system.clone())?,
        };
        *kept() = Some((system, solver.clone()));
        Ok(solver)
    }
}
