//! What the solvers know of the machine's memory.

use std::sync::{Once, OnceLock};

/// Assumed where the operating system does not say.
const ASSUMED_MEMORY: usize = 16usize.saturating_mul(1 << 30);

/// Three quarters of the memory of the machine, or of the container if that has less.
pub(super) fn default_limit() -> usize {
    static LIMIT: OnceLock<usize> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let machine =
            number_in("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes.saturating_mul(1024));
        let container = number_in("/sys/fs/cgroup/memory.max", "");
        machine
            .into_iter()
            .chain(container)
            .min()
            .unwrap_or(ASSUMED_MEMORY)
            / 4
            * 3
    })
}

/// Stops glibc from returning the blocks of every time step to the system, to fault them in again.
///
/// It keeps twice the size of the largest allocation that it has seen freed, if that was under 32 MiB.
/// The pages of this one are never touched, so it costs nothing under any other allocator.
pub(super) fn keep_freed_memory() {
    static DONE: Once = Once::new();
    DONE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20))));
}

fn number_in(path: &str, label: &str) -> Option<usize> {
    std::fs::read_to_string(path)
        .ok()?
        .split_once(label)?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
