//! The safe side of `binding.c`. No other file calls PETSc.
//!
//! The invariants:
//!
//! 1. PETSc is not thread-safe, so every call is made [`in_turn`].
//! 2. A handle is valid from `eddyfem_create` until `eddyfem_destroy`, and its session keeps MPI and PETSc alive.
//! 3. PETSc copies a matrix, and holds the arrays of a solve only during that call. All lengths are checked here.
//! 4. The callback and its context are used only during the solve that was given them. A panic in it aborts, as
//!    does a second solve on the same handle meanwhile.
//! 5. All ranks of a team make the same calls in the same order. Destroying is such a call, but a rank that fails
//!    drops its solvers alone. So a dropped solver waits until the team next creates one.
#![allow(unsafe_code)]

use crate::error::{Error, Result, require_size};
use crate::ranks::{Session, Team, in_turn};
use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// `PETSC_ERR_MEM` of petscerror.h.
const OUT_OF_MEMORY: i32 = 55;

#[repr(C)]
struct RawOutcome {
    verdict: i32,
    iterations: i32,
    residual: f64,
    reason: *const c_char,
}

type RawCallback = extern "C" fn(*mut c_void, i32, *const f64, *mut f64);

unsafe extern "C" {
    fn eddyfem_message() -> *const c_char;
    fn eddyfem_start() -> i32;
    fn eddyfem_finish();
    fn eddyfem_create(
        communicator: *const c_void,
        rows: i32,
        options: *const c_char,
        solver: *mut *mut c_void,
    ) -> i32;
    fn eddyfem_destroy(solver: *mut c_void) -> i32;
    fn eddyfem_set_matrix(
        solver: *mut c_void,
        starts: *const i32,
        columns: *const i32,
        values: *const f64,
        primals: i32,
        is_symmetric: i32,
    ) -> i32;
    fn eddyfem_set_shells(solver: *mut c_void) -> i32;
    fn eddyfem_solve(
        solver: *mut c_void,
        callback: RawCallback,
        context: *mut c_void,
        reduction: f64,
        limit: i32,
        rhs: *mut f64,
        x: *mut f64,
        outcome: *mut RawOutcome,
    ) -> i32;
    fn eddyfem_has_read(solver: *mut c_void, name: *const c_char) -> i32;
}

#[derive(Clone, Copy)]
struct Handle(*mut c_void);

// SAFETY: by invariant 1, no two threads use a handle at once.
unsafe impl Send for Handle {}
unsafe impl Sync for Handle {}

/// The solvers of teams that have been dropped: the size of the team, the solver's number, and its handle.
static DROPPED: Mutex<Vec<(usize, u64, Handle)>> = Mutex::new(Vec::new());

/// Why a solve has ended, in the order of `binding.c`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Converged,
    IterationLimit,
    Indefinite,
    ZeroPivot,
    OutOfMemory,
    Breakdown,
}

pub(super) struct Outcome {
    pub(super) verdict: Verdict,
    pub(super) iterations: usize,
    pub(super) residual: f64,
    /// PETSc's name for the reason, such as `DIVERGED_ITS`.
    pub(super) reason: &'static str,
}

/// The rows that one rank owns, with ascending columns that are numbered over all ranks.
pub(super) struct OwnedRows {
    pub(super) starts: Vec<i32>,
    pub(super) columns: Vec<i32>,
    pub(super) values: Vec<f64>,
}

/// What a system without a matrix is asked to apply.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Applied {
    Operator,
    Preconditioner,
}

pub(super) type Callback<'a> = &'a mut dyn FnMut(Applied, &[f64], &mut [f64]);

/// A Krylov solver of PETSc with its preconditioner, for vectors of which this rank has so many rows.
pub(super) struct Ksp {
    handle: Handle,
    rows: usize,
    team: Team,
    /// Counts the solvers of teams of several ranks, and so is the same on each.
    number: u64,
    is_solving: AtomicBool,
    _session: Arc<Session>,
}

