//! The choice of a method, as PETSc's options.

use super::binding::Ksp;
use super::survey::Survey;
use crate::error::{Error, Result};

/// Up to this many entries in all, a factor is faster than iterating.
const LARGEST_DIRECT: usize = 2_000_000;

/// Coarsening and interpolation that keep BoomerAMG's levels sparse in 3D, and a smoother that converges on any
/// number of ranks (De Sterck, Falgout, Nolting and Yang, Numer. Linear Algebra Appl. 15, 2008).
const MULTIGRID: [&str; 7] = [
    "pc_type hypre",
    "pc_hypre_boomeramg_coarsen_type HMIS",
    "pc_hypre_boomeramg_interp_type ext+i",
    "pc_hypre_boomeramg_P_max 4",
    "pc_hypre_boomeramg_strong_threshold 0.4",
    "pc_hypre_boomeramg_relax_type_all l1scaled-SOR/Jacobi",
    "pc_hypre_boomeramg_no_CF",
];

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Choice {
    #[default]
    BySize,
    /// Iterates wherever the iteration is assured.
    BySymmetry,
    Direct,
    Iterative,
}

impl Choice {
    pub(super) fn is_direct(self, survey: &Survey) -> bool {
        let can_iterate = survey.is_symmetric && survey.has_positive_diagonal;
        match self {
            Self::BySize => !can_iterate || survey.entries <= LARGEST_DIRECT,
            Self::BySymmetry => !can_iterate,
            Self::Direct => true,
            Self::Iterative => false,
        }
    }
}

/// The defaults for a system, then those of the environment, and then the user's.
pub(super) fn with_defaults(survey: &Survey, is_direct: bool, own: &str) -> String {
    let multigrid = |prefix: &str| {
        MULTIGRID
            .map(|option| format!("-{prefix}{option}"))
            .join(" ")
    };
    let defaults = if is_direct {
        let factor = if survey.is_symmetric {
            "cholesky"
        } else {
            "lu"
        };
        // The delayed pivots of a saddle point need room beyond the estimate.
        format!(
            "-ksp_type preonly -pc_type {factor} -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 100"
        )
    } else if survey.is_saddle_point {
        format!(
            "-ksp_type fgmres -ksp_gmres_restart 60 -pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_fact_type upper \
             -fieldsplit_u_ksp_type preonly {} -fieldsplit_p_ksp_type preonly -fieldsplit_p_pc_type shell {}",
            multigrid("fieldsplit_u_"),
            multigrid("laplacian_")
        )
    } else if survey.is_symmetric {
        format!(
            "-ksp_type cg -ksp_norm_type unpreconditioned {}",
            multigrid("")
        )
    } else {
        format!("-ksp_type fgmres -ksp_gmres_restart 60 {}", multigrid(""))
    };
    let of_environment = std::env::var("PETSC_OPTIONS").unwrap_or_default();
    format!("-ksp_max_it 1000 {defaults} {of_environment} {own}")
}

/// Fails if one of the user's options has had no effect, as a misspelt one has not.
pub(super) fn require_read(ksp: &Ksp, options: &str) -> Result<()> {
    let names = options
        .split_whitespace()
        .filter_map(|word| word.strip_prefix('-'));
    for name in names.filter(|name| name.starts_with(char::is_alphabetic)) {
        if !ksp.has_read(name)? {
            let problem = format!(
                "PETSc has not read -{name} for this system; check its spelling, and that the method has it"
            );
            return Err(Error::parameter("options of PETSc", problem));
        }
    }
    Ok(())
}
