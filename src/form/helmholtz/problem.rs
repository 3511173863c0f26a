//! The solve: corrections in single precision, to residuals in double precision.

use super::conjugate::{Conjugate, sum_over};
use super::kernel::CellMatrix;
use super::wiring::{TASK_ROWS, Wiring};
use super::{Cells, HelmholtzOperator, by_column};
use crate::error::{Error, Result, require_positive};
use crate::form::{BilinearForm, Integral};
use crate::linalg::threads::{in_pool, sum_tasks};
#[cfg(feature = "petsc")]
use crate::linalg::{Applied, MatrixFreeCg};
use crate::linalg::{Block, SolveReport, SparseMatrix};
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::Constraints;
use std::sync::Arc;

/// One correction is trusted to reduce the residual by this factor, in single precision.
const REACH: f64 = 2e-5;
/// The first correction for an operator that is not symmetric aims at this one.
const FIRST_REACH: f64 = 1e-2;
/// A residual below this share of the load may be rounding alone.
const ROUNDING: f64 = 1e-12;
/// A correction must leave less than this share of the residual.
const LEAST_GAIN: f64 = 0.5;
/// Entries below this share of the residual are dropped, as tiny numbers are slow on some processors.
const NEGLIGIBLE: f64 = 1e-20;
/// A matrix is symmetric if it differs from its transpose by less than this share of the mass.
const ASYMMETRY: f64 = 1e-9;
/// An added diagonal entry may be this many times the mass of the cells around its node.
const LARGEST_ADDED: f64 = 3.0;
/// A sum of squares in this range has neither overflowed nor lost digits to underflow.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-280..1e280;
const MAX_ITERATIONS: usize = 1000;