impl Ksp {
    /// Later options override earlier ones.
    pub(super) fn new(team: &Team, rows: usize, options: &str) -> Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let options = c_text(options)?;
        if i32::try_from(team.total(rows)).is_err() {
            return Err(too_large());
        }
        let session = Session::join()?;
        destroy_dropped(team);
        let communicator = team.communicator();
        let communicator = communicator
            .as_ref()
            .map_or(std::ptr::null(), std::ptr::from_ref);
        let mut handle = Handle(std::ptr::null_mut());
        let created = in_turn(|| {
            // SAFETY: MPI has started. The communicator is null or valid, and the options end in a zero.
            check(unsafe { eddyfem_start() })?;
            session
                .before_end
                .get_or_init(|| || unsafe { eddyfem_finish() });
            check(unsafe {
                eddyfem_create(
                    communicator.cast(),
                    rows as i32,
                    options.as_ptr(),
                    &raw mut handle.0,
                )
            })
        });
        team.agree_or_abort(created)?;
        Ok(Self {
            handle,
            rows,
            team: team.clone(),
            number: COUNT.fetch_add(team.has_several().into(), Ordering::Relaxed),
            is_solving: AtomicBool::new(false),
            _session: session,
        })
    }

    /// Sets the matrix, and factors it or builds its preconditioner. Rows after the `primals` are multipliers.
    pub(super) fn set_matrix(
        &mut self,
        rows: &OwnedRows,
        primals: usize,
        is_symmetric: bool,
    ) -> Result<()> {
        let OwnedRows {
            starts,
            columns,
            values,
        } = rows;
        require_size("the number of a rank's rows", self.rows + 1, starts.len())?;
        assert!(starts[0] == 0 && starts.is_sorted() && primals <= self.rows);
        assert!([columns.len(), values.len()] == [starts[self.rows] as usize; 2]);
        self.team.agree_or_abort(in_turn(|| {
            // SAFETY: invariants 2 and 3. PETSc checks the columns' range itself.
            check(unsafe {
                eddyfem_set_matrix(
                    self.handle.0,
                    starts.as_ptr(),
                    columns.as_ptr(),
                    values.as_ptr(),
                    primals as i32,
                    is_symmetric.into(),
                )
            })
        }))
    }

    /// Lets each solve's callback stand for the matrix and the preconditioner.
    pub(super) fn set_shells(&mut self) -> Result<()> {
        // SAFETY: invariant 2.
        self.team.agree_or_abort(in_turn(|| {
            check(unsafe { eddyfem_set_shells(self.handle.0) })
        }))
    }

    /// Overwrites `x`, aiming at this `reduction` of the residual. Without a `limit`, that of the options holds.
    ///
    /// Some options scale `rhs` in place.
    pub(super) fn solve(
        &self,
        callback: Callback,
        (reduction, limit): (f64, Option<usize>),
        rhs: &mut [f64],
        x: &mut [f64],
    ) -> Result<Outcome> {
        require_size("the number of a rank's rows", self.rows, rhs.len())?;
        require_size("the number of a rank's rows", self.rows, x.len())?;
        let limit = limit.map_or(0, |limit| limit.clamp(1, i32::MAX as usize) as i32);
        let mut context = (callback, self.rows);
        let mut raw = RawOutcome {
            verdict: 0,
            iterations: 0,
            residual: 0.0,
            reason: c"".as_ptr(),
        };
        // PETSc would wait without a guard for a rank that has left.
        self.team.agree_or_abort(Ok(()))?;
        self.team.agree_or_abort(in_turn(|| {
            // A callback that waits inside rayon may take up other work.
            assert!(!self.is_solving.swap(true, Ordering::Relaxed));
            // SAFETY: invariants 2 to 4.
            let code = unsafe {
                eddyfem_solve(
                    self.handle.0,
                    call_back,
                    (&raw mut context).cast(),
                    reduction,
                    limit,
                    rhs.as_mut_ptr(),
                    x.as_mut_ptr(),
                    &raw mut raw,
                )
            };
            self.is_solving.store(false, Ordering::Relaxed);
            check(code)
        }))?;
        use Verdict::{Breakdown, Converged, Indefinite, IterationLimit, OutOfMemory, ZeroPivot};
        let verdicts = [
            Converged,
            IterationLimit,
            Indefinite,
            ZeroPivot,
            OutOfMemory,
            Breakdown,
        ];
        Ok(Outcome {
            // A factor may fail on one rank alone.
            verdict: verdicts[self.team.greatest(raw.verdict.into()) as usize],
            iterations: raw.iterations as usize,
            residual: raw.residual,
            // SAFETY: it is one of PETSc's static names.
            reason: unsafe { CStr::from_ptr(raw.reason) }
                .to_str()
                .unwrap_or_default(),
        })
    }

    /// Whether PETSc has read an option, named without its dash.
    pub(super) fn has_read(&self, name: &str) -> Result<bool> {
        let name = c_text(name)?;
        // SAFETY: invariant 2, and the name ends in a zero.
        let has_read = in_turn(|| unsafe { eddyfem_has_read(self.handle.0, name.as_ptr()) });
        Ok(self.team.any(has_read != 0))
    }
}

