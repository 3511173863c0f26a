//! PETSc as a linear solver, on one rank or many.
//!
//! PETSc finds corrections. Their residuals are measured with the crate's own matrix, as for every other solver, so
//! what `solve` promises holds whatever options it was given.

mod binding;
mod matrix_free;
mod options;
mod rows;
mod survey;

pub(crate) use binding::Applied;
pub(crate) use matrix_free::MatrixFreeCg;

use super::checked::{Checked, Method};
use super::{Backend, Block, LinearSolver, LinearSystem, PreparedSolver, SparseMatrix, noise};
use crate::error::{Error, Result};
use crate::scalar::Real;
use binding::{Ksp, Outcome, Verdict};
use options::Choice;
use std::sync::Arc;
use survey::Survey;

/// The residuals at which direct and iterative solves end, as for the crate's own solvers.
const TOLERANCES: [f64; 2] = [1e-13, 1e-12];
/// A factor that misses a known solution by this share of it belongs to a singular matrix.
const LOST: f64 = 1e-2;
/// The reduction of the trial solve of an iterative method, which only lets PETSc read its options.
const TRIAL_REDUCTION: f64 = 0.5;

/// PETSc's solvers: MUMPS, conjugate gradients with BoomerAMG, and a field split for saddle points.
///
/// It needs the `petsc` feature. On a mesh in parts the crate's other solvers hand over to it by themselves, so name
/// it only to give it [`options`](Self::options), or to use it on a whole mesh.
///
/// ```no_run
/// use eddyfem::linalg::Petsc;
/// let solver = Petsc::iterative().options("-pc_hypre_boomeramg_strong_threshold 0.7 -ksp_converged_reason");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Petsc {
    choice: Choice,
    options: String,
}

impl Petsc {
    /// Iterates on a large symmetric system that is definite or a saddle point, and factors any other.
    pub fn new() -> Self {
        Self::default()
    }

    /// Factors every system by MUMPS.
    pub fn direct() -> Self {
        Self::with(Choice::Direct)
    }

    /// Iterates on every system, by GMRES if it is not symmetric. That suits mild convection only.
    pub fn iterative() -> Self {
        Self::with(Choice::Iterative)
    }

    pub(super) fn in_place_of(backend: Backend) -> Self {
        Self::with(match backend {
            Backend::Auto => Choice::BySize,
            Backend::Ldlt | Backend::Lu => Choice::Direct,
            Backend::Cg => Choice::BySymmetry,
        })
    }

    fn with(choice: Choice) -> Self {
        Self {
            choice,
            options: String::new(),
        }
    }

    /// Adds options in PETSc's own spelling, which override the defaults and `PETSC_OPTIONS`.
    ///
    /// The splits of a saddle point are `u` and `p`, as in `-fieldsplit_u_pc_type gamg`. The crate sets the
    /// tolerances. An option that PETSc does not read is an error.
    pub fn options(mut self, options: &str) -> Self {
        self.options = format!("{} {options}", self.options);
        self
    }

    #[inline(never)]
    fn prepare_wide(
        &self,
        matrix: Arc<SparseMatrix>,
        multipliers: usize,
        epsilon: f64,
    ) -> Result<Checked> {
        let survey = Survey::new(&matrix, multipliers, epsilon)?;
        let sharing = matrix.row_sharing().clone();
        let is_direct = self.choice.is_direct(&survey);
        let owned: Vec<usize> = sharing.owned(0..matrix.rows()).collect();
        let options = options::with_defaults(&survey, is_direct, &self.options);
        let mut ksp = Ksp::new(&sharing.team(), owned.len(), &options)?;
        let rows = rows::owned_rows(&matrix, &|row| survey.block_scale(row))?;
        let primals = owned.partition_point(|&row| row < survey.primals);
        ksp.set_matrix(&rows, primals, survey.is_symmetric)?;
        drop(rows);

        let solver = Prepared {
            block_scales: owned.iter().map(|&row| survey.block_scale(row)).collect(),
            matrix,
            ksp,
            owned,
            is_direct,
        };
        solver.try_out(&survey)?;
        options::require_read(&solver.ksp, &self.options)?;
        let tolerance = TOLERANCES[usize::from(!is_direct)];
        let mut checked = Checked::new(
            Box::new(solver),
            survey.scales,
            survey.other_weights,
            tolerance,
        );
        checked.sharing = sharing;
        Ok(checked)
    }
}

impl<T: Real> LinearSolver<T> for Petsc {
    fn prepare(&self, system: LinearSystem<T>) -> Result<Box<dyn PreparedSolver<T>>> {
        let matrix = Arc::new(Arc::unwrap_or_clone(system.matrix).widened());
        Ok(Box::new(self.prepare_wide(
            matrix,
            system.multipliers,
            T::epsilon().as_f64(),
        )?))
    }
}