/// `A u = b` under [`Constraints`], for a [`Helmholtz`](super::Helmholtz) form in which the mass counts.
///
/// It needs no matrix, and almost no preparation. Each digit takes two iterations while `diffusion` is
/// below `mass` times a thousandth of the squared size of the cells, and beyond that their number
/// grows as its root. For a larger one, use a [`LinearProblem`](crate::space::LinearProblem).
///
/// ```
/// use eddyfem::form::{Helmholtz, HelmholtzOperator, HelmholtzProblem};
/// use eddyfem::prelude::*;
/// let space = Space::vector(&SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?, 2)?;
/// let walls = Constraints::builder(&space).zero(["bottom", "top"]).build()?;
/// let operator = HelmholtzOperator::new(&space, Helmholtz::new(1.0, 1e-3))?;
/// let u = space.interpolate(|x| [x[1] * (1.0 - x[1]), 0.0])?.into_coefficients();
/// let problem = HelmholtzProblem::new(&operator, None, &walls)?;
/// let (mut error, _) = problem.solve_within(1e-12, &operator.apply(&u)?, None, None)?;
/// error.add_scaled(-1.0, &u)?;
/// assert!(error.norms()[0] < 1e-10);
/// # Ok::<(), Error>(())
/// ```
pub struct HelmholtzProblem<const D: usize> {
    cells: Arc<Cells<D>>,
    constraints: Constraints<D, Vector<D>>,
    wiring: Wiring,
    exact: CellMatrix<f64>,
    /// The operator over `unit`.
    rounded: CellMatrix<f32>,
    unit: f64,
    preconditioner: CellMatrix<f32>,
    /// The curved cells and the added matrix, on the free unknowns.
    rest: Option<Rest>,
    /// One over the measure of the cells around each free unknown.
    inverse_weights: Vec<f32>,
    /// The form on the cells that have boundary data, and the added matrix.
    lifting: Option<(Integral<'static, D, 2>, Option<SparseMatrix>)>,
    max_iterations: usize,
    /// On a mesh in parts, PETSc iterates.
    #[cfg(feature = "petsc")]
    petsc: Option<MatrixFreeCg>,
}

struct Rest {
    exact: SparseMatrix,
    /// Its symmetric part, over `unit`.
    rounded: SparseMatrix<f32>,
    is_symmetric: bool,
}

impl<const D: usize> HelmholtzProblem<D> {
    /// The problem for the operator plus any `added` matrix, whose skew part must be small beside the mass.
    ///
    /// Fails if the form has no mass, if `added` far outweighs that, or if the constraints belong to another space or hold a mean.
    #[inline(never)]
    pub fn new(
        operator: &HelmholtzOperator<D>,
        added: Option<&SparseMatrix>,
        constraints: &Constraints<D, Vector<D>>,
    ) -> Result<Self> {
        let cells = operator.cells.clone();
        let form = operator.form;
        let space = &cells.space;
        space.require_same(constraints.space(), "the space of the constraints")?;
        if constraints.zero_mean_parts().next().is_some() {
            let problem =
                "they hold a mean at zero, which the mass leaves no freedom for; drop that";
            return Err(Error::parameter("constraints", problem));
        }
        let chunks = &cells.chunks;
        let unit = require_positive("mass of the form", form.mass)? * chunks.mean_measure;
        let wiring = Wiring::constrained(chunks, constraints.basis());
        let mut weights = wiring
            .collect
            .weighted_squares(|row| chunks.weights[row / D]);
        let sharing = constraints.free_sharing();
        sharing.sum(1, &mut weights);

        if let Some(added) = added {
            let diagonal = constraints.reduce(added, constraints)?.diagonal();
            let mut rows = diagonal.iter().zip(&weights);
            if sharing
                .team()
                .any(rows.any(|(entry, weight)| entry.abs() > LARGEST_ADDED * unit * weight))
            {
                return Err(Error::unsupported(
                    "the added matrix far outweighs the mass, as a penalty does, and its rows would hide the others' residual; use a `LinearProblem`",
                ));
            }
        }
        let curved = operator.on_curved_cells.as_ref().map(|form| form.matrix());
        let curved = curved.transpose()?;
        let terms: Vec<_> = curved.iter().chain(added).map(|term| (1.0, term)).collect();
        let rest = match terms.is_empty() {
            true => None,
            false => {
                let matrix = constraints.reduce(&SparseMatrix::sum(&terms)?, constraints)?;
                Some(Rest::new(matrix, unit, &weights)?)
            }
        };

        let is_given = |&cell: &usize| {
            let mut nodes = space.cell_nodes(cell).iter();
            nodes.any(|&node| constraints.is_fixed(node) || constraints.is_tied(node))
        };
        let lifting = || {
            let given: Vec<_> = (0..space.mesh().cell_count()).filter(is_given).collect();
            (form.on(space).over_cells(&given), added.cloned())
        };
        Ok(Self {
            constraints: constraints.clone(),
            wiring,
            exact: CellMatrix::of_form(&cells.reference, chunks, form, 1.0),
            rounded: CellMatrix::of_form(&cells.reference, chunks, form, unit),
            unit,
            preconditioner: CellMatrix::inverse_mass(&cells.reference),
            rest,
            inverse_weights: weights.iter().map(|weight| weight.recip() as f32).collect(),
            lifting: (!constraints.is_homogeneous()).then(lifting),
            max_iterations: MAX_ITERATIONS,
            #[cfg(feature = "petsc")]
            petsc: sharing
                .spans_ranks()
                .then(|| MatrixFreeCg::new(sharing, &weights))
                .transpose()?,
            cells,
        })
    }

    /// Fails where one column takes more iterations than this: by default 1000.
    #[must_use]
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.max_iterations = max_iterations;
        self
    }

    /// The coefficients of the solutions for a block of loads, to the relative `accuracy`.
    ///
    /// `boundary` holds the boundary values, for all loads or for each; without it they are zero. The
    /// iteration starts from a `guess`, if that is better than none. A NaN stays in its column, and is not an
    /// error. Where the iteration is too slow it gives [`Error::NotConverged`].
    #[inline(never)]
    pub fn solve_within(
        &self,
        accuracy: f64,
        loads: &Block,
        boundary: Option<&Block>,
        guess: Option<&Block>,
    ) -> Result<(Block, SolveReport)> {
        require_positive("accuracy", accuracy)?;
        let constraints = &self.constraints;
        let mut free_loads = constraints.restrict(loads)?;
        let boundary = boundary.zip(self.lifting.as_ref());
        if let Some((values, (form, added))) = boundary {
            let mut lifted = form.apply(values)?;
            if let Some(added) = added {
                added.apply_add(1.0, values, &mut lifted)?;
            }
            free_loads.add_scaled(-1.0, &constraints.restrict(&lifted)?)?;
        }
        if let Some(guess) = guess {
            guess.require_shape(loads.rows(), loads.width())?;
        }
        let guess = guess.map(|guess| constraints.free_values(guess));

        let mut report = SolveReport::new(0.0, 0);
        // Messages must stay on this thread.
        let work = if free_loads.sharing().spans_ranks() {
            0
        } else {
            4 * free_loads.rows()
        };
        let free = in_pool(work, || {
            by_column(&free_loads, |column, load| {
                let guess = guess.as_ref().map(|guess| guess.column(column));
                let (solution, own) = self.solve_column(accuracy, load, guess.transpose()?)?;
                report.residual = report.residual.max(own.residual);
                report.iterations = report.iterations.max(own.iterations);
                Ok(solution)
            })
        })?;
        let mut solutions = constraints.expand(&free)?;
        if let Some((values, _)) = boundary {
            solutions.add_scaled(1.0, values)?;
        }
        Ok((solutions, report))
    }