extern "C" fn call_back(context: *mut c_void, is_preconditioner: i32, x: *const f64, y: *mut f64) {
    // SAFETY: by invariant 4 the context is that of `solve`.
    let (callback, rows) = unsafe { &mut *context.cast::<(Callback, usize)>() };
    let applied = match is_preconditioner {
        0 => Applied::Operator,
        _ => Applied::Preconditioner,
    };
    if *rows == 0 {
        // The pointers may be null.
        return callback(applied, &[], &mut []);
    }
    // SAFETY: they are the arrays of two different vectors of PETSc, each of this rank's length.
    let (x, y) = unsafe {
        (
            std::slice::from_raw_parts(x, *rows),
            std::slice::from_raw_parts_mut(y, *rows),
        )
    };
    callback(applied, x, y);
}

impl Drop for Ksp {
    fn drop(&mut self) {
        if self.team.has_several() {
            let mut dropped = DROPPED.lock().unwrap_or_else(PoisonError::into_inner);
            dropped.push((self.team.count(), self.number, self.handle));
        } else {
            // SAFETY: invariant 2, and the handle is not used again.
            in_turn(|| unsafe { eddyfem_destroy(self.handle.0) });
        }
    }
}

/// Destroys the solvers of a team that all its ranks have dropped.
fn destroy_dropped(team: &Team) {
    let mut dropped = DROPPED.lock().unwrap_or_else(PoisonError::into_inner);
    dropped.sort_by_key(|entry| entry.1);
    let own = dropped.iter().filter(|entry| entry.0 == team.count());
    let all = team.gather(&own.map(|entry| entry.1).collect::<Vec<_>>());
    let is_due = |entry: &mut (usize, u64, Handle)| {
        entry.0 == team.count() && all.iter().all(|numbers| numbers.contains(&entry.1))
    };
    for (_, _, handle) in dropped.extract_if(.., is_due) {
        // SAFETY: invariants 2 and 5, and the handle is not used again.
        in_turn(|| unsafe { eddyfem_destroy(handle.0) });
    }
}

/// The error of a call that has just returned this code, within the same turn.
fn check(code: i32) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the message is a static array that ends in a zero, and by invariant 1 nothing writes it now.
    let message = unsafe { CStr::from_ptr(eddyfem_message()) }
        .to_string_lossy()
        .replace('\n', " ");
    Err(match code {
        OUT_OF_MEMORY => Error::TooLarge {
            what: "the system".into(),
            remedy: format!("use more machines, as PETSc says: {message}"),
        },
        _ => Error::Petsc { code, message },
    })
}

fn c_text(text: &str) -> Result<CString> {
    CString::new(text)
        .map_err(|_| Error::parameter("options of PETSc", "they hold a zero byte; leave it out"))
}

pub(super) fn too_large() -> Error {
    Error::TooLarge {
        what: "the system".into(),
        remedy: "PETSc's 32-bit indices take 2³¹ unknowns in all, and as many entries on each rank"
            .into(),
    }
}
