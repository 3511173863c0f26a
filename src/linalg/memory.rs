//! What the solvers know of the machine's memory.

use std::sync::Once;

/// Assumed where the operating system does not say.
const ASSUMED_MEMORY: u64 = 16 << 30;

/// Three quarters of the memory of the machine, or of the job if that may use less.
pub(super) fn default_limit() -> usize {
    let total = crate::memory::total().unwrap_or(ASSUMED_MEMORY);
    usize::try_from(total / 4 * 3).unwrap_or(usize::MAX)
}

/// Stops glibc from returning the blocks of every time step to the system, to fault them in again.
///
/// It keeps twice the size of the largest allocation that it has seen freed, if that was under 32 MiB.
/// The pages of this one are never touched, so it costs nothing under any other allocator.
pub(super) fn keep_freed_memory() {
    static DONE: Once = Once::new();
    DONE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20))));
}