    fn solve_column(
        &self,
        accuracy: f64,
        load: &Block,
        guess: Option<Block>,
    ) -> Result<(Block, SolveReport)> {
        let size = self.norm(load);
        if size == 0.0 || !size.is_finite() {
            let entry = if size == 0.0 { 0.0 } else { f64::NAN };
            let solution = Block::from_fn(load.rows(), 1, |_, _| entry);
            return Ok((solution, SolveReport::new(entry, 0)));
        }
        let mut solution = load.zeros_like();
        let mut residual = None;
        let mut share = 1.0;
        if let Some(guess) = guess {
            let left = self.residual(load, &guess)?;
            let left_share = self.norm(&left) / size;
            if left_share < share {
                solution = guess;
                residual = Some(left);
                share = left_share;
            }
        }

        let is_symmetric = self.rest.as_ref().is_none_or(|rest| rest.is_symmetric);
        let mut reach = if is_symmetric { REACH } else { FIRST_REACH };
        let mut iterations = 0;
        while share > accuracy {
            let wanted = accuracy / share;
            let (reduction, taken) = self.correct(
                (residual.as_ref().unwrap_or(load), share * size),
                wanted.max(reach),
                self.max_iterations - iterations,
                &mut solution,
            )?;
            iterations += taken;
            if is_symmetric && reach <= wanted && reduction <= wanted {
                share *= reduction;
                break;
            }
            let left = residual.insert(self.residual(load, &solution)?);
            let gain = self.norm(left) / (size * share);
            share *= gain;
            if gain.is_nan() || gain > LEAST_GAIN && share > accuracy {
                if share <= ROUNDING {
                    break;
                }
                return Err(Error::NotConverged {
                    method: "CG without a matrix",
                    iterations,
                    residual: share,
                    remedy: "it needs a definite operator in which the mass counts; take smaller time steps, or an assembled matrix with Ldlt or Lu",
                });
            }
            if !is_symmetric {
                // More digits than the skew part leaves would be wasted.
                reach = (0.3 * gain).max(REACH);
            }
        }
        Ok((solution, SolveReport::new(share, iterations)))
    }

    /// Adds the answer to a residual of this norm. Gives the share that it has left, and the iterations.
    fn correct(
        &self,
        (residual, norm): (&Block, f64),
        reduction: f64,
        limit: usize,
        solution: &mut Block,
    ) -> Result<(f64, usize)> {
        let scale = norm.max(f64::MIN_POSITIVE).recip();
        #[cfg(feature = "petsc")]
        if let Some(petsc) = &self.petsc {
            let mut local = vec![0.0; self.cells.chunks.local_rows()];
            let mut product = |applied, x: &Block<f32>, y: &mut Block<f32>| {
                self.own_terms(applied, x, &mut local, y)
            };
            return petsc.add_solution(
                &mut product,
                (scale, residual),
                (reduction, limit),
                (norm / self.unit, solution),
            );
        }
        let mut density = Block::zeros(residual.rows(), 1);
        let terms = residual.iter().zip(&self.inverse_weights);
        for (entry, (residual, &inverse)) in density.iter_mut().zip(terms) {
            let value = scale * residual * f64::from(inverse);
            *entry = if value.abs() > NEGLIGIBLE {
                value as f32
            } else {
                0.0
            };
        }
        let iteration = Conjugate {
            chunks: &self.cells.chunks,
            wiring: &self.wiring,
            operator: &self.rounded,
            rest: self.rest.as_ref().map(|rest| &rest.rounded),
            preconditioner: &self.preconditioner,
            inverse_weights: &self.inverse_weights,
        };
        let outcome = iteration.solve(density, reduction, limit)?;
        let factor = norm / self.unit;
        for (entry, &change) in solution.iter_mut().zip(outcome.solution.iter()) {
            *entry += factor * f64::from(change);
        }
        Ok((outcome.residual, outcome.iterations))
    }

