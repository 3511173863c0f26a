//! The one error type of the crate, and its warnings.

mod warning;

pub(crate) use warning::{Given, Handler};
pub use warning::{Warning, WarningKind};

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Every message names the cause and the remedy.
///
/// `Debug` shows the variant and that message, as it is what Rust prints when an error leaves `main` or is unwrapped.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or a setting is out of range.
    #[error("invalid {name}: {problem}")]
    InvalidParameter {
        /// The argument or setting.
        name: &'static str,
        /// What is wrong with it, and what would be right.
        problem: String,
    },
    /// The cells do not form a valid mesh.
    #[error("invalid mesh: {problem}")]
    InvalidMesh {
        /// What is wrong, where, and how to mend it.
        problem: String,
    },
    /// The mesh has no group of that name or number.
    #[error("the mesh has no group {wanted}; use one of those it has: [{}]", .available.join(", "))]
    UnknownGroup {
        /// The name or number asked for.
        wanted: String,
        /// The groups there are.
        available: Vec<String>,
    },
    /// A point lies in no cell.
    #[error("the point {point:?} is outside the mesh; choose a point in the domain")]
    OutsideMesh {
        /// Its coordinates.
        point: Vec<f64>,
    },
    /// Two things that must have one size do not.
    #[error(
        "{what} is {found} but must be {expected}; check that the operands come from the same space"
    )]
    SizeMismatch {
        /// The size in question.
        what: &'static str,
        /// The size needed.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// A field, space or state belongs to another mesh, space or model.
    #[error("{what} belongs to another mesh, space or model; build or interpolate it on this one")]
    SpaceMismatch {
        /// The operand in question.
        what: &'static str,
    },
    /// A closure or an input gave NaN or infinity.
    #[error("{what} is NaN or infinite; check the data and closures that define it")]
    NonFinite {
        /// The quantity in question.
        what: String,
    },
    /// A linear system has no unique solution.
    #[error(
        "singular system: {cause}; check that boundary conditions fix every rigid or constant mode, and that the mesh is not too coarse"
    )]
    Singular {
        /// How it showed.
        cause: String,
    },
    /// An iteration did not reach its tolerance.
    #[error("{method} stopped at residual {residual:.2e} after {iterations} iterations; {remedy}")]
    NotConverged {
        /// The iteration.
        method: &'static str,
        /// How many steps it took.
        iterations: usize,
        /// The relative residual it reached.
        residual: f64,
        /// What to try.
        remedy: &'static str,
    },
    /// The solution grew far beyond what its data can explain.
    #[error(
        "the solution blew up in the step to t = {time:?}; take smaller steps or a more implicit scheme, and on a coarse mesh a form of convection that keeps the energy"
    )]
    Diverged {
        /// The end of the step that failed.
        time: f64,
    },
    /// The work would not fit in memory or in the index type.
    #[error("{what} is too large; {remedy}")]
    TooLarge {
        /// What was asked for, with its size.
        what: String,
        /// What to do instead.
        remedy: String,
    },
    /// Part of the boundary was given no condition.
    #[error(
        "{facets} boundary facets ({place}) have no boundary condition; give each one, by its tag or with Boundary::Untagged"
    )]
    MissingBoundaryCondition {
        /// How many facets.
        facets: usize,
        /// Their groups, and a point on one.
        place: String,
    },
    /// Boundary data pushes fluid into or out of a closed domain.
    #[error(
        "the boundary velocity has a net outward flux of {flux:.6e} through a closed domain at t = {time}; balance it or add an outflow boundary"
    )]
    NetFlux {
        /// `∮ g·n`.
        flux: f64,
        /// When.
        time: f64,
    },
    /// The velocity and pressure spaces fail the inf-sup condition.
    #[error("unstable element pair: {problem}")]
    UnstablePair {
        /// Why, and which pair to take.
        problem: String,
    },
    /// The input is valid, but outside what the crate handles.
    #[error("{problem}")]
    Unsupported {
        /// What is not supported, and what to do instead.
        problem: String,
    },
    /// A file could not be read or written.
    #[error("{}: {source}; check the path, its permissions and the free space", .path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
    /// A file's content is damaged, or not what the reader takes.
    #[error("{}: {problem}", .path.display())]
    InvalidFile {
        /// The file.
        path: PathBuf,
        /// The line or byte offset, what is wrong there, and the remedy.
        problem: String,
    },
    /// A checkpoint is whole, but comes from another mesh, model or kind of run.
    #[error(
        "{}the checkpoint {problem}; resume with the set-up that saved it, or start a new run",
        .path.as_ref().map_or(String::new(), |path| format!("{}: ", path.display()))
    )]
    CheckpointMismatch {
        /// The file, if it was loaded from one.
        path: Option<PathBuf>,
        /// What differs.
        problem: String,
    },
    /// The ranks of an MPI job cannot work together.
    #[error("{problem}")]
    Ranks {
        /// Why, and what to do.
        problem: String,
    },
    /// PETSc has refused a call.
    #[error("PETSc failed with code {code}: {message}; check its options")]
    Petsc {
        /// Its number in `petscerror.h`.
        code: i32,
        /// What PETSc says.
        message: String,
    },
    /// A path of an ensemble failed.
    #[error(
        "path {path} of seed {seed} failed (replay it alone with that seed and index): {source}"
    )]
    PathFailed {
        /// The seed of the ensemble.
        seed: u64,
        /// The index of the path.
        path: u64,
        /// Why it failed.
        source: Box<Error>,
    },
    /// A warning that its handler made an error of.
    #[error(transparent)]
    Warning(Warning),
    /// Your own solver, system or observer failed: see [`Error::other`].
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut message = format!("{}: {self}", self.variant());
        // The other variants have their causes in their messages; a user's own error may not.
        let mut innermost = self;
        while let Self::PathFailed { source, .. } = innermost {
            innermost = source;
        }
        if let Self::Other(error) = innermost {
            for cause in std::iter::successors(error.source(), |cause| cause.source()) {
                message += &format!(": {cause}");
            }
        }
        // In one piece, so that the messages of several ranks do not mingle.
        f.write_str(&message)
    }
}

