//! The messages within a team, and the guards that turn a wait without end into a message.
//!
//! All ranks must make the same exchanges in the same order, so each counts them. While a rank waits, it watches for
//! the farewell of one that has left after fewer, and for a message of another kind of exchange. A reduction also
//! carries a mark of its place in the source, so that two different ones are never taken for one.

use super::session::{Session, in_turn, with_world};
use super::team::Reduction;
use crate::error::{Error, Result};
use mpi::collective::SystemOperation;
use mpi::request::{Request, Scope, scope};
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::io::Write;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::ThreadId;
#[cfg(feature = "petsc")]
use std::time::{Duration, Instant};

/// The numbers in one reduction. All have one length, so that even a mismatched pair is valid MPI.
const REDUCED: usize = 32;
/// MPI assures tags up to this one. The others count the exchanges.
const FAREWELL: i32 = 32767;
/// Tests of a request between two looks at the guards.
const PATIENCE: u32 = 256;

const OUT_OF_STEP: &str = "the ranks are out of step: every rank must make each call that reads or changes a mesh in parts, such as a norm, a force or a step, and in the same order; let only the printing depend on the rank";

/// A communicator, with the count of its exchanges.
pub(super) struct Line {
    /// It lives until MPI ends.
    communicator: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    count: usize,
    exchanges: AtomicU64,
    /// After how many the rank before this one has left.
    exchanges_of_leaver: AtomicU64,
}

// SAFETY: a communicator is a handle, which MPI lets any thread use if it was started as `Serialized` and no two
// calls overlap. Every call on it is made `in_turn`.
#[allow(unsafe_code)]
unsafe impl Send for Line {}
#[allow(unsafe_code)]
unsafe impl Sync for Line {}

