use super::Block;
use crate::error::{Error, Result, require_non_negative, require_size};
use crate::scalar::Real;

/// The share of the tolerance that the error of one product may use up.
const PRODUCT_SHARE: f64 = 0.25;
/// A column gives up if a measured residual is still above this share of the one measured before.
const LEAST_GAIN: f64 = 0.5;

/// Restarted GMRES for an operator given as a closure, which may be inexact.
///
/// The columns of a block share each product, and nothing else: one that is zero, converged or
/// NaN does not disturb the others. To precondition, compose the closure with the preconditioner.
///
/// It sees no matrix, and so cannot equilibrate one. If some rows are far larger than the rest, as under
/// a penalty, divide them by their size in the closure and in `rhs`, or use [`Cg`](super::Cg).
#[derive(Clone, Debug)]
pub struct Gmres {
    tolerance: f64,
    absolute_tolerances: Option<Vec<f64>>,
    max_iterations: usize,
    restart: usize,
}

/// How far [`Gmres`] got.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KrylovReport {
    /// `‖b - A x‖ / ‖b‖` of each column, NaN where it met a NaN or infinity.
    ///
    /// It comes from the recurrence, and is measured where rounding could have misled that.
    pub residuals: Vec<f64>,
    /// The products with Krylov vectors; those with a guess are not counted.
    pub iterations: usize,
    /// Whether every column reached its tolerance.
    pub converged: bool,
    /// The columns that did not.
    pub unconverged: Vec<usize>,
}

impl Default for Gmres {
    fn default() -> Self {
        Self {
            tolerance: 1e-10,
            absolute_tolerances: None,
            max_iterations: 200,
            restart: 30,
        }
    }
}

type Operator<'a, T> = &'a mut dyn FnMut(f64, &Block<T>, &mut Block<T>) -> Result<()>;

impl Gmres {
    /// Tolerance `1e-10`, at most 200 iterations, restarted every 30.
    pub fn new() -> Self {
        Self::default()
    }

    /// A column is done when `‖b - A x‖ ≤ relative · ‖b‖`.
    pub fn tolerance(self, relative: f64) -> Self {
        Self {
            tolerance: relative,
            ..self
        }
    }

    /// Column `j` is also done when `‖b - A x‖ ≤ tolerances[j]`.
    pub fn absolute_tolerances(self, tolerances: Vec<f64>) -> Self {
        Self {
            absolute_tolerances: Some(tolerances),
            ..self
        }
    }

    /// Gives up after this many iterations.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self {
            max_iterations,
            ..self
        }
    }

    /// Keeps at most this many Krylov vectors.
    pub fn restart(self, restart: usize) -> Self {
        Self { restart, ..self }
    }

    /// Improves the guess `x` toward `A⁻¹ rhs`. Not converging is no error: read the report.
    ///
    /// `operator(accuracy, v, y)` overwrites `y` with `A v`, to the relative `accuracy`, which
    /// loosens as the residual falls. It only ever sees finite `v`.
    pub fn solve<T: Real>(
        &self,
        mut operator: impl FnMut(f64, &Block<T>, &mut Block<T>) -> Result<()>,
        rhs: &Block<T>,
        x: &mut Block<T>,
    ) -> Result<KrylovReport> {
        self.iterate(&mut operator, rhs, x)
    }

    fn iterate<T: Real>(
        &self,
        operator: Operator<T>,
        rhs: &Block<T>,
        x: &mut Block<T>,
    ) -> Result<KrylovReport> {
        x.require_shape(rhs.rows(), rhs.width())?;
        x.adopt(rhs.sharing())?;
        // On a mesh in parts the closure may put a block of its own in the place of `y`.
        let operator: Operator<T> = &mut |accuracy, v, y| {
            operator(accuracy, v, y)?;
            if rhs.sharing().is_of_part() && !y.sharing().is_of_part() {
                y.require_shape(v.rows(), v.width())?;
                y.require_same_copies(rhs.sharing())?;
                *y = y.clone().shared_as(rhs.sharing());
            }
            Ok(())
        };
        let mut columns = self.columns(rhs, x)?;
        let mut iterations = 0;
        while columns.iter().any(Column::is_active) {
            let residual = residual(operator, &columns, rhs, x)?;
            let steps = self.restart.min(self.max_iterations - iterations);
            iterations += cycle(operator, &mut columns, residual, steps, x)?;
            if iterations == self.max_iterations {
                break;
            }
        }
        let unconverged: Vec<_> = (0..columns.len())
            .filter(|&j| !columns[j].is_converged())
            .collect();
        let residuals = columns.iter().map(|c| {
            if c.size > 0.0 {
                c.residual / c.size
            } else {
                c.residual
            }
        });
        Ok(KrylovReport {
            residuals: residuals.collect(),
            iterations,
            converged: unconverged.is_empty(),
            unconverged,
        })
    }

    fn columns<T: Real>(&self, rhs: &Block<T>, x: &mut Block<T>) -> Result<Vec<Column>> {
        require_non_negative("tolerance", self.tolerance)?;
        if self.restart == 0 {
            return Err(Error::parameter(
                "restart",
                "got 0; keep at least one Krylov vector",
            ));
        }
        let absolute = self
            .absolute_tolerances
            .clone()
            .unwrap_or_else(|| vec![0.0; rhs.width()]);
        require_size(
            "the number of absolute tolerances",
            rhs.width(),
            absolute.len(),
        )?;
        let (sizes, guesses) = (rhs.wide_norms(), x.wide_norms());
        if (0..sizes.len()).any(|j| sizes[j] == 0.0 && guesses[j] != 0.0) {
            x.scale_columns(
                &sizes
                    .iter()
                    .map(|&size| f64::from(size != 0.0))
                    .collect::<Vec<_>>(),
            );
        }
        let column = |j: usize| {
            // A NaN tolerance comes from a NaN column, which must not stop the others.
            let floor = if absolute[j].is_finite() {
                absolute[j]
            } else {
                0.0
            };
            let target =
                require_non_negative("absolute tolerance", floor)?.max(self.tolerance * sizes[j]);
            let residual = match sizes[j] {
                0.0 => 0.0,
                size if (size + guesses[j]).is_finite() => f64::INFINITY,
                _ => f64::NAN,
            };
            Ok(Column {
                size: sizes[j],
                target,
                residual,
                ..Column::default()
            })
        };
        (0..rhs.width()).map(column).collect()
    }
}