struct Prepared {
    matrix: Arc<SparseMatrix>,
    ksp: Ksp,
    /// The rows that PETSc has on this rank, each with the factor on its row and its column.
    owned: Vec<usize>,
    block_scales: Vec<f64>,
    is_direct: bool,
}

impl Prepared {
    /// Solves for a known solution. MUMPS may find tiny pivots for a singular matrix, and no fault with them.
    fn try_out(&self, survey: &Survey) -> Result<()> {
        let sharing = self.matrix.row_sharing();
        let numbers = sharing.numbers(self.matrix.rows());
        let known = Block::from_fn(numbers.len(), 1, |i, _| {
            survey.scales[i] * (0.5 + noise(numbers[i]))
        });
        let known = known.shared_as(sharing);
        let mut miss = known.zeros_like();
        // The user's options may have put an iteration in the place of the factor.
        let reduction = if self.is_direct {
            TOLERANCES[1]
        } else {
            TRIAL_REDUCTION
        };
        self.attempt(reduction, &self.matrix.apply(&known)?, &mut miss)?;
        miss.add_scaled(-1.0, &known)?;
        let weights: Vec<f64> = survey.scales.iter().map(|scale| scale.recip()).collect();
        let is_found = miss.weighted_norms(&weights)[0] <= LOST * known.weighted_norms(&weights)[0];
        if self.is_direct && !is_found {
            return Err(Error::Singular {
                cause: "a trial solution is lost in rounding error".into(),
            });
        }
        Ok(())
    }
}

impl Method for Prepared {
    fn subtract_product(&self, x: &Block, y: &mut Block) -> Result<()> {
        self.matrix.apply_add(-1.0, x, y)
    }

    fn add_magnitudes(&self, x: &Block, y: &mut Block) {
        let (sharing, width) = (self.matrix.row_sharing(), x.width());
        let earlier = sharing.open_sum(width, y);
        self.matrix.add_magnitudes(width, x, y);
        sharing.close_sum(width, y, earlier);
    }

    fn attempt(&self, accuracy: f64, rhs: &Block, x: &mut Block) -> Result<usize> {
        let width = rhs.width();
        let mut solutions = Block::zeros(rhs.rows(), width);
        let mut solution = vec![0.0; self.owned.len()];
        let mut iterations = 0;
        for (column, size) in rhs.wide_norms().into_iter().enumerate() {
            let rows = || {
                self.owned
                    .iter()
                    .map(|row| row * width + column)
                    .zip(&self.block_scales)
            };
            if size.is_normal() {
                // At unit size PETSc's norms neither overflow nor underflow.
                let mut load: Vec<f64> = rows().map(|(i, scale)| scale * (rhs[i] / size)).collect();
                let outcome = self.ksp.solve(
                    &mut |_, _, _| {},
                    (accuracy, None),
                    &mut load,
                    &mut solution,
                )?;
                iterations = iterations.max(require_converged(&outcome)?);
            } else {
                solution.fill(0.0);
            }
            // A size that is not finite makes its column NaN.
            for ((i, scale), value) in rows().zip(&solution) {
                solutions[i] = scale * value * size;
            }
        }
        *x = solutions.summed_over(self.matrix.row_sharing());
        // PETSc counts the use of a factor as one iteration.
        Ok(if self.is_direct && iterations == 1 {
            0
        } else {
            iterations
        })
    }

    fn pays_by_digit(&self) -> bool {
        !self.is_direct
    }
}

/// The iterations of a solve, or PETSc's reason as the crate's error.
fn require_converged(outcome: &Outcome) -> Result<usize> {
    let remedy = match outcome.verdict {
        Verdict::Converged => return Ok(outcome.iterations),
        Verdict::ZeroPivot => {
            return Err(Error::Singular {
                cause: "PETSc's factorisation has met a zero pivot".into(),
            });
        }
        Verdict::OutOfMemory => {
            return Err(Error::TooLarge {
                what: "the factor of MUMPS".into(),
                remedy: "use more machines or `Petsc::iterative`, or raise its workspace with -mat_mumps_icntl_14".into(),
            });
        }
        Verdict::IterationLimit => {
            "that is PETSc's limit: check that the system is not singular, raise -ksp_max_it, or use `Petsc::direct`"
        }
        Verdict::Indefinite => {
            "PETSc has found the system or its preconditioner indefinite: use `Petsc::direct`"
        }
        Verdict::Breakdown => {
            "PETSc's method has broken down: check its options, or use `Petsc::direct`"
        }
    };
    Err(Error::NotConverged {
        method: outcome.reason,
        iterations: outcome.iterations,
        residual: outcome.residual,
        remedy,
    })
}
