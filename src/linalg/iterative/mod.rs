//! The iterative solver: Krylov methods with multigrid and block preconditioners.

mod aggregation;
mod border;
mod chebyshev;
mod conjugate;
mod leading;
mod multigrid;
mod saddle;
mod schur;
mod single;

pub(crate) use chebyshev::polynomial_inverse;
pub use multigrid::Multigrid;

use super::balance::other_weights;
use super::checked::{Checked, Method};
use super::direct::Analysis;
use super::ordering::dense_unknowns;
use super::scaling::ScaledSystem;
use super::threads::in_pool;
use super::{Block, Gmres, LinearSolver, LinearSystem, PreparedSolver};
use crate::error::{Error, Result, require_positive};
use crate::scalar::Real;
use conjugate::ConjugateGradients;
use leading::LeadingBlock;
use saddle::Coupling;
use single::SingleSaddle;
use std::sync::Arc;

/// The Krylov vectors that GMRES keeps; four times as many under convection, or with dense multipliers.
const RESTART: usize = 20;
/// GMRES is not asked for more at once, as rounding could keep it from ever getting there.
const GMRES_REACH: f64 = 1e-8;
/// In a saddle point with so few entries, no row stands out as dense. If its leading block is
/// singular, it is factored whole.
const SMALL_SYSTEM: usize = 500_000;

/// A fixed linear map `(r, z)` that overwrites each column of `z` with about `A⁻¹ r`.
pub type ApproximateInverse = Box<dyn Fn(&Block, &mut Block) -> Result<()> + Send + Sync>;

/// A cheap stand-in for the inverse of a positive definite matrix.
///
/// Like all of [`Cg`], it works in `f64` whatever the scalar of the system.
pub trait Preconditioner: Send + Sync {
    /// Builds the stand-in for `system`. It must be symmetric and positive definite too.
    ///
    /// `system` is the leading block of a saddle point, and the symmetric part of any other matrix.
    /// Where each component of a vector field has the same matrix, it is that one, and the components
    /// arrive as columns.
    fn approximate(&self, system: &LinearSystem) -> Result<ApproximateInverse>;
}

/// Preconditioned Krylov iteration, whose time and memory grow in proportion to the unknowns.
///
/// | system | method |
/// |---|---|
/// | positive definite | conjugate gradients with [`Multigrid`] |
/// | symmetric saddle point, small `A` | conjugate gradients on `B A⁻¹ Bᵀ`, with `A` factored |
/// | any other | GMRES, block triangular preconditioner, [`Multigrid`] for `A` |
#[derive(Clone)]
pub struct Cg {
    tolerance: f64,
    max_iterations: usize,
    preconditioner: Option<Arc<dyn Preconditioner>>,
}

impl Default for Cg {
    fn default() -> Self {
        Self {
            tolerance: 1e-12,
            max_iterations: 1000,
            preconditioner: None,
        }
    }
}

impl Cg {
    /// Tolerance `1e-12`, and at most 1000 iterations.
    pub fn new() -> Self {
        Self::default()
    }

    /// The relative residual of a full solve, unless rounding sets a higher floor.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Fails when one run of the Krylov method takes more iterations than this.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self {
            max_iterations,
            ..self
        }
    }

    /// Preconditions the matrix, or the leading block of a saddle point, with this at every size.
    pub fn preconditioner(self, preconditioner: impl Preconditioner + 'static) -> Self {
        Self {
            preconditioner: Some(Arc::new(preconditioner)),
            ..self
        }
    }

    /// Whether the leading block has a positive diagonal, as a definite one does.
    pub(super) fn suits(system: &ScaledSystem) -> bool {
        let primals = system.matrix.rows() - system.multipliers;
        (0..primals).all(|i| !system.scaling.is_multiplier[i] && system.matrix.get(i, i) > 0.0)
    }

    pub(super) fn prepare_scaled(&self, system: ScaledSystem, symmetric: bool) -> Result<Checked> {
        if require_positive("tolerance", self.tolerance)? >= 1.0 {
            return Err(Error::parameter(
                "tolerance",
                format!("got {}; give less than one", self.tolerance),
            ));
        }
        if !Self::suits(&system) {
            return Err(not_definite());
        }
        let other_weights = other_weights(&system, symmetric);
        let primals = system.matrix.rows() - system.multipliers;
        let is_dense = dense_unknowns(&system.matrix).split_off(primals);
        let has_border = is_dense.contains(&true);
        let is_small = system.matrix.entry_count() <= SMALL_SYSTEM;
        let fallback = (is_small && system.multipliers > 0).then(|| system.clone());
        let ScaledSystem {
            matrix,
            multipliers,
            schur_terms,
            coarse_space,
            scaling,
            epsilon,
        } = system;
        let block = leading::extract(&matrix, primals, coarse_space)?;
        let coupling = Coupling::new(&matrix, primals)?;
        drop(matrix);
        let leading = LeadingBlock::new(
            block,
            self.preconditioner.as_deref(),
            symmetric,
            multipliers > 0,
            has_border,
        );
        let leading = match (leading, fallback) {
            (Err(Error::Singular { .. }), Some(system)) => {
                return Analysis::new(&system, symmetric).prepare(system, None);
            }
            (leading, _) => leading?,
        };
        let schur_inverse = schur::approximate_inverse(
            &leading,
            &coupling,
            schur_terms,
            &is_dense,
            &scaling.scales[primals..],
            epsilon,
        )?;
        let scales = scaling.scales.clone();
        let method = Iteration {
            single: SingleSaddle::new(&leading, &coupling, &scales)?,
            leading,
            coupling,
            schur_inverse,
            symmetric,
            scales,
            max_iterations: self.max_iterations,
            restart: if symmetric && !has_border {
                RESTART
            } else {
                4 * RESTART
            },
        };
        Ok(Checked::new(
            Box::new(method),
            scaling.scales,
            other_weights,
            self.tolerance,
        ))
    }
}