impl Line {
    /// Among the `size` ranks in a row that this one is in.
    pub(super) fn among(size: usize) -> Result<Self> {
        with_world(|world| {
            let colour = Color::with_value(world.rank() / size as i32);
            let communicator = world.split_by_color(colour).ok_or_else(|| Error::Ranks {
                problem: "MPI gave no communicator for a group of ranks".into(),
            })?;
            Ok(Self {
                rank: communicator.rank() as usize,
                count: size,
                communicator: ManuallyDrop::new(communicator),
                exchanges: AtomicU64::new(0),
                exchanges_of_leaver: AtomicU64::new(u64::MAX),
            })
        })
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// Tells the next rank that this one will join no further exchange.
    pub(super) fn say_farewell(&self) {
        if self.count == 1 {
            return;
        }
        let next = ((self.rank + 1) % self.count) as i32;
        let exchanges = self.exchanges.load(Relaxed);
        in_turn(|| {
            self.communicator
                .process_at_rank(next)
                .send_with_tag(&exchanges, FAREWELL)
        });
    }

    /// Fails the job if the rank before this one has left too early.
    fn require_company(&self) {
        let before = self
            .communicator
            .process_at_rank(((self.rank + self.count - 1) % self.count) as i32);
        if before.immediate_probe_with_tag(FAREWELL).is_some() {
            self.exchanges_of_leaver
                .store(before.receive_with_tag(FAREWELL).0, Relaxed);
        }
        if self.exchanges_of_leaver.load(Relaxed) < self.exchanges.load(Relaxed) {
            self.abort("a rank has ended while the others still work on their mesh; see its message, or let all ranks make the same calls");
        }
    }

    fn abort(&self, problem: &str) -> ! {
        // In one piece, so that the messages of several ranks do not mingle.
        let _ = std::io::stderr().write_all(format!("error: {problem}\n").as_bytes());
        SimpleCommunicator::world().abort(1)
    }
}

/// A line, as the thread that asked for it uses it.
pub(super) struct Channel {
    /// Keeps MPI alive.
    _session: Arc<Session>,
    line: Arc<Line>,
    thread: ThreadId,
}

impl Channel {
    pub(super) fn new(session: Arc<Session>, line: Arc<Line>) -> Self {
        Self {
            _session: session,
            line,
            thread: std::thread::current().id(),
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.line.rank
    }

    pub(super) fn count(&self) -> usize {
        self.line.count
    }

    #[cfg(feature = "petsc")]
    pub(super) fn communicator(&self) -> mpi::ffi::MPI_Comm {
        mpi::traits::AsRaw::as_raw(&*self.line.communicator)
    }

    /// Runs one exchange, with the tag of its messages.
    fn next<T>(&self, calls: impl FnOnce(i32) -> T) -> T {
        if std::thread::current().id() != self.thread {
            self.line.abort("a mesh in parts was used from a second thread, whose calls would come in another order on each rank; keep to the thread that made it");
        }
        in_turn(|| {
            let number = self.line.exchanges.fetch_add(1, Relaxed);
            calls((number % FAREWELL as u64) as i32)
        })
    }

    fn wait<'a, D: ?Sized, S: Scope<'a>>(&self, mut request: Request<'a, D, S>, guard: &dyn Fn()) {
        loop {
            for _ in 0..PATIENCE {
                match request.test() {
                    Ok(_) => return,
                    Err(pending) => request = pending,
                }
            }
            self.line.require_company();
            guard();
        }
    }

    /// Replaces each value by its reduction over the ranks.
    pub(super) fn reduce(&self, mark: u32, reduction: Reduction, values: &mut [f64]) {
        if values.len() <= REDUCED - 2 {
            return self.reduce_guarded(mark, reduction, values, &|| {});
        }
        // After this no rank is missing, so the rest may block.
        let mark = mark ^ (values.len() as u32) << 10;
        self.reduce_guarded(mark, reduction, &mut [], &|| {});
        let operation = match reduction {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Greatest => SystemOperation::max(),
        };
        let own = values.to_vec();
        self.next(|_| {
            self.line
                .communicator
                .all_reduce_into(&own[..], values, operation)
        });
    }

    /// Lets the ranks meet. One that has a `problem` ends the job with it, if the others do not come in this time.
    #[cfg(feature = "petsc")]
    pub(super) fn meet(&self, problem: Option<String>, patience: Duration) {
        let start = Instant::now();
        self.reduce_guarded(0, Reduction::Sum, &mut [], &|| {
            if let Some(problem) = problem.as_ref().filter(|_| start.elapsed() > patience) {
                self.line.abort(problem);
            }
        });
    }

    fn reduce_guarded(
        &self,
        mark: u32,
        reduction: Reduction,
        values: &mut [f64],
        guard: &dyn Fn(),
    ) {
        // Small enough that its square, summed over a million ranks, is exact.
        let mark = f64::from((mark ^ (values.len() as u32) << 10) % 65521 + 1);
        let (operation, marks, copies) = match reduction {
            Reduction::Sum => (
                SystemOperation::sum(),
                [mark, mark * mark],
                self.count() as f64,
            ),
            Reduction::Greatest => (SystemOperation::max(), [mark, -mark], 1.0),
        };
        let mut own = [0.0; REDUCED];
        own[..2].copy_from_slice(&marks);
        own[2..][..values.len()].copy_from_slice(values);
        let mut all = [0.0; REDUCED];
        let communicator = &*self.line.communicator;
        self.next(|tag| {
            scope(|scope| {
                let request = communicator.immediate_all_reduce_into(
                    scope,
                    &own[..],
                    &mut all[..],
                    operation,
                );
                self.wait(request, &|| {
                    if communicator
                        .any_process()
                        .immediate_probe_with_tag(tag)
                        .is_some()
                    {
                        self.line.abort(OUT_OF_STEP);
                    }
                    guard();
                });
            });
            if all[..2] != marks.map(|mark| copies * mark) {
                self.line.abort(OUT_OF_STEP);
            }
        });
        let count = values.len();
        values.copy_from_slice(&all[2..][..count]);
    }

    /// Sends each neighbour its message, and gives the one of the same length that each sends back.
    pub(super) fn swap(&self, messages: &[(usize, Vec<f64>)]) -> Vec<Vec<f64>> {
        let mut answers: Vec<Vec<f64>> = messages
            .iter()
            .map(|(_, own)| vec![0.0; own.len()])
            .collect();
        let process = |rank: usize| self.line.communicator.process_at_rank(rank as i32);
        self.next(|tag| {
            scope(|scope| {
                let mut receipts = Vec::new();
                let mut sendings = Vec::new();
                for ((rank, message), answer) in messages.iter().zip(&mut answers) {
                    receipts.push(process(*rank).immediate_receive_into_with_tag(
                        scope,
                        &mut answer[..],
                        tag,
                    ));
                    sendings.push(process(*rank).immediate_send_with_tag(scope, &message[..], tag));
                }
                for request in receipts.into_iter().chain(sendings) {
                    self.wait(request, &|| {});
                }
            })
        });
        answers
    }

    /// Sends each rank its message, of any length, and gives that from each.
    pub(super) fn exchange(&self, mark: u32, messages: &[Vec<u64>]) -> Vec<Vec<u64>> {
        // After this no rank is missing, so the rest may block.
        self.reduce_guarded(mark, Reduction::Sum, &mut [], &|| {});
        let communicator = &*self.line.communicator;
        self.next(|tag| {
            let lengths: Vec<u64> = messages
                .iter()
                .map(|message| message.len() as u64)
                .collect();
            let mut expected = vec![0_u64; self.count()];
            communicator.all_to_all_into(&lengths[..], &mut expected[..]);
            let mut answers: Vec<Vec<u64>> = expected
                .iter()
                .map(|&length| vec![0; length as usize])
                .collect();
            scope(|scope| {
                let mut requests = Vec::new();
                for (rank, (message, answer)) in (0..).zip(messages.iter().zip(&mut answers)) {
                    let process = communicator.process_at_rank(rank);
                    if !answer.is_empty() {
                        requests.push(process.immediate_receive_into_with_tag(
                            scope,
                            &mut answer[..],
                            tag,
                        ));
                    }
                    if !message.is_empty() {
                        requests.push(process.immediate_send_with_tag(scope, &message[..], tag));
                    }
                }
                for request in requests {
                    request.wait();
                }
            });
            answers
        })
    }
}
