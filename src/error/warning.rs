//! Results that are computed as asked, but are very likely not what the user wants.

use super::{Error, Result};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The step is past the limit of its scheme, and ripples have been seen to grow.
    StepLimit,
    /// A field has gained energy that the data cannot have supplied.
    Energy,
    /// A field is mostly ripples of the size of a cell.
    GridNoise,
    /// Parts of the mesh touch without sharing nodes, and the seam was taken for a boundary.
    Seam,
    /// A curved slip wall is made of flat facets, whose kinks act as friction.
    FacetedSlip,
    /// A steady flow leaves out a net force that the mesh's error could explain.
    NetForce,
    /// An increment of Stratonovich noise is too large for the midpoint rule.
    LargeIncrement,
    /// The members of a Kalman filter are all alike, or far from its measurements.
    Assimilation,
    /// Their own boundary values, which it does not estimate, undo much of its analysis.
    UncertainBoundary,
    /// The steps of pressure correction are too long for its pressure to follow the flow.
    Splitting,
    /// A field of a coupled problem has a zero mean, and its equation a net source that nothing balances.
    NetSource,
}

/// A result that is computed as asked, but is very likely not what the user wants.
///
/// A run or a study gives one of each kind at most. It is [printed](Self::print), unless the model
/// has a handler, which may collect it, drop it, or turn it into an error:
///
/// ```
/// use eddyfem::prelude::*;
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?;
/// let mut run = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(1e-4)
///     .slip(Boundary::All)
///     .initial_velocity(|x| [x[1] - 0.5, 0.5 - x[0]])
///     .treatment(Treatment::Extrapolated)
///     .time_step(0.25)
///     .on_warning(|warning| Err(warning.into()))
///     .build()?
///     .start()?;
/// let error = run.run_until(10.0, |_| Ok(Progress::Continue)).unwrap_err();
/// assert!(matches!(error, Error::Warning(_)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// The cause and the remedy, in one line.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// Writes one line on standard error, which starts with `warning:`.
    pub fn print(&self) {
        use std::io::Write;
        let line = format!("warning: {self}\n");
        // A closed standard error must not end the run.
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}

impl From<Warning> for Error {
    fn from(warning: Warning) -> Self {
        Self::Warning(warning)
    }
}

/// Where the warnings of a model go.
#[derive(Clone, Default)]
pub(crate) struct Handler {
    pub(crate) function: Option<Arc<dyn Fn(Warning) -> Result<()> + Send + Sync>>,
    pub(crate) silenced: Vec<WarningKind>,
    /// Whether another rank prints the same warnings.
    pub(crate) is_echo: bool,
}

impl Handler {
    pub(crate) fn handle(&self, warning: Warning) -> Result<()> {
        if self.silenced.contains(&warning.kind) {
            return Ok(());
        }
        match &self.function {
            Some(function) => function(warning)?,
            None if self.is_echo => {}
            None => warning.print(),
        }
        Ok(())
    }
}

/// The kinds of warning that a run, or all the runs of a study, have given. A clone shares them.
#[derive(Clone, Default)]
pub(crate) struct Given {
    /// A bit for each kind.
    accepted: Arc<AtomicU32>,
    /// Held while the handler decides, so that two threads do not both give a warning.
    turn: Arc<std::sync::Mutex<()>>,
}

thread_local! {
    static STUDY: RefCell<Option<Given>> = const { RefCell::new(None) };
}

impl Given {
    /// The record of the study that this thread works for, or else a new one.
    pub(crate) fn for_new_run() -> Self {
        STUDY.with_borrow(Clone::clone).unwrap_or_default()
    }

    /// Runs `work`, whose runs then share this record.
    pub(crate) fn share_with<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Restore(Option<Given>);
        impl Drop for Restore {
            fn drop(&mut self) {
                STUDY.set(self.0.take());
            }
        }
        let _outer = Restore(STUDY.replace(Some(self.clone())));
        work()
    }

    pub(crate) fn contains(&self, kind: WarningKind) -> bool {
        self.accepted.load(Ordering::Relaxed) & (1 << kind as u32) != 0
    }

    /// Hands over the first warning of its kind. One that became an error is given again.
    pub(crate) fn give(&self, warning: Warning, handler: &Handler) -> Result<()> {
        let kind = warning.kind;
        let _turn = self.turn.lock();
        if !self.contains(kind) {
            handler.handle(warning)?;
            self.accepted.fetch_or(1 << kind as u32, Ordering::Relaxed);
        }
        Ok(())
    }
}