impl<T: Real> LinearSolver<T> for Cg {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        #[cfg(feature = "petsc")]
        if system.is_of_part() {
            return super::Petsc::iterative().prepare(system);
        }
        let system = ScaledSystem::new(system)?;
        let symmetric = system.is_symmetric();
        Ok(Box::new(self.prepare_scaled(system, symmetric)?))
    }
}

impl std::fmt::Debug for Cg {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Cg(tolerance {:e}, at most {} iterations)",
            self.tolerance, self.max_iterations
        )
    }
}

fn not_definite() -> Error {
    Error::parameter(
        "matrix",
        "Cg needs it positive definite outside its multipliers; use Ldlt or Lu",
    )
}

fn not_converged(method: &'static str, iterations: usize, residual: f64) -> Error {
    let remedy = "check that the system is not singular, allow more iterations, or use Ldlt or Lu";
    Error::NotConverged {
        method,
        iterations,
        residual,
        remedy,
    }
}

/// A prepared system `[A, Bᵀ; B, C]`, in which `B` may have no rows.
struct Iteration {
    leading: LeadingBlock,
    coupling: Coupling,
    schur_inverse: ApproximateInverse,
    single: Option<SingleSaddle>,
    symmetric: bool,
    scales: Vec<f64>,
    max_iterations: usize,
    restart: usize,
}

impl Iteration {
    fn definite(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> Result<usize> {
        let operator = |x: &Block, y: &mut Block| {
            self.leading.add_product(1.0, x.width(), x, y);
            Ok(())
        };
        let preconditioner =
            |r: &Block, z: &mut Block| self.leading.invert(r.clone()).map(|result| *z = result);
        let (weights, max_iterations) = (&self.scales, self.max_iterations);
        ConjugateGradients {
            operator: &operator,
            preconditioner: &preconditioner,
            weights,
            max_iterations,
        }
        .solve(accuracy, rhs.clone(), x)
    }

    /// Preconditioned on the right, so that it minimises the equilibrated residual.
    fn gmres(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> Result<usize> {
        let inverses: Vec<_> = self.scales.iter().map(|scale| scale.recip()).collect();
        let operator = |_, v: &Block, y: &mut Block| {
            y.copy_from_slice(v);
            y.scale_rows(&inverses);
            self.precondition_and_multiply(y)?;
            y.scale_rows(&self.scales);
            Ok(())
        };
        let mut rhs = rhs.clone();
        rhs.scale_rows(&self.scales);
        let gmres = Gmres::new()
            .tolerance(accuracy.max(GMRES_REACH))
            .restart(self.restart);
        let report = gmres
            .max_iterations(self.max_iterations)
            .solve(operator, &rhs, x)?;
        if let Some(&column) = report.unconverged.first() {
            return Err(not_converged(
                "GMRES",
                report.iterations,
                report.residuals[column],
            ));
        }
        x.scale_rows(&inverses);
        self.precondition(x)?;
        Ok(report.iterations)
    }
}

impl Method for Iteration {
    fn pays_by_digit(&self) -> bool {
        true
    }

    fn subtract_product(&self, x: &Block, y: &mut Block) -> Result<()> {
        self.add_product(-1.0, x, y);
        Ok(())
    }

    fn add_magnitudes(&self, x: &Block, y: &mut Block) {
        let width = x.width();
        let (u, p) = x.split_at(self.leading.rows() * width);
        let (f, g) = y.split_at_mut(u.len());
        self.leading.add_magnitudes(width, u, f);
        self.coupling.upper.add_magnitudes(width, p, f);
        self.coupling.lower.add_magnitudes(width, u, g);
        self.coupling.corner.add_magnitudes(width, p, g);
    }

    fn attempt(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> Result<usize> {
        // Unit columns keep dot products in range, and a NaN column sits out as a zero one.
        let sizes = rhs.weighted_norms(&self.scales);
        let mut unit = rhs.clone();
        unit.scale_columns(
            &sizes
                .iter()
                .map(|size| if size.is_normal() { size.recip() } else { 0.0 })
                .collect::<Vec<_>>(),
        );
        x.fill(0.0);
        if x.is_empty() {
            return Ok(0);
        }
        let iterations = in_pool(4 * rhs.len(), || {
            match (self.symmetric, self.coupling.multipliers()) {
                (true, 0) => self.definite(accuracy, &unit, x),
                (true, _) if self.leading.is_exact() => self.schur_complement(accuracy, &unit, x),
                _ => match &self.single {
                    Some(single) => self.in_single_precision(single, accuracy, &unit, x),
                    None => self.gmres(accuracy, &unit, x),
                },
            }
        })?;
        x.scale_columns(&sizes);
        Ok(iterations)
    }
}
