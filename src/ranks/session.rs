//! The start and the end of MPI.
//!
//! Ending MPI waits for all ranks. A rank that returned from `main` with an error would wait there,
//! its message unprinted, for ranks that wait for it in a study. So MPI ends only as the process
//! exits, after that message, and only if a roll call finds every rank at its end. Otherwise the
//! rank just leaves, which makes `mpirun` stop the job.

use super::channel::{Channel, Line};
use crate::error::{Error, Result};
use mpi::environment::{Threading, Universe, is_finalized};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use std::cell::{Cell, OnceCell};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

/// The answer to a roll call of a rank that is at its end.
const LEAVING: u64 = u64::MAX;
/// With glibc the thread-local values of the main thread are dropped at exit. Elsewhere they may never be.
const CAN_WAIT_FOR_EXIT: bool = cfg!(all(target_os = "linux", target_env = "gnu"));

/// Runs calls of MPI or PETSc, from one thread at a time. They may nest, as PETSc calls back.
pub(crate) fn in_turn<T>(calls: impl FnOnce() -> T) -> T {
    static TURN: Mutex<()> = Mutex::new(());
    thread_local! {
        static HAS_TURN: Cell<bool> = const { Cell::new(false) };
    }
    struct Release;
    impl Drop for Release {
        fn drop(&mut self) {
            HAS_TURN.set(false);
        }
    }
    if HAS_TURN.replace(true) {
        return calls();
    }
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let _release = Release;
    calls()
}

pub(super) fn with_world<T>(calls: impl FnOnce(SimpleCommunicator) -> T) -> T {
    in_turn(|| calls(SimpleCommunicator::world()))
}

fn gather(word: u64) -> Vec<u64> {
    with_world(|world| {
        let mut words = vec![0; world.size() as usize];
        world.all_gather_into(&word, &mut words[..]);
        words
    })
}

pub(crate) struct Session {
    /// Ends MPI when dropped, if we started it.
    universe: Option<Universe>,
    /// Set once a rank has left or this one has panicked: nobody can be waited for any more.
    is_broken: AtomicBool,
    /// One for each size of team.
    lines: Mutex<Vec<Arc<Line>>>,
    /// What must end before MPI does.
    pub(crate) before_end: OnceLock<fn()>,
}

impl Session {
    /// The session of this process.
    pub(crate) fn join() -> Result<Arc<Self>> {
        static CURRENT: Mutex<Weak<Session>> = Mutex::new(Weak::new());
        thread_local! {
            static UNTIL_EXIT: OnceCell<Arc<Session>> = const { OnceCell::new() };
        }
        let mut current = CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
        if is_finalized() {
            return Err(Error::Ranks {
                problem: "MPI has ended and cannot restart; keep the first `Ranks` alive".into(),
            });
        }
        if let Some(session) = current.upgrade() {
            return Ok(session);
        }
        let started = mpi::initialize_with_threading(Threading::Serialized);
        let session = Arc::new(Self {
            universe: started.map(|(universe, _)| universe),
            is_broken: AtomicBool::new(false),
            lines: Mutex::default(),
            before_end: OnceLock::new(),
        });
        *current = Arc::downgrade(&session);
        if CAN_WAIT_FOR_EXIT {
            UNTIL_EXIT.with(|kept| drop(kept.set(session.clone())));
        }
        Ok(session)
    }

    /// The word of each rank, unless one has left.
    pub(super) fn roll_call(&self, word: u64) -> Result<Vec<u64>> {
        let mut absent = "a rank".to_owned();
        if !self.is_broken.load(SeqCst) {
            let words = gather(word);
            match words.iter().position(|&word| word == LEAVING) {
                None => return Ok(words),
                Some(rank) => absent = format!("rank {rank}"),
            }
        }
        self.abandon();
        Err(Error::Ranks {
            problem: format!(
                "{absent} has ended before this study; see its message, or make all ranks run the same studies"
            ),
        })
    }

    /// The channel among the `size` ranks in a row that this one is in. All ranks of the job must ask for it.
    pub(super) fn channel(self: &Arc<Self>, size: usize) -> Result<Channel> {
        let mut lines = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
        let line = match lines.iter().find(|line| line.count() == size) {
            Some(line) => line.clone(),
            None => {
                if self
                    .roll_call(size as u64)?
                    .iter()
                    .any(|&other| other != size as u64)
                {
                    return Err(Error::Ranks {
                        problem: "the ranks ask for groups of different sizes; give all the same"
                            .into(),
                    });
                }
                let line = Arc::new(Line::among(size)?);
                lines.push(line.clone());
                line
            }
        };
        Ok(Channel::new(self.clone(), line))
    }

    pub(super) fn abandon(&self) {
        self.is_broken.store(true, SeqCst);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let is_whole = !self.is_broken.load(SeqCst) && !is_finalized();
        if is_whole {
            let lines = self.lines.get_mut().unwrap_or_else(PoisonError::into_inner);
            for line in lines {
                line.say_farewell();
            }
        }
        let Some(universe) = self.universe.take() else {
            return;
        };
        if !(is_whole && gather(LEAVING).iter().all(|&word| word == LEAVING)) {
            return std::mem::forget(universe);
        }
        if let Some(end) = self.before_end.get() {
            in_turn(end);
        }
    }
}