impl Error {
    /// Wraps a message or an error of your own, as in `file.write_all(data).map_err(Error::other)?`.
    pub fn other(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(error.into())
    }

    fn variant(&self) -> &'static str {
        match self {
            Self::InvalidParameter { .. } => "InvalidParameter",
            Self::InvalidMesh { .. } => "InvalidMesh",
            Self::UnknownGroup { .. } => "UnknownGroup",
            Self::OutsideMesh { .. } => "OutsideMesh",
            Self::SizeMismatch { .. } => "SizeMismatch",
            Self::SpaceMismatch { .. } => "SpaceMismatch",
            Self::NonFinite { .. } => "NonFinite",
            Self::Singular { .. } => "Singular",
            Self::NotConverged { .. } => "NotConverged",
            Self::Diverged { .. } => "Diverged",
            Self::TooLarge { .. } => "TooLarge",
            Self::MissingBoundaryCondition { .. } => "MissingBoundaryCondition",
            Self::NetFlux { .. } => "NetFlux",
            Self::UnstablePair { .. } => "UnstablePair",
            Self::Unsupported { .. } => "Unsupported",
            Self::Io { .. } => "Io",
            Self::InvalidFile { .. } => "InvalidFile",
            Self::CheckpointMismatch { .. } => "CheckpointMismatch",
            Self::Ranks { .. } => "Ranks",
            Self::Petsc { .. } => "Petsc",
            Self::PathFailed { .. } => "PathFailed",
            Self::Warning(_) => "Warning",
            Self::Other(_) => "Other",
        }
    }

    pub(crate) fn parameter(name: &'static str, problem: impl Into<String>) -> Self {
        Self::InvalidParameter {
            name,
            problem: problem.into(),
        }
    }

    pub(crate) fn mesh(problem: impl Into<String>) -> Self {
        Self::InvalidMesh {
            problem: problem.into(),
        }
    }

    pub(crate) fn non_finite(what: impl Into<String>) -> Self {
        Self::NonFinite { what: what.into() }
    }

    /// Names the user's closure as the source of a NaN.
    pub(crate) fn blame(self, closure: &str, time: f64) -> Self {
        if matches!(self, Self::NonFinite { .. }) {
            Self::non_finite(format!("{closure} at t = {time}"))
        } else {
            self
        }
    }

    /// Reads a NaN that came from finite data as a blow-up.
    pub(crate) fn or_diverged(self, time: f64) -> Self {
        if matches!(self, Self::NonFinite { .. }) {
            Self::Diverged { time }
        } else {
            self
        }
    }

    pub(crate) fn unsupported(problem: impl Into<String>) -> Self {
        Self::Unsupported {
            problem: problem.into(),
        }
    }

    pub(crate) fn io(path: &Path, source: std::io::Error) -> Self {
        Self::Io {
            path: path.to_owned(),
            source,
        }
    }

    pub(crate) fn file(path: &Path, problem: impl Display) -> Self {
        Self::InvalidFile {
            path: path.to_owned(),
            problem: problem.to_string(),
        }
    }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::parameter(
        name,
        format!("got {value}; give a finite number above zero"),
    ))
}

pub(crate) fn require_non_negative(name: &'static str, value: f64) -> Result<f64> {
    if value >= 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::parameter(
        name,
        format!("got {value}; give a finite number, zero or above"),
    ))
}

pub(crate) fn require_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::SizeMismatch {
        what,
        expected,
        found,
    })
}

/// Fails if the system would not give this many bytes; a float, so that it can't overflow.
///
/// Asking for the memory, without touching it, turns most aborts into errors.
pub(crate) fn require_memory(bytes: f64, what: &dyn Fn() -> String, remedy: &str) -> Result<()> {
    // A control group grants any request, and kills the job when it uses the memory.
    if let Some(limit) = crate::memory::group_limit()
        && bytes > limit as f64
    {
        let [needed, limit] = [bytes, limit as f64].map(|bytes| bytes / 1e6);
        return Err(Error::TooLarge {
            what: what(),
            remedy: format!(
                "it needs {needed:.0} MB or more, and this job is limited to {limit:.0} MB, so raise that limit or {remedy}"
            ),
        });
    }
    let mut probe = Vec::<u8>::new();
    if bytes < 1e8
        || std::hint::black_box(&mut probe)
            .try_reserve_exact(bytes as usize)
            .is_ok()
    {
        return Ok(());
    }
    let remedy = format!(
        "it needs {:.1} GB or more, which the system refuses, so {remedy}",
        bytes / 1e9
    );
    Err(Error::TooLarge {
        what: what(),
        remedy,
    })
}