/// `rhs - A x` in the active columns.
fn residual<T: Real>(
    operator: Operator<T>,
    columns: &[Column],
    rhs: &Block<T>,
    x: &Block<T>,
) -> Result<Block<T>> {
    if x.is_zero() {
        return Ok(rhs.clone());
    }
    let mut guess = x.clone();
    guess.scale_columns(
        &columns
            .iter()
            .map(|column| f64::from(column.is_active()))
            .collect::<Vec<_>>(),
    );
    let mut residual = rhs.zeros_like();
    operator(
        accuracy(columns, |column| column.size),
        &guess,
        &mut residual,
    )?;
    residual.require_shape(rhs.rows(), rhs.width())?;
    residual
        .iter_mut()
        .zip(rhs.iter())
        .for_each(|(entry, &b)| *entry = b - *entry);
    Ok(residual)
}

/// What a product needs if its error enters the residual in proportion to `weight`.
fn accuracy(columns: &[Column], weight: fn(&Column) -> f64) -> f64 {
    let active = columns.iter().filter(|column| column.is_active());
    PRODUCT_SHARE
        * active
            .map(|column| column.target / weight(column))
            .fold(1.0, f64::min)
}

/// At most `steps` Arnoldi steps from `next`, the residual of `x`. Returns how many it took.
fn cycle<T: Real>(
    operator: Operator<T>,
    columns: &mut [Column],
    next: Block<T>,
    steps: usize,
    x: &mut Block<T>,
) -> Result<usize> {
    let basis = arnoldi(operator, columns, next, steps)?;
    let weights: Vec<_> = columns.iter().map(Column::weights).collect();
    for (k, vector) in basis.iter().enumerate() {
        x.add_scaled_columns(&weights_of_vector(&weights, k), vector);
    }
    for (column, weights) in columns.iter_mut().zip(&weights) {
        column.doubt_rounding(weights, T::epsilon().as_f64());
    }
    Ok(basis.len())
}

/// One cycle of flexible GMRES (Saad, SIAM J. Sci. Comput. 14, 1993), for columns of about unit size.
///
/// The operator keeps what its preconditioner makes of each vector. This gives the weights of those in
/// the solution, for each column, and the largest residual by the recurrence.
pub(super) fn flexible_cycle<T: Real>(
    operator: Operator<T>,
    rhs: Block<T>,
    target: f64,
    steps: usize,
) -> Result<(Vec<Vec<f64>>, f64)> {
    let column = |_| Column {
        target,
        residual: f64::INFINITY,
        ..Column::default()
    };
    let mut columns: Vec<_> = (0..rhs.width()).map(column).collect();
    let count = arnoldi(operator, &mut columns, rhs, steps)?.len();
    let weights: Vec<_> = columns.iter().map(Column::weights).collect();
    let residuals = columns.iter().map(|column| column.residual);
    Ok((
        (0..count).map(|k| weights_of_vector(&weights, k)).collect(),
        residuals
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0),
    ))
}

/// The weight of Krylov vector `k` in each column.
fn weights_of_vector(weights: &[Vec<f64>], k: usize) -> Vec<f64> {
    let weight = |weights: &Vec<f64>| weights.get(k).copied().unwrap_or(0.0);
    weights.iter().map(weight).collect()
}