    /// Overwrites `y` with the terms of this rank's cells in a product.
    #[cfg(feature = "petsc")]
    fn own_terms(&self, applied: Applied, x: &Block<f32>, local: &mut [f32], y: &mut Block<f32>) {
        let matrix = match applied {
            Applied::Operator => &self.rounded,
            Applied::Preconditioner => &self.preconditioner,
        };
        matrix.apply_in_chunks(&self.cells.chunks, &self.wiring, x, local);
        self.wiring.collect_all(local, y);
        if let Some(rest) = self.rest.as_ref().filter(|_| applied == Applied::Operator) {
            rest.rounded.add_product(1.0, 1, x, y);
        }
    }

    /// `load - A x`.
    fn residual(&self, load: &Block, x: &Block) -> Result<Block> {
        let chunks = &self.cells.chunks;
        let mut local = vec![0.0; chunks.local_rows()];
        self.exact
            .apply_in_chunks(chunks, &self.wiring, x, &mut local);
        let mut residual = Block::zeros(load.rows(), 1);
        let tasks = residual.chunks_mut(TASK_ROWS).enumerate();
        sum_tasks(4 * local.len(), tasks, &|(task, part)| {
            self.wiring.collect.apply(task * TASK_ROWS, &local, part);
            for (entry, load) in part.iter_mut().zip(&load[task * TASK_ROWS..]) {
                *entry = load - *entry;
            }
            0.0
        });
        // Each rank has added the whole load to its own terms.
        let sharing = load.sharing();
        for &row in sharing.copies() {
            residual[row] -= load[row];
        }
        let mut residual = residual.summed_over(sharing);
        if let Some(rest) = &self.rest {
            rest.exact.apply_add(-1.0, x, &mut residual)?;
        }
        Ok(residual)
    }

    /// About the L2 norm of the function whose load this is, so that small cells count too.
    fn norm(&self, load: &Block) -> f64 {
        let square = self.scaled_square(1.0, load);
        if SAFE_SQUARES.contains(&square) {
            return square.sqrt();
        }
        let plain = load.norms()[0];
        if !plain.is_normal() {
            return if plain.is_finite() { 0.0 } else { plain };
        }
        plain * self.scaled_square(plain.recip(), load).sqrt()
    }

    fn scaled_square(&self, scale: f64, load: &Block) -> f64 {
        let tasks = load
            .chunks(TASK_ROWS)
            .zip(self.inverse_weights.chunks(TASK_ROWS));
        let term = |entry: f64, inverse: f32| (scale * entry).powi(2) * f64::from(inverse);
        let mut sum = sum_tasks(2 * load.len(), tasks, &|(load, inverses)| {
            sum_over(load, inverses, term)
        });
        for &row in load.sharing().copies() {
            sum -= term(load[row], self.inverse_weights[row]);
        }
        load.team().sum(sum)
    }
}

impl Rest {
    fn new(exact: SparseMatrix, unit: f64, weights: &[f64]) -> Result<Self> {
        let transposed = exact.transpose();
        let skew = SparseMatrix::sum(&[(0.5, &exact), (-0.5, &transposed)])?;
        let is_negligible = |i: usize| {
            skew.row(i)
                .all(|entry| entry.1.abs() <= ASYMMETRY * unit * weights[i])
        };
        let rounded = SparseMatrix::from_rows(exact.rows(), exact.columns(), |i, row| {
            let entries = exact.row(i).chain(transposed.row(i));
            row.extend(entries.map(|(j, value)| (j, (0.5 * value / unit) as f32)));
        })?;
        Ok(Self {
            is_symmetric: exact
                .row_sharing()
                .team()
                .all((0..exact.rows()).all(is_negligible)),
            exact,
            rounded,
        })
    }
}

opaque_debug!([const D: usize] HelmholtzProblem<D>);
