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

/// The same for the many long vectors of a Krylov method on a block, of which glibc then keeps up to 1 GiB.
///
/// Faulting them in again takes an eighth of a 3D step of eight paths.
pub(super) fn keep_much_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    {
        use std::ffi::c_int;
        const TRIM_THRESHOLD: c_int = -1;
        const MMAP_THRESHOLD: c_int = -3;
        // SAFETY: this is the signature in glibc's malloc.h. The call takes the allocator's lock, and
        // changes only when free memory is returned to the system.
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        static DONE: Once = Once::new();
        DONE.call_once(|| {
            mallopt(MMAP_THRESHOLD, 32 << 20);
            mallopt(TRIM_THRESHOLD, 1 << 30);
        });
    }
}