/// An orthonormal basis of the Krylov space of `next`, for each column that is active.
fn arnoldi<T: Real>(
    operator: Operator<T>,
    columns: &mut [Column],
    mut next: Block<T>,
    steps: usize,
) -> Result<Vec<Block<T>>> {
    let (rows, width) = (next.rows(), next.width());
    let mut norms = next.wide_norms();
    columns
        .iter_mut()
        .zip(&norms)
        .for_each(|(column, &norm)| column.begin(norm));
    let mut basis = Vec::new();
    while basis.len() < steps && columns.iter().any(Column::is_active) {
        let inverse =
            |(column, norm): (&Column, &f64)| if column.is_active() { 1.0 / norm } else { 0.0 };
        next.scale_columns(&columns.iter().zip(&norms).map(inverse).collect::<Vec<_>>());
        let mut product = next.zeros_like();
        operator(
            accuracy(columns, |column| column.residual),
            &next,
            &mut product,
        )?;
        product.require_shape(rows, width)?;
        basis.push(std::mem::replace(&mut next, product));
        let mut projections = Vec::new();
        for vector in &basis {
            let dots = next.wide_dots(vector);
            next.add_scaled_columns(&dots.iter().map(|dot| -dot).collect::<Vec<_>>(), vector);
            projections.push(dots);
        }
        norms = next.wide_norms();
        for (j, column) in columns
            .iter_mut()
            .enumerate()
            .filter(|(_, column)| column.is_active())
        {
            column.extend(projections.iter().map(|dots| dots[j]).collect(), norms[j]);
        }
    }
    Ok(basis)
}

/// The least-squares problem of one column, kept triangular by Givens rotations.
#[derive(Default)]
struct Column {
    size: f64,
    target: f64,
    residual: f64,
    /// The Krylov space stopped growing short of the solution, or rounding allows no better one.
    exhausted: bool,
    /// The recurrence met the target, but rounding may have misled it: the residual must be measured.
    is_in_doubt: bool,
    /// The residual that was measured when it was last in doubt.
    measured: Option<f64>,
    triangle: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rotated_rhs: Vec<f64>,
}

impl Column {
    fn is_active(&self) -> bool {
        self.residual > self.target && !self.exhausted
    }

    fn is_converged(&self) -> bool {
        self.residual <= self.target
    }

    fn begin(&mut self, norm: f64) {
        if self.is_active() {
            self.residual = if norm.is_finite() { norm } else { f64::NAN };
        }
        if std::mem::take(&mut self.is_in_doubt) {
            self.exhausted = self
                .measured
                .is_some_and(|before| norm > LEAST_GAIN * before);
            self.measured = Some(norm);
        }
        (self.triangle, self.rotations, self.rotated_rhs) = (Vec::new(), Vec::new(), vec![norm]);
    }

    /// Adds a column of the Hessenberg matrix: `entries`, with `below` under the diagonal.
    fn extend(&mut self, mut entries: Vec<f64>, below: f64) {
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            let (a, b) = (entries[i], entries[i + 1]);
            (entries[i], entries[i + 1]) = (cos * a + sin * b, cos * b - sin * a);
        }
        let k = self.rotations.len();
        let radius = entries[k].hypot(below);
        if !radius.is_finite() {
            self.residual = f64::NAN;
        } else if radius <= f64::EPSILON * entries.iter().map(|entry| entry.abs()).sum::<f64>() {
            self.exhausted = true;
        } else {
            let (cos, sin, last) = (entries[k] / radius, below / radius, self.rotated_rhs[k]);
            entries[k] = radius;
            self.rotated_rhs[k] = cos * last;
            self.rotated_rhs.push(-sin * last);
            self.residual = (sin * last).abs();
            self.rotations.push((cos, sin));
            self.triangle.push(entries);
        }
    }

    /// The true residual differs from the recurrence's by about `ε ‖A‖ ‖correction‖`.
    fn doubt_rounding(&mut self, weights: &[f64], epsilon: f64) {
        let largest = |numbers: &[f64]| numbers.iter().fold(0.0, |most, x| x.abs().max(most));
        let gains = self.triangle.iter().map(|entries| largest(entries));
        let drift = epsilon * gains.fold(0.0, f64::max) * largest(weights);
        if self.is_converged() && drift > self.target {
            self.residual = drift;
            self.is_in_doubt = true;
        }
    }

    /// The weights of the Krylov vectors in the best correction.
    fn weights(&self) -> Vec<f64> {
        let mut weights = self.rotated_rhs[..self.triangle.len()].to_vec();
        for (k, entries) in self.triangle.iter().enumerate().rev() {
            weights[k] /= entries[k];
            (0..k).for_each(|i| weights[i] -= entries[i] * weights[k]);
        }
        weights
    }
}
